"""Tells stray returns, as sunlight, dust and other lasers cause them, from thin things: those return again."""

from collections import deque

import numpy as np

from ..arrays import Floats
from ..jit import kernel, leaf, plain
from .rays import Rays
from .readings import DROPOUT, FAILED, RETURN

_SCANS = 3  # in which a lone return waits for a second one
_ALONE = 0.1  # m by which a lone return lies in front of the rays to both of its sides
_NEIGHBOURS = 3  # rays to either side, among which one with a reading is looked for
_ALONG, _NOISES = 0.02, 3.0  # m, and standard deviations, by which two returns of one thing differ along the ray
_ACROSS, _AIM = 0.015, 0.015  # m, and rad, by which they do across it


@leaf
def _passes_beside(rays: Rays, i: int, side: int) -> bool:
    """Tell whether the next ray to one side that has a reading goes well beyond ray i."""
    for step in range(1, _NEIGHBOURS + 1):
        j = i + side * step
        if not rays.closed and not 0 <= j < len(rays.rows):
            return True
        other = rays.rows[j % len(rays.rows)]
        if other.kind < DROPOUT:
            return bool(other.distance > rays.rows[i].distance + _ALONE)
    return True


@kernel
def _drop(rays: Rays, earlier: Floats, noise: float) -> Floats:
    """Make each lone return FAILED unless one of the (n, 2) `earlier` points lies there. Return all their points."""
    lone, count = np.empty(len(rays.rows), np.int64), 0
    for i in range(len(rays.rows)):
        if rays.rows[i].kind == RETURN and _passes_beside(rays, i, plain(-1)) and _passes_beside(rays, i, plain(1)):
            lone[count] = i
            count += 1
    points = np.empty((count, 2))
    for n in range(count):
        ray, repeated = rays.rows[lone[n]], False
        for k in range(len(earlier)):
            dx, dy = earlier[k, 0] - ray.x, earlier[k, 1] - ray.y
            along, across = abs(dx * ray.dx + dy * ray.dy), abs(dx * ray.dy - dy * ray.dx)
            repeated |= along < _ALONG + _NOISES * noise and across < _ACROSS + _AIM * ray.distance
        points[n, 0], points[n, 1] = ray.x, ray.y
        if not repeated:
            ray.kind = FAILED
    return points


class StrayFilter:
    """A return that only one ray has counts from the second scan that has it. Until then its ray shows nothing."""

    def __init__(self) -> None:
        self._lone: deque[Floats] = deque([np.empty((0, 2))], _SCANS)

    def drop(self, rays: Rays, noise: float) -> None:
        """Make the stray returns of a scan FAILED. noise: of a range, m."""
        self._lone.append(_drop(rays, np.concatenate(self._lone), noise))
