"""Closed-loop tests for what users report of other local planners. The numbers name the complaints."""

import dataclasses
import functools
import itertools
import math
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

from ciao_star_ros import Grid, Planner, State, Track
from ciao_star_ros.files import read_yaml
from ciao_star_ros.robot.dynamics import A1, J1
from ciao_star_ros.sim.runner import simulate
from ciao_star_ros.sim.scenario.format import Scenario, load_scenario, make_scenario
from ciao_star_ros.sim.verdict.judge import judge
from ciao_star_ros.sim.verdict.results import describe
from ciao_star_ros.solvers.program import Solution

SCENARIOS = Path(__file__).parents[1] / "scenarios"
ROBOT = read_yaml(SCENARIOS / "situations/door.yaml")["robot"]  # differential, radius 0.22 m, 1 m/s, 1.5 m/s²


class Run(NamedTuple):
    result: object
    commands: list
    t: np.ndarray
    x: np.ndarray
    y: np.ndarray
    yaw: np.ndarray
    forward: np.ndarray
    omega: np.ndarray

    @property
    def verdict(self):
        return self.result.verdict

    @property
    def states(self):
        return [command.state for command in self.commands]


def task(robot=None, **keys):
    return make_scenario({"robot": ROBOT | (robot or {}), "start": [0, 0, 0], "goal": [6, 0], "time_limit": 40} | keys)


def drive(scenario, after_tick=None, must_pass=True):
    commands = []

    def observe(now, planner, command):
        commands.append(command)
        if after_tick:
            after_tick(round(now * scenario.settings.rate), planner, command)

    result = simulate(scenario, observe)
    assert result.verdict.passed or not must_pass, describe(result.summary())
    t, x, y, yaw, vx, vy, omega = result.trajectory.T
    return Run(result, commands, t, x, y, yaw, vx * np.cos(yaw) + vy * np.sin(yaw), omega)


@functools.cache
def situation(name):
    return drive(load_scenario(SCENARIOS / "situations" / f"{name}.yaml"))


def line(*corners):
    legs = [np.linspace(a, b, math.ceil(math.dist(a, b) / 0.1) + 1) for a, b in itertools.pairwise(corners)]
    return np.concatenate(legs)


def box(left, bottom, right, top):
    return {"polygon": [[left, bottom], [right, bottom], [right, top], [left, top]]}


def corridor(width):
    return [box(-5, width / 2, 9, width / 2 + 0.1), box(-5, -width / 2 - 0.1, 9, -width / 2)]


def reversals(values, threshold):
    return int(np.count_nonzero(np.diff(np.sign(values[abs(values) > threshold]))))


def room(start, goal, paint, robot=None, **keys):
    """A task on a costmap from (-1, -2) to (7, 2), where `paint(x, y)` is lethal and all else is inflated."""
    x, y = np.meshgrid(np.arange(-0.995, 7, 0.01), np.arange(-1.995, 2, 0.01))
    grid = Grid(np.where(paint(x, y), 100, 0), 0.01, (-1.0, -2.0, 0.0))
    scenario = task(robot, start=start, goal=goal, map=grid, **keys)
    costmap = dataclasses.replace(grid, cells=np.maximum(grid.cells, 99))
    return scenario, lambda tick, planner, _: tick == 0 and planner.set_map(costmap)


@pytest.mark.parametrize("name", sorted(file.stem for file in (SCENARIOS / "situations").glob("*.yaml")))
def test_every_situation_passes_with_certified_commands(name):
    run = situation(name)
    objections = {command.reason for command in run.commands if not command.certified}
    assert run.result.scenario.disturbance or objections <= (
        {"the robot is inside the margin"} if "margin" in name else set()
    )


def test_the_demo_scenario_passes():
    assert drive(load_scenario(SCENARIOS / "demo/office.yaml")).verdict.clearance.min() > 0.029


def test_01_a_small_figure_eight_is_driven_in_order():
    phase = np.linspace(0, 2 * np.pi, 100)
    path = np.c_[1.5 * np.sin(phase), 0.75 * np.sin(2 * phase)]
    run = drive(task(start=[0, 0, 0.8], goal=[0, 0], path=path))
    tips = [np.hypot(run.x - x, run.y - y) for x, y in path[[12, 37, 62, 87]]]
    assert max(tip.min() for tip in tips) <= run.result.scenario.settings.path_tolerance + 0.05
    assert np.diff([tip.argmin() for tip in tips]).min() > 0


@pytest.mark.parametrize("name", ["figure_eight", "out_and_back"])
def test_02_passing_the_goal_on_the_way_is_no_arrival(name):
    run = situation(name)
    assert run.states.index(State.ARRIVED) / 20 >= run.verdict.time_to_goal - 0.05


