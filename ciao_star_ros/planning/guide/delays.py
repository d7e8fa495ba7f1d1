"""How much time the tracks will cost from each place and moment, by dynamic programming on a coarse lattice.

It treats the robot as a point that may go any way at top speed, and looks well past the plan's horizon. This is what
tells the search that stepping into an alcove now beats driving on. Cells are numbered row by row.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...arrays import Indices, Records
from ...geometry import offset_to_segment, separation
from ...jit import inlined, kernel, leaf, record_type
from ...robot.dynamics import X, Y
from ...world.forecast import MovingCapsule, Sweep
from ...world.index import Index, nearby
from .terrain import SETTLED, Field

_Seconds = NDArray[np.float32]

LAYERS = 40
_SIDE, _RIM = 64, 2  # cells: of the lattice, and of its edge, from which a move would leave it
_CELLS, _FIRST_INNER = _SIDE * _SIDE, _RIM * _SIDE + _RIM
_MOVES = np.array([(j, i) for j in range(-2, 3) for i in range(-2, 3) if abs(i * j) < 4])  # 21 rows and columns
_SHORTEST_PERIOD, _LONGEST_PERIOD, _SHORTEST_STRIDE = 0.4, 1.2, 0.25  # s, s and m between two layers
_NEVER = 1e6  # s
_WALL_SHARE = 0.75  # of the robot's radius that a move keeps from static obstacles, since the lattice is coarse
_UNEASE, _FADING = 0.8, 0.95  # just before a track comes; and for each layer earlier
_RETREAT_COST, _MOTION_COST = 0.6, 0.02  # m for a metre of ground lost, and for any metre: waiting is calmer
_ADVANCE_ALLOWANCE = 0.15  # share of a period that a move towards the goal may lose for nothing
_SHARP_CHANGE = 1.5  # periods between two layers, which are then not blended

# A contact is certain from _CERTAIN_FROM + _CERTAIN_OVER m of depth, in a set that has widened by less than _GUESSED.
_CERTAIN_FROM, _CERTAIN_OVER, _GUESSED = 0.03, 0.1, 0.2
_CERTAIN_COST = 100.0  # s for a second
_GUESSED_COST, _MOST_DEPTHS, _LEAST_SPREAD = 10.0, 2.0, 0.08  # s for a second at a depth of one spread; spreads; m


class Delays(NamedTuple):
    """seconds[k, j, i] holds at (x, y) + spacing * (i, j), `period * k` after the start. Empty without tracks.

    unease: likewise, the extra cost of a second's wait, since a track is heading for the place.
    """

    seconds: _Seconds
    unease: _Seconds
    x: float
    y: float
    spacing: float
    period: float


class Tables:
    """The memory of one `Delays` at a time. Fresh memory of this size would cost a page fault for each few rows."""

    def __init__(self) -> None:
        self.seconds, self.unease = np.zeros((2, LAYERS + 1, _SIDE, _SIDE), np.float32)
        self.costs = np.empty((len(_MOVES), _CELLS), np.float32)


class _Site:
    """The free point that stands for a cell, and its cost to go; infinite if the cell has none."""

    cost: float
    x: float
    y: float


_SITE = record_type(_Site)


@inlined
def contact_cost(depth: float, spread: float) -> float:
    """Return the seconds to charge for a second spent `depth` inside a set that has widened by `spread`.

    A certain contact outweighs any wait. One that is only guessed must not, or the robot would freeze in a crowd.
    """
    certain = min(max(depth - _CERTAIN_FROM, 0.0) / _CERTAIN_OVER, 1.0) * max(1 - spread / _GUESSED, 0.0)
    return _GUESSED_COST * min(depth / (spread + _LEAST_SPREAD), _MOST_DEPTHS) + _CERTAIN_COST * certain


@leaf
def _find_site(field: Field, x: float, y: float, spacing: float, site: _Site) -> None:
    """Take the settled node nearest to a cell's centre (x, y)."""
    u, v, ring = (x - field.x) / field.spacing, (y - field.y) / field.spacing, spacing / field.spacing / 2
    site.cost, site.x, site.y, nearest = math.inf, x, y, math.inf
    for whole_cell in range(2):
        half = max(ring, 0.5) if whole_cell else 0.5
        for j in range(max(math.ceil(v - half), 0), min(math.floor(v + half) + 1, len(field.nodes))):
            for i in range(max(math.ceil(u - half), 0), min(math.floor(u + half) + 1, field.nodes.shape[1])):
                node, away = field.nodes[j, i], (i - u) ** 2 + (j - v) ** 2
                if node.status == SETTLED and away < nearest:
                    nearest, site.cost = away, node.value
                    site.x, site.y = field.x + i * field.spacing + node.px, field.y + j * field.spacing + node.py
        if nearest < math.inf:
            return


