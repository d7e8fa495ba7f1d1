"""Each fault of the simulated drive does what its key says, and a contact is blamed on it only by trial."""

import itertools

import numpy as np
import pytest
from worlds import box

from ciao_star_ros import Robot, Scene
from ciao_star_ros.sim import runner
from ciao_star_ros.sim.hardware.drive import Drive
from ciao_star_ros.sim.hardware.ticks import tick_times
from ciao_star_ros.sim.scenario.format import make_scenario
from ciao_star_ros.sim.scenario.parameters import Disturbance
from ciao_star_ros.sim.scenario.random_worlds import random_world
from ciao_star_ros.sim.scenario.rough_drives import FAULTS, ROUGH, rough_drive
from ciao_star_ros.sim.stress import classify
from ciao_star_ros.sim.verdict.blame import Sent


@pytest.mark.parametrize(
    ("faults", "speed", "turn_rate"),
    [
        ({}, 1.0, 0.5),
        ({"slow_from": 0.5, "slow_for": 1.0}, 0.0, 0.0),
        ({"slow_for": 2.0, "slow_share": 0.3}, 0.3, 0.15),
        ({"slow_for": 0.5}, 1.0, 0.5),
        ({"gain": 0.8, "turn_gain": 1.2}, 0.8, 0.6),
        ({"max_speed": 0.6, "max_turn_rate": 0.2}, 0.6, 0.2),
        ({"max_accel": 0.4, "max_turn_accel": 0.1, "max_decel": 0.1}, 0.4, 0.1),
        ({"veer": -0.1}, 1.0, 0.4),
        ({"dead_band": 0.9, "turn_dead_band": 0.6}, 1.0, 0.0),
        ({"lost_commands": 1.0}, 0.0, 0.0),
        ({"command_timeout": 0.5}, 0.0, 0.0),
        ({"max_accel": 0.5, "odom_delay": 0.4}, 0.3, 0.5),
    ],
)
def test_what_is_measured_a_second_after_a_command(faults, speed, turn_rate):
    drive = Drive(Robot(), (0.0, 0.0, 0.0), Disturbance(**faults))
    drive.set_velocity(1.0, 0.0, 0.5)
    drive.advance(1.0)
    odometry = drive.odometry()
    assert (odometry.vx, odometry.omega) == pytest.approx((speed, turn_rate), abs=1e-6)
    assert odometry.time == pytest.approx(1.0 - faults.get("odom_delay", 0.0))


def test_the_pose_drifts_and_is_corrected_and_the_stamp_may_be_early():
    drive, errors = Drive(Robot(), (0.0, 0.0, 0.0), Disturbance(pose_error=0.1, stamp_error=-0.2)), []
    for time in (0.5, 0.99, 1.0):
        drive.advance(time)
        errors.append(np.hypot(drive.odometry().x, drive.odometry().y))
    assert errors == pytest.approx([0.05, 0.099, 0.0]) and drive.odometry().time == pytest.approx(0.8)


def test_late_ticks_leave_gaps_and_the_rest_keep_to_the_clock():
    world = {"robot": {}, "start": [0, 0], "goal": [1, 0], "disturbance": {"late_ticks": 1.0, "tick_lateness": 0.3}}
    times = np.array(list(itertools.islice(tick_times(make_scenario(world)), 2000)))
    assert np.diff(times).min() > 0 and 0.3 < np.diff(times).max() <= 0.35
    assert np.mean(abs(times * 20 - np.round(times * 20)) > 1e-9) == pytest.approx(0.05, abs=0.015)


@pytest.mark.parametrize("fault", FAULTS)
def test_each_kind_makes_a_valid_disturbance_and_only_one_moves_the_pose(fault):
    for seed in range(20):
        faults = Disturbance(**rough_drive(seed, random_world(seed % 3)["robot"], [fault]))
        assert (faults.pose_error == faults.odom_noise == 0) == (fault in ROUGH)


def finding(faults, wall=5.3):
    robot = {"max_speed": 2.0, "max_accel": 2.0}
    world = {"robot": robot, "start": [0, 0], "goal": [5, 0], "time_limit": 8, "disturbance": faults}
    scenario, ticks = make_scenario(world | {"obstacles": [{"polygon": box(wall, -9, wall + 0.1, 9)}]}), []
    return classify(runner.simulate(scenario, lambda now, _, command: ticks.append(Sent(now, command))), ticks)


def test_brakes_that_fail_before_a_wall_are_counted_apart():
    assert finding({"max_decel": 0.7}) == "unavoidable_contact"


def test_two_late_ticks_before_a_thin_wall_are_unavoidable_and_end_in_a_stop(monkeypatch):
    times = [time for time in np.arange(200) / 20 if not (2.4 < time < 2.85 or 2.95 < time < 3.2)]
    monkeypatch.setattr(runner, "tick_times", lambda _: iter(times))
    assert finding({"late_ticks": 0.01}) == "unavoidable_contact"


def test_a_contact_of_the_planners_own_is_not_put_down_to_the_drive(monkeypatch):
    monkeypatch.setattr(runner, "Scene", lambda *_: Scene())
    assert finding({"max_decel": 0.7}, wall=4.6) == "static_contact"