def test_02_a_path_of_one_pose_at_the_robot_succeeds_at_once():
    run = drive(task(goal=[0, 0, 0], path=[[0, 0]]))
    assert run.states[0] is State.ARRIVED and abs(run.forward).max() < 1e-3


@pytest.mark.parametrize("cancel", [False, True])
def test_03_a_path_sent_again_is_continued(cancel):
    scenario = task(goal=[0, 2], path=line((0, 0), (9, 0), (9, 2), (0, 2)))

    def resend(tick, planner, _):
        if tick == 250 and cancel:
            planner.set_goal(None)
        if tick == 270:
            planner.set_goal(dataclasses.replace(scenario.goal))

    run = drive(scenario, resend)
    assert run.y[1350:].min() > 1 and run.verdict.time_to_goal < 24
    assert (run.forward[1250:1450].min() < 0.01) == cancel


def test_04_a_three_point_turn_stops_and_reverses_at_its_cusps():
    run = situation("car_turns_round")
    assert 1 <= reversals(run.forward, 0.02) <= 4 and run.forward.min() < -0.1


def test_04_a_path_with_a_cusp_is_not_overrun():
    car = {"model": "ackermann", "min_turn_radius": 1.0}
    arc = np.linspace(0, np.pi / 2, 25)
    path = np.r_[np.c_[2 * np.sin(arc), 2 - 2 * np.cos(arc)], np.c_[4 - 2 * np.cos(arc), 2 - 2 * np.sin(arc)]]
    run = drive(task(car, goal=[4, 0, math.pi], path=path, goal_tolerance=0.15, yaw_tolerance=0.2))
    assert run.y.max() < 2.3 and run.forward.min() < -0.1


def test_04_without_reversing_a_car_that_cannot_turn_says_so():
    car = {"model": "ackermann", "min_turn_radius": 1.0, "max_reverse_speed": 0}
    walls = [*corridor(1.2), box(2, -1, 2.1, 1)]
    run = drive(task(car, goal=[-3, 0], obstacles=walls, expect="blocked"))
    assert run.forward.min() > -1e-3 and run.commands[-1].reason


def test_05_a_forward_only_robot_turns_in_a_corridor():
    square = {"footprint": [[-0.25, -0.2], [0.25, -0.2], [0.25, 0.2], [-0.25, 0.2]], "max_reverse_speed": 0}
    run = drive(task(square, goal=[-3, 0], path=line((0, 0), (-3, 0)), obstacles=corridor(0.76)))
    assert run.forward.min() > -1e-3 and run.verdict.time_to_goal < 8


@pytest.mark.parametrize("degrees", [90, 179, -179, 180])
def test_06_the_last_turn_goes_one_way_despite_replanning_and_noise(degrees):
    scenario = task(goal=[0.03, 0, math.radians(degrees)], disturbance={"odom_noise": 0.005, "seed": 3})

    def replan(tick, planner, command):
        if tick % 20 == 19:
            planner.set_goal(dataclasses.replace(scenario.goal, path=[command.plan.states[0, :2], [0.03, 0]]))

    run = drive(scenario, replan)
    assert reversals(run.omega, 0.1) == 0 and State.BLOCKED not in run.states and run.verdict.time_to_goal < 4


def test_07_a_goal_facing_a_wall_is_reached_with_no_plan_beyond_it():
    run = drive(task(goal=[3, 0, 0], goal_tolerance=0.02, obstacles=[box(3.27, -2, 3.4, 2)]))
    assert max(command.plan.states[:, 0].max() for command in run.commands) <= 3.02
    assert set(run.states) <= {State.SEARCHING, State.DRIVING, State.ARRIVED}


def test_08_weak_brakes_cause_no_overshoot():
    run = drive(task({"max_accel": 0.25}, goal=[8, 0], planner={"horizon": 2}))
    assert run.forward.max() > 0.98 and run.x.max() <= 8.1
    assert abs(np.diff([command.velocity[0] for command in run.commands])).max() <= 0.25 / 20 * 1.01


@pytest.mark.parametrize(
    ("start", "width", "expect"),
    [([1, 0, 0], 0.54, "arrived"), ([1.5, -1.5, 0.8], 0.54, "arrived"), ([1, 0, 0], 0.39, "blocked")],
)
def test_09_an_inflated_door_is_passed_if_the_robot_fits(start, width, expect):
    run = drive(*room(start, [5, 0], lambda x, y: (abs(x - 3) < 0.05) & (abs(y) > width / 2), expect=expect))
    assert run.states[-1].value == expect and run.commands[-1].reason


def test_10_a_long_tail_keeps_the_margin():
    assert situation("long_tail").verdict.clearance.min() > 0.029


def test_11_from_inside_the_margin_and_the_inflation_it_leaves_without_getting_closer():
    for run in (situation("start_in_margin"), drive(*room([0, -1.765, -0.3], [4, 0], lambda x, y: y < -1.99))):
        assert run.verdict.clearance[0] < 0.01 and run.verdict.clearance.min() >= run.verdict.clearance[0] - 1e-4


