"""Where the middle of a person may be after a scan, and how far they have to walk from there to each cell.

A way is a whole number of `UNIT`s. It counts from the earliest moment of the sweep: someone who cannot be in a cell
until later has that much of a way to it.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...arrays import Floats, Indices, Integers
from ...geometry import norm
from ...jit import inlined, kernel, leaf
from ...world.whereabouts import CELL
from .shadows import LEG, SECTORS, Shadows, sector_of, sector_width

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
WALL = -1  # in place of a way

RIM = 2  # cells around the window that no step leaves from
_CORE = 0.075  # m from a wall, within which nobody's middle is, and which no step jumps
_SQUEEZE = 2.0  # m of way for each metre that they get out of it: once since they reach less far, and once for the care
_ROUNDING = 1.5 * CELL + LEG / 2  # m by which a way may seem too long, for the cells at its two ends
_TILE = 8  # cells
_SEEN, _SECOND_LEG, _LEG = range(3)


class Look(NamedTuple):
    """A scan over a window whose first cell's corner is (left, bottom). speed: of people, in units a second.

    middle: s from the earliest moment of the sweep to its middle. doubt: s by which it may have been earlier.
    overlap: s by which it began before another laser's last sweep had ended. stride: m from a person's middle to a leg.
    """

    shadows: Shadows
    left: float
    bottom: float
    speed: float
    middle: float
    doubt: float
    overlap: float
    stride: float


@kernel
def carried(ways: Indices, columns: int, rows: int, walked: int) -> Indices:
    """Return the ways in a window that has moved by so many cells, once everyone has `walked` on."""
    side, moved = len(ways), np.zeros_like(ways)
    for row in range(max(-rows, 0), min(side - rows, side)):
        for column in range(max(-columns, 0), min(side - columns, side)):
            way = ways[row + rows, column + columns]
            moved[row, column] = side * 5 if way == WALL else max(way - walked, 0)
    return moved


@leaf
def allow(ways: Indices, left: float, bottom: float, places: Floats, radius: float) -> None:
    """Take it that someone may have got to within `radius` of each of the (n, 2) places, whatever was known."""
    reach = math.ceil(radius / CELL)
    for i in range(len(places)):
        column, row = math.floor((places[i, 0] - left) / CELL), math.floor((places[i, 1] - bottom) / CELL)
        for r in range(max(row - reach, 0), min(row + reach + 1, len(ways))):
            for c in range(max(column - reach, 0), min(column + reach + 1, len(ways))):
                ways[r, c] = 0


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


@inlined
def _offset(look: Look, row: int, column: int) -> tuple[float, float]:
    """Return the middle of a cell, from the laser."""
    return look.left + (column + 0.5) * CELL - look.shadows.x, look.bottom + (row + 0.5) * CELL - look.shadows.y


@kernel
def _legs(look: Look, side: int) -> tuple[Marks, Marks]:
    """Return for each cell whether a leg can be there; and for each tile, whether one that shows can be within a stride.

    A leg covers the middle of its cell.
    """
    legs, tiles = np.empty((side, side), np.int8), np.zeros((side // _TILE + 1, side // _TILE + 1), np.int8)
    sectors = np.empty(side, np.uint32)
    for row in range(side):
        for column in range(side):  # in a loop of its own, which the compiler can vectorise
            sectors[column] = sector_of(*_offset(look, row, column))
        for column in range(side):
            (dx, dy), sector = _offset(look, row, column), look.shadows.sectors[sectors[column]]
            shows = dx * dx + dy * dy >= sector.shown**2
            legs[row, column] = (dx * dx + dy * dy >= sector.clear**2) + shows
            tiles[row // _TILE, column // _TILE] |= shows
    near, reach = np.zeros_like(tiles), math.ceil(look.stride / CELL / _TILE)
    for row, column in np.argwhere(tiles):
        near[max(row - reach, 0) : row + reach + 1, max(column - reach, 0) : column + reach + 1] = 1
    return legs, near


@leaf
def _short_of_cover(shadows: Shadows, dx: float, dy: float) -> float:
    """Return the metres by which a leg would stick out of its shadow, with its middle at an offset from the laser."""
    away, middle = norm(dx, dy), sector_of(dx, dy)
    covered, width = min(away - shadows.sectors[middle].shown, LEG / 2), sector_width(dx, dy)
    for step in range(1, min(int(covered / width), SECTORS // 8) + 1):
        either = shadows.sectors[(middle + step) & (SECTORS - 1)], shadows.sectors[(middle - step) & (SECTORS - 1)]
        if max(either[0].shown, either[1].shown) > away:
            return LEG / 2 - step * width
    return LEG / 2 - covered


@leaf
def _between_legs(legs: Marks, squeeze: Marks, row: int, column: int, stride: float) -> bool:
    """Tell whether a cell lies midway between two possible legs, of which one shows or has room for a whole person.

    No wall is between them: it would lie on a leg, or halfway to one.
    """
    reach = min(min(int(stride), min(row, column)), len(legs) - 1 - max(row, column))
    for up in range(reach + 1):
        half = min(int(math.sqrt(stride * stride - up * up)), reach)
        for right in range(-half if up else 0, half + 1):
            if legs[row + up, column + right] + legs[row - up, column - right] >= _LEG + _SECOND_LEG:
                at_legs = min(squeeze[row + up, column + right], squeeze[row - up, column - right])
                rows, columns = up // 2, int(right / 2)
                if (
                    min(at_legs, min(squeeze[row + rows, column + columns], squeeze[row - rows, column - columns]))
                    > WALL
                ):
                    return True
    return False


@kernel
def occupy(ways: Indices, look: Look, squeeze: Marks, unreached: int) -> None:
    """Keep the way to each cell that the scan does not rule out, and that someone had reached when its ray passed.

    They were there no earlier than that ray, or as much deeper in its shadow as hides a leg.
    Anyone may be at the window's rim.
    """
    side, overlap, rounding = len(ways), 2 * look.overlap * look.speed, _ROUNDING / UNIT
    (legs, near), latest = _legs(look, side), (2 * look.middle - look.doubt) * look.speed + rounding
    for row in range(side):
        for column in range(side):
            way, leg, ways[row, column] = ways[row, column] - overlap, legs[row, column], unreached
            if min(min(row, column), side - 1 - max(row, column)) <= RIM:
                ways[row, column] = 0
            elif squeeze[row, column] == WALL:
                ways[row, column] = WALL
            elif way <= latest and near[row // _TILE, column // _TILE]:
                beside = (
                    min(legs[row, column - 1], legs[row, column + 1]),
                    min(legs[row - 1, column], legs[row + 1, column]),
                )
                dx, dy = _offset(look, row, column)
                off_middle = look.shadows.sectors[sector_of(dx, dy)].off_middle
                if way > (look.middle + off_middle) * look.speed + rounding:
                    continue
                earliest = (look.middle - look.doubt - off_middle) * look.speed
                if leg == _LEG and min(beside[0], beside[1]) < _LEG:
                    earliest += _short_of_cover(look.shadows, dx, dy) / UNIT
                if leg == _LEG or _between_legs(legs, squeeze, row, column, look.stride / CELL):
                    ways[row, column] = min(max(int(max(way, earliest)), 0), unreached - 1)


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
    entries, count = np.empty(((len(_STEPS) + 1) * len(ways), 2), np.int32), 0  # a cell, and the entry before it
    for row in range(RIM, side - RIM):
        for cell in range(row * side + RIM, (row + 1) * side - RIM):
            way = ways[cell]
            if WALL < way < unreached and _on_the_edge(ways, cell, side, unreached):
                entries[count, 0], entries[count, 1], newest[way] = cell, newest[way], count
                count += 1
    for way in range(unreached):
        entry = newest[way]
        while entry >= 0:
            cell, entry = entries[entry, 0], entries[entry, 1]
            for step in range(len(_STEPS) if ways[cell] == way else 0):
                other = np.uint32(cell + _STEPS[step, 0] + side * _STEPS[step, 1])
                if way + _STEPS[step, 2] < ways[other]:
                    longer = way + _STEPS[step, 2] + max(squeeze[cell] - squeeze[other], 0)
                    if longer < ways[other]:
                        ways[other] = longer
                        entries[count, 0], entries[count, 1], newest[longer] = other, newest[longer], count
                        count += 1


@kernel
def swap_at_seam(
    ways: Indices, unreached: int, corner: tuple[int, int], heading: float, width: float, before: Integers
) -> Integers:
    """Return the occupied cells within `width` cells of a line from the window's middle, and then occupy `before`.

    Both are (n, 2) columns and rows of the plane, in which the window begins at `corner`.
    """
    side, c, s = len(ways), math.cos(heading), math.sin(heading)
    near, count = np.empty((side * side, 2), np.int64), 0
    for row in range(side):
        for column in range(side):
            x, y = column + 0.5 - side / 2, row + 0.5 - side / 2
            if abs(x * s - y * c) <= width and x * c + y * s > 0 and WALL < ways[row, column] < unreached:
                near[count, 0], near[count, 1] = column + corner[0], row + corner[1]
                count += 1
    for i in range(len(before)):
        column, row = before[i, 0] - corner[0], before[i, 1] - corner[1]
        if 0 <= row < side and 0 <= column < side:
            ways[row, column] = min(ways[row, column], 0)
    return near[:count].copy()
