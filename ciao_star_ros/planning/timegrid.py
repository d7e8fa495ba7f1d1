"""The intervals of a plan: short now, longer later."""

import math

import numpy as np

from ..arrays import Floats
from ..jit import kernel
from ..parameters import MAX_STEPS, Settings

_FINE_INTERVALS, _PER_LEVEL = 14, 6  # intervals of one step, and then of each doubled length
_SHORTEST = 2e-3  # s
_SPARE = 4  # knots beyond the whole steps in a horizon, at most


@kernel
def _knots(now: float, epoch: float, horizon: float, step: float, coarsen: bool) -> Floats:
    mark, end = math.floor((now - epoch + _SHORTEST) / step) + 1, now - epoch + horizon - _SHORTEST
    times, count = np.empty(int(horizon / step) + _SPARE), 2
    times[0], times[1] = now, mark * step
    stride, level_end = 1, mark + _FINE_INTERVALS - 1
    while mark * step < end and count < len(times):
        if coarsen and mark >= level_end and mark % (2 * stride) == 0:
            stride *= 2
            level_end += _PER_LEVEL * stride
        mark += stride
        times[count], count = mark * step, count + 1
    for k in range(1, count):
        times[k] += epoch
    return times[:count]


def knots(now: float, epoch: float, horizon: float, settings: Settings) -> Floats:
    """Return the times that bound the intervals, from `now` to at least `now + horizon`.

    All but the first are multiples of the step after `epoch`, and a step only ever halves as it draws near. So the
    rest of the last plan is exactly a plan on the new grid, which keeps the program feasible from tick to tick.
    Balls and the action radius suit short intervals only, and get the paper's even grid.
    """
    step = settings.step
    coarsen = settings.regions == "polytope" and settings.containment == "hull"
    if not coarsen:
        step *= math.ceil(horizon / step / MAX_STEPS)
    return _knots(float(now), float(epoch), float(horizon), step, coarsen)
