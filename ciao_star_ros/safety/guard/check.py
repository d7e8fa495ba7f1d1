"""Whether the robot can follow a plan for one tick, and still be down to a creep before anyone can touch it."""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from ...arrays import Fields, Floats
from ...geometry import norm
from ...jit import inlined, kernel, leaf
from ...parameters import Robot, Settings
from ...robot.dynamics import OMEGA, STATES, V1, V2, YAW, Motion, Plan, X, Y, state_at
from ...robot.footprint import body_of
from ...robot.limits import Limit
from ...world.tracks import Track
from ...world.whereabouts import CELL, Whereabouts
from .blind import Closing, closing_speed
from .doors import with_doors
from .spread import RIM

_PROBE_SPACING, _PROBE_PAD = 0.1, 0.01  # m along an outline, and by which a person can be nearer between two probes
_INWARD = 4  # cells for which a probe on a wall is moved towards the robot's origin


class Reach(NamedTuple):
    """All who may come at the robot, at `speed` m/s.

    distances, time, radius: of the `Whereabouts`, whose origin is (x, y) and whose yaw has this `cos` and `sin`.
        The distances allow for doors.
    discs: (n, 4) x, y and radius of each outside track, and when it was there.
    probes: (m, 3) x, y and radius of discs in the robot's frame that stand for its outline.
    """

    distances: NDArray[np.float32]
    x: float
    y: float
    cos: float
    sin: float
    time: float
    radius: float
    speed: float
    discs: Floats
    probes: Floats


class Guard(NamedTuple):
    """limit: what a stop can count on. latency: s from sending a command until it has surely taken effect.

    period: s of a tick. creep: m/s. arm: of the body, m. closing: on the lasers' blind sectors.
    """

    reach: Reach
    limit: Limit
    latency: float
    period: float
    creep: float
    arm: float
    closing: Closing

    def exposure(self, motion: Plan) -> float:
        """Return the metres by which someone can overlap the body while it is above the creep; below 0 if nobody can.

        It is minus infinity for a motion that never is above it, and infinity for one that closes on a blind sector so.
        """
        people = tuple(self.reach), tuple(self.closing)
        return _exposure(motion.holonomic, motion.motion, people, self.latency, self.period, self.creep, self.arm)


@inlined
def _in_cells(reach: Reach, x: float, y: float) -> tuple[float, float]:
    """Return a point's column and row, which are whole in the middle of a cell."""
    dx, dy = x - reach.x, y - reach.y
    return (reach.cos * dx + reach.sin * dy) / CELL - 0.5, (reach.cos * dy - reach.sin * dx) / CELL - 0.5


@inlined
def to_rim(reach: Reach, x: float, y: float) -> float:
    """Return the metres from a point to the window's rim, at which anyone may be."""
    u, w = _in_cells(reach, x, y)
    return CELL * (min(min(u, w), len(reach.distances) - 1 - max(u, w)) - RIM)


@inlined
def walk_to(reach: Reach, x: float, y: float) -> float:
    """Return the metres that someone's middle has to walk to a point; NaN on a wall."""
    (u, w), cells = _in_cells(reach, x, y), reach.distances
    if not (0 <= u < len(cells) - 1 and 0 <= w < len(cells) - 1):
        return 0.0
    column, row, least, mean = int(u), int(w), math.inf, 0.0
    for up in range(2):
        for right in range(2):
            value = float(cells[row + up, column + right])
            share = abs(1 - right - (u - column)) * abs(1 - up - (w - row))
            least, mean = (min(least, value), mean + share * value) if value >= 0 else (least, -math.inf)
    return mean if mean >= 0 else least - math.sqrt(2.0) * CELL if least < math.inf else math.nan