@leaf
def _cell_step(move: int) -> int:
    return _MOVES[move, 0] * _SIDE + _MOVES[move, 1]


@kernel
def _walls(index: Index, sites: Records, spacing: float, room: float) -> Indices:
    """Return, for each cell, a bit for each move that comes within `room` of an obstacle."""
    walls, found, link = np.zeros(_CELLS, np.int32), np.empty(len(index.capsules), np.int32), np.empty((2, 2))
    for cell in range(_FIRST_INNER, _CELLS - _FIRST_INNER if len(index.capsules) else 0):
        x, y, far = sites[cell].x, sites[cell].y, (_RIM + 1) * spacing
        if sites[cell].cost == math.inf:
            continue
        for n in range(nearby(index, x - far, y - far, x + far, y + far, found)):
            c = index.capsules[found[n]]
            dx, dy = offset_to_segment(x, y, c.ax, c.ay, c.bx, c.by)
            away, size = math.sqrt(dx * dx + dy * dy), c.radius + room
            for move in range(len(_MOVES) if away - size < far else 0):
                end = sites[cell + _cell_step(move)]
                stops_short = (end.x - x) * dx + (end.y - y) * dy < away * (away - size)
                if walls[cell] >> move & 1 or stops_short or end.cost == math.inf:
                    continue
                link[0, X], link[0, Y], link[1, X], link[1, Y] = x, y, end.x, end.y
                walls[cell] |= (separation(link, len(link), c.ax, c.ay, c.bx, c.by)[0] <= size) << move
    return walls


@inlined
def _move_cost(here: float, there: float, length: float, long: bool, spacing: float, period: float) -> float:
    """Return the seconds that a move between two costs to go loses against driving straight on."""
    rise, speed = there - here, 2 * spacing / period
    lost = period + (rise + _RETREAT_COST * max(rise, 0.0) + _MOTION_COST * length) / speed
    allowance = _ADVANCE_ALLOWANCE * period if rise < 0 else 0.0
    waits_at_goal = (here < spacing) & (length == 0)
    too_fast = long & (rise > length / 2)  # To go back the robot must stop and turn, or reverse: at half speed at best.
    possible = (abs(rise) < math.inf) & (not too_fast)
    return (0.0 if waits_at_goal else max(lost - allowance, 0.0)) if possible else _NEVER


@leaf
def _open_span(sites: Records) -> tuple[int, int]:
    """Return the first inner cell that has a site, and one past the last. No move leads from any other."""
    first, last = _FIRST_INNER, _CELLS - _FIRST_INNER
    while first < last and sites[first].cost == math.inf:
        first += 1
    while first < last and sites[last - 1].cost == math.inf:
        last -= 1
    return first, last


