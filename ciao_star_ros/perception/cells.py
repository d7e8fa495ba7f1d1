"""The rules by which a scan changes the cells of the laser's grid."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..jit import inlined, leaf
from ..world.grid import FREE, OCCUPIED
from .fan import Fan, sector_at
from .rays import Rays
from .readings import RETURN, TOO_CLOSE
from .shapes import signed_gap

Flags = NDArray[np.bool_]

TILE = 8  # cells along a side of the squares that are skipped while nothing in them can change
# Two more states, which are shown as unknown, and which no other layer's free cell overrules:
SHADOW = 1  # unknown, behind something that another laser does not see
SUSPECT = 2  # was occupied, maybe by someone who has walked on, and is freed only like an occupied cell
ANY = -128  # state, for `repaint`
HALF_DIAGONAL = math.sqrt(0.5)  # cells

_WIDEST_GAP = 0.1  # m between two neighbouring rays, up to which the space between them counts as seen
_THINNEST = 0.01  # m: an obstacle this thin is not forgotten just because the rays pass either side of it
_PAST_MARK = 0.003  # m of height by which a tilted scan may have swept over a mark, and still free it
_NEAR_PLAY = 3  # cells beyond `range_min`, at which noise may still make a thing too close
_DOUBT = 255  # an occupied cell is freed once this much has gathered...
_FIRM_DOUBT, _WEAK_DOUBT = 85, 17  # ...of which a scan adds at most this: with returns beyond the cell, and without

# In standard deviations of a range:
_NOISE_BAND = 3.5  # before a return, in which its ray votes that cells are free
_NOISE_SLACK = 2.0  # by which a ray must pass a cell to free it otherwise
_NOISE_DEPTH = 0.5  # behind a return at which it is drawn, so that a wall along a cell's edge fills one row, not two
_MOST_DEPTH = 0.005  # m
_HIT_VOTES, _FREE_VOTES, _MOST_VOTES = 2, -3, 12  # a return's; those that free a cell; as many as are kept either way


class Cells(NamedTuple):
    """A square grid of side `size` m for each cell, with its corner at (x, y).

    states: FREE, OCCUPIED, SUSPECT, SHADOW or UNKNOWN. doubt: that an occupied cell still is.
    votes: for returns in the cell, less those just behind it.
    heights: of each mark above a tilted laser, m; NaN where any ray may free it; empty for a level one.
    all_free: for each tile, if that is known.
    """

    states: NDArray[np.int8]
    doubt: NDArray[np.uint8]
    votes: NDArray[np.int8]
    heights: NDArray[np.float32]
    all_free: Flags
    x: float
    y: float
    size: float


class Plane(NamedTuple):
    """A scan's plane, which rises from the laser at (x, y) by `slope_x` and `slope_y` m for a metre."""

    x: float
    y: float
    slope_x: float
    slope_y: float


@inlined
def _height_at(cells: Cells, plane: Plane, row: int, column: int) -> float:
    x, y = cells.x + (column + 0.5) * cells.size, cells.y + (row + 0.5) * cells.size
    return plane.slope_x * (x - plane.x) + plane.slope_y * (y - plane.y)


@inlined
def _meets_mark(cells: Cells, plane: Plane, row: int, column: int) -> bool:
    """Tell whether a tilted scan passes a mark at its height, or from further off, and so will sweep over it again."""
    return bool(abs(_height_at(cells, plane, row, column)) >= abs(cells.heights[row, column]) - _PAST_MARK)


@inlined
def _sectors_of(fan: Fan, dx: float, dy: float, distance: float, radius: float) -> tuple[int, int]:
    """Return the first and the last sector that a disc at an offset from the laser touches, not wrapped."""
    spread = math.pi if distance <= radius else min(radius / math.sqrt(distance**2 - radius**2), math.pi)
    bearing = math.atan2(dy, dx)
    return sector_at(bearing - spread, len(fan.clear)), sector_at(bearing + spread, len(fan.clear))


@inlined
def _doubt_from(fan: Fan, dx: float, dy: float, distance: float, radius: float, beyond: float) -> int:
    """Return the doubt that a scan casts on an occupied cell: none unless every ray near it went `beyond`."""
    first, last = _sectors_of(fan, dx, dy, distance, radius)
    firm = True
    for sector in range(first, last + 1):
        k = sector & (len(fan.clear) - 1)
        if not fan.clear[k] > beyond:
            return 0
        firm &= fan.firm[k]
    return _FIRM_DOUBT if firm else _WEAK_DOUBT


