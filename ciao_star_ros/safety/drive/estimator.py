"""The state that a plan starts from: the commanded motion, at the pose where the robot will be when it takes effect.

Odometry has no acceleration and is late and noisy, so velocity and acceleration continue the last plan. That also keeps
the commands within the limits. Only a robot that is held back is believed instead.
"""

import math
from collections import deque
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...messages import Odometry, Pose, Velocity
from ...parameters import Settings
from ...robot.dynamics import A1, OMEGA, STATES, V1, YAW, Plan, X, Y, body_velocity, turn
from ...robot.limits import Limit, turn_rate_at
from .latency import MOST_DELAY, Latency
from .log import NOWHERE, STILL, WIDEST_DEAD_BAND, CommandLog, compose, held, relative
from .watch import Watch

_GAIN = 0.5  # share of a small pose error that each tick takes up; the rest is put down to noise
_NOISE = 0.02  # m and rad: an error counts as small up to here, so the start is at most 1 cm off the measured pose
_HALF_A_TICK = 0.501  # periods
_LATE = 1.5  # periods between two ticks, from which the second is late
_FOLLOWED = 0.05  # m/s by which odometry must be nearer the plan than the held velocity, for a drive that follows plans
_STEADY_TICKS = 3  # in a row that must be late for their pace to count as the real one
_SINCE_SENT = np.linspace(0.0, MOST_DELAY, 13)  # s: the commands that a measured velocity may answer
_FAR_OFF, _FAR_OFF_SHARE = 0.1, 0.25  # m/s and rad/s, and share of the limit besides, from all of them
_PERSISTENT = 0.2  # s for which it must be that far off
_CRAWL, _TURNING_CRAWL = 0.02, 0.05  # m/s and rad/s: less is noise, and must not become a command
_BEFORE, _BEFORE_STEP = 20, 0.1  # rows, and s each, of a motion that was under way before the first tick


class Setup(NamedTuple):
    """What the estimator is told of the robot. arm: as in `Body`.

    smooth: average the pose's noise. restart: plan from the measured velocity if that is far below the commands.
    """

    holonomic: bool
    arm: float
    limit: Limit
    settings: Settings
    smooth: bool
    restart: bool


