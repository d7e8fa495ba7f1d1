"""Try the safety promise in random worlds, and keep each world that goes wrong as a scenario file."""

import functools
import traceback
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import InputError
from .runner import simulate
from .scenario.format import make_scenario, overridden, save_scenario
from .scenario.random_worlds import random_world
from .scenario.rough_drives import FAULTS, ROUGH, rough_drive
from .suite import run_all
from .verdict.blame import Sent, unavoidable
from .verdict.judge import STATIC
from .verdict.results import Result, describe

FAILURES = ("crashed", "static_contact", "contact_while_moving", "limit_broken")
# These break no promise: a track may run into a robot that has nowhere to go, or whose drive does not obey, and not
# every world has a solution.
FINDINGS = (
    *FAILURES,
    "unavoidable_contact",
    "contact_with_a_track",
    "contact_at_rest",
    "blocked",
    "timeout",
    "arrived",
)


class Episode(NamedTuple):
    """One of `FINDINGS`, and whether the robot got to its goal in time all the same."""

    finding: str
    reached_goal: bool


def classify(result: Result, ticks: Sequence[Sent]) -> str:
    """Return the worst of `FINDINGS` that applies."""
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


def episode(
    seed: int, out: Path, overrides: Mapping[str, Any], faults: Sequence[str] = (), quirks: bool = False
) -> Episode:
    """Run one world. Unless the robot arrived untouched, save it as `out`/<finding>/seed_<seed>.yaml."""
    world, name = random_world(seed, quirks), f"seed_{seed}"
    if faults:
        world["disturbance"] = rough_drive(seed, world["robot"], faults)
    world, ticks = overridden(world, overrides), list[Sent]()
    try:
        result = simulate(make_scenario(world, name), lambda now, _, command: ticks.append(Sent(now, command)))
        found = Episode(classify(result, ticks), result.verdict.time_to_goal is not None)
        comment = describe(result.summary())
    except InputError:
        raise
    except Exception:
        found, comment = Episode("crashed", False), traceback.format_exc()
    keep(world, out / found.finding / f"{name}.yaml", comment, FINDINGS)
    return found


def keep(world: Mapping[str, Any], file: Path, comment: str, findings: Sequence[str]) -> None:
    """Save a world in its finding's folder, unless that is `arrived`, and remove it from those of earlier runs."""
    for earlier in findings:
        (file.parent.parent / earlier / file.name).unlink(missing_ok=True)
    if file.parent.name != "arrived":
        save_scenario(world, file, comment)


def stress(
    seeds: Sequence[int],
    out: Path,
    overrides: Mapping[str, Any],
    jobs: int = 1,
    faults: Sequence[str] = (),
    quirks: bool = False,
) -> dict[int, Episode]:
    """Run an episode for each seed. `faults` are names of `FAULTS`, or `rough` for all that leave the pose exact."""
    names = list(dict.fromkeys(name for fault in faults for name in (ROUGH if fault == "rough" else [fault])))
    if unknown := [name for name in names if name not in FAULTS]:
        raise InputError(f"--faults: {unknown[0]!r:.60} is not one of rough, {', '.join(FAULTS)}")
    run = functools.partial(episode, out=out, overrides=overrides, faults=names, quirks=quirks)
    return dict(zip(seeds, run_all(run, seeds, jobs, "stress"), strict=True))
