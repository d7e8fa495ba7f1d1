"""The limits in force over time. A limit that falls below the present motion is reached by braking, not at once."""

import math

import numpy as np

from ..errors import Floats
from ..parameters import Robot
from .dynamics import A1, A2, OMEGA, V1, V2

SPEED, REVERSE, ACCEL, JERK, TURN_RATE, TURN_ACCEL, TURN_RADIUS = range(7)
_NOTICE = 0.2  # s, so that a change falls on the plan's knots
_EASING = 0.6  # share of the robot's braking that goes into meeting a lowered limit


class Limits:
    """values: the robot's limits under a speed limit. Above each may lie a ceiling that holds, and then falls."""

    def __init__(self, robot: Robot, speed_limit: float | None) -> None:
        self._holonomic, cap = robot.model == "holonomic", speed_limit or math.inf
        speed = min(robot.max_speed, cap)
        reverse = speed if self._holonomic else min(robot.max_reverse_speed, cap)
        accel, jerk, turn_accel = robot.max_accel, robot.max_jerk, robot.max_turn_accel
        self.values = np.array([speed, reverse, accel, jerk, robot.max_turn_rate, turn_accel, robot.min_turn_radius])
        self._slopes = _EASING * np.array([accel, accel, jerk, 1e5, turn_accel, 1.0, 1.0])
        self._ceiling, self._since, self._until = np.zeros(7), np.zeros(7), -math.inf

    def after(self, old: "Limits", now: float, state: Floats) -> "Limits":
        """Make room for the motion that `old` allowed, and return self. No limit ever exceeds what `old` allowed."""
        allowed, a = old.at(np.array([now]))[0], math.hypot(state[A1], state[A2])
        v = math.hypot(state[V1], state[V2]) if self._holonomic else state[V1]
        ramp = a / allowed[JERK]  # The old jerk stays for as long as it needs to undo the acceleration.
        gain = a * ramp + 0.01 * (abs(v) > 1e-3)
        peaks = [
            v + gain,
            gain + (v if self._holonomic else -v),
            a,
            allowed[JERK] * (a > 1e-3),
            abs(state[OMEGA]),
            0,
            0,
        ]
        self._since[:] = now
        self._since[:ACCEL] += ramp + self.values[ACCEL] / self.values[JERK] + _NOTICE
        self._since[JERK] += ramp + _NOTICE
        falling = allowed > old.values  # These go on falling, however often the limits are set.
        self._ceiling = np.where(falling, allowed, np.minimum(peaks, allowed))
        self._since = np.where(falling, np.maximum(old._since, now), self._since)
        self._until = float((self._since + (self._ceiling - self.values) / self._slopes).max())
        return self

    def at(self, times: Floats) -> Floats:
        """Return the (n, 7) limits at `times`. None of them rises with time."""
        if times[0] >= self._until:
            return np.repeat(self.values[None], len(times), axis=0)
        return np.maximum(self.values, self._ceiling - self._slopes * np.maximum(times[:, None] - self._since, 0.0))
