"""The exact border between a grid's solid and free cells, as straight runs."""

import math

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Records
from ..geometry import CAPSULE
from ..jit import kernel, leaf
from .grid import OCCUPIED, Grid

_LONGEST_RUN = 32  # cells in one capsule, so that each lies in few bins
_WORD = 8  # cells of a row that are passed over together


@leaf
def _threshold(cells: NDArray[np.int8], hopeful: bool, solid: NDArray[np.uint8]) -> None:
    """Write which cells of a row are solid."""
    free_from = np.int8(-128 if hopeful else 0)
    for i in range(len(cells)):
        solid[i] = (cells[i] >= np.int8(OCCUPIED)) | (cells[i] < free_from)


@leaf
def _find_corners(below: NDArray[np.uint8], row: NDArray[np.uint8], touched: NDArray[np.uint8]) -> None:
    """Write at which corners between two rows a border begins, runs or ends. No branch, so many at a time."""
    for i in range(len(row) - 1):
        touched[i] = (row[i] ^ below[i]) | (row[i] ^ row[i + 1]) | (below[i] ^ below[i + 1])


@kernel
def _outline(
    cells: NDArray[np.int8], hopeful: bool, walled: bool, out: Records, x: float, y: float, c: float, s: float
) -> int:
    """Write the borders between solid and free cells to `out` as far as they fit, and return their number.

    walled: all outside is solid. (c, s) is the vector along one cell of a row.
    """
    rows, columns = cells.shape
    below, row = np.full(columns + 2, walled, np.uint8), np.full(columns + 2, walled, np.uint8)  # with a rim
    words = np.zeros(columns // _WORD + 1, np.uint64)
    count, upright, touched = 0, np.full(columns + 1, -1, np.int64), words.view(np.uint8)
    for j in range(rows + 1):
        below, row, level = row, below, -1
        if j < rows:
            _threshold(cells[j], hopeful, row[1:])
        else:
            row[:] = walled
        _find_corners(below, row, touched)
        for word in range(len(words)):
            for i in range(word * _WORD, (word + 1) * _WORD if words[word] else 0):
                for vertical in range(2 * touched[i]):
                    start, at = (upright[i], j) if vertical else (level, i)
                    border = row[i + 1] != (row[i] if vertical else below[i + 1])
                    if start >= 0 and (not border or at - start == _LONGEST_RUN):
                        if count < len(out):
                            ai, aj = (i, start) if vertical else (start, j)
                            side = out[count]
                            side.ax, side.ay = x + c * ai - s * aj, y + s * ai + c * aj
                            side.bx, side.by = x + c * i - s * j, y + s * i + c * j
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
    """Return (n, 5) rows of a capsule's fields. Unless `hopeful`, unknown cells are solid, and so is the outside
    of a grid that has no other under it.
    """
    (x, y, yaw), walled = grid.origin, not hopeful and grid.under is None
    pose = x, y, grid.resolution * math.cos(yaw), grid.resolution * math.sin(yaw)
    out = np.empty(grid.cells.size // 8 + 16, CAPSULE)
    count = _outline(grid.cells, hopeful, walled, out, *pose)
    if count > len(out):
        out = np.empty(count, CAPSULE)
        _outline(grid.cells, hopeful, walled, out, *pose)
    return out[:count].view(np.float64).reshape(-1, 5)
