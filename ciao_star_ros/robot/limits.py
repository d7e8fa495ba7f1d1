"""The limits in force over time. A limit that falls below the present motion is reached by braking, not at once."""

import copy
import functools
import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Records
from ..jit import leaf, record_type
from ..parameters import Robot
from .dynamics import A1, A2, OMEGA, V1, V2

UNLIMITED = 1e4  # far beyond any robot, and finite, so that it can fall like any other limit

_NOTICE = 0.2  # s, so that a change falls on the plan's knots
_EASING = 0.6  # share of the robot's braking that goes into meeting a lowered limit
_AT_ONCE = 1e5  # m/s⁴: the jerk limit falls in a step
_STILL = 1e-3  # m/s and m/s²
_HEADROOM = 0.01  # m/s above the present speed


class Limit(NamedTuple):
    """The limits at one instant, in SI units. reverse: the backward speed. turn_radius: 0 unless it is a car.

    accel, decel: by which the speed may rise and fall; the greater of them bounds the acceleration in any direction.
    lateral: bounds |v omega|. wheel_speed: bounds |v| + half_track |omega|. Either may be UNLIMITED.
    """

    speed: float
    reverse: float
    accel: float
    decel: float
    jerk: float
    turn_rate: float
    turn_accel: float
    turn_radius: float
    lateral: float
    wheel_speed: float
    half_track: float


LIMIT = record_type(Limit)


def limit_of(robot: Robot) -> Limit:
    """Return the robot's own limits."""
    half_track = robot.wheel_separation / 2
    return Limit(
        speed=robot.max_speed,
        reverse=robot.max_speed if robot.model == "holonomic" else robot.max_reverse_speed,
        accel=robot.max_accel,
        decel=robot.braking,
        jerk=robot.max_jerk,
        turn_rate=min(robot.max_turn_rate, robot.max_speed / half_track) if half_track else robot.max_turn_rate,
        turn_accel=robot.max_turn_accel,
        turn_radius=robot.min_turn_radius,
        lateral=robot.max_lateral_accel or UNLIMITED,
        wheel_speed=robot.max_speed if half_track else UNLIMITED,
        half_track=half_track,
    )


def capped(limit: Limit, **most: float) -> Limit:
    """Lower the limits that are named. The speed's cap holds in reverse too, and the acceleration's for braking."""
    most |= {"reverse": most.get("speed", math.inf), "decel": most.get("accel", math.inf)}
    return limit._replace(**{name: min(getattr(limit, name), value) for name, value in most.items()})


@leaf
def turn_rate_at(limit: Limit, speed: float) -> float:
    """Return the greatest yaw rate that the sideways acceleration and the wheels allow at a speed."""
    most = min(limit.turn_rate, limit.lateral / max(speed, 1e-9))
    if limit.half_track > 0:
        most = min(most, max(limit.wheel_speed - speed, 0.0) / limit.half_track)
    return most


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
            speed=self.values.decel,
            reverse=self.values.decel,
            accel=robot.max_jerk,
            decel=robot.max_jerk,
            jerk=_AT_ONCE,
            turn_rate=self.values.turn_accel,
            lateral=min(self.values.decel, self.values.turn_accel * self.values.speed),
            wheel_speed=self.values.decel,
            turn_accel=1.0,  # these three have no ceiling
            turn_radius=1.0,
            half_track=1.0,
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
            decel=a,
            jerk=before.jerk * (a > _STILL),
            turn_rate=abs(state[OMEGA]),
            lateral=(abs(v) + gain) * abs(state[OMEGA]),
            wheel_speed=abs(v) + gain + self.values.half_track * abs(state[OMEGA]),
        )
        hold = ramp + self.values.decel / self.values.jerk + _NOTICE
        since = now + _columns(speed=hold, reverse=hold, lateral=hold, wheel_speed=hold, jerk=ramp + _NOTICE)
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

    def at(self, times: Floats, earlier: float = 0.0) -> Records:
        """Return a row of `Limit` for `earlier` seconds before each of the rising `times`. No limit rises with time."""
        if times.item(0) - earlier >= self._until:
            return _repeated(self.values, len(times))
        ceilings = self._ceiling - self._slopes * np.maximum(times[:, None] - earlier - self._since, 0.0)
        return np.frombuffer(np.maximum(self._floor, ceilings).data, LIMIT)

    def now(self, time: float) -> Limit:
        """Return the limits at one time."""
        return self.values if time >= self._until else Limit(*self.at(np.array([time]))[0].item())
