"""The cells that the middle of a person may occupy after a scan, and from when on. Ways are those of `spread`."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...arrays import Floats, Indices, Integers, Records
from ...geometry import distance_to_segment, inside_edges, norm
from ...jit import inlined, kernel, leaf
from ...world.whereabouts import CELL
from .shadows import LEG, SECTORS, WIDE_BLIND, Shadows, sector_of, sector_width
from .spread import RIM, UNIT, WALL, Marks

_AGAINST = 0.15  # m from the robot, within which a blind strip between two lasers hides nobody
_ROUNDING = 1.5 * CELL + LEG / 2  # m by which a way may seem too long, for the cells at its two ends
_AROUND = 3  # cells about a return, among which the middle of a leg and of most people lies
_TILE = 8  # cells
_SEEN, _SECOND_LEG, _LEG = range(3)


class Look(NamedTuple):
    """A scan over a window whose first cell's corner is (left, bottom). speed: of people, in units a second.

    middle: s from the moment that ways count from to the sweep's middle, which lasts for `duration`.
    doubt: s by which it may have been earlier.
    overlap: s by which it began before another laser's last sweep had ended. stride: m from a person's middle to a leg.
    watched: the cells that are left to other lasers where this one is blind.
    partial: the lasers do not see all round, so that their blind sectors hold only the second leg of someone who shows.
    """

    shadows: Shadows
    left: float
    bottom: float
    speed: float
    middle: float
    duration: float
    doubt: float
    overlap: float
    stride: float
    watched: NDArray[np.bool_]
    partial: bool


@leaf
def allow(ways: Indices, left: float, bottom: float, rays: Records, chosen: NDArray[np.bool_]) -> None:
    """Take it that someone may have got to the ends of the chosen rays, whatever was known."""
    for i in range(len(rays)):
        column, row = math.floor((rays[i].x - left) / CELL), math.floor((rays[i].y - bottom) / CELL)
        for r in range(max(row - _AROUND, 0), min(row + _AROUND + 1, len(ways)) if chosen[i] else 0):
            for c in range(max(column - _AROUND, 0), min(column + _AROUND + 1, len(ways))):
                ways[r, c] = 0


@leaf
def flag_in_view(shadows: Shadows, left: float, bottom: float, watched: NDArray[np.bool_]) -> None:
    """Set the flags of the cells that a scan has faced, whatever was in the way."""
    for row in range(len(watched)):
        for column in range(len(watched)):
            dx, dy = left + (column + 0.5) * CELL - shadows.x, bottom + (row + 0.5) * CELL - shadows.y
            watched[row, column] |= not shadows.sectors[sector_of(dx, dy)].blind


@leaf
def flag_on_body(edges: Floats, padding: float, left: float, bottom: float, watched: NDArray[np.bool_]) -> None:
    """Set the flags of the cells under the robot and right against it. edges: as for `inside_edges`."""
    reach = padding + _AGAINST
    for i in range(len(edges)):
        reach = max(reach, padding + _AGAINST + norm(edges[i, 0] - edges[0, 0], edges[i, 1] - edges[0, 1]))
    column, row, cells = int((edges[0, 0] - left) / CELL), int((edges[0, 1] - bottom) / CELL), int(reach / CELL) + 1
    for r in range(max(row - cells, 0), min(row + cells + 1, len(watched))):
        for c in range(max(column - cells, 0), min(column + cells + 1, len(watched))):
            x, y = left + (c + 0.5) * CELL, bottom + (r + 0.5) * CELL
            watched[r, c] |= inside_edges(edges, x, y)
            for i in range(len(edges)):
                gap = distance_to_segment(x, y, edges[i, 0], edges[i, 1], edges[i, 2], edges[i, 3]) - padding
                watched[r, c] |= gap < _AGAINST


@leaf
def join(ways: Indices, other: Indices, columns: int, rows: int, later: int, unreached: int) -> None:
    """Occupy the cells of another laser's scan, whose window lay so many cells back, and whose ways start `later`."""
    side = len(ways)
    for row in range(max(-rows, 0), min(side - rows, side)):
        for column in range(max(-columns, 0), min(side - columns, side)):
            way = other[row + rows, column + columns]
            if WALL < way < unreached:
                ways[row, column] = min(ways[row, column], max(min(way + later, unreached - 1), 0))


