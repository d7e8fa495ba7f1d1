"""How noisy the measured velocity is. Motion and faults change it smoothly, and noise does not."""

import statistics
from collections import deque

from ...messages import Velocity

_KEPT, _FEWEST = 40, 4  # messages
_MEDIAN_BEND = 1.65  # standard deviations: the median size of a second difference of white noise
_MOST = 0.06  # m/s and rad/s: more is not excused as noise


class Noise:
    """deviations: the standard deviation of vx, vy and omega while the robot moves."""

    def __init__(self) -> None:
        self.deviations = [0.0, 0.0, 0.0]
        self._last: deque[Velocity] = deque(maxlen=3)
        self._bends = [deque[float](maxlen=_KEPT) for _ in self.deviations]

    def add(self, measured: Velocity) -> None:
        """Take a message."""
        self._last.append(measured)
        if len(self._last) < 3 or not any(measured):  # Encoders at rest read zero.
            return
        for bends, a, b, c in zip(self._bends, *self._last, strict=True):
            bends.append(abs(a - 2 * b + c))
        if len(self._bends[0]) >= _FEWEST:
            self.deviations = [min(statistics.median(bends) / _MEDIAN_BEND, _MOST) for bends in self._bends]
