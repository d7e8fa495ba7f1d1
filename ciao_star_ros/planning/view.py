"""A tick's regions, way, predicted sets and the guard's set, for drawing."""

from dataclasses import replace

import numpy as np

from ..arrays import Floats
from ..messages import STRIP, View
from ..robot.dynamics import YAW, Plan
from ..safety.guard.check import Reach
from ..safety.situation import Situation
from ..world.forecast import sweep
from ..world.whereabouts import CELL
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
    view = View(regions, np.empty((0, 2)) if way is None else way.states[:, :YAW], _predicted_sets(situation))
    return view if situation.guard is None else replace(view, someone=_strips(situation.guard.reach, situation.now))


def _strips(reach: Reach, now: float) -> Floats:
    """Return the runs of cells in each row of the guard's window that someone's body may cover now."""
    stride, turn = round(STRIP / CELL), complex(reach.cos, reach.sin)
    distances = reach.distances[::stride, ::stride]
    along = CELL / 2 + STRIP * np.arange(len(distances))
    points = complex(reach.x, reach.y) + turn * (along + 1j * along[:, None])
    covered = (distances >= 0) & (distances <= reach.radius + reach.speed * (now - reach.time))
    for x, y, radius, time in reach.discs.tolist():
        covered |= abs(points - complex(x, y)) <= radius + reach.speed * (now - time)
    rows, edges = np.nonzero(np.diff(np.pad(covered, ((0, 0), (1, 1))), axis=1))  # each run has two
    ends = points[rows[::2], edges[::2]] - turn * STRIP / 2, points[rows[::2], edges[1::2] - 1] + turn * STRIP / 2
    return np.column_stack(ends).view(float).reshape(-1, 4)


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
