"""What a costmap calls free counts only where a sensor has looked."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from ciao_star_ros.perception.coverage import Coverage, covered
from ciao_star_ros.world.grid import FREE, OCCUPIED, UNKNOWN, Grid

NO_RETURNS = np.empty((0, 2))


@given(st.integers(0, 999), st.floats(-5, 5), st.floats(-5, 5), st.floats(0, 6), st.floats(-3, 3))
def test_no_cell_is_freed_and_each_free_one_is_wholly_in_reach(seed, x, y, reach, yaw):
    cells = np.random.default_rng(seed).choice(np.array([FREE, FREE, 50, OCCUPIED, UNKNOWN], np.int8), (20, 30))
    grid = Grid(cells, 0.2, (-2.0, -1.0, yaw))
    kept = covered(grid, Coverage(x, y, reach, None, NO_RETURNS)).cells
    assert ((kept == cells) | (kept == UNKNOWN)).all() and (kept[cells == OCCUPIED] == OCCUPIED).all()
    rows, columns = np.mgrid[:20, :30]
    corners = np.stack([columns, rows], -1)[:, :, None] + [(0, 0), (0, 1), (1, 0), (1, 1)]
    farthest = np.linalg.norm(grid.to_points(corners) - (x, y), axis=-1).max(axis=-1)
    assert (farthest[kept == FREE] <= reach + 1e-9).all()
    assert (kept == cells)[farthest < reach - 0.2].all()


def test_behind_a_return_only_what_the_laser_has_seen_is_free():
    grid = Grid(np.zeros((40, 40), np.int8), 0.1, (-2.0, -2.0, 0.0))
    seen = np.full((40, 40), UNKNOWN, np.int8)
    seen[20:] = FREE  # from y = 0 up
    wall = np.column_stack([np.ones(101), np.linspace(-0.5, 0.5, 101)])
    cells = covered(grid, Coverage(0.0, 0.0, 5.0, Grid(seen, 0.1, grid.origin), wall)).cells
    assert cells[18, 35] == UNKNOWN  # behind the wall
    assert cells[22, 35] == FREE  # too, but seen earlier
    assert cells[18, 25] == cells[5, 5] == FREE  # before it, and where the laser says nothing
