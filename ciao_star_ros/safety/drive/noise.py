"""How noisy the measured velocity is. Motion and faults change it smoothly, and noise does not."""

from collections import deque

import numpy as np

from ...arrays import Floats
from ...jit import leaf
from ...messages import Velocity

_KEPT, _FEWEST = 40, 4  # messages
_MEDIAN_BEND = 1.65  # standard deviations: the median size of a second difference of white noise
_MOST = 0.06  # m/s and rad/s: more is not excused as noise


@leaf
def _deviation(bends: Floats) -> float:
    """By the median, found by counting: Numba takes seconds to compile a sort."""
    lower = upper = 0.0
    for bend in bends:
        smaller = 0
        for other in bends:
            smaller += other < bend
        lower = max(lower, bend) if smaller <= (len(bends) - 1) // 2 else lower
        upper = max(upper, bend) if smaller <= len(bends) // 2 else upper
    return min((lower + upper) / 2 / _MEDIAN_BEND, _MOST)


@leaf
def _deviations(bends: Floats, count: int) -> Velocity:
    return _deviation(bends[0, :count]), _deviation(bends[1, :count]), _deviation(bends[2, :count])


class Noise:
    """deviations: the standard deviation of vx, vy and omega while the robot moves."""

    def __init__(self) -> None:
        self._last: deque[Velocity] = deque(maxlen=3)
        self._bends, self._count = np.zeros((3, _KEPT)), 0  # a ring for each component
        self.deviations = _deviations(self._bends, self._count)

    def add(self, measured: Velocity) -> None:
        """Take a message."""
        self._last.append(measured)
        if len(self._last) < 3 or not any(measured):  # Encoders at rest read zero.
            return
        first, second, third = self._last
        for axis in range(3):
            self._bends[axis, self._count % _KEPT] = abs(first[axis] - 2 * second[axis] + third[axis])
        self._count += 1
        if self._count >= _FEWEST:
            self.deviations = _deviations(self._bends, min(self._count, _KEPT))
