"""The speeds that the guard will allow along a plan, so that the robot slows by itself instead of being braked."""

import math
from collections import deque

import numpy as np

from ..arrays import Fields, Floats, Records
from ..geometry import distance_to_segment, norm
from ..jit import kernel, leaf, plain
from ..robot.dynamics import OMEGA, YAW, Plan, X, Y
from ..robot.limits import Limit
from ..safety.guard.check import Reach, room_at
from ..safety.situation import Situation
from ..world.forecast import MOVING_CAPSULE, Forecast, cover
from .formulation.limits import CAP

_SCAN_MEMORY = 0.5  # s over which the oldest that a scan gets is remembered
_SPARE = 0.02  # m, for the noise of the next scans
_CREEP_SHARE = 0.97  # of the creep, for the solver's tolerance
_LOOK = 0.5  # s of a plan for which today's shadows count: later ones are not yet known
_OPENING = 0.5  # m/s at which they are taken to draw back after that
_WALKING = 0.2  # m/s of a track
_HALVINGS = 9
_STEP, _LEAST_LIMIT = 0.1, 0.3  # m/s to which the limit for the guide is rounded up, and its least
_HELD = 0.8  # share of its cap, from which a robot is taken to be held by it
_SPIN_STEP, _SPIN_SHARE = 0.3, 0.8  # of its cap: by which a holonomic robot may turn faster than its guess, and at most

NO_CAPS = np.empty(0, CAP)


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


@leaf
def walker_room(forecast: Forecast, x: float, y: float, time: float, scratch: Records) -> float:
    """Return the metres from a point to the nearest track that walks, where it is predicted to be."""
    room, track = math.inf, scratch[0]
    for part in range(len(forecast.parts)):
        if cover(forecast, plain(part), time, time + 0.1, track) and norm(track.vx, track.vy) > _WALKING:
            room = min(room, distance_to_segment(x, y, track.ax, track.ay, track.bx, track.by) - track.radius)
    return room


@kernel
def _caps(times: Floats, guess: Floats, world: Fields, limit: Limit, top: float, caps: Records) -> None:
    """Write for each knot the greatest speed from which a stop reaches the creep within the room that is left there."""
    fields, tracks, stale, latency, period, creep, arm, size, delay = world
    reach, forecast, scratch = Reach(*fields), Forecast(*tracks), np.empty(1, MOVING_CAPSULE)
    rooms, along = np.empty(len(times)), np.zeros(len(times))
    for k in range(len(times)):
        x = guess[k]
        rooms[k] = max(room_at(reach, x[X], x[Y], x[YAW], times[0] + stale), -1.0) - _SPARE
        along[k] = along[k - 1] + norm(x[X] - guess[k - 1, X], x[Y] - guess[k - 1, Y]) if k else 0.0
    last, age = 0, times[0] + stale - reach.time
    for k in range(len(times)):
        last = k if times[k] - times[0] <= _LOOK else last
        opened = _OPENING * (times[k] - times[last])
        walker = (
            walker_room(forecast, guess[k, X], guess[k, Y], times[k] + delay - latency - age, scratch) - size - _SPARE
        )
        low, high, seconds = creep, top, 0.0
        for _ in range(_HALVINGS + 1):
            speed = high if low == creep and high == top and not seconds else (low + high) / 2
            seconds = _seconds_to_creep(speed, creep, limit) + period
            way = (speed + creep) / 2 * seconds + (speed - creep) * min(limit.decel / limit.jerk, seconds) / 4
            room = min(_room_ahead(rooms, along, last, way) + opened, walker - way)
            low, high = (speed, high) if room >= reach.speed * (seconds + latency) else (low, speed)
        cap = caps[k]
        cap.speed = math.inf if low == top else low - (1 - _CREEP_SHARE) * creep
        turning = creep + arm * limit.turn_accel * _seconds_to_creep(low, creep, limit)
        cap.on_turning = arm * max(low / turning, 1.0)
        cap.lead = (limit.decel + limit.accel / 2) / limit.jerk
        cap.lead = min(cap.lead, math.sqrt(2 * low / limit.jerk))
        most = cap.speed / max(cap.on_turning, 1e-9)
        cap.turn_rate = min(abs(guess[k, OMEGA]) + _SPIN_STEP * most, _SPIN_SHARE * most) if arm else 0.0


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
        stale, top = (
            max(age for _, age in self._ages) - self._ages[-1][1],
            1.5 * limit.speed + body.arm * limit.turn_rate,
        )
        world = (
            tuple(guard.reach),
            tuple(situation.forecast),
            stale,
            *guard[2:],
            body.arm + body.radius,
            situation.delay,
        )
        _caps(guess.times, guess.states, world, guard.limit, max(top, guard.creep), caps)
        self.cap = caps["speed"].item(1)
        wanted = max(_STEP * math.ceil(min(self.cap, top) / _STEP + 1), _LEAST_LIMIT)
        if not wanted <= self.speed_limit <= wanted + 1.5 * _STEP:
            self.speed_limit = wanted if wanted < limit.speed else math.inf
        return caps

    def holds(self, situation: Situation) -> bool:
        """Tell whether the guard is what limits the speed."""
        speed = situation.speed + situation.body.arm * abs(situation.start.item(OMEGA))
        return self.cap < situation.stated_limits.values.speed and speed >= _HELD * self.cap
