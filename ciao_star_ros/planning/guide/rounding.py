"""Rounds a path's corners and jags, and leaves its smooth bends where they are.

The path is blurred again and again, ever more widely. Blurring lowers the curvature of a corner, and hardly changes
that of an arc. So each blur is applied only where it gains, and only as far as the tolerance goes. It is also applied
where the curvature changes faster than the robot can steer, as in a global planner's lightly smoothed corners.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ...arrays import Floats

Points = NDArray[np.complex128]

_GROWTH = 1.5  # from one blur's width to the next
_GAIN = 0.85  # share of the curvature that a blur may leave
_CHEAP_SHARE = 0.25  # of the tolerance, which is used also where the robot need not slow down
_SUDDEN_SHARE = 0.5  # likewise, to give it time to steer
_NEGLIGIBLE = 0.008  # m, which are used wherever the path bends, to ease the robot into an arc
_STRAIGHT = 1e-3  # 1/m
_LOOK = 4  # widths to either side in which the greatest curvature counts; with fewer, an S-bend is taken for a corner
_REACH = 3.0  # widths at which a blur is cut off


class Rounding(NamedTuple):
    """tolerance: m. drivable: the curvature that needs no slowing down, 1/m. easing, widest: of blurs, m.

    steerable: the change of curvature that needs none, 1/m².
    """

    tolerance: float
    drivable: float
    steerable: float
    easing: float
    widest: float


def _blurred(points: Points, sigma: float) -> Points:
    """The path is continued through each end by its mirror image, which keeps the ends in place."""
    reach = int(_REACH * sigma) + 1
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
    return np.convolve(np.pad(points, reach, "reflect", reflect_type="odd"), weights / weights.sum(), "valid")


def _curvature(points: Points) -> Floats:
    """Return it with its sign."""
    edges, curvature = np.diff(points), np.zeros(len(points))
    lengths = abs(edges)
    curvature[1:-1] = np.angle(edges[1:] * edges[:-1].conj()) / np.maximum((lengths[1:] + lengths[:-1]) / 2, 1e-9)
    return curvature


def _too_sudden(curvature: Floats, spacing: float, rounding: Rounding) -> NDArray[np.bool_]:
    """Tell where the change of curvature k slows the robot more than k itself does, which gives v = v_top k_0 / k."""
    slowing = np.maximum(abs(curvature) / rounding.drivable, 1.0)
    return np.asarray(abs(np.gradient(curvature, spacing)) > rounding.steerable * slowing**2)


def _smoothly(allowed: Floats, half: int) -> Floats:
    """Return shares that change smoothly and are nowhere above those allowed: the least is spread, then averaged."""
    least = ndimage.minimum_filter1d(allowed, 4 * half + 1)
    return np.asarray(ndimage.uniform_filter1d(ndimage.uniform_filter1d(least, 2 * half + 1), 2 * half + 1))


def rounded(given: Points, spacing: float, room: Floats, rounding: Rounding) -> Points:
    """Return evenly spaced points, each moved by no more than its `room` in metres."""
    points, blurred, curvature, sigma, gains = given, given, _curvature(given), 1.0, np.ones(len(given), bool)
    while sigma * spacing <= rounding.widest and len(given) > 2 * sigma and abs(curvature).max() > _STRAIGHT:
        half, eases, sharper, was = math.ceil(sigma), sigma * spacing <= rounding.easing, blurred, curvature
        blurred = _blurred(sharper, sigma)
        curvature = _curvature(blurred)
        before, after = ndimage.maximum_filter1d(np.abs([was, curvature]), 2 * _LOOK * half + 1)
        gains &= (after < _GAIN * before) & (before > _STRAIGHT)  # What has stopped gaining is an arc.
        sudden = _too_sudden(was, spacing, rounding)
        if not (eases or gains.any() or sudden.any()):
            break
        use = ndimage.maximum_filter1d(np.where(before > rounding.drivable, 1.0, _CHEAP_SHARE) * gains, 4 * half + 1)
        gains = use > 0
        use = np.maximum(use, _SUDDEN_SHARE * ndimage.maximum_filter1d(sudden, 2 * _LOOK * half + 1))
        most, change = np.clip(use * rounding.tolerance, _NEGLIGIBLE * eases, room), blurred - sharper
        off, further = abs(points - given), abs(points + change - given)
        allowed = np.where(further > off, np.clip((most - off) / np.maximum(further - off, 1e-12), 0.0, 1.0), 1.0)
        points, sigma = points + _smoothly(allowed, half) * change, _GROWTH * sigma
    return points
