"""The signed distance against exact geometry, in each norm."""

import cmath

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from ciao_star_ros import Grid, Scene, Settings, Track
from ciao_star_ros.world import distance
from ciao_star_ros.world.distance import ORDERS, SignedDistance
from ciao_star_ros.world.prediction import Predictor

seeds = st.integers(0, 2**32 - 1)
norms = pytest.mark.parametrize("norm", ORDERS)
SPACING = 0.004  # m between the points of an outline


def measure(norm, points, scene=None, tracks=(), times=(0.0, 1.0), interval=0, reach=100.0):
    forecast = Predictor().forecast(tracks, Settings())
    sd = SignedDistance(norm, scene or Scene(), forecast, np.array(times), points, reach)
    return sd(sd.local(points), interval)


def scatter(random, count, size):
    return random.uniform(-size, size, (count, 2)) @ [1, 1j]


def exact(norm, points, shape):
    """The signed distance to points along the outline: within SPACING of the truth."""
    outline = shapely.get_coordinates(shapely.segmentize(shape.boundary, SPACING))
    away = np.linalg.norm(outline - np.c_[points.real, points.imag][:, None], ORDERS[norm], axis=2).min(axis=1)
    return np.where(shapely.contains_xy(shape, points.real, points.imag), -away, away)


def to_squares(norm, points, mask):
    rows, columns = np.nonzero(mask)
    gaps = abs(np.c_[points.real, points.imag][:, None] - np.c_[columns, rows] + 0.5) - 0.5  # the mask has a rim
    return np.linalg.norm(np.maximum(gaps, 0), ORDERS[norm], axis=2).min(axis=1, initial=np.inf)


@norms
@given(seeds, st.floats(0.0, 0.5), st.floats(-4, 4), st.sampled_from([0.0, 5e6]))
def test_a_grid_is_never_overestimated_and_its_corners_are_exact(norm, seed, density, yaw, far):
    random = np.random.default_rng(seed)
    cells = np.where(random.random((9, 13)) < density, random.choice([100, -1], (9, 13)), 50).astype(np.int8)
    solid, resolution = np.pad(cells != 50, 1, constant_values=True), 0.2
    corners = random.integers(0, 14, 40) + 1j * random.integers(0, 10, 40)
    points = np.r_[corners, random.uniform(-0.9, 13.9, 300) + 1j * random.uniform(-0.9, 9.9, 300)]
    truth = to_squares(norm, points, solid) - to_squares(norm, points, ~solid)
    world = far + 1j + resolution * points * cmath.rect(1, yaw)
    found = measure(norm, world, Scene(Grid(cells, resolution, (far, 1.0, yaw)))) / resolution
    assert (found <= truth + 1e-3 * bool(far) + 1e-7).all()
    assert found[:40] == pytest.approx(truth[:40], abs=1e-3)
    assert (found[truth > 1] > truth[truth > 1] - 1.01).all()


@norms
def test_the_distance_to_a_wall_is_tight(norm):
    cells = np.zeros((100, 100), np.int8)
    points = np.linspace(0.2, 1.0, 57) + 1j * np.linspace(2.0, 3.0, 57)
    assert measure(norm, points, Scene(Grid(cells, 0.05))) == pytest.approx(points.real, abs=2e-3)


@norms
@given(seeds)
def test_circles_and_concave_polygons_are_exact_inside_and_out(norm, seed):
    random = np.random.default_rng(seed)
    points, radius = scatter(random, 25, 1.5), random.uniform(0.05, 1.0)
    truth = exact(norm, points, shapely.Point(0.2, -0.1).buffer(radius, quad_segs=64))
    assert measure(norm, points, Scene(circles=[[0.2, -0.1, radius]])) == pytest.approx(truth, abs=SPACING)
    star = random.uniform(0.2, 1.2, 7) * np.exp(1j * (np.arange(7) + random.random(7)) * 2 * np.pi / 7)
    corners = np.c_[star.real, star.imag][:: random.choice([1, -1])]
    found, truth = measure(norm, points, Scene(polygons=[corners])), exact(norm, points, shapely.Polygon(corners))
    assert found == pytest.approx(truth, abs=SPACING)
    assert (found[truth > 0] <= truth[truth > 0] + 1e-9).all()


@norms
@given(seeds, st.sampled_from([0, 2, 4]))
def test_an_occupied_set_is_all_that_a_track_sweeps_in_its_interval(norm, seed, corners):
    random = np.random.default_rng(seed)
    points, (vx, vy), radius = scatter(random, 25, 1.5), random.uniform(-2, 2, 2), random.uniform(0.05, 0.4)
    outline = np.array([[0.5, 0.4], [-0.4, 0.5], [-0.5, -0.5], [0.4, -0.5]])[:corners] if corners else None
    track = Track(np.array([[0.0, -vx, -vy], [2.0, vx, vy]]), radius, outline=outline)
    body = outline if corners else np.zeros((1, 2))
    swept = shapely.MultiPoint(np.r_[body, body + 0.4 * np.array([vx, vy])]).convex_hull.buffer(radius, quad_segs=64)
    truth = exact(norm, points, swept)
    found = measure(norm, points, tracks=[track], times=(0.0, 1.0, 1.4, 3.0), interval=1)
    assert found[truth > 0] == pytest.approx(truth[truth > 0], abs=SPACING)
    assert (found[truth < -SPACING] < 0).all()


@norms
def test_a_track_that_turns_within_an_interval_is_covered_and_an_absent_one_is_not(norm):
    track = Track(np.array([[0.0, 0.0, 0.0], [0.5, 1.0, 1.0], [1.0, 2.0, 0.0]]), 0.1)
    tip, times = np.array([1 + 1j]), (0.0, 1.0, 1.5, 2.0)
    assert measure(norm, tip, tracks=[track], times=times)[0] < 0
    assert measure(norm, tip, tracks=[track], times=times, interval=2)[0] > 50


def test_a_huge_map_is_transformed_in_a_window_that_is_kept(monkeypatch):
    sizes, transform = [], distance._transform
    monkeypatch.setattr(distance, "_transform", lambda away, order: sizes.append(away.size) or transform(away, order))
    cells = np.zeros((2000, 2000), np.int8)
    cells[:, 1020] = 100
    scene = Scene(Grid(cells, 0.05))
    for x in (50.0, 50.5):
        assert measure("l1", np.array([x + 50j]), scene, reach=3.0) == pytest.approx(51.0 - x)
    assert len(sizes) == 2 and max(sizes) < cells.size / 50  # once for the distance, once for the depth
    assert measure("l1", np.array([20 + 20j]), scene, reach=3.0) == pytest.approx(3.0)
