"""The planner object, as a user's script drives it."""

import dataclasses
import math
import sys

import numpy as np
import pytest
import shapely
from worlds import BOX, ROBOTS, Drive, box, gap

from ciao_star_ros import Goal, Grid, InputError, Mount, Odometry, Perception, Planner, Scan, Settings, State, Track


def started(model="differential", goal=(20.0, 0.0), seconds=2.0, **where):
    planner = Planner(ROBOTS[model])
    planner.set_goal(Goal(*goal))
    drive = Drive(planner, **where)
    drive.run(seconds)
    return planner, drive


def kernels():
    modules = [module for name, module in sys.modules.items() if name.startswith("ciao_star_ros.")]
    return {id(f): len(f.signatures) for m in modules for f in vars(m).values() if hasattr(f, "signatures")}


@pytest.mark.parametrize("model", ROBOTS)
def test_it_arrives_with_a_heading_far_from_the_origin_and_compiles_nothing(model):
    planner = Planner(ROBOTS[model])
    before = kernels()
    planner.set_map(Grid(np.zeros((60, 60)), 0.2, (499_995, 3_999_995, 0)))
    planner.set_obstacles([[500_001.5, 4e6, 0.3]])
    planner.set_tracks([Track([[1.7e9, 500_003, 4e6 + 4]], 0.3, (0, -1), observed=True)])
    planner.set_goal(Goal(500_004, 4e6, 1))
    drive = Drive(planner, 500_000, 4e6, now=1.7e9)
    assert drive.run(20, State.ARRIVED).state is State.ARRIVED
    assert all(command.certified for command in drive.commands)
    assert drive.run(1).velocity == (0, 0, 0)
    assert len(planner.view().regions) > 10
    assert kernels() == before


def test_perception_compiles_nothing_after_it_is_made():
    perception = Perception(ROBOTS["ackermann"])
    before = kernels()
    for step in range(12):
        ranges, angles = np.full(360, 2, np.float32), np.float32([-3, 0.01])
        ranges[100 + 5 * step : 110 + 5 * step], ranges[0] = 1, -np.inf
        perception.add_odometry(Odometry(step / 10, 0, 0, step / 50, omega=0.2))
        perception.add_scan(Scan(step / 10, ranges, *angles, 0, 9, 1e-4, Mount(1, 0)), tracks=[Track([[0, 3, 3]], 1)])
    assert perception.grid and perception.tracks and kernels() == before


def test_the_view_shows_what_a_person_sweeps():
    planner, drive = started(seconds=0.05)
    planner.set_tracks([Track([[drive.now, 3.0, 3.0]], 0.3, (1.0, 0.0))])
    drive.run(0.05)
    assert planner.view().obstacles[1] == pytest.approx([0.5, 3.5, 3.0, 4.0, 3.0, 0.3])


def test_runs_repeat_exactly():
    first, second = (np.array(started("ackermann", (-2.0, 1.0, 2.0), 5.0)[1].states) for _ in range(2))
    assert np.array_equal(first, second)


@pytest.mark.parametrize("model", ROBOTS)
def test_a_lowered_speed_limit_is_met_by_braking_and_can_be_lifted(model):
    planner, drive = started(model)
    planner.set_speed_limit(0.3)
    drive.run(3)
    assert drive.speeds[-20:] == pytest.approx(0.3, abs=0.005)
    planner.set_speed_limit(None)
    drive.run(2)
    assert drive.speeds[-1] > 0.99
    assert all(command.certified and command.state is State.DRIVING for command in drive.commands)


def test_limits_change_while_driving_but_the_model_does_not():
    planner, drive = started(seconds=0.4)
    planner.configure(planner.robot.updated({"max_speed": 0.6, "max_accel": 0.3}), planner.settings)
    drive.run(4)
    assert all(command.certified for command in drive.commands)
    assert drive.speeds[-1] == pytest.approx(0.6, abs=0.005)
    with pytest.raises(InputError, match="cannot change while the robot moves"):
        planner.configure(ROBOTS["holonomic"], planner.settings)


@pytest.mark.parametrize("model", ROBOTS)
def test_it_stops_blind_and_drives_on(model):
    planner, drive = started(model, (6.0, 3.0), 1.0)
    for _ in range(25):
        command = drive.follow(planner.stop(drive.now, "no odometry"))
        assert (command.state, command.reason, command.certified) == (State.STOPPING, "no odometry", True)
    assert command.velocity == (0, 0, 0)
    assert drive.run(15, State.ARRIVED).state is State.ARRIVED


def test_a_new_heading_at_the_same_place_replaces_the_old():
    planner, drive = started(goal=(2.0, 0.0, 1.5), seconds=1.0)
    planner.set_goal(Goal(2.0, 0.0, -1.5))
    drive.run(6, State.ARRIVED)
    assert drive.state[2] == pytest.approx(-1.5, abs=0.1)


