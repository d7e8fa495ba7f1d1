"""Doors that may open. A laser cannot tell a closed one from a wall, so any wall may come at the robot."""

import math

import numpy as np
from numpy.typing import NDArray

from ...jit import kernel
from ...world.whereabouts import CELL


@kernel
def with_doors(distances: NDArray[np.float32], radius: float, within: float) -> NDArray[np.float32]:
    """Return the `distances` of a `Whereabouts` as if the edge of someone of `radius` m were at each wall.

    They change only `within` so many metres of one, and in the cells that a point there is interpolated from.
    """
    side, result, most = len(distances), distances.copy(), within / CELL + math.sqrt(2.0)
    along = np.where(distances < 0, np.float32(0.0), np.float32(math.inf))  # cells to the nearest wall in the same row
    for row in range(side):
        for column in range(1, side):
            along[row, column] = min(along[row, column], along[row, column - 1] + 1)
        for column in range(side - 2, -1, -1):
            along[row, column] = min(along[row, column], along[row, column + 1] + 1)
    for row in range(side):
        nearest = np.full(side, math.inf, np.float32)  # squared
        for other in range(max(row - int(most), 0), min(row + int(most) + 1, side)):
            across, line = np.float32((other - row) ** 2), along[other]
            for column in range(side):
                nearest[column] = min(nearest[column], line[column] * line[column] + across)
        for column in range(side):
            if nearest[column] <= most * most:
                result[row, column] = min(result[row, column], radius + CELL * math.sqrt(nearest[column]))
    return result
