"""Drives on the given path for as long as nothing is in the way, and says when the search should take over."""

import enum
import math
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...jit import kernel
from ...messages import Goal
from ...robot.dynamics import CONTROLS, STATES, YAW, Plan
from ...safety.situation import Situation
from .costs import Surroundings, make_scratch, move_cost
from .joining import Stretch, merged, stretch_of
from .line import Line, line_of, locate
from .moves import Moves, moves_of
from .room import keeps_lane, room_of, waits_for_tracks
from .route import Route
from .task import LOOK_AHEAD, surroundings, tracks_ahead
from .timing import timed

_LEAST_REACH, _SPARE_SHARE = 3.0, 0.5  # m of a way at least; and the share of that by which a line is longer
_LINE_AGE = 1.0  # s after which a line is rounded again for a map that has changed
_BEHIND, _AHEAD, _TICKS_AHEAD = 0.02, 0.15, 3  # m, m, and ticks at its speed: where the robot is looked for on the line
_ASTRAY = 0.4  # m besides, both ways, for a robot that has been off it
_TRAFFIC = 0.02  # s that tracks may cost along a line that is free

_NEAR, _NEAR_SECONDS, _NEAR_RADII = 1.5, 2.0, 2  # m, s at top speed, and turning radii: the room to go round something
_CORNER, _ROOM_TO_LEAVE = 1.0, 1.2  # rad of turning that are driven first, if so many metres are left after them

_STANDOFF, _TRACK_STANDOFF, _MOST_TRIES = 0.1, 0.4, 5  # m beyond the preferred room; m; places tried to wait at
_STOPPED, _WORTH_STARTING = 0.05, 0.25  # m/s; and m that a robot which stands before an obstacle must be able to drive


class Obstacle(enum.Enum):
    """What ends a way along the line early, and how that is reported."""

    NONE = ""
    STATIC = "something stands on the path"
    TIGHT = "the path turns more tightly than the robot can"
    TRACK = "waiting for something to move"


class Following(NamedTuple):
    """way: along the line, or None for a robot that should stand. arrives: it ends at the goal.

    obstacle: what it stops for. near: now is the time to leave the line for that. points: (n, 2) of the line itself.
    """

    way: Plan | None
    arrives: bool
    obstacle: Obstacle
    near: bool
    points: Floats


@kernel
def _first_conflict(
    holonomic: bool, world: Surroundings, times: Floats, states: Floats, controls: Floats, until: float
) -> tuple[int, bool]:
    """Return the number of poses that are reached freely, and whether it is a track that comes next.

    The robot stands at the last pose up to `until` seconds; if a track comes there, that pose does not count.
    """
    scratch, traffic = make_scratch(world), 0.0
    for k in range(len(times)):
        last, t = k == len(controls), times[k] - times[0]
        for i in range(STATES):
            scratch.start[i] = states[k, i]
        for i in range(CONTROLS):
            scratch.control[i] = 0.0 if last else controls[k, i]
        duration = until - t if last else times[k + 1] - times[k]
        if duration <= 0:
            continue
        cost = move_cost(holonomic, world, t, duration, scratch)
        traffic += cost.traffic * (t < LOOK_AHEAD)
        if cost.static == math.inf and not last:
            return k, False
        if traffic > _TRAFFIC:
            return k, True
    return len(times), False


