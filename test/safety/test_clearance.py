"""A robot inside its margin may leave, within bounds."""

import dataclasses

import numpy as np
import pytest
from rough import JACKAL, drive
from worlds import BOX, ROBOTS, Drive, box

from ciao_star_ros import Goal, Grid, Planner, Robot, Settings, State

CREEP = Settings().creep_speed


@pytest.mark.parametrize(("start", "veer"), [(0.03, 0.05), (0.03, 0.1), (0.01, 0.1), (0.045, 0.2), (0.02, 0.6)])
def test_a_crooked_drive_does_not_ratchet_into_a_wall(start, veer):
    run = drive({"veer": veer}, obstacles=[{"polygon": box(-1, 0.216 + start, 4, 1)}], goal=[3, 1.6], time_limit=15)
    assert run.clearance > 0
    inside = run.result.verdict.clearance < 0.049
    assert np.hypot(*run.result.trajectory[inside, 4:6].T).max() < 1.1 * CREEP


def test_inside_the_margin_nothing_is_certified():
    planner = Planner(ROBOTS["differential"])
    planner.set_obstacles(polygons=[box(-1, 0.235, 20, 1)])
    planner.set_goal(Goal(2.0, -1.0))
    robot = Drive(planner)
    assert not robot.run(0.05).certified and "inside the margin" in robot.commands[0].reason
    assert robot.run(10, State.ARRIVED).certified


def test_a_wall_that_the_map_puts_beside_a_fast_robot_does_not_hold_it_for_ever():
    planner = Planner(ROBOTS["holonomic"])
    planner.set_goal(Goal(6.0, -1.0))
    robot = Drive(planner, y=-1.0)
    robot.run(2.0)
    planner.set_obstacles(polygons=[box(-1, robot.state[1] + 0.2215, 4, 1)])
    assert robot.run(15, State.ARRIVED).state is State.ARRIVED


def test_the_distance_inside_the_margin_ends_until_there_is_a_new_goal():
    """Someone keeps pushing the robot back to the wall."""
    planner = Planner(ROBOTS["holonomic"])
    planner.set_obstacles(polygons=[box(-1, 0.24, 20, 1)])
    planner.set_goal(Goal(15.0, -0.1))
    robot = Drive(planner)
    for _ in range(700):
        robot.state[1] = 0.0
        command = robot.run(0.05)
    assert command.state is State.BLOCKED and "has not left the margin" in command.reason
    assert robot.state[0] < 3.1 and robot.speeds.max() < 1.01 * CREEP
    planner.set_goal(Goal(5.0, -1.0))
    assert robot.run(20, State.ARRIVED).state is State.ARRIVED


@pytest.mark.parametrize(("footprint", "cells", "jump"), [(JACKAL["footprint"], 1, 0.2), ((), 2, 0.28)])
@pytest.mark.parametrize("dotted", [False, True])
def test_a_wall_under_the_robot_is_no_noise(footprint, cells, jump, dotted):
    occupied = np.zeros((120, 200), bool)
    occupied[60 : 60 + cells, : 140 : 1 + dotted] = True  # from y = 0
    planner = Planner(Robot(footprint=footprint, max_speed=1.0, max_reverse_speed=0.3))
    planner.set_map(Grid(occupied, 0.05, (-1.0, -3.0, 0.0)))
    planner.set_goal(Goal(1.0, 1.5))
    robot = Drive(planner, y=-0.3)
    robot.run(0.5)
    robot.state[1] += jump
    robot.run(6.0)
    assert not any(y > 0 and x < 6 for x, y, *_ in robot.states)
    assert not robot.commands[10].certified


def test_a_speck_under_the_robot_is_left_at_a_creep_and_uncertified():
    cells = np.zeros((80, 80), np.int8)
    cells[40, 40] = 100
    planner = Planner(dataclasses.replace(ROBOTS["differential"], footprint=BOX))
    planner.set_map(Grid(cells, 0.05, (-2.02, -2.02, 0)))
    planner.set_goal(Goal(1.2, 0.0))
    robot = Drive(planner)
    assert robot.run(8, State.ARRIVED).certified
    on_it = np.array(robot.states)[:, 0] < 0.3
    assert robot.speeds[on_it].max() < 1.01 * CREEP and not any(np.array([c.certified for c in robot.commands])[on_it])
