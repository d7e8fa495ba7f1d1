"""How much room a plan must leave to each static obstacle: the margin, or less for a robot that is inside it.

Such a robot must be able to leave, so its plans need only keep a floor just below its present gap. That exception is
bounded in speed (the creep), in distance and time, and in the ground that may be lost: at the bottom the robot stops.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..jit import leaf
from ..messages import Odometry
from ..robot.dynamics import YAW, speed_of
from ..robot.footprint import Body, body_centre
from ..world.index import GAP_RANGE, body_gaps, least_gap
from ..world.scene import Scene
from ..world.specks import without_specks

GIVE = 5e-4  # m below the present gap that a plan may go, since any turn swings some corner outwards
_BESIDE = 0.15  # m beyond the margin within which the floor applies too, such as the next piece of a wall
_GRAZE_SHARE, _GRAZE_TIME = 0.25, 0.5  # of the margin, and s, that tracking error may take from a robot at speed
_LONGEST_WAY, _LONGEST_TIME = 3.0, 30.0  # m and s of motion inside the margin
_DEEPER = 5e-3  # m by which an overlap may grow
_LAST_ROOM = 2e-3  # m: with less, a robot that has lost ground does not try again
_JUMP = 0.01  # m by which the gap must fall faster than the robot moves, to be put down to the map or the pose
_NONE_RELAXED = np.empty(0)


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


def _bottom_for(gap: float) -> float:
    """Return the gap at which a robot that has had `gap` must stop: half of it, or `_DEEPER` more of an overlap."""
    return min(gap / 2, gap - 2 * GIVE) if gap >= 0 else gap - _DEEPER


class MarginKeeper:
    """After `room`, of this tick:

    inside: the plan has a lower floor than the margin, or cells under the robot are ignored.
    creeping: so the robot must creep. most_speed: that speed, or the one at which it began to graze the margin.
    spent: why it may not move at all, or nothing.
    """

    def __init__(self) -> None:
        self.inside = self.creeping = False
        self.most_speed, self.spent = math.inf, ""
        self._given: Scene | None = None
        self._cleared: Scene | None = None  # that, without the specks under the robot
        self._floor = self._last_gap = math.inf  # m; infinite before the first tick
        self._bottom = -math.inf  # m
        self._slipping = False  # the robot has been found below the floor
        self._way = self._time = 0.0  # m and s of motion inside the margin

    def renew(self) -> None:
        """Start afresh from the present gap, for a new goal."""
        self._way, self._time, self._bottom = 0.0, 0.0, -math.inf

    def room(
        self,
        scene: Scene,
        body: Body,
        start: Floats,
        margin: float,
        creep: float = math.inf,
        odometry: Odometry | None = None,
        moved: float = 0.0,
        dt: float = 0.0,
    ) -> Room:
        """Return the room for a plan from the state `start`.

        creep: m/s. moved: the most metres that any part of the body has moved in the `dt` seconds since the last tick.
        """
        if scene is not self._given or (self._cleared is not scene and _has_left(scene, body, start, margin)):
            self._given = self._cleared = scene
        assert self._cleared is not None
        x, y, yaw = start.tolist()[: YAW + 1]
        gap = least_gap(self._cleared.index, body, x, y, yaw)
        if odometry is not None and gap < 0:
            self._cleared = without_specks(self._cleared, body, odometry.x, odometry.y, odometry.yaw)
            gap = least_gap(self._cleared.index, body, x, y, yaw)
        # In this order. Each reads what the one before has set, and `creeping` and `spent` of the last tick.
        self._follow_bottom(min(gap, GAP_RANGE), margin, moved)
        self._follow_floor(gap, margin)
        self.inside = self._floor < margin or self._cleared is not scene
        self._bound(gap, margin, creep, speed_of(start), moved, dt)
        if self._floor >= margin:
            return Room(self._cleared, Clearance(margin, _NONE_RELAXED), gap)
        capsules, gaps = body_gaps(self._cleared.index, body, x, y, yaw)
        relaxed = np.full(len(self._cleared.index.capsules), margin)
        # An overlap excuses only the obstacles that are overlapped.
        near = gaps < margin + _BESIDE
        relaxed[capsules[near]] = np.maximum(self._floor, np.where(gaps[near] < 0, gaps[near] - GIVE, 0.0))
        return Room(self._cleared, Clearance(margin, relaxed), gap)

    def _follow_bottom(self, gap: float, margin: float, moved: float) -> None:
        """The bottom rises with the gap. It falls only for a robot that did not drive there, or has stopped at it."""
        put_there = gap < self._last_gap - moved - _JUMP
        stopped_at_it = gap < self._bottom and bool(self.spent) and not moved
        bottom = _bottom_for(min(gap, margin))
        if put_there or (stopped_at_it and gap >= _LAST_ROOM):
            self._bottom = bottom
        self._bottom, self._last_gap = max(self._bottom, bottom), gap

    def _follow_floor(self, gap: float, margin: float) -> None:
        """The floor follows the gap upwards, and downwards only if the robot is found below it.

        So `GIVE` cannot add up from tick to tick. A creeping robot that slips gets more, or it could not steer away.
        """
        self._slipping = self.creeping and gap < margin and (self._slipping or gap < self._floor)
        give = max(GIVE, (min(gap, margin) - self._bottom) / 2) if self._slipping else GIVE
        lowest = gap - (min(give, gap / 2) if gap >= 0 else give)
        if gap < self._floor or lowest > self._floor:
            self._floor = lowest

    def _bound(self, gap: float, margin: float, creep: float, speed: float, moved: float, dt: float) -> None:
        if not self.inside:
            self._way = self._time = 0.0
        elif moved:
            self._way, self._time = self._way + moved, self._time + dt
        deep = gap < (1 - _GRAZE_SHARE) * margin or self._cleared is not self._given
        self.creeping = self.inside and (self.creeping or deep or speed <= creep or self._time > _GRAZE_TIME)
        self.most_speed = creep if self.creeping else min(self.most_speed, speed) if self.inside else math.inf
        self.spent = ""
        if gap < self._bottom:
            self.spent = "the robot has lost ground inside the margin"
        elif self._way > _LONGEST_WAY or self._time > _LONGEST_TIME:
            self.spent = f"the robot has not left the margin within {_LONGEST_WAY:g} m or {_LONGEST_TIME:g} s"


def _has_left(scene: Scene, body: Body, state: Floats, margin: float) -> bool:
    x, y, yaw = state[: YAW + 1].tolist()
    gap = min(least_gap(scene.index, body, x, y, yaw), GAP_RANGE)
    return gap > margin and not scene.contains(*body_centre(body, x, y, yaw))
