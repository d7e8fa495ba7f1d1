"""Try that nothing which a laser has seen is hit above a creep, and that the robot arrives, in furnished buildings."""

import functools
from collections.abc import Sequence

from .episodes import Episode, Trial
from .furnished.worlds import furnished_world
from .runner import simulate
from .scenario.format import Scenario
from .sensing import LaserSensing
from .verdict.hits import Hit, Witness, hits
from .verdict.judge import above_creep
from .verdict.results import Result

FAILURES = ("crashed", "hit_seen", "limit_broken")
_OTHERS = ("hit_unseen", "touched", "blocked", "timeout", "arrived")


def classify(result: Result, found: Sequence[Hit]) -> str:
    """Return the worst finding that applies."""
    hard = [hit for hit in found if above_creep(result.scenario, hit.speed)]
    if any(hit.known for hit in hard):
        return "hit_seen"
    if result.verdict.broken_limits:
        return "limit_broken"
    return "hit_unseen" if hard else "touched" if result.verdict.contacts else result.verdict.outcome


def _describe(hit: Hit) -> str:
    seen = "never seen" if hit.seen_at is None else f"last seen at {hit.seen_at:.2f} s"
    return f"met {hit.thing} at {hit.time:.2f} s and {hit.speed:.3f} m/s: {seen}{', mapped' if hit.mapped else ''}"


def examine(scenario: Scenario) -> Episode:
    """Run a scenario, and judge its contacts by what its lasers had seen."""
    sensor = LaserSensing(scenario) if scenario.has_laser else None
    witness = Witness(sensor.lidars if sensor else ())
    result = simulate(scenario, witness, sensor=sensor)
    found = hits(result, witness.met())
    fastest = max((hit.speed for hit in found), default=None)
    return Episode.of(result, classify(result, found), "\n".join(map(_describe, found)), fastest)


def furnished_trial(quirks: bool = False) -> Trial:
    """Return the trial."""
    return Trial("furnished", functools.partial(furnished_world, quirks=quirks), examine, FAILURES, _OTHERS)
