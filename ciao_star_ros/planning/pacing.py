"""The speeds that the guard will allow along a plan, so that the robot slows by itself instead of being braked."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from ..arrays import Fields, Floats, Records
from ..geometry import distance_to_segment, norm
from ..jit import kernel, leaf, plain
from ..robot.dynamics import OMEGA, YAW, Plan, X, Y
from ..robot.limits import Limit
from ..safety.guard.check import Reach, room_at
from ..safety.situation import Situation
from ..world.forecast import MOVING_CAPSULE, Forecast, cover
from .formulation.limits import CAP, NO_CAPS, Cap, spin_within

_SCAN_MEMORY = 0.5  # s over which the oldest that a scan gets is remembered
_SPARE = 0.015  # m, for the noise of the next scans
_CREEP_SHARE = 0.97  # of the creep, for the solver's tolerance
_LOOK = 0.5  # s of a plan for which today's shadows count: later ones are not yet known
_OPENING = 0.5  # m/s at which they are taken to draw back after that
_WALKING, _MOMENT = 0.2, 0.1  # m/s of a track, over so many s
_HALVINGS = 9
_STEP, _LEAST_LIMIT = 0.1, 0.3  # m/s to which the limit for the guide is rounded up, and its least
_HELD = 0.8  # share of its cap, from which a robot is taken to be held by it


class _Stop(NamedTuple):
    """limit, creep, arm: as in `Guard`. latency: s from a tick until the next one's brake acts.

    people: their speed, m/s. top: the cap from which on it binds nothing.
    """

    limit: Limit
    creep: float
    arm: float
    latency: float
    people: float
    top: float


@leaf
def _lead(limit: Limit) -> float:
    """Return the seconds for which an acceleration counts as speed: it must be undone before the braking builds up."""
    return (limit.decel + limit.accel / 2) / limit.jerk


@leaf
def _seconds_to_creep(speed: float, creep: float, limit: Limit) -> float:
    """A stop from a steady speed builds its braking up at full jerk, holds it, and lets it go at full jerk."""
    braking = min(limit.decel, math.sqrt(speed * limit.jerk))
    ramp, lost = braking / limit.jerk, max(speed - creep, 0.0)
    if lost < braking * ramp / 2:
        return math.sqrt(2 * lost / limit.jerk)
    if creep > braking * ramp / 2:
        return lost / braking + ramp / 2
    return speed / braking + ramp - math.sqrt(2 * creep / limit.jerk)


@leaf
def _room_ahead(rooms: Floats, along: Floats, k: int, way: float) -> float:
    """Return the room `way` metres after knot k. Beyond the guess's end it shrinks as if the robot drove at someone."""
    target = along[k] + way
    while k + 1 < len(along) and along[k + 1] < target:
        k += 1
    if k + 1 == len(along):
        return rooms[k] - (target - along[k])
    return rooms[k] + (rooms[k + 1] - rooms[k]) * (target - along[k]) / max(along[k + 1] - along[k], 1e-9)


@kernel
def walkers_at(forecast: Forecast, time: float, scratch: Records) -> Records:
    """Return the first rows of `scratch`, with the tracks that walk where they are predicted to be."""
    count = 0
    for part in range(len(forecast.parts)):
        track = scratch[count]
        count += cover(forecast, plain(part), time, time + _MOMENT, track) and norm(track.vx, track.vy) > _WALKING
    return scratch[:count]


@leaf
def room_to(walkers: Records, x: float, y: float) -> float:
    """Return the metres from a point to the nearest of some `MovingCapsule`s."""
    room = math.inf
    for i in range(len(walkers)):
        track = walkers[i]
        room = min(room, distance_to_segment(x, y, track.ax, track.ay, track.bx, track.by) - track.radius)
    return room


@leaf
def _fastest(stop: _Stop, rooms: Floats, along: Floats, k: int, opened: float, to_walker: float) -> float:
    """Return the greatest speed from which a stop at knot k reaches the creep before anyone has crossed the room."""
    low, high, limit = stop.creep, stop.top, stop.limit
    for halving in range(_HALVINGS + 1):
        speed = (low + high) / 2 if halving else high
        seconds = _seconds_to_creep(speed, stop.creep, limit)
        way = (speed + stop.creep) / 2 * seconds + (speed - stop.creep) * min(limit.decel / limit.jerk, seconds) / 4
        room = min(_room_ahead(rooms, along, k, way) + opened, to_walker - way) - _SPARE
        low, high = (speed, high) if room >= stop.people * (stop.latency + seconds) else (low, speed)
    return low


