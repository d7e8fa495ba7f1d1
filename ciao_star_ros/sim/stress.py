"""Try the safety promise in random worlds, with a drive that obeys or one with faults."""

import functools
from collections.abc import Sequence
from typing import Any

from ..errors import InputError
from .episodes import Episode, Trial
from .runner import simulate
from .scenario.format import Scenario
from .scenario.random_worlds import random_world
from .scenario.rough_drives import FAULTS, ROUGH, rough_drive
from .verdict.blame import Sent, unavoidable
from .verdict.judge import STATIC
from .verdict.results import Result

FAILURES = ("crashed", "static_contact", "contact_while_moving", "limit_broken")
# These break no promise: a track may run into a robot that has nowhere to go, or whose drive does not obey, and not
# every world has a solution.
_OTHERS = ("unavoidable_contact", "contact_with_a_track", "contact_at_rest", "blocked", "timeout", "arrived")


def classify(result: Result, ticks: Sequence[Sent]) -> str:
    """Return the worst finding that applies."""
    scenario, verdict = result.scenario, result.verdict
    if scenario.disturbance:
        if static := [contact.time for contact in verdict.contacts if contact.obstacle == STATIC]:
            return "unavoidable_contact" if unavoidable(scenario, ticks, static[0]) else "static_contact"
    elif any(contact.moving or contact.at_fault for contact in verdict.contacts):
        return "contact_while_moving"
    if verdict.broken_limits:
        return "limit_broken"
    if any(contact.moving for contact in verdict.contacts):
        return "contact_with_a_track"
    return "contact_at_rest" if verdict.contacts else verdict.outcome


def _world(seed: int, faults: Sequence[str], quirks: bool) -> dict[str, Any]:
    world = random_world(seed, quirks)
    if faults:
        world["disturbance"] = rough_drive(seed, world["robot"], faults)
    return world


def _examine(scenario: Scenario) -> Episode:
    ticks: list[Sent] = []
    result = simulate(scenario, lambda now, _, command: ticks.append(Sent(now, command)))
    return Episode.of(result, classify(result, ticks))


def random_trial(faults: Sequence[str] = (), quirks: bool = False) -> Trial:
    """Return the trial. `faults` are names of `FAULTS`, or `rough` for all that leave the pose exact."""
    names = list(dict.fromkeys(name for fault in faults for name in (ROUGH if fault == "rough" else [fault])))
    if unknown := [name for name in names if name not in FAULTS]:
        raise InputError(f"--faults: {unknown[0]!r:.60} is not one of rough, {', '.join(FAULTS)}")
    return Trial("stress", functools.partial(_world, faults=names, quirks=quirks), _examine, FAILURES, _OTHERS)
