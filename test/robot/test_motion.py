"""The motion model, the brakes and the time grid."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from worlds import ROBOTS, Drive

from ciao_star_ros import Goal, Plan, Planner, Settings
from ciao_star_ros.planning.timegrid import knots
from ciao_star_ros.robot.braking import brake
from ciao_star_ros.robot.dynamics import advance, linearize
from ciao_star_ros.robot.limits import Limits

seeds = st.integers(0, 2**32 - 1)


def step(holonomic, z, h):
    out = np.empty(8)
    advance(holonomic, z[:8], z[8:], h, out)
    return out


@given(seeds, st.floats(0.01, 1.5))
def test_a_wheeled_step_matches_numerical_integration(seed, h):
    z = np.random.default_rng(seed).uniform(-3, 3, 11) * [1, 1, 1, 1, 1, 0, 1, 0, 1, 0, 1]

    def slope(_, x):
        return [x[4] * np.cos(x[2]), x[4] * np.sin(x[2]), x[3], z[10], x[6], 0, z[8], 0]

    exact = solve_ivp(slope, (0, h), z[:8], rtol=1e-10, atol=1e-11).y[:, -1]
    assert step(False, z, h) == pytest.approx(exact, abs=1e-6)


@given(seeds, st.booleans())
def test_the_jacobian_matches_finite_differences(seed, holonomic):
    z, jacobian = np.random.default_rng(seed).uniform(-1, 1, 11), np.empty((8, 11))
    linearize(holonomic, z[:8], z[8:], 0.3, jacobian)
    differences = (
        np.array([step(holonomic, z + d, 0.3) - step(holonomic, z - d, 0.3) for d in 1e-5 * np.eye(11)]) / 2e-5
    )
    used = np.arange(8) if holonomic else [0, 1, 2, 3, 4, 6]
    assert jacobian[used] == pytest.approx(differences.T[used], abs=1e-6)


@given(seeds, st.sampled_from(list(ROBOTS)))
def test_the_brake_is_certified_from_any_state_of_a_plan(seed, model):
    random = np.random.default_rng(seed)
    limits = {name: getattr(ROBOTS[model], name) * random.uniform(0.4, 2.5) for name in ("max_speed", "max_accel")}
    limits["max_jerk"] = 10 ** random.uniform(0.3, 3)
    robot = ROBOTS[model].updated(limits | ({} if model == "ackermann" else {"max_reverse_speed": 0.0}))
    planner = Planner(robot)
    planner.set_goal(Goal(*random.uniform(-2, 2, 2)))
    drive = Drive(planner)
    drive.run(random.uniform(0.1, 2.0))
    command = planner.stop(drive.now, "test", drive.odometry)
    assert command.certified
    assert abs(command.plan.states[-1, 3:]).max() < 1e-3
    assert command.plan.times[-1] - drive.now < 2 * robot.stopping_time + 2 * robot.max_accel / robot.max_jerk


def test_a_plan_without_intervals_rests_at_any_time():
    plan = Plan(True, np.zeros(1), np.array([[1.0, 2, 3, 0, 0, 0, 0, 0]]), np.empty((0, 3)))
    assert np.array_equal(plan.sample([-1.0, 0.0, 1.0]), plan.states[[0, 0, 0]])


def test_the_brake_is_as_quick_as_the_limits_allow():
    robot = ROBOTS["differential"]
    plan = brake(False, Limits(robot).values, 0.0, np.array([0, 0, 0, 0, 1.0, 0, 0, 0]))
    assert plan.states[-1, 0] == pytest.approx((1 / 1.5 + 0.15) / 2, abs=0.003)


@given(st.floats(0, 100), st.floats(0.001, 0.5), st.floats(0.5, 20))
def test_a_later_grid_keeps_every_knot_of_an_earlier_one(now, later, horizon):
    old, new = (knots(time, 0.0, horizon, Settings()) for time in (now, now + later))
    assert new[-1] >= now + later + horizon - 0.01
    assert all(abs(new - knot).min() < 1e-9 for knot in old if now + later + 0.003 < knot <= new[-1])
