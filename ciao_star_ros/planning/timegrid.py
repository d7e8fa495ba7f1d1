"""The intervals of a plan: short now, longer later."""

import math

import numpy as np

from ..errors import Floats
from ..parameters import Robot, Settings

_FINE_INTERVALS, _PER_LEVEL = 14, 6
_SHORTEST = 2e-3  # s


def horizon_of(robot: Robot, settings: Settings) -> float:
    """Return the length of a plan in seconds: enough to stop from top speed, and some more to steer by."""
    stopping = robot.stopping_time
    if robot.model == "ackermann":
        stopping = max(
            stopping, min(robot.max_speed / robot.min_turn_radius, robot.max_turn_rate) / robot.max_turn_accel
        )
    return max(settings.horizon, 1.2 * stopping + 2 * min(robot.max_accel / robot.max_jerk, stopping) + 0.5)


def knots(now: float, epoch: float, horizon: float, settings: Settings) -> Floats:
    """Return the times that bound the intervals, from `now` to at least `now + horizon`.

    All but the first are multiples of the step after `epoch`, and a step only ever halves as it draws near. So the
    rest of the last plan is exactly a plan on the new grid, which keeps the program feasible from tick to tick.
    Balls and the action radius suit short intervals only, and get the paper's even grid.
    """
    step, elapsed = settings.step, now - epoch
    coarsen = settings.regions == "polytope" and settings.containment == "hull"
    if not coarsen:
        step *= math.ceil(horizon / step / 400)
    marks = [math.floor((elapsed + _SHORTEST) / step) + 1]
    stride, level_end = 1, marks[0] + _FINE_INTERVALS - 1
    while marks[-1] * step < elapsed + horizon - _SHORTEST:
        if coarsen and marks[-1] >= level_end and marks[-1] % (2 * stride) == 0:
            stride *= 2
            level_end += _PER_LEVEL * stride
        marks.append(marks[-1] + stride)
    times = epoch + step * np.array([0, *marks], np.float64)
    times[0] = now
    return times
