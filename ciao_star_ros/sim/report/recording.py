"""Keep what the planner had in mind during a run, thinned out for drawing."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Floats
from ...messages import Command
from ...planner import Planner

MAX_FRAMES = 1200
_PERIOD = 0.1  # s between frames, until there are too many
_MAX_REGIONS, _MAX_POINTS, _MAX_CAPSULES = 10, 120, 160  # in a frame


@dataclass(frozen=True, eq=False)
class Frame:
    """One tick. `plan` is (n, 2) positions; the other arrays are those of a `View`."""

    time: float
    state: str
    reason: str
    plan: Floats
    regions: list[Floats]
    guide: Floats
    obstacles: Floats


def _spread(count: int, most: int) -> np.ndarray:
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def _points(points: ArrayLike) -> Floats:
    array = np.asarray(points, float).reshape(-1, 2)
    return array[_spread(len(array), _MAX_POINTS)]


class Recorder:
    """Collects frames in bounded memory. It is an observer for `simulate`, and takes frames from elsewhere by `add`."""

    def __init__(self) -> None:
        self.frames: list[Frame] = []
        self._period = _PERIOD

    def __call__(self, now: float, planner: Planner, command: Command) -> None:
        if self._due(now, command.state.value):
            view, plan = planner.view(), command.plan.states[:, :2]
            self.add(now, command.state.value, command.reason, plan, view.regions, view.guide, view.obstacles)

    def add(
        self,
        time: float,
        state: str,
        reason: str = "",
        plan: ArrayLike = (),
        regions: Sequence[ArrayLike] = (),
        guide: ArrayLike = (),
        obstacles: ArrayLike = (),
    ) -> None:
        """Offer a tick at `time`, on the trajectory's clock."""
        if not self._due(time, state):
            return
        path, capsules = _points(plan), np.asarray(obstacles, float).reshape(-1, 6)
        if len(path):
            capsules = capsules[np.argsort(np.linalg.norm(capsules[:, 1:3] - path.mean(axis=0), axis=1))]
        outlines = [_points(regions[i]) for i in _spread(len(regions), _MAX_REGIONS)]
        self.frames.append(Frame(time, state, reason, path, outlines, _points(guide), capsules[:_MAX_CAPSULES].copy()))
        if len(self.frames) > MAX_FRAMES:
            self.frames, self._period = self.frames[::2], 2 * self._period

    def _due(self, time: float, state: str) -> bool:
        if not self.frames or state != self.frames[-1].state:
            return True
        return math.floor(time / self._period + 1e-6) > math.floor(self.frames[-1].time / self._period + 1e-6)
