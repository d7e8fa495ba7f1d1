"""The robot's body and outside tracks as padded polygons, and the returns that lie within them or on the map."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Records
from ..jit import leaf
from ..messages import Pose
from ..parameters import Robot
from ..world.grid import OCCUPIED, Grid
from ..world.tracks import Track

_WALKING_SPEED = 1.5  # m/s, assumed in any direction of a track without a velocity
_OLDEST_SIGHTING = 0.5  # s
_ON_THE_MAP = 0.05  # m by which a return may miss the map's obstacle


class Shape(NamedTuple):
    """All within `radius` of the polygon with the (n, 2) `corners`, of which one is enough."""

    corners: Floats
    radius: float


@leaf
def signed_gap(corners: Floats, x: float, y: float) -> float:
    """Return the distance from a point to a polygon of one or more corners: negative inside."""
    least, inside = math.inf, False
    for i in range(len(corners)):
        ax, ay = corners[i - 1, 0] - x, corners[i - 1, 1] - y
        dx, dy = corners[i, 0] - x - ax, corners[i, 1] - y - ay
        t = min(max(-(ax * dx + ay * dy) / max(dx * dx + dy * dy, 1e-18), 0.0), 1.0)
        least = min(least, (ax + t * dx) ** 2 + (ay + t * dy) ** 2)
        if (ay > 0) != (ay + dy > 0) and ax - ay * dx / dy > 0:
            inside = not inside
    return -math.sqrt(least) if inside else math.sqrt(least)


@leaf
def flag_within(rays: Records, corners: Floats, radius: float, flags: NDArray[np.bool_]) -> None:
    """Set the flags of the rays that end within a padded polygon."""
    reach = radius
    for i in range(len(corners)):
        reach = max(reach, radius + math.hypot(corners[i, 0] - corners[0, 0], corners[i, 1] - corners[0, 1]))
    for i in range(len(rays)):
        x, y = rays[i].x, rays[i].y
        if max(abs(x - corners[0, 0]), abs(y - corners[0, 1])) <= reach and signed_gap(corners, x, y) <= radius:
            flags[i] = True


@leaf
def _flag_mapped(rays: Records, cells: NDArray[np.int8], x: float, y: float, c: float, s: float, reach: float) -> None:
    """(x, y): the map's origin. (c, s): along a row, in cells for a metre. reach: in cells."""
    for i in range(len(rays)):
        dx, dy = rays[i].x - x, rays[i].y - y
        column, row = c * dx + s * dy, c * dy - s * dx
        for r in range(max(int(row - reach), 0), min(math.floor(row + reach) + 1, cells.shape[0])):
            for k in range(max(int(column - reach), 0), min(math.floor(column + reach) + 1, cells.shape[1])):
                rays[i].mapped |= cells[r, k] >= OCCUPIED


def flag_mapped(rays: Records, grid: Grid) -> None:
    """Set `mapped` for the rays that end on a map's obstacles."""
    (x, y, yaw), scale = grid.origin, 1 / grid.resolution
    _flag_mapped(rays, grid.cells, x, y, scale * math.cos(yaw), scale * math.sin(yaw), scale * _ON_THE_MAP)


def body_at(robot: Robot, pose: Pose) -> Shape:
    """Return the robot's outline at a pose."""
    x, y, yaw = pose
    turn = np.array([[math.cos(yaw), math.sin(yaw)], [-math.sin(yaw), math.cos(yaw)]])
    return Shape(np.array(robot.footprint or [(0.0, 0.0)]) @ turn + (x, y), 0.0 if robot.footprint else robot.radius)


def track_at(track: Track, time: float) -> Shape | None:
    """Return a track's body at `time`, or None if it is absent."""
    times, points = track.waypoints[:, 0], track.waypoints[:, 1:]
    late, radius = time - times[-1], track.radius
    if track.observed:
        if max(late, times[0] - time) > _OLDEST_SIGHTING:
            return None
    elif time < times[0] - _OLDEST_SIGHTING or (late > 0 and track.velocity is None):
        return None
    centre = np.array([np.interp(time, times, points[:, 0]), np.interp(time, times, points[:, 1])])
    beyond = late if late > 0 else min(time - times[0], 0.0)
    if beyond and track.velocity is not None and (late > 0 or len(times) == 1):
        centre += beyond * np.array(track.velocity)
    elif beyond and len(times) > 1:
        pair = track.waypoints[-2:] if late > 0 else track.waypoints[:2]
        centre += beyond * (pair[1, 1:] - pair[0, 1:]) / (pair[1, 0] - pair[0, 0])
    else:
        radius += abs(beyond) * _WALKING_SPEED
    return Shape(centre[None] if track.outline is None else centre + track.outline, radius)
