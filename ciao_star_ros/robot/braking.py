"""The quickest stop within the limits, found without a solver."""

import math

import numpy as np

from ..errors import Floats
from ..jit import kernel
from .dynamics import A1, A2, CONTROLS, J1, J2, OMEGA, TURN, V1, V2, Plan, advance
from .limits import ACCEL, JERK, TURN_ACCEL, TURN_RADIUS

_DIP = 2e-4  # m/s by which the steps may carry the speed past zero
_LONGEST_STEP = 0.02  # s, except while the braking is steady
_MOST_STEPS = 4000


@kernel
def _controls(
    holonomic: bool, start: Floats, accel: float, jerk: float, turn_accel: float, curvature: float
) -> tuple[Floats, Floats]:
    """Steer the acceleration along the curve from which full jerk brings it and the speed to zero together."""
    h, x = min(math.sqrt(8 * _DIP / jerk), _LONGEST_STEP), start.copy()
    times, controls, count = np.zeros(_MOST_STEPS + 1), np.empty((_MOST_STEPS, CONTROLS)), 0
    while count < _MOST_STEPS and abs(x[V1]) + abs(x[V2]) + abs(x[A1]) + abs(x[A2]) + abs(x[OMEGA]) > 1e-9:
        u, length = controls[count], h
        w1, w2 = x[V1] + x[A1] * h / 2, x[V2] + x[A2] * h / 2  # each step changes w by h times its final acceleration
        w = max(math.sqrt(w1 * w1 + w2 * w2), 1e-15)
        n = math.floor((math.sqrt(1 + 8 * w / (jerk * h * h)) - 1) / 2)
        brake = min(accel, w / h / (n + 1) + jerk * h * n / 2)
        j1, j2 = (-brake * w1 / w - x[A1]) / h, (-brake * w2 / w - x[A2]) / h
        size = max(math.sqrt(j1 * j1 + j2 * j2), 1e-15)
        u[J1], u[J2] = j1 * min(1.0, jerk / size), j2 * min(1.0, jerk / size)
        if size < 1e-6 and (brake == accel or w < 1e-9):  # Nothing changes for a while.
            u[J1] = u[J2] = 0.0
            length = (w - accel * accel / (2 * jerk)) / accel - 2 * h if brake == accel else abs(x[OMEGA]) / turn_accel
            length = min(max(length, h), 0.2)
        speed = abs(x[V1] + length * (x[A1] + length * u[J1] / 2))
        rate = min(curvature * max(speed - jerk * h * h, 0.0), abs(x[OMEGA]))
        u[TURN] = min(max((math.copysign(rate, x[OMEGA]) - x[OMEGA]) / length, -turn_accel), turn_accel)
        advance(holonomic, x, u, length, x)
        times[count + 1] = times[count] + length
        count += 1
    return times[: count + 1], controls[:count].copy()


def brake(holonomic: bool, limits: Floats, now: float, start: Floats, straighten: bool = False) -> Plan:
    """Return a stop from `start` within a row of `Limits`. Wheels keep their arc, unless told to `straighten`."""
    accel = limits[ACCEL]
    curvature = abs(start[OMEGA]) / max(abs(start[V1]), 1e-3)
    if limits[TURN_RADIUS] > 0 and curvature > 0:
        curvature = min(curvature, 1 / limits[TURN_RADIUS])
        accel = min(accel, limits[TURN_ACCEL] / curvature)  # the yaw rate must fall with the speed
    elif abs(start[V1]) < 0.05:
        straighten = True
    curvature = 0.0 if holonomic or straighten else curvature
    times, controls = _controls(holonomic, start, accel, limits[JERK], limits[TURN_ACCEL], curvature)
    return Plan.roll_out(holonomic, start, now + times, controls)
