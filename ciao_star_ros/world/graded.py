"""A grid's graded costs, without the inflation round its obstacles, from which the planner keeps its own distance.

Inflation is what falls away from an occupied cell: a cell belongs to it if a chain of ever lower costs leads there,
with no long level stretch. A zone has a level cost or rises by itself, so it stays, also beside a wall.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..jit import inlined, kernel, leaf
from .grid import OCCUPIED, Grid

_INSCRIBED = 99  # a costmap's cost within the robot's inner radius of an obstacle
_LONGEST_LEVEL, _LONGEST_INSCRIBED = 0.15, 0.6  # m of one cost within an inflation
_LEAST_SKIRT = 20  # the cost beside an inscribed cell, in the steepest inflation
_MOST_STEPS = 250  # cells of such a stretch, so that a byte can count them


class Costs(NamedTuple):
    """cells: 0 to 99, or none at all. (x, y): the grid's origin. (c, s): along a row, in cells for a metre."""

    cells: NDArray[np.int8]
    x: float
    y: float
    c: float
    s: float


NO_COSTS = Costs(np.zeros((0, 0), np.int8), 0.0, 0.0, 1.0, 0.0)


@inlined
def cost_at(costs: Costs, x: float, y: float) -> float:
    """Return the cost of a point, from 0 to 1: the square of its cell's, so that faint ones count for little."""
    column = costs.c * (x - costs.x) + costs.s * (y - costs.y)
    row = costs.c * (y - costs.y) - costs.s * (x - costs.x)
    if not (0 <= row < costs.cells.shape[0] and 0 <= column < costs.cells.shape[1]):
        return 0.0
    return (costs.cells[int(row), int(column)] / _INSCRIBED) ** 2


@inlined
def _is_source(cells: NDArray[np.int8], j: int, i: int) -> bool:
    """An occupied cell; or an inscribed one from which the costs fall off, as its obstacle may have been erased."""
    if cells[j, i] != _INSCRIBED:
        return cells[j, i] >= OCCUPIED
    for m in range(max(j - 1, 0), min(j + 2, cells.shape[0])):
        for n in range(max(i - 1, 0), min(i + 2, cells.shape[1])):
            if _LEAST_SKIRT <= cells[m, n] < _INSCRIBED:
                return True
    return False


@kernel
def _deflated(cells: NDArray[np.int8], level: int, inscribed: int) -> NDArray[np.int8]:
    """Flood downhill from the sources. `level` and `inscribed` are the most steps at one cost."""
    rows, columns = cells.shape
    run, queue, count = np.zeros((rows, columns), np.uint8), np.empty(rows * columns, np.int32), 0
    for j in range(rows):
        for i in range(columns):
            if _is_source(cells, j, i):
                run[j, i], queue[count] = 1, j * columns + i
                count += 1
    taken = 0
    while taken < count:
        j, i = divmod(queue[taken], columns)
        taken += 1
        may_stay = run[j, i] <= (inscribed if cells[j, i] == _INSCRIBED else level)
        for m in range(max(j - 1, 0), min(j + 2, rows)):
            for n in range(max(i - 1, 0), min(i + 2, columns)):
                same = cells[m, n] == cells[j, i]
                if 0 < cells[m, n] <= cells[j, i] and not run[m, n] and (may_stay or not same):
                    run[m, n], queue[count] = run[j, i] * same + 1, m * columns + n
                    count += 1
    left = np.zeros((rows, columns), np.int8)
    for j in range(rows):
        for i in range(columns):
            if not run[j, i] and cells[j, i] > 0:
                left[j, i] = cells[j, i]
    return left


@leaf
def _any_graded(cells: NDArray[np.int8]) -> bool:
    """As unsigned bytes, free and unknown cells less one lie above the graded ones."""
    least = np.uint8(255)
    for i in range(len(cells)):
        least = min(least, np.uint8(cells[i] - 1))
    return bool(least < _INSCRIBED)


def costs_of(grid: Grid | None) -> Costs:
    """Return a grid's graded costs."""
    if grid is None or not _any_graded(grid.cells.ravel()):
        return NO_COSTS
    steps = (min(math.ceil(way / grid.resolution), _MOST_STEPS) for way in (_LONGEST_LEVEL, _LONGEST_INSCRIBED))
    cells, (x, y, yaw) = _deflated(grid.cells, *steps), grid.origin
    if not cells.any():
        return NO_COSTS
    return Costs(cells, x, y, math.cos(yaw) / grid.resolution, math.sin(yaw) / grid.resolution)
