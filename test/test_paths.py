"""Closed-loop tests for what users report about paths and limits. The numbers name the complaints."""

import functools
import json
import math

import numpy as np
import pytest
import shapely
from test_user_pain import SCENARIOS, box, drive, reversals, task
from worlds import ROBOTS, Drive

from ciao_star_ros import Goal, Grid, Planner, Settings, State, Track
from ciao_star_ros.robot.braking import brake
from ciao_star_ros.robot.limits import limit_of
from ciao_star_ros.sim.scenario.format import load_scenario
from ciao_star_ros.sim.verdict.clearance import path_errors
from ciao_star_ros.solvers.program import Solution

WANTED = json.loads((SCENARIOS / "paths/wanted.json").read_text())
STRAIGHT = [[0, 0], [6, 0]]


@functools.cache
def case(name):
    return drive(load_scenario(SCENARIOS / f"paths/{name}.yaml"))


def errors(run):
    return path_errors(run.result.scenario.goal, np.c_[run.x, run.y])


def covered(run, within=0.05):
    """The share of the path that the robot passed so near."""
    path = shapely.LineString(run.result.scenario.goal.path[:, :2])
    points = shapely.line_interpolate_point(path, np.arange(0, path.length, 0.05))
    return (shapely.distance(points, shapely.LineString(np.c_[run.x, run.y][::5])) <= within).mean()


def turned(run):
    return abs(run.omega).sum() / 100


def backwards(run):
    return np.maximum(-run.forward, 0).sum() / abs(run.forward).sum()


MEASURES = {
    "on_path": covered,
    "off_path": lambda run: errors(run).max(),
    "time": lambda run: run.verdict.time_to_goal,
    "clearance": lambda run: run.verdict.clearance.min(),
    "swings": lambda run: reversals(run.omega, 0.15),
    "turned": turned,
    "reversed": backwards,
    "top_speed": lambda run: abs(run.forward).max(),
}
COMPLAINTS = {
    26: ["rows_wide"],
    27: ["rows_narrow"],
    28: ["join_the_line", "headland"],
    29: ["corridor", "corridor_no_path", "round_the_pallet"],
    31: ["back_up", "cusp", "slide_facing_the_wall"],
    32: ["cannot_turn"],
    33: ["small_step_aside"],
    34: ["keep_the_lane", "wait_in_the_lane"],
    36: ["gentle_start_hard_brake"],
    37: ["take_the_load"],
    39: ["fast_bend", "wheel_limit"],
}


@pytest.mark.parametrize(("number", "name"), [(number, name) for number, names in COMPLAINTS.items() for name in names])
def test_each_case_is_driven_as_wanted(number, name):
    run = case(name)
    for measure, (least, most) in WANTED[name].items():
        assert least <= MEASURES[measure](run) <= most, measure
    assert run.result.scenario.disturbance or all(command.certified for command in run.commands)


def test_every_case_belongs_to_a_complaint():
    assert sorted(name for names in COMPLAINTS.values() for name in names) == sorted(WANTED)


def on_costs(cells, **keys):
    """A scenario's own map knows no grades, so the planner is given them."""
    grid = Grid(cells.astype(np.int8), 0.05, (-2, -4, 0))
    return drive(task(**keys), lambda tick, planner, _: tick == 0 and planner.set_map(grid))


def lawn(weight, path):
    x, y = np.meshgrid(np.arange(200) * 0.05 - 1.975, np.arange(160) * 0.05 - 3.975)
    keys = {"path": path} if path else {}
    run = on_costs(90 * ((abs(x - 3) < 1) & (abs(y) < 1)), planner={"cost_weight": weight}, **keys)
    return run, (abs(run.x - 3) < 1) & (abs(run.y) < 1)


@pytest.mark.parametrize("path", [None, STRAIGHT])
def test_30_a_costly_patch_is_gone_round_without_a_stop(path):
    run, inside = lawn(20.0, path)
    assert not inside.any()
    assert abs(run.y).max() < 1.6
    assert run.forward[(run.x > 1) & (run.x < 5)].min() > 0.3


