"""From tracks to a forecast. The motion of a track that is only observed is estimated from its sightings."""

import math
import struct
from collections.abc import Sequence

import numpy as np

from ..arrays import Floats, Records
from ..errors import InputError
from ..jit import kernel, leaf, plain, record_type
from ..parameters import Settings
from .forecast import PART, WAYPOINT, Forecast, Part, Waypoint
from .tracks import MAX_EDGES, MAX_TRACKS, Track

_FOREVER = 1e12  # s for which a velocity is continued: beyond any time that a clock may show
_JUMP, _SWERVE = 0.5, 2.0  # m and m/s: a sighting further off its course is of someone else
_BASELINE = 0.5  # s of sightings that give a velocity: less follows noise, more lags behind a turn
_SHORTEST_BASELINE = 0.01  # s
_SIGHTINGS = 16  # that are remembered for a track
_WALKING, _STANDING_SHARE = 0.15, 0.45  # below 0.15 m/s a set widens less: recorded people who stand mostly stay
_UNKNOWN_MOTION = 3.0  # a track seen once may be moving, so its set widens this many times faster
_DOUBTFUL_FOR = 0.4  # s for which an error of the velocity adds up, before later sightings mend it


class _Summary:
    """A track with `count` waypoints. vx, vy: NaN if not given. memory: its row of earlier sightings, or -1."""

    radius: float
    count: int
    observed: int
    vx: float
    vy: float
    memory: int
    velocity_error: float


_SUMMARY = record_type(_Summary)
_pack_summary = struct.Struct("".join(_SUMMARY[field].char for field in _SUMMARY.names or ())).pack
_NO_VELOCITY = math.nan, math.nan
_NOBODY = Forecast(np.empty(0, PART), np.empty(0, WAYPOINT))


@leaf
def _set(waypoint: Waypoint, t: float, x: float, y: float) -> None:
    waypoint.t, waypoint.x, waypoint.y = t, x, y


@leaf
def _remember(earlier: Records, fresh: Records, kept: Records) -> None:
    """Keep, thinned, the sightings from the last one that is a baseline old. Unused rows have the time NaN."""
    count = in_a_row = 0
    t = x = y = vx = vy = 0.0
    for i in range(len(earlier) + len(fresh)):
        sighting = earlier[i] if i < len(earlier) else fresh[i - len(earlier)]
        if i < len(earlier) and not sighting.t < fresh[0].t:
            continue
        dt = sighting.t - t
        if in_a_row > 1 and math.hypot(sighting.x - x - vx * dt, sighting.y - y - vy * dt) > _JUMP + _SWERVE * dt:
            count = in_a_row = 0
        if in_a_row:
            vx, vy = (sighting.x - x) / dt, (sighting.y - y) / dt
        in_a_row, t, x, y = in_a_row + 1, sighting.t, sighting.x, sighting.y
        if t <= fresh[-1].t - _BASELINE + 1e-6:
            count = 0
        if count == 0 or (count < len(kept) and t - kept[count - 1].t >= _BASELINE / (len(kept) - 2)):
            _set(kept[count], t, x, y)
            count += 1
    for i in range(count, len(kept)):
        kept[i].t = math.nan


@leaf
def _observe(
    track: _Summary, oldest: Waypoint, newest: Waypoint, rate: float, limit: float, part: Part
) -> tuple[float, float]:
    """Set how an observed track's part widens, and return its velocity."""
    vx, vy, baseline = track.vx, track.vy, newest.t - oldest.t
    if math.isnan(vx) and baseline >= _SHORTEST_BASELINE:
        vx, vy = (newest.x - oldest.x) / baseline, (newest.y - oldest.y) / baseline
    part.seen = newest.t
    if math.isnan(vx):
        part.spread_rate, part.spread_limit = rate * _UNKNOWN_MOTION, limit
        return 0.0, 0.0
    share = min(max(math.hypot(vx, vy) / _WALKING, _STANDING_SHARE), 1.0)
    part.spread_rate = math.hypot(rate * share, track.velocity_error)
    part.spread_limit = math.hypot(limit * share, track.velocity_error * _DOUBTFUL_FOR)
    return vx, vy


