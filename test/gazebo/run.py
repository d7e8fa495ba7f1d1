"""Drive scenarios in Gazebo Classic through the real node, by laser alone. docs/gazebo.md describes the set-up."""

import argparse
import math
import os
import subprocess
import sys
from pathlib import Path

import classic
import numpy as np

from ciao_star_ros.errors import InputError
from ciao_star_ros.node.demo import private_environment
from ciao_star_ros.sim.scenario.format import load_scenario, make_scenario, parse_overrides
from ciao_star_ros.sim.suite import scenario_files, totals
from ciao_star_ros.sim.verdict.results import describe

SCENARIOS = Path(__file__).parents[2] / "scenarios"
SITUATIONS = ("door", "u_trap", "alcove", "overtaken", "blocked_for_a_while")
DEFAULT = [*(SCENARIOS / f"situations/{name}.yaml" for name in SITUATIONS), SCENARIOS / "demo/office.yaml"]
LASER = {"laser.field_of_view": math.radians(270)}


def check_the_judge(out):
    """Drive blindly at a post and at a person: a run without contact means nothing unless Gazebo reports these."""
    post, person = {"circle": [1, 0.25, 0.05]}, {"radius": 0.2, "waypoints": [[0.5, 2, 0], [3, -1, 0]]}
    # This one's disc grazes the robot, and its legs do not.
    walker = {"radius": 0.3, "waypoints": [[0, 1, 0.5], [3, 1, 0.5]]}
    by_laser = {"tracks": [walker], "sensing": "lidar", "prediction": "laser"}
    cases = ({"obstacles": [post]}, "static"), ({"tracks": [person]}, "track 0"), (by_laser, "track 0"), ({}, None)
    for world, expected in cases:
        scenario = make_scenario({"robot": {"radius": 0.22}, "start": [0, 0], "goal": [5, 0]} | world)
        with classic.Classic(scenario, out / "gzserver.log") as gazebo:
            touches = [gazebo.step(0.1, (10, 10)).touched for _ in range(20)]
        if (touched := next(filter(None, touches), None)) != expected:
            raise RuntimeError(f"Gazebo reported a contact with {touched}, where {expected} was due")


def barn_score(scenario, result):
    """Return a lower bound on the challenge's score: it takes the straight line for the reference path."""
    if result.verdict.outcome != "arrived":
        return 0.0
    # The clock runs from the first 0.1 m to the goal's tolerance.
    times, moved = result.trajectory[:, 0], np.hypot(*(result.trajectory[:, 1:3] - scenario.start[:2]).T)
    taken = result.verdict.time_to_goal - times[np.argmax(moved >= 0.1)]
    optimal = math.dist(scenario.start[:2], (scenario.goal.x, scenario.goal.y)) / 2
    return optimal / float(np.clip(taken, 2 * optimal, 8 * optimal))


def load(paths, overrides):
    files = [file for path in paths for file in (scenario_files(path) if path.is_dir() else [path])]
    scenarios = [load_scenario(file, LASER | overrides) for file in files]
    for file, scenario in zip(files, scenarios, strict=True):
        if scenario.robot.model != "differential":
            raise InputError(f"{file}: robot.model: only a differential robot is driven in Gazebo Classic")
    return scenarios


def main():
    parser = argparse.ArgumentParser(prog="scripts/test --gazebo", description=__doc__)
    parser.add_argument("paths", nargs="*", type=Path, default=DEFAULT, help="scenario files, or folders of them")
    parser.add_argument("--out", type=Path, default=Path("out/gazebo"), metavar="DIR", help="default: %(default)s")
    parser.add_argument("--set", action="extend", nargs="+", default=[], metavar="KEY=VALUE")
    parser.add_argument("--barn", action="store_true", help="also give the BARN challenge's score")
    arguments = parser.parse_args()
    try:
        scenarios = load(arguments.paths, parse_overrides(arguments.set))
        classic.plugin()
    except InputError as error:
        parser.exit(2, f"{error}\n")
    except subprocess.CalledProcessError:  # it has said what is needed
        return 2

    os.environ.update(private_environment())
    import rclpy
    from bridge import drive

    rclpy.init(args=[], signal_handler_options=rclpy.signals.SignalHandlerOptions.NO)
    arguments.out.mkdir(parents=True, exist_ok=True)
    check_the_judge(arguments.out)
    summaries, scores = [], []
    for scenario in scenarios:
        result = drive(scenario, arguments.out / scenario.name)
        result.write(arguments.out / scenario.name)
        summary = result.summary()
        summary["passed"] &= summary["tracking_error"] <= scenario.settings.safety_margin
        summaries.append(summary)
        scores.append(barn_score(scenario, result))
        error = f"tracking error {summary['tracking_error']:.4f} m"
        print(f"{scenario.name}: {describe(summary)}, {error}{'' if summary['passed'] else ', FAILED'}", flush=True)
    rclpy.shutdown()

    figures = {key: totals(summaries, {})[key] for key in ("with_contact", "mean_time")}
    figures["least_clearance"] = min((run["min_clearance"] for run in summaries if run["min_clearance"]), default=None)
    figures |= {f"worst_{key}": max(run[key] for run in summaries) for key in ("tracking_error", "odometry_drift")}
    if arguments.barn:
        figures["BARN_score_at_least"] = round(float(np.mean(scores)), 4)
    print(", ".join(f"{key.replace('_', ' ')} {value}" for key, value in figures.items()))
    passed = sum(run["passed"] for run in summaries)
    print(f"{passed} passed, {len(summaries) - passed} failed")
    return int(passed < len(summaries))


if __name__ == "__main__":
    sys.exit(main())
