"""A rolling grid of what lasers have seen: free where rays passed, occupied where they ended, unknown elsewhere.

Each plane has a layer of its own, so that a mark is cleared only by a laser that could see it. The layers add up.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..messages import Pose
from ..robot.dynamics import turn
from ..world.grid import FREE, OCCUPIED, UNKNOWN, Grid
from ..world.recency import Recency
from .ageing import Tiles, doubtful, faces_backwards, note_robot, note_scan
from .cells import (
    ANY,
    HALF_DIAGONAL,
    SUSPECT,
    TILE,
    Cells,
    Plane,
    clear,
    find_near_marks,
    mark,
    mark_too_close,
    repaint,
)
from .fan import Fan, fan_of
from .layers import cast_shadows, shown
from .rays import Rays
from .readings import BLIND, FAILED, NO_RETURN, TOO_CLOSE
from .scan import Mount, Scan
from .sensor import Sensor
from .settings import LaserSettings
from .shapes import Shape

_ROLL = 0.05  # share of the side by which the robot may leave the centre before the grid follows
_SECTORS = 2048
_BEHIND_LOAD = 0.25  # m
_SAME_HEIGHT, _SAME_TILT = 0.01, math.radians(0.5)  # m and rad


class LaserGrid:
    """Gathers rays into a grid that follows the robot. Its frame is that of the rays, which must not jump."""

    def __init__(self, settings: LaserSettings) -> None:
        self._size, self._side = settings.resolution, round(settings.size / settings.resolution)
        self._corner = np.zeros(2, np.int64)  # x and y of the grid's origin, in tiles
        self._tiles = self._new_tiles()
        self._layers: list[Cells] = []
        self._planes: dict[int, tuple[Mount, int]] = {}  # of each laser, its first mount and its layer
        self._fans: dict[int, Fan] = {}  # of the last scan in each layer
        self._facing_back: dict[int, bool] = {}
        self._time = -math.inf

    def grid(self, under: Grid | None = None, marks: bool = True) -> Grid | None:
        """Return a copy of the grid as it now is, or None before the first scan.

        under: a map, which then answers for the cells that no laser has seen.
        marks: if not, that map answers for the returns too.
        """
        if not self._layers:
            return None
        tiles = self._tiles
        ages = doubtful(tiles, self._time), tiles.seen.copy(), tiles.marked.copy()
        backwards = {self._planes[number][1] for number, faces in self._facing_back.items() if faces}
        recency = Recency(tiles.size, *ages, bool(backwards), len(backwards) == len(self._layers))
        cells = np.zeros((1, 1), np.int8)
        if marks:
            states = self._layers[0].states
            for layer in self._layers[1:]:
                states = np.maximum(states, layer.states)
            cells = shown(states, UNKNOWN if under is None else FREE)
        return Grid(cells, self._size, (tiles.x, tiles.y, 0.0), partial=True, under=under, recency=recency)

    def explain(self, sensor: Sensor, rays: Rays, range_min: float) -> Floats:
        """Make the rays without a range FAILED where a known obstacle is too close to measure, and return its ranges.

        So they neither see through it, nor draw it anywhere else. A driver that says "too close" means its "no return".
        """
        kinds, ranges = rays.rows["kind"], np.full(len(rays.rows), math.inf)
        rangeless = (kinds >= (TOO_CLOSE if sensor.tells_too_close else NO_RETURN)) & (kinds != BLIND)
        for layer in self._layers:
            find_near_marks(layer, rays, range_min, rangeless, ranges)
        kinds[ranges < math.inf] = FAILED
        return ranges[ranges < math.inf]

    def stand(self, body: Shape, pose: Pose, room: float, time: float) -> None:
        """Begin on a scan: follow the robot, and free what it stands on.

        room: m around the box of the `body` that count as free where it starts: a laser that sees less than a full
            circle could not move the robot otherwise. That space stays doubtful until it is seen.
        """
        self._follow(body.corners.mean(axis=0))
        self._time = max(self._time, time)
        if not self._layers:
            self._layers.append(self._new_layer())
            padding = body.radius + room + 3 * HALF_DIAGONAL * self._size  # so that it can slide along the cells' steps
            repaint(self._layers[0], _box_round(body.corners, pose), padding, UNKNOWN, FREE)
        for layer in self._layers:
            repaint(layer, body.corners, body.radius, ANY, FREE)
        outer = float(np.hypot(*(body.corners - pose[:2]).T).max()) + body.radius
        note_robot(self._tiles, body, pose, outer, self._time)

    def load(self, parts: Sequence[complex], pose: Pose) -> None:
        """Free the shadows behind what the robot has just picked up, which it could never see into.

        parts: returns of the load, as x + iy in the robot's frame.
        """
        for part in parts:
            at = complex(*pose[:2]) + part * turn(pose[2])
            for layer in self._layers:
                repaint(layer, np.array([[at.real, at.imag]]), _BEHIND_LOAD, UNKNOWN, FREE)

    def draw_too_close(self, sensor: Sensor, scan: Scan, rays: Rays, body: Shape, known: Floats) -> None:
        """Draw what is too close to measure: as more of the obstacle at the `known` ranges, or else up to the body."""
        depth = max(scan.range_min - float(known.min()), 0.0) if len(known) else scan.range_min
        mark_too_close(self._layer_of(sensor.number, scan.mount), rays, depth, body.corners, body.radius)

    def draw(self, sensor: Sensor, scan: Scan, rays: Rays, hidden: NDArray[np.bool_], leaving: Sequence[Shape]) -> None:
        """Free what the rays saw through, and mark their returns, but for those `hidden`, which a track stands for.

        leaving: where tracks are. Marks there are doubted, and not freed: a track may be false, or cover a wall.
        """
        cells, plane = self._layer_of(sensor.number, scan.mount), _plane_of(scan.mount, rays)
        fan = fan_of(rays, _SECTORS, 0, sensor.trust)
        clear(cells, fan, rays.step, sensor.noise, plane)
        for layer in self._layers:
            for corners, radius in leaving:
                repaint(layer, corners, radius + HALF_DIAGONAL * self._size, OCCUPIED, SUSPECT)
        # What another laser has too is that one's to keep. A steep one alone cannot tell how high anything is.
        low = np.full(len(hidden), scan.mount.steep and len(self._layers) == 1)
        self._fans[self._planes[sensor.number][1]] = fan
        for index, their_fan in self._fans.items():
            if self._layers[index] is not cells:
                cast_shadows(cells, self._layers[index], their_fan, rays, hidden, low)
        mark(cells, rays, hidden, low, sensor.noise, plane)
        note_scan(self._tiles, fan, rays, hidden)
        self._facing_back[sensor.number] = faces_backwards(rays)

    def _layer_of(self, number: int, mount: Mount) -> Cells:
        if number not in self._planes:
            shared = [layer for other, layer in self._planes.values() if _in_one_plane(mount, other)]
            if self._planes and not shared:
                self._layers.append(self._new_layer())
            self._planes[number] = mount, shared[0] if shared else len(self._layers) - 1
        index = self._planes[number][1]
        if not mount.level and not self._layers[index].heights.size:
            heights = np.zeros((self._side, self._side), np.float32)
            self._layers[index] = self._layers[index]._replace(heights=heights)
        return self._layers[index]

    def _new_tiles(self) -> Tiles:
        count, size = -(-self._side // TILE), TILE * self._size
        x, y = (self._corner * size).tolist()
        seen, faced, marked = (np.full((count, count), -math.inf) for _ in range(3))
        return Tiles(seen, faced, marked, x, y, size)

    def _new_layer(self, height_side: int = 0) -> Cells:
        shape = self._side, self._side
        return Cells(
            states=np.full(shape, UNKNOWN, np.int8),
            doubt=np.zeros(shape, np.uint8),
            votes=np.zeros(shape, np.int8),
            heights=np.zeros((height_side, height_side), np.float32),
            all_free=np.zeros(self._tiles.seen.shape, np.bool_),
            x=self._tiles.x,
            y=self._tiles.y,
            size=self._size,
        )

    def _follow(self, position: Floats) -> None:
        """Keep a position near the middle. The grid moves by whole tiles, so that nothing in it is blurred."""
        corner = np.round((position / self._size - self._side / 2) / TILE).astype(np.int64)
        shift = corner - self._corner
        if self._layers and TILE * np.abs(shift).max() <= _ROLL * self._side:
            return
        self._corner, old_tiles = corner, self._tiles
        self._tiles = self._new_tiles()
        for name in ("seen", "faced", "marked"):
            _carry(getattr(old_tiles, name), getattr(self._tiles, name), shift)
        for index, old in enumerate(self._layers):
            self._layers[index] = self._new_layer(len(old.heights))
            for name in ("states", "doubt", "votes", "heights"):
                _carry(getattr(old, name), getattr(self._layers[index], name), TILE * shift)


def _carry(old: NDArray[Any], new: NDArray[Any], shift: NDArray[np.int64]) -> None:
    """Copy a square table into one whose corner lies `shift` columns and rows further on."""
    side = len(old)
    dx, dy = np.clip(shift, -side, side)
    source = np.s_[max(dy, 0) : side + min(dy, 0), max(dx, 0) : side + min(dx, 0)]
    new[max(-dy, 0) : side + min(-dy, 0), max(-dx, 0) : side + min(-dx, 0)] = old[source]


def _box_round(corners: Floats, pose: Pose) -> Floats:
    """Return the corners of the least rectangle round a body that is aligned with its heading."""
    local = (corners @ (1, 1j) - complex(*pose[:2])) / turn(pose[2])
    back, front, right, left = local.real.min(), local.real.max(), local.imag.min(), local.imag.max()
    box = np.array([back + 1j * right, front + 1j * right, front + 1j * left, back + 1j * left]) * turn(pose[2])
    return np.column_stack([box.real + pose[0], box.imag + pose[1]])


def _in_one_plane(a: Mount, b: Mount) -> bool:
    """A height of 0 says nothing: it is the default, and that of a scan which is cut from a cloud."""
    return min(a.z, b.z) > 0 and abs(a.z - b.z) < _SAME_HEIGHT and max(a.tilt, b.tilt) < _SAME_TILT


def _plane_of(mount: Mount, rays: Rays) -> Plane:
    if mount.level:
        return Plane(rays.x, rays.y, 0.0, 0.0)
    normal = np.cross(*mount.leaning().T)
    slope = -complex(normal[0], normal[1]) / max(normal[2], 1e-3) * turn(rays.yaw + mount.yaw)
    return Plane(rays.x, rays.y, float(slope.real), float(slope.imag))
