"""Compares each odometry message with what the commands, and the delay in use, should have made of it."""

import math
from collections import deque
from typing import NamedTuple

from ...jit import leaf
from ...messages import Odometry, Pose, Velocity
from .latency import Latency
from .log import STILL, TURN_RATE, VX, VY, CommandLog, ignored, relative
from .noise import Noise

# A velocity agrees if it lies within a tolerance of one that was expected at about its time.
_SPEED_TOLERANCE, _TURN_TOLERANCE = 0.03, 0.04  # m/s and rad/s
_SHORT_SHARE, _OVER_SHARE = 0.12, 0.04  # of the expected, besides: sound drives fall a little short, and seldom over
_TIMING = 0.5  # ticks: a held velocity is that far off its plan
_DEVIATIONS = 2.0  # of the noise, if that is more than a tolerance
# What lies beyond adds up, in metres, and fades.
_LEVER, _LEVER_TIME = 0.5, 1.0  # m, and s of driving besides: what a radian counts
_FADING = 0.25  # s
_LAPSE, _MOST_DRIFT = 0.004, 0.015  # m
_OFF_PLAN_TURN = 0.2  # rad/s beyond the tolerance

WINDOW = 0.5  # s over which the poses are compared
_LEAST_POSE_TOLERANCE, _POSE_SHARE = 0.02, 0.2  # m if the margin is less, and share of the way besides
_HISTORY = 3.0  # s of samples


class Sample(NamedTuple):
    """One odometry message, and the velocity that was expected of it."""

    time: float
    pose: Pose
    measured: Velocity
    expected: Velocity


@leaf
def _excess(measured: float, early: float, expected: float, late: float, tolerance: float) -> float:
    """Return by how much one component of a velocity lies beyond what was expected of it."""
    short, over = _SHORT_SHARE * abs(expected), _OVER_SHARE * abs(expected)
    below, above = (short, over) if expected > 0 else (over, short)
    low, high = min(early, expected, late) - below, max(early, expected, late) + above
    return max(low - tolerance - measured, measured - high - tolerance, 0.0)


@leaf
def _excesses(
    measured: Velocity, early: Velocity, expected: Velocity, late: Velocity, noise: Velocity
) -> tuple[float, float, float]:
    """Return the excess along the expected velocity, across it, and of the yaw rate.

    A gain changes the speed but not its direction, which is why the planar velocities are split so.
    """
    heading = math.atan2(expected[VY], expected[VX])
    axis, speed = complex(math.cos(heading), -math.sin(heading)), math.hypot(expected[VX], expected[VY])
    real = complex(measured[VX], measured[VY]) * axis
    first, last = complex(early[VX], early[VY]) * axis, complex(late[VX], late[VY]) * axis
    tolerance = max(_SPEED_TOLERANCE, _DEVIATIONS * max(noise[VX], noise[VY]))
    turn_tolerance = max(_TURN_TOLERANCE, _DEVIATIONS * noise[TURN_RATE])
    return (
        _excess(real.real, first.real, speed, last.real, tolerance),
        _excess(real.imag, first.imag, 0.0, last.imag, tolerance),
        _excess(measured[TURN_RATE], early[TURN_RATE], expected[TURN_RATE], late[TURN_RATE], turn_tolerance),
    )


class _Drift:
    """Adds up by how much the velocities lie beyond their tolerances. excess: that of the newest message, m/s."""

    def __init__(self) -> None:
        self.excess = self._metres = 0.0

    def add(self, excess: float, dt: float) -> bool:
        """Take a message, and tell whether there is a lapse. The lesser of two counts, since one may be a glitch."""
        self._metres = min(self._metres * math.exp(-dt / _FADING) + min(excess, self.excess) * dt, _MOST_DRIFT)
        self.excess = excess
        return self._metres > _LAPSE


class Watch:
    """What the latest messages, `samples`, have shown.

    velocity_lapse: the measured velocity is not the commanded one.
    beyond_dead_band: that is more than small commands being ignored.
    off_plan: in that lapse, the robot is faster than it was told or turns quite otherwise.
    tracking_error: metres by which the body's worst point has missed its commanded motion over `WINDOW`.
    recent_error: the fading peak of that. pose_lapse: it is too large.
    """

    def __init__(self) -> None:
        self.velocity_lapse = self.beyond_dead_band = self.off_plan = self.pose_lapse = False
        self.tracking_error = self.recent_error = 0.0
        self.samples: deque[Sample] = deque()
        self._window: deque[Sample] = deque()
        self.noise = Noise()
        self._drift, self._real_drift = _Drift(), _Drift()  # the latter without what a dead band may explain

    def compare_velocity(
        self, log: CommandLog, odometry: Odometry, measured: Velocity, latency: Latency, stated: float, period: float
    ) -> None:
        """Take a new message. `stated` is `planner.command_delay`."""
        dt = odometry.time - self.samples[-1].time if self.samples else period
        sent, timing = odometry.time - stated - latency.delay, _TIMING * period
        expected = vx, vy, omega = log.velocity(sent, latency.lag)
        early, late = log.velocity(sent - timing, latency.lag), log.velocity(sent + timing, latency.lag)
        self.noise.add(measured)
        along, across, turning = _excesses(measured, early, expected, late, self.noise.deviations)
        speed, real = math.hypot(vx, vy), math.hypot(measured[VX], measured[VY])
        linear, angular = math.hypot(along, across), (_LEVER + _LEVER_TIME * speed) * turning
        self.velocity_lapse = self._drift.add(linear + angular, dt)
        linear, angular = linear * (not ignored(speed, real)), angular * (not ignored(omega, measured[TURN_RATE]))
        self.beyond_dead_band = self._real_drift.add(linear + angular, dt)
        self.off_plan = self.velocity_lapse and ((along > 0 and real > speed) or turning > _OFF_PLAN_TURN)
        self.recent_error *= math.exp(-dt / _HISTORY)
        self._keep(Sample(odometry.time, (odometry.x, odometry.y, odometry.yaw), measured, expected))

    def excuse(self) -> bool:
        """Forget the mismatch so far if the newest message agrees, under a delay just learnt. Tell whether it does."""
        if self._drift.excess:
            return False
        self._drift, self._real_drift, self.samples = _Drift(), _Drift(), deque([self.samples[-1]])
        self.velocity_lapse = self.beyond_dead_band = self.off_plan = False
        return True

    def compare_poses(self, log: CommandLog, delay: float, arm: float, margin: float) -> None:
        """Measure the tracking error up to the newest message. It also shows slip, which wheel speeds do not."""
        first, last = self._window[0], self._window[-1]
        x, y, turned = log.moved(first.time - delay, last.time - delay)
        true_x, true_y, truly_turned = relative(first.pose, last.pose)
        twist = abs(math.remainder(truly_turned - turned, math.tau))
        self.tracking_error = math.hypot(true_x - x, true_y - y) + arm * twist
        self.recent_error = max(self.recent_error, self.tracking_error)
        way = math.hypot(x, y) + arm * abs(turned)
        self.pose_lapse = self.tracking_error > max(margin, _LEAST_POSE_TOLERANCE) + _POSE_SHARE * way

    @property
    def told_to_move(self) -> bool:
        """Whether our commands have had a part in the motion of the last seconds."""
        return any(max(map(abs, sample.expected)) > STILL for sample in reversed(self.samples))

    def _keep(self, sample: Sample) -> None:
        for samples, span in ((self.samples, _HISTORY), (self._window, WINDOW)):
            samples.append(sample)
            while len(samples) > 1 and samples[1].time <= sample.time - span:
                samples.popleft()
