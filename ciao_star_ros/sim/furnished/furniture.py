"""Pieces of furniture, as a level laser meets them."""

import cmath
from dataclasses import dataclass, replace
from random import Random
from typing import Any

import shapely

from ..scenario.random_parts import Frame, pick

_LOW = 0.11, 0.16  # m: above any camera's scan, and below any main laser


@dataclass(frozen=True)
class Piece:
    """Round legs of one `radius` at the `points`; or, without a radius, the polygon with these corners.

    height: m, if it is too low for the main laser.
    """

    points: tuple[complex, ...]
    radius: float = 0.0
    height: float | None = None
    mapped: bool = True

    @property
    def outline(self) -> Any:
        """The floor that it takes up, with the space between its legs."""
        hull = shapely.MultiPoint([(point.real, point.imag) for point in self.points]).convex_hull
        return hull.buffer(self.radius) if self.radius else hull

    def placed(self, centre: complex, yaw: float) -> "Piece":
        """Return the piece turned by `yaw`, and moved from the origin to `centre`."""
        return replace(self, points=tuple(centre + cmath.rect(1, yaw) * point for point in self.points))

    def written(self, frame: Frame) -> list[dict[str, Any]]:
        """Return its entries of a scenario's `obstacles`."""
        points = [frame.written(point) for point in self.points]
        shapes: list[dict[str, Any]] = [{"polygon": points}]
        if self.radius:
            shapes = [{"circle": [*point, self.radius]} for point in points]
        traits = ({} if self.mapped else {"mapped": False}) | ({"height": self.height} if self.height else {})
        return [shape | traits for shape in shapes]


def _corners(length: float, width: float) -> tuple[complex, ...]:
    return tuple(complex(x * length, y * width) / 2 for x, y in ((-1, -1), (1, -1), (1, 1), (-1, 1)))


def chair(random: Random) -> Piece:
    """Return four thin legs."""
    return Piece(_corners(pick(random, 0.38, 0.46), pick(random, 0.38, 0.46)), round(random.uniform(0.01, 0.018), 3))


def table(random: Random) -> Piece:
    """Return four legs."""
    return Piece(_corners(pick(random, 0.8, 1.6), pick(random, 0.6, 0.8)), round(random.uniform(0.018, 0.035), 3))


def bollard(random: Random) -> Piece:
    """Return a post, or a bin."""
    return Piece((0j,), pick(random, 0.04, 0.16))


def shelf(random: Random) -> Piece:
    """Return a shelf or a cabinet."""
    return Piece(_corners(pick(random, 0.6, 1.6), pick(random, 0.3, 0.5)))


def pallet(random: Random) -> Piece:
    """Return a loaded pallet, or half of one."""
    return Piece(_corners(random.choice([1.2, 0.6]), 0.8))


def low_box(random: Random) -> Piece:
    """Return a box or an empty pallet, which only a low laser sees."""
    sides = random.choice([(pick(random, 0.2, 0.6), pick(random, 0.2, 0.4))] * 3 + [(1.2, 0.8)])
    return Piece(_corners(*sides), height=pick(random, *_LOW))


KINDS = (chair, chair, chair, table, bollard, bollard, shelf, pallet)
