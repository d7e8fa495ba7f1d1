"""Run many scenarios, and sum up their results."""

import csv
import functools
import multiprocessing
import signal
import statistics
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

from tqdm import tqdm

from ..errors import InputError
from ..files import naming, read_text
from ..parameters import Robot, Settings
from ..planner import Planner
from ..validation import number
from .report.animation import write_animation
from .report.html import write_report
from .report.recording import Recorder
from .runner import simulate
from .scenario.format import load_scenario
from .sensing import LaserSensing

Summary = dict[str, Any]
_Item = TypeVar("_Item")
_Value = TypeVar("_Value")


def run_all(function: Callable[[_Item], _Value], items: Sequence[_Item], jobs: int, label: str = "") -> list[_Value]:
    """Map `function` over `items` in `jobs` processes, with a progress bar."""
    progress = functools.partial(tqdm, total=len(items), desc=label, unit="run", leave=False, disable=None)
    if jobs == 1:
        return [function(item) for item in progress(items)]
    Planner(Robot(), Settings())  # compile once, not in every process
    context = multiprocessing.get_context("fork")
    pool = ProcessPoolExecutor(min(jobs, len(items)), context, signal.signal, (signal.SIGINT, signal.SIG_DFL))
    try:
        return list(progress(pool.map(function, items)))
    finally:
        pool.shutdown(cancel_futures=True)


def scenario_files(folder: Path) -> list[Path]:
    """Return the folder's `*.yaml` files, but for the maps that lie among them."""
    if not folder.is_dir():
        raise InputError(f"{folder}: is not a folder")
    files = [file for file in sorted(folder.glob("*.yaml")) if not _is_map(file)]
    if not files:
        raise InputError(f"{folder}: holds no *.yaml scenario")
    return files


def _is_map(file: Path) -> bool:
    try:
        keys = {line.partition(":")[0].strip() for line in read_text(file).splitlines()}
    except InputError:
        return False  # its run reports the cause
    return {"image", "resolution"} <= keys and "robot" not in keys


def run_file(
    file: Path, out: Path, overrides: Mapping[str, Any], report: bool = False, gif: Path | None = None
) -> Summary:
    """Run a scenario file into the folder `out`, with report.html if `report`, and as an animation into `gif`."""
    scenario = load_scenario(file, overrides)
    out.mkdir(parents=True, exist_ok=True)
    with naming(file):
        laser = LaserSensing(scenario) if scenario.has_laser else None
        recorder = Recorder(laser)
        result = simulate(scenario, recorder if report or gif else None, sensor=laser)
    result.write(out)
    if report:
        write_report(result, recorder.frames, out / "report.html")
    if gif:
        write_animation(result, recorder.frames, gif)
    return result.summary()


def _run_or_refuse(file: Path, out: Path, overrides: Mapping[str, Any], report: bool) -> Summary:
    for name in ("trajectory.csv", "summary.json", "report.html"):
        (out / file.stem / name).unlink(missing_ok=True)  # an earlier run's files must not pass for this one's
    try:
        return run_file(file, out / file.stem, overrides, report)
    except InputError as error:
        return {"scenario": file.stem, "outcome": "bad input", "passed": False, "error": str(error)}


def run_suite(folder: Path, out: Path, overrides: Mapping[str, Any], jobs: int, report: bool) -> list[Summary]:
    """Run each scenario of `folder` into `out`/<file stem>. A bad file gets a summary with an `error`."""
    run = functools.partial(_run_or_refuse, out=out, overrides=overrides, report=report)
    return run_all(run, scenario_files(folder), jobs, folder.name)


def optimal_times(folder: Path) -> dict[str, float]:
    """Return the least possible time of each scenario, by file stem, if the folder has an optimum.csv."""
    file = folder / "optimum.csv"
    rows = list(csv.reader(read_text(file).splitlines()))[1:] if file.exists() else []
    return {Path(row[0]).stem: number(f"{file}: {row[0]}", row[-1], 1e-3) for row in rows if row}


def totals(summaries: Sequence[Summary], optimum: Mapping[str, float]) -> Summary:
    """Return a suite's figures. Times are those of the runs that passed."""
    ran = [summary for summary in summaries if "error" not in summary]
    times = {run["scenario"]: run["time_to_goal"] for run in ran if run["passed"] and run["time_to_goal"]}
    figures: Summary = {
        "scenarios": len(summaries),
        "passed": sum(run["passed"] for run in ran),
        "with_contact": sum(bool(run["contacts"]) for run in ran),
        "at_fault": sum(any(contact["at_fault"] for contact in run["contacts"]) for run in ran),
        "limits_broken": sum(bool(run["broken_limits"]) for run in ran),
        "mean_time": round(statistics.mean(times.values()), 2) if times else None,
    }
    if ratios := [time / optimum[name] for name, time in times.items() if name in optimum]:
        figures |= {"ratio_median": round(statistics.median(ratios), 3), "ratio_max": round(max(ratios), 3)}
    return figures


def format_table(summaries: Sequence[Summary]) -> str:
    """Return a line for each run, under a header."""
    width = max(len("scenario"), *(len(run["scenario"]) for run in summaries))
    lines = [f"{'scenario':{width}}  outcome    time s  clearance m  tick ms   p99 ms"]
    for run in summaries:
        line = f"{run['scenario']:{width}}  {run['outcome']:9}"
        if "error" not in run:
            cells = [(run["time_to_goal"], 8, 2), (run["min_clearance"], 13, 3)]
            cells += [(run["tick_ms"][key], 9, 2) for key in ("median", "p99")]
            line += "".join(
                "-".rjust(size) if value is None else f"{value:{size}.{digits}f}" for value, size, digits in cells
            )
        lines.append(line if run["passed"] else " ".join([line, " FAILED", *run.get("broken_limits", [])]))
    return "\n".join(lines)
