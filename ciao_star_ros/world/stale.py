"""A grid in which the obstacles that no sensor has confirmed for a while are merely unknown."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from .grid import OCCUPIED, UNKNOWN, Grid


def doubting(grid: Grid, since: float) -> Grid:
    """Return the grid with its marks from before the time `since` unknown; the same object if it has none.

    Plans stay out of unknown cells as out of occupied ones, so nothing is freed. But the guide hopes to get through,
    and so takes the robot to where it can look again. A static map is never doubted.
    """
    recency, under = grid.recency, grid.under
    if recency is None:
        return grid
    cells = _without(grid, grid, recency.marked, since)
    if under is not None and under.partial:
        costs = _without(under, grid, recency.seen, since)
        under = under if costs is under.cells else replace(under, cells=costs)
    return grid if cells is grid.cells and under is grid.under else replace(grid, cells=cells, under=under)


def _without(grid: Grid, tiled: Grid, times: Floats, since: float) -> NDArray[np.int8]:
    """Return the cells of `grid`, unknown where they are occupied in one of `tiled`'s tiles whose time is too early."""
    assert tiled.recency is not None
    rows, columns = np.divmod(np.flatnonzero(grid.cells >= OCCUPIED), grid.cells.shape[1])
    centres = grid.to_points(np.column_stack([columns, rows]) + 0.5)
    tiles = np.floor(tiled.to_cells(centres) * tiled.resolution / tiled.recency.tile).astype(int)
    stale = np.asarray(((tiles >= 0) & (tiles < times.shape[::-1])).all(axis=1))
    stale[stale] = times[tiles[stale, 1], tiles[stale, 0]] < since
    if not stale.any():
        return grid.cells
    cells = grid.cells.copy()
    cells[rows[stale], columns[stale]] = UNKNOWN
    return cells
