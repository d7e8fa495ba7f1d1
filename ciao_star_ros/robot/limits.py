"""The limits in force over time. A limit that falls below the present motion is reached by braking, not at once."""

import math

import numpy as np

from ..errors import Floats
from ..parameters import Robot
from .dynamics import A1, A2, OMEGA, V1, V2

SPEED, REVERSE, ACCEL, JERK, TURN_RATE, TURN_ACCEL, TURN_RADIUS = range(7)
_EASING = 0.6  # share of the robot's braking that goes into meeting a lowered limit


class Limits:
    """The robot's limits under a speed limit, and by how much its motion exceeded them when they were set."""

    def __init__(self, robot: Robot, speed_limit: float | None, now: float = 0.0, state: Floats | None = None) -> None:
        speed = min(robot.max_speed, speed_limit or math.inf)
        reverse = speed if robot.model == "holonomic" else min(robot.max_reverse_speed, speed_limit or math.inf)
        accel, jerk, turn_accel = robot.max_accel, robot.max_jerk, robot.max_turn_accel
        self.values = np.array([speed, reverse, accel, jerk, robot.max_turn_rate, turn_accel, robot.min_turn_radius])
        self._excess, self._slopes = np.zeros(7), _EASING * np.array([accel, accel, jerk, 0, turn_accel, 0, 0])
        self._since, self._until = np.full(7, now), -math.inf
        if state is None:
            return
        a = math.hypot(state[A1], state[A2])
        v = math.hypot(state[V1], state[V2]) if robot.model == "holonomic" else state[V1]
        gain = a * a / jerk  # twice the speed that is gained while the acceleration ramps down
        peaks = [v + gain, gain - v if reverse > 0 else -v, a, 0, abs(state[OMEGA]), 0, 0]
        self._excess = np.maximum(peaks - self.values, 0.0)
        self._since[:ACCEL] += (a + accel) / jerk
        self._until = float((self._since + self._excess / np.maximum(self._slopes, 1e-9)).max())

    def at(self, times: Floats) -> Floats:
        """Return the (n, 7) limits at `times`. None of them rises with time."""
        if times[0] >= self._until:
            return np.repeat(self.values[None], len(times), axis=0)
        shed = self._slopes * np.maximum(times[:, None] - self._since, 0.0)
        return self.values + np.maximum(self._excess - shed, 0.0)