def test_30_without_weight_it_is_crossed():
    assert abs(lawn(0.0, STRAIGHT)[0].y).max() < 0.01


def test_30_a_path_that_lies_on_costly_ground_is_still_followed():
    run = on_costs(np.full((160, 200), 60), path=[[0, 0], [3, 0.8], [6, 0]])
    assert covered(run) > 0.85


def test_34_a_closed_lane_is_reported_and_the_robot_stays():
    run = case("keep_the_lane")
    assert run.states[-1] is State.BLOCKED
    assert run.forward.min() > -1e-3


def test_34_a_robot_in_its_lane_neither_dodges_nor_backs_away():
    walker = {"radius": 0.25, "waypoints": [[0, 9, 0], [6, 3.2, 0], [8, 3.2, 0], [11, 3.2, 3]]}
    run = drive(task(path=STRAIGHT, tracks=[walker], prediction="observed", planner={"max_detour": 0.0}))
    assert State.WAITING in run.states
    assert abs(run.y).max() < 0.05
    assert run.forward.min() > -0.05


@pytest.mark.parametrize(("detour", "expect"), [(0.5, "blocked"), (1.2, "arrived")])
def test_34_a_detour_is_bounded(detour, expect):
    run = drive(task(path=STRAIGHT, obstacles=[box(3, -0.5, 3.4, 0.5)], planner={"max_detour": detour}, expect=expect))
    assert abs(run.y).max() < detour + 0.1
    assert run.forward.min() > -0.05


@pytest.mark.parametrize("goal", [[3, 0, 0], [2, 1, 1.57], [0.3, 0, 0], [0, 0, 0.5]])
def test_35_motors_that_ignore_small_commands_still_arrive(goal):
    run = drive(task({"max_speed": 0.6}, goal=goal, disturbance={"dead_band": 0.13, "turn_dead_band": 0.3}))
    assert run.verdict.time_to_goal < 10


@pytest.mark.parametrize("model", ROBOTS)
@pytest.mark.parametrize(("accel", "decel"), [(0.3, 2.0), (2.0, 0.3)])
def test_36_both_limits_are_used_by_every_model(model, accel, decel):
    robot = {"model": model, "max_accel": accel, "max_decel": decel, "min_turn_radius": 0.8 * (model == "ackermann")}
    peaks = drive(task(robot, goal=[6, 1])).verdict.peaks
    assert peaks["max_accel"] > 0.8 * accel
    assert peaks["max_decel"] > 0.8 * decel


def test_37_the_load_is_taken_by_backing_straight():
    assert backwards(case("take_the_load")) > 0.99
    assert turned(case("take_the_load")) < 0.3


@pytest.mark.parametrize(
    ("stop_speed", "rolling", "passes"), [(2.0, False, True), (0.1, True, True), (0.1, False, False)]
)
def test_38_waypoints_are_passed_at_speed_if_that_is_allowed(stop_speed, rolling, passes):
    robot = Drive(Planner(ROBOTS["differential"], Settings(rolling_arrival=rolling)))
    for x in (4.0, 8.0):
        robot.planner.set_goal(Goal(x, 0.0, path=[robot.state[:2], [x, 0.0]], tolerance=1.5, stop_speed=stop_speed))
        assert robot.run(10, State.ARRIVED).state is State.ARRIVED
        assert (robot.state[4] > 0.95) == passes


def test_a_yaw_tolerance_of_3_14_is_any_heading():
    assert turned(drive(task(goal=[3, 0, 3.0], yaw_tolerance=3.14))) < 0.05


def test_a_platform_that_cannot_turn_arrives_whatever_heading_it_is_sent_to():
    robot = Drive(Planner(ROBOTS["holonomic"].updated({"max_turn_rate": 0.0})))
    robot.planner.set_goal(Goal(1.0, 1.0, 2.0))
    assert robot.run(5, State.ARRIVED).state is State.ARRIVED
    assert not any(command.velocity[2] for command in robot.commands)


