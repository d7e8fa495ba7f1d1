"""Rounding a path, and timing it."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from worlds import ROBOTS

from ciao_star_ros import Goal
from ciao_star_ros.planning.guide.moves import moves_of
from ciao_star_ros.planning.guide.rounding import Rounding, rounded
from ciao_star_ros.planning.guide.route import Route
from ciao_star_ros.planning.guide.timing import timed
from ciao_star_ros.robot.limits import limit_of

SPACING = 0.02


def curve(turns):
    return np.r_[0, np.cumsum(SPACING * np.exp(1j * np.cumsum(turns)))]


@given(st.integers(0, 2**32 - 1), st.floats(0.02, 0.5))
def test_no_point_moves_farther_than_its_room_and_the_ends_stay(seed, tolerance):
    random = np.random.default_rng(seed)
    points = curve(random.uniform(-3, 3, 300) * (random.random(300) < 0.03))
    room = tolerance * random.choice([1.0, 0.3], len(points), p=[0.99, 0.01])
    moved = abs(rounded(points, SPACING, room, Rounding(tolerance, 1.0, 1.0, 0.25, 0.6)) - points)
    assert (moved <= room + 1e-9).all()
    assert moved[[0, -1]].max() < 1e-9


@pytest.mark.parametrize("curvatures", [(0, 1, 0), (1, -1, 1), (0, 3, 0.5)])
def test_arcs_and_s_bends_stay_where_they_are(curvatures):
    points = curve(np.repeat(curvatures, 100) * SPACING)
    line = rounded(points, SPACING, np.full(len(points), 0.15), Rounding(0.15, 0.3, math.inf, 0.25, 0.6))
    assert abs(line - points).max() < 0.012


def test_a_lightly_smoothed_corner_is_rounded_until_the_robot_can_steer_it():
    bump = np.exp(-0.5 * (np.arange(-200, 200) * SPACING / 0.16) ** 2)
    points, steerable = curve(0.45 * bump / bump.sum()), 0.7
    line = rounded(points, SPACING, np.full(len(points), 0.15), Rounding(0.15, 0.7, steerable, 0.5, 1.0))
    assert np.abs(np.diff(np.angle(np.diff(line)), 2)).max() / SPACING**2 < 1.3 * steerable
    assert abs(line - points).max() < 0.08


@given(st.integers(0, 2**32 - 1))
def test_a_timing_keeps_the_speed_limits_and_ends_at_rest(seed):
    random = np.random.default_rng(seed)
    turns = np.repeat(random.uniform(-4, 4, 6), 30) * SPACING
    points, yaws = curve(turns), np.r_[0, np.cumsum(turns)]
    robot = ROBOTS["differential"].updated({"max_lateral_accel": 0.6, "wheel_separation": 0.4})
    way = timed(moves_of(False, True, limit_of(robot)), np.c_[points.real, points.imag, yaws], 0.0, np.zeros(8))
    omega, v = way.sample(np.arange(0, way.times[-1], 0.01))[:, 3:5].T
    assert abs(v * omega).max() <= 0.6
    assert (v + 0.2 * abs(omega)).max() <= 1.0 + 1e-9
    assert v[-1] < 0.03 < 0.3 < v.max()


@pytest.mark.parametrize(
    ("path", "at"),
    [
        ([[0, 0], [4, 0], [4, 0]], 1.0),
        ([[0, 0], [0, 0], [0.5, 0], [0.5, 0], [4, 0]], 1.0),
        ([[0, 0], [4, 0], [0, 0]], 1.0),
        ([[-3, 2], [3, 2], [3, 0], [-3, 0]], 10.0),
        ([[2, 2]], 0.0),
    ],
)
def test_a_path_is_joined_where_it_first_comes_nearest(path, at):
    route = Route(Goal(*path[-1], path=path), 0.15)
    route.join(1.0, 0.1)
    assert route.at == pytest.approx(at)