@leaf
def _set_cap(cap: Cap, speed: float, omega: float, stop: _Stop) -> None:
    """A turn costs its outermost point's speed, or more if it takes longer to stop than the speed does."""
    limit = stop.limit
    cap.speed = math.inf if speed == stop.top else speed - (1 - _CREEP_SHARE) * stop.creep
    cap.lead = min(_lead(limit), math.sqrt(2 * speed / limit.jerk))
    turning = stop.creep + stop.arm * limit.turn_accel * _seconds_to_creep(speed, stop.creep, limit)
    cap.on_turning = stop.arm * max(speed / turning, 1.0)
    cap.turn_rate = spin_within(cap, omega)


@kernel
def _caps(times: Floats, guess: Floats, world: Fields, figures: Fields, stale: float, caps: Records) -> None:
    """Write a cap for each knot, as if the scan were `stale` seconds older."""
    reach, forecast, size = Reach(*world[0]), Forecast(*world[1]), world[2]
    limit, creep, arm = Limit(*figures[0]), figures[1], figures[2]
    top = max(limit.speed + _lead(limit) * limit.accel + arm * limit.turn_rate, creep)
    stop, scratch = (
        _Stop(limit, creep, arm, figures[3], reach.speed, top),
        np.empty(len(forecast.parts), MOVING_CAPSULE),
    )
    rooms, along = np.empty(len(times)), np.zeros(len(times))
    for k in range(len(times)):
        x = guess[k]
        rooms[k] = max(room_at(reach, x[X], x[Y], x[YAW], times[0] + stale), -1.0)
        along[k] = along[k - 1] + norm(x[X] - guess[k - 1, X], x[Y] - guess[k - 1, Y]) if k else 0.0
    last, age = 0, times[0] + stale - reach.time
    for k in range(len(times)):
        last = k if times[k] - times[0] <= _LOOK else last
        to_walker = room_to(walkers_at(forecast, times[k] - age, scratch), guess[k, X], guess[k, Y]) - size
        speed = _fastest(stop, rooms, along, last, _OPENING * (times[k] - times[last]), to_walker)
        _set_cap(caps[k], speed, guess[k, OMEGA], stop)


class Pacer:
    """speed_limit: m/s for the guide at the next tick, which need only be about right. cap: m/s that is allowed now."""

    def __init__(self) -> None:
        self.speed_limit = self.cap = math.inf
        self._ages: deque[tuple[float, float]] = deque()

    def begin(self, situation: Situation) -> None:
        """Note how old the scan is at a tick."""
        if situation.guard is None:
            self.speed_limit = self.cap = math.inf
            return
        self._ages.append((situation.now, situation.now - situation.guard.reach.time))
        while situation.now - self._ages[0][0] > _SCAN_MEMORY:
            self._ages.popleft()

    def caps(self, situation: Situation, guess: Plan) -> Records:
        """Return a `Cap` for each knot of a plan near `guess`, or none. A scan is taken at its oldest."""
        guard, body = situation.guard, situation.body
        if guard is None:
            return NO_CAPS
        limit, caps = situation.stated_limits.values, np.zeros(len(guess.times), CAP)
        stale = max(age for _, age in self._ages) - self._ages[-1][1]
        world = tuple(guard.reach), tuple(situation.forecast), body.arm + body.radius
        figures = tuple(guard.limit), guard.creep, guard.arm, guard.latency + guard.period
        _caps(guess.times, guess.states, world, figures, stale, caps)
        caps[list(guard.closing._fields)], caps["closing"] = guard.closing, _CREEP_SHARE * guard.creep
        self.cap = caps["speed"].item(1)
        wanted = max(_STEP * math.ceil(min(self.cap, limit.speed) / _STEP + 1), _LEAST_LIMIT)
        if not wanted <= self.speed_limit <= wanted + 1.5 * _STEP:
            self.speed_limit = wanted if wanted < limit.speed else math.inf
        return caps

    def holds(self, situation: Situation) -> bool:
        """Tell whether the guard is what limits the speed."""
        return is_held(situation, self.cap)


def is_held(situation: Situation, cap: float) -> bool:
    """Tell whether a cap on the speed of the body, in m/s, is what keeps the robot from going faster."""
    return cap < situation.stated_limits.values.speed and situation.body_speed >= _HELD * cap