def test_a_robot_that_is_held_back_is_not_told_to_leap():
    planner, _ = started(seconds=0.05)
    speeds = [planner.step(t, Odometry(t, 0.0, 0.0)).velocity[0] for t in np.arange(1, 100) / 20]
    assert min(speeds[40:]) < 0.1


def test_the_last_plan_still_ends_at_rest_after_a_heading_correction():
    planner, drive = started("holonomic")

    class Broken:
        def solve(self, program):
            raise RuntimeError("out of order")

    planner.solver = Broken()
    command = planner.step(drive.now, dataclasses.replace(drive.odometry, yaw=0.02))
    assert (command.state, command.certified) == (State.STOPPING, True)
    assert "out of order" in command.reason
    assert command.plan.times[-1] > drive.now + 3


@pytest.mark.parametrize("footprint", [(), BOX])
def test_it_leaves_a_speck_of_a_noisy_map_which_then_counts_again(footprint):
    cells = np.zeros((80, 80), np.int8)
    cells[40, 40:42] = 100
    planner = Planner(ROBOTS["differential"].updated({"footprint": footprint}))
    planner.set_map(Grid(cells, 0.05, (-2.02, -2.02, 0)))
    planner.set_goal(Goal(1.2, 0.0))
    drive = Drive(planner)
    assert drive.run(10, State.ARRIVED).state is State.ARRIVED
    planner.set_goal(Goal(-1.2, 0.0))
    left = len(drive.states)
    assert drive.run(15, State.ARRIVED).state is State.ARRIVED
    assert (
        min(gap(planner.robot, state, shapely.box(-0.02, -0.02, 0.08, 0.03)) for state in drive.states[left:]) > 0.029
    )


@pytest.mark.parametrize(("footprint", "y"), [((), 0.2), ((), 0.225), (BOX, 0.205), (BOX, 0.19)])
def test_it_leaves_a_wall_that_it_overlaps_or_grazes_without_getting_closer(footprint, y):
    planner = Planner(ROBOTS["differential"].updated({"footprint": footprint}))
    planner.set_obstacles(polygons=[box(-9, -1, 9, 0)])
    planner.set_goal(Goal(4.0, 1.0))
    drive = Drive(planner, y=y)
    assert drive.run(30, State.ARRIVED).state is State.ARRIVED
    gaps = [gap(planner.robot, state, shapely.box(-9, -2, 9, -1)) for state in [[0, y, 0], *drive.states]]
    assert min(gaps) >= gaps[0] - 6e-4


def test_deep_inside_an_obstacle_it_stays_and_claims_nothing():
    planner = Planner(ROBOTS["differential"])
    planner.set_obstacles(polygons=[box(-5, -5, 5, 5)])
    planner.set_goal(Goal(2.0, 0.0))
    command = Drive(planner).run(0.5)
    assert (command.state, command.certified, command.velocity) == (State.BLOCKED, False, (0, 0, 0))


def test_a_plan_stays_within_what_has_been_seen():
    planner = Planner(ROBOTS["differential"])
    planner.set_map(Grid(np.zeros((40, 40), np.int8), 0.1, (-2, -2, 0), partial=True))
    planner.set_goal(Goal(500.0, 0.0))
    drive = Drive(planner)
    drive.run(12)
    assert 1.5 < max(command.plan.states[:, 0].max() for command in drive.commands) <= 2 - 0.25


def test_with_no_safe_plan_it_says_so_and_keeps_its_limits():
    planner, drive = started()
    planner.set_tracks([Track([[drive.now, drive.state[0] + 0.6, 0.0]], 0.3, (0.0, 0.0))])
    command = drive.run(0.05)
    assert (command.state, command.certified) == (State.EVADING, False)
    assert "no safe plan" in command.reason
    assert command.jerk[0] == pytest.approx(-10, abs=0.03)


def test_a_rewound_clock_starts_afresh():
    planner, _ = started(now=100.0)
    command = planner.step(1.0, Odometry(1.0, 0.0, 0.0))
    assert command.certified
    assert command.plan.times[0] == 1.0
    with pytest.raises(InputError, match="odometry x"):
        Odometry(0.0, math.nan, 0.0)


def test_after_a_rewind_it_still_notices_that_it_is_blocked():
    planner = Planner(ROBOTS["differential"])
    planner.set_obstacles(polygons=[box(-1, 0.5, 9, 1), box(-1, -1, 9, -0.5), box(-1, -1, -0.5, 1)])
    planner.set_tracks([Track([[100.0, 0.9, 0.0]], 0.3)])
    planner.set_goal(Goal(5.0, 0.0))
    assert Drive(planner, now=100.0).run(1).state is State.WAITING
    planner.set_tracks([])
    states = {planner.step(t, Odometry(t, 0.0, 0.0)).state for t in np.arange(140) / 20}
    assert State.BLOCKED in states


