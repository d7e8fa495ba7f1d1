"""Chooses a car's gear in each interval. The steering limit is convex only once the gear is fixed."""

import math

import numpy as np

from ..arrays import Floats
from ..robot.dynamics import A1, OMEGA, V1, Plan
from ..safety.situation import Situation

# m/s, for the sum of the speeds at both ends of an interval: below these it has no gear of its own.
_WAY_MOVES, _GUESS_MOVES = 0.02, 1.5e-3
_TIE_BREAK = 0.01  # s of acceleration, which give a standing car its gear
_AT_REST = 1e-3  # m/s and m/s²
_STOPPING_ALLOWANCE = 1.05


def _next_gears_of_way(way: Plan, times: Floats) -> Floats:
    """Return the gear of the way's next motion after each time; 0 where it has none."""
    speeds = way.states[:-1, V1] + way.states[1:, V1]
    moving = np.flatnonzero(abs(speeds) > _WAY_MOVES)
    return np.r_[np.sign(speeds[moving]), 0.0][np.searchsorted(way.times[moving + 1], times)]


def _stopping_time(situation: Situation, gear: float) -> float:
    """Return the seconds until the car can stand, with its wheels straight."""
    limit = situation.limits.values
    v, a = abs(situation.start[V1]), gear * situation.start[A1]
    ramp = min((a + math.sqrt(a * a + 2 * limit.jerk * v)) / limit.jerk, (a + limit.accel) / limit.jerk)
    braking = ramp + (v + a * ramp - limit.jerk * ramp**2 / 2) / limit.accel
    return _STOPPING_ALLOWANCE * max(braking, abs(situation.start[OMEGA]) / limit.turn_accel)


def gears_for(situation: Situation, guess: Plan, way: Plan, drivable: bool) -> Floats:
    """Return 1 or -1 for each interval: the gear of the guess's next motion, or after its last, that of the way's."""
    gears = _next_gears_of_way(way, guess.times[1:])
    speeds = guess.states[1:, V1] + guess.states[:-1, V1] + guess.states[:-1, A1] * _TIE_BREAK
    moving = np.flatnonzero(abs(speeds) > _GUESS_MOVES)
    if len(moving):
        gears[: moving[-1] + 1] = np.sign(speeds[moving[np.searchsorted(moving, np.arange(moving[-1] + 1))]])
    v, a = situation.start[V1], situation.start[A1]
    if not drivable and abs(v) + abs(a) > _AT_REST:  # It cannot change gear before it has stopped.
        gear = math.copysign(1.0, v + _TIE_BREAK * a)
        gears[guess.times[:-1] <= situation.now + _stopping_time(situation, gear)] = gear
    for k in np.flatnonzero(gears == 0):
        gears[k] = gears[k - 1] if k else 1.0
    return gears
