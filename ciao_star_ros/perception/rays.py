"""A scan's rays in the world, each from where the laser was when it was measured."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Records
from ..jit import kernel, record_type
from .readings import Readings
from .trail import Trail, pose_at


class Ray:
    """It ends at (x, y), and runs along the unit vector (dx, dy). kind: as in `readings`.

    bearing, distance: of its end, from the laser's position at the middle of the sweep. late: s after that.
    inside, mapped: 1 if its return lies inside the robot's outline, and on an obstacle of the static map.
    """

    x: float
    y: float
    dx: float
    dy: float
    bearing: float
    distance: float
    late: float
    kind: int
    inside: int
    mapped: int


RAY = record_type(Ray)


class Rays(NamedTuple):
    """rows: of `Ray`, `step` rad apart. time, x, y: the middle of the sweep, and where the laser then was.

    yaw: the robot's, not wrapped. closed: the last ray lies beside the first.
    """

    rows: Records
    time: float
    x: float
    y: float
    yaw: float
    step: float
    closed: bool


class Timing(NamedTuple):
    """Ray i of n is measured at: the stamp + duration * (middle + order * (i / (n - 1) - 1/2))."""

    order: float
    middle: float


class _Geometry(NamedTuple):
    """In the robot's frame: where the laser sits, and the heading of each ray."""

    x: float
    y: float
    headings: Floats


@kernel
def _place(
    kinds: NDArray[np.int8], lengths: Floats, steps: Records, laser: _Geometry, middle: float, span: float
) -> tuple[Records, float, float, float]:
    rows = np.zeros(len(kinds), RAY)
    x, y, yaw = pose_at(steps, middle)
    c, s = math.cos(yaw), math.sin(yaw)
    origin_x, origin_y = x + c * laser.x - s * laser.y, y + s * laser.x + c * laser.y
    for i in range(len(rows)):
        rows[i].late = span * (i / (len(rows) - 1) - 0.5)
        x, y, yaw = pose_at(steps, middle + rows[i].late)
        ray, angle, c, s = rows[i], yaw + laser.headings[i], math.cos(yaw), math.sin(yaw)
        ray.dx, ray.dy, ray.kind = math.cos(angle), math.sin(angle), kinds[i]
        ray.x = x + c * laser.x - s * laser.y + lengths[i] * ray.dx
        ray.y = y + s * laser.x + c * laser.y + lengths[i] * ray.dy
        ray.bearing = math.atan2(ray.y - origin_y, ray.x - origin_x)
        ray.distance = math.sqrt((ray.x - origin_x) ** 2 + (ray.y - origin_y) ** 2)
    return rows, origin_x, origin_y, pose_at(steps, middle)[2]


def place(readings: Readings, timing: Timing, trail: Trail) -> Rays:
    """Return the rays in the frame of the odometry."""
    scan, step = readings.scan, abs(readings.scan.angle_increment)
    laser = _Geometry(scan.mount.x, scan.mount.y, readings.headings)
    middle = scan.time + timing.middle * scan.duration
    rows, x, y, yaw = _place(readings.kinds, readings.lengths, trail.steps, laser, middle, timing.order * scan.duration)
    return Rays(rows, middle, x, y, yaw, step, scan.closed)
