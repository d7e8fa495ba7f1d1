"""Chooses each interval's gear. Steering, and braking apart from accelerating, are convex only once it is fixed."""

import math

import numpy as np

from ..arrays import Floats
from ..robot.dynamics import A1, A2, OMEGA, V1, V2, Plan
from ..safety.situation import Situation

# m/s, for the sum of the speeds at both ends of an interval: below these it has no gear of its own.
_WAY_MOVES, _GUESS_MOVES = 0.02, 1.5e-3
_TIE_BREAK = 0.01  # s of acceleration, which give a standing car its gear
_AT_REST = 1e-3  # m/s and m/s²
_STOPPING_ALLOWANCE = 1.05
_WIDEST_SWING = 0.9  # rad by which a holonomic robot may change course in an interval that has a gear
_NO_GEARS = np.empty((0, 2))


def _next_gears_of_way(way: Plan, times: Floats) -> Floats:
    """Return the gear of the way's next motion after each time; 0 where it has none."""
    speeds = way.states[:-1, V1] + way.states[1:, V1]
    moving = np.flatnonzero(abs(speeds) > _WAY_MOVES)
    return np.r_[np.sign(speeds[moving]), 0.0][np.searchsorted(way.times[moving + 1], times)]


def _stopping_time(situation: Situation, gear: float) -> float:
    """Return the seconds until the robot can stand, and a car has its wheels straight."""
    limit = situation.limits.values
    v, a = abs(situation.start[V1]), gear * situation.start[A1]
    ramp = min((a + math.sqrt(a * a + 2 * limit.jerk * v)) / limit.jerk, (a + limit.decel) / limit.jerk)
    braking = ramp + (v + a * ramp - limit.jerk * ramp**2 / 2) / limit.decel
    return _STOPPING_ALLOWANCE * max(
        braking, abs(situation.start[OMEGA]) / limit.turn_accel if limit.turn_radius else 0.0
    )


def _wheeled_gears(situation: Situation, guess: Plan, way: Plan, drivable: bool) -> Floats:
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


def _courses(situation: Situation, guess: Plan) -> Floats:
    """Return the guess's direction in each interval, or zeros where it stands or swings round."""
    limit, start = situation.limits.values, situation.start
    velocities = guess.states[:, V1] + 1j * guess.states[:, V2]
    sums = velocities[:-1] + velocities[1:]
    slow = np.minimum(abs(velocities[:-1]), abs(velocities[1:])) < _GUESS_MOVES
    steady = slow | (abs(np.angle(velocities[1:] * velocities[:-1].conj())) < _WIDEST_SWING)
    sums *= steady & (abs(sums) > _GUESS_MOVES)
    # An acceleration that needs a gear keeps it until the jerk has taken it back.
    excess = math.hypot(start[A1], start[A2]) - min(limit.accel, limit.decel)
    sums[(guess.times[:-1] - situation.now) * limit.jerk < excess] = velocities[0]
    courses = sums / np.maximum(abs(sums), 1e-12)
    return np.column_stack([courses.real, courses.imag])


def gears_for(situation: Situation, guess: Plan, way: Plan, drivable: bool) -> Floats:
    """Return (n, 2) unit vectors along the robot's axes 1 and 2; none if its limits need no gears."""
    limit = situation.limits.now(situation.now)
    if not limit.turn_radius and limit.accel == limit.decel:
        return _NO_GEARS
    if situation.holonomic:
        return _courses(situation, guess)
    return _wheeled_gears(situation, guess, way, drivable)[:, None] * np.array([1.0, 0.0])