class Estimator:
    """After `start`, of this tick:

    last: the plan that the start lies on; None if the robot was believed instead.
    delay: seconds until a command takes effect. age: of the odometry. lateness: of the tick, 0 unless it is late.
    outruns: the robot moves much faster, or another way, than it was told to.
    explained: a delay has been learnt that explains how it has moved.
    """

    def __init__(self) -> None:
        self.log, self.latency, self.watch = CommandLog(), Latency(), Watch()
        self.last: Plan | None = None
        self.delay = self.age = self.lateness = 0.0
        self.outruns = self.explained = False
        self._stamp, self._far_off_since, self._outran = -math.inf, math.inf, -math.inf
        self._intervals = deque([0.0] * _STEADY_TICKS, _STEADY_TICKS)

    def start(self, now: float, last: Plan | None, odometry: Odometry | None, setup: Setup) -> Floats:
        """Return the state at which a plan sent at `now` takes effect. `last` is the plan of the tick before."""
        measured = None if odometry is None else (odometry.vx, odometry.vy * setup.holonomic, odometry.omega)
        if odometry is not None and odometry.time > now:  # Or no message would count as new until that time.
            odometry = replace(odometry, time=now)
        self.explained = False
        state = self._follow(now, last, measured, setup)
        if odometry is not None and measured is not None:
            if last is None:
                self._take_over(now, state, measured, setup)
            elif odometry.time > self._stamp:
                self._compare(now, state, odometry, measured, setup)
            # A held velocity looks half a tick late just before the next command, but its poses are not.
            learnt = self.latency.extra if abs(self.latency.extra) > _HALF_A_TICK / setup.settings.rate else 0.0
            lead = setup.settings.command_delay + learnt
            relearnt = self.delay != max(lead, 0.0)  # That moves the pose, and is no noise.
            self._stamp, self.delay, self.age = max(odometry.time, self._stamp), max(lead, 0.0), now - odometry.time
            # The commands from `lead` before the measurement until now are yet to move the robot.
            pose = compose((odometry.x, odometry.y, odometry.yaw), self.log.moved(odometry.time - lead, now))
            _move_to(state, pose, setup.holonomic, setup.smooth and last is not None and not relearnt)
        self.outruns = now - self._outran < _PERSISTENT
        return state

    def _follow(self, now: float, last: Plan | None, measured: Velocity | None, setup: Setup) -> Floats:
        """Log what the robot was told since the last tick, and return the state that this leads to."""
        self.last, self.lateness = last, 0.0
        if last is None:
            self.log.add(now, NOWHERE, NOWHERE)
            return np.zeros(STATES)
        sent, period = last.times.item(0), 1 / setup.settings.rate
        self._intervals.append(now - sent)
        self._catch_up(last)
        state = last.state(now)
        if now - sent > _LATE * period:
            velocity = body_velocity(setup.holonomic, last.state(sent + period / 2))
            planned = body_velocity(setup.holonomic, state)
            if measured is None or math.dist(measured, velocity) < math.dist(measured, planned) + _FOLLOWED:
                return self._follow_held(now, last, velocity, period)
        moved = relative(last.states[0].tolist()[: YAW + 1], state.tolist()[: YAW + 1])
        self.log.add(now, moved, body_velocity(setup.holonomic, state))
        return state

    def _catch_up(self, last: Plan) -> None:
        """Bring the log up to the start of a plan that was made elsewhere. The commands until then are not known."""
        sent, times = last.times.item(0), self.log.times
        if not len(times) or times.item(-1) < sent:
            velocity = body_velocity(last.holonomic, last.states[0])
            self.log.add(sent, held(velocity, sent - times[-1] if len(times) else 0.0), velocity)

    def _follow_held(self, now: float, last: Plan, velocity: Velocity, period: float) -> Floats:
        """The drive has held the last velocity. Go on from its plan's next one, so that the command takes no leap."""
        sent = last.times.item(0)
        step = max(min(self._intervals), period)
        self.last = replace(last, times=last.times + (now - sent - step))
        self.lateness = now - sent - period if any(velocity) else 0.0
        self._far_off_since = min(self._far_off_since, sent)  # The drive may have timed out meanwhile.
        state = self.last.state(now)
        self.log.add(sent + period / 2, held(velocity, period / 2), velocity)
        self.log.add(now - period / 2, held(velocity, now - sent - period), velocity)
        self.log.add(now, held(velocity, period / 2), body_velocity(last.holonomic, state))
        pose = compose(tuple(last.states[0, : YAW + 1].tolist()), held(velocity, now - sent))
        _move_to(state, pose, last.holonomic, smooth=False)
        return state

    def _compare(self, now: float, state: Floats, odometry: Odometry, measured: Velocity, setup: Setup) -> None:
        stated, period, limit = setup.settings.command_delay, 1 / setup.settings.rate, setup.limit
        sent = odometry.time - stated
        commands = self.log.span(sent - min(self.latency.delay, 0.0), _SINCE_SENT)
        relearnt = self.latency.learn(
            self.log,
            sent,
            measured,
            min(odometry.time - self._stamp, 2 * period),
            commands,
            self.watch.velocity_lapse,
            self.watch.noise.deviations,
        )
        self.watch.compare_velocity(self.log, odometry, measured, self.latency, stated, period)
        self.explained = relearnt and self.watch.excuse()
        self.watch.compare_poses(self.log, stated + self.latency.extra, setup.arm, setup.settings.safety_margin)
        allowed = [_FAR_OFF + _FAR_OFF_SHARE * most for most in (limit.speed, limit.speed, limit.turn_rate)]
        if max(map(abs, measured)) < STILL:
            allowed = [min(room, WIDEST_DEAD_BAND) for room in allowed]
        axes = zip(commands.low, measured, commands.high, allowed, strict=True)
        if all(low - room <= value <= high + room for low, value, high, room in axes):
            self._far_off_since = math.inf
            return
        self._far_off_since = min(self._far_off_since, now)
        if now - self._far_off_since < _PERSISTENT:
            return
        # A robot that is held back starts again from what it does. One that runs away is never told to keep up.
        commanded = np.array(body_velocity(setup.holonomic, state))
        slower = np.clip(measured, np.minimum(commanded, 0.0), np.maximum(commanded, 0.0))
        if (abs(slower - measured) > allowed).any():
            self._outran = now
        elif setup.restart:
            self._believe(now, state, tuple(slower.tolist()), setup)
            self._far_off_since = math.inf

    def _take_over(self, now: float, state: Floats, measured: Velocity, setup: Setup) -> None:
        """Start on a robot that may be moving. It is taken to have been told its velocity for some time."""
        self._believe(now, state, measured, setup)
        velocity = body_velocity(setup.holonomic, state)
        if math.dist(velocity, measured) > _FAR_OFF:  # It is beyond its limits.
            self._outran = now
        if any(velocity):
            self.log = CommandLog()
            for row in range(_BEFORE, -1, -1):
                self.log.add(now - row * _BEFORE_STEP, held(velocity, _BEFORE_STEP), velocity)

    def _believe(self, now: float, state: Floats, measured: Velocity, setup: Setup) -> None:
        """Take the measured velocity, within the limits."""
        (vx, vy, omega), limit = measured, setup.limit
        velocity = complex(vx, vy) * (turn(state[YAW]) if setup.holonomic else 1)
        speed, most = abs(velocity), limit.speed if setup.holonomic or vx > 0 else limit.reverse
        velocity *= min(1.0, most / speed) if speed > _CRAWL else 0.0
        rate = min(abs(omega), turn_rate_at(limit, abs(velocity))) if abs(omega) > _TURNING_CRAWL else 0.0
        if limit.turn_radius > 0:
            rate = min(rate, abs(velocity) / limit.turn_radius)
        state[OMEGA:] = math.copysign(rate, omega), velocity.real, velocity.imag, 0.0, 0.0
        self.log.add(now, NOWHERE, body_velocity(setup.holonomic, state))
        self.last = None


def _move_to(state: Floats, pose: Pose, holonomic: bool, smooth: bool) -> None:
    """Put a state at a pose, or if `smooth`, part of the way there. The velocity turns with the heading."""
    (x, y, yaw), (old_x, old_y, old_yaw) = pose, state.tolist()[: YAW + 1]
    shift, twist = complex(x - old_x, y - old_y), math.remainder(yaw - old_yaw, math.tau)
    if smooth:
        shift *= 1 - (1 - _GAIN) * min(1.0, _NOISE / max(abs(shift), 1e-12))
        twist *= 1 - (1 - _GAIN) * min(1.0, _NOISE / max(abs(twist), 1e-12))
    state[X], state[Y], state[YAW] = old_x + shift.real, old_y + shift.imag, old_yaw + twist
    for axis in (V1, A1) if holonomic and twist else ():
        turned = complex(state[axis], state[axis + 1]) * turn(twist)
        state[axis], state[axis + 1] = turned.real, turned.imag
