"""Which plan is sent. `choose` is the table of that name in docs/safety.md, row for row."""

from collections.abc import Callable
from typing import NamedTuple

from ..messages import State
from .candidates import Candidate, Candidates


class Order(NamedTuple):
    """A reason not to drive, and the state to report for it."""

    state: State
    reason: str


class Alarms(NamedTuple):
    """What the supervisor has noticed at this tick."""

    outruns_commands: bool
    overlaps_at_speed: bool
    had_new_plan_lately: bool


class Choice(NamedTuple):
    """The plan to send. `order` says why the robot must stop, if it must."""

    candidate: Candidate
    order: Order | None = None


def choose(candidates: Candidates, order: Order | None, alarms: Alarms, propose: Callable[[], None]) -> Choice:
    """Go down the ladder until a rung applies. `propose` offers new plans to `candidates`."""
    if order:
        return Choice(_halt(candidates), order)
    if candidates.situation.buried:
        return Choice(candidates.offer_brake(), Order(State.BLOCKED, "the robot is inside an obstacle or off the map"))
    if alarms.outruns_commands:
        return Choice(_halt(candidates), Order(State.STOPPING, "the robot outruns its commands"))
    if alarms.overlaps_at_speed:
        return Choice(candidates.offer_brake(), Order(State.EVADING, "the robot overlaps an obstacle"))

    propose()
    if not candidates.clear and alarms.had_new_plan_lately:
        candidates.offer_last()
    if not candidates.clear:
        candidates.offer_brake()
    if not candidates.clear:
        candidates.offer_last()
    assert candidates.best is not None
    return Choice(candidates.best)  # the first that is clear, or else the least bad


def _halt(candidates: Candidates) -> Candidate:
    """Brake, unless that does not pass and following the last plan is less bad."""
    brake = candidates.offer_brake()
    last = None if brake.verdict.passed else candidates.offer_last()
    return last if last and last.badness < brake.badness else brake
