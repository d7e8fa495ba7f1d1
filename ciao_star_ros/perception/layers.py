"""How the layers of several lasers add up. The greatest state of a cell holds, so `FREE` beats only `UNKNOWN`."""

import math

import numpy as np
from numpy.typing import NDArray

from ..jit import inlined, kernel, leaf
from ..world.grid import FREE, OCCUPIED, UNKNOWN
from .cells import SHADOW, Cells, Flags, cell_at
from .fan import Fan, sector_at
from .rays import Rays
from .readings import RETURN

_DEPTH = 1.2  # m that a thing is taken to reach behind its face: the length of a pallet
_AROUND = 3  # cells about a return, within which another laser would have seen the same thing


@inlined
def _sees_nothing(layer: Cells, row: int, column: int) -> bool:
    for r in range(max(row - _AROUND, 0), min(row + _AROUND + 1, len(layer.states))):
        for c in range(max(column - _AROUND, 0), min(column + _AROUND + 1, len(layer.states))):
            if layer.states[r, c] != FREE:
                return False
    return True


@leaf
def cast_shadows(cells: Cells, other: Cells, fan: Fan, rays: Rays, hidden: Flags, overlooked: Flags) -> None:
    """Find the returns that the `other` layer's laser has `overlooked`, and keep the space behind them unknown.

    fan: of that laser's last scan. What is hidden from it now may be the top of something that it does see.
    """
    for i in range(len(rays.rows)):
        ray = rays.rows[i]
        row, column = cell_at(cells, ray.x, ray.y)
        if ray.kind != RETURN or hidden[i] or row < 0 or not _sees_nothing(other, row, column):
            continue
        dx, dy, sectors = ray.x - fan.x, ray.y - fan.y, len(fan.clear)
        if 0 < fan.clear[sector_at(math.atan2(dy, dx), sectors) & (sectors - 1)] < math.hypot(dx, dy):
            continue
        overlooked[i] = True
        for step in range(1, int(_DEPTH / cells.size)):
            row, column = cell_at(cells, ray.x + step * cells.size * ray.dx, ray.y + step * cells.size * ray.dy)
            if row < 0 or other.states[row, column] != FREE:
                break
            if cells.states[row, column] == UNKNOWN:
                cells.states[row, column] = SHADOW


@kernel
def shown(states: NDArray[np.int8], unseen: int) -> NDArray[np.int8]:
    """Return a copy of the states as a `Grid` has them, with the value `unseen` where no ray has been."""
    cells = np.empty_like(states)
    for row in range(len(states)):
        for column in range(len(states)):
            state = states[row, column]
            cells[row, column] = unseen if state == UNKNOWN else UNKNOWN if FREE < state < OCCUPIED else state
    return cells
