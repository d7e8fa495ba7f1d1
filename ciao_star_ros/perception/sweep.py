"""A scan's rays as the guard takes them."""

import cmath
import math

import numpy as np

from ..arrays import Records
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
    stride = min(int(_FINEST / rays.step) + 1, len(rays.rows) - 1)
    rows = rays.rows[::stride]
    lines, kinds = np.empty(len(rows), SIGHTLINE), rows["kind"]
    lines["x"], lines["y"], lines["off_middle"] = rows["x"], rows["y"], abs(rows["late"])
    lines["returned"], lines["blind"] = kinds == RETURN, kinds == BLIND
    farthest = np.where(kinds == RETURN, np.inf, np.where(kinds == NO_RETURN, trust, 0.0))
    lines["depth"] = np.minimum(rows["distance"], farthest)
    doubt = duration * (rays.time + duration / 2 - newest > _AHEAD_SHARE * duration)
    step, times = rays.step * stride, (rays.time, duration, doubt)
    return Sweep(lines, rays.x, rays.y, step, rays.closed, _gap(rows, step), *times, *body)


def _gap(rows: Records, step: float) -> float:
    """Return the rad from the last ray on to the first that one step does not cover."""
    first, middle, last = (complex(rows[i]["dx"], rows[i]["dy"]) for i in (0, len(rows) // 8 + 1, -1))
    sense = math.copysign(1.0, (middle / first).imag)
    return max(sense * cmath.phase(first / last) - step, 0.0)
