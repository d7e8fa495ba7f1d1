"""Where someone may be, seen or unseen, as the guard takes it."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..errors import InputError
from ..validation import MAX_COORDINATE, number, table

CELL = 0.05  # m
MAX_SIDE = 400  # cells
MAX_BLIND = 200  # sectors


@dataclass(frozen=True, eq=False)
class Whereabouts:
    """A square grid around the robot, which `Perception` makes. Anyone may be outside it.

    distances: (n, n) metres that the middle of the nearest person has to walk, from `time` on, to the middle of each
        cell of 5 cm. Rows go along y. Negative on a wall.
    origin: x, y and yaw of the first cell's corner.
    speed: m/s that nobody was taken to exceed. radius: m from a person's middle to their edge.
    blind: (m, 5) sectors in the robot's frame: a laser's number, its x and y, and the start and anticlockwise width in
        rad. Anyone may be at a place that lies in a sector of each laser, and `distances` leaves them out.
    """

    distances: NDArray[np.float32]
    origin: tuple[float, float, float]
    time: float
    speed: float
    radius: float
    blind: Floats = field(default_factory=lambda: np.empty((0, 5)))

    def __post_init__(self) -> None:
        distances = np.ascontiguousarray(self.distances, np.float32)
        if distances.ndim != 2 or not 2 <= len(distances) == distances.shape[1] <= MAX_SIDE:
            raise InputError(f"whereabouts distances: expected a square of 2 to {MAX_SIDE} cells")
        if not np.isfinite(distances).all():
            raise InputError("whereabouts distances: must be finite")
        origin = table("whereabouts origin", [self.origin], 3, 1, 1, 2 * MAX_COORDINATE)[0]
        blind = table("whereabouts blind", self.blind, 5, 0, MAX_BLIND)
        if not all(0 <= width <= math.tau for width in blind[:, 4].tolist()):
            raise InputError("whereabouts blind: a sector's width must lie between 0 and 2 pi")
        vars(self).update(
            distances=distances, origin=tuple(origin.tolist()), time=number("whereabouts time", self.time), blind=blind
        )
        for name in ("speed", "radius"):
            object.__setattr__(self, name, number(f"whereabouts {name}", getattr(self, name), 0.0, MAX_COORDINATE))
