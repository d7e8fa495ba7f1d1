"""Where tracks will be: motion estimated from sightings, and the sets O_k that they occupy in each interval."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import Floats, InputError
from ..jit import kernel, leaf
from ..parameters import Settings
from .geometry import distance_to_segment
from .tracks import MAX_TRACKS, Track

_FOREVER = 600.0  # s for which a velocity is continued
_BASELINE = 0.5  # s of sightings that give a velocity: less follows noise, more lags behind a turn
_WALKING, _STANDING_SHARE = 0.15, 0.45  # below 0.15 m/s a set widens less: recorded people who stand mostly stay
_UNKNOWN_MOTION = 3.0  # a track seen once may be moving, so its set widens this many times faster

# Columns of `Forecast.parts`: a capsule about the waypoint, its waypoints' rows, and its widening after SEEN.
FIRST, LAST, SEEN, RATE, LIMIT = range(5, 10)
# Columns of `Sweep.rows`: a capsule at the interval's start, its velocity, its widening, and its row in `parts`.
VX, VY, SPREAD, PART = range(5, 9)


class Forecast(NamedTuple):
    """All tracks. A disc is one part; a polygon has a part for each edge. waypoints: rows of t, x, y."""

    parts: Floats
    waypoints: Floats


class Sweep(NamedTuple):
    """The occupied sets: in interval k, each of `rows[starts[k]:starts[k + 1]]` moves at a constant velocity."""

    times: Floats
    starts: NDArray[np.int64]
    rows: Floats


class Predictor:
    """Turns tracks into a forecast, and remembers the recent sightings of those that are only observed."""

    def __init__(self) -> None:
        self._sightings: dict[str, list[list[float]]] = {}

    def forecast(self, tracks: Sequence[Track], settings: Settings) -> Forecast:
        """Return the forecast for `tracks`. Sightings of tracks that are not among them are forgotten."""
        if len(tracks) > MAX_TRACKS:
            raise InputError(f"tracks: there are {len(tracks)}, the limit is {MAX_TRACKS}")
        before, self._sightings = self._sightings, {}
        parts: list[float] = []
        paths: list[Floats] = [np.empty((0, 3))]
        first = 0
        for track in tracks:
            path, widening = track.waypoints, (0.0, 0.0, 0.0)
            if track.observed:
                t, x, y = path[-1].tolist()
                velocity = self._velocity(track, before.pop(track.name, []))
                vx, vy = velocity or (0.0, 0.0)
                share = min(max(math.hypot(vx, vy) / _WALKING, _STANDING_SHARE), 1.0) if velocity else 1.0
                rate = settings.spread_rate * (share if velocity else _UNKNOWN_MOTION)
                # It starts a second early, so that a sensor's clock that runs ahead hides nobody.
                path = np.array([[t - 1, x - vx, y - vy], [t + _FOREVER, x + vx * _FOREVER, y + vy * _FOREVER]])
                widening = t, rate, settings.spread_limit * share
            elif track.velocity is not None:
                path = np.concatenate([path, path[-1:] + _FOREVER * np.array([1.0, *track.velocity])])
            tail = track.radius, first, first + len(path) - 1, *widening
            corners = [[0.0, 0.0]] if track.outline is None else track.outline.tolist()
            for i in range(len(corners) if len(corners) > 2 else 1):
                parts += (*corners[i - 1], *corners[i], *tail)
            paths.append(path)
            first += len(path)
        return Forecast(np.array(parts, np.float64).reshape(-1, 10), np.concatenate(paths))

    def _velocity(self, track: Track, earlier: list[list[float]]) -> tuple[float, float] | None:
        fresh = track.waypoints[-64:].tolist()
        seen = [row for row in earlier if row[0] < fresh[0][0]] + fresh
        t, x, y = seen[-1]
        while len(seen) > 2 and t - seen[1][0] >= _BASELINE - 1e-6:
            del seen[0]
        if track.name:
            self._sightings[track.name] = seen
        if track.velocity is not None or t - seen[0][0] < 1e-2:
            return track.velocity
        return (x - seen[0][1]) / (t - seen[0][0]), (y - seen[0][2]) / (t - seen[0][0])


@leaf
def _locate(waypoints: Floats, first: int, last: int, t: float) -> tuple[int, float, float]:
    """Return the first waypoint after `t`, and the position at `t`, held at either end."""
    low, high = first, last + 1
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if waypoints[middle, 0] <= t else (low, middle)
    if low == first or low > last:
        return low, waypoints[min(low, last), 1], waypoints[min(low, last), 2]
    a, b = waypoints[low - 1], waypoints[low]
    share = (t - a[0]) / (b[0] - a[0])
    return low, a[1] + share * (b[1] - a[1]), a[2] + share * (b[2] - a[2])


@leaf
def cover(forecast: Forecast, part: int, start: float, end: float, out: Floats) -> bool:
    """Write a row of `Sweep` that holds a part at every instant from `start` to `end`. False if it is absent.

    The track departs most from its chord at a waypoint, and the radius grows by that much.
    """
    p, waypoints = forecast.parts[part], forecast.waypoints
    first, last = int(p[FIRST]), int(p[LAST])
    if waypoints[first, 0] > end or waypoints[last, 0] < start:
        return False
    after, x, y = _locate(waypoints, first, last, start)
    until, x1, y1 = _locate(waypoints, after - 1 if after > first else first, last, end)
    vx, vy, bend = (x1 - x) / max(end - start, 1e-9), (y1 - y) / max(end - start, 1e-9), 0.0
    for i in range(after, until):
        t = waypoints[i, 0] - start
        bend = max(bend, (waypoints[i, 1] - x - vx * t) ** 2 + (waypoints[i, 2] - y - vy * t) ** 2)
    out[0], out[1], out[2], out[3], out[4] = x + p[0], y + p[1], x + p[2], y + p[3], p[4] + math.sqrt(bend)
    out[VX], out[VY], out[PART] = vx, vy, part
    out[SPREAD] = min(p[RATE] * max(end - p[SEEN], 0.0), p[LIMIT])
    return True


@kernel
def _sweep(
    forecast: Forecast, times: Floats, x: float, y: float, reach: float, speed: float
) -> tuple[NDArray[np.int64], Floats]:
    count, parts, candidates = len(times) - 1, 0, np.empty(len(forecast.parts), np.int64)
    rows, starts = np.empty((len(candidates) * count + 1, 9)), np.zeros(count + 1, np.int64)
    n = 0
    for k in range(-1, count):  # The first round covers the whole span, to drop the tracks that never come near.
        start, end = (times[0], times[-1]) if k < 0 else (times[k], times[k + 1])
        for i in range(len(candidates) if k < 0 else parts):
            r = rows[n]
            if not cover(forecast, i if k < 0 else candidates[i], start, end, r):
                continue
            size = r[4] + r[SPREAD] + abs(r[2] - r[0]) + abs(r[3] - r[1])
            away = distance_to_segment(x, y, r[0], r[1], r[0] + r[VX] * (end - start), r[1] + r[VY] * (end - start))
            if away - size > reach + speed * (end - times[0]):
                continue
            if k < 0:
                candidates[parts] = i
                parts += 1
            else:
                n += 1
        starts[k + 1] = n
    return starts, rows[:n]


def sweep(forecast: Forecast, times: Floats, x: float, y: float, reach: float, speed: float) -> Sweep:
    """Return the occupied sets between `times`, less what stays `reach` away from a robot leaving (x, y) at `speed`."""
    return Sweep(times, *_sweep(forecast, times, x, y, reach, speed))
