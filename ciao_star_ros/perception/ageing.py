"""For how long free space can be believed, by tiles of the laser's grid."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..geometry import distance_to_segment
from ..jit import inlined, leaf
from .fan import Fan, sector_at
from .rays import Rays
from .readings import BLIND, RETURN
from .shapes import Shape, signed_gap

# Seconds for which a place is believed after it was last seen:
_HIDDEN = 5.0  # while a sensor faces it, and would notice who goes there
_UNWATCHED = 1.0  # while none does
_AHEAD = 1.0  # m of the robot's way, which a narrow sensor has watched until the body gets there
_BEHIND = 0.3  # rad to either side of straight back, within which a sensor must see to count as facing backwards


class Tiles(NamedTuple):
    """Squares with sides of `size` m, from the corner (x, y).

    seen, faced, marked: when a ray last reached each, last pointed at it, and last ended in it.
    """

    seen: Floats
    faced: Floats
    marked: Floats
    x: float
    y: float
    size: float


@inlined
def _middle(tiles: Tiles, row: int, column: int) -> tuple[float, float]:
    return tiles.x + (column + 0.5) * tiles.size, tiles.y + (row + 0.5) * tiles.size


@leaf
def note_scan(tiles: Tiles, fan: Fan, rays: Rays, hidden: NDArray[np.bool_]) -> None:
    """A tile is seen if rays reach its middle or either side. A narrower shadow hides nobody."""
    sectors, half = len(fan.clear), tiles.size / 2
    for row in range(len(tiles.seen)):
        for column in range(len(tiles.seen)):
            x, y = _middle(tiles, row, column)
            distance = math.sqrt((x - fan.x) ** 2 + (y - fan.y) ** 2)
            bearing, spread, reach = math.atan2(y - fan.y, x - fan.x), half / max(distance, half), 0.0
            for side in range(-1, 2):
                reach = max(reach, fan.clear[sector_at(bearing + side * spread, sectors) & (sectors - 1)])
            if reach > 0:
                tiles.faced[row, column] = max(tiles.faced[row, column], rays.time)
            if reach > max(distance - math.sqrt(2.0) * half, 0.0):
                tiles.seen[row, column] = max(tiles.seen[row, column], rays.time)
    for i in range(len(rays.rows)):
        ray = rays.rows[i]
        up, across = (ray.y - tiles.y) / tiles.size, (ray.x - tiles.x) / tiles.size
        if ray.kind == RETURN and not hidden[i] and 0 <= up < len(tiles.seen) and 0 <= across < len(tiles.seen):
            tiles.marked[int(up), int(across)] = rays.time


@leaf
def note_robot(tiles: Tiles, body: Shape, pose: tuple[float, float, float], outer: float, time: float) -> None:
    """The robot has seen what it stands on. Its turning circle, of radius `outer`, and the way ahead count as faced."""
    (x, y, yaw), side = pose, len(tiles.seen)
    ahead_x, ahead_y = x + _AHEAD * math.cos(yaw), y + _AHEAD * math.sin(yaw)
    middle_row, middle_column = int((y - tiles.y) / tiles.size), int((x - tiles.x) / tiles.size)
    reach, half_diagonal = int((outer + _AHEAD) / tiles.size) + 2, tiles.size / math.sqrt(2.0)
    for row in range(max(middle_row - reach, 0), min(middle_row + reach + 1, side)):
        for column in range(max(middle_column - reach, 0), min(middle_column + reach + 1, side)):
            tile_x, tile_y = _middle(tiles, row, column)
            if distance_to_segment(tile_x, tile_y, x, y, ahead_x, ahead_y) < outer + half_diagonal:
                tiles.faced[row, column] = time
            if signed_gap(body.corners, tile_x, tile_y) < body.radius:
                tiles.seen[row, column] = time


@leaf
def faces_backwards(rays: Rays) -> bool:
    """Tell whether a laser looks behind the robot, whatever it has met there."""
    c, s, backwards = math.cos(rays.yaw), math.sin(rays.yaw), False
    for i in range(len(rays.rows)):
        ray = rays.rows[i]
        backwards |= ray.kind != BLIND and c * ray.dx + s * ray.dy < -math.cos(_BEHIND)
    return backwards


def doubtful(tiles: Tiles, time: float) -> NDArray[np.bool_]:
    """Return the tiles that are no longer believed."""
    return (tiles.seen < time - _HIDDEN) | (tiles.faced < time - _UNWATCHED)