@leaf
def room_at(reach: Reach, x: float, y: float, yaw: float, time: float) -> float:
    """Return the metres that are surely left at `time` between anyone and the body at a pose."""
    c, s, walked, room = math.cos(yaw), math.sin(yaw), reach.speed * max(time - reach.time, 0.0), math.inf
    for i in range(len(reach.probes)):
        forward, left, pad = reach.probes[i, 0], reach.probes[i, 1], reach.probes[i, 2]
        dx, dy, way = c * forward - s * left, s * forward + c * left, -math.inf
        for inward in range(_INWARD + 1):
            share = max(1.0 - inward * CELL / max(norm(dx, dy), CELL), 0.0)
            found = walk_to(reach, x + share * dx, y + share * dy)
            if not math.isnan(found):
                way = found - inward * CELL
                break
        room = min(room, way - reach.radius - pad - walked)
        for k in range(len(reach.discs)):
            gap = norm(reach.discs[k, 0] - x - dx, reach.discs[k, 1] - y - dy) - reach.discs[k, 2] - pad
            room = min(room, gap - reach.speed * max(time - reach.discs[k, 3], 0.0))
    return room


@kernel
def _exposure(
    holonomic: bool, motion: Motion, people: Fields, latency: float, period: float, creep: float, arm: float
) -> float:
    """Look every half tick. A drive may hold the velocity of a tick's middle to its end, or follow the plan itself.

    So a speed above the creep at a tick's middle lasts to its end, and one at its start until the plan's has fallen.
    """
    reach, closing = Reach(*people[0]), Closing(*people[1])
    times, x, worst, before = motion[0], np.empty(STATES), -math.inf, 0.0
    for look in range(math.ceil(2 * (times[-1] - times[0]) / period) + 2):
        time = times[0] + look * period / 2
        state_at(holonomic, motion, time, x)
        speed = norm(x[V1], x[V2]) + arm * abs(x[OMEGA])
        if min(speed, closing_speed(closing, holonomic, x)) > creep:
            return math.inf
        if max(before, speed) > creep:
            if look % 2 and speed <= creep:
                time -= period / 2 * ((creep - speed) / (before - speed)) ** 2  # squared, as the braking may build up
            worst = max(worst, -room_at(reach, x[X], x[Y], x[YAW], time + latency))
        before = speed
    return worst


def reach_of(whereabouts: Whereabouts, tracks: Sequence[Track], now: float, robot: Robot, settings: Settings) -> Reach:
    """Return all who may come at the robot. The built-in tracker's tracks add nobody to the `whereabouts`."""
    x, y, yaw = whereabouts.origin
    discs = np.array(
        [disc for track in tracks if not track.by_laser and (disc := _last_known(track, now))], float
    ).reshape(-1, 4)
    distances, probes = whereabouts.distances, _probes(robot)
    if settings.door_swing:
        distances = with_doors(distances, whereabouts.radius, settings.door_swing + probes.item(0, 2))
    placed = distances, x, y, math.cos(yaw), math.sin(yaw), min(whereabouts.time, now)
    return Reach(*placed, whereabouts.radius, settings.guard_speed, discs, probes)


def _last_known(track: Track, now: float) -> tuple[float, float, float, float] | None:
    """Return a disc round a track, and when it was there. A predicted one is believed up to now, and no further."""
    time, x, y = track.waypoints[-1].tolist()
    radius = track.radius + (0.0 if track.outline is None else float(np.hypot(*track.outline.T).max()))
    if track.observed:
        return x, y, radius, min(time, now)
    if track.velocity is not None and time <= now:
        return x + track.velocity[0] * (now - time), y + track.velocity[1] * (now - time), radius, now
    if time < now and len(track.waypoints) > 1:
        return None
    times, xs, ys = track.waypoints.T
    return float(np.interp(now, times, xs)), float(np.interp(now, times, ys)), radius, now


@functools.lru_cache(maxsize=8)
def _probes(robot: Robot) -> Floats:
    body = body_of(robot)
    if not body.arm:
        return np.array([[0.0, 0.0, body.radius]])
    outline = shapely.Polygon(robot.footprint)
    points = np.array((outline if outline.is_valid else outline.convex_hull).exterior.segmentize(_PROBE_SPACING).coords)
    return np.column_stack([points[:-1], np.full(len(points) - 1, _PROBE_PAD)])
