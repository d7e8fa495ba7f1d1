"""The static map that a scenario's planner is given, as one grid."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from ...arrays import Floats
from ...world.grid import OCCUPIED, Grid
from .format import Scenario

_SURROUND = 3.0  # m of free space around a scenario that has no map
_FINEST, _MOST_CELLS = 0.025, 2000  # m; along a side


def painted_grid(scenario: Scenario) -> Grid:
    """Return the scenario's map, with each cell occupied that a mapped circle or polygon touches."""
    grid, shapes = scenario.grid or _empty_grid(scenario), _outlines(*scenario.mapped_shapes())
    cells, (x, y, yaw) = grid.cells.copy(), grid.origin
    to_cells = np.array([[math.cos(yaw), -math.sin(yaw)], [math.sin(yaw), math.cos(yaw)]]) / grid.resolution
    for shape in shapely.transform(shapes, lambda points: (points - (x, y)) @ to_cells):
        low, high = np.clip(np.reshape(shape.bounds, (2, 2)) + np.array([[0], [1]]), 0, cells.shape[::-1]).astype(int)
        rows, columns = np.mgrid[low[1] : high[1], low[0] : high[0]]
        shapely.prepare(shape)
        touched = shapely.intersects(
            shape, shapely.box(columns + 1e-6, rows + 1e-6, columns + 0.999999, rows + 0.999999)
        )
        cells[rows[touched], columns[touched]] = OCCUPIED
    return Grid(cells, grid.resolution, grid.origin)


def _outlines(circles: Floats, polygons: Sequence[Floats]) -> list[Any]:
    discs = [shapely.Point(x, y).buffer(radius * 1.002) for x, y, radius in circles]
    return [shapely.Polygon(corners) for corners in polygons] + discs


def _empty_grid(scenario: Scenario) -> Grid:
    """Return free cells around the task and all obstacles."""
    goal, shapes = scenario.goal, _outlines(scenario.circles, scenario.polygons)
    places = shapely.MultiPoint(
        [scenario.start[:2], (goal.x, goal.y), *(() if goal.path is None else goal.path[:, :2])]
    )
    x0, y0, x1, y1 = shapely.total_bounds([places, *shapes]) + _SURROUND * np.array([-1, -1, 1, 1])
    cell = max(_FINEST, max(x1 - x0, y1 - y0) / _MOST_CELLS)
    return Grid(np.zeros((math.ceil((y1 - y0) / cell), math.ceil((x1 - x0) / cell)), np.int8), cell, (x0, y0, 0.0))
