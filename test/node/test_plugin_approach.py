"""The goals by which the plugin meets Nav2's goal checker at rest."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ciao_star_ros.messages import Goal, State
from ciao_star_ros.node.programs.plugin.approach import Approach
from ciao_star_ros.node.programs.plugin.costmap import outline_of

POINTS = st.lists(st.tuples(st.floats(-3, 3), st.floats(-3, 3)), min_size=1, max_size=8)


def goal_of(points, yaw=0.0, tolerance=0.25):
    return Goal(*points[-1], yaw, np.array(points, float), tolerance, 0.25)


@given(POINTS, st.floats(0.01, 2.0))
def test_the_first_goal_is_on_the_path_and_within_the_tolerance(points, tolerance):
    first = Approach(goal_of(points, tolerance=tolerance), True).goal
    distance = math.dist((first.x, first.y), points[-1])
    assert distance == 0 or tolerance - 0.01 < distance < tolerance
    assert np.array_equal(first.path[:-1], np.array(points)[: len(first.path) - 1])


@pytest.mark.parametrize(("pivots", "yaw"), [(True, 1.26), (False, 1.5)])
def test_a_robot_that_rests_short_of_the_edge_goes_on(pivots, yaw):
    approach = Approach(goal_of([(0, 0), (2, 0)], 1.5), pivots)
    approach.advance((1.73, 0.0, 0.0), 0.5, State.DRIVING)
    assert approach.goal.x < 1.8
    approach.advance((1.73, 0.0, 0.0), 0.0, State.ARRIVED)
    assert (approach.goal.x, approach.goal.yaw) == pytest.approx((2.0, yaw)) and approach.goal.tolerance < 0.25


def test_a_turn_that_was_not_enough_is_followed_by_the_goal_itself():
    approach = Approach(goal_of([(0, 0), (2, 0)], 1.5), True)
    approach.advance((1.755, 0.0, 0.0), 0.0, State.ARRIVED)
    assert (approach.goal.x, approach.goal.yaw) == pytest.approx((1.755, 1.26))
    approach.advance((1.755, 0.0, 1.24), 0.0, State.ARRIVED)
    assert (approach.goal.x, approach.goal.yaw) == (2.0, 1.5)


def test_a_turn_at_the_goal_that_ends_just_outside_the_yaw_tolerance_goes_on():
    approach = Approach(goal_of([(0, 0), (2, 0)], 1.5), True)
    approach.advance((1.73, 0.0, 0.0), 0.0, State.ARRIVED)
    approach.advance((2.0, 0.0, 1.24), 0.0, State.ARRIVED)
    assert approach.goal.yaw == 1.5 and approach.goal.yaw_tolerance < 0.25


def test_only_the_polygon_of_a_radius_is_taken_for_a_circle():
    circle = 0.3 * np.exp(2j * np.pi * np.arange(16) / 16)
    assert outline_of(np.column_stack([circle.real, circle.imag]))["robot.radius"] == 0.3
    assert "robot.radius" not in outline_of(np.column_stack([circle.real, circle.imag / 2]))
