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
from .tracks import MAX_EDGES, MAX_TRACKS, Track

_FOREVER = 600.0  # s for which a velocity is continued
_AHEAD = 1e10  # s
_JUMP, _SWERVE = 0.5, 2.0  # m and m/s: a sighting further off its course is of someone else
_BASELINE = 0.5  # s of sightings that give a velocity: less follows noise, more lags behind a turn
_SIGHTINGS = 16  # that are remembered for a track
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


@leaf
def _remember(earlier: Floats, fresh: Floats, kept: Floats) -> None:
    """Keep, thinned, the sightings from the last one that is a baseline old. Unused rows have the time NaN."""
    count, seen, t, x, y, vx, vy = 0, 0, 0.0, 0.0, 0.0, 0.0, 0.0
    for i in range(len(earlier) + len(fresh)):
        row = earlier[i] if i < len(earlier) else fresh[i - len(earlier)]
        if i < len(earlier) and not row[0] < fresh[0, 0]:
            continue
        dt = row[0] - t
        if seen > 1 and math.hypot(row[1] - x - vx * dt, row[2] - y - vy * dt) > _JUMP + _SWERVE * dt:
            count = seen = 0
        if seen:
            vx, vy = (row[1] - x) / dt, (row[2] - y) / dt
        seen, t, x, y = seen + 1, row[0], row[1], row[2]
        if row[0] <= fresh[-1, 0] - _BASELINE + 1e-6:
            count = 0
        if count == 0 or (count < len(kept) and row[0] - kept[count - 1, 0] >= _BASELINE / (len(kept) - 2)):
            kept[count, 0], kept[count, 1], kept[count, 2] = row[0], row[1], row[2]
            count += 1
    kept[count:, 0] = math.nan


@kernel
def _predict(tracks: Floats, given: Floats, before: Floats, rate: float, limit: float) -> tuple[Floats, Floats, Floats]:
    """Return a part for each track, all waypoints, and the sightings to remember.

    tracks: rows of radius, number of waypoints, observed, vx, vy (NaN if not given), and the row in `before` or -1.
    """
    parts, waypoints = np.zeros((len(tracks), LIMIT + 1)), np.empty((len(given) + 2 * len(tracks), 3))
    sightings, read, count = np.empty((len(tracks), _SIGHTINGS, 3)), 0, 0
    for i in range(len(tracks)):
        part, own, vx, vy = parts[i], given[read : read + int(tracks[i, 1])], tracks[i, 3], tracks[i, 4]
        read, t, x, y = read + len(own), own[-1, 0], own[-1, 1], own[-1, 2]
        part[4], part[FIRST], sightings[i, :, 0] = tracks[i, 0], count, math.nan
        if tracks[i, 2]:
            _remember(before[int(tracks[i, 5])] if tracks[i, 5] >= 0 else given[:0], own, sightings[i])
            then = sightings[i, 0]
            if math.isnan(vx) and t - then[0] >= 1e-2:
                vx, vy = (x - then[1]) / (t - then[0]), (y - then[2]) / (t - then[0])
            part[SEEN], part[RATE], part[LIMIT] = t, rate * _UNKNOWN_MOTION, limit
            if math.isnan(vx):
                vx = vy = 0.0
            else:
                share = min(max(math.hypot(vx, vy) / _WALKING, _STANDING_SHARE), 1.0)
                part[RATE], part[LIMIT] = rate * share, limit * share
            for early in (_AHEAD, 0.0):  # so that a sensor's clock that runs ahead hides nobody
                waypoints[count, 0], waypoints[count, 1], waypoints[count, 2] = t - early, x, y
                count += 1
        elif len(own) == 1 and math.isnan(vx):
            vx = vy = 0.0
        for j in range(0 if tracks[i, 2] else len(own)):
            waypoints[count, 0], waypoints[count, 1], waypoints[count, 2] = own[j, 0], own[j, 1], own[j, 2]
            count += 1
        if not math.isnan(vx):
            last = waypoints[count]
            last[0], last[1], last[2] = t + _FOREVER, x + vx * _FOREVER, y + vy * _FOREVER
            count += 1
        part[LAST] = count - 1
    return parts, waypoints[:count], sightings


class Predictor:
    """Turns tracks into a forecast, and remembers the recent sightings of those that are only observed."""

    def __init__(self) -> None:
        self._rows: dict[str, int] = {}
        self._sightings = np.empty((0, _SIGHTINGS, 3))

    def forecast(self, tracks: Sequence[Track], settings: Settings) -> Forecast:
        """Return the forecast for `tracks`. Sightings of tracks that are not among them are forgotten."""
        if len(tracks) > MAX_TRACKS:
            raise InputError(f"tracks: there are {len(tracks)}, the limit is {MAX_TRACKS}")
        if (edges := sum(len(track.outline) for track in tracks if track.outline is not None)) > MAX_EDGES:
            raise InputError(f"tracks: their outlines have {edges} corners, the limit is {MAX_EDGES}")
        table: list[float] = []
        for track in tracks:
            vx, vy = track.velocity or (math.nan, math.nan)
            table += track.radius, len(track.waypoints), track.observed, vx, vy, self._rows.pop(track.name, -1)
        given = np.concatenate([np.empty((0, 3)), *(track.waypoints for track in tracks)])
        summary, widening = np.array(table, np.float64).reshape(-1, 6), (settings.spread_rate, settings.spread_limit)
        parts, waypoints, self._sightings = _predict(summary, given, self._sightings, *widening)
        self._rows = {track.name: row for row, track in enumerate(tracks) if track.name}
        outlines = {row: track.outline for row, track in enumerate(tracks) if track.outline is not None}
        if outlines:
            sides = [_edges(parts[row], outline) for row, outline in outlines.items()]
            parts = np.concatenate([np.delete(parts, list(outlines), axis=0), *sides])
        return Forecast(parts, waypoints)


def _edges(part: Floats, outline: Floats) -> Floats:
    edges = np.repeat(part[None], len(outline), axis=0)
    edges[:, :2], edges[:, 2:4] = outline, outline[np.arange(-1, len(outline) - 1)]
    return edges if len(outline) > 2 else edges[:1]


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
