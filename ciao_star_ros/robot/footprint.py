"""The robot's outline: a convex polygon padded by a radius. A disc is one vertex."""

import functools
import math
import warnings
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..geometry import convex_hull
from ..parameters import Robot


class Body(NamedTuple):
    """vertices: (n, 2), anticlockwise, in the robot's frame. The rest are metres.

    arm: the distance of the farthest vertex from the origin; 0 for a disc.
    inner: the radius of the largest disc about the origin that the body covers.
    half_width: half of the narrowest gap that the body can pass.
    """

    vertices: Floats
    radius: float
    arm: float
    inner: float
    half_width: float


def body_of(robot: Robot) -> Body:
    """Return the robot's body, with a warning if its footprint is concave."""
    if robot.footprint:
        return _polygon(robot.footprint)
    return Body(np.zeros((1, 2)), robot.radius, 0.0, robot.radius, robot.radius)


def body_centre(body: Body, x: float, y: float, yaw: float) -> tuple[float, float]:
    """Return a point that the body surely covers at a pose."""
    if body.inner > 0:
        return x, y
    forward, left = body.vertices.mean(axis=0)
    return x + forward * math.cos(yaw) - left * math.sin(yaw), y + forward * math.sin(yaw) + left * math.cos(yaw)


@functools.lru_cache(maxsize=8)
def _polygon(footprint: tuple[tuple[float, float], ...]) -> Body:
    points, hull = np.array(footprint), np.empty((2 * len(footprint), 2))
    vertices = hull[: convex_hull(points.copy(), len(points), hull)].copy()
    edges = np.roll(vertices, -1, axis=0) - vertices
    normals = edges[:, ::-1] * [1.0, -1.0] / np.hypot(*edges.T)[:, None]
    offsets = (normals * vertices).sum(axis=1)
    depths = offsets - points @ normals.T
    if depths.min(axis=1).max() > 1e-6:
        warnings.warn("robot.footprint: is concave, so its convex hull is used", stacklevel=3)
    arm, inner = float(np.hypot(*vertices.T).max()), max(float(offsets.min()), 0.0)
    return Body(vertices, 0.0, arm, inner, float(depths.max(axis=0).min()) / 2)
