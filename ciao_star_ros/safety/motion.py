"""Checks a motion by itself: it keeps the robot's limits at every instant, and ends at rest.

These are the path constraints (x(t), u(t)) in H of the paper's eq. (1f), and the final rest of its eq. (14).
Within an interval of h seconds the jerk j and the yaw acceleration are constant. x is the interval's first state and
u its control, in the order of `robot.dynamics`.
"""

import math

import numpy as np

from ..arrays import Floats, Records
from ..geometry import norm
from ..jit import kernel, leaf, plain
from ..robot.dynamics import A1, A2, J1, J2, OMEGA, TURN, V1, V2, Plan, advance
from ..robot.limits import UNLIMITED, Limit

LIMIT_SHARE = 2e-3  # by which a limit may be exceeded
LIMIT_OFFSET = 8e-4  # in the limit's own unit, besides
REST = 1e-3  # m/s and rad/s below which the robot is at rest
REST_ACCEL = 0.1  # m/s², likewise
_SPEED_PIECE = 0.025  # s: the longest piece whose speed is bounded by three points

# Kernels return a fault as its place in this list.
_FAULTS = (
    "",
    "is not finite",
    "breaks max_jerk",
    "breaks max_accel",
    "breaks max_turn_accel",
    "breaks max_turn_rate",
    "breaks min_turn_radius",
    "breaks max_speed",
    "breaks max_reverse_speed",
    "breaks max_decel",
    "breaks max_lateral_accel",
    "drives a wheel faster than max_speed",
    "does not end at rest",
)
_NONE, _NOT_FINITE, _JERK, _ACCEL, _TURN_ACCEL, _TURN_RATE, _TURN_RADIUS, _SPEED, _REVERSE = range(9)
_DECEL, _LATERAL, _WHEEL, _UNRESTING = range(9, 13)


@leaf
def _over(value: float, limit: float) -> bool:
    return value > limit * (1 + LIMIT_SHARE) + LIMIT_OFFSET


@leaf
def _linear_fault(x: Floats, u: Floats, h: float, limit: Limit) -> int:
    """|j| <= jerk, |a| <= max(accel, decel), |omega'| <= turn_accel and |omega| <= turn_rate.

    Each is constant or linear in time, so the end of the interval decides: its start was the end of the one before.
    """
    if _over(norm(u[J1], u[J2]), limit.jerk):
        return _JERK
    if _over(norm(x[A1] + h * u[J1], x[A2] + h * u[J2]), max(limit.accel, limit.decel)):
        return _DECEL if limit.decel > limit.accel else _ACCEL
    if _over(abs(u[TURN]), limit.turn_accel):
        return _TURN_ACCEL
    if _over(abs(x[OMEGA] + h * u[TURN]), limit.turn_rate):
        return _TURN_RATE
    return _NONE


@leaf
def _velocity_fault(holonomic: bool, v1: float, v2: float, omega: float, gear: float, limit: Limit) -> int:
    """-reverse <= v <= speed, or |v| <= speed if holonomic; |v| + half_track |omega| <= wheel_speed; and for a car,
    turn_radius |omega| <= gear v. The gear is 0 where it may change, which a car can only without turning.
    """
    if limit.turn_radius > 0 and _over(limit.turn_radius * abs(omega), gear * v1):
        return _TURN_RADIUS
    if _over(math.sqrt(v1 * v1 + v2 * v2) if holonomic else v1, limit.speed):
        return _SPEED
    if not holonomic and _over(-v1, limit.reverse):
        return _REVERSE
    if _over(abs(v1) + limit.half_track * abs(omega), limit.wheel_speed):
        return _WHEEL
    return _NONE


