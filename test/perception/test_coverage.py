"""What a costmap calls free counts only within the range of its sensors."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from ciao_star_ros.perception.coverage import Coverage, covered
from ciao_star_ros.world.grid import FREE, OCCUPIED, UNKNOWN, Grid


@given(st.integers(0, 999), st.floats(-5, 5), st.floats(-5, 5), st.floats(0, 6), st.floats(-3, 3))
def test_no_cell_is_freed_and_each_free_one_is_wholly_in_reach(seed, x, y, reach, yaw):
    cells = np.random.default_rng(seed).choice(np.array([FREE, FREE, 50, OCCUPIED, UNKNOWN], np.int8), (20, 30))
    grid = Grid(cells, 0.2, (-2.0, -1.0, yaw))
    kept = covered(grid, Coverage(x, y, reach)).cells
    assert ((kept == cells) | (kept == UNKNOWN)).all() and (kept[cells == OCCUPIED] == OCCUPIED).all()
    rows, columns = np.mgrid[:20, :30]
    corners = np.stack([columns, rows], -1)[:, :, None] + [(0, 0), (0, 1), (1, 0), (1, 1)]
    farthest = np.linalg.norm(grid.to_points(corners) - (x, y), axis=-1).max(axis=-1)
    assert (farthest[kept == FREE] <= reach + 1e-9).all()
    assert (kept == cells)[farthest < reach - 0.2].all()
