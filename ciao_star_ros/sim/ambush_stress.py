"""Try the guard's promise against ambushers in random buildings."""

import functools
from collections.abc import Collection

from .ambush.worlds import ambush_world
from .episodes import Episode, Trial
from .runner import simulate
from .scenario.format import Scenario
from .verdict.judge import STATIC, Verdict, above_creep
from .verdict.results import Result

FAILURES = ("crashed", "static_contact", "caught", "limit_broken")
_OTHERS = ("touched", "blocked", "timeout", "arrived")


def contact_speed(verdict: Verdict) -> float | None:
    """Return the robot's highest speed at the first contact with any one walker; None if none touched it."""
    firsts = {contact.obstacle: contact.speed for contact in reversed(verdict.contacts) if contact.obstacle != STATIC}
    return max((speed for speed in firsts.values() if speed is not None), default=None)


def classify(result: Result) -> str:
    """Return the worst finding that applies."""
    verdict, speed = result.verdict, contact_speed(result.verdict)
    if any(contact.obstacle == STATIC for contact in verdict.contacts):
        return "static_contact"
    if speed is not None and above_creep(result.scenario, speed):
        return "caught"
    if verdict.broken_limits:
        return "limit_broken"
    return "touched" if verdict.contacts else verdict.outcome


def _examine(scenario: Scenario) -> Episode:
    result = simulate(scenario)
    speed = contact_speed(result.verdict)
    remark = "" if speed is None else f"the robot's speed at the contact: {speed:.4f} m/s"
    return Episode.of(result, classify(result), remark, speed)


def _conclude(episodes: Collection[Episode]) -> str:
    speeds = [episode.contact_speed for episode in episodes if episode.contact_speed is not None]
    fastest = f", the fastest at {max(speeds):.3f} m/s" if speeds else ""
    return f"had a contact with a walker: {len(speeds)} of {len(episodes)}{fastest}"


def ambush_trial(quirks: bool = False) -> Trial:
    """Return the trial."""
    return Trial("ambush", functools.partial(ambush_world, quirks=quirks), _examine, FAILURES, _OTHERS, _conclude)