@pytest.mark.parametrize("tolerance", [0.02, 0.15, 0.5])
def test_a_corner_is_rounded_by_no_more_than_the_tolerance(tolerance):
    run = drive(task(path=[[0, 0], [3, 0], [3, 3]], goal=[3, 3], planner={"path_tolerance": tolerance}))
    assert tolerance / 3 < np.hypot(run.x - 3, run.y).min() < tolerance + 0.02


def test_a_grid_planners_jags_cause_no_weaving():
    along = np.arange(0, 6.01, 0.05)
    path = np.round(np.c_[along, 0.3 * along] / 0.05) * 0.05
    run = drive(task(start=[0, 0, 0.3], path=path.tolist(), goal=path[-1].tolist()))
    assert abs(run.omega).max() < 0.15
    assert run.verdict.time_to_goal < 7.3


def test_slow_cusps_are_each_driven_to_their_end():
    path = [[0, 0, 0], [1, 0, 0], [0.2, 0, 0], [1.5, 0, 0]]
    keys = {"path": path, "goal": [1.5, 0], "planner": {"follow_headings": True}, "disturbance": {"command_delay": 0.1}}
    run = drive(task({"max_accel": 0.2}, **keys))
    cusps = run.x[1:][np.diff(np.sign(run.forward + 0.002)) != 0]
    assert cusps[:2] == pytest.approx([1.0, 0.2], abs=0.06)
    assert turned(run) < 0.1


@pytest.mark.parametrize(("tolerance", "least", "most"), [(0.15, 0.2, 0.3), (0.02, 0.08, 0.13)])
def test_a_wall_moves_the_robot_off_its_path_by_the_tolerance_at_most(tolerance, least, most):
    run = drive(task(path=STRAIGHT, obstacles=[box(1.5, 0.32, 4.5, 1)], planner={"path_tolerance": tolerance}))
    assert least < run.verdict.clearance[(run.x > 2) & (run.x < 4)].min() < most


def test_the_wall_distance_neither_closes_a_door_nor_slows_the_robot_in_it():
    walls = [box(3, 0.28, 3.2, 5), box(3, -5, 3.2, -0.28)]
    times = [drive(task(obstacles=walls, planner={"wall_distance": d})).verdict.time_to_goal for d in (0.0, 0.25, 1.0)]
    assert max(times) < times[0] + 0.1


def test_the_new_limits_can_be_set_while_the_robot_corners():
    angles = np.linspace(0, 1.5 * math.pi, 60)
    path, robot = np.c_[np.sin(angles), 1 - np.cos(angles)], Drive(Planner(ROBOTS["differential"]))
    robot.planner.set_goal(Goal(*path[-1], path=path))
    robot.planner.set_tracks([Track([[0.0, 9.0, 9.0]], 0.1)])
    robot.run(1.5)
    lower = {"max_lateral_accel": 0.3, "wheel_separation": 0.5, "max_decel": 0.8}
    robot.planner.configure(robot.planner.robot.updated(lower), robot.planner.settings)
    robot.run(2.5)
    assert abs(robot.state[3] * robot.state[4]) < 0.301
    assert robot.run(15, State.ARRIVED).state is State.ARRIVED
    assert all(command.certified for command in robot.commands)


def test_a_change_of_settings_does_not_start_a_finished_loop_again():
    robot = Drive(Planner(ROBOTS["differential"]))
    robot.planner.set_goal(Goal(0.0, 0.0, path=[[0, 0], [1.5, 0], [1.5, 1.5], [0, 1.5], [0, 0]]))
    assert robot.run(20, State.ARRIVED).state is State.ARRIVED
    robot.planner.configure(robot.planner.robot, Settings(wall_distance=0.3))
    assert robot.run(2).state is State.ARRIVED


def test_a_car_does_not_creep_past_a_straight_cusp():
    car = {"model": "ackermann", "min_turn_radius": 0.6, "max_speed": 0.5, "max_accel": 1.0}
    run = drive(task(car, path=[[0, 0, 0], [2, 0, 0], [0, 0, 0]], goal=[0, 0, 0], planner={"follow_headings": True}))
    assert run.x.max() == pytest.approx(2.0, abs=0.04)


