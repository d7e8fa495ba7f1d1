"""The quickest stop within the limits, found without a solver."""

import math

import numpy as np

from ..arrays import Floats
from ..jit import kernel, leaf
from ..parameters import Robot
from .dynamics import A1, A2, CONTROLS, J1, J2, OMEGA, TURN, V1, V2, Plan, advance
from .limits import Limit, turn_rate_at

_DIP = 2e-4  # m/s by which the steps may carry the speed past zero
_LONGEST_STEP = 0.02  # s, except while the braking is steady
_LONGEST_STEADY_STEP = 0.2  # s
_MOST_STEPS = 4000
_SHORTEST = 1e-9  # s
_SLOWEST_ARC = 0.05  # m/s: a slower robot has no arc to keep
_HORIZON_FACTOR, _STEERING_TIME = 1.2, 0.5  # on the stopping time, and s besides


@leaf
def next_acceleration(x: Floats, h: float, accel: float, jerk: float) -> tuple[float, float, float, float]:
    """Return the acceleration to end a step with, on the curve from which full jerk brings it and the speed to zero
    together. Then its size, and the speed w that is left to lose: each step changes w by h times its last acceleration.
    """
    w1, w2 = x[V1] + x[A1] * h / 2, x[V2] + x[A2] * h / 2
    w = max(math.sqrt(w1 * w1 + w2 * w2), 1e-15)
    steps_left = math.floor((math.sqrt(1 + 8 * w / (jerk * h * h)) - 1) / 2)
    size = min(accel, w / h / (steps_left + 1) + jerk * h * steps_left / 2)
    return -size * w1 / w, -size * w2 / w, size, w


@leaf
def set_jerk(x: Floats, a1: float, a2: float, h: float, jerk: float, u: Floats) -> float:
    """Write the jerk that takes the state x towards an acceleration in h seconds. Return the jerk that it needs."""
    j1, j2 = (a1 - x[A1]) / h, (a2 - x[A2]) / h
    size = max(math.sqrt(j1 * j1 + j2 * j2), 1e-15)
    u[J1], u[J2] = j1 * min(1.0, jerk / size), j2 * min(1.0, jerk / size)
    return size


@kernel
def _controls(holonomic: bool, start: Floats, limit: Limit, accel: float, curvature: float) -> tuple[Floats, Floats]:
    jerk, turn_accel = limit.jerk, limit.turn_accel
    h, x = min(math.sqrt(8 * _DIP / jerk), _LONGEST_STEP), start.copy()
    times, controls, count = np.zeros(_MOST_STEPS + 1), np.empty((_MOST_STEPS, CONTROLS)), 0
    while count < _MOST_STEPS and abs(x[V1]) + abs(x[V2]) + abs(x[A1]) + abs(x[A2]) + abs(x[OMEGA]) > 1e-9:
        u, length = controls[count], h
        a1, a2, braking, w = next_acceleration(x, h, accel, jerk)
        size = set_jerk(x, a1, a2, h, jerk, u)
        if size < 1e-6 and (braking == accel or w < 1e-9):  # Nothing changes for a while.
            u[J1] = u[J2] = 0.0
            if braking == accel:
                length = (w - accel * accel / (2 * jerk)) / accel - 2 * h
            else:
                length = abs(x[OMEGA]) / turn_accel
            length = min(max(length, h), _LONGEST_STEADY_STEP)
        speed = abs(x[V1] + length * (x[A1] + length * u[J1] / 2))
        rate = min(curvature * max(speed - jerk * h * h, 0.0), abs(x[OMEGA]))
        rate = min(rate, turn_rate_at(limit, speed))  # The speed may still be rising.
        u[TURN] = min(max((math.copysign(rate, x[OMEGA]) - x[OMEGA]) / length, -turn_accel), turn_accel)
        advance(holonomic, x, u, length, x)
        times[count + 1] = times[count] + length
        count += 1
    return times[: count + 1], controls[:count].copy()


def brake(holonomic: bool, limit: Limit, now: float, start: Floats, straighten: bool = False) -> Plan:
    """Return a stop from `start` within the limits. Wheels keep their arc, unless told to `straighten`."""
    accel = limit.decel
    curvature = abs(start[OMEGA]) / max(abs(start[V1]), 1e-3)
    if limit.turn_radius > 0 and curvature > 0:
        curvature = min(curvature, 1 / limit.turn_radius)
        accel = min(accel, limit.turn_accel / curvature)  # the yaw rate must fall with the speed
    elif abs(start[V1]) < _SLOWEST_ARC:
        straighten = True
    curvature = 0.0 if holonomic or straighten else curvature
    times, controls = _controls(holonomic, start, limit, accel, curvature)
    return Plan.roll_out(holonomic, start, now + times, controls)


def stop_after(plan: Plan, seconds: float, limit: Limit, straighten: bool) -> Plan:
    """Return the first seconds of a plan, and the `brake` from there."""
    then = plan.times.item(0) + seconds
    count = min(int(plan.times.searchsorted(then - _SHORTEST)), len(plan.controls))
    if count == len(plan.controls) and plan.times.item(-1) <= then:
        return plan
    stop = brake(plan.holonomic, limit, then, plan.state(then), straighten)
    times = np.concatenate([plan.times[:count], stop.times])
    states = np.concatenate([plan.states[:count], stop.states])
    return Plan(plan.holonomic, times, states, np.concatenate([plan.controls[:count], stop.controls]))


def least_horizon(robot: Robot) -> float:
    """Return the least length of a plan in seconds: enough to stop from top speed, and some more to steer by."""
    stopping = robot.stopping_time
    if robot.model == "ackermann":
        turn_rate = min(robot.max_speed / robot.min_turn_radius, robot.max_turn_rate)
        stopping = max(stopping, turn_rate / robot.max_turn_accel)
    ramp = min(robot.hardest_accel / robot.max_jerk, stopping)
    return _HORIZON_FACTOR * stopping + 2 * ramp + _STEERING_TIME
