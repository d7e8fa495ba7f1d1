"""Takes back what a costmap calls free beyond the range at which its sensors mark obstacles."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..world.grid import OCCUPIED, UNKNOWN, Grid


class Coverage(NamedTuple):
    """What the sensors cover, in the frame of the costmap.

    x, y: the robot's position. reach: m from there up to which obstacles are marked.
    """

    x: float
    y: float
    reach: float


def covered(grid: Grid, coverage: Coverage) -> Grid:
    """Return the grid with its cells unknown where they are out of reach. Occupied cells stay so."""
    column, row = grid.cell_at(coverage.x, coverage.y)
    height, width = grid.cells.shape
    reach = coverage.reach / grid.resolution
    top, bottom = (min(max(math.floor(edge), 0), height) for edge in (row - reach, row + reach + 1))
    left, right = (min(max(math.floor(edge), 0), width) for edge in (column - reach, column + reach + 1))
    rows, columns = np.mgrid[top:bottom, left:right]
    offsets = (columns + 0.5 - column) + 1j * (rows + 0.5 - row)  # in cells
    known = np.abs(offsets) <= reach - math.sqrt(0.5)  # the whole square
    cells = np.where(grid.cells >= OCCUPIED, grid.cells, np.int8(UNKNOWN))
    cells[rows[known], columns[known]] = grid.cells[rows[known], columns[known]]
    return replace(grid, cells=cells, partial=True)