@kernel
def _predict(
    tracks: Records, given: Records, before: Records, rate: float, limit: float, out: tuple[Records, Records, Records]
) -> tuple[int, bool]:
    """Write a part for each track, all waypoints, and the sightings to remember.

    Return the number of waypoints, and whether any part widens.
    """
    parts, waypoints, sightings = out
    read = count = plain(0)
    guessed = False
    for i in range(len(tracks)):
        track, part = tracks[i], parts[i]
        own = given[read : read + track.count]
        read += track.count
        newest, vx, vy = own[-1], track.vx, track.vy
        part.radius, part.first = track.radius, count
        if track.observed:
            _remember(before[track.memory] if track.memory >= 0 else given[:0], own, sightings[i])
            vx, vy = _observe(track, sightings[i, 0], newest, rate, limit, part)
        else:
            for j in range(_SIGHTINGS):
                sightings[i, j].t = math.nan
        stands = not track.observed and len(own) == 1 and math.isnan(vx)
        if stands:
            vx = vy = 0.0
        if track.observed or stands:  # It is there beforehand too, so that a clock that runs ahead hides nobody.
            _set(waypoints[count], newest.t - _FOREVER, newest.x, newest.y)
            _set(waypoints[count + 1], newest.t, newest.x, newest.y)
            count += 2
        else:
            for j in range(len(own)):
                _set(waypoints[count + j], own[j].t, own[j].x, own[j].y)
            count += len(own)
        if not math.isnan(vx):
            _set(waypoints[count], newest.t + _FOREVER, newest.x + vx * _FOREVER, newest.y + vy * _FOREVER)
            count += 1
        part.last = count - 1
        guessed |= part.spread_rate != 0
    return count, guessed


class Predictor:
    """Turns tracks into a forecast, and remembers the recent sightings of those that are only observed."""

    def __init__(self) -> None:
        self._rows: dict[str, int] = {}
        self._sightings = np.empty((0, _SIGHTINGS), WAYPOINT)

    def forecast(
        self, tracks: Sequence[Track], settings: Settings, berth: tuple[float, float, float] | None = None
    ) -> Forecast:
        """Return the forecast for `tracks`. Sightings of tracks that are not among them are forgotten.

        berth: x, y and radius of the disc that the robot needs at its goal, for which tracks give up their slack.
        """
        if not tracks:
            self._rows = {}
            return _NOBODY
        if len(tracks) > MAX_TRACKS:
            raise InputError(f"tracks: there are {len(tracks)}, the limit is {MAX_TRACKS}")
        outlines = {row: track.outline for row, track in enumerate(tracks) if track.outline is not None}
        if outlines and (edges := sum(map(len, outlines.values()))) > MAX_EDGES:
            raise InputError(f"tracks: their outlines have {edges} corners, the limit is {MAX_EDGES}")
        summaries, given, rows = bytearray(), bytearray(), {}  # NumPy takes several times as long to join them
        for row, track in enumerate(tracks):
            vx, vy = track.velocity or _NO_VELOCITY
            own, radius, memory = track.waypoints, track.radius, self._rows.pop(track.name, -1)
            if track.slack and berth:
                room = math.dist(own[-1].tolist()[1:], berth[:2]) - berth[2]
                radius = max(min(radius, room), radius - track.slack)
            summaries += _pack_summary(radius, len(own), bool(track.observed), vx, vy, memory, track.velocity_error)
            given += own.tobytes()
            rows[track.name] = row
        rows.pop("", None)
        summary, points = np.frombuffer(summaries, _SUMMARY), np.frombuffer(given, WAYPOINT)
        # A kernel's own tables would have copies of their types, which are slow to recognise.
        parts, waypoints = np.zeros(len(tracks), PART), np.empty(len(points) + 2 * len(tracks), WAYPOINT)
        sightings, rate, limit = (
            np.empty((len(tracks), _SIGHTINGS), WAYPOINT),
            settings.spread_rate,
            settings.spread_limit,
        )
        count, guessed = _predict(summary, points, self._sightings, rate, limit, (parts, waypoints, sightings))
        self._rows, self._sightings = rows, sightings
        if outlines:
            sides = [_edges(parts[row : row + 1], outline) for row, outline in outlines.items()]
            parts = np.concatenate([np.delete(parts, list(outlines)), *sides])
        return Forecast(parts, waypoints[:count], guessed)


def _edges(part: Records, outline: Floats) -> Records:
    edges = np.repeat(part, len(outline))
    edges["ax"], edges["ay"] = outline.T
    edges["bx"], edges["by"] = np.roll(outline, 1, axis=0).T
    return edges if len(outline) > 2 else edges[:1]
