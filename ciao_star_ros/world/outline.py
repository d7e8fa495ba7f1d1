"""The exact border between a grid's solid and free cells, as straight runs."""

import math

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Records
from ..geometry import CAPSULE
from ..jit import inlined, kernel
from .grid import OCCUPIED, Grid

_LONGEST_RUN = 32  # cells in one capsule, so that each lies in few bins
_SPAN = 64  # cells of a row that are passed over together


@inlined
def _uniform(solid: NDArray[np.uint8], j: int, i: int) -> bool:
    """Tell whether no border begins, runs or ends in the span from column i of row j. No branch, so many at a time."""
    below, row = solid[j - 1, i - 1 : i + _SPAN], solid[j, i - 1 : i + _SPAN]
    first, differs = row[0], np.uint8(0)
    for k in range(len(row)):
        differs = np.uint8(differs | (row[k] ^ first) | (below[k] ^ first))
    return bool(differs == 0)


@kernel
def _outline(solid: NDArray[np.uint8], out: Records, x: float, y: float, c: float, s: float) -> int:
    """Write the borders between solid and free cells to `out` as far as they fit, and return their number.

    `solid` has a rim of one cell. (c, s) is the vector along one cell of a row.
    """
    rows, columns = solid.shape
    count, upright = 0, np.full(columns, -1, np.int64)
    for j in range(1, rows):
        level, i = -1, 0
        while i < columns - 1:
            i += 1
            if i % _SPAN == 1 and _uniform(solid, j, i):
                i += _SPAN - 1
                continue
            if (solid[j, i] ^ solid[j - 1, i]) | (solid[j, i] ^ solid[j, i - 1]) == 0 and level & upright[i] < 0:
                continue
            for vertical in range(2):
                start, at = (upright[i], j) if vertical else (level, i)
                border = solid[j, i] != solid[j - 1 + vertical, i - vertical]
                if start >= 0 and (not border or at - start == _LONGEST_RUN):
                    if count < len(out):
                        ai, aj = (i - 1, start - 1) if vertical else (start - 1, j - 1)
                        side = out[count]
                        side.ax, side.ay = x + c * ai - s * aj, y + s * ai + c * aj
                        side.bx, side.by = x + c * (i - 1) - s * (j - 1), y + s * (i - 1) + c * (j - 1)
                        side.radius = 0.0
                    count, start = count + 1, -1
                if border and start < 0:
                    start = at
                if vertical:
                    upright[i] = start
                else:
                    level = start
    return count


def grid_outline(grid: Grid, hopeful: bool) -> Floats:
    """Return (n, 5) rows of a capsule's fields. Unknown cells and the outside are solid, unless `hopeful`."""
    solid = np.full(np.add(grid.cells.shape, 2), not hopeful, np.uint8)
    # As unsigned bytes, unknown cells lie above OCCUPIED.
    solid[1:-1, 1:-1] = (grid.cells if hopeful else grid.cells.view(np.uint8)) >= OCCUPIED
    x, y, yaw = grid.origin
    pose = x, y, grid.resolution * math.cos(yaw), grid.resolution * math.sin(yaw)
    out = np.empty(solid.size // 8 + 16, CAPSULE)
    count = _outline(solid, out, *pose)
    if count > len(out):
        out = np.empty(count, CAPSULE)
        _outline(solid, out, *pose)
    return out[:count].view(np.float64).reshape(-1, 5)
