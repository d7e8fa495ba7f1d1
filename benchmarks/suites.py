"""Every suite with default settings: what passes, how long a tick takes, and where that time goes."""

import argparse
import functools
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ciao_star_ros.sim.runner import simulate
from ciao_star_ros.sim.scenario.format import load_scenario
from ciao_star_ros.sim.suite import Summary, optimal_times, run_all, scenario_files, totals

from . import yardstick
from .page import find, machine, make_timing_parser, markdown, publish, run

SUITES = ("paper", "situations", "buildings", "barn", "dynabarn", "crowds_exact", "crowds_observed", "halls", "paths")
DENSEST = "students03"  # of the crowds; its ticks get a row of their own
_SOLVES = 5  # of the yardstick, before and after each run


class Run(NamedTuple):
    """A run's summary, the seconds of each tick, and the total seconds of each step of the ticks.

    unit: the yardstick's seconds around this run, since a shared machine's speed changes from minute to minute.
    """

    summary: Summary
    ticks: list[float]
    steps: Counter[str]
    unit: float


def profile(file: Path, clock: Callable[[], float] = time.perf_counter) -> Run:
    """Run a scenario file."""
    laps: list[dict[str, float]] = []
    scenario = load_scenario(file)
    result, unit = yardstick.around(
        lambda: simulate(scenario, lambda now, planner, command: laps.append(command.seconds), clock=clock),
        clock,
        _SOLVES,
    )
    steps = Counter[str]()
    for lap, tick in zip(laps, result.tick_seconds, strict=True):
        share = min(tick / sum(lap.values()), 1.0)  # the planner's own clock runs on while other work has the core
        steps.update({step: share * seconds for step, seconds in lap.items()})
    return Run(result.summary(), list(result.tick_seconds), steps, unit)


def outcomes(suites: dict[str, list[Run]], folders: dict[str, Path]) -> str:
    """Return the table of what passed."""
    rows = []
    for name, runs in suites.items():
        total = totals([entry.summary for entry in runs], optimal_times(folders[name]))
        ratio = "{ratio_median:.3f}, {ratio_max:.3f}".format(**total) if "ratio_max" in total else None
        counts = (total[key] for key in ("with_contact", "at_fault", "limits_broken", "mean_time"))
        rows.append([name, "{passed} of {scenarios}".format(**total), *counts, ratio])
    header = ["Suite", "Passed", "With contact", "Drove into it", "Limit broken", "Mean time, s"]
    return markdown([*header, "Over the optimum: median, worst"], rows)


def speeds(suites: dict[str, list[Run]]) -> str:
    """Return the table of tick times, over all ticks of each suite."""
    rows = []
    for name, runs in suites.items():
        ticks = np.concatenate([entry.ticks for entry in runs])
        ratios = np.concatenate([np.divide(entry.ticks, entry.unit) for entry in runs])
        figures = np.percentile([ratios, 1e3 * ticks], [50, 99, 100], axis=1)
        cells = [f"{ratio:.2f} ({milliseconds:.1f} ms)" for ratio, milliseconds in figures]
        rows.append([name, len(ticks), *cells, f"{1e3 * np.median([entry.unit for entry in runs]):.1f}"])
    return markdown(["Suite", "Ticks", "Median", "99th percentile", "Longest", "Yardstick, ms"], rows)


def breakdown(suites: dict[str, list[Run]]) -> str:
    """Return the table of each step's mean time."""
    steps = list(dict.fromkeys(step for runs in suites.values() for entry in runs for step in entry.steps))
    rows = []
    for name, runs in suites.items():
        ticks = np.concatenate([entry.ticks for entry in runs])
        means = [sum(entry.steps[step] for entry in runs) / len(ticks) for step in steps]
        rows.append([name, *(f"{1e3 * mean:.2f}" for mean in (*means, ticks.mean() - sum(means), ticks.mean()))])
    return markdown(["Mean ms", *steps, "taking inputs, and the rest", "tick"], rows)


def measure(arguments: argparse.Namespace) -> None:
    folders = {name: folder for name in SUITES if (folder := find(name, arguments.data))}
    suites = {}
    for name, folder in folders.items():
        suites[name] = run_all(functools.partial(profile, clock=arguments.clock), scenario_files(folder), 1, name)
        for entry in suites[name]:
            if not entry.summary["passed"]:
                print(
                    f"{name}/{entry.summary['scenario']}: {entry.summary['outcome']}", *entry.summary["broken_limits"]
                )
    publish("outcomes", outcomes(suites, folders), arguments.write)
    timed = dict(suites)
    for name, runs in suites.items():
        if dense := [entry for entry in runs if entry.summary["scenario"].startswith(DENSEST)]:
            timed[f"{name}: {DENSEST}"] = dense
    timed["all"] = [entry for runs in suites.values() for entry in runs]
    publish("speed", f"{speeds(timed)}\n\nMeasured on: {machine(arguments.clock)}.", arguments.write)
    publish("breakdown", breakdown(suites), arguments.write)


if __name__ == "__main__":
    run(lambda: measure(make_timing_parser(__doc__).parse_args()))
