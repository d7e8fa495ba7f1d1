"""Moves the guide's way sideways, away from where someone may be, where that saves time under the guard.

The way is cut into stations, each with a row of places across it. Dynamic programming finds the quickest chain of them.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Fields, Floats, Indices, Records
from ..geometry import distance_to_segment, nearest_on_path, norm
from ..jit import kernel, leaf
from ..robot.dynamics import YAW, Plan, X, Y
from ..safety.guard.check import Reach, to_rim, walk_to
from ..safety.situation import Situation
from ..world.forecast import MOVING_CAPSULE, Forecast
from ..world.index import Index, nearby
from .guide.room import room_of, wall_distance
from .pacing import room_to, walkers_at

_TIME, _NX, _NY = range(2, 5)  # columns of a station, after x and y
_SPACING, _STATIONS = 0.3, 14  # m between stations, and the most of them
_STEP, _PLACES, _STEEPEST = 0.1, 13, 2  # m between places; so many to either side; and from one station to the next
_ASIDE = 0.25  # s for each metre driven a metre off the way
_SLOWEST = 0.12  # m/s that a place counts as at least, or nothing else would matter
_RIM_SHARE = 0.9  # of the distance to the window's rim, from which that is what is nearest
_SCAN_AGE = 0.15  # s
_CUSP = 0.5  # share of the metres driven, below which the chord over them shows a change of gear


class _Rules(NamedTuple):
    """size: m from the robot's origin to its side, and with its margins `clearance`. top: its speed, m/s.

    decel, latency: of the guard's stop. path: (n, 2) points, to stay within `most_detour` of.
    """

    size: float
    clearance: float
    top: float
    decel: float
    latency: float
    path: Floats
    most_detour: float


@kernel
def _stations(times: Floats, states: Floats, now: float) -> tuple[Floats, Floats]:
    """Return the metres along a way, from `now` on, of each knot; and x, y, time and unit normal of each station."""
    along = np.zeros(len(times))
    for k in range(1, len(times)):
        along[k] = along[k - 1] + norm(states[k, X] - states[k - 1, X], states[k, Y] - states[k - 1, Y])
    along -= np.interp(now, times, along)
    at = _SPACING * np.arange(min(int(along[-1] / _SPACING) + 1, _STATIONS))
    x, y, stations = np.interp(at, along, states[:, X]), np.interp(at, along, states[:, Y]), np.empty((len(at), 5))
    when = np.interp(at, along, times)
    for i in range(len(at)):
        before, after = max(i - 1, 0), min(i + 1, len(at) - 1)
        dx, dy = x[after] - x[before], y[after] - y[before]
        if norm(dx, dy) <= _CUSP * _SPACING * (after - before):
            return along, stations[:i]
        stations[i] = x[i], y[i], max(when[i], now), -dy / norm(dx, dy), dx / norm(dx, dy)
    return along, stations


@leaf
def _free_places(static: Index, station: Floats, side: float, rules: _Rules, found: Indices) -> int:
    """Return for how many places to one side of a station the robot has room, or at least no less than there."""
    x, y, dx, dy = station[X], station[Y], side * _STEP * station[_NX], side * _STEP * station[_NY]
    end_x, end_y, pad, free = x + _PLACES * dx, y + _PLACES * dy, rules.clearance, _PLACES
    for i in range(
        nearby(static, min(x, end_x) - pad, min(y, end_y) - pad, max(x, end_x) + pad, max(y, end_y) + pad, found)
    ):
        c = static.capsules[found[i]]
        least = min(pad + c.radius, distance_to_segment(x, y, c.ax, c.ay, c.bx, c.by))
        for place in range(1, free + 1):
            if distance_to_segment(x + place * dx, y + place * dy, c.ax, c.ay, c.bx, c.by) < least:
                free = place - 1
                break
    while free and len(rules.path) and nearest_on_path(rules.path, x + free * dx, y + free * dy)[0] > rules.most_detour:
        free -= 1
    return free


@leaf
def _speed_in(room: float, people: float, rules: _Rules) -> float:
    """Return about the greatest v with (people + v) latency + (people + v / 2) v / decel <= room."""
    b = people + rules.decel * rules.latency
    speed = math.sqrt(b * b + 2 * rules.decel * max(room - people * rules.latency, 0.0)) - b
    return min(max(speed, _SLOWEST), rules.top)


@leaf
def _speed_at(reach: Reach, walkers: Records, x: float, y: float, rules: _Rules) -> float:
    """The window's rim does not count, since it moves on with the robot."""
    walk = walk_to(reach, x, y)
    room = math.inf if walk >= _RIM_SHARE * to_rim(reach, x, y) else walk - reach.radius if walk > 0 else 0.0
    return _speed_in(min(room, room_to(walkers, x, y)) - rules.size, reach.speed, rules)


