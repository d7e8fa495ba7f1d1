"""How lately the sensors have looked at each part of a grid."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..errors import InputError
from ..validation import number


@dataclass(frozen=True, eq=False)
class Recency:
    """Square tiles with sides of `tile` m, from the origin of a grid and along its axes. All outside them is doubtful.

    doubtful: (rows, columns) no sensor has seen the tile lately, so something may have come there.
    seen, marked: (rows, columns) the times at which a ray last reached the tile, and last ended in it.
    sees_behind: some sensor faces backwards. sees_all_round: at each height that has sensors, one does.
    """

    tile: float
    doubtful: NDArray[np.bool_]
    seen: Floats
    marked: Floats
    sees_behind: bool
    sees_all_round: bool

    def __post_init__(self) -> None:
        doubtful = np.ascontiguousarray(self.doubtful, np.bool_)
        seen, marked = np.asarray(self.seen, np.float64), np.asarray(self.marked, np.float64)
        if doubtful.ndim != 2 or not doubtful.size or not doubtful.shape == seen.shape == marked.shape:
            raise InputError("map recency: expected three tables of one shape, and not empty")
        tile = number("map recency tile", self.tile, 1e-3, 100.0)
        vars(self).update(doubtful=doubtful, seen=seen, marked=marked, tile=tile)