class Follower:
    """Keeps the line of one route at a time, and moves the route's progress along it."""

    def __init__(self) -> None:
        self._line: Line | None = None
        self._made_for: tuple[object, ...] = ()
        self._made_in: object = None  # the scene
        self._made_at = -math.inf

    def follow(
        self, situation: Situation, goal: Goal, route: Route, was_on: bool, by_headings: bool
    ) -> Following | None:
        """Return how the robot would drive along the route, or None if it is too far off for that."""
        limit = situation.limits.values
        moves = moves_of(situation.holonomic, not situation.body.arm, limit)
        reach = max(limit.speed * max(LOOK_AHEAD, situation.horizon) + limit.speed**2 / moves.decel, _LEAST_REACH)
        line, slack = self._line_for(situation, route, reach, by_headings), 0.0 if was_on else _ASTRAY
        ahead = _AHEAD + slack + _TICKS_AHEAD * situation.speed / situation.settings.rate
        place = locate(situation.holonomic, line, situation.start, route.at - _BEHIND - slack, route.at + ahead)
        settings = situation.settings
        leeway = 0.0 if by_headings else min(settings.path_tolerance, settings.max_detour, situation.gap / 2)
        stretch = stretch_of(moves, line, place, reach, situation.start, goal.yaw, max(leeway, 0.0))
        if not stretch.near or not (was_on or stretch.joins):
            return None
        before, after = line.along[min(int(place), len(line.along) - 2) :][:2].tolist()
        along = after if place >= len(line.along) - 1 else before + place % 1 * (after - before)
        route.at = max(route.at, along) if was_on else along
        return _along(situation, moves, stretch)

    def _line_for(self, situation: Situation, route: Route, reach: float, by_headings: bool) -> Line:
        line, wanted = self._line, (route, situation.settings, situation.stated_limits.values, by_headings)
        outdated = situation.scene is not self._made_in and not 0 <= situation.now - self._made_at < _LINE_AGE
        if line is None or outdated or wanted != self._made_for or not (line.ends or route.at + reach < line.along[-1]):
            line = self._line = line_of(route, situation, (1 + _SPARE_SHARE) * reach, by_headings)
            self._made_for, self._made_in, self._made_at = wanted, situation.scene, situation.now
        return line


def _along(situation: Situation, moves: Moves, stretch: Stretch) -> Following:
    """Time the stretch, and end it before the first thing that is in the way."""
    room, lane, poses = room_of(situation), waits_for_tracks(situation), stretch.poses
    world = surroundings(situation, room, tracks_ahead(situation, room), False)
    # Unseen space ends a plan, and no way. In a lane nothing can be given a wider berth, so only the margin counts.
    world = world._replace(
        seen=world.hopeful, exact=keeps_lane(situation.settings), comfort=0.0 if lane else world.comfort
    )

    def way_to(count: int, until: float) -> tuple[Plan, int, bool]:
        way = merged(timed(moves, poses[:count], situation.now, situation.start), stretch)
        return way, *_first_conflict(way.holonomic, world, way.times, way.states, way.controls, until)

    way, free, by_track = way_to(len(poses), situation.horizon * stretch.ends)
    points = np.ascontiguousarray(poses[:, :YAW])
    if min(free, stretch.drivable) == len(poses):
        return Following(way, stretch.ends, Obstacle.NONE, False, points)
    obstacle = Obstacle.TIGHT if stretch.drivable < free else Obstacle.TRACK if by_track else Obstacle.STATIC
    driven = np.r_[0.0, np.hypot(*np.diff(points[: min(free, stretch.drivable) + 1], axis=0).T).cumsum()]
    near = _is_near(situation, poses, driven, obstacle)
    stop = driven[-1] - _STANDOFF - situation.settings.wall_distance * (obstacle is Obstacle.STATIC)
    for _ in range(_MOST_TRIES if lane else 1):  # Someone may cross just where the robot would wait.
        stop -= _TRACK_STANDOFF * (obstacle is Obstacle.TRACK)
        count = max(int(driven.searchsorted(stop)), 1)
        way, free, _ = way_to(count, LOOK_AHEAD * lane)
        if free == count or obstacle is not Obstacle.TRACK:
            break
    stands = count == 1 or (situation.speed < _STOPPED and stop < _WORTH_STARTING)
    return Following(None if stands else way, False, obstacle, near, points)


def _is_near(situation: Situation, poses: Floats, driven: Floats, obstacle: Obstacle) -> bool:
    """Tell whether to leave the line now for what comes after `driven[-1]` metres. A corner before it comes first."""
    limit, before = situation.limits.values, int(driven.searchsorted(driven[-1] - _ROOM_TO_LEAVE))
    room = _NEAR_RADII * limit.turn_radius
    if driven[-1] > room + _ROOM_TO_LEAVE and np.ptp(poses[: before + 1, YAW]) > _CORNER:
        return False
    room += max(_NEAR + situation.body.arm, _NEAR_SECONDS * limit.speed + limit.speed**2 / (2 * limit.decel))
    return obstacle is Obstacle.TRACK or bool(driven[-1] < room)
