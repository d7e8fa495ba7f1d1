"""A concave footprint is split into convex parts."""

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from ciao_star_ros import InputError, Robot, Scene
from ciao_star_ros.robot.footprint import body_centre, body_of, parts_of

FORK = [[0.3, 0.3], [0.3, -0.3], [-0.4, -0.3], [-0.4, -0.2], [0.1, -0.2], [0.1, 0.2], [-0.4, 0.2], [-0.4, 0.3]]


@given(st.integers(0, 2**32 - 1), st.integers(4, 12), st.booleans())
def test_the_parts_are_convex_and_make_up_the_footprint(seed, corners, clockwise):
    random = np.random.default_rng(seed)
    angles = (np.arange(corners) + random.uniform(0, 0.8, corners)) * 2 * np.pi / corners
    points = np.c_[np.cos(angles), np.sin(angles)] * random.uniform(0.1, 1, (corners, 1)) + random.uniform(-1, 1, 2)
    body, outline = body_of(Robot(footprint=points[:: -1 if clockwise else 1])), shapely.Polygon(points)
    parts = [shapely.Polygon(part) for part in parts_of(body)]
    assert all(part.exterior.is_ccw and part.area == pytest.approx(part.convex_hull.area) for part in parts)
    assert outline.difference(shapely.union_all(parts)).area < 1e-9
    assert sum(part.area for part in parts) < outline.area + 0.02
    assert outline.distance(shapely.Point(body_centre(body, 0.0, 0.0, 0.0))) < 0.005


def test_corners_in_a_row_leave_no_empty_part():
    x, y = [-1, -5, -3, -6, -7, -2, -3, 0, 1, 1], [1, 4, 2, 1, -3, -5, -7, -1, -5, -1]
    assert min(shapely.Polygon(part).area for part in parts_of(body_of(Robot(footprint=np.c_[x, y] / 10)))) > 1e-4


def test_a_post_between_the_tines_is_free():
    assert Scene(None, [[-0.2, 0.0, 0.05]]).gap(Robot(footprint=FORK), 0.0, 0.0) == pytest.approx(0.15)


def test_a_footprint_that_crosses_itself_becomes_its_hull():
    with pytest.warns(UserWarning, match="crosses itself"):
        body = body_of(Robot(footprint=[[-1, -1], [1, 1], [0, 0.2], [1, -1], [-1, 1]]))
    assert len(body.vertices) == 4


@pytest.mark.parametrize(
    "keys",
    [
        {"max_turn_rate": 0.0},
        {"max_decel": 0.001},
        {"model": "holonomic", "max_lateral_accel": 1.0},
        {"model": "holonomic", "wheel_separation": 0.3},
    ],
)
def test_a_limit_that_cannot_apply_is_refused_by_name(keys):
    with pytest.raises(InputError, match=f"robot.{list(keys)[-1]}"):
        Robot(**keys)
