"""Which plan is sent. `choose` is the table of that name in docs/safety.md, row for row."""

from collections.abc import Callable
from typing import NamedTuple

from ..messages import State
from .candidates import Candidate, Candidates

BURIED = "the robot is inside an obstacle or off the map"
OUTRUNS = "the robot outruns its commands"


class Order(NamedTuple):
    """A reason not to drive, and the state to report for it."""

    state: State
    reason: str


class Alarms(NamedTuple):
    """What the supervisor has noticed at this tick.

    contact_on_the_way: the commands that were already sent touch something, or have done so deeply, and the robot has
        not yet stopped for it.
    margin_spent: why the robot may not go on inside its margin, or nothing.
    must_steer: by its measured velocity, a drive in doubt would touch something even if it braked now.
    """

    contact_on_the_way: bool
    outruns_commands: bool
    margin_spent: str
    too_fast_in_margin: bool
    last_moment_to_brake: bool
    must_steer: bool
    had_new_plan_lately: bool


class Choice(NamedTuple):
    """The plan to send. `order` says why the robot must stop, if it must."""

    candidate: Candidate
    order: Order | None = None


def choose(candidates: Candidates, order: Order | None, alarms: Alarms, propose: Callable[[], None]) -> Choice:
    """Go down the ladder until a rung applies. `propose` offers new plans to `candidates`."""
    if alarm := _reason_to_brake(candidates, alarms):  # rungs 1 to 4; the caller's own reason is reported first
        return Choice(candidates.offer_brake(), order or alarm)
    if order:  # 5
        return Choice(_stop(candidates), order)
    warning = _reason_to_slow_down(alarms)  # 6 and 7
    if warning and not candidates.offer_brake().verdict.shortfall.driven_into:
        return Choice(candidates.offer_brake(), warning)

    propose()  # 8
    if not candidates.clear and alarms.had_new_plan_lately:
        candidates.offer_last()  # 9
    if not candidates.clear:
        candidates.offer_brake()  # 10
    if not candidates.clear:
        candidates.offer_last()  # 11
    if not candidates.clear and candidates.use_reserve():
        propose()  # 12
    assert candidates.best is not None
    return Choice(candidates.best)  # the first that is clear, or else (13) the least bad


def _reason_to_brake(candidates: Candidates, alarms: Alarms) -> Order | None:
    """In these cases no verdict can be relied on, so nothing is weighed against the brake."""
    if candidates.situation.buried:
        return Order(State.BLOCKED, BURIED)
    if alarms.contact_on_the_way:
        return Order(State.EVADING, "something is nearer than the drive can answer")
    if alarms.outruns_commands:
        return Order(State.STOPPING, OUTRUNS)
    if alarms.margin_spent and not alarms.too_fast_in_margin:
        return Order(State.BLOCKED, alarms.margin_spent)
    return None


def _reason_to_slow_down(alarms: Alarms) -> Order | None:
    """In these cases the robot brakes, unless that drives into something. Then it must steer."""
    if alarms.must_steer:
        return None
    if alarms.too_fast_in_margin:
        return Order(State.EVADING, "braking to a creep")
    if alarms.last_moment_to_brake:
        return Order(State.DRIVING, "braking, since the drive is in doubt and an obstacle is near")
    return None


def _stop(candidates: Candidates) -> Candidate:
    """Brake. Only while that is dangerous, and the last plan is not or ranks better, is the last plan followed."""
    brake = candidates.offer_brake()
    if candidates.situation.settings.guard_speed and not brake.unguarded:
        return brake  # The guard has checked all of this, and a host may send all of a stop.
    last = candidates.offer_last() if brake.verdict.dangerous else None
    return last if last and (not last.verdict.dangerous or last.verdict.rank < brake.verdict.rank) else brake