@inlined
def _clear_tile(
    cells: Cells, fan: Fan, top: int, left: int, reach: float, step: float, slack: float, plane: Plane
) -> bool:
    """Apply the scan to the cells of a tile that lie within `reach` of the laser. Tell whether all are now free."""
    all_free, sectors, radius = True, len(fan.clear), HALF_DIAGONAL * cells.size
    for row in range(top, min(top + TILE, len(cells.states))):
        for column in range(left, min(left + TILE, len(cells.states))):
            if cells.states[row, column] == FREE:
                continue
            dx, dy = cells.x + (column + 0.5) * cells.size - fan.x, cells.y + (row + 0.5) * cells.size - fan.y
            distance, gone = math.sqrt(dx * dx + dy * dy), False
            beyond = distance + radius + slack
            if beyond < reach and cells.states[row, column] <= SHADOW:
                gone = fan.clear[sector_at(math.atan2(dy, dx), sectors) & (sectors - 1)] > beyond
            elif beyond < reach and cells.heights.size and not math.isnan(cells.heights[row, column]):
                # One scan is enough, since a robot that drives on has no more.
                gone = _meets_mark(cells, plane, row, column) and _doubt_from(fan, dx, dy, distance, radius, beyond) > 0
            elif beyond < reach:
                doubt = _doubt_from(fan, dx, dy, distance, radius, beyond)
                # Where rays are far apart, passing either side of the cell says little.
                doubt = cells.doubt[row, column] + math.ceil(doubt * min(_THINNEST / (distance * step), 1.0))
                cells.doubt[row, column], gone = min(doubt, _DOUBT), doubt >= _DOUBT
            if gone:
                cells.states[row, column], cells.votes[row, column] = FREE, 0
            all_free &= gone
    return all_free


@leaf
def clear(cells: Cells, fan: Fan, step: float, noise: float, plane: Plane) -> None:
    """Free the unknown cells that a scan saw through, and the occupied ones that enough scans have."""
    radius = TILE * HALF_DIAGONAL * cells.size
    for j in range(len(cells.all_free)):
        for i in range(len(cells.all_free)):
            if cells.all_free[j, i]:
                continue
            dx, dy = cells.x + (i + 0.5) * TILE * cells.size - fan.x, cells.y + (j + 0.5) * TILE * cells.size - fan.y
            distance, reach = math.sqrt(dx * dx + dy * dy), 0.0
            if distance - radius >= _WIDEST_GAP / step:
                continue
            first, last = _sectors_of(fan, dx, dy, distance, radius)
            for sector in range(first, last + 1):
                reach = max(reach, fan.clear[sector & (len(fan.clear) - 1)])
            reach = min(reach, _WIDEST_GAP / step)
            if reach > distance - radius:
                cells.all_free[j, i] = _clear_tile(
                    cells, fan, j * TILE, i * TILE, reach, step, _NOISE_SLACK * noise, plane
                )


@inlined
def cell_at(cells: Cells, x: float, y: float) -> tuple[int, int]:
    """Return the row and the column of a point; -1 for both outside the grid."""
    row, column, side = (y - cells.y) / cells.size, (x - cells.x) / cells.size, len(cells.states)
    return (int(row), int(column)) if 0 <= row < side and 0 <= column < side else (-1, -1)


@inlined
def _is_beside_mark(cells: Cells, x: float, y: float) -> bool:
    row, column = cell_at(cells, x, y)
    for r in range(max(row - 1, 0), min(row + 2, len(cells.states)) if row >= 0 else 0):
        for c in range(max(column - 1, 0), min(column + 2, len(cells.states))):
            if cells.states[r, c] >= SUSPECT:
                return True
    return False


@leaf
def find_near_marks(cells: Cells, rays: Rays, range_min: float, chosen: Flags, ranges: Floats) -> None:
    """Lower the `ranges` of the `chosen` rays to where they meet a mark within `range_min`."""
    for i in range(len(rays.rows)):
        ray = rays.rows[i]
        for step in range(int(range_min / cells.size) + _NEAR_PLAY if chosen[i] else 0):
            back = ray.distance - step * cells.size
            if _is_beside_mark(cells, ray.x - back * ray.dx, ray.y - back * ray.dy):
                ranges[i] = min(ranges[i], step * cells.size)
                break


