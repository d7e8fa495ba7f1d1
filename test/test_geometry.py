"""Hulls, distances and the static scene, against exact geometry."""

import math

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from shapely import affinity
from worlds import BOX, box, gap

from ciao_star_ros import Grid, InputError, Robot, Scene
from ciao_star_ros.geometry import convex_hull, separation
from ciao_star_ros.robot.footprint import body_of
from ciao_star_ros.world.index import nearby

seeds = st.integers(0, 2**32 - 1)


@given(seeds, st.integers(1, 9), st.booleans())
def test_separation_is_the_distance_or_the_depth(seed, count, on_lattice):
    random = np.random.default_rng(seed)
    for _ in range(20):
        points = random.uniform(-2, 2, (count + 2, 2))
        points = points.round() if on_lattice else points  # repeated and collinear points
        hull, segment = np.empty((2 * count, 2)), points[-2:]
        size = convex_hull(points[:count].copy(), count, hull)
        distance, nx, ny = separation(hull, size, *segment.ravel())
        body, other = shapely.MultiPoint(points[:count]).convex_hull, shapely.MultiPoint(segment).convex_hull
        assert max(distance, 0.0) == pytest.approx(body.distance(other), abs=1e-8)
        moved = affinity.translate(other, nx * (0.01 - distance), ny * (0.01 - distance))
        assert body.distance(moved) >= 0.01 - 1e-8


@given(seeds, st.booleans())
def test_the_scene_measures_to_full_cells_shapes_and_the_rim(seed, polygon):
    random = np.random.default_rng(seed)
    cells = random.choice(np.array([0, 99, 100, -1], np.int8), (37, 45), p=[0.6, 0.385, 0.01, 0.005])
    (x0, y0), yaw = random.uniform(-1e5, 1e5, 2), random.uniform(-3, 3)
    squares = [shapely.box(i, j, i + 1, j + 1) for j, i in np.argwhere((cells == 100) | (cells < 0))]
    solid = shapely.union_all([*squares, shapely.box(-50, -50, 99, 99) - shapely.box(0, 0, 45, 37)])
    c, s = 0.2 * math.cos(yaw), 0.2 * math.sin(yaw)
    centre = np.array([x0 + 20 * (c - s), y0 + 20 * (s + c)])
    corner = centre + np.array([[0, 0], [2, 0], [2, 0.3], [0.3, 0.3], [0.3, 2], [0, 2]])
    solid = affinity.affine_transform(solid, [c, -s, s, c, x0, y0]) | shapely.Polygon(corner)
    scene = Scene(Grid(cells, 0.2, (x0, y0, yaw)), [[*centre - 1.5, 0.4]], [corner])
    robot = Robot(footprint=BOX if polygon else ())
    for _ in range(15):
        pose = [*centre + random.uniform(-5, 5, 2), random.uniform(-3, 3)]
        exact = min(gap(robot, pose, solid), gap(robot, pose, shapely.Point(centre - 1.5)) - 0.4, 1.0)
        assert max(scene.gap(robot, *pose), 0.0) == pytest.approx(max(exact, 0.0), abs=1e-6)


@given(seeds)
def test_a_query_finds_each_near_capsule_once(seed):
    random = np.random.default_rng(seed)
    index = Scene(None, random.uniform(0, [9, 9, 2], (30, 3)), random.uniform(0, 9, (3, 4, 2))).index
    low, found = random.uniform(-3, 10, 2), np.empty(len(index.capsules), np.int32)
    high, c = low + random.uniform(0, 4, 2), index.capsules.view(float).reshape(-1, 5)
    meets = (np.minimum(c[:, :2], c[:, 2:4]) - c[:, 4:] <= high) & (np.maximum(c[:, :2], c[:, 2:4]) + c[:, 4:] >= low)
    assert sorted(found[: nearby(index, *low, *high, found)]) == np.flatnonzero(meets.all(axis=1)).tolist()


def test_a_chequered_grid_keeps_every_border():
    cells = np.indices((20, 20)).sum(axis=0) % 2 == 0
    capsules = Scene(Grid(cells, 1.0)).index.capsules.view(float).reshape(-1, 5)
    assert np.hypot(*(capsules[:, :2] - capsules[:, 2:4]).T).sum() == 4 * 200


@given(seeds, st.integers(1, 70), st.integers(1, 70), st.sampled_from([0.002, 0.3]))
def test_a_grid_of_any_width_keeps_every_border(seed, rows, columns, density):
    cells = np.random.default_rng(seed).random((rows, columns)) < density
    solid, capsules = np.pad(cells, 1, constant_values=True), Scene(Grid(cells, 1.0)).index.capsules
    assert abs(capsules["bx"] - capsules["ax"]).sum() == np.diff(solid, axis=0).sum()
    assert abs(capsules["by"] - capsules["ay"]).sum() == np.diff(solid, axis=1).sum()


def test_only_the_guide_hopes_that_unknown_space_is_free():
    cells = np.zeros((10, 10), np.int8)
    cells[:, 5:] = -1
    assert len(Scene(Grid(cells, 0.1, partial=True)).hopeful_index.capsules) == 0
    assert len(Scene(Grid(cells, 0.1, partial=True)).index.capsules) == 4
    assert len(Scene(Grid(cells, 0.1)).hopeful_index.capsules) == 4


def test_a_body_knows_its_width_and_its_inner_disc():
    body = body_of(Robot(footprint=box(-0.5, -0.21, 0.5, 0.21)))
    assert (len(body.vertices), body.half_width, body.inner) == (4, pytest.approx(0.21), pytest.approx(0.21))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Robot(max_speed=-1), "robot.max_speed: must be at least"),
        (lambda: Robot(footprint=[[0, 0], [1, 1], [2, 2]]), "not on one line"),
        (lambda: Robot(model="ackermann"), "robot.min_turn_radius"),
        (lambda: Robot(max_speed=10, max_accel=0.1), "stopping takes"),
        (lambda: Robot().updated({"max_sped": 1}), "did you mean robot.max_speed"),
        (lambda: Grid(np.zeros(5), 0.1), "rows and columns"),
        (lambda: Grid(np.full((2, 2), np.nan), 0.1), "cells must lie"),
        (lambda: Scene(None, [[0, math.nan, 1]]), "must be finite"),
    ],
)
def test_bad_input_names_its_cause(make, message):
    with pytest.raises(InputError, match=message):
        make()
