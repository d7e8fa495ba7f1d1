"""The plans of one tick, each with its verdict. Every plan that is sent has been offered here."""

import bisect
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..robot.dynamics import J1, J2, OMEGA, YAW, Plan, turn
from ..robot.limits import LIMIT
from ..stopwatch import Stopwatch
from .certificate import Rank, Source, Verdict, certify, guarded, limits_for
from .situation import Situation

_TURNING = 0.01  # rad/s above which a brake may also straighten
_SAME_TIME = 1e-9  # s
_NO_LIMITS = np.empty(0, LIMIT)


class Candidate(NamedTuple):
    """A plan from the present state. unguarded: the guard is on, and does not allow it."""

    plan: Plan
    verdict: Verdict
    source: Source
    unguarded: bool = False

    @property
    def badness(self) -> tuple[bool, Rank, float]:
        """Lower is better: by the guard, by rank, and by harm. Of plans that cannot be driven, the brake is trusted."""
        rank = self.verdict.rank
        harm = self.verdict.excess if rank is Rank.TOO_FAST else self.verdict.shortfall.harm
        return self.unguarded, rank, float(self.source is not Source.BRAKE) if self.verdict.fault else harm


class Candidates:
    """best: the least bad of those offered so far; of equals, the first.

    last: the plan being followed, if any. last_kept_limits: its controls have passed the check of the limits.
    """

    def __init__(self, situation: Situation, last: Plan | None, last_kept_limits: bool, stopwatch: Stopwatch) -> None:
        self.situation, self.stopwatch = situation, stopwatch
        self.best: Candidate | None = None
        self.used_reserve = False
        self._last, self._last_kept_limits = last, last_kept_limits
        self._remainder: Plan | None = None
        self._offered_last: Candidate | None = None
        self._offered_brake: Candidate | None = None

    @property
    def clear(self) -> bool:
        """Whether there is no need to look further."""
        return self.best is not None and self.best.verdict.clear and not self.best.unguarded

    def use_reserve(self) -> bool:
        """Allow the plans that are offered from now on the situation's reserve, and tell whether it has one."""
        if self.situation.reserve is not None:
            self.situation, self.used_reserve = replace(self.situation, limits=self.situation.reserve), True
        return self.used_reserve

    def offer_new(self, proposed: Plan) -> Candidate:
        """Check a proposed plan. Only its controls and their times are taken, never its states."""
        return self._offer(self.situation.roll_out(proposed.times, proposed.controls), Source.NEW)

    def offer_last(self) -> Candidate | None:
        """Check the rest of the last plan, if there is one."""
        if self._last is not None and self._offered_last is None:
            self._offered_last = self._offer(self.remainder, Source.LAST)
        return self._offered_last

    def offer_brake(self) -> Candidate:
        """Check the quickest stop. If that fails in a turn, check one that straightens too, and return the better."""
        situation = self.situation
        if self._offered_brake is None:
            brake = self._offer(situation.brake(), Source.BRAKE)
            if (
                (brake.verdict.excess or not brake.verdict.passed)
                and not situation.holonomic
                and abs(situation.start[OMEGA]) > _TURNING
            ):
                straight = self._offer(situation.brake(straighten=True), Source.BRAKE)
                brake = straight if straight.badness < brake.badness else brake
            self._offered_brake = brake
        return self._offered_brake

    @property
    def remainder(self) -> Plan:
        """The rest of the last plan's controls, from the present state; without a last plan, a stop. Not checked."""
        self._remainder = self._remainder or self._roll_out_last()
        return self._remainder

    def _roll_out_last(self) -> Plan:
        situation, last = self.situation, self._last
        if last is None:
            return situation.brake()
        first = max(bisect.bisect(last.times.tolist(), situation.now + _SAME_TIME) - 1, 0)
        times, controls = last.times[first:], last.controls[first:]
        twist = situation.start.item(YAW) - last.state(situation.now).item(YAW) if situation.holonomic else 0.0
        if twist:  # The estimator turned the velocity with the heading, and the jerks must follow to end at rest.
            jerks, controls = (controls[:, J1] + 1j * controls[:, J2]) * turn(twist), controls.copy()
            controls[:, J1], controls[:, J2] = jerks.real, jerks.imag
        return situation.roll_out(times, controls)

    def _offer(self, plan: Plan, source: Source) -> Candidate:
        # The last plan keeps the limits that it was made under: lowering a limit must not take away the safe plan.
        checked_before = source is Source.LAST and self._last_kept_limits
        limits = _NO_LIMITS if checked_before else limits_for(self.situation, plan, source)
        verdict = certify(self.situation, plan, limits)
        candidate = Candidate(plan, verdict, source, not guarded(self.situation, plan, verdict, source))
        if self.best is None or candidate.badness < self.best.badness:
            self.best = candidate
        self.stopwatch.lap("certificate")
        return candidate
