"""What all stress tests share: run a random world, keep it if it goes wrong, and count the findings."""

import functools
import traceback
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import InputError
from .scenario.format import Scenario, make_scenario, overridden, save_scenario
from .suite import run_all
from .verdict.results import Result, describe


class Episode(NamedTuple):
    """One of a trial's findings, and whether the robot got to its goal in time all the same.

    comment: heads the saved world.
    contact_speed: the robot's, m/s, at the contact that the trial asks about.
    """

    finding: str
    reached_goal: bool
    comment: str
    contact_speed: float | None = None

    @classmethod
    def of(cls, result: Result, finding: str, remark: str = "", contact_speed: float | None = None) -> "Episode":
        """Return the episode of a run. The remark follows its summary."""
        comment = f"{describe(result.summary())}\n{remark}".strip()
        return cls(finding, result.verdict.time_to_goal is not None, comment, contact_speed)


def goals_reached(episodes: Collection[Episode]) -> str:
    """Say how many got to their goal."""
    return f"reached the goal, touched or not: {sum(episode.reached_goal for episode in episodes)} of {len(episodes)}"


@dataclass(frozen=True)
class Trial:
    """A kind of stress test. Its functions must be picklable, to reach other processes.

    world: makes the contents of a scenario file from a seed.
    examine: runs a scenario, and says what it found.
    failures: the findings that break the promise, `crashed` among them. others: the rest, `arrived` last.
    conclude: makes the summary's last line.
    """

    name: str
    world: Callable[[int], Mapping[str, Any]]
    examine: Callable[[Scenario], Episode]
    failures: tuple[str, ...]
    others: tuple[str, ...]
    conclude: Callable[[Collection[Episode]], str] = goals_reached

    def episode(self, seed: int, out: Path, overrides: Mapping[str, Any]) -> Episode:
        """Run one world. Unless the robot arrived untouched, save it as `out`/<finding>/seed_<seed>.yaml."""
        world, name = overridden(self.world(seed), overrides), f"seed_{seed}"
        try:
            found = self.examine(make_scenario(world, name))
        except InputError:
            raise
        except Exception:
            found = Episode("crashed", False, traceback.format_exc())
        for earlier in self.failures + self.others:
            (out / earlier / f"{name}.yaml").unlink(missing_ok=True)
        if found.finding != "arrived":
            save_scenario(world, out / found.finding / f"{name}.yaml", found.comment)
        return found

    def run(self, seeds: Sequence[int], out: Path, overrides: Mapping[str, Any], jobs: int = 1) -> dict[int, Episode]:
        """Run an episode for each seed."""
        episode = functools.partial(self.episode, out=out, overrides=overrides)
        return dict(zip(seeds, run_all(episode, seeds, jobs, self.name), strict=True))

    def summary(self, episodes: Collection[Episode], out: Path) -> str:
        """Return a line for each finding, with the folder of its worlds, and the conclusion."""
        counts, lines = Counter(episode.finding for episode in episodes), []
        for finding in self.failures + self.others:
            saved = counts[finding] and finding != "arrived"
            lines.append(f"{finding}: {counts[finding]}" + (f" in {out / finding}" if saved else ""))
        return "\n".join([*lines, self.conclude(episodes)])