@inlined
def _vote(cells: Cells, row: int, column: int, votes: int) -> None:
    """A cell is occupied while it gets a third of the returns that end in it or just behind it."""
    total = min(max(cells.votes[row, column] + votes, -_MOST_VOTES), _MOST_VOTES)
    cells.votes[row, column] = total
    if votes > 0 and total > 0:
        cells.states[row, column], cells.doubt[row, column] = OCCUPIED, 0
        cells.all_free[row // TILE, column // TILE] = False
    elif total <= _FREE_VOTES:
        cells.states[row, column] = FREE


@inlined
def _is_backed(cells: Cells, x: float, y: float, dx: float, dy: float, band: float) -> bool:
    """Tell whether an occupied cell lies within `band` behind a return, which may then be noise of that surface."""
    for step in range(1, int(2 * band / cells.size) + 1):
        row, column = cell_at(cells, x + dx * step * cells.size / 2, y + dy * step * cells.size / 2)
        if row >= 0 and cells.states[row, column] == OCCUPIED:
            return True
    return False


@leaf
def mark(cells: Cells, rays: Rays, hidden: Flags, low: Flags, noise: float, plane: Plane) -> None:
    """Draw the returns that are not `hidden`. A tilted laser keeps the height of those that may be `low`.

    Noise averages out: a ray votes against the cells just before its end. So a cell is only ever outvoted by a surface
    right behind it. A ray that passes an edge or a post, and ends far beyond, has no vote there. Nor has one
    that keeps its height, which may pass over the cells before its end.
    """
    depth = min(_NOISE_DEPTH * noise, _MOST_DEPTH)
    for i in range(len(rays.rows)):
        ray, band = rays.rows[i], 0.0 if cells.heights.size and low[i] else _NOISE_BAND * noise
        x, y = ray.x + depth * ray.dx, ray.y + depth * ray.dy
        row, column = cell_at(cells, x, y)
        if ray.kind != RETURN or hidden[i] or row < 0:
            continue
        if cells.votes[row, column] < 0 and not _is_backed(cells, x, y, ray.dx, ray.dy, band):
            cells.votes[row, column] = 0
        _vote(cells, row, column, _HIT_VOTES)
        if cells.heights.size:
            cells.heights[row, column] = _height_at(cells, plane, row, column) if low[i] else math.nan
        for step in range(1, int(2 * band / cells.size) + 1):
            before = cell_at(cells, x - ray.dx * step * cells.size / 2, y - ray.dy * step * cells.size / 2)
            if before != (row, column) and before[0] >= 0:
                row, column = before
                _vote(cells, row, column, -1)


@leaf
def mark_too_close(cells: Cells, rays: Rays, depth: float, body: Floats, radius: float) -> None:
    """What is too close to measure may be anywhere outside the robot, up to `depth` m before `range_min`."""
    steps = min(math.ceil(2 * depth / cells.size), 100)
    for i in range(len(rays.rows)):
        ray = rays.rows[i]
        for step in range(steps + 1 if ray.kind == TOO_CLOSE else 0):
            back = depth * step / max(steps, 1)
            x, y = ray.x - back * ray.dx, ray.y - back * ray.dy
            row, column = cell_at(cells, x, y)
            if row >= 0 and signed_gap(body, x, y) > radius:
                _vote(cells, row, column, 2 * _MOST_VOTES)
                if cells.heights.size:
                    cells.heights[row, column] = math.nan


@leaf
def repaint(cells: Cells, corners: Floats, radius: float, old: int, new: int) -> None:
    """Change the `old` cells whose centres lie within a padded polygon; with ANY, all of them."""
    everything = old == ANY
    left = bottom = math.inf
    right = top = -math.inf
    for i in range(len(corners)):
        x, y, reach = (
            (corners[i, 0] - cells.x) / cells.size,
            (corners[i, 1] - cells.y) / cells.size,
            radius / cells.size,
        )
        left, right, bottom, top = (
            min(left, x - reach),
            max(right, x + reach),
            min(bottom, y - reach),
            max(top, y + reach),
        )
    for row in range(max(int(bottom), 0), min(int(top) + 1, len(cells.states))):
        for column in range(max(int(left), 0), min(int(right) + 1, len(cells.states))):
            x, y = cells.x + (column + 0.5) * cells.size, cells.y + (row + 0.5) * cells.size
            state = cells.states[row, column]
            if state != new and (state == old or everything) and signed_gap(corners, x, y) <= radius:
                cells.states[row, column] = new
