"""A rolling grid of what lasers have seen: free where rays passed, occupied where they ended, unknown elsewhere."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..world.grid import FREE, OCCUPIED, UNKNOWN, Grid
from .cells import HALF_DIAGONAL, SUSPECT, TILE, Cells, clear, mark, mark_too_close, repaint, shown
from .fan import fan_of
from .rays import Rays
from .settings import LaserSettings
from .shapes import Shape

_ROLL = 0.05  # share of the side by which the robot may leave the centre before the grid follows
_SECTORS = 2048


class LaserGrid:
    """Gathers rays into a grid that follows the robot. Its frame is that of the rays, which must not jump."""

    def __init__(self, settings: LaserSettings) -> None:
        self._settings = settings
        self._cells: Cells | None = None
        self._corner = np.zeros(2, np.int64)  # x and y of the grid's origin, in cells

    def grid(self) -> Grid | None:
        """Return a copy of the grid as it now is, or None before the first scan."""
        cells = self._cells
        return cells and Grid(shown(cells.states), cells.size, (cells.x, cells.y, 0.0), partial=True)

    def clear(self, rays: Rays, noise: float, trust: tuple[float, float], body: Shape, room: float) -> None:
        """Begin on a scan: follow the robot, and free what the rays saw through.

        noise: of a range, m. trust: m from which, and up to which, a ray without a return shows free space.
        room: m around the `body` that count as free where it starts: a laser that sees less than a full circle could
            not move the robot otherwise.
        """
        first = self._cells is None
        cells = self._cells = self._following(body.corners.mean(axis=0))
        clear(cells, fan_of(rays, _SECTORS, 0, trust[1]), rays.step, noise, trust[0])
        room = room + HALF_DIAGONAL * cells.size if first else 0.0
        for state, padding in ((UNKNOWN, room), (OCCUPIED, 0.0), (SUSPECT, 0.0)):
            repaint(cells, body.corners, body.radius + padding, state, FREE)

    def suspect(self, shapes: Sequence[Shape]) -> None:
        """Doubt the marks where tracks are. They do not become free: a track may be false, or cover a wall."""
        assert self._cells is not None
        for corners, radius in shapes:
            repaint(self._cells, corners, radius + HALF_DIAGONAL * self._cells.size, OCCUPIED, SUSPECT)

    def mark(self, rays: Rays, hidden: NDArray[np.bool_], noise: float, range_min: float, body: Shape) -> None:
        """Draw the returns, but for those `hidden`, which a track stands for."""
        assert self._cells is not None
        mark(self._cells, rays, hidden, noise)
        mark_too_close(self._cells, rays, range_min, body.corners, body.radius)

    def _following(self, position: NDArray[np.float64]) -> Cells:
        """Return the cells around a position. They move by whole cells, so that nothing in them is blurred."""
        old, size = self._cells, self._settings.resolution
        side = round(self._settings.size / size)
        corner = np.round(position / size).astype(np.int64) - side // 2
        shift = corner - self._corner
        if old is not None and np.abs(shift).max() <= _ROLL * side:
            return old
        self._corner, tiles = corner, -(-side // TILE)
        new = Cells(
            np.full((side, side), UNKNOWN, np.int8),
            np.zeros((side, side), np.uint8),
            np.zeros((side, side), np.int8),
            np.zeros((tiles, tiles), np.bool_),
            float(corner[0] * size),
            float(corner[1] * size),
            size,
        )
        if old is not None:
            dx, dy = np.clip(shift, -side, side)
            source = np.s_[max(dy, 0) : side + min(dy, 0), max(dx, 0) : side + min(dx, 0)]
            target = np.s_[max(-dy, 0) : side + min(-dy, 0), max(-dx, 0) : side + min(-dx, 0)]
            new.states[target], new.doubt[target], new.votes[target] = (
                old.states[source],
                old.doubt[source],
                old.votes[source],
            )
        return new