@pytest.mark.parametrize("start", [[2.4, 0, 0], [2.0, 0.4, 0]])
def test_a_robot_in_a_lane_gets_to_its_end_from_beside_it(start):
    drive(
        task({"max_reverse_speed": 0.0}, start=start, path=[[1.9, 0], [2, 0]], goal=[2, 0], planner={"max_detour": 0.0})
    )


@pytest.mark.parametrize("start", [[0.5, 0.9, 0], [2.4, 0.7, 0]])
def test_a_robot_joins_a_closed_lane_and_does_not_pass_what_closes_it(start):
    keys = {"obstacles": [{"circle": [4, 0, 0.3]}], "planner": {"max_detour": 0.0}, "expect": "blocked"}
    run = drive(task(start=start, path=STRAIGHT, **keys))
    assert 2.5 < run.x[-1] < 3.5
    assert abs(run.y[-1]) < 0.2


def test_a_detour_too_small_to_pass_someone_means_waiting():
    walker = {"radius": 0.3, "waypoints": [[0, 6, 0], [2, 3.8, 0], [9, 3.8, 0], [12, 3.8, 3]]}
    run = drive(task(path=STRAIGHT, tracks=[walker], prediction="observed", planner={"max_detour": 0.3}))
    assert set(run.states) == {State.DRIVING, State.WAITING, State.ARRIVED}


def test_a_path_replaces_a_step_aside_to_the_same_goal():
    robot = Drive(Planner(ROBOTS["differential"], Settings(max_detour=0.0)))
    robot.planner.set_goal(Goal(0.0, 0.2, tolerance=0.05))
    robot.run(0.5)
    robot.planner.set_goal(Goal(0.0, 0.2, path=[[0, 0], [2, 0], [2, 2], [0, 2], [0, 0.2]], tolerance=0.05))
    assert robot.run(20, State.ARRIVED).state is State.ARRIVED
    assert np.max(robot.states, axis=0)[:2].min() > 1.9


@pytest.mark.parametrize(("prediction", "slows"), [("observed", True), ("exact", False)])
def test_it_slows_before_someone_who_comes_towards_it_and_might_turn(prediction, slows):
    walker = {"radius": 0.25, "waypoints": [[0, 10, 1.3], [10, -4, 1.3]]}
    run = drive(task({"max_speed": 1.4}, goal=[9, 0], tracks=[walker], prediction=prediction))
    assert (run.forward[(run.t > 2) & (run.t < 4.5)].min() < 1.1) == slows


@pytest.mark.parametrize(("width", "partial", "goes"), [(0.48, True, True), (0.48, False, False), (0.4, True, False)])
def test_it_goes_to_look_at_a_door_that_noise_may_have_narrowed(width, partial, goes):
    robot = Drive(Planner(ROBOTS["differential"]), 0.5, 0.5)
    cells = np.pad(np.zeros((298, 498)), 1, constant_values=100)
    cells[:, 300:310], cells[150 : 150 + round(width * 100), 300:310] = 100, 0
    robot.planner.set_map(Grid(cells, 0.01, (0, 0, 0), partial=partial))
    robot.planner.set_goal(Goal(4.5, 1.7))
    assert robot.run(15, State.BLOCKED).state is State.BLOCKED
    assert (robot.state[0] > 2) == goes and robot.state[0] < 3 and all(c.certified for c in robot.commands)


def test_a_goal_is_done_after_a_stay_within_its_tolerances_or_at_rest():
    for tolerance, moving in ((2.0, True), (0.02, False)):
        robot = Drive(Planner(ROBOTS["differential"]))
        robot.planner.set_goal(Goal(4.0, 0.0, tolerance=tolerance, stop_speed=2.0))
        robot.run(8)
        arrived = [command.state for command in robot.commands].index(State.ARRIVED)
        done = [command.done for command in robot.commands].index(True)
        assert any(robot.commands[done].velocity) == moving
        assert done - arrived == 12 if moving else 0 < done - arrived < 12


def test_a_held_robot_keeps_to_its_line_and_does_not_search():
    following = []
    scenario = task(path=STRAIGHT, disturbance={"slow_from": 1.0, "slow_for": 4.0, "slow_share": 0.0})
    drive(scenario, lambda tick, planner, command: following.append(planner._proposer._guide.following))
    assert all(following[:140])


