"""The state that a plan starts from: the commanded motion, at the pose where the robot will be when it takes effect."""

import math

import numpy as np

from ..arrays import Floats
from ..messages import Odometry
from ..robot.dynamics import A1, OMEGA, STATES, V1, YAW, Plan, body_velocity, turn
from ..robot.limits import Limit

_MEMORY = 256  # ticks of commands
_GAIN = 0.5  # share of a small pose error that each tick takes up; the rest is put down to noise
_NOISE = 0.02  # m and rad: an error counts as small up to here
_EXTRA_DELAYS = np.arange(0.0, 0.61, 0.0125)  # s: the candidates for delay and lag beyond `command_delay`
_PERSISTENT = 0.2  # s for which odometry must disagree with the commands
_FORGET = 0.995  # for each odometry message that tells delays apart


class Estimator:
    """Keeps the recent commands, and compares odometry with them.

    Odometry has no acceleration and is late and noisy, so velocity and acceleration continue the last plan; that also
    keeps the commands within the limits. Only a robot that is held back is believed instead, and is then `restarted`.
    """

    def __init__(self) -> None:
        self.delay = 0.0
        self.restarted = False
        self._log = np.zeros((7, 2 * _MEMORY))  # time, the pose by dead reckoning, and the body velocity
        self._count = 0
        self._errors = np.zeros(len(_EXTRA_DELAYS))
        self._extra, self._stamp = 0.0, -math.inf
        self._strayed, self._ran_away, self._held_back = math.inf, -math.inf, -math.inf

    def start(
        self, now: float, last: Plan | None, odometry: Odometry | None, holonomic: bool, delay: float, limits: Limit
    ) -> Floats:
        """Return the state at which a plan sent at `now` takes effect. `last` is the plan of the tick before."""
        state = np.zeros(STATES) if last is None else last.sample(now)[0]
        self._record(now, last, state, holonomic)
        self.restarted = False
        if odometry is None:
            return state
        measured = odometry.vx, odometry.vy if holonomic else 0.0, odometry.omega
        if last is None:
            self._believe(state, measured, holonomic, limits)
        elif odometry.time != self._stamp:
            self._compare(state, odometry.time - delay, measured, holonomic, limits)
        relearnt = self.delay != delay + self._extra  # That moves the pose, and is no noise.
        self._stamp, self.delay = odometry.time, delay + self._extra
        # The commands from `delay` before the measurement until now are yet to move the robot.
        log = self._log[:, : self._count]
        (_, x1, y1, yaw1), since = log[:4, -1].tolist(), odometry.time - self.delay
        x0, y0, yaw0 = (x1, y1, yaw1) if since >= now else (float(np.interp(since, log[0], row)) for row in log[1:4])
        position = complex(odometry.x, odometry.y) + complex(x1 - x0, y1 - y0) * turn(odometry.yaw - yaw0)
        shift = position - complex(state[0], state[1])
        twist = math.remainder(odometry.yaw + yaw1 - yaw0 - state[YAW], 2 * math.pi)
        if last is not None and not relearnt:
            shift *= 1 - (1 - _GAIN) * min(1.0, _NOISE / max(abs(shift), 1e-12))
            twist *= 1 - (1 - _GAIN) * min(1.0, _NOISE / max(abs(twist), 1e-12))
        state[: YAW + 1] += shift.real, shift.imag, twist
        for axes in (V1, A1) if holonomic else ():
            turned = complex(state[axes], state[axes + 1]) * turn(twist)
            state[axes : axes + 2] = turned.real, turned.imag
        return state

    def _record(self, now: float, last: Plan | None, state: Floats, holonomic: bool) -> None:
        if self._count == self._log.shape[1]:
            self._log[:, :_MEMORY], self._count = self._log[:, _MEMORY:], _MEMORY
        position, yaw = 0j, 0.0
        if last is not None and self._count:
            then, x, y, yaw = self._log[:4, self._count - 1].tolist()
            before = last.states[0] if then == last.times[0] else last.sample(then)[0]
            position = complex(x, y) + complex(state[0] - before[0], state[1] - before[1]) * turn(yaw - before[YAW])
            yaw += state[YAW] - before[YAW]
        else:
            self._count = 0
        self._log[:, self._count] = now, position.real, position.imag, yaw, *body_velocity(holonomic, state)
        self._count += 1

    def _compare(
        self, state: Floats, sent: float, measured: tuple[float, float, float], holonomic: bool, limits: Limit
    ) -> None:
        """Learn the delay that explains the measured velocity best. A first-order lag acts much like a delay."""
        log = self._log[:, : self._count]
        if not self._extra and abs(log[4:, -1] - measured).max() < 1e-6 and sent >= log[0, -1]:
            self._strayed = math.inf
            return
        misses = np.array([np.interp(sent - _EXTRA_DELAYS, log[0], row) for row in log[4:]])
        misses -= np.array(measured)[:, None]
        allowed = 0.1 + 0.25 * np.array([limits.speed, limits.speed, limits.turn_rate])
        if (misses.min(axis=1) > allowed).any() or (misses.max(axis=1) < -allowed).any():
            self._strayed = min(self._strayed, log[0, -1])
            if log[0, -1] - self._strayed >= _PERSISTENT:  # One odd message is a glitch.
                self._diverge(state, measured, holonomic, limits, allowed)
            return
        self._strayed = math.inf
        errors = np.array([1.0, 1.0, 0.1]) @ misses**2
        if np.ptp(errors) > 1e-4:
            self._errors = _FORGET * self._errors + errors
            best = int(self._errors.argmin())
            self._extra = float(_EXTRA_DELAYS[best]) if self._errors[best] < 0.5 * self._errors[0] else 0.0

    def _diverge(
        self, state: Floats, measured: tuple[float, float, float], holonomic: bool, limits: Limit, allowed: Floats
    ) -> None:
        """A robot that is held back starts again from what it does. One that runs away is never told to keep up."""
        now, commanded = self._log[0, self._count - 1], self._log[4:, self._count - 1]
        slower = np.clip(measured, np.minimum(commanded, 0.0), np.maximum(commanded, 0.0))
        if (abs(slower - measured) > allowed).any():
            self._ran_away = now
        else:
            self._believe(state, tuple(slower.tolist()), holonomic, limits)
            self._held_back, self._strayed = now, math.inf

    def ran_away(self, now: float) -> bool:
        """Tell whether the robot has just moved faster, or another way, than it was told to."""
        return now - self._ran_away < _PERSISTENT

    def held_back(self, now: float) -> bool:
        """Tell whether the robot has lately been much slower than it was told to be."""
        return now - self._held_back < 4 * _PERSISTENT

    def _believe(self, state: Floats, measured: tuple[float, float, float], holonomic: bool, limits: Limit) -> None:
        """Take the measured velocity, within the limits. A crawl is noise, and must not become a command."""
        velocity = complex(*measured[:2]) * (turn(state[YAW]) if holonomic else 1)
        speed, most = abs(velocity), limits.speed if holonomic or velocity.real > 0 else limits.reverse
        velocity *= min(1.0, most / speed) if speed > 0.02 else 0.0
        rate = min(abs(measured[2]) * (abs(measured[2]) > 0.05), limits.turn_rate)
        if limits.turn_radius > 0:
            rate = min(rate, abs(velocity) / limits.turn_radius)
        state[OMEGA:] = math.copysign(rate, measured[2]), velocity.real, velocity.imag, 0.0, 0.0
        self._log[4:, self._count - 1] = body_velocity(holonomic, state)
        self.restarted = True
