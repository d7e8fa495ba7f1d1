"""The planner in closed loop, with a laser and no map."""

import math
from pathlib import Path

import numpy as np
import pytest

from ciao_star_ros.sim.runner import simulate
from ciao_star_ros.sim.scenario.format import load_scenario, make_scenario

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
