"""The paper's five tables for this implementation, beside the paper's own figures. They go into docs/paper.md."""

import argparse
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ciao_star_ros.arrays import Floats
from ciao_star_ros.sim.offline import optimize_scenario
from ciao_star_ros.sim.runner import simulate
from ciao_star_ros.sim.scenario.format import Scenario, load_scenario
from ciao_star_ros.sim.suite import optimal_times, run_all, scenario_files
from ciao_star_ros.sim.verdict.judge import Verdict, judge, motion

from .optimum import time_optimal
from .page import ROOT, machine, make_parser, markdown, publish, run

PAGE = ROOT / "docs" / "paper.md"
NORMS = {"l1": "L1", "l2": "L2", "linf": "L∞"}
QUALITIES = ("Time to goal", "Path length", "Control effort", "Clearance")
Figures = dict[str, Any]  # of one run; empty if it failed

# Schoels et al., arXiv 2001.05449, tables 1 to 5.
PUBLISHED: dict[int, dict[str, tuple[str, ...]]] = {
    1: {
        "Time to goal": ("1.015", "1.024", "1.020", "1.038"),
        "Path length": ("0.984", "0.999", "1.000", "1.074"),
        "Control effort": ("0.925", "0.984", "0.998", "1.011"),
        "Clearance": ("0.999", "0.999", "0.999", "0.999"),
    },
    2: {
        "Success": ("96 %", "100 %", "92 %"),
        "Time to goal, s": ("5.80 (7.40)", "5.70 (6.30)", "5.80 (7.20)"),
        "Path length, m": ("13.57 (15.34)", "13.58 (15.25)", "13.95 (15.43)"),
        "Clearance, m": ("0.294", "0.262", "0.262"),
    },
    3: {
        "Processing time, ms": ("1709 (23033)", "1079 (5598)", "656 (3182)"),
        "Iterations": ("26 (398)", "8 (45)", "10.5 (51)"),
        "Time per iteration, ms": ("70 (112)", "127 (193)", "64 (98)"),
        "Iterations to feasible": ("2 (5)", "2 (4)", "2 (6)"),
    },
    4: {
        "Success": ("100 %", "100 %", "100 %"),
        "Time to goal": ("1.193 (2.246)", "1.037 (1.150)", "1.089 (1.463)"),
        "Path length": ("1.014 (1.334)", "0.993 (1.084)", "1.014 (1.163)"),
        "Control effort": ("1.012 (1.428)", "0.992 (1.076)", "1.016 (1.267)"),
        "Clearance": ("1.208 (1.955)", "1.004 (1.231)", "1.205 (1.917)"),
    },
    5: {
        "Processing time, ms": ("58 (124)", "73 (95)", "43 (50)"),
        "Solver time, ms": ("0.45 (0.70)", "17 (26)", "0.43 (0.95)"),
    },
}


def with_norm(scenario: Scenario, norm: str) -> Scenario:
    """Return the scenario with the paper's settings: balls, the action radius, and 50 steps of 0.1 s."""
    paper = {"regions": norm, "containment": "action_radius", "horizon": 5.0, "step": 0.1}
    return replace(scenario, settings=scenario.settings.updated(paper | {"wall_distance": 0.0}))


def with_rectangles(scenario: Scenario, seed: int) -> Scenario:
    """Return the scenario with each circle, at even odds, replaced by an upright rectangle inscribed in it."""
    random, (x, y, r) = np.random.default_rng(seed), scenario.circles.T
    chosen, angles = random.random(len(r)) < 0.5, random.uniform(np.pi / 6, np.pi / 3, len(r))
    halves = r[:, None] * np.c_[np.cos(angles), np.sin(angles)]
    corners = np.c_[x, y][:, None] + halves[:, None] * [[1, 1], [-1, 1], [-1, -1], [1, -1]]
    return replace(scenario, circles=scenario.circles[~chosen], polygons=tuple(corners[chosen]))


def qualities(scenario: Scenario, trajectory: Floats, verdict: Verdict) -> Figures:
    """Return the paper's measures. Control effort is the integral of the jerk's magnitude."""
    if not verdict.passed:
        return {}
    length = np.hypot(*np.diff(trajectory[:, 1:3], axis=0).T).sum()
    effort = motion(scenario.robot, trajectory)["max_jerk"].sum() * (trajectory[1, 0] - trajectory[0, 0])
    return dict(zip(QUALITIES, (verdict.time_to_goal, length, effort, verdict.clearance.min()), strict=True))


def reference(scenario: Scenario) -> Figures:
    """Return the measures of the time-optimal motion that keeps the action radius clear, as the paper's does."""
    robot, dt = scenario.robot, scenario.settings.step
    rho = robot.max_speed * dt + robot.max_accel * dt**2 / 2 + robot.max_jerk * dt**3 / 6
    trajectory = time_optimal(scenario, rho + scenario.settings.safety_margin)[1]
    return qualities(scenario, trajectory, judge(scenario, trajectory)) if len(trajectory) else {}


