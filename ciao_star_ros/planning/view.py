"""A tick's regions, way and predicted sets, for drawing."""

import numpy as np

from ..arrays import Floats
from ..messages import View
from ..robot.dynamics import YAW, Plan
from ..safety.situation import Situation
from ..world.forecast import sweep
from .iteration import Iterate
from .regions.outlines import outlines
from .regions.padding import region_padding

_INTERVAL = 0.5  # s that one drawn set covers
_RANGE = 20.0  # m within which tracks are drawn


def view_of(situation: Situation, way: Plan | None, iterate: Iterate | None) -> View:
    """Return the view of a tick."""
    regions = []
    if iterate is not None and iterate.linear.times[-1] > situation.now:
        padding = region_padding(situation, situation.settings.step)
        regions = outlines(iterate.regions, iterate.linear, situation.body, padding)
    return View(regions, np.empty((0, 2)) if way is None else way.states[:, :YAW], _predicted_sets(situation))


def _predicted_sets(situation: Situation) -> Floats:
    """A disc sweeps a capsule. A polygon's edge is shown where it starts."""
    ahead = np.arange(0.0, situation.horizon + _INTERVAL, _INTERVAL)
    _, starts, rows = sweep(situation.forecast, situation.now + ahead, situation.x, situation.y, _RANGE, 0.0)
    swept = _INTERVAL * ((rows["ax"] == rows["bx"]) & (rows["ay"] == rows["by"]))
    return np.column_stack(
        [
            np.repeat(ahead[:-1], np.diff(starts)),
            rows["ax"],
            rows["ay"],
            rows["bx"] + swept * rows["vx"],
            rows["by"] + swept * rows["vy"],
            rows["radius"] + rows["spread"],
        ]
    )
