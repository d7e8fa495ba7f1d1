"""The verdict on a plan. It trusts neither the solver nor the regions."""

import enum
import math
from typing import NamedTuple

import numpy as np

from ..arrays import Records
from ..robot.braking import stop_after
from ..robot.dynamics import Plan
from .collision import Shortfall, shortfall
from .motion import motion_fault
from .situation import Situation

_SPARE_SHARE = 0.5  # of the margin, while the drive obeys and the robot is outside it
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
    TOUCHED_AT_REST = enum.auto()  # a track runs into the resting robot
    TOO_FAST = enum.auto()  # leaves the speed envelope
    GRAZES = enum.auto()  # gives up too much of the margin to something static
    TOUCHES_IN_MOTION = enum.auto()
    UNDRIVABLE = enum.auto()


class Verdict(NamedTuple):
    """fault: what is wrong with the motion itself, or nothing. A faulty motion's `shortfall` is not measured.

    spare: the metres of the static margin that a plan may give up to get out of a track's way.
    excess: the metres that it must drive above the speed envelope.
    """

    fault: str
    shortfall: Shortfall
    spare: float = 0.0
    excess: float = 0.0

    @property
    def passed(self) -> bool:
        """The plan keeps the limits, ends at rest, and keeps its clearance whenever it moves."""
        return not (self.fault or self.shortfall.static or self.shortfall.track_in_motion)

    @property
    def clear(self) -> bool:
        """It passed, keeps the envelope, and no track comes within the margin of the resting robot in the horizon."""
        return self.passed and not (self.shortfall.track_at_rest or self.excess)

    @property
    def dangerous(self) -> bool:
        """The robot's own motion is the danger, and not only what others do to it."""
        return bool(self.fault or self.shortfall.driven_into or self.shortfall.static > self.spare)

    @property
    def rank(self) -> Rank:
        """How bad the plan's worst instant is."""
        if self.fault:
            return Rank.UNDRIVABLE
        if self.shortfall.touch_in_motion:
            return Rank.TOUCHES_IN_MOTION
        if self.shortfall.static > self.spare:
            return Rank.GRAZES
        if self.excess:
            return Rank.TOO_FAST
        if self.shortfall.touch_at_rest:
            return Rank.TOUCHED_AT_REST
        return Rank.CLEAR if self.clear else Rank.UNTOUCHED


def limits_for(situation: Situation, plan: Plan, source: Source) -> Records:
    """Return the limits that each interval of a plan must keep. A brake need not hurry to meet a falling one."""
    grace = _LIMIT_GRACE * situation.settings.step
    if source is Source.BRAKE:
        return situation.stated_limits.at(np.full(len(plan.times), situation.now - grace))
    return situation.limits.at(plan.times, grace)


def certify(situation: Situation, plan: Plan, limits: Records) -> Verdict:
    """Return the verdict on a plan from `situation.roll_out` or `situation.brake`.

    limits: empty only for controls that have kept theirs before.
    """
    if fault := motion_fault(plan, limits):
        return Verdict(fault, Shortfall())
    margin, relaxed = situation.clearance
    spare = 0.0 if situation.in_doubt or len(relaxed) else _SPARE_SHARE * margin
    lacking = shortfall(plan, situation.until, situation.body, situation.obstacles)
    return Verdict("", lacking, spare, _excess(situation, plan, spare))


def _excess(situation: Situation, plan: Plan, spare: float) -> float:
    """Only a plan's first tick is driven. So it is enough that a stop after that keeps the envelope, and off all walls.

    At the next tick that stop is still there, and is sent if no plan does as well.
    """
    envelope, body, limit = situation.envelope, situation.body, situation.stated_limits.now(situation.now)
    least = envelope.excess(plan, body)
    for straighten in _ways_to_stop(situation) if least else ():
        stop = stop_after(plan, 1 / situation.settings.rate, limit, straighten)
        excess = envelope.excess(stop, body)
        if excess < least and shortfall(stop, situation.now, body, situation.statics).static <= spare:
            least = excess
        if not least:
            break
    return least


def _ways_to_stop(situation: Situation) -> tuple[bool, ...]:
    """Return the values of `straighten` that give different stops."""
    return (False,) if situation.holonomic else (False, True)


def guarded(situation: Situation, plan: Plan, verdict: Verdict, source: Source) -> bool:
    """Tell whether the guard allows a plan's first tick: a stop after it is in time, and keeps off all that is static.

    The brake is the stop that the last tick counted on, and nothing is quicker. No plan is allowed that gives up the
    static margin, so that the guard is never a reason to hit a wall.
    """
    guard = situation.guard
    if not situation.settings.guard_speed:
        return True
    if verdict.fault or verdict.shortfall.static > verdict.spare:
        return False
    if source is Source.BRAKE or guard is None:
        return source is Source.BRAKE
    for straighten in _ways_to_stop(situation):
        stop = stop_after(plan, guard.period, guard.limit, straighten)
        exposure = guard.exposure(stop)
        if exposure > 0 or exposure == -math.inf:
            return exposure < 0
        if shortfall(stop, situation.now, situation.body, situation.statics).static <= verdict.spare:
            return True
    return False
