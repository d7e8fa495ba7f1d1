"""Each kind of region and containment on samples of three suites. The table goes into docs/paper.md."""

import argparse
import functools
import time
from pathlib import Path

import numpy as np

from ciao_star_ros.sim.runner import simulate
from ciao_star_ros.sim.scenario.format import load_scenario
from ciao_star_ros.sim.suite import run_all, scenario_files
from ciao_star_ros.sim.verdict.results import Result

from .page import find, make_parser, markdown, publish, run
from .paper import PAGE

SAMPLES = {"paper": 5, "situations": 1, "barn": 5}  # every so many of each suite
KINDS = (
    ("polytope", "hull"),
    ("polytope", "action_radius"),
    ("l2", "hull"),
    ("l1", "hull"),
    ("linf", "hull"),
    ("l2", "action_radius"),
)
_TIME_LIMIT = 30.0  # s: a run that is stuck would otherwise take most of the benchmark's time


def _drive(file: Path, regions: str, containment: str) -> Result:
    overrides = {"planner.regions": regions, "planner.containment": containment, "time_limit": _TIME_LIMIT}
    return simulate(load_scenario(file, overrides), clock=time.process_time)


def tabulate(suites: dict[str, list[Path]]) -> str:
    """Return how many pass with each kind, and their mean time over that of the first kind."""
    rows, first = [], dict[str, np.ndarray]()
    for regions, containment in KINDS:
        cells, results = [], []
        for name, files in suites.items():
            runs = run_all(functools.partial(_drive, regions=regions, containment=containment), files, 1, name)
            times = np.array([run.verdict.time_to_goal if run.verdict.passed else None for run in runs], float)
            ratios = times / first.setdefault(name, times)
            slower = f", {np.nanmean(ratios):.2f}" if np.isfinite(ratios).any() else ""
            cells.append(f"{sum(run.verdict.passed for run in runs)} of {len(runs)}{slower}")
            results += runs
        unsafe = sum(bool(run.verdict.contacts or run.verdict.broken_limits) for run in results)
        tick = np.median([np.median(run.tick_seconds) for run in results])
        rows.append([f"`{regions}`, `{containment}`", *cells, unsafe, f"{1e3 * tick:.1f}"])
    return markdown(["Regions, containment", *suites, "Contact or broken limit", "Median tick, ms"], rows)


def measure(arguments: argparse.Namespace) -> None:
    folders = {name: folder for name in SAMPLES if (folder := find(name, arguments.data))}
    suites = {name: scenario_files(folder)[:: SAMPLES[name]] for name, folder in folders.items()}
    publish("regions", tabulate(suites), arguments.write, PAGE)


if __name__ == "__main__":
    run(lambda: measure(make_parser(__doc__).parse_args()))
