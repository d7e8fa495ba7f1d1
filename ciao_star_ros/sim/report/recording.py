"""Keep what the planner had in mind during a run, thinned out for drawing."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Floats
from ...messages import Command
from ...planner import Planner
from ...world.tracks import disc_rows
from ..hardware.lidar import returns_of
from ..sensing import LaserSensing

MAX_FRAMES = 1200
_PERIOD = 0.1  # s between frames, until there are too many
_MAX_REGIONS, _MAX_POINTS, _MAX_CAPSULES = 10, 120, 160  # in a frame
_MAX_RETURNS, _MAX_DETECTED = 400, 60  # likewise


@dataclass(frozen=True, eq=False)
class Frame:
    """One tick. `plan` is (n, 2) positions; `regions`, `guide`, `obstacles` and `someone` are those of a `View`.

    returns: (n, 2) where the laser's readings ended.
    detected: (n, 5) x, y, vx, vy and radius of what the laser's tracker follows.
    """

    time: float
    state: str
    reason: str
    plan: Floats
    regions: list[Floats]
    guide: Floats
    obstacles: Floats
    returns: Floats
    detected: Floats
    someone: Floats = field(default_factory=lambda: np.empty((0, 4)))


def _spread(count: int, most: int) -> np.ndarray:
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def _points(points: ArrayLike, most: int = _MAX_POINTS) -> Floats:
    array = np.asarray(points, float).reshape(-1, 2)
    return array[_spread(len(array), most)]


class Recorder:
    """Collects frames in bounded memory. It is an observer for `simulate`, and takes frames from elsewhere by `add`."""

    def __init__(self, laser: LaserSensing | None = None) -> None:
        self.frames: list[Frame] = []
        self._laser, self._period = laser, _PERIOD

    def __call__(self, now: float, planner: Planner, command: Command) -> None:
        if self._due(now, command.state.value):
            view, plan = planner.view(), command.plan.states[:, :2]
            returns = returns_of(self._laser.lidars) if self._laser else ()
            detected = disc_rows(self._laser.perception.tracks) if self._laser else ()
            state, reason = command.state.value, command.reason
            self.add(
                now, state, reason, plan, view.regions, view.guide, view.obstacles, returns, detected, view.someone
            )

    def add(
        self,
        time: float,
        state: str,
        reason: str = "",
        plan: ArrayLike = (),
        regions: Sequence[ArrayLike] = (),
        guide: ArrayLike = (),
        obstacles: ArrayLike = (),
        returns: ArrayLike = (),
        detected: ArrayLike = (),
        someone: ArrayLike = (),
    ) -> None:
        """Offer a tick at `time`, on the trajectory's clock."""
        if not self._due(time, state):
            return
        path, capsules = _points(plan), np.asarray(obstacles, float).reshape(-1, 6)
        if len(path):
            capsules = capsules[np.argsort(np.linalg.norm(capsules[:, 1:3] - path.mean(axis=0), axis=1))]
        outlines = [_points(regions[i]) for i in _spread(len(regions), _MAX_REGIONS)]
        planned = path, outlines, _points(guide), capsules[:_MAX_CAPSULES].copy()
        seen = _points(returns, _MAX_RETURNS), np.array(detected, float).reshape(-1, 5)[:_MAX_DETECTED]
        self.frames.append(Frame(time, state, reason, *planned, *seen, np.array(someone, float).reshape(-1, 4)))
        if len(self.frames) > MAX_FRAMES:
            self.frames, self._period = self.frames[::2], 2 * self._period

    def _due(self, time: float, state: str) -> bool:
        if not self.frames or state != self.frames[-1].state:
            return True
        return math.floor(time / self._period + 1e-6) > math.floor(self.frames[-1].time / self._period + 1e-6)
