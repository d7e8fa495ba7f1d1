"""A global planner's path across a floor."""

import math
from typing import Any

import numpy as np
import shapely
from scipy import ndimage, sparse
from scipy.sparse.csgraph import dijkstra

_CELL = 0.1  # m
_COMFORT = 0.5  # m of spare room, below which a cell costs more
_AVERSION = 4.0  # by how many times more, with none to spare
_STRAIGHTENING = 0.08  # m


def route(free: Any, start: complex, goal: complex) -> Any:
    """Return a short line that keeps off the edges of `free`, where the robot's origin may be; None if there is none.

    It may stray from `free` by up to a cell, as a global planner's does.
    """
    left, bottom, right, top = free.bounds
    x, y = np.meshgrid(
        np.arange(left - _CELL, right + 2 * _CELL, _CELL), np.arange(bottom - _CELL, top + 2 * _CELL, _CELL)
    )
    inside = shapely.contains_xy(free.buffer(_CELL / 2, quad_segs=2), x, y)
    spare = _CELL * ndimage.distance_transform_edt(inside).ravel()
    costs, places = 1 + _AVERSION * np.maximum(1 - spare / _COMFORT, 0.0), (x + 1j * y).ravel()
    cells, columns = np.flatnonzero(inside), inside.shape[1]
    first, last = (cells[np.abs(places[cells] - end).argmin()] for end in (start, goal))

    sources = np.repeat(cells, 4)
    targets = (cells[:, None] + [1, columns - 1, columns, columns + 1]).ravel()
    sources, targets = sources[spare[targets] > 0], targets[spare[targets] > 0]
    weights = np.abs(places[targets] - places[sources]) * (costs[sources] + costs[targets]) / 2
    graph = sparse.csr_matrix((weights, (sources, targets)), (len(places), len(places)))
    lengths, onward = dijkstra(graph, directed=False, indices=last, return_predecessors=True)
    if math.isinf(lengths[first]):
        return None
    points, cell = [start], onward[first]
    while cell >= 0 and cell != last:
        points.append(places[cell])
        cell = onward[cell]
    return shapely.LineString([(point.real, point.imag) for point in (*points, goal)]).simplify(_STRAIGHTENING)