@leaf
def _bezier_velocity(x: Floats, u: Floats, start: float, h: float, point: int) -> tuple[float, float]:
    """Return Bezier point 0, 1 or 2 of the velocity over h seconds from `start`."""
    t, tangent_at = start + h * point / 2, start + h * (point // 2)  # the middle one lies on the first's tangent
    half_square = tangent_at * (t - tangent_at / 2)
    return x[V1] + t * x[A1] + half_square * u[J1], x[V2] + t * x[A2] + half_square * u[J2]


@leaf
def _lateral_fault(x: Floats, u: Floats, start: float, h: float, limit: Limit) -> int:
    """|v omega| <= lateral over h seconds from `start`. The product is a cubic, within its four Bezier points."""
    v0, v1 = _bezier_velocity(x, u, start, h, plain(0))[0], _bezier_velocity(x, u, start, h, plain(1))[0]
    v2, w0, w1 = (
        _bezier_velocity(x, u, start, h, plain(2))[0],
        x[OMEGA] + start * u[TURN],
        x[OMEGA] + (start + h) * u[TURN],
    )
    inner = max(abs(w1 * v0 + 2 * w0 * v1), abs(w0 * v2 + 2 * w1 * v1)) / 3
    return _LATERAL if _over(max(inner, max(abs(w0 * v0), abs(w1 * v2))), limit.lateral) else _NONE


@leaf
def _speed_change_fault(x: Floats, u: Floats, start: float, h: float, limit: Limit) -> int:
    """-decel <= d|v|/dt <= accel over h seconds from `start`. Only the lesser of the two limits is left to check.

    d|v|/dt = a . v / |v|, and |v| >= d . v for any unit vector d. So a . v <= accel d . v is enough, which is bilinear,
    and holds throughout if it does for each pair of Bezier points. A point at rest has no direction, and is left out.
    """
    sign, most = (1.0, limit.accel) if limit.accel < limit.decel else (-1.0, limit.decel)
    a1, a2 = x[A1] + start * u[J1], x[A2] + start * u[J2]
    if not _over(max(norm(a1, a2), norm(a1 + h * u[J1], a2 + h * u[J2])), most):
        return _NONE
    middle = start + h / 2
    d1, d2 = x[V1] + middle * (x[A1] + middle * u[J1] / 2), x[V2] + middle * (x[A2] + middle * u[J2] / 2)
    for point in range(3):
        v1, v2 = _bezier_velocity(x, u, start, h, point)
        if norm(v1, v2) <= REST:
            continue
        along = (d1 * v1 + d2 * v2) / max(norm(d1, d2), 1e-12)
        change = sign * (a1 * v1 + a2 * v2) + max(sign * h * (u[J1] * v1 + u[J2] * v2), 0.0)
        if along <= 0 or _over(change / along, most):
            return _ACCEL if sign > 0 else _DECEL
    return _NONE


@leaf
def _quadratic_fault(holonomic: bool, x: Floats, u: Floats, h: float, limit: Limit) -> int:
    """The velocity is quadratic in time, so each short piece of it lies in the hull of its three Bezier points."""
    pieces = math.ceil(h / _SPEED_PIECE)
    for piece in range(pieces):
        start, length, fault = h * piece / pieces, h / pieces, _NONE
        middle = start + length / 2
        gear = math.copysign(1.0, x[V1] + middle * (x[A1] + middle * u[J1] / 2))
        turning = max(abs(x[OMEGA] + start * u[TURN]), abs(x[OMEGA] + (start + length) * u[TURN]))
        gear = gear if _over(limit.turn_radius * turning, 0.0) else 0.0
        for point in range(3):
            v1, v2 = _bezier_velocity(x, u, start, length, point)
            omega = x[OMEGA] + (start + length * point / 2) * u[TURN]
            fault = fault or _velocity_fault(holonomic, v1, v2, omega, gear, limit)
        if limit.lateral < UNLIMITED:
            fault = fault or _lateral_fault(x, u, start, length, limit)
        if limit.accel != limit.decel:
            fault = fault or _speed_change_fault(x, u, start, length, limit)
        if fault:
            return fault
    return _NONE


@leaf
def _rests(x: Floats) -> bool:
    return max(norm(x[V1], x[V2]), abs(x[OMEGA])) <= REST and norm(x[A1], x[A2]) <= REST_ACCEL


@kernel
def _first_fault(holonomic: bool, times: Floats, start: Floats, controls: Floats, limits: Records) -> int:
    x = start.copy()
    for k in range(len(controls)):
        u, h = controls[k], times[k + 1] - times[k]
        if not math.isfinite(x.sum() + u.sum() + h) or h < 0:
            return _NOT_FINITE
        if len(limits):
            fault = _linear_fault(x, u, h, limits[k]) or _quadratic_fault(holonomic, x, u, h, limits[k])
            if fault:
                return fault
        advance(holonomic, x, u, h, x)
    if not math.isfinite(np.sum(x) + times[-1]):
        return _NOT_FINITE
    return _NONE if _rests(x) else _UNRESTING


def motion_fault(plan: Plan, limits: Records) -> str:
    """Return what is wrong with a plan's controls, or nothing.

    limits: a `Limit` for each interval. With none, only finiteness and the final rest are checked.
    """
    return _FAULTS[_first_fault(plan.holonomic, plan.times, plan.states[0], plan.controls, limits)]