def offline(scenario: Scenario) -> Figures:
    """Run Algorithm 2. Times are those of this process, so a busy machine matters little."""
    began, wall = time.process_time(), time.perf_counter()
    result, found = optimize_scenario(scenario)
    seconds, wall = time.process_time() - began, time.perf_counter() - wall
    figures = qualities(scenario, result.trajectory, result.verdict)
    effort = {"ms": 1e3 * seconds, "each": 1e3 * np.mean(found.seconds or [0.0]) * seconds / wall}
    return figures and figures | effort | {"iterations": len(found.seconds), "feasible": found.first_feasible}


def online(scenario: Scenario) -> Figures:
    """Run Algorithm 3, and take the mean time of its ticks."""
    shares: list[float] = []

    def observe(now: float, planner: Any, command: Any) -> None:
        shares.append(command.seconds.get("solver", 0.0) / sum(command.seconds.values()))

    result = simulate(scenario, observe, clock=time.process_time)
    figures, ticks = qualities(scenario, result.trajectory, result.verdict), 1e3 * np.array(result.tick_seconds)
    return figures and figures | {"ms": ticks.mean(), "solver": (ticks * shares).mean()}


def _ratios(runs: Sequence[Figures], references: Sequence[Figures]) -> list[Figures]:
    pairs = zip(runs, references, strict=True)
    return [{name: ours[name] / best[name] for name in QUALITIES} for ours, best in pairs if ours and best]


def _spread(runs: Sequence[Figures], name: str, form: str = ".3f") -> str:
    values = [figures[name] for figures in runs if figures]
    return f"{np.median(values):{form}} ({max(values):{form}})" if values else "none"


def _success(runs: Sequence[Figures]) -> str:
    return f"{100 * np.mean([bool(figures) for figures in runs]):.0f} %"


def _table(number: int, titles: Sequence[str], columns: Sequence[Sequence[str]]) -> str:
    """Return our columns, each with the paper's beside it."""
    rows = [
        [label, *(cell for i, column in enumerate(columns) for cell in (f"**{column[row]}**", published[i]))]
        for row, (label, published) in enumerate(PUBLISHED[number].items())
    ]
    return markdown(["", *(cell for title in titles for cell in (title, "paper"))], rows)


def tables(scenarios: Sequence[Scenario]) -> dict[str, str]:
    """Return the five tables, by the names of their marks on the page."""

    def each(action: Callable[[Scenario], Figures], cases: Sequence[Scenario], norm: str) -> list[Figures]:
        return run_all(action, [with_norm(case, norm) for case in cases], 1, f"{action.__name__} {norm}")

    online(scenarios[0])  # loads the kernels
    references, mixed = each(reference, scenarios, "l2"), [with_rectangles(s, seed) for seed, s in enumerate(scenarios)]
    ratios = _ratios(each(offline, scenarios, "l2"), references)
    statistics: list[Callable[..., Any]] = [np.min, np.mean, np.median, np.max]
    columns = {1: [[f"{pick([run[name] for run in ratios]):.3f}" for name in QUALITIES] for pick in statistics]}
    for norm in NORMS:
        trips, drives = each(offline, mixed, norm), each(online, scenarios, norm)
        clearance = _spread(trips, "Clearance").split()[0]
        efforts = (("ms", ".0f"), ("iterations", "g"), ("each", ".1f"), ("feasible", "g"))
        found = {
            2: [_success(trips), *(_spread(trips, name, ".2f") for name in QUALITIES[:2]), clearance],
            3: [_spread(trips, *effort) for effort in efforts],
            4: [_success(drives), *(_spread(_ratios(drives, references), name) for name in QUALITIES)],
            5: [_spread(drives, name, ".2f") for name in ("ms", "solver")],
        }
        for number, column in found.items():
            columns.setdefault(number, []).append(column)
    titles = dict.fromkeys(columns, tuple(NORMS.values())) | {1: ("Least", "Mean", "Median", "Greatest")}
    counted = f"{len(scenarios)} scenarios, of which {sum(map(bool, references))} have a reference. {machine()}."
    return {"setting": counted} | {f"table{n}": _table(n, titles[n], columns[n]) for n in columns}


def cross_check(scenarios: Sequence[Scenario], known: dict[str, float]) -> str:
    """Return how the reference, with no clearance, compares with optimal times that were found by other means."""

    def ratio(scenario: Scenario) -> float:
        return (judge(scenario, time_optimal(scenario)[1]).time_to_goal or np.inf) / known[scenario.name]

    ratios = run_all(ratio, scenarios, 1, "optimum")
    return f"Without clearance, its times are {min(ratios):.3f} to {max(ratios):.3f} of those in `optimum.csv`."


def measure(arguments: argparse.Namespace) -> None:
    folder = ROOT / "scenarios" / "paper"
    scenarios = [load_scenario(file) for file in scenario_files(folder)[:: arguments.every]]
    for name, text in tables(scenarios).items():
        publish(name, text, arguments.write, PAGE)
    if known := optimal_times(folder):
        publish("cross-check", cross_check(scenarios, known), arguments.write, PAGE)


if __name__ == "__main__":
    parser = make_parser(__doc__)
    parser.add_argument(
        "--every", type=int, default=1, choices=range(1, 51), metavar="N", help="take each Nth scenario"
    )
    run(lambda: measure(parser.parse_args()))
