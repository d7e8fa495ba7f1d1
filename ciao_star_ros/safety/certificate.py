"""The verdict on a plan. It trusts neither the solver nor the regions."""

import enum
from typing import NamedTuple

import numpy as np

from ..arrays import Records
from ..robot.dynamics import Plan
from .collision import Obstacles, Shortfall, shortfall
from .motion import motion_fault
from .situation import Situation

_LIMIT_GRACE = 2  # of `planner.step`: a plan meets a falling limit at its knots, and may lag that long in between


class Source(enum.Enum):
    """Where a plan comes from."""

    NEW = enum.auto()  # proposed in this tick
    LAST = enum.auto()  # the rest of the plan that was sent last
    BRAKE = enum.auto()  # the quickest stop


class Rank(enum.IntEnum):
    """From the best plan to the worst."""

    CLEAR = enum.auto()
    UNTOUCHED = enum.auto()  # inside a margin, but touches nothing
    TOUCHED_AT_REST = enum.auto()
    TOUCHES_IN_MOTION = enum.auto()
    UNDRIVABLE = enum.auto()


class Verdict(NamedTuple):
    """fault: what is wrong with the motion itself, or nothing. A faulty motion's `shortfall` is not measured."""

    fault: str
    shortfall: Shortfall

    @property
    def passed(self) -> bool:
        """The plan keeps the limits, ends at rest, and keeps its clearance whenever it moves."""
        return not (self.fault or self.shortfall.static or self.shortfall.moving)

    @property
    def clear(self) -> bool:
        """It passed, and no track comes within the margin of the resting robot before the horizon ends."""
        return self.passed and not self.shortfall.resting

    @property
    def rank(self) -> Rank:
        """How bad the plan's worst instant is."""
        if self.fault:
            return Rank.UNDRIVABLE
        if self.shortfall.touch_moving:
            return Rank.TOUCHES_IN_MOTION
        if self.shortfall.touch_resting:
            return Rank.TOUCHED_AT_REST
        return Rank.CLEAR if self.clear else Rank.UNTOUCHED


def limits_for(situation: Situation, plan: Plan, source: Source) -> Records:
    """Return the limits that each interval of a plan must keep. A brake need not hurry to meet a falling one."""
    times = np.minimum(plan.times, situation.now) if source is Source.BRAKE else plan.times
    return situation.limits.at(times - _LIMIT_GRACE * situation.settings.step)


def certify(situation: Situation, plan: Plan, limits: Records) -> Verdict:
    """Return the verdict on a plan from `situation.roll_out` or `situation.brake`.

    limits: empty only for controls that have kept theirs before.
    """
    if fault := motion_fault(plan, limits):
        return Verdict(fault, Shortfall())
    obstacles = Obstacles(situation.scene.index, situation.clearance, situation.forecast, situation.delay)
    return Verdict("", shortfall(plan, situation.until, situation.body, obstacles))