@kernel
def _move_costs(
    sites: Records, walls: Indices, first: int, last: int, spacing: float, period: float, costs: _Seconds
) -> None:
    """Write the cost of each move from a span of cells. The inner loop has no branch, so it takes many at a time."""
    to_go = np.empty(_CELLS)
    for cell in range(_CELLS):
        to_go[cell] = sites[cell].cost
    for move in range(len(_MOVES)):
        dj, di = _MOVES[move, 0], _MOVES[move, 1]
        length, step, halfway = spacing * math.hypot(dj, di), _cell_step(move), int(dj / 2) * _SIDE + int(di / 2)
        here, between, there = to_go[first:], to_go[first + halfway :], to_go[first + step :]
        walled, row = walls[first:], costs[move, first:last]
        for cell in range(len(row)):
            cost = _move_cost(here[cell], there[cell], length, halfway != 0, spacing, period)
            row[cell] = cost if (between[cell] < math.inf) & (walled[cell] >> move & 1 == 0) else _NEVER


@leaf
def _relax(
    best: _Seconds, costs: _Seconds, unease: _Seconds, after: _Seconds, first: int, last: int, move: int
) -> None:
    """Bellman's equation for three moves from `move` on: best = min(best, cost (1 + unease) + after).

    With one move at a time the compiler stores only where the minimum changes, which is several times slower.
    """
    i, j, k = _cell_step(move), _cell_step(move + 1), _cell_step(move + 2)
    cost_i, cost_j, cost_k = costs[move, first:last], costs[move + 1, first:last], costs[move + 2, first:last]
    after_i, after_j, after_k = after[first + i : last + i], after[first + j : last + j], after[first + k : last + k]
    best, unease = best[first:last], unease[first:last]
    for cell in range(len(best)):
        least = min(best[cell], cost_i[cell] + cost_i[cell] * unease[cell] + after_i[cell])
        least = min(least, cost_j[cell] + cost_j[cell] * unease[cell] + after_j[cell])
        best[cell] = min(least, cost_k[cell] + cost_k[cell] * unease[cell] + after_k[cell])


@inlined
def _charge_track(
    track: MovingCapsule, sites: Records, lattice: Delays, radius: float, layer: _Seconds, unease_before: _Seconds
) -> None:
    """Add a track's contacts to a layer, and make its cells uneasy in the layer before."""
    dx, dy = track.vx * lattice.period / 3, track.vy * lattice.period / 3  # so that its layers leave no gaps
    ax, ay, bx, by = track.ax - dx, track.ay - dy, track.bx + dx, track.by + dy
    reach, x, y, spacing = track.radius + track.spread + radius, lattice.x, lattice.y, lattice.spacing
    i0, i1 = (min(ax, bx) - reach - x) / spacing, (max(ax, bx) + reach - x) / spacing
    j0, j1 = (min(ay, by) - reach - y) / spacing, (max(ay, by) + reach - y) / spacing
    # Most of a crowd's time is spent in this loop, so what does not change is taken out of it.
    ex, ey, spread, period = bx - ax, by - ay, track.spread, lattice.period
    per_square = 1 / max(ex * ex + ey * ey, 1e-18)
    for j in range(int(max(j0 + 0.5, 0.0)), int(min(j1 + 1.5, _SIDE))):
        for cell in range(j * _SIDE + int(max(i0 + 0.5, 0.0)), j * _SIDE + int(min(i1 + 1.5, _SIDE))):
            px, py = sites[cell].x - ax, sites[cell].y - ay
            share = min(max((px * ex + py * ey) * per_square, 0.0), 1.0)
            square = (px - share * ex) ** 2 + (py - share * ey) ** 2
            if square < reach * reach:
                unease_before[cell] = _UNEASE
                layer[cell] += period * contact_cost(reach - math.sqrt(square), spread)


