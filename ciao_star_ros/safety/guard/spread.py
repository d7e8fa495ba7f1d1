"""How far the middle of a person has to walk to each cell, from the cells that they may occupy.

A way is a whole number of `UNIT`s. It counts from one moment for all cells: someone who cannot be in a cell
until later has that much of a way to it.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ...arrays import Floats, Indices, Records
from ...jit import inlined, kernel, leaf
from ...world.whereabouts import CELL

Marks = NDArray[np.int8]

# Steps to the 16 nearest cells cost 5, 7 and 11, whose sums exceed no straight line by more than 2 %.
UNIT = CELL / 5 / 1.02  # m
_STEPS = np.array(
    [
        (dx, dy, {1: 5, 2: 7, 5: 11}[size])
        for dx in range(-2, 3)
        for dy in range(-2, 3)
        if (size := dx * dx + dy * dy) in (1, 2, 5)
    ]
)
_STEP_COUNT = len(_STEPS)
WALL = -1  # in place of a way

RIM = 2  # cells around the window that no step leaves from
_CORE = 0.075  # m from a wall, within which nobody's middle is, and which no step jumps
_SPARED = 6  # cells, which span the widest fringe
_SQUEEZE = 2.0  # m of way for each metre that they get out of it: once since they reach less far, and once for the care


@kernel
def carried(ways: Indices, columns: int, rows: int, walked: int, unreached: int) -> Indices:
    """Return the ways in a window that has moved by so many cells, once everyone has `walked` on.

    Anyone may be in the cells that are new to it.
    """
    side, moved = len(ways), np.zeros_like(ways)
    for row in range(max(-rows, 0), min(side - rows, side)):
        for column in range(max(-columns, 0), min(side - columns, side)):
            way = ways[row + rows, column + columns]
            moved[row, column] = unreached if way == WALL else max(way - walked, 0)
    return moved


@kernel
def squeezes(walls: Floats, left: float, bottom: float, side: int, fringe: float) -> Marks:
    """Return for each cell the way that it costs to get from there into the open; WALL for a wall.

    fringe: m from a wall, within which only someone slim or sideways is.
    """
    reach, result = math.ceil(max(fringe, _CORE) / CELL), np.zeros((side, side), np.int8)
    nearest = np.full((side, side), reach * reach, np.float32)  # squared, in cells
    for i in range(len(walls)):
        x, y = (walls[i, 0] - left) / CELL - 0.5, (walls[i, 1] - bottom) / CELL - 0.5
        for row in range(max(round(y) - reach, 0), min(round(y) + reach + 1, side)):
            for column in range(max(round(x) - reach, 0), min(round(x) + reach + 1, side)):
                nearest[row, column] = min(nearest[row, column], np.float32((column - x) ** 2 + (row - y) ** 2))
    for row in range(side):
        for column in range(side):
            if nearest[row, column] < reach * reach:
                away = CELL * math.sqrt(nearest[row, column])
                result[row, column] = WALL if away < _CORE else max(int(_SQUEEZE * (fringe - away) / UNIT), 0)
    return result


@leaf
def spare_squeeze(squeeze: Marks, left: float, bottom: float, rays: Records, chosen: NDArray[np.bool_]) -> None:
    """Charge no squeeze round the ends of the chosen rays: someone who shows beside a wall may be of any shape."""
    side = len(squeeze)
    for i in range(len(rays)):
        column, row = math.floor((rays[i].x - left) / CELL), math.floor((rays[i].y - bottom) / CELL)
        if chosen[i] and 0 <= row < side and 0 <= column < side and squeeze[row, column] > 0:
            for r in range(max(row - _SPARED, 0), min(row + _SPARED + 1, side)):
                for c in range(max(column - _SPARED, 0), min(column + _SPARED + 1, side)):
                    squeeze[r, c] = min(squeeze[r, c], 0)


@inlined
def _on_the_edge(ways: Indices, cell: int, side: int, unreached: int) -> bool:
    above, below = cell + side, cell - side
    beside = max(max(ways[cell - 1], ways[cell + 1]), max(ways[above], ways[below]))
    return max(beside, max(max(ways[above - 1], ways[above + 1]), max(ways[below - 1], ways[below + 1]))) == unreached


@kernel
def spread(grid: Indices, squeezed: Marks, unreached: int) -> None:
    """Lower each cell's way to that from the nearest occupied one, round the walls: Dijkstra's search with buckets."""
    side, ways, squeeze = len(grid), grid.ravel(), squeezed.ravel()
    newest = np.full(unreached, -1, np.int32)  # the last entry of each bucket
    entries, count = np.empty(((_STEP_COUNT + 1) * len(ways), 2), np.int32), 0  # a cell, and the entry before it
    for row in range(RIM, side - RIM):
        for cell in range(row * side + RIM, (row + 1) * side - RIM):
            way = ways[cell]
            if WALL < way < unreached and _on_the_edge(ways, cell, side, unreached):
                entries[count, 0], entries[count, 1], newest[way] = cell, newest[way], count
                count += 1
    offsets = _STEPS[:, 0] + side * _STEPS[:, 1]
    for way in range(unreached):
        entry = newest[way]
        while entry >= 0:
            cell, entry = entries[entry, 0], entries[entry, 1]
            if ways[cell] != way:  # A shorter way has been found since.
                continue
            for step in range(_STEP_COUNT):
                other, longer = np.uint32(cell + offsets[step]), way + _STEPS[step, 2]
                if longer < ways[other]:
                    longer += max(squeeze[cell] - squeeze[other], 0)
                    if longer < ways[other]:
                        ways[other] = longer
                        entries[count, 0], entries[count, 1], newest[longer] = other, newest[longer], count
                        count += 1