@kernel
def _slowness(stations: Floats, world: Fields, figures: Fields) -> Floats:
    """Return the seconds for a metre at each place; none if the way itself allows the top speed.

    It ends before the way enters a shadow, which will have moved by then.
    """
    reach, static, forecast, rules = Reach(*world[0]), Index(*world[1]), Forecast(*world[2]), _Rules(*figures)
    found, scratch = np.empty(len(static.capsules), np.int32), np.empty(len(forecast.parts), MOVING_CAPSULE)
    count, slowed = 0, False
    while count < len(stations) and walk_to(reach, stations[count, X], stations[count, Y]) > reach.radius:
        x, y, time = stations[count, X], stations[count, Y], stations[count, _TIME]
        slowed |= _speed_at(reach, walkers_at(forecast, time, scratch), x, y, rules) < rules.top
        count += 1
    slowness = np.full((count * slowed, 2 * _PLACES + 1), math.inf)
    for i in range(len(slowness)):
        station, walkers = stations[i], walkers_at(forecast, stations[i, _TIME], scratch)
        right = _free_places(static, station, -1.0, rules, found)
        for place in range(-right, _free_places(static, station, 1.0, rules, found) + 1):
            x, y = station[X] + place * _STEP * station[_NX], station[Y] + place * _STEP * station[_NY]
            slowness[i, _PLACES + place] = 1 / _speed_at(reach, walkers, x, y, rules) + _ASIDE * abs(place) * _STEP
    return slowness


@kernel
def _quickest(slowness: Floats, first: int, ends: bool) -> Floats:
    """Return the offsets, m, of the quickest chain of places from the place `first`; none if there is no chain."""
    rest, following = np.zeros(slowness.shape), np.zeros(slowness.shape, np.int64)
    for place in range(slowness.shape[1]):
        rest[-1, place] = math.inf if ends and place != _PLACES else slowness[-1, place] * _SPACING
    for i in range(len(slowness) - 2, -1, -1):
        for place in range(slowness.shape[1]):
            rest[i, place] = math.inf
            for then in range(max(place - _STEEPEST, 0), min(place + _STEEPEST + 1, slowness.shape[1])):
                seconds = rest[i + 1, then] + slowness[i + 1, then] * norm(_SPACING, _STEP * (then - place))
                if seconds < rest[i, place]:
                    rest[i, place], following[i, place] = seconds, then
    offsets, place = np.empty(len(slowness) * (rest[0, first] < math.inf)), first
    for i in range(len(offsets)):
        offsets[i], place = _STEP * (place - _PLACES), following[i, place]
    return offsets


@kernel
def _shifted(holonomic: bool, states: Floats, along: Floats, stations: Floats, offsets: Floats) -> Floats:
    """Return the states moved by the smoothed offsets, which fade out as steeply as they may after the last."""
    fading = math.ceil(abs(offsets[-1]) / (_STEP * _STEEPEST))
    padded = np.zeros(len(offsets) + fading + 2)
    for i in range(len(offsets) + fading):
        padded[i] = offsets[min(i, len(offsets) - 1)] * (1 - max(i + 1 - len(offsets), 0) / (fading + 1))
    smooth, moved = padded.copy(), states.copy()
    smooth[1:-1] = (padded[:-2] + 2 * padded[1:-1] + padded[2:]) / 4
    for k in range(len(states)):
        at = min(max(along[k] / _SPACING, 0.0), len(smooth) - 1.001)
        i = int(at)
        rise, station = smooth[i + 1] - smooth[i], stations[min(round(at), len(stations) - 1)]
        offset = (smooth[i] + (at - i) * rise) * min((along[-1] - along[k]) / _SPACING, 1.0)
        moved[k, X] += offset * station[_NX]
        moved[k, Y] += offset * station[_NY]
        moved[k, YAW] += 0.0 if holonomic or along[k] == along[-1] else math.atan(rise / _SPACING)
    return moved


def swung(situation: Situation, way: Plan, path: Floats) -> Plan:
    """Return the way with its knots moved sideways, within `planner.max_detour` of the (n, 2) `path`, if any."""
    guard, body, settings = situation.guard, situation.body, situation.settings
    if guard is None or len(way.times) < 2:
        return way
    along, stations = _stations(way.times, way.states, situation.now)
    size, latency = body.half_width, _SCAN_AGE + guard.latency + guard.period
    clearance = size + room_of(situation).margin + wall_distance(situation)
    bounded = path if settings.max_detour < _PLACES * _STEP * 2 else path[:0]
    top, decel = situation.stated_limits.values.speed, guard.limit.decel
    world = tuple(guard.reach), tuple(situation.scene.hopeful_index), tuple(situation.forecast)
    slowness = _slowness(
        stations, world, tuple(_Rules(size, clearance, top, decel, latency, bounded, settings.max_detour))
    )
    if len(slowness) < 3:
        return way
    x, y, _, nx, ny = stations[0].tolist()
    aside = min(max(round(((situation.x - x) * nx + (situation.y - y) * ny) / _STEP), -_PLACES), _PLACES)
    offsets = _quickest(slowness, _PLACES + aside, bool(along[-1] < _SPACING * len(slowness)))
    if not offsets[2:].any():
        return way
    return Plan(way.holonomic, way.times, _shifted(way.holonomic, way.states, along, stations, offsets), way.controls)
