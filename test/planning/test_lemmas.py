"""The paper's lemmas as properties, for every kind of region. Shapely is the judge, not the certificate."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
import shapely
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.linalg import expm

from ciao_star_ros import Goal, Grid, Odometry, Plan, Planner, Robot, Scene, Settings, State, Track
from ciao_star_ros.offline.optimize import at_rest
from ciao_star_ros.planning.iteration import iterate
from ciao_star_ros.planning.objective import objective
from ciao_star_ros.planning.reference import Reference
from ciao_star_ros.planning.regions import balls
from ciao_star_ros.planning.regions.grow import grow_regions
from ciao_star_ros.planning.regions.outlines import outlines
from ciao_star_ros.planning.regions.shapes import BUFFER
from ciao_star_ros.planning.timegrid import knots
from ciao_star_ros.robot.dynamics import A1, A2, J1, J2, OMEGA, STATES, TURN, V1, V2, YAW, X, Y, advance, linearize
from ciao_star_ros.solvers import make_solver
from ciao_star_ros.stopwatch import Stopwatch
from ciao_star_ros.world.distance import ORDERS, SignedDistance

seeds = st.integers(0, 2**32 - 1)
KINDS = ("polytope", *ORDERS)
CONTAINMENTS = ("hull", "action_radius")
PUCK = Robot(model="holonomic", radius=0.15, max_speed=1.5, max_accel=2.0)
HORIZON = 2.0  # s
SLACK = 1e-4  # m, for the solver's tolerance and for circles drawn as polygons


class World:
    """A rotated map, shapes and tracks, all clear of the origin. The tracks vanish within the first horizon."""

    def __init__(self, seed):
        self.random = random = np.random.default_rng(seed)

        def ring(count, least):
            points = random.uniform(least, 3.0, count) * np.exp(2j * np.pi * random.random(count))
            return np.c_[points.real, points.imag]

        turn, cells = np.exp(1j * random.uniform(-3, 3)), np.zeros((80, 80), np.int8)
        cells[tuple((40 + ring(6, 1.0) / 0.1).astype(int).T)] = 100
        origin, (rows, columns) = -(4 + 4j) * turn, np.nonzero(cells)
        squares = origin + 0.1 * turn * ((columns + 1j * rows)[:, None] + [0, 1, 1 + 1j, 1j])
        border = origin + 8 * turn * np.array([0, 1, 1 + 1j, 1j])
        circles = np.c_[ring(3, 1.3), random.uniform(0.05, 0.5, 3)]
        polygons = ring(2, 1.4)[:, None] + random.uniform(-0.45, 0.45, (2, 3, 2))
        self.scene = Scene(Grid(cells, 0.1, (origin.real, origin.imag, np.angle(turn))), circles, polygons)
        self.static = shapely.union_all(
            [
                *shapely.polygons(np.stack([squares.real, squares.imag], axis=2)),
                *shapely.polygons(polygons),
                *shapely.buffer(shapely.points(circles[:, :2]), circles[:, 2], quad_segs=32),
                shapely.box(-50, -50, 50, 50) - shapely.Polygon(np.c_[border.real, border.imag]),
            ]
        )
        self.tracks = [  # each passes the origin at a tangent
            Track(np.array([[0.0, x - y, y + x], [HORIZON - 0.2, x + y, y - x]]), 0.2) for x, y in 0.5 * ring(2, 2.2)
        ]

    def situation(self, regions, containment="hull", robot=PUCK):
        chosen = Settings(regions=regions, containment=containment, horizon=HORIZON)
        return at_rest(robot, (0.0, 0.0, 0.0), self.scene, self.tracks, chosen)

    def gaps(self, points, times):
        gaps = shapely.distance(self.static, shapely.points(points.real, points.imag))
        for track in self.tracks:
            t, x, y = track.waypoints.T
            away = abs(points - np.interp(times, t, x) - 1j * np.interp(times, t, y)) - track.radius
            gaps = np.where(times <= t[-1], np.minimum(gaps, away), gaps)
        return gaps

    def distance(self, norm, points):
        here = self.situation(norm)
        return SignedDistance(norm, self.scene, here.forecast, np.array([0.5, 0.6]), points, 8.0)


def excess(regions, k, points, elapsed=0.0):
    """By how much each point lies outside region k."""
    if len(regions.discs):
        return abs(points - complex(*regions.discs[k, :2])) - regions.discs[k, 2]
    p = regions.planes[regions.starts[k] : regions.starts[k + 1], None]
    beyond = p["nx"] * points.real + p["ny"] * points.imag - p["offset"] - p["rate"] * elapsed
    return beyond.max(axis=0, initial=-np.inf)


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=15)
@given(seeds)
def test_regions_are_free_throughout_their_intervals(kind, seed):
    world = World(seed)
    here, random, times, tried = world.situation(kind), world.random, np.arange(16) * 0.1, 0
    start = np.r_[np.zeros(4), random.uniform(-2, 2, 2), 0.0, 0.0]
    guess = Plan.roll_out(True, start, times, random.normal(0, 3, (15, 3)))  # it may run into anything
    regions, pad = grow_regions(here, guess), PUCK.radius + here.settings.safety_margin
    for k, position in enumerate(guess.states[:-1, :YAW] @ [1, 1j]):
        if kind == "polytope" and world.gaps(np.array([position]), times[k])[0] <= 0:
            break  # A polytope is made from outlines, and so needs a guess that is outside them.
        points = position + min(regions.reach[k], 2.0) * random.uniform(-1, 1, (100, 2)) @ [1, 1j]
        elapsed = random.uniform(0, 0.1, len(points))
        inside = excess(regions, k, points, elapsed) <= 0
        assert (world.gaps(points[inside], times[k] + elapsed[inside]) >= pad - SLACK).all()
        tried += inside.sum()
    assume(tried > 50)  # A guess that runs straight into something has too little room to show anything.


@pytest.mark.parametrize("norm", ORDERS)
@given(seeds)
def test_a_grown_ball_contains_the_original(norm, seed):
    world = World(seed)
    points, intervals = world.random.uniform(-3, 3, (60, 2)) @ [1, 1j], np.zeros(60, np.int64)
    sd = world.distance(norm, points)
    centres = balls.move_out(sd, sd.local(points), intervals)
    grown = balls.grow(sd, centres, intervals, 4.0)
    gain, tolerance = sd(grown, intervals) - sd(centres, intervals), balls.GROWTH_TOLERANCE + balls.RIPPLE * 0.1
    assert (sd.norm(grown - centres) <= gain + tolerance + 1e-9).all()
    assert np.mean(gain > 0.02) > 0.5
    assert np.mean(sd(centres, intervals) > 0) > 0.95  # a notch between overlapping shapes may hold one


@pytest.mark.parametrize("norm", ORDERS)
@pytest.mark.parametrize("x", [0.3, 0.0, -0.2, -0.5])
def test_a_ball_leaves_an_obstacle_and_grows_to_the_ridge(norm, x):
    walls = [[[a, -9.0], [a + 4, -9.0], [a + 4, 9.0], [a, 9.0]] for a in (-4.0, 2.0)]
    here = at_rest(PUCK, (x, 0.0, 0.0), Scene(polygons=walls), [], Settings(regions=norm))
    guess = Plan.roll_out(True, here.start, np.array([0.0, 0.1]), np.zeros((1, 3)))
    regions = grow_regions(here, guess)
    (outline,) = outlines(regions, guess, here.body, PUCK.radius + here.settings.safety_margin + BUFFER)
    assert [outline[:, 0].min(), outline[:, 0].max()] == pytest.approx([0.0, 2.0], abs=0.02)
    assert shapely.Polygon(outline).area == pytest.approx({"l1": 2.0, "l2": np.pi, "linf": 4.0}[norm], rel=0.03)


@pytest.mark.parametrize(("kind", "containment"), list(itertools.product(KINDS, CONTAINMENTS)))
@settings(max_examples=6)
@given(seeds)
def test_a_feasible_plan_stays_feasible_and_touches_nothing_between_steps(kind, containment, seed):
    """The robot is drawn straight through whatever is there. Only the regions hold it back."""
    world = World(seed)
    here, solver, made = world.situation(kind, containment), make_solver("auto"), None
    plan, target = Plan(True, np.zeros(1), here.start[None], np.empty((0, 3))), np.zeros(STATES)
    target[:YAW] = 2 * world.scene.circles[0, :2]
    course = Reference(
        Plan.roll_out(True, target, np.array([0.0, 0.1]), np.zeros((1, 3))), np.inf, True, False, np.empty((0, 2)), True
    )
    for now in np.arange(14) * 0.1:
        here = replace(here, now=now, start=plan.sample(now)[0])
        guess = plan.on_grid(knots(now, 0.0, HORIZON, here.settings))
        made = iterate(here, guess, objective(here, guess, course, True), solver, Stopwatch(), 1.0, made)
        points = balls.control_points(guess, here.body, containment == "hull")
        for k, h in enumerate(np.diff(guess.times)):
            assert excess(made.regions, k, points[k], h * np.arange(points.shape[1]) / 3).max() < BUFFER
        assert not made.failure
        plan, times = here.roll_out(made.linear.times, made.linear.controls), now + np.arange(0, HORIZON, 0.013)
        x = plan.sample(times)
        assert world.gaps(x[:, X] + 1j * x[:, Y], times).min() >= PUCK.radius + here.settings.safety_margin - SLACK
        assert np.hypot(x[:, V1], x[:, V2]).max() <= PUCK.max_speed + SLACK
        assert np.hypot(x[:, A1], x[:, A2]).max() <= PUCK.max_accel + SLACK
        assert abs(plan.states[-1, OMEGA:]).max() < SLACK
    assert np.hypot(*plan.states[-1, :YAW]) > 0.2


@given(seeds, st.floats(0.01, 1.0))
def test_the_discrete_model_is_the_matrix_exponential(seed, h):
    continuous = np.zeros((11, 11))  # [[A, B], [0, 0]]
    continuous[[X, Y, V1, V2, A1, A2, YAW, OMEGA], [V1, V2, A1, A2, STATES + J1, STATES + J2, OMEGA, STATES + TURN]] = 1
    discrete, z = expm(continuous * h)[:STATES], np.random.default_rng(seed).normal(0, 3, 11)
    jacobian, after = np.empty((STATES, 11)), np.empty(STATES)
    linearize(True, z[:STATES], z[STATES:], h, jacobian)
    advance(True, z[:STATES], z[STATES:], h, after)
    assert jacobian == pytest.approx(discrete, abs=1e-12)
    assert after == pytest.approx(discrete @ z, abs=1e-12)


BOX = ((0.25, 0.15), (-0.1, 0.15), (-0.1, -0.15), (0.25, -0.15))
ROBOTS = {
    "holonomic": replace(PUCK, footprint=BOX),
    "differential": Robot(max_speed=1.5, max_accel=2.0, max_turn_rate=1.5),
    "ackermann": Robot(model="ackermann", min_turn_radius=0.5, footprint=BOX, max_speed=1.5, max_accel=2.0),
}


@pytest.mark.parametrize(("model", "kind", "containment"), list(itertools.product(ROBOTS, KINDS, CONTAINMENTS)))
def test_every_robot_arrives_with_every_region_and_containment(model, kind, containment):
    planner = Planner(ROBOTS[model], Settings(regions=kind, containment=containment, horizon=2.0, rate=10.0))
    planner.set_scene(Scene(Grid(np.zeros((60, 80), np.int8), 0.1, (-2.0, -3.0, 0.0)), [[2.0, -0.3, 0.3]]))
    planner.set_goal(Goal(4.0, 0.0, tolerance=0.15))
    odometry = Odometry(0.0, 0.0, 0.0)
    for now in np.arange(120) * 0.1:
        command = planner.step(now, odometry)
        assert command.certified
        if command.state is State.ARRIVED:
            break
        x, y, yaw, omega, v1, v2, *_ = command.plan.sample(now + 0.1)[0]
        velocity = complex(v1, v2) * np.exp(-1j * yaw * (model == "holonomic"))
        odometry = Odometry(now + 0.1, x, y, yaw, velocity.real, velocity.imag, omega)
    assert command.state is State.ARRIVED
