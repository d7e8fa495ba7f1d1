"""A scan's rays as the guard takes them."""

import numpy as np

from ..safety.guard.shadows import SIGHTLINE, Sweep
from .rays import Rays
from .readings import BLIND, NO_RETURN, RETURN
from .shapes import Shape

_FINEST = 0.004  # rad between the rays that are used: finer ones cost time, and tell no more at 5 cm a cell
_AHEAD_SHARE = 0.5  # of a sweep


def sweep_of(rays: Rays, body: Shape, duration: float, trust: float, newest: float) -> Sweep:
    """trust: m for which a ray without a return counts. newest: the time of the newest odometry.

    A sweep that seems to end well after that was stamped at its end, whatever has been found so far.
    """
    stride = int(_FINEST / rays.step) + 1
    rows = rays.rows[::stride]
    lines, kinds = np.empty(len(rows), SIGHTLINE), rows["kind"]
    lines["x"], lines["y"], lines["off_middle"] = rows["x"], rows["y"], abs(rows["late"])
    lines["returned"], lines["blind"] = kinds == RETURN, kinds == BLIND
    farthest = np.where(kinds == RETURN, np.inf, np.where(kinds == NO_RETURN, trust, 0.0))
    lines["depth"] = np.minimum(rows["distance"], farthest)
    doubt = duration * (rays.time + duration / 2 - newest > _AHEAD_SHARE * duration)
    return Sweep(lines, rays.x, rays.y, rays.step * stride, rays.closed, rays.time, duration, doubt, *body)