def test_a_short_horizon_is_extended_to_the_stopping_time():
    planner = Planner(ROBOTS["differential"].updated({"max_accel": 0.2}), Settings(horizon=0.5))
    planner.set_goal(Goal(30.0, 0.0))
    drive = Drive(planner)
    drive.run(7)
    assert drive.speeds[-1] > 0.99


@pytest.mark.parametrize("as_track", [False, True])
def test_it_brakes_for_what_it_can_no_longer_miss_and_does_not_drive_through(as_track):
    planner, drive = started()
    x = drive.state[0] + 0.22 + 0.2
    if as_track:
        planner.set_tracks([Track([[drive.now, x + 0.3, 0.0]], 0.3)])
    else:
        planner.set_obstacles(polygons=[box(x, -5, x + 0.02, 5)])
    began = len(drive.states)
    assert not drive.run(0.05).certified
    drive.run(0.9)
    assert drive.speeds[began:].min() < 0.17
    assert max(state[0] for state in drive.states) < x + 0.05


@pytest.mark.parametrize("limit", [lambda tick: 5.0 + tick, lambda tick: 0.2 + 1e-6 * (tick % 2)])
def test_setting_a_limit_again_and_again_raises_none(limit):
    planner = Planner(ROBOTS["differential"].updated({"max_jerk": 2.0}))
    planner.set_goal(Goal(20.0, 0.0))
    drive = Drive(planner)
    drive.run(0.6)
    for tick in range(100):
        planner.set_speed_limit(limit(tick))
        assert drive.run(0.05).certified
    assert drive.speeds.max() < 1.003
    assert drive.speeds[-1] == pytest.approx(min(limit(0), 1.0), abs=0.01)


def test_lowering_the_jerk_while_accelerating_keeps_the_speed_limit():
    planner, drive = started(seconds=0.4)
    planner.configure(planner.robot.updated({"max_jerk": 0.5}), planner.settings)
    drive.run(4)
    assert drive.speeds.max() < 1.003
    assert all(command.certified for command in drive.commands)


def test_a_car_that_is_told_to_stop_brakes_whatever_its_speed_limit():
    planner = Planner(ROBOTS["ackermann"].updated({"max_speed": 2.0, "max_accel": 3.0, "max_turn_accel": 0.6}))
    planner.set_goal(Goal(30.0, 1.0))
    drive = Drive(planner)
    drive.run(3)
    planner.set_speed_limit(0.3)
    for _ in range(22):
        command = drive.follow(planner.stop(drive.now, "test", drive.odometry))
    assert command.velocity == (0, 0, 0)


@pytest.mark.parametrize("glitch", [3.0, 0.0, -1.0])
def test_one_odd_velocity_in_the_odometry_changes_nothing(glitch):
    planner, drive = started()
    drive.follow(planner.step(drive.now, dataclasses.replace(drive.odometry, vx=glitch)))
    drive.run(1)
    assert drive.speeds[40:] == pytest.approx(1.0, abs=0.01)


def test_a_robot_that_outruns_its_commands_is_stopped():
    planner, drive = started()
    for _ in range(20):
        command = drive.follow(planner.step(drive.now, dataclasses.replace(drive.odometry, vx=2.0)))
    assert (command.state, command.certified) == (State.STOPPING, False)
    assert drive.speeds.max() < 1.003
    assert drive.speeds[-1] < 0.1


def test_frozen_odometry_ends_in_a_stop():
    planner, drive = started()
    frozen = drive.odometry
    for _ in range(70):
        command = drive.follow(planner.step(drive.now, frozen))
    assert command.velocity == (0, 0, 0)
    assert "odometry" in command.reason


def test_a_clock_that_steps_back_a_little_changes_nothing():
    planner, drive = started(seconds=0.4)
    before = drive.commands[-1]
    command = planner.step(before.plan.times[0] - 0.001, drive.odometry)
    assert command.plan.states[0, 4:] == pytest.approx(before.plan.states[0, 4:])


def test_a_low_rate_widens_the_margin():
    planner = Planner(ROBOTS["differential"], Settings(rate=2.0))
    planner.set_obstacles(polygons=[box(2, -5, 3, 5)])
    planner.set_goal(Goal(1.76, 0.0))
    drive = Drive(planner)
    drive.run(5)
    assert 1.6 < drive.state[0] < 2 - 0.22 - 0.03 - 1.5 / 32 + 0.002
