"""The certificate, against dense sampling with exact geometry."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from worlds import BOX, ROBOTS, Drive, box, gap

from ciao_star_ros import Goal, Plan, Planner, Scene, Settings, State, Track
from ciao_star_ros.offline.optimize import at_rest
from ciao_star_ros.robot.limits import Limits
from ciao_star_ros.safety.certificate import certify
from ciao_star_ros.safety.clearance import Clearance
from ciao_star_ros.solvers.program import Solution

MARGIN = 0.03


def verdict_on(plan, robot, scene=None, tracks=(), limits=True, delay=0.0):
    situation = at_rest(robot, (0.0, 0.0, 0.0), scene or Scene(), tracks, Settings())
    situation = replace(situation, horizon=plan.times[-1] + 1, delay=delay, clearance=Clearance(MARGIN, np.empty(0)))
    bounds = Limits(robot).at(plan.times)
    return certify(situation, plan, bounds if limits else bounds[:0])


def manoeuvre(holonomic, jerk, turn, sideways=0.0, h=0.5):
    """From rest to rest in four intervals."""
    controls = np.outer([1, -1, -1, 1], [jerk, sideways, 0]) + np.outer([1, 1, -1, -1], [0, 0, turn])
    return Plan.roll_out(holonomic, np.zeros(8), h * np.arange(5.0), controls)


@given(st.integers(0, 2**32 - 1), st.booleans(), st.booleans(), st.booleans())
def test_the_shortfall_is_never_understated_and_hardly_overstated(seed, holonomic, polygon, moving):
    random = np.random.default_rng(seed)
    robot = ROBOTS["holonomic" if holonomic else "differential"].updated({"footprint": BOX if polygon else ()})
    plan = manoeuvre(holonomic, *random.uniform(-1, 1, 3) * [8, 3, 5 * holonomic])
    times = np.linspace(0, 2, 300)
    states = plan.sample(times)
    waypoints = np.c_[[-0.3, 0.77, 1.31, 3.5], random.uniform(-2, 2, (4 if moving else 1, 2)) * np.ones((4, 1))]
    centres = np.stack([np.interp(times + 0.2, waypoints[:, 0], column) for column in waypoints.T[1:]], axis=1)
    least = min(gap(robot, state, shapely.Point(centre)) for state, centre in zip(states, centres, strict=True))
    for clearance in (MARGIN - 0.001, MARGIN + 0.02) if least > 0.06 else ():
        radius = least - clearance
        scene = None if moving else Scene(None, [[*centres[0], radius]])
        verdict = verdict_on(plan, robot, scene, [Track(waypoints, radius)] * moving, limits=False, delay=0.2)
        assert verdict.passed == (clearance > MARGIN) or least == pytest.approx(
            gap(robot, states[-1], shapely.Point(centres[-1]))
        )


def test_no_step_jumps_a_thin_wall():
    plan, robot = manoeuvre(True, 40.0, 0.0), ROBOTS["holonomic"].updated({"radius": 0.01})
    assert abs(plan.states[:, 0] - 3.0).min() > 1.0
    assert (
        verdict_on(plan, robot, Scene(None, (), [box(3.0, -1, 3.001, 1)]), limits=False).shortfall.touch_in_motion > 0
    )


def test_a_tail_that_swings_through_a_post_is_caught():
    plan, robot = manoeuvre(False, 0.0, np.pi), ROBOTS["differential"].updated({"footprint": box(-1, -0.1, 0.1, 0.1)})
    assert not verdict_on(plan, robot, Scene(None, [[-0.6, -0.6, 0.01]]), limits=False).passed
    assert verdict_on(plan, robot, Scene(None, [[-0.6, 0.6, 0.01]]), limits=False).passed


@pytest.mark.parametrize(
    ("model", "plan", "fault"),
    [
        ("differential", manoeuvre(False, 2.0, 1.0), ""),
        ("differential", manoeuvre(False, 11.0, 0.0, h=0.1), "breaks max_jerk"),
        ("differential", manoeuvre(False, 8.0, 0.0, h=0.2), "breaks max_accel"),
        ("differential", manoeuvre(False, 1.1, 0.0, h=1.0), "breaks max_speed"),
        ("differential", manoeuvre(False, -2.5, 0.0), "breaks max_reverse_speed"),
        ("differential", manoeuvre(False, 0.0, 2.1), "breaks max_turn_rate"),
        ("differential", manoeuvre(False, 0.0, 4.1, h=0.1), "breaks max_turn_accel"),
        ("holonomic", manoeuvre(True, 8.0, 0.0, 8.0, h=0.1), "breaks max_jerk"),
        ("ackermann", manoeuvre(False, 2.0, 0.1), "breaks min_turn_radius"),
        ("differential", manoeuvre(False, np.nan, 0.0), "is not finite"),
        ("differential", manoeuvre(False, 2.0, 0.0).on_grid(np.array([0, 0.5, 1.0])), "does not end at rest"),
    ],
)
def test_each_fault_is_named(model, plan, fault):
    assert verdict_on(plan, ROBOTS[model]).fault == fault


@given(
    st.integers(0, 2**32 - 1), st.sampled_from(["max_accel", "max_decel", "max_lateral_accel", "wheel"]), st.booleans()
)
def test_the_vehicles_limits_agree_with_dense_sampling(seed, name, holonomic):
    random, holonomic = np.random.default_rng(seed), holonomic and name in ("max_accel", "max_decel")
    first, second = (manoeuvre(holonomic, *random.uniform(-1, 1, 3) * [4, 3, 4 * holonomic], h) for h in (0.5, 0.3))
    times = np.union1d(first.times, second.times + 0.35)
    later = Plan(holonomic, second.times + 0.35, second.states, second.controls).on_grid(times).controls
    controls = first.on_grid(times).controls + later * (times[:-1, None] > 0.34)
    plan = Plan.roll_out(holonomic, np.zeros(8), times, controls)
    x = plan.sample(np.arange(0, 2, 1e-3))
    speed, omega = np.hypot(x[:, 4], x[:, 5]), abs(x[:, 3])
    change = ((x[:, 4:6] * x[:, 6:]).sum(axis=1) / np.maximum(speed, 2e-3))[speed > 2e-3]
    peaks = {"max_accel": change, "max_decel": -change, "max_lateral_accel": speed * omega, "wheel": speed + omega / 4}
    peak, free = peaks[name].max(initial=0.0), {"max_speed": 9, "max_reverse_speed": 9, "max_accel": 9, "max_decel": 9}
    robot = ROBOTS["holonomic" if holonomic else "differential"].updated(
        free | {"max_turn_rate": 9, "max_turn_accel": 9}
    )
    robot = robot.updated({"max_jerk": 99})

    def fault(most):
        keys = {"max_speed": most, "wheel_separation": 0.5} if name == "wheel" else {name: most}
        return verdict_on(plan, robot.updated(keys)).fault

    if peak > 0.2:
        assert fault(0.98 * peak)
        assert not fault(1.01 * (np.hypot(x[:, 6], x[:, 7]).max() + 0.01 if name in free else peak))


@pytest.mark.parametrize(
    ("keys", "fault"),
    [
        ({"max_accel": 0.5, "max_decel": 2.0}, "breaks max_accel"),
        ({"max_decel": 0.5}, "breaks max_decel"),
        ({"max_lateral_accel": 0.4}, "breaks max_lateral_accel"),
        ({"wheel_separation": 1.1, "max_speed": 1.0}, "drives a wheel faster than max_speed"),
    ],
)
def test_each_of_the_vehicles_limits_is_named(keys, fault):
    assert verdict_on(manoeuvre(False, 2.0, 1.0), ROBOTS["differential"].updated(keys)).fault == fault


def test_a_fork_may_straddle_a_post_but_not_swing_into_it():
    fork = [[-0.2, -0.3], [0.6, -0.3], [0.6, -0.2], [0.1, -0.2], [0.1, 0.2], [0.6, 0.2], [0.6, 0.3], [-0.2, 0.3]]
    robot, post = ROBOTS["differential"].updated({"footprint": fork}), [0.5, 0.0, 0.02]
    for scene, tracks in ((Scene(None, [post]), []), (None, [Track([[0.0, *post[:2]]], post[2])])):
        assert verdict_on(manoeuvre(False, 1.0, 0.0), robot, scene, tracks).passed
        assert verdict_on(manoeuvre(False, 0.0, 1.0), robot, scene, tracks).shortfall.touch_in_motion > 0


def test_a_speed_peak_between_knots_is_caught():
    controls = np.array([[2.5, 0, 0], [-2.5, 0, 0], [2.5, 0, 0]])
    plan = Plan.roll_out(False, np.zeros(8), np.array([0, 0.5, 1.5, 2.0]), controls)
    assert plan.states[:, 4].max() < 0.4
    assert verdict_on(plan, ROBOTS["differential"].updated({"max_speed": 0.5})).fault == "breaks max_speed"


def test_being_bumped_is_not_dangerous_and_hides_no_later_contact():
    plan, robot = manoeuvre(False, 4.0, 0.0), ROBOTS["differential"]
    behind, ahead = Track([[0.0, -0.6, 0.0], [0.4, -0.3, 0.0]], 0.3), Track([[0.0, 1.2, 0.0]], 0.3)
    bumped = verdict_on(plan, robot, tracks=[behind], limits=False)
    assert bumped.shortfall.touch_in_motion > 0 and not bumped.dangerous
    both = verdict_on(plan, robot, tracks=[behind, ahead], limits=False)
    assert both.dangerous and both.shortfall.harm > bumped.shortfall.harm + 500


def test_a_track_that_reaches_the_resting_robot_is_told_apart():
    track = Track([[2.1, 3.0, 0.0], [3.0, 0.0, 0.0]], 0.3)
    verdict = verdict_on(manoeuvre(False, 2.0, 0.0), ROBOTS["differential"], tracks=[track])
    assert verdict.passed
    assert not verdict.clear
    assert verdict.shortfall.touch_at_rest > 0 == verdict.shortfall.touch_in_motion


@pytest.mark.parametrize("model", ROBOTS)
def test_a_solver_that_ignores_obstacles_cannot_cause_a_contact(model):
    planner = Planner(ROBOTS[model])
    honest = planner.solver

    class Reckless:
        def solve(self, program):
            values = program.rows.values.copy()
            values[values[:, -1] <= 3e3, -2] += 100.0  # every row but the limits
            z = honest.solve(program._replace(rows=program.rows._replace(values=values))).z
            return Solution(z, "optimal")

    planner.solver = Reckless()
    planner.set_obstacles([[1.5, 0.0, 0.4]])
    planner.set_goal(Goal(3.0, 0.0))
    drive = Drive(planner)
    drive.run(4.0)
    # A plan may pass with no room to spare, and within half a millimetre the robot counts as inside its margin.
    assert all(command.certified or "inside the margin" in command.reason for command in drive.commands)
    assert State.EVADING not in [command.state for command in drive.commands]
    assert any("certificate" in command.reason for command in drive.commands)
    assert min(gap(ROBOTS[model], state, shapely.Point(1.5, 0)) for state in drive.states) >= 0.4 + MARGIN
    planner.solver = honest
    assert drive.run(15.0, State.ARRIVED).state is State.ARRIVED


@pytest.mark.parametrize("omega, fault", [(0.0, "does not end at rest"), (-0.01, "breaks min_turn_radius")])
def test_a_car_changes_gear_only_without_turning(omega, fault):
    """It stands 15 ms into a piece of 25, and would still be turning then."""
    start, controls = np.array([0, 0, 0, omega, -0.0225, 0, 1.5, 0]), np.array([[0.0, 0.0, -omega / 0.025]])
    plan = Plan.roll_out(False, start, np.array([0.0, 0.025]), controls)
    car = ROBOTS["ackermann"].updated({"min_turn_radius": 0.5})
    assert verdict_on(plan, car).fault == fault
