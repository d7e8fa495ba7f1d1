"""The planner in closed loop, with a laser and no map."""

import json
import math
import re
from pathlib import Path

import numpy as np
import pytest

from ciao_star_ros.sim.runner import simulate
from ciao_star_ros.sim.scenario.format import load_scenario, make_scenario, save_scenario
from ciao_star_ros.sim.suite import run_file

SITUATIONS = Path(__file__).parents[2] / "scenarios/situations"
AHEAD = {"field_of_view": math.radians(270)}
JACKAL = {"footprint": [[-0.25, -0.21], [0.25, -0.21], [0.25, 0.21], [-0.25, 0.21]], "max_speed": 2.0}


def driven(observer=None, **world):
    return simulate(make_scenario({"start": [0, 0, 0], "sensing": "lidar", "time_limit": 30} | world), observer)


@pytest.mark.parametrize("name", ["door", "u_trap", "blocked_for_a_while"])
def test_situations_pass_by_laser_alone(name):
    assert simulate(load_scenario(SITUATIONS / f"{name}.yaml", {"sensing": "lidar", "laser": AHEAD})).verdict.passed


def test_every_plan_ends_within_what_a_short_sighted_laser_has_seen():
    reaches = []

    def note(now, planner, command):
        reaches.append(np.linalg.norm(command.plan.states[:, :2] - command.plan.states[0, :2], axis=1).max())

    wall = {"polygon": [[4, -0.5], [4.02, -0.5], [4.02, 0.5], [4, 0.5]]}
    result = driven(note, robot={"max_speed": 3.0}, goal=[6, 0], obstacles=[wall], laser={"range": 1.2})
    assert result.verdict.passed
    assert 0.5 < max(reaches) < 1.2 - 0.22


@pytest.mark.parametrize("reverse", [0.0, 0.5])
def test_a_robot_that_cannot_see_behind_turns_round_without_touching_the_post_there(reverse):
    post = {"circle": [-0.36, 0.0, 0.03]}
    robot = JACKAL | {"max_reverse_speed": reverse}
    assert driven(robot=robot, goal=[-3, 0], obstacles=[post], laser=AHEAD).verdict.passed


def test_a_person_is_found_from_the_legs_avoided_and_shown(tmp_path):
    person = {"radius": 0.25, "waypoints": [[0, 6.5, 0.05], [9, -2.5, 0.05]]}
    laser = {"spinning": True, "noise": 0.01, "dropouts": 0.02}
    task = {"robot": {"max_speed": 1.0}, "start": [0, 0], "goal": [5, 0], "tracks": [person], "laser": laser}
    save_scenario(task | {"sensing": "lidar", "prediction": "laser"}, tmp_path / "a.yaml")
    assert run_file(tmp_path / "a.yaml", tmp_path, {}, report=True)["passed"]
    data = json.loads(re.search(r'application/json">(.*?)</script>', (tmp_path / "report.html").read_text())[1])
    frame = next(frame for frame in data["frames"] if frame["time"] >= 2.5)
    assert frame["returns"] and frame["detected"][0][:4] == pytest.approx([4.0, 0.05, -1.0, 0.0], abs=0.3)


def test_scans_wait_for_late_odometry():
    post = {"circle": [1.0, 0.0, 0.2]}
    late = {"odom_delay": 0.3}
    result = driven(robot={}, goal=[2, 0], obstacles=[post], disturbance=late, laser={"size": 6, "resolution": 0.04})
    assert result.verdict.passed


def test_a_scan_that_is_refused_stops_the_robot_as_in_the_node():
    lorry = {"radius": 4.0, "waypoints": [[0, 1, 4.8], [1, 1, 4.8]]}  # all that the laser sees, until it is gone
    result = driven(robot=JACKAL, goal=[9, 0], tracks=[lorry], prediction="laser", time_limit=3)
    assert "has the laser failed?" in result.notes["reason"] and abs(result.trajectory[-1, 4:]).max() < 1e-9
