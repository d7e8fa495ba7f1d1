"""Doubt costs speed: beside what may be a person, into unseen space, and inside the margin."""

import dataclasses
import math

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from worlds import BOX, LIMITS, ROBOTS, Drive, box, gap

from ciao_star_ros import Goal, Grid, InputError, Planner, Robot, Settings, State, Track
from ciao_star_ros.planning import proposer, slowing
from ciao_star_ros.runtime.saved_tick import load_tick, save_tick
from ciao_star_ros.runtime.tick import Tick
from ciao_star_ros.world.recency import Recency
from ciao_star_ros.world.scene import Scene

CREEP, BLIND, ROUNDING = Settings().creep_speed, Settings().blind_speed, 3e-3
LANE = Settings(max_detour=0.0, path_tolerance=0.02)


def corner_speeds(robot, states):
    corners = (np.array(robot.footprint or [(0, 0)]) @ [1, 1j]) * np.exp(1j * states[:, 2:3])
    velocity = (states[:, 4] + 1j * states[:, 5]) * (1 if robot.model == "holonomic" else np.exp(1j * states[:, 2]))
    return np.abs(velocity[:, None] + 1j * states[:, 3:4] * corners).max(axis=1)


def unseen_from(x):
    """A free grid of 10 m, in which all from this x on is doubtful."""
    doubtful, times = np.broadcast_to(np.arange(100) * 0.1 - 5 >= x - 1e-9, (100, 100)), np.zeros((100, 100))
    return Grid(
        np.zeros((10, 10), np.int8), 1.0, (-5.0, -5.0, 0.0), recency=Recency(0.1, doubtful, times, times, True, True)
    )


@pytest.fixture(params=["anticipated", "ignored"])
def planning(request, monkeypatch):
    """The envelope must hold also if planning knows nothing of it."""
    if request.param == "ignored":
        monkeypatch.setattr(proposer, "slowed", lambda situation, way, *_: way)
        monkeypatch.setattr(proposer, "caps_along", lambda *_: slowing.Caps(slowing.NO_CAPS, 0))
    return request.param


def passing(robot, aside):
    planner = Planner(robot, LANE)
    planner.set_tracks([Track([[0.0, 2.0, aside]], 0.28, (0.0, 0.0), likeness=1.0, passable=True)])
    planner.set_goal(Goal(3.5, 0.0, path=np.array([[0.0, 0.0], [3.5, 0.0]])))
    drive = Drive(planner)
    drive.run(60, State.ARRIVED)
    states = np.array(drive.states)
    within = np.array([gap(robot, state, shapely.Point(2.0, aside)) < 0.28 for state in states])
    assert drive.commands[-1].state is State.ARRIVED and within.any()
    assert corner_speeds(robot, states[within]).max() < CREEP + ROUNDING
    return drive


@settings(max_examples=6)
@given(st.sampled_from(sorted(ROBOTS)), st.floats(0.38, 0.47), st.sampled_from([-1, 1]))
def test_within_reach_of_what_may_be_a_person_the_robot_creeps_and_says_why(model, aside, side):
    drive = passing(ROBOTS[model], side * aside)
    assert all(command.certified for command in drive.commands)
    assert sum("standing person" in command.reason for command in drive.commands) > 50


def test_that_holds_whatever_planning_proposes(planning):
    passing(ROBOTS["differential"], 0.46)


@pytest.mark.parametrize("model", ROBOTS)
def test_doubtful_space_is_entered_at_the_blind_speed(model, planning):
    robot, planner = ROBOTS[model], Planner(ROBOTS[model])
    planner.set_map(unseen_from(2.0))
    planner.set_goal(Goal(2.2, 0.0))
    drive = Drive(planner)
    assert drive.run(40, State.ARRIVED).state is State.ARRIVED and drive.speeds.max() > 0.9
    inside = np.array([gap(robot, state, shapely.box(2, -5, 5, 5)) <= 0 for state in drive.states])
    assert drive.speeds[inside].max() < 1.05 * BLIND + ROUNDING
    assert planning == "ignored" or any("no sensor has seen" in command.reason for command in drive.commands)


def test_doubtful_space_is_left_at_full_speed():
    planner = Planner(ROBOTS["differential"])
    planner.set_map(unseen_from(0.1))
    planner.set_goal(Goal(-3.0, 0.0))
    assert Drive(planner, yaw=math.pi).run(4.5, State.ARRIVED).state is State.ARRIVED


def test_someone_who_is_found_too_late_is_reported_and_braked_for():
    planner = Planner(ROBOTS["differential"])
    planner.set_goal(Goal(9.0, 0.0))
    drive = Drive(planner)
    drive.run(2.0)
    planner.set_tracks([Track([[0.0, drive.state[0] + 0.2, 0.45]], 0.28, (0.0, 0.0), likeness=1.0, passable=True)])
    command = drive.run(0.3)
    assert not command.certified and "too fast" in command.reason and drive.speeds[-1] < 0.7


@pytest.mark.parametrize("model", ["holonomic", "differential"])
def test_inside_the_margin_every_point_of_the_body_creeps(model):
    robot = Robot(model=model, footprint=BOX, max_reverse_speed=0.5, **LIMITS)
    planner = Planner(robot, Settings(safety_margin=0.1))
    planner.set_obstacles(polygons=[wall := box(-5, -1, 5, -0.27)])
    planner.set_goal(Goal(0.3, 2.0))
    drive = Drive(planner, yaw=0.15)
    assert drive.run(40, State.ARRIVED).state is State.ARRIVED
    states = np.array(drive.states)
    inside = np.array([gap(robot, state, shapely.Polygon(wall)) < 0.099 for state in states])
    assert 0.5 * CREEP < corner_speeds(robot, states[inside]).max() < CREEP + ROUNDING


def test_a_saved_tick_keeps_both_grids_and_the_doubts(tmp_path):
    grid = dataclasses.replace(unseen_from(1.0), under=Grid(np.eye(3, dtype=bool), 2.0))
    track = Track([[0.0, 1.0, 1.0]], 0.28, likeness=0.3, passable=True)
    tick = Tick(now=0.0, robot=Robot(), settings=Settings(), scene=Scene(grid), tracks=[track])
    save_tick(tmp_path / "tick.npz", tick, None, "")
    loaded = load_tick(tmp_path / "tick.npz")[0]
    assert (loaded.scene.grid.recency.doubtful == grid.recency.doubtful).all() and loaded.tracks[0].passable
    assert (loaded.scene.index.capsules == tick.scene.index.capsules).all()


def test_a_track_cannot_be_passable_without_slowing_the_robot():
    with pytest.raises(InputError, match="passable"):
        Track([[0.0, 1.0, 1.0]], 0.28, passable=True)


def test_without_the_lasers_grid_a_guess_of_our_tracker_is_solid():
    """Its legs are then in no grid."""
    planner = Planner(ROBOTS["differential"], LANE)
    planner.set_map(unseen_from(5.0))
    planner.set_tracks([Track([[0.0, 1.0, 0.0]], 0.28, (0.0, 0.0), by_laser=True, likeness=1.0, passable=True)])
    planner.set_map(Grid(np.zeros((10, 10), np.int8), 1.0, (-5.0, -5.0, 0.0)))
    planner.set_goal(Goal(3.0, 0.0, path=np.array([[0.0, 0.0], [3.0, 0.0]])))
    drive = Drive(planner)
    assert drive.run(10).state is State.WAITING and drive.state[0] < 0.5
