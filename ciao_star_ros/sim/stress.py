"""Try the safety promise in random worlds, and keep each world that goes wrong as a scenario file."""

import functools
import traceback
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..errors import InputError
from .runner import simulate
from .scenario.format import make_scenario, overridden, save_scenario
from .scenario.random_worlds import random_world
from .suite import run_all
from .verdict.judge import Verdict
from .verdict.results import describe

FAILURES = ("crashed", "contact_while_moving", "limit_broken")
# These break no promise: a track may run into a robot that has nowhere to go, and not every world has a solution.
FINDINGS = (*FAILURES, "contact_at_rest", "blocked", "timeout", "arrived")


def classify(verdict: Verdict) -> str:
    """Return the worst of `FINDINGS` that applies."""
    if any(contact.moving or contact.at_fault for contact in verdict.contacts):
        return "contact_while_moving"
    if verdict.broken_limits:
        return "limit_broken"
    return "contact_at_rest" if verdict.contacts else verdict.outcome


def episode(seed: int, out: Path, overrides: Mapping[str, Any]) -> str:
    """Run one world and return the finding. Unless the robot arrived, save it as `out`/<finding>/seed_<seed>.yaml."""
    world, name = overridden(random_world(seed), overrides), f"seed_{seed}"
    try:
        result = simulate(make_scenario(world, name))
        finding, comment = classify(result.verdict), describe(result.summary())
    except InputError:
        raise
    except Exception:
        finding, comment = "crashed", traceback.format_exc()
    for earlier in FINDINGS:
        (out / earlier / f"{name}.yaml").unlink(missing_ok=True)
    if finding != "arrived":
        save_scenario(world, out / finding / f"{name}.yaml", comment)
    return finding


def stress(seeds: Sequence[int], out: Path, overrides: Mapping[str, Any], jobs: int = 1) -> dict[str, list[int]]:
    """Run an episode for each seed, and return the seeds by finding."""
    found = run_all(functools.partial(episode, out=out, overrides=overrides), seeds, jobs, "stress")
    return {finding: [seed for seed, was in zip(seeds, found, strict=True) if was == finding] for finding in FINDINGS}
