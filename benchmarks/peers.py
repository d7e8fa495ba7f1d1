"""The planner beside an MPPI, with and without the planner's predictions: same scenarios, limits and verdict."""

import functools
import importlib.util
import json
import time
from pathlib import Path
from typing import Any

import numpy as np

from ciao_star_ros.errors import InputError
from ciao_star_ros.sim.runner import simulate
from ciao_star_ros.sim.scenario.format import load_scenario
from ciao_star_ros.sim.suite import Summary, run_all, totals

from . import yardstick
from .page import ROOT, find, machine, make_parser, markdown, publish, run

OURS, PREDICTING, BLIND = "CIAO*", "MPPI, with predictions", "MPPI, without"
# MPPI takes ten seconds a run, hence a subset; it was tuned on other scenarios. These suites' goals suit a sampler.
SUBSETS = {"barn": "world_??0", "dynabarn": "world_0?[48]", "crowds_exact": "*_[02]", "crowds_observed": "*_[46]"}
_CLOCK = time.thread_time  # each planner uses one thread, and so other work on the machine matters less
_KEPT = ROOT / "out" / "peers"


def _drive(planner: str, file: Path) -> Summary:
    scenario, peer = load_scenario(file), None
    if planner != OURS:
        from .mppi import Mppi

        peer = Mppi(scenario, planner == PREDICTING)
    result = simulate(scenario, planner=peer, clock=_CLOCK)  # type: ignore[arg-type]
    return result.summary() | {"tick_seconds": result.tick_seconds}


def _runs(planner: str, suite: str, files: list[Path], reuse: bool) -> dict[str, Any]:
    """Return the summaries and the yardstick that was measured around them."""
    kept = _KEPT / f"{suite}_{'predicting' if planner == PREDICTING else 'blind'}.json"
    if planner != OURS and reuse and kept.exists():
        return json.loads(kept.read_text())
    if planner != OURS and not importlib.util.find_spec("pytorch_mppi"):
        raise InputError("pytorch-mppi is not installed: see docs/benchmarks.md")
    runs, unit = yardstick.around(lambda: run_all(functools.partial(_drive, planner), files, 1, planner), _CLOCK)
    measured = {"runs": runs, "yardstick": unit}
    if planner != OURS:
        _KEPT.mkdir(parents=True, exist_ok=True)
        kept.write_text(json.dumps(measured))
    return measured


def _times(runs: list[Summary], ours: list[Summary]) -> tuple[str, str]:
    """Return the mean time, and how often it beat ours, over the scenarios that both passed."""
    both = [(a, b) for a, b in zip(runs, ours, strict=True) if a["passed"] and b["passed"]]
    if not both:
        return "", ""
    theirs, own = np.array([[entry["time_to_goal"] for entry in pair] for pair in both]).T
    if runs is ours:
        return f"{own.mean():.2f}", ""
    return f"{theirs.mean():.2f} (ours {own.mean():.2f})", f"{(theirs < own).sum()} of {len(own)}"


def _rows(suite: str, planners: dict[str, dict[str, Any]]) -> list[list[object]]:
    rows: list[list[object]] = []
    for planner, measured in planners.items():
        runs, total = measured["runs"], totals(measured["runs"], {})
        ticks = (
            np.percentile(np.concatenate([entry["tick_seconds"] for entry in runs]), [50, 99]) / measured["yardstick"]
        )
        rows.append(
            [
                f"{suite}: {planner}",
                "{passed} of {scenarios}".format(**total),
                "{with_contact} ({at_fault})".format(**total),
                *_times(runs, planners[OURS]["runs"]),
                f"{np.median([entry['min_clearance'] for entry in runs]):.2f}",
                f"{max(entry['peaks']['max_jerk'] for entry in runs):.1f}",
                "{:.2f}, {:.2f}".format(*ticks),
            ]
        )
    return rows


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("--reuse", action="store_true", help="take MPPI's runs from out/peers, where it has them")
    arguments, rows = parser.parse_args(), []
    for suite, pattern in SUBSETS.items():
        if (folder := find(suite, arguments.data)) and (files := sorted(folder.glob(f"{pattern}.yaml"))):
            planners = (OURS, PREDICTING, BLIND) if load_scenario(files[0]).tracks else (OURS, BLIND)
            rows += _rows(suite, {planner: _runs(planner, suite, files, arguments.reuse) for planner in planners})
    header = ["Suite and planner", "Passed", "With contact (drove into it)", "Time to goal, s", "Sooner than ours"]
    table = markdown([*header, "Least clearance, m", "Peak jerk, m/s³", "Tick in yardsticks: median, 99th"], rows)
    publish("peers", f"{table}\n\nMeasured on: {machine(_CLOCK)}.", arguments.write)


if __name__ == "__main__":
    run(main)
