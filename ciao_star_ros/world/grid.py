"""An occupancy grid, as the planner takes it."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..errors import InputError
from ..validation import MAX_COORDINATE, number
from .recency import Recency

FREE, OCCUPIED, UNKNOWN = 0, 100, -1
MAX_CELLS = 25_000_000


@dataclass(frozen=True, eq=False)
class Grid:
    """Square cells. Plans stay out of occupied and unknown cells, and inside the grid.

    cells: (rows, columns), row 0 at the bottom. 100 is occupied, negative is unknown, and 0 is free. 1 to 99 are graded
        costs, of which a costmap's inflation is not counted. The array must not be changed afterwards.
    resolution: side of a cell, m.
    origin: x, y and yaw of the outer corner of cell (0, 0).
    partial: the grid is a view that moves or fills as the robot drives. The guide then hopes that unknown cells,
        and all outside, are free; plans still keep out of them.
    under: a map or a costmap in the same frame, which this grid adds to. It alone counts outside this grid.
    recency: when the sensors last looked where. `Perception` sets these two.
    """

    cells: NDArray[np.int8]
    resolution: float
    origin: tuple[float, float, float] = (0.0, 0.0, 0.0)
    partial: bool = False
    under: "Grid | None" = None
    recency: Recency | None = None

    def __post_init__(self) -> None:
        cells = np.asarray(self.cells)
        if cells.ndim != 2 or not cells.size:
            raise InputError(f"map: expected rows and columns of cells, got shape {cells.shape}")
        if cells.size > MAX_CELLS:
            raise InputError(f"map: has {cells.size} cells, the limit is {MAX_CELLS}")
        if cells.dtype == np.bool_:
            cells = cells * np.int8(OCCUPIED)
        elif cells.dtype != np.int8 and not (cells.min() >= -128 and cells.max() <= 127):
            raise InputError("map: cells must lie between -1 (unknown) and 100 (occupied)")
        if len(self.origin) != 3:
            raise InputError("map origin: expected x, y and yaw")
        if self.under is not None and self.under.under is not None:
            raise InputError("map: the grid under another cannot have one under itself")
        origin = tuple(number("map origin", value, -MAX_COORDINATE, MAX_COORDINATE) for value in self.origin)
        object.__setattr__(self, "cells", np.require(cells, np.int8, ["C", "W"]))
        object.__setattr__(self, "resolution", number("map resolution", self.resolution, 1e-3, 10.0))
        object.__setattr__(self, "origin", origin)

    def cell_at(self, x: float, y: float) -> tuple[float, float]:
        """Return the column and the row of a point, with their fractions."""
        ox, oy, yaw = self.origin
        c, s = math.cos(yaw) / self.resolution, math.sin(yaw) / self.resolution
        return c * (x - ox) + s * (y - oy), c * (y - oy) - s * (x - ox)

    def value_at(self, x: float, y: float) -> int | None:
        """Return the cell at a point, or None outside the grid."""
        column, row = self.cell_at(x, y)
        rows, columns = self.cells.shape
        return self.cells.item(int(row), int(column)) if 0 <= row < rows and 0 <= column < columns else None

    def to_cells(self, points: Floats) -> Floats:
        """Return `cell_at` for (..., 2) points."""
        return (points - self.origin[:2]) @ self._axes().T / self.resolution

    def to_points(self, cells: Floats) -> Floats:
        """Return the points at (..., 2) columns and rows."""
        return cells @ self._axes() * self.resolution + self.origin[:2]

    def _axes(self) -> Floats:
        c, s = math.cos(self.origin[2]), math.sin(self.origin[2])
        return np.array([[c, s], [-s, c]])
