"""Whether the laser can see someone who stands still."""

from typing import Any

import numpy as np
import shapely

from ...arrays import Floats
from ...world.tracks import Track
from ..hardware.legs import LARGEST_PERSON, legs
from .shapes import crosses, points_of

_ACROSS = np.linspace(-1.0, 1.0, 5)  # where a disc is looked at, as the sine's share between its two tangents


def parts_at_rest(radius: float) -> Floats:
    """Return (n, 3) x, y and radius of what the laser meets of a walker that has yet to move, about its centre."""
    if radius > LARGEST_PERSON:
        return np.array([[0.0, 0.0, radius]])
    return legs(Track(np.zeros((1, 3)), radius), np.zeros(1))[:, 0]


def is_hidden(solid: Any, eye: complex, places: Any, parts: Floats, laser_range: float = np.inf) -> Any:
    """Tell for each place whether all `parts` of a walker there are behind `solid`, or out of range, from `eye`."""
    offsets = (np.asarray(places)[..., None] + parts[:, 0] + 1j * parts[:, 1] - eye)[..., None]
    radii = parts[:, 2:]
    distances = np.maximum(np.abs(offsets), radii)
    sines = _ACROSS * radii / distances
    # Where each ray first meets its disc.
    ranges = distances * np.sqrt(1 - sines**2) - radii * np.sqrt(1 - _ACROSS**2)
    ends = eye + ranges * np.exp(1j * (np.angle(offsets) + np.arcsin(sines)))
    return ((ranges > laser_range) | crosses(solid, eye, ends)).all(axis=(-2, -1))


class Hideout:
    """Answers `is_hidden` for one walker at tick after tick. Mostly one edge hides it, and the same as before."""

    def __init__(self, solid: Any, radius: float, laser_range: float) -> None:
        self._solid, self._parts, self._range = solid, parts_at_rest(radius), laser_range
        self._extent = float((np.hypot(self._parts[:, 0], self._parts[:, 1]) + self._parts[:, 2]).max())
        rings = [points_of(ring) for ring in shapely.get_rings(shapely.get_parts(solid))]
        self._edges = np.hstack([np.empty((2, 0), complex), *([ring[:-1], ring[1:]] for ring in rings)])
        self._screens: list[list[complex]] = []

    def hides(self, place: complex, eye: complex) -> bool:
        """Tell whether the walker at `place` is hidden from `eye`."""
        if abs(place - eye) - self._extent > self._range:
            return True
        if any(self._is_screen(a - eye, b - eye, place - eye) for a, b in self._screens):
            return True
        sides = ((self._edges - eye) * (place - eye).conjugate()).imag
        across = self._edges.T[sides[0] * sides[1] < 0].tolist()
        self._screens = [[a, b] for a, b in across if self._is_screen(a - eye, b - eye, place - eye)]
        return bool(self._screens) or bool(is_hidden(self._solid, eye, place, self._parts, self._range))

    def _is_screen(self, a: complex, b: complex, place: complex) -> bool:
        """Tell whether the disc around all its parts is in the shadow of the edge from a to b, seen from the origin."""
        if (a.conjugate() * b).imag < 0:
            a, b = b, a
        borders = (a, place), (-b, place), (a - b, place - a)  # the shadow lies to the left of each
        return all((along.conjugate() * offset).imag > self._extent * abs(along) for along, offset in borders)
