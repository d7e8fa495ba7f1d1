"""Whether the laser can see someone who stands still."""

from typing import Any

import numpy as np

from ...arrays import Floats
from ...world.tracks import Track
from ..hardware.legs import LARGEST_PERSON, legs
from .shapes import crosses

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
