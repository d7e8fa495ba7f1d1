"""The recent commands: their velocities, a lagging drive's answers to them, and the poses that they lead to."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...jit import leaf
from ...messages import Pose, Velocity

LAGS = np.array([0.0, 0.05, 0.1, 0.15, 0.2, 0.3, 0.45])  # s: the time constants that a drive may have
VX, VY, TURN_RATE = range(3)  # of a `Velocity`
STILL = 0.02  # m/s and rad/s
WIDEST_DEAD_BAND = 0.35  # m/s and rad/s
NOWHERE = 0.0, 0.0, 0.0  # no motion
_MEMORY = 512  # rows: 5 s at the highest rate


@leaf
def ignored(expected: float, measured: float) -> bool:
    """Tell whether a dead band may explain a speed or a yaw rate."""
    return abs(measured) < STILL and abs(expected) < WIDEST_DEAD_BAND


@leaf
def locate(times: Floats, time: float) -> tuple[int, int, float]:
    """Return the rows before and after a time, and the share of the way between them. Both ends are held."""
    low, high = 0, len(times) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if times[middle] <= time else (low, middle)
    return low, high, min(max((time - times[low]) / max(times[high] - times[low], 1e-9), 0.0), 1.0)


@leaf
def _at(times: Floats, rows: Floats, time: float) -> tuple[float, float, float]:
    low, high, share = locate(times, time)
    a, b = rows[low], rows[high]
    return a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1]), a[2] + share * (b[2] - a[2])


@leaf
def _span(times: Floats, velocities: Floats, at: Floats, end: float) -> tuple[Velocity, Velocity, Velocity, Velocity]:
    low = high = oldest = newest = _at(times, velocities, end - at[0])
    for ago in at[1:]:
        vx, vy, omega = oldest = _at(times, velocities, end - ago)
        low = min(low[VX], vx), min(low[VY], vy), min(low[TURN_RATE], omega)
        high = max(high[VX], vx), max(high[VY], vy), max(high[TURN_RATE], omega)
    return low, high, oldest, newest


@leaf
def _answer(answers: Floats, row: int, dt: float, velocity: Velocity) -> None:
    """lag y' + y = command, solved exactly for a command that changes evenly from the row before."""
    for axis in range(3):
        before, command = answers[0, max(row - 1, 0), axis], velocity[axis]
        answers[0, row, axis] = command
        for lag in range(1, len(LAGS)):
            if row == 0:
                answers[lag, row, axis] = command
            else:
                decay, behind = math.exp(-dt / LAGS[lag]), LAGS[lag] * (command - before) / dt
                answers[lag, row, axis] = command - behind + decay * (answers[lag, row - 1, axis] - before + behind)


class Span(NamedTuple):
    """The commands of a stretch of time: the least and the greatest of each component, the first and the last."""

    low: Velocity
    high: Velocity
    oldest: Velocity
    newest: Velocity


class CommandLog:
    """A row for each tick. The poses are reckoned from the commands alone, in a frame of their own."""

    def __init__(self) -> None:
        self._times, self._poses = np.zeros(2 * _MEMORY), np.zeros((2 * _MEMORY, 3))
        self.answers = np.zeros((len(LAGS), 2 * _MEMORY, 3))  # for each lag and row, the velocity
        self.times = self._times[:0]  # of each row
        self._pose: Pose = NOWHERE  # of the last row

    def add(self, time: float, moved: Pose, velocity: Velocity) -> None:
        """Add the commanded velocity at a time. `moved`: the motion since the last row, in the robot's frame then."""
        count = len(self.times)
        if count == len(self._times):
            self._times[:_MEMORY], self._poses[:_MEMORY] = self._times[_MEMORY:], self._poses[_MEMORY:]
            self.answers[:, :_MEMORY], count = self.answers[:, _MEMORY:], _MEMORY
        row = count - 1 if count and time <= self._times.item(count - 1) else count  # a repeated tick replaces its row
        self.times, self._pose = self._times[: row + 1], compose(self._pose, moved)
        self._times[row] = time
        self._poses[row, 0], self._poses[row, 1], self._poses[row, 2] = self._pose
        _answer(self.answers, row, time - self._times.item(max(row - 1, 0)), velocity)

    def velocity(self, time: float, lag: int = 0) -> Velocity:
        """Return the velocity at a time of a drive with the lag `LAGS[lag]`."""
        return _at(self.times, self.answers[lag], time)

    def span(self, end: float, ago: Floats) -> Span:
        """Sum up the commands at the rising seconds `ago` before the time `end`."""
        return Span(*_span(self.times, self.answers[0], ago, end))

    def pose(self, time: float) -> Pose:
        """Return the reckoned pose at a time."""
        return _at(self.times, self._poses, time)

    def moved(self, start: float, end: float) -> Pose:
        """Return the motion that was commanded between two times, in the robot's frame at the first."""
        return relative(self.pose(start), self.pose(end)) if start != end else NOWHERE


def compose(pose: tuple[float, ...], moved: Pose) -> Pose:
    """Return the pose after a motion that is given in its own frame."""
    (x, y, yaw), (forward, left, turned) = pose, moved
    step = complex(forward, left) * cmath.rect(1.0, yaw)
    return x + step.real, y + step.imag, yaw + turned


def relative(start: Pose | list[float], end: Pose | list[float]) -> Pose:
    """Return the motion from one pose to another, in the frame of the first."""
    (x0, y0, yaw0), (x1, y1, yaw1) = start, end
    step = complex(x1 - x0, y1 - y0) * cmath.rect(1.0, -yaw0)
    return step.real, step.imag, yaw1 - yaw0


def held(velocity: Velocity, duration: float) -> Pose:
    """Return the motion along the arc of a constant velocity."""
    vx, vy, omega = velocity
    half = omega * duration / 2
    step = complex(vx, vy) * cmath.rect(duration * (math.sin(half) / half if half else 1.0), half)
    return step.real, step.imag, 2 * half
