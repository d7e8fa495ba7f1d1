"""Offline optimization, and the time-optimal reference that it is measured against."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from benchmarks import paper, regions
from benchmarks.optimum import time_optimal
from ciao_star_ros import Goal, InputError, Robot, Scene, Settings, optimize
from ciao_star_ros.cli import main
from ciao_star_ros.offline import optimize as offline
from ciao_star_ros.sim.offline import optimize_scenario
from ciao_star_ros.sim.scenario.format import load_scenario
from ciao_star_ros.sim.verdict.judge import judge
from ciao_star_ros.solvers.program import Solution

SCENARIOS = Path(__file__).parents[2] / "scenarios"
PUCK = Robot(model="holonomic", max_speed=3.0, max_accel=3.0, max_jerk=10.0)


@pytest.fixture(scope="module")
def circles():
    return load_scenario(SCENARIOS / "paper/circles_10.yaml")


def test_the_reference_matches_the_closed_form_on_a_straight_run(circles):
    empty = replace(circles, circles=np.array([[0.0, 30.0, 1.0]]))
    assert time_optimal(empty)[0] == pytest.approx(9.4 * 2**0.5 / 3 + 3 / 3 + 3 / 10, rel=2e-3)


def test_the_optimized_trip_is_nearly_as_fast_as_the_reference(circles):
    best, (result, found) = judge(circles, time_optimal(circles)[1]), optimize_scenario(circles)
    assert best.passed and result.verdict.passed
    assert 0.99 < result.verdict.time_to_goal / best.time_to_goal < 1.03
    assert result.verdict.time_to_goal == pytest.approx(found.arrival, abs=0.011)
    assert 2 < len(found.seconds) < 30  # With the paper's loop test as printed, it would stop after the first.


@pytest.mark.parametrize(
    "name",
    [
        "alcove",
        "box_on_path",
        "car_turns_round",
        "figure_eight",
        "half_turn_at_goal",
        "long_robot_door",
        "out_and_back",
        "u_trap",
    ],
)
def test_robots_tracks_and_paths(name):
    result, found = optimize_scenario(load_scenario(SCENARIOS / f"situations/{name}.yaml"))
    assert result.verdict.passed, found.reason


@pytest.mark.parametrize("cost", ["time", "quadratic"])
def test_a_goal_at_the_start_takes_no_time(cost):
    assert optimize(PUCK, (1.0, 2.0), Goal(1.0, 2.0), settings=Settings(cost=cost)).arrival == 0.0


def test_the_closed_loop_gives_the_first_guess_when_the_search_gives_none(monkeypatch):
    monkeypatch.setattr(offline, "searched", lambda *arguments: None)
    found = optimize(PUCK, (0.0, 0.0), Goal(4.0, 0.0), Scene(circles=[[2.0, 0.0, 0.5]]))
    assert found.first_feasible == 0 and found.arrival < 3.2


def test_a_wrong_answer_is_never_returned(monkeypatch):
    class Reckless:
        def solve(self, program):
            return Solution(np.full_like(program.linear, 20.0), "optimal")

    monkeypatch.setattr(offline, "make_solver", lambda name: Reckless())
    monkeypatch.setattr(offline, "driven", lambda *arguments: "no way")
    assert optimize(PUCK, (0.0, 0.0), Goal(4.0, 0.0)).plan is None


def test_bad_starts():
    assert "inside an obstacle" in optimize(PUCK, (0, 0), Goal(4.0, 0.0), Scene(circles=[[0, 0, 1]])).reason
    for start in [(0.0,), (0.0, np.nan)]:
        with pytest.raises(InputError, match="start"):
            optimize(PUCK, start, Goal(4.0, 0.0))


@pytest.mark.parametrize(("name", "status", "outcome"), [("door", 0, "arrived"), ("door_too_narrow", 1, "blocked")])
def test_the_command_writes_the_files_of_a_run(tmp_path, name, status, outcome):
    assert main(["optimize", str(SCENARIOS / f"situations/{name}.yaml"), "--out", str(tmp_path)]) == status
    summary, rows = (
        json.loads((tmp_path / "summary.json").read_text()),
        np.loadtxt(tmp_path / "trajectory.csv", delimiter=",", skiprows=1),
    )
    assert summary["outcome"] == outcome and bool(summary["reason"]) == bool(status)
    assert rows[-1, 0] >= (summary["time_to_goal"] or 0.0) + 0.6
    assert outcome in (tmp_path / "report.html").read_text()


def test_the_benchmarks_make_a_table_for_each_mark_of_their_page(circles):
    page, tables = paper.PAGE.read_text(), paper.tables([circles])
    assert all(f"<!-- {name} -->" in page for name in [*tables, "regions", "cross-check"])
    assert tables["table2"].count("**100 %**") == tables["table4"].count("**100 %**") == 3
    assert regions.tabulate({"door": [SCENARIOS / "situations/door_too_narrow.yaml"]}).count("1 of 1") == len(
        regions.KINDS
    )


def test_a_path_is_joined_where_the_robot_stands(monkeypatch):
    search, ways = offline.searched, []
    monkeypatch.setattr(offline, "searched", lambda *given: ways.append(search(*given)) or ways[-1])
    optimize(PUCK, (20.0, 0.0, 0.0), Goal(30.0, 0.0, path=[[0, 0], [30, 0]]))
    assert ways[0] is not None and ways[0].states[:, 0].min() > 19.9
