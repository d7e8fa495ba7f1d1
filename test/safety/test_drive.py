"""The watch on the drive: what is learnt, what is reported, and how the robot slows down."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rough import CORNER, drive
from worlds import ROBOTS, Drive

from ciao_star_ros import Goal, Odometry, Planner, Settings, State
from ciao_star_ros.safety.drive.log import LAGS, CommandLog, compose, held, relative

STRONG = {"max_accel": 2.5, "max_turn_accel": 6.0}
poses = st.tuples(*[st.floats(-10, 10)] * 3)


@given(poses, poses)
def test_relative_undoes_compose(pose, moved):
    assert relative(pose, compose(pose, moved)) == pytest.approx(moved, abs=1e-9)


@given(poses, st.floats(0, 1), st.floats(0, 1))
def test_a_held_velocity_adds_up(velocity, first, second):
    assert compose(held(velocity, first), held(velocity, second)) == pytest.approx(
        held(velocity, first + second), abs=1e-9
    )


def test_the_log_keeps_a_lagging_answer_beyond_its_memory():
    log = CommandLog()
    for time in np.arange(1500) * 0.01:
        log.add(time, (0.01, 0.0, 0.0), (time, 0.0, 0.0))
    for index, lag in enumerate(LAGS):
        assert log.velocity(14.0, index)[0] == pytest.approx(14.0 - lag, abs=1e-6)
    assert log.moved(12.0, 14.0) == pytest.approx((2.0, 0.0, 0.0))


@pytest.mark.parametrize(
    "faults",
    [{}, {"command_delay": 0.06, "velocity_lag": 0.08, "gain": 0.95, "turn_gain": 0.9, "twist_noise": 0.01}],
    ids=["ideal", "a little soft"],
)
def test_a_good_drive_keeps_its_pace_and_its_certificate(faults):
    run = drive(faults, **CORNER)
    assert run.arrived and min(command.pace for command in run.commands) == 1
    assert all(command.certified for command in run.between(1.0, 99.0))


@pytest.mark.parametrize(("delay", "lag"), [(0.1, 0.0), (0.05, 0.1), (0.4, 0.0), (0.1, 0.3)])
def test_a_true_delay_is_learnt_and_named(delay, lag):
    run = drive({"command_delay": delay, "velocity_lag": lag}, **CORNER)
    assert run.arrived and run.commands[-1].delay == pytest.approx(delay + lag + 0.025, abs=0.05)
    assert "planner.command_delay is 0 s" in run.commands[-1].advice


@pytest.mark.parametrize(
    "faults",
    [{"slow_for": 1.0}, {"slow_for": 2.5}, {"slow_for": 1.2, "slow_share": 0.3}, {"max_accel": 1.0, "max_decel": 3.0}],
    ids=["held", "held for long", "slowed", "sluggish"],
)
def test_a_slow_start_is_not_certified_and_is_not_taken_for_a_long_delay(faults):
    run = drive(STRONG | faults, **CORNER)
    assert run.arrived and run.clearance > 0.05
    assert not any(command.certified for command in run.between(0.45, 0.9))
    assert max(command.delay for command in run.commands) <= 0.25


@pytest.mark.parametrize(
    ("faults", "words"),
    [
        ({"max_speed": 1.0}, "robot.max_speed looks too high: the speed stays at 1.00"),
        ({"max_turn_rate": 0.5}, "robot.max_turn_rate looks too high: the yaw rate stays at 0.50"),
        ({"max_accel": 0.6}, "robot.max_accel looks too high"),
        ({"max_accel": 3.0, "max_decel": 0.8}, "robot.max_accel looks too high"),
        ({"max_turn_accel": 1.0}, "robot.max_turn_accel looks too high"),
        ({"gain": 0.6, "turn_gain": 0.6}, "the speed is 60 % of the command"),
        ({"veer": -0.2}, "the robot veers right"),
        ({"odom_delay": 0.4}, "the odometry is old"),
        ({"stamp_error": -0.4}, "its stamps are too early"),
        ({"late_ticks": 1.0, "tick_lateness": 0.4}, "a tick came"),
    ],
)
def test_a_fault_is_named_and_the_robot_arrives_untouched(faults, words):
    run = drive(faults, **CORNER)
    assert run.arrived and any(words in command.advice for command in run.commands)
    assert min(command.pace for command in run.commands) < 1
    assert all(command.reason for command in run.commands if not command.certified)


def test_old_odometry_is_never_certified():
    run = drive({"odom_delay": 0.4}, goal=[4, 0])
    assert run.arrived and not any(command.certified for command in run.between(0.3, 99.0))
    assert max(command.velocity[0] for command in run.commands) < 1.01


def test_the_pace_comes_back_once_the_drive_obeys():
    run = drive(STRONG | {"slow_from": 2.0, "slow_for": 1.0}, goal=[40, 0], time_limit=40)
    assert run.between(3.0, 3.1)[0].pace < 1 and run.commands[-1].pace == 1


def test_slip_that_the_wheels_do_not_show_is_measured_and_not_certified():
    planner = Planner(ROBOTS["differential"])
    planner.set_goal(Goal(20.0, 0.0))
    robot = Drive(planner)
    assert robot.run(2.0).tracking_error < 1e-6
    for _ in range(12):
        robot.state[1] += 0.04
        command = robot.run(0.05)
    assert not command.certified and command.tracking_error == pytest.approx(0.4, abs=0.05)


@pytest.mark.parametrize("at", [0.1, 0.3, 2.55])
@pytest.mark.parametrize("late", [0.1, 0.6])
def test_a_late_tick_takes_one_step_from_the_velocity_that_was_held(at, late):
    planner = Planner(ROBOTS["differential"])
    planner.set_goal(Goal(2.6, 0.0))
    robot = Drive(planner)
    speed = robot.run(at).velocity[0]
    now = robot.now + late
    command = planner.step(now, Odometry(now, robot.state[0] + speed * late, 0.0, vx=speed))
    assert abs(command.velocity[0] - speed) <= 1.01 * 1.5 / 20
    assert not command.certified and "late" in command.reason


def test_a_caller_that_keeps_a_slower_rate_still_gets_the_full_braking():
    planner, speed, x, speeds = Planner(ROBOTS["differential"]), 0.0, 0.0, []
    planner.set_goal(Goal(20.0, 0.0))
    for now in np.arange(40) * 0.1:
        odometry = Odometry(now, x := x + 0.1 * speed, 0.0, vx=speed)
        speeds.append(
            speed := (planner.step(now, odometry) if now < 3 else planner.stop(now, "", odometry)).velocity[0]
        )
    assert min(np.diff(speeds)) == pytest.approx(-0.15, abs=0.01) and speeds[-1] == 0


@pytest.mark.parametrize("seed", range(3))
def test_a_delay_is_learnt_from_noisy_speeds(seed):
    faults = {"command_delay": 0.05, "velocity_lag": 0.05, "twist_noise": 0.04, "seed": seed}
    run = drive(faults, goal=[6, 0], obstacles=[{"polygon": [[6.33, -3], [7, 0], [6.33, 3]]}])
    assert run.arrived and run.commands[-1].delay == pytest.approx(0.125, abs=0.05)


def test_a_late_tick_counts_also_at_a_steady_speed():
    planner = Planner(ROBOTS["differential"])
    planner.set_goal(Goal(20.0, 0.0))
    robot = Drive(planner)
    robot.run(2.0)
    for noise in (-0.01, 0.01):
        robot.now, robot.state[0] = robot.now + 0.4, robot.state[0] + 0.4
        command = robot.follow(planner.step(robot.now, replace(robot.odometry, vx=robot.state[4] + noise)))
        assert not command.certified and command.pace < 1


@pytest.mark.parametrize("again", [3.3, 3.5, 3.65, 3.8])
def test_after_one_late_tick_there_is_room_for_another(again):
    planner = Planner(ROBOTS["differential"])
    planner.set_obstacles([[4.1 + planner.robot.radius + 1.0, 0.0, 1.0]])
    planner.set_goal(Goal(4.0, 0.0))
    robot = Drive(planner)
    for place in (2.0, again):
        while robot.state[0] < place:
            speed = robot.run(0.05).velocity[0]
        robot.now, robot.state[0] = robot.now + 0.45, robot.state[0] + 0.45 * speed
    assert max(robot.run(0.05).plan.states[0, 0] for _ in range(60)) < 4.1


def test_the_first_tick_on_a_moving_robot_allows_for_the_delay():
    planner = Planner(ROBOTS["differential"], Settings(command_delay=0.3))
    planner.set_obstacles([[0.8, 0.0, 0.01]])
    command = planner.step(0.0, Odometry(0.0, 0.0, 0.0, vx=1.0))
    assert command.plan.states[0, 0] == pytest.approx(0.3) and not command.certified


def test_nothing_is_certified_without_a_pose_or_beyond_the_limits():
    planner = Planner(ROBOTS["differential"])
    assert not planner.stop(0.0, "no odometry").certified and not planner.stop(0.05, "no odometry").certified
    assert planner.stop(0.1, "told to", Odometry(0.1, 0.0, 0.0)).certified
    assert not Planner(ROBOTS["differential"]).step(0.0, Odometry(0.0, 0.0, 0.0, vx=-1.0)).certified


def test_a_stamp_from_the_future_does_not_blind_the_watch():
    planner = Planner(ROBOTS["differential"])
    planner.set_goal(Goal(20.0, 0.0))
    robot = Drive(planner)
    robot.run(2.0)
    robot.follow(planner.step(robot.now, replace(robot.odometry, time=robot.now + 1.9)))
    for _ in range(4):
        command = robot.follow(planner.step(robot.now, replace(robot.odometry, vx=0.3)))
    assert not command.certified


def test_a_brake_that_the_drive_has_shown_it_cannot_make_is_not_certified():
    run = drive(
        {"max_accel": 0.6}, lambda now, planner, _: now == 8.0 and planner.set_goal(None), goal=[60, 0], time_limit=9
    )
    assert run.between(7.9, 8.0)[0].certified and "more of the drive" in run.between(8.04, 8.1)[0].reason


def test_a_drive_that_is_held_is_not_left_a_high_command():
    run = drive({"slow_for": 9.0}, goal=[9, 0], time_limit=5)
    assert max(command.velocity[0] for command in run.between(1.5, 5.0)) <= 0.41


def test_a_robot_that_someone_else_drives_loses_no_pace():
    planner = Planner(ROBOTS["differential"])
    planner.step(0.0, Odometry(0.0, 0.0, 0.0))
    commands = [planner.step(t, Odometry(t, 0.5 * t, 0.0, vx=0.5)) for t in np.arange(1, 60) / 20]
    assert {(command.velocity, command.pace, command.advice) for command in commands} == {((0, 0, 0), 1, "")}


@pytest.mark.parametrize("goal", [[3, 0, 0], [2, 1, 1.57], [0.3, 0, 0]])
def test_a_drive_with_a_dead_band_arrives_and_says_so(goal):
    robot = {"radius": 0.3, "max_speed": 0.6}
    run = drive({"dead_band": 0.3, "turn_dead_band": 0.3}, robot=robot, goal=goal, planner={})
    assert run.arrived and not any(command.state is State.BLOCKED for command in run.commands)