@inlined
def _offset(look: Look, row: int, column: int) -> tuple[float, float]:
    """Return the middle of a cell, from the laser."""
    return look.left + (column + 0.5) * CELL - look.shadows.x, look.bottom + (row + 0.5) * CELL - look.shadows.y


@kernel
def _legs(look: Look, side: int) -> tuple[Marks, Marks]:
    """Return for each cell whether a leg can be there; and for each tile, whether one can show within a stride.

    A leg covers the middle of its cell.
    """
    legs, tiles = np.empty((side, side), np.int8), np.zeros((side // _TILE + 1, side // _TILE + 1), np.int8)
    sectors = np.empty(side, np.uint32)
    for row in range(side):
        for column in range(side):  # in a loop of its own, which the compiler can vectorise
            sectors[column] = sector_of(*_offset(look, row, column))
        for column in range(side):
            (dx, dy), sector = _offset(look, row, column), look.shadows.sectors[sectors[column]]
            if sector.blind and look.watched[row, column]:
                legs[row, column] = _SEEN
                continue
            if sector.blind & WIDE_BLIND and look.partial:
                legs[row, column] = _SECOND_LEG
                continue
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


@inlined
def _is_deep(legs: Marks, row: int, column: int) -> bool:
    """Tell whether a cell and the four diagonally beside it are in a person's shadow."""
    above, below = (
        legs[row + 1, column - 1] & legs[row + 1, column + 1],
        legs[row - 1, column - 1] & legs[row - 1, column + 1],
    )
    return bool(legs[row, column] & above & below == _LEG)


@kernel
def occupy(ways: Indices, look: Look, squeeze: Marks, unreached: int) -> None:
    """Keep the way to each cell that the scan does not rule out, and that someone had reached when its ray passed.

    They were there no earlier than that ray, or as much deeper in its shadow as hides a leg.
    Anyone may be at the window's rim.
    """
    side, overlap, rounding = len(ways), 2 * look.overlap * look.speed, _ROUNDING / UNIT
    (legs, near), latest = _legs(look, side), (look.middle + look.duration / 2) * look.speed + rounding
    for row in range(side):
        for column in range(side):
            way, leg, ways[row, column] = ways[row, column] - overlap, legs[row, column], unreached
            if min(min(row, column), side - 1 - max(row, column)) <= RIM:
                ways[row, column] = 0
            elif squeeze[row, column] == WALL:
                ways[row, column] = WALL
            elif way <= 0 and _is_deep(legs, row, column):  # Most are, and no way starts from them.
                ways[row, column] = 0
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


@kernel
def swap_at_seam(
    ways: Indices, unreached: int, corner: tuple[int, int], seam: tuple[float, float, float], before: Integers
) -> Integers:
    """Return the occupied cells near a line from the window's middle, and then occupy `before`.

    Both are (n, 2) columns and rows of the plane, in which the window begins at `corner`.
    seam: the line's heading; the cells to either side of it that are near, and the rad by which that widens.
    """
    heading, width, widening = seam
    side, c, s = len(ways), math.cos(heading), math.sin(heading)
    near, count = np.empty((side * side, 2), np.int64), 0
    for row in range(side):
        for column in range(side):
            x, y = column + 0.5 - side / 2, row + 0.5 - side / 2
            along = x * c + y * s
            if along > 0 and abs(x * s - y * c) <= width + widening * along and WALL < ways[row, column] < unreached:
                near[count, 0], near[count, 1] = column + corner[0], row + corner[1]
                count += 1
    for i in range(len(before)):
        column, row = before[i, 0] - corner[0], before[i, 1] - corner[1]
        if 0 <= row < side and 0 <= column < side:
            ways[row, column] = min(ways[row, column], 0)
    return near[:count].copy()
