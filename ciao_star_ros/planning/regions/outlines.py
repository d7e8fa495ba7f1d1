"""The outlines of regions, for drawing."""

import itertools

import numpy as np

from ...arrays import Floats, Integers, Records
from ...jit import kernel, leaf
from ...robot.dynamics import YAW, Plan, X, Y
from ...robot.footprint import Body
from .shapes import Plane, Regions

_CIRCLE_POINTS = 32
_FARTHEST = 1e3  # m: the box that a ball's planes cut their shape from


@leaf
def _clip(polygon: Floats, size: int, plane: Plane, pad: float, out: Floats) -> int:
    """Write the part of a convex polygon on the free side of a plane, and return its size: at most one more."""
    kept = 0
    for i in range(size):
        a, b = polygon[i], polygon[(i + 1) % size]
        a_beyond = plane.nx * a[X] + plane.ny * a[Y] - plane.offset - pad
        b_beyond = plane.nx * b[X] + plane.ny * b[Y] - plane.offset - pad
        if a_beyond <= 0 and kept <= size:
            out[kept, X], out[kept, Y] = a[X], a[Y]
            kept += 1
        if (a_beyond <= 0) != (b_beyond <= 0) and kept <= size:
            share = a_beyond / (a_beyond - b_beyond)
            out[kept, X], out[kept, Y] = a[X] + share * (b[X] - a[X]), a[Y] + share * (b[Y] - a[Y])
            kept += 1
    return kept


@kernel
def _clip_boxes(low: Floats, high: Floats, planes: Records, starts: Integers, pad: float) -> tuple[Floats, Integers]:
    """Cut each interval's box by its planes. Return all corners, and where each outline ends."""
    out, ends = np.empty((4 * len(low) + len(planes) + 1, 2)), np.zeros(len(low) + 1, np.int64)
    polygon, clipped = np.empty((len(planes) + 8, 2)), np.empty((len(planes) + 8, 2))
    for k in range(len(low)):
        size = len(polygon[:4])
        for i in range(size):
            polygon[i, X] = high[k, X] if i == 1 or i == 2 else low[k, X]
            polygon[i, Y] = high[k, Y] if i >= 2 else low[k, Y]
        for p in range(starts[k], starts[k + 1]):
            size = _clip(polygon, size, planes[p], pad, clipped)
            polygon, clipped = clipped, polygon
        for i in range(size):
            out[ends[k] + i, X], out[ends[k] + i, Y] = polygon[i, X], polygon[i, Y]
        ends[k + 1] = ends[k] + size
    return out, ends


def outlines(regions: Regions, guess: Plan, body: Body, pad: float) -> list[Floats]:
    """Return the outline of each region as its interval starts, grown again by `pad`: what was taken off it."""
    if len(regions.discs):
        angles = np.linspace(0, 2 * np.pi, _CIRCLE_POINTS, endpoint=False)
        circle = np.stack([np.cos(angles), np.sin(angles)], axis=1)
        centres, radii = regions.discs[:, None, :2], regions.discs[:, None, 2:]
        return list(centres + np.maximum(radii + pad, 0.0) * circle)
    first, second = guess.states[:-1, :YAW], guess.states[1:, :YAW]
    room = np.minimum(regions.reach[1:, None], _FARTHEST) + body.arm + pad
    low, high = np.minimum(first, second) - room, np.maximum(first, second) + room
    corners, ends = _clip_boxes(low, high, regions.planes, regions.starts, pad)
    return [corners[a:b] for a, b in itertools.pairwise(ends.tolist()) if b - a > 2]