def test_12_no_plan_crosses_a_one_cell_wall_behind_clutter():
    def paint(x, y):
        return ((abs(x - 5.005) < 0.004) & (y < 1.2)) | ((abs(x - 4) < 0.8) & (x % 0.4 < 0.02) & (y % 0.4 < 0.02))

    fast = {"model": "holonomic", "radius": 0.05, "max_speed": 3, "max_accel": 3}
    run = drive(*room([0, 0.2], [6, 0.2], paint, fast))
    for command in run.commands:
        x, y = command.plan.sample(np.arange(*command.plan.times[[0, -1]], 0.002))[:, :2].T
        assert not ((abs(x - 5.005) < 0.05) & (y < 1.2)).any()


def test_13_a_box_on_the_path_is_passed_on_one_side():
    run = situation("box_on_path")
    assert reversals(run.y, 0.05) == 0 and abs(run.y).max() < 1 and run.forward[100:-200].min() > 0.5


@pytest.mark.parametrize("prediction", ["exact", "observed"])
@pytest.mark.parametrize(("speed", "crossing"), [(0.5, 3.0), (0.5, 4.0), (1.0, 3.4), (1.5, 3.0), (1.5, 3.8)])
def test_14_a_crossing_person_costs_a_small_detour(speed, crossing, prediction):
    person = {"radius": 0.3, "waypoints": [[0, 3, -speed * crossing], [30, 3, speed * (30 - crossing)]]}
    run = drive(task(tracks=[person], prediction=prediction, path=line((0, 0), (6, 0))))
    assert abs(run.y).max() < 1.2 and run.verdict.time_to_goal < 9.5


@pytest.mark.parametrize(("gap", "stops_short"), [(0.46, True), (0.3, False)])
def test_15_a_sudden_wall_gets_full_braking_from_the_next_tick(gap, stops_short):
    """From 1 m/s the shortest stop takes 0.41 m."""
    walls = []

    def appear(tick, planner, command):
        if tick == 39:
            x = command.plan.sample(2.0)[0, 0] + 0.22 + gap
            walls.extend([*corridor(0.6), box(x, -1, x + 1, 1)])
            planner.set_obstacles(polygons=[wall["polygon"] for wall in walls])

    run = drive(task(obstacles=corridor(0.6), time_limit=4), appear, must_pass=False)
    first = run.commands[40]
    assert run.forward[200] > 0.99 and first.certified == stops_short
    assert first.plan.controls[0, J1] < (-7 if stops_short else -9.9) and first.plan.states[:, A1].min() < -1.45
    assert run.x.max() - run.x[200] < (0.43 if stops_short else 0.415) and not run.verdict.broken_limits
    assert bool(judge(task(obstacles=walls), run.result.trajectory).contacts) != stops_short


def test_16_a_late_prediction_that_turns_a_corner_is_followed_in_time():
    class Late(Scenario):
        def tracks_at(self, now):
            t = 0.7 * np.arange(12) + math.floor((now - 0.3) / 0.7) * 0.7  # made at least 0.3 s ago
            times, x, y = self.tracks[0].waypoints.T
            return [Track(np.c_[t, np.interp(t, times, x), np.interp(t, times, y)], 0.3)]

    # It walks beside the robot's line, and turns across it just where the robot would be.
    person = {"radius": 0.3, "waypoints": [[-2.8, 9.0, 1.0], [2.8, 3.4, 1.0], [14, 3.4, -10.2]]}
    scenario = task(tracks=[person], planner={"comfort_distance": 0})
    assert judge(scenario, drive(task()).result.trajectory).outcome == "contact"
    run = drive(Late(**vars(scenario)))
    assert run.verdict.clearance.min() > 0.029 and all(command.certified for command in run.commands)


class Failing:
    def __init__(self, fault):
        self.fault = fault

    def solve(self, program):
        if self.fault == "timeout":
            raise TimeoutError("timeout")
        if self.fault == "not finite":
            return Solution(np.full_like(program.linear, np.nan), "solved")
        return Solution(None, self.fault)


@pytest.mark.parametrize("fault", ["infeasible", "not finite", "timeout"])
def test_17_a_failing_solver_stops_the_robot_until_it_works_again(fault):
    scenario = task(obstacles=[box(3, -0.3, 3.5, 0.3)])
    working = Planner(scenario.robot).solver

    def fail(tick, planner, _):
        planner.solver = Failing(fault) if 39 <= tick < 79 else working

    run = drive(scenario, fail)
    assert all(c.state is State.STOPPING and fault in c.reason and c.certified for c in run.commands[40:80])
    assert run.forward[200] > 0.9 and abs(run.forward[340:400]).max() < 1e-3 and run.forward[500] > 0.5
