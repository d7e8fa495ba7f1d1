"""Where the robot has lately been, so that each ray can be drawn from its own pose."""

import math

import numpy as np

from ..arrays import Records
from ..jit import leaf, record_type
from ..messages import Odometry

_LENGTH = 256  # messages
_SPACING = 0.01  # s between those that are kept
_MAX_EXTRAPOLATION = 0.25  # s from the nearest of them


class _Step:
    """An `Odometry`, whose yaw does not wrap round."""

    time: float
    x: float
    y: float
    yaw: float
    vx: float
    vy: float
    omega: float


_STEP = record_type(_Step)


@leaf
def pose_at(steps: Records, time: float) -> tuple[float, float, float]:
    """Return x, y and yaw: straight between two steps, and beyond either end at its velocity."""
    low, high = 0, len(steps) - 1
    if steps[low].time < time < steps[high].time:
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if steps[middle].time <= time else (low, middle)
        a, b = steps[low], steps[high]
        share = (time - a.time) / (b.time - a.time)
        return a.x + share * (b.x - a.x), a.y + share * (b.y - a.y), a.yaw + share * (b.yaw - a.yaw)
    end = steps[low if time <= steps[low].time else high]
    elapsed = time - end.time
    c, s = math.cos(end.yaw + end.omega * elapsed / 2), math.sin(end.yaw + end.omega * elapsed / 2)
    x, y = end.x + elapsed * (c * end.vx - s * end.vy), end.y + elapsed * (s * end.vx + c * end.vy)
    return x, y, end.yaw + end.omega * elapsed


class Trail:
    """steps: the last seconds of odometry, oldest first."""

    def __init__(self) -> None:
        self._room = np.zeros(2 * _LENGTH, _STEP)
        self.steps = self._room[:0]

    def add(self, odometry: Odometry) -> None:
        """Take the next message. One that is no newer than the last is ignored."""
        count, yaw = len(self.steps), odometry.yaw
        if count:
            last_time, _, _, last_yaw, *_ = self.steps[-1].item()
            if odometry.time < last_time + _SPACING / 2:
                return
            yaw = last_yaw + math.remainder(yaw - last_yaw, math.tau)
        if count == len(self._room):
            self._room[:_LENGTH], count = self._room[_LENGTH:], _LENGTH
        self._room[count] = odometry.time, odometry.x, odometry.y, yaw, odometry.vx, odometry.vy, odometry.omega
        self.steps = self._room[: count + 1]

    def covers(self, time: float) -> bool:
        """Tell whether there is odometry near a time."""
        return bool(np.abs(self.steps["time"] - time).min(initial=math.inf) <= _MAX_EXTRAPOLATION)
