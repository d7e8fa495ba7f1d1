"""How much room a plan must leave to each static obstacle."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..jit import leaf
from ..messages import Odometry
from ..robot.dynamics import YAW, X, Y
from ..robot.footprint import Body, body_centre
from ..world.index import GAP_RANGE, body_gaps
from ..world.scene import Scene

GIVE = 5e-4  # m that a robot inside its margin may give up, once, since any turn swings some corner outwards
_BESIDE = 0.15  # m beyond the margin within which the floor applies too, such as the next piece of a wall


class Clearance(NamedTuple):
    """The safety margin, and a lower figure for each capsule if the robot is inside the margin (else empty)."""

    margin: float
    relaxed: Floats


@leaf
def needed(clearance: Clearance, capsule: int) -> float:
    """Return the metres to keep from a capsule."""
    return clearance.relaxed[capsule] if len(clearance.relaxed) else clearance.margin


class Room(NamedTuple):
    """The static world that a plan is checked in, what it must keep clear, and the metres that the start has."""

    scene: Scene
    clearance: Clearance
    gap: float


class MarginKeeper:
    """Lets a robot that is inside its margin leave, without getting closer.

    The floor follows the clearance upwards, and downwards only if the robot is found below it, so that the small
    allowance cannot add up from tick to tick. Cells under the robot are ignored, but only until it has left them.
    """

    def __init__(self) -> None:
        self._floor, self.overlaps = GAP_RANGE, False
        self._given: Scene | None = None
        self._cleared: Scene | None = None

    def room(self, scene: Scene, body: Body, start: Floats, margin: float, odometry: Odometry | None = None) -> Room:
        """Return the room for a plan that starts at the state `start`."""
        if scene is not self._given or (self._cleared is not scene and _has_left(scene, body, start, margin)):
            self._given = self._cleared = scene
        assert self._cleared is not None
        room = self._measure(self._cleared, body, start, margin)
        overlaps = room.gap < 0
        if overlaps and odometry is not None:
            self._cleared = self._cleared.cleared_under(body, odometry.x, odometry.y, odometry.yaw)
            room = self._measure(self._cleared, body, start, margin)
        self.overlaps = overlaps
        return room

    def _measure(self, scene: Scene, body: Body, start: Floats, margin: float) -> Room:
        capsules, gaps = body_gaps(scene.index, body, start[X], start[Y], start[YAW])
        gap = float(gaps.min(initial=math.inf))
        lowest = gap - (min(GIVE, gap / 2) if gap >= 0 else GIVE)
        if gap < self._floor or lowest > self._floor:
            self._floor = lowest
        if self._floor >= margin:
            return Room(scene, Clearance(margin, np.empty(0)), gap)
        relaxed = np.full(len(scene.index.capsules), margin)
        # An overlap excuses only the obstacles that are overlapped.
        near = gaps < margin + _BESIDE
        relaxed[capsules[near]] = np.maximum(self._floor, np.minimum(gaps[near] - GIVE, 0.0))
        return Room(scene, Clearance(margin, relaxed), gap)


def _has_left(scene: Scene, body: Body, state: Floats, margin: float) -> bool:
    x, y, yaw = state[: YAW + 1].tolist()
    gap = body_gaps(scene.index, body, x, y, yaw)[1].min(initial=GAP_RANGE)
    return gap > margin and not scene.contains(*body_centre(body, x, y, yaw))
