"""The predicted motion of all tracks, and the paper's sets O_k: what they occupy in each interval of a plan."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Integers, Records
from ..geometry import Capsule, distance_to_segment
from ..jit import inlined, kernel, leaf, record_type

_SHORTEST = 1e-9  # s: an interval counts as at least this long


class Waypoint:
    """Where a track is at the time t."""

    t: float
    x: float
    y: float


class Part(Capsule):
    """A disc, or one edge of a polygon, as offsets from its track's position.

    first, last: its rows in `Forecast.waypoints`.
    seen: the time from which it widens, by `spread_rate` m/s up to `spread_limit` m.
    """

    first: int
    last: int
    seen: float
    spread_rate: float
    spread_limit: float


class MovingCapsule(Capsule):
    """A part at the start of an interval, in which it moves at (vx, vy) m/s.

    spread: m by which its predicted set is wider than its body. part: its row in `Forecast.parts`.
    """

    vx: float
    vy: float
    spread: float
    part: int


WAYPOINT, PART, MOVING_CAPSULE = record_type(Waypoint), record_type(Part), record_type(MovingCapsule)
_NO_ROWS = np.empty(0, MOVING_CAPSULE)

# The robot's delay in s, then x, y, reach and speed as in `sweep`. Kernels take plain tuples faster than named ones.
Vicinity = tuple[float, float, float, float, float]


class Forecast(NamedTuple):
    """All tracks, as rows of `Part` and of `Waypoint`. guessed: some track is only observed, so its set widens."""

    parts: Records
    waypoints: Records
    guessed: bool = False


class Sweep(NamedTuple):
    """The occupied sets. Interval k, from `times[k]` on, has the `MovingCapsule`s `rows[starts[k]:starts[k + 1]]`."""

    times: Floats
    starts: Integers
    rows: Records


@inlined
def _locate(waypoints: Records, first: int, last: int, t: float) -> tuple[int, float, float]:
    """Return the first waypoint after `t`, and the position at `t`, held at either end."""
    low, high = first, last + 1
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if waypoints[middle].t <= t else (low, middle)
    if low == first or low > last:
        end = waypoints[min(low, last)]
        return low, end.x, end.y
    a, b = waypoints[low - 1], waypoints[low]
    share = (t - a.t) / (b.t - a.t)
    return low, a.x + share * (b.x - a.x), a.y + share * (b.y - a.y)


@leaf
def cover(forecast: Forecast, number: int, start: float, end: float, out: MovingCapsule) -> bool:
    """Write a capsule that holds the part `number` at every instant from `start` to `end`. False if it is absent.

    The track departs most from its chord at a waypoint, and the radius grows by that much.
    """
    part, waypoints = forecast.parts[number], forecast.waypoints
    if waypoints[part.first].t > end or waypoints[part.last].t < start:
        return False
    after, x, y = _locate(waypoints, part.first, part.last, start)
    until, x_end, y_end = _locate(waypoints, after - 1 if after > part.first else part.first, part.last, end)
    vx, vy = (x_end - x) / max(end - start, _SHORTEST), (y_end - y) / max(end - start, _SHORTEST)
    bend_squared = 0.0
    for i in range(after, until):
        corner = waypoints[i]
        t = corner.t - start
        bend_squared = max(bend_squared, (corner.x - x - vx * t) ** 2 + (corner.y - y - vy * t) ** 2)
    out.ax, out.ay = x + part.ax, y + part.ay
    out.bx, out.by = x + part.bx, y + part.by
    out.radius = part.radius + math.sqrt(bend_squared)
    out.vx, out.vy = vx, vy
    out.spread = min(part.spread_rate * max(end - part.seen, 0.0), part.spread_limit)
    out.part = number
    return True


@leaf
def _least_distance(capsule: MovingCapsule, duration: float, x: float, y: float) -> float:
    """Return a lower bound on the distance from (x, y) to all that a capsule's predicted set sweeps."""
    size = capsule.radius + capsule.spread + abs(capsule.bx - capsule.ax) + abs(capsule.by - capsule.ay)
    end_x, end_y = capsule.ax + capsule.vx * duration, capsule.ay + capsule.vy * duration
    return distance_to_segment(x, y, capsule.ax, capsule.ay, end_x, end_y) - size


@kernel
def occupied(forecast: Forecast, sent: Floats, vicinity: Vicinity) -> tuple[Integers, Records]:
    """Return the `starts` and `rows` of a `Sweep` for the intervals of a plan, whose times are those of sending."""
    (delay, x, y, reach, speed), times, intervals = vicinity, np.empty(len(sent)), len(sent) - 1
    for k in range(len(sent)):
        times[k] = sent[k] + delay
    rows, starts = np.empty(len(forecast.parts) * intervals + 1, MOVING_CAPSULE), np.zeros(intervals + 1, np.int64)
    candidates, kept = np.empty(len(forecast.parts), np.int64), 0
    span = times[-1] - times[0]
    for number in range(len(forecast.parts)):  # Drop the tracks that never come near.
        present = cover(forecast, number, times[0], times[-1], rows[0])
        if present and not _least_distance(rows[0], span, x, y) > reach + speed * span:
            candidates[kept] = number
            kept += 1
    count = 0
    for k in range(intervals):
        start, end = times[k], times[k + 1]
        for i in range(kept):
            present = cover(forecast, candidates[i], start, end, rows[count])
            if present and not _least_distance(rows[count], end - start, x, y) > reach + speed * (end - times[0]):
                count += 1
        starts[k + 1] = count
    return starts, rows[:count]


def sweep(forecast: Forecast, times: Floats, x: float, y: float, reach: float, speed: float) -> Sweep:
    """Return the occupied sets between `times`, less what stays `reach` away from a robot leaving (x, y) at `speed`."""
    if not len(forecast.parts):
        return Sweep(times, np.zeros(len(times), np.int64), _NO_ROWS)
    return Sweep(times, *occupied(forecast, times, (0.0, float(x), float(y), float(reach), float(speed))))
