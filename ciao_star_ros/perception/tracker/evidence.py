"""What earlier scans say about a place: that they saw through it, or that something was there too."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...arrays import Floats, Records
from ...jit import inlined, kernel, record_type
from ..fan import Fan, sector_at
from ..rays import Rays
from ..readings import RETURN

SECTORS = 1024
RANGE = 9.0  # m within which returns are looked at

HIDDEN, HIT, WEAKLY_PASSED, PASSED = range(4)

_SCANS, _SPACING = 12, 0.19  # that are kept of each laser, and the s between them
_OLDEST = 3.0  # s
_POINT_SPACING = 0.015  # m: returns closer together than this are one point
_PLAY = 0.06  # m by which noise may displace a return
_SAME_PLACE = 0.07  # m within which two returns are of one thing
_DRIFT = 0.04  # m more for each m driven since
_AIM, _SLIP = 0.008, 0.08  # rad by which a bearing may be off, and more for each rad turned since
_STAYS, _STAYING_HITS = 0.7, 3  # s for which, and scans in which, something static has been in its place
_RECURS = 0.25  # s
_MANY_OVERLOOKED, _OVERLOOKED_FADING = 30.0, 0.995  # points; the share of them that is left after each scan


class Point:
    """A return at (x, y), `distance` m from the laser, which stands for the rays from `ray` up to the next point's.

    late, inside, mapped: as in `Ray`.
    new: earlier scans saw through its place; `firm` if they had returns beyond it.
    stays: something has been there for a while. recurs: something was there, before the last few scans.
    """

    x: float
    y: float
    distance: float
    late: float
    inside: int
    mapped: int
    ray: int
    new: int
    firm: int
    stays: int
    recurs: int


POINT = record_type(Point)


class Past(NamedTuple):
    """Row k of each array is one earlier `Fan`, made at `times[k]` and `yaw[k]`. An unused row has the time -inf."""

    times: Floats
    x: Floats
    y: Floats
    yaw: Floats
    clear: Floats
    firm: NDArray[np.bool_]


class History:
    """The last seconds of one laser's scans: always the newest, and the others thinned.

    velocity: the laser's vx, vy and omega.
    """

    def __init__(self) -> None:
        self.past = Past(
            np.full(_SCANS, -math.inf),
            np.zeros(_SCANS),
            np.zeros(_SCANS),
            np.zeros(_SCANS),
            np.zeros((_SCANS, SECTORS)),
            np.zeros((_SCANS, SECTORS), np.bool_),
        )
        self._newest, self._overlooked, self.velocity = 0, 0.0, (0.0, 0.0, 0.0)

    @property
    def weak(self) -> bool:
        """Whether the laser has lately had no return from walls that were in its range."""
        return self._overlooked > _MANY_OVERLOOKED

    def note_overlooked(self, points: float) -> None:
        """Take the number of a scan's points on walls that earlier scans had no return from."""
        self._overlooked = _OVERLOOKED_FADING * self._overlooked + points

    def add(self, fan: Fan, time: float, yaw: float) -> None:
        """Keep a scan."""
        past, row = self.past, self._newest
        if (elapsed := time - past.times[row]) > 0:
            steps = fan.x - past.x[row], fan.y - past.y[row], yaw - past.yaw[row]
            self.velocity = float(steps[0] / elapsed), float(steps[1] / elapsed), float(steps[2] / elapsed)
        if not past.times[row] < past.times[row - 1] + _SPACING:
            row = self._newest = (row + 1) % _SCANS
        past.times[row], past.yaw[row] = time, yaw
        past.x[row], past.y[row], past.clear[row], past.firm[row] = fan


@inlined
def look(fan: Fan, x: float, y: float, play: float) -> int:
    """Return what a scan saw of a point: a HIT, or it PASSED all within `play` metres, or else HIDDEN."""
    dx, dy, sectors = x - fan.x, y - fan.y, len(fan.clear)
    distance, bearing = math.sqrt(dx * dx + dy * dy), math.atan2(dy, dx)
    spread, seen = min(play / distance, 1.0), PASSED
    near, middle = min(play, _SAME_PLACE), sector_at(bearing, sectors)
    near_sectors = near / distance * sectors / math.tau + 0.5
    for sector in range(sector_at(bearing - spread, sectors), sector_at(bearing + spread, sectors) + 1):
        k = sector & (sectors - 1)
        if abs(fan.clear[k] - distance) <= near and abs(sector - middle) <= near_sectors:
            return HIT
        seen = min(seen, HIDDEN if fan.clear[k] < distance + 2 * play else PASSED if fan.firm[k] else WEAKLY_PASSED)
    return seen


@inlined
def play_for(distance: float, driven: float, turned: float) -> float:
    """Return how far something static may seem to have moved between two scans, in metres."""
    return _PLAY + _DRIFT * driven + distance * (_AIM + _SLIP * turned)


@inlined
def _judge(point: Point, rays: Rays, past: Past, weak: bool) -> None:
    hits = passes = firm_passes = 0
    oldest_hit = lately_empty = 0.0
    for k in range(len(past.times)):
        age = rays.time - past.times[k]
        if not 0 < age < _OLDEST:
            continue
        driven = math.sqrt((past.x[k] - rays.x) ** 2 + (past.y[k] - rays.y) ** 2)
        fan = Fan(past.x[k], past.y[k], past.clear[k], past.firm[k])
        seen = look(fan, point.x, point.y, play_for(point.distance, driven, abs(rays.yaw - past.yaw[k])))
        if seen == HIT:
            hits, oldest_hit = hits + 1, max(oldest_hit, age)
        elif seen >= WEAKLY_PASSED:
            passes, firm_passes = passes + 1, firm_passes + (seen == PASSED)
            if age < _STAYS:
                lately_empty += 1.0 if seen == PASSED else 0.0 if weak else 0.5
    point.stays = oldest_hit >= _STAYS and hits >= _STAYING_HITS and lately_empty < 1
    point.recurs = oldest_hit >= _RECURS
    point.new = passes > 0 and passes >= hits - 1 and not point.stays
    point.firm = point.new and firm_passes > 0


@kernel
def points_of(rays: Rays, past: Past, weak: bool) -> Records:
    """Return a scan's returns as rows of `Point`, in the order of the rays. weak: as in `History`."""
    points, count = np.empty(len(rays.rows), POINT), 0
    last_bearing = last_distance = math.inf
    for i in range(len(rays.rows)):
        ray = rays.rows[i]
        if ray.kind != RETURN or ray.distance > RANGE:
            continue
        if (
            abs(ray.bearing - last_bearing) * ray.distance < _POINT_SPACING
            and abs(ray.distance - last_distance) < _PLAY
        ):
            continue
        last_bearing, last_distance, point = ray.bearing, ray.distance, points[count]
        point.x, point.y, point.distance, point.late, point.ray = ray.x, ray.y, ray.distance, ray.late, i
        point.inside, point.mapped = ray.inside, ray.mapped
        _judge(point, rays, past, weak)
        count += 1
    return points[:count]
