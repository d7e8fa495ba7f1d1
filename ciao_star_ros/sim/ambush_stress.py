"""Try the guard's promise against ambushers in random buildings, and keep the worlds as scenario files."""

import functools
import traceback
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import InputError
from .ambush.worlds import ambush_world
from .runner import simulate
from .scenario.format import make_scenario, overridden
from .stress import keep
from .suite import run_all
from .verdict.judge import STATIC, Verdict
from .verdict.results import Result, describe

FAILURES = ("crashed", "static_contact", "caught", "limit_broken")
FINDINGS = (*FAILURES, "touched", "blocked", "timeout", "arrived")
_CREEP_FACTOR, _CREEP_OFFSET = 1.002, 1e-3  # allowance for rounding; m/s


class AmbushEpisode(NamedTuple):
    """One of `FINDINGS`, and the run's `contact_speed`."""

    finding: str
    contact_speed: float | None


def contact_speed(verdict: Verdict) -> float | None:
    """Return the robot's highest speed at the first contact with any one walker; None if none touched it."""
    firsts = {contact.obstacle: contact.speed for contact in reversed(verdict.contacts) if contact.obstacle != STATIC}
    return max((speed for speed in firsts.values() if speed is not None), default=None)


def classify(result: Result) -> str:
    """Return the worst of `FINDINGS` that applies."""
    verdict, speed = result.verdict, contact_speed(result.verdict)
    if any(contact.obstacle == STATIC for contact in verdict.contacts):
        return "static_contact"
    if speed is not None and speed > _CREEP_FACTOR * result.scenario.settings.creep_speed + _CREEP_OFFSET:
        return "caught"
    if verdict.broken_limits:
        return "limit_broken"
    return "touched" if verdict.contacts else verdict.outcome


def ambush_episode(seed: int, out: Path, overrides: Mapping[str, Any], quirks: bool = False) -> AmbushEpisode:
    """Run one building. Unless the robot arrived untouched, save it as `out`/<finding>/seed_<seed>.yaml."""
    world, name = overridden(ambush_world(seed, quirks), overrides), f"seed_{seed}"
    try:
        result = simulate(make_scenario(world, name))
        found, comment = AmbushEpisode(classify(result), contact_speed(result.verdict)), describe(result.summary())
        if found.contact_speed is not None:
            comment += f"\nthe robot's speed at the contact: {found.contact_speed:.4f} m/s"
    except InputError:
        raise
    except Exception:
        found, comment = AmbushEpisode("crashed", None), traceback.format_exc()
    keep(world, out / found.finding / f"{name}.yaml", comment, FINDINGS)
    return found


def ambush_stress(
    seeds: Sequence[int], out: Path, overrides: Mapping[str, Any], jobs: int = 1, quirks: bool = False
) -> dict[int, AmbushEpisode]:
    """Run an episode for each seed."""
    run = functools.partial(ambush_episode, out=out, overrides=overrides, quirks=quirks)
    return dict(zip(seeds, run_all(run, seeds, jobs, "ambush"), strict=True))
