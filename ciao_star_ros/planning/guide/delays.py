"""How much time the tracks will cost from each place and moment, by dynamic programming on a coarse lattice.

It treats the robot as a point that may go any way at top speed, and looks well past the plan's horizon. This is what
tells the search that stepping into an alcove now beats driving on.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...errors import Floats
from ...jit import kernel, leaf
from ...world.geometry import distance_to_segment, offset_to_segment, separation
from ...world.prediction import SPREAD, VX, VY, Sweep
from ...world.scene import Index, nearby
from .field import DONE, PX, PY, STATUS, VALUE, Field

LAYERS = 40
_SIDE = 64  # cells
_MOVES = np.array([(j, i) for j in range(-2, 3) for i in range(-2, 3) if abs(i * j) < 4])
_NEVER = 1e6
_UNEASE, _FADING = 0.8, 0.95  # just before a track comes; and for each layer earlier


class Delays(NamedTuple):
    """seconds[k, j, i] holds at (x, y) + spacing * (i, j), `period * k` after the start. Empty without tracks.

    unease: likewise, the extra cost of a second's wait, since a track is heading for the place.
    """

    seconds: NDArray[np.float32]
    unease: NDArray[np.float32]
    x: float
    y: float
    spacing: float
    period: float


@leaf
def contact_cost(depth: float, spread: float) -> float:
    """Return the seconds to charge for a second spent `depth` inside a set that has widened by `spread`.

    A certain contact outweighs any wait. One that is only guessed must not, or the robot would freeze in a crowd.
    """
    certain = min(max(depth - 0.03, 0.0) / 0.1, 1.0) * max(1 - spread / 0.2, 0.0)
    return 10.0 * min(depth / (spread + 0.08), 2.0) + 100.0 * certain


@leaf
def _sample(field: Field, x: float, y: float, spacing: float, out: Floats) -> None:
    """Write the cost to go at the settled node nearest to a cell's centre, and that node's free point."""
    u, v, ring = (x - field.x) / field.spacing, (y - field.y) / field.spacing, spacing / field.spacing / 2
    out[0], out[1], out[2], nearest = math.inf, x, y, math.inf
    for wide in range(2):
        half = max(ring, 0.5) if wide else 0.5
        for j in range(max(math.ceil(v - half), 0), min(math.floor(v + half) + 1, len(field.nodes))):
            for i in range(max(math.ceil(u - half), 0), min(math.floor(u + half) + 1, field.nodes.shape[1])):
                node, away = field.nodes[j, i], (i - u) ** 2 + (j - v) ** 2
                if node[STATUS] == DONE and away < nearest:
                    nearest, out[0] = away, node[VALUE]
                    out[1], out[2] = field.x + i * field.spacing + node[PX], field.y + j * field.spacing + node[PY]
        if nearest < math.inf:
            return


@kernel
def _walls(index: Index, sites: Floats, spacing: float, room: float) -> NDArray[np.int32]:
    """Return, for each cell, a bit for each move that comes within `room` of an obstacle."""
    walls, found, link = np.zeros(len(sites), np.int32), np.empty(len(index.capsules), np.int32), np.empty((2, 2))
    for c in range(2 * _SIDE + 2, len(sites) - 2 * _SIDE - 2):
        x, y, far = sites[c, 1], sites[c, 2], 3 * spacing
        for n in range(nearby(index, x - far, y - far, x + far, y + far, found) if sites[c, 0] < math.inf else 0):
            o = index.capsules[found[n]]
            dx, dy = offset_to_segment(x, y, o[0], o[1], o[2], o[3])
            away, size = math.sqrt(dx * dx + dy * dy), o[4] + room
            for m in range(len(_MOVES) if away - size < far else 0):
                end = sites[c + _MOVES[m, 0] * _SIDE + _MOVES[m, 1]]
                if (
                    walls[c] >> m & 1
                    or (end[1] - x) * dx + (end[2] - y) * dy < away * (away - size)
                    or end[0] == math.inf
                ):
                    continue
                link[0, 0], link[0, 1], link[1, 0], link[1, 1] = x, y, end[1], end[2]
                walls[c] |= (separation(link, len(link), o[0], o[1], o[2], o[3])[0] <= size) << m
    return walls


@leaf
def _relax(
    best: NDArray[np.float32], cost: NDArray[np.float32], worry: NDArray[np.float32], after: NDArray[np.float32]
) -> None:
    for c in range(len(best)):
        through = cost[c] + cost[c] * worry[c] + after[c]
        best[c] = through if through < best[c] else best[c]


@kernel
def _solve(
    field: Field, index: Index, moving: Sweep, x: float, y: float, spacing: float, period: float, radius: float
) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    cells, speed = _SIDE * _SIDE, 2 * spacing / period
    sites, costs = np.empty((cells, 3)), np.full((len(_MOVES), cells), _NEVER, np.float32)
    for c in range(cells):
        _sample(field, x + c % _SIDE * spacing, y + c // _SIDE * spacing, spacing, sites[c])
    walls = _walls(index, sites, spacing, 0.75 * radius)
    for m in range(len(_MOVES)):
        dj, di = _MOVES[m, 0], _MOVES[m, 1]
        length, step = spacing * math.hypot(dj, di), dj * _SIDE + di
        halfway = int(dj / 2) * _SIDE + int(di / 2)
        for j in range(2, _SIDE - 2):
            for c in range(j * _SIDE + 2, (j + 1) * _SIDE - 2):
                rise = sites[c + step, 0] - sites[c, 0]
                if halfway and rise > 0.5 * length:
                    continue  # To go back the robot must stop and turn, or reverse: at half speed at best.
                if abs(rise) < math.inf and sites[c + halfway, 0] < math.inf and not walls[c] >> m & 1:
                    # The time that this move loses, and a little more for losing ground, since waiting is calmer.
                    lost = period + (rise + 0.6 * max(rise, 0.0) + 0.02 * length) / speed
                    costs[m, c] = (
                        0.0 if sites[c, 0] < spacing and step == 0 else max(lost - 0.15 * period * (rise < 0), 0.0)
                    )
    seconds, first, last = np.zeros((LAYERS + 1, cells), np.float32), 2 * _SIDE + 2, cells - 2 * _SIDE - 2
    unease = np.zeros((LAYERS + 1, cells), np.float32)
    share = (len(moving.times) - 1) // LAYERS
    for k in range(LAYERS - 1, -1, -1):
        layer = seconds[k]
        layer[first:last] = _NEVER
        for c in range(cells):
            unease[k, c] = max(unease[k, c], _FADING * unease[k + 1, c])
        for m in range(len(_MOVES)):
            step = _MOVES[m, 0] * _SIDE + _MOVES[m, 1]
            _relax(
                layer[first:last],
                costs[m, first:last],
                unease[k, first:last],
                seconds[k + 1, first + step : last + step],
            )
        for j in range(_SIDE):  # Beyond the rim nothing is known to cost time.
            for i in range(4):
                layer[j * _SIDE + (i - 2) % _SIDE] = 0.0
        for r in moving.rows[moving.starts[k * share] : moving.starts[k * share + 1]]:
            dx, dy, reach = r[VX] * period / 3, r[VY] * period / 3, r[4] + r[SPREAD] + radius
            ax, ay, bx, by = r[0] - dx, r[1] - dy, r[2] + dx, r[3] + dy
            i0, i1 = (min(ax, bx) - reach - x) / spacing, (max(ax, bx) + reach - x) / spacing
            j0, j1 = (min(ay, by) - reach - y) / spacing, (max(ay, by) + reach - y) / spacing
            for j in range(int(max(j0 + 0.5, 0.0)), int(min(j1 + 1.5, _SIDE))):
                for c in range(j * _SIDE + int(max(i0 + 0.5, 0.0)), j * _SIDE + int(min(i1 + 1.5, _SIDE))):
                    depth = reach - distance_to_segment(sites[c, 1], sites[c, 2], ax, ay, bx, by)
                    if depth > 0:
                        unease[max(k - 1, 0), c] = _UNEASE
                        layer[c] += period * contact_cost(depth, r[SPREAD])
    return seconds.reshape(LAYERS + 1, _SIDE, _SIDE), unease.reshape(LAYERS + 1, _SIDE, _SIDE)


def period_of(speed: float) -> float:
    """Return the seconds between two layers, in which the robot crosses two cells."""
    return min(max(0.4, 0.25 / speed), 1.2)


def delays(field: Field, index: Index, moving: Sweep, x: float, y: float, speed: float, radius: float) -> Delays:
    """Return the delays around (x, y) for a disc. `moving` has a whole number of intervals in each period."""
    period = period_of(speed)
    spacing = speed * period / 2
    x, y = (math.floor(centre / spacing - _SIDE / 2) * spacing for centre in (x, y))
    if not len(moving.rows):
        nothing = np.empty((0, 0, 0), np.float32)
        return Delays(nothing, nothing, x, y, spacing, period)
    return Delays(*_solve(field, index, moving, x, y, spacing, period, radius), x, y, spacing, period)


@leaf
def delay_at(table: Delays, x: float, y: float, t: float) -> float:
    """Return the seconds that tracks will cost from a point, `t` seconds after the start."""
    u, v, w = (x - table.x) / table.spacing, (y - table.y) / table.spacing, t / table.period
    if not (0 <= u < _SIDE - 1 and 0 <= v < _SIDE - 1 and w < len(table.seconds) - 1):
        return 0.0
    i, j, k, s = int(u), int(v), int(w), table.seconds
    early = min(min(s[k, j, i], s[k, j, i + 1]), min(s[k, j + 1, i], s[k, j + 1, i + 1]))
    late = min(min(s[k + 1, j, i], s[k + 1, j, i + 1]), min(s[k + 1, j + 1, i], s[k + 1, j + 1, i + 1]))
    if abs(late - early) > 1.5 * table.period:
        early = late = early if w - k < 0.5 else late
    seconds = early + (w - k) * (late - early)
    return seconds if seconds < _NEVER / 2 else 0.0


@leaf
def unease_at(table: Delays, x: float, y: float, t: float) -> float:
    """Return the extra cost of a second's wait at a point, `t` seconds after the start."""
    u, v, w = (x - table.x) / table.spacing + 0.5, (y - table.y) / table.spacing + 0.5, t / table.period
    return table.unease[int(w), int(v), int(u)] if 0 <= u < _SIDE and 0 <= v < _SIDE and w < len(table.unease) else 0.0
