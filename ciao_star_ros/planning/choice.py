"""The candidates of one tick, each with its verdict. Nothing becomes a command by any other road."""

import math
from typing import NamedTuple

import numpy as np

from ..robot.dynamics import OMEGA, YAW, Plan
from ..solvers.program import Solver
from .certificate import Verdict
from .formulation import Objective
from .iteration import Iterate, iterate
from .situation import Situation
from .stopwatch import Stopwatch

NEW, OLD, BRAKE = "new", "old", "brake"


class Candidate(NamedTuple):
    """A plan from the present state, its verdict, and whether it is NEW, the OLD one's rest, or a BRAKE."""

    plan: Plan
    verdict: Verdict
    source: str


class Choice:
    """best: the candidate of the best rank; among clear ones, the first. failure: why the solver gave no plan.

    last: the plan being followed. known: its controls have passed the certificate. before: the last iteration.
    """

    def __init__(
        self, here: Situation, last: Plan | None, known: bool, before: Iterate | None, watch: Stopwatch
    ) -> None:
        self._here, self._last, self._watch = here, last, watch
        self._known, self._before = known, before
        self._continued = False
        self._stop: Candidate | None = None
        self._remainder: Plan | None = None
        self.best: Candidate | None = None
        self.iterate: Iterate | None = None
        self.failure = ""

    @property
    def clear(self) -> bool:
        """Whether there is no need to look further."""
        return self.best is not None and self.best.verdict.clear

    def _offer(self, plan: Plan, source: str) -> Candidate:
        verdict = self._here.certify(plan, known=source == OLD and self._known, stop=source == BRAKE)
        # The check ends at a fault, so it cannot rank faulty plans. Among those the brake is the one to trust.
        candidate = Candidate(plan, verdict._replace(harm=float(source != BRAKE)) if verdict.fault else verdict, source)
        self._watch.lap("certificate")
        if self.best is None or (not self.clear and candidate.verdict.rank < self.best.verdict.rank):
            self.best = candidate
        return candidate

    def optimize(self, guess: Plan, objective: Objective, solver: Solver, rounds: int) -> None:
        """Offer Algorithm 1's plan, and while that is not clear, iterate again with shorter steps."""
        result = self._before
        for attempt in range(rounds):
            result = iterate(self._here, guess, objective, solver, self._watch, 8.0**attempt, result)
            if result.plan is None:
                self.failure = f"the solver failed: {result.status}"
                return
            candidate = self._offer(result.plan, NEW)
            fault = candidate.verdict.fault
            self.failure = f"the solver's plan {fault}" if fault else ""
            if candidate is self.best:
                self.iterate = result
            if self.clear or fault:
                return
            guess = result.linear

    def remainder(self) -> Plan:
        """Return the rest of the last plan's controls, from the present state."""
        self._remainder = self._remainder or self._roll_out_last()
        return self._remainder

    def _roll_out_last(self) -> Plan:
        here, last = self._here, self._last
        if last is None:
            return here.brake()
        first = int(np.searchsorted(last.times, here.now + 1e-9, "right"))
        times = np.concatenate([[here.now], last.times[first:]])
        controls = last.controls[max(first - 1, 0) :]
        twist = here.start[YAW] - last.sample(here.now)[0, YAW] if here.holonomic else 0.0
        if twist:  # The estimator turned the velocity with the heading, and the jerks must follow to end at rest.
            c, s = math.cos(twist), math.sin(twist)
            controls = np.stack(
                [c * controls[:, 0] - s * controls[:, 1], s * controls[:, 0] + c * controls[:, 1], controls[:, 2]],
                axis=1,
            )
        return Plan.roll_out(here.holonomic, here.start, times, controls)

    def continue_last(self) -> None:
        """Offer the rest of the last plan."""
        if self._last is not None and not self._continued:
            self._continued = True
            self._offer(self.remainder(), OLD)

    def stop(self) -> Candidate:
        """Offer the quickest stop, and return it. A turning robot also tries to straighten."""
        here = self._here
        if self._stop is None:
            candidate = self._offer(here.brake(), BRAKE)
            if not candidate.verdict.certified and not here.holonomic and abs(here.start[OMEGA]) > 0.01:
                straight = self._offer(here.brake(straighten=True), BRAKE)
                candidate = min(candidate, straight, key=lambda other: other.verdict.rank)
            self._stop = candidate
        return self._stop
