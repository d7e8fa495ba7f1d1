"""Graded costs are told from inflation."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from ciao_star_ros import Grid, Scene
from ciao_star_ros.world.graded import cost_at


def inflated(occupied, resolution, inscribed, scaling, radius):
    """As Nav2 inflates, and then publishes the costs as an OccupancyGrid."""
    distance = resolution * ndimage.distance_transform_edt(~occupied)
    cost = (252 * np.exp(-scaling * (distance - inscribed))).clip(0, 252).astype(int)
    cells = np.where((cost > 0) & (distance <= radius), 1 + 97 * (cost - 1) // 251, 0)
    return np.where(occupied, 100, np.where(distance <= inscribed, 99, cells)).astype(np.int8)


@given(st.integers(0, 2**32 - 1), st.floats(0.0, 0.5), st.floats(1.0, 15.0), st.sampled_from([0.025, 0.05, 0.1]))
def test_inflation_is_no_cost(seed, inscribed, scaling, resolution):
    occupied = np.random.default_rng(seed).random((80, 80)) < 0.002
    occupied[40, :30] = True
    scene = Scene(Grid(inflated(occupied, resolution, inscribed, scaling, inscribed + 0.7), resolution))
    assert scene.costs.cells.max(initial=0) <= 10


def test_the_inflation_of_an_erased_obstacle_is_none_either():
    occupied = np.zeros((60, 60), bool)
    occupied[30, 30] = True
    assert not Scene(Grid(inflated(occupied, 0.05, 0.2, 3.0, 0.7) * ~occupied, 0.05)).costs.cells.size


def test_a_zone_counts_also_beside_a_wall_and_in_a_turned_grid():
    occupied = np.zeros((60, 60), bool)
    occupied[0] = True
    cells = inflated(occupied, 0.05, 0.2, 5.0, 0.6)
    cells[:40, 20:40] = np.maximum(cells[:40, 20:40], 70)
    costs = Scene(Grid(cells, 0.05, (1.0, 0.0, np.pi / 2))).costs
    assert cost_at(costs, 0.0, 1.5) == pytest.approx((70 / 99) ** 2)
    assert cost_at(costs, 0.7, 0.3) == cost_at(costs, -1.5, 1.5) == cost_at(costs, 9.0, 9.0) == 0


@pytest.mark.parametrize("neighbour", [-1, 5])
def test_a_zone_of_the_highest_cost_stays_beside_unknown_or_faint_cells(neighbour):
    cells = np.zeros((60, 60), np.int8)
    cells[10:50, 10:50], cells[9, 30] = 99, neighbour
    assert (Scene(Grid(cells, 0.05)).costs.cells == 99).sum() == 1600