@pytest.mark.parametrize(("away", "done"), [(1.9, False), (4.0, True)])
def test_a_goal_is_not_done_while_someone_is_about_to_walk_into_the_robot_there(away, done):
    robot = Drive(Planner(ROBOTS["holonomic"]))
    robot.planner.set_goal(Goal(0.0, 0.0, tolerance=3.0, stop_speed=2.0))
    robot.run(1)
    robot.planner.set_tracks([Track([[robot.now, away, 0]], 0.3, (-1.5, 0.0))])
    command = robot.run(0.05)
    assert (command.state, command.done) == (State.ARRIVED, done)


def test_a_last_plan_that_outruns_the_courteous_speed_leaves_new_plans_possible(monkeypatch):
    robot = Drive(Planner(ROBOTS["holonomic"]))
    robot.planner.set_goal(Goal(9.0, 0.0))
    robot.run(0.15)
    monkeypatch.setattr("ciao_star_ros.planner.courteous_speed", lambda *_: 0.2)
    with monkeypatch.context() as failing:
        failing.setattr(robot.planner.solver, "solve", lambda program: Solution(None, "infeasible"))
        assert robot.run(0.25).state is State.STOPPING
    assert robot.run(0.05).state is State.DRIVING
    assert robot.run(2).velocity[0] == pytest.approx(0.2, abs=0.01)


def test_it_does_not_slow_for_someone_who_could_not_turn_into_its_way():
    walker = {"radius": 0.25, "waypoints": [[0, 1.5, 1.4], [10, 6.5, 14.4]]}  # near, ahead, and walking off to the side
    passer = {"radius": 0.25, "waypoints": [[0, 10, 2.6], [8, -6, 2.6]]}
    run = drive(task({"max_speed": 1.4}, goal=[9, 0], tracks=[walker, passer], prediction="observed"))
    assert run.forward[(run.t > 1.5) & (run.t < 4.5)].min() > 1.35


def test_a_goal_is_not_done_by_a_robot_that_would_stop_outside_it():
    robot = Drive(Planner(ROBOTS["holonomic"]))
    robot.planner.set_goal(Goal(0.0, 0.0, tolerance=0.5, stop_speed=2.0))
    robot.run(1)
    robot.planner.set_tracks([Track([[robot.now, 3.0, 0]], 0.8, (-1.0, 0.0))])
    robot.run(3)
    stops = [brake(True, limit_of(robot.planner.robot), 0.0, c.plan.states[0]) for c in robot.commands if c.done]
    assert max(math.hypot(*stop.states[-1, :2]) for stop in stops) <= 0.5
    assert max(math.hypot(*state[:2]) for state in robot.states) > 0.9


@pytest.mark.parametrize("evasion", [0.0, 5.0])
def test_it_leaves_its_detour_only_to_evade_and_only_if_it_may(evasion):
    """It stands at a goal, in the way of a row of people."""
    robot = Drive(Planner(ROBOTS["holonomic"], Settings(max_detour=0.7, max_evasion=evasion)))
    robot.planner.set_goal(Goal(0.5, 0.0, path=[[0, 0], [0.5, 0]]))
    robot.planner.set_tracks([Track([[0, 3, y], [12, -9, y]], 0.3) for y in (-0.6, 0.0, 0.6)])
    robot.run(4.0)
    x, y = np.array(robot.states)[:, :2].T
    assert (np.hypot(x - x.clip(0, 0.5), y).max() > 0.9) == bool(evasion)


@pytest.mark.parametrize(("tolerance", "waits"), [(0.15, False), (0.02, True)])
def test_it_sets_off_while_turning_to_the_path_if_the_tolerance_allows(tolerance, waits):
    run = drive(task(start=[0, 0, 0.5], path=STRAIGHT, planner={"path_tolerance": tolerance}))
    assert (run.forward[run.t < 0.5].max() < 0.15) == waits
    assert abs(run.y).max() < tolerance + 0.01
