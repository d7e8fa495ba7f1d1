"""The quickest stop within the limits, found without a solver."""

import math

import numpy as np

from ..errors import Floats
from ..jit import kernel
from ..parameters import Robot
from .dynamics import A1, A2, CONTROLS, J1, J2, OMEGA, TURN, V1, V2, Plan, advance

_STEP = 0.02  # s
_MOST_STEPS = 6000


@kernel
def _controls(holonomic: bool, start: Floats, accel: float, jerk: float, turn_accel: float, curvature: float) -> Floats:
    """Steer the acceleration along the curve from which full jerk brings it and the speed to zero together."""
    h, x, controls = _STEP, start.copy(), np.empty((_MOST_STEPS, CONTROLS))
    count = 0
    while count < _MOST_STEPS and abs(x[V1]) + abs(x[V2]) + abs(x[A1]) + abs(x[A2]) + abs(x[OMEGA]) > 1e-9:
        u = controls[count]
        w1, w2 = x[V1] + x[A1] * h / 2, x[V2] + x[A2] * h / 2  # each step changes w by h times its final acceleration
        w = max(math.sqrt(w1 * w1 + w2 * w2), 1e-15)
        n = math.floor((math.sqrt(1 + 8 * w / (jerk * h * h)) - 1) / 2)
        brake = min(accel, w / h / (n + 1) + jerk * h * n / 2)
        j1, j2 = (-brake * w1 / w - x[A1]) / h, (-brake * w2 / w - x[A2]) / h
        scale = min(1.0, jerk / max(math.sqrt(j1 * j1 + j2 * j2), 1e-15))
        u[J1], u[J2] = j1 * scale, j2 * scale
        speed = abs(x[V1] + h * (x[A1] + h * u[J1] / 2))
        rate = min(curvature * max(speed - jerk * h * h, 0.0), abs(x[OMEGA]))
        u[TURN] = min(max((math.copysign(rate, x[OMEGA]) - x[OMEGA]) / h, -turn_accel), turn_accel)
        advance(holonomic, x, u, h, x)
        count += 1
    return controls[:count].copy()


def brake(robot: Robot, now: float, start: Floats, straighten: bool = False) -> Plan:
    """Return a stop from the state `start`. A wheeled robot stays on its arc, unless told to `straighten`."""
    holonomic, accel = robot.model == "holonomic", robot.max_accel
    curvature = abs(start[OMEGA]) / max(abs(start[V1]), 1e-3)
    if robot.model == "ackermann" and curvature > 0:
        accel = min(accel, robot.max_turn_accel * robot.min_turn_radius)  # the yaw rate must fall with the speed
    elif abs(start[V1]) < 0.05:
        straighten = True
    curvature = 0.0 if holonomic or straighten else curvature
    controls = _controls(holonomic, start, accel, robot.max_jerk, robot.max_turn_accel, curvature)
    return Plan.roll_out(holonomic, start, now + _STEP * np.arange(len(controls) + 1), controls)
