"""A scenario's static obstacles as Shapely's shapes."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from ...arrays import Floats
from ...world.grid import FREE, Grid

_QUARTER_SIDES = 4  # of the polygon around a circle


def blocked_boxes(grid: Grid, low: Floats, high: Floats) -> Any:
    """Return boxes, in the grid's frame, that cover all that is not free between the corners `low` and `high`."""
    size = np.array(grid.cells.shape[::-1])
    left, bottom = np.clip(np.floor(low / grid.resolution), 0, size).astype(int)
    right, top = np.clip(np.ceil(high / grid.resolution), 0, size).astype(int)
    blocked = np.pad(grid.cells[bottom:top, left:right] != FREE, ((0, 0), (1, 1)))
    rows, edges = np.nonzero(blocked[:, 1:] != blocked[:, :-1])  # each run of blocked cells has two edges
    runs = np.array([edges[::2] + left, rows[::2] + bottom, edges[1::2] + left, rows[::2] + bottom + 1])
    (width, height), (x0, y0) = size * grid.resolution, np.minimum(low, 0) - 1
    x1, y1 = np.maximum(high, (width, height)) + 1
    outside = np.array([[x0, y0, 0, y1], [width, y0, x1, y1], [x0, y0, x1, 0], [x0, height, x1, y1]])
    return shapely.box(*np.hstack([runs * grid.resolution, outside.T]))


def solid_within(window: Any, grid: Grid | None, circles: Floats, polygons: Sequence[Floats]) -> Any:
    """Return one shape that covers all obstacles that meet the shape `window`. A circle grows by up to 2 %."""
    radii = circles[:, 2] / math.cos(math.pi / 4 / _QUARTER_SIDES)
    shapes = list(shapely.buffer(shapely.points(circles[:, :2]), radii, quad_segs=_QUARTER_SIDES))
    shapes += [shapely.make_valid(shapely.Polygon(polygon)) for polygon in polygons]
    if grid is not None:
        corners = grid.to_cells(shapely.get_coordinates(window)) * grid.resolution
        # Joined before they are turned, while neighbours still share their edges exactly.
        cells = shapely.union_all(blocked_boxes(grid, corners.min(axis=0), corners.max(axis=0))).simplify(0.0)
        shapes.append(shapely.transform(cells, lambda points: grid.to_points(points / grid.resolution)))
    return shapely.union_all([shape for shape in shapes if shape.intersects(window)])
