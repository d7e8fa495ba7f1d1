"""The intervals of a plan: short now, longer later."""

import math

import numpy as np

from ..arrays import Floats
from ..parameters import MAX_STEPS, Settings

_FINE_INTERVALS, _PER_LEVEL = 14, 6  # intervals of one step, and then of each doubled length
_SHORTEST = 2e-3  # s


def knots(now: float, epoch: float, horizon: float, settings: Settings) -> Floats:
    """Return the times that bound the intervals, from `now` to at least `now + horizon`.

    All but the first are multiples of the step after `epoch`, and a step only ever halves as it draws near. So the
    rest of the last plan is exactly a plan on the new grid, which keeps the program feasible from tick to tick.
    Balls and the action radius suit short intervals only, and get the paper's even grid.
    """
    step, elapsed = settings.step, now - epoch
    coarsen = settings.regions == "polytope" and settings.containment == "hull"
    if not coarsen:
        step *= math.ceil(horizon / step / MAX_STEPS)
    mark, end = math.floor((elapsed + _SHORTEST) / step) + 1, elapsed + horizon - _SHORTEST
    marks, stride, level_end = [0, mark], 1, mark + _FINE_INTERVALS - 1
    while mark * step < end:
        if coarsen and mark >= level_end and mark % (2 * stride) == 0:
            stride *= 2
            level_end += _PER_LEVEL * stride
        mark += stride
        marks.append(mark)
    times = epoch + step * np.array(marks, np.float64)
    times[0] = now
    return times
