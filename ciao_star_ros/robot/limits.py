"""The limits in force over time. A limit that falls below the present motion is reached by braking, not at once."""

import copy
import functools
import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Records
from ..jit import record_type
from ..parameters import Robot
from .dynamics import A1, A2, OMEGA, V1, V2

_NOTICE = 0.2  # s, so that a change falls on the plan's knots
_EASING = 0.6  # share of the robot's braking that goes into meeting a lowered limit
_AT_ONCE = 1e5  # m/s⁴: the jerk limit falls in a step
_STILL = 1e-3  # m/s and m/s²
_HEADROOM = 0.01  # m/s above the present speed


class Limit(NamedTuple):
    """The limits at one instant, in SI units. reverse: the backward speed. turn_radius: 0 unless it is a car."""

    speed: float
    reverse: float
    accel: float
    jerk: float
    turn_rate: float
    turn_accel: float
    turn_radius: float


LIMIT = record_type(Limit)


def limit_of(robot: Robot) -> Limit:
    """Return the robot's own limits."""
    return Limit(
        speed=robot.max_speed,
        reverse=robot.max_speed if robot.model == "holonomic" else robot.max_reverse_speed,
        accel=robot.max_accel,
        jerk=robot.max_jerk,
        turn_rate=robot.max_turn_rate,
        turn_accel=robot.max_turn_accel,
        turn_radius=robot.min_turn_radius,
    )


def _columns(**values: float) -> Floats:
    """Return the fields of `Limit` as an array, with 0 for those not named."""
    return np.array([values.get(name, 0.0) for name in Limit._fields])


@functools.lru_cache(maxsize=64)
def _repeated(limit: Limit, count: int) -> Records:
    """The rows are shared between callers, who only read them."""
    return np.array([limit], LIMIT).repeat(count)


class Limits:
    """values: the robot's limits, or lower ones. Above each may lie a ceiling that holds, and then falls."""

    def __init__(self, robot: Robot, values: Limit | None = None) -> None:
        self._holonomic, self.values = robot.model == "holonomic", values or limit_of(robot)
        self._floor = np.array(self.values)
        self._slopes = _EASING * _columns(
            speed=self.values.accel,
            reverse=self.values.accel,
            accel=robot.max_jerk,
            jerk=_AT_ONCE,
            turn_rate=self.values.turn_accel,
            turn_accel=1.0,  # these two have no ceiling
            turn_radius=1.0,
        )
        self._ceiling, self._since, self._until = _columns(), _columns(), -math.inf

    def after(self, old: "Limits", now: float, state: Floats) -> "Limits":
        """Make room for the motion that `old` allowed, and return self. No limit ever exceeds what `old` allowed."""
        before, a = old.now(now), math.hypot(state[A1], state[A2])
        v = math.hypot(state[V1], state[V2]) if self._holonomic else state[V1]
        ramp = a / before.jerk  # The old jerk stays for as long as it needs to undo the acceleration.
        gain = a * ramp + _HEADROOM * (abs(v) > _STILL)
        peaks = _columns(
            speed=v + gain,
            reverse=gain + (v if self._holonomic else -v),
            accel=a,
            jerk=before.jerk * (a > _STILL),
            turn_rate=abs(state[OMEGA]),
        )
        hold = ramp + self.values.accel / self.values.jerk + _NOTICE
        since = now + _columns(speed=hold, reverse=hold, jerk=ramp + _NOTICE)
        allowed = np.array(before)
        falling = allowed > old._floor  # These go on falling, however often the limits are set.
        self._ceiling = np.where(falling, allowed, np.minimum(peaks, allowed))
        self._since = np.where(falling, np.maximum(old._since, now), since)
        self._until = float((self._since + (self._ceiling - self._floor) / self._slopes).max())
        return self

    def raised(self, values: Limit) -> "Limits":
        """Return these limits with higher values. A ceiling that is falling goes on doing so."""
        other = copy.copy(self)
        other.values, other._floor = values, np.array(values)
        return other

    def at(self, times: Floats) -> Records:
        """Return a row of `Limit` for each of the rising `times`. No limit rises with time."""
        if times[0] >= self._until:
            return _repeated(self.values, len(times))
        ceilings = self._ceiling - self._slopes * np.maximum(times[:, None] - self._since, 0.0)
        return np.frombuffer(np.maximum(self._floor, ceilings).data, LIMIT)

    def now(self, time: float) -> Limit:
        """Return the limits at one time."""
        return self.values if time >= self._until else Limit(*self.at(np.array([time]))[0].item())
