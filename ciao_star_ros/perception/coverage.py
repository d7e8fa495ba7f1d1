"""Takes back what a costmap calls free although no sensor has looked there."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..world.grid import OCCUPIED, UNKNOWN, Grid

_SECTORS = 180  # directions from the robot, in each of which the nearest return casts a shadow


class Coverage(NamedTuple):
    """What the sensors cover, in the frame of the costmap.

    x, y: the robot's position. reach: m from there up to which obstacles are marked.
    seen: the lasers' own grid, if there is one. returns: (n, 2) points of the last scan.
    """

    x: float
    y: float
    reach: float
    seen: Grid | None
    returns: Floats


def covered(grid: Grid, coverage: Coverage) -> Grid:
    """Return the grid with its cells unknown where they are out of reach, or behind a return and never seen.

    Occupied cells stay so. Directions without a return are left to the costmap, which may have other sensors there.
    """
    column, row = grid.cell_at(coverage.x, coverage.y)
    height, width = grid.cells.shape
    reach = coverage.reach / grid.resolution
    top, bottom = (min(max(math.floor(edge), 0), height) for edge in (row - reach, row + reach + 1))
    left, right = (min(max(math.floor(edge), 0), width) for edge in (column - reach, column + reach + 1))
    rows, columns = np.mgrid[top:bottom, left:right]
    offsets = (columns + 0.5 - column) + 1j * (rows + 0.5 - row)  # in cells
    known = np.abs(offsets) <= reach - math.sqrt(0.5)  # the whole square
    if coverage.seen is not None and len(coverage.returns):
        returns = (grid.to_cells(coverage.returns) - (column, row)) @ (1, 1j)
        nearest = np.full(_SECTORS, math.inf)
        np.minimum.at(nearest, _sector(returns), np.abs(returns))
        behind = known & (np.abs(offsets) > nearest[_sector(offsets)])
        centres = grid.to_points(np.column_stack([columns[behind], rows[behind]]) + 0.5)
        known[behind] = _values(coverage.seen, centres) != UNKNOWN
    cells = np.where(grid.cells >= OCCUPIED, grid.cells, np.int8(UNKNOWN))
    cells[rows[known], columns[known]] = grid.cells[rows[known], columns[known]]
    return replace(grid, cells=cells, partial=True)


def _sector(offsets: np.ndarray) -> np.ndarray:
    return np.floor(np.angle(offsets) / math.tau * _SECTORS).astype(int) % _SECTORS


def _values(grid: Grid, points: Floats) -> np.ndarray:
    """Return the cells at (n, 2) points; unknown outside the grid."""
    columns, rows = np.floor(grid.to_cells(points)).astype(int).T
    inside = (rows >= 0) & (rows < grid.cells.shape[0]) & (columns >= 0) & (columns < grid.cells.shape[1])
    values = np.full(len(points), UNKNOWN)
    values[inside] = grid.cells[rows[inside], columns[inside]]
    return values