@kernel
def _solve(field: Field, index: Index, moving: Sweep, lattice: Delays, radius: float, costs: _Seconds) -> None:
    """Go back from the last layer, where nothing is known to cost time. Nor is it beyond the rim."""
    sites, spacing = np.empty(_CELLS, _SITE), lattice.spacing
    for cell in range(_CELLS):
        _find_site(field, lattice.x + cell % _SIDE * spacing, lattice.y + cell // _SIDE * spacing, spacing, sites[cell])
    first, last = _open_span(sites)
    _move_costs(sites, _walls(index, sites, spacing, _WALL_SHARE * radius), first, last, spacing, lattice.period, costs)
    seconds, unease = lattice.seconds.reshape(LAYERS + 1, _CELLS), lattice.unease.reshape(LAYERS + 1, _CELLS)
    unease[LAYERS - 1 :] = 0.0
    intervals = (len(moving.times) - 1) // LAYERS
    for k in range(LAYERS - 1, -1, -1):
        layer = seconds[k]
        for cell in range(_CELLS):
            layer[cell] = _NEVER if _FIRST_INNER <= cell < _CELLS - _FIRST_INNER else 0.0
        for move in range(0, len(_MOVES), 3):
            _relax(layer, costs, unease[k], seconds[k + 1], first, last, move)
        for j in range(_SIDE):
            for i in range(-_RIM, _RIM):
                layer[j * _SIDE + i % _SIDE] = 0.0
        now, before = unease[k], unease[max(k - 1, 0)]
        for cell in range(_CELLS if k else 0):
            before[cell] = _FADING * now[cell]
        for row in range(moving.starts[k * intervals], moving.starts[k * intervals + 1]):
            _charge_track(moving.rows[row], sites, lattice, radius, layer, before)


def period_of(speed: float) -> float:
    """Return the seconds between two layers, in which the robot crosses two cells."""
    return min(max(_SHORTEST_PERIOD, _SHORTEST_STRIDE / speed), _LONGEST_PERIOD)


def delays(
    field: Field, index: Index, moving: Sweep, x: float, y: float, speed: float, radius: float, tables: Tables
) -> Delays:
    """Return the delays around (x, y) for a disc. `moving` has a whole number of intervals in each period."""
    period = period_of(speed)
    spacing = speed * period / 2
    x, y = (math.floor(centre / spacing - _SIDE / 2) * spacing for centre in (x, y))
    if not len(moving.rows):
        return Delays(tables.seconds[:0], tables.unease[:0], x, y, spacing, period)
    lattice = Delays(tables.seconds, tables.unease, x, y, spacing, period)
    _solve(field, index, moving, lattice, radius, tables.costs)
    return lattice


@inlined
def _least_around(seconds: _Seconds, k: int, j: int, i: int) -> float:
    return min(min(seconds[k, j, i], seconds[k, j, i + 1]), min(seconds[k, j + 1, i], seconds[k, j + 1, i + 1]))


@inlined
def delay_at(table: Delays, x: float, y: float, t: float) -> float:
    """Return the seconds that tracks will cost from a point, `t` seconds after the start."""
    u, v, w = (x - table.x) / table.spacing, (y - table.y) / table.spacing, t / table.period
    if not (0 <= u < _SIDE - 1 and 0 <= v < _SIDE - 1 and w < len(table.seconds) - 1):
        return 0.0
    i, j, k = int(u), int(v), int(w)
    early, late = _least_around(table.seconds, k, j, i), _least_around(table.seconds, k + 1, j, i)
    if abs(late - early) > _SHARP_CHANGE * table.period:
        early = late = early if w - k < 0.5 else late
    seconds = early + (w - k) * (late - early)
    return seconds if seconds < _NEVER / 2 else 0.0


@inlined
def unease_at(table: Delays, x: float, y: float, t: float) -> float:
    """Return the extra cost of a second's wait at a point, `t` seconds after the start."""
    u, v, w = (x - table.x) / table.spacing + 0.5, (y - table.y) / table.spacing + 0.5, t / table.period
    return table.unease[int(w), int(v), int(u)] if 0 <= u < _SIDE and 0 <= v < _SIDE and w < len(table.unease) else 0.0
