import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ciao_star_ros import Command, Plan, Robot, State
from ciao_star_ros.sim.hardware.drive import Drive
from ciao_star_ros.sim.hardware.plant import ExactPlant
from ciao_star_ros.sim.scenario.parameters import Disturbance

START = (1.0, 2.0, math.pi / 2)


def command(now, controls, step=0.13):
    """Its states are nonsense, since a plant must not use them."""
    times = now + step * np.arange(len(controls) + 1)
    plan = Plan(True, times, np.full((len(times), 8), 99.0), np.array(controls, float))
    return Command(State.DRIVING, "", (9.0, 9.0, 9.0), (0.0, 0.0), plan, True)


@given(st.floats(2, 100), st.sampled_from([0.0, 0.033, 0.2]))
def test_the_exact_plant_integrates_the_controls_at_any_rate(rate, delay):
    plant, pieces = ExactPlant(Robot(model="holonomic"), START, delay), []
    for tick in range(1, math.ceil(rate) + 1):
        plant.apply(command(plant.time, [[6, 0, 2]] * 4 + [[-50, 9, 9]]))
        pieces.append(plant.advance(tick / rate))
    rows = np.concatenate(pieces)
    assert rows[:, 0] == pytest.approx(np.arange(len(rows)) / 100) and len(rows) > 100
    t = (rows[:, 0] - delay).clip(0)
    expected = np.c_[1 + t**3, 2 + 0 * t, START[2] + t**2, 3 * t**2, 0 * t, 2 * t]
    assert rows[:, 1:] == pytest.approx(expected, abs=1e-7)


def test_the_exact_plant_switches_controls_within_a_tick():
    plant = ExactPlant(Robot(), START)
    plant.apply(command(0.0, [[10, 0, 0], [-10, 0, 0]]))
    plant.advance(0.5)
    speed = 10 * 0.13**2
    assert plant.truth()[4:6] == pytest.approx((0, speed))
    assert (plant.odometry().vx, plant.odometry().vy) == pytest.approx((speed, 0))


def test_the_drive_is_late_and_lags():
    drive = Drive(Robot(), START, Disturbance(command_delay=0.2, velocity_lag=0.1))
    drive.set_velocity(1.0, 0.5, 0.0)
    t, x, y, _, _, vy, _ = drive.advance(1.0).T
    assert vy == pytest.approx(1 - np.exp(-(t - 0.2).clip(0) / 0.1))
    assert (x[-1], y[-1]) == pytest.approx((1.0, 2.7), abs=1e-3)


@pytest.mark.parametrize("model", ["holonomic", "differential", "ackermann"])
def test_the_drives_positions_match_its_velocities_under_sudden_commands(model):
    robot = Robot(model=model, min_turn_radius=2.0 * (model == "ackermann"))
    drive, pieces = Drive(robot, START, Disturbance()), []
    for tick, velocity in enumerate(np.random.default_rng(0).uniform(-1, 1, (60, 3)), 1):
        drive.set_velocity(*velocity)
        pieces.append(drive.advance(tick / 30))
    rows = np.concatenate(pieces)
    assert 100 * np.diff(rows[:, 1:4], axis=0) == pytest.approx((rows[1:, 4:] + rows[:-1, 4:]) / 2, abs=0.01)
    assert (abs(rows[:, 6]) * robot.min_turn_radius <= np.hypot(rows[:, 4], rows[:, 5]) + 1e-9).all()


def test_noise_is_seeded_and_only_in_the_measurement():
    def measured(seed):
        drive = Drive(Robot(), START, Disturbance(odom_noise=0.01, seed=seed))
        xs = [drive.odometry().x for _ in range(500)]
        assert drive.truth()[1:4] == START
        return xs

    assert measured(1) == measured(1) != measured(2)
    assert np.std(measured(1)) == pytest.approx(0.01, rel=0.15)
