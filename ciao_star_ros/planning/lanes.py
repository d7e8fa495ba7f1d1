"""Where each knot should be from side to side: near the given path, and with room to walls and costly ground.

Both act only across the direction of travel. So they never hold the robot back, and no door is closed by them.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Fields, Floats, Indices, Records
from ..geometry import bounds, distance_to_segment, nearest_on_path, norm, place, separation
from ..jit import kernel, leaf, plain
from ..robot.dynamics import YAW, Plan, X, Y, planar_velocity
from ..robot.footprint import Body
from ..safety.situation import Situation
from ..world.forecast import Forecast, Vicinity, occupied
from ..world.graded import NO_COSTS, Costs, cost_at
from ..world.index import Index, nearby
from .formulation.cost import LANE, Lane
from .guide.room import wall_distance

_ROOM_WEIGHT = 400.0  # for a metre of room that is given up, over a metre of driving
_FAST = 1.0  # m/s, beyond which it is the time that counts: a fast robot loses more by each swerve
_LOOK = 0.25  # m beyond the room that is wanted, within which a wall bounds a knot
_BESIDE = 0.5  # sine of the least angle between the direction of travel and that of a wall which counts
_PLAY, _PLAY_SECONDS = 0.035, 0.025  # m, and s of driving, to either side of a narrow place's middle, against weaving
_MOVING = 0.03  # m/s
_TO_GOAL = 0.3  # m for a metre, by which the room may shrink towards a goal that has less
_TRACK_FIRST = 0.4  # m beyond their comfort distance within which tracks take all the room that there is
_COST_ROOM, _COST_STEP, _COSTLIER = 0.2, 0.04, 0.05  # m from costlier ground; m between looks; share of the most cost

NO_LANES = np.empty(0, LANE)
_NO_GOAL = np.full(YAW + 1, math.nan)


class _Walls(NamedTuple):
    """distance: to keep from the `static` capsules, and from the reach of the envelope's `people`, m."""

    static: Index
    people: Records
    body: Body
    distance: float
    costs: Costs


@leaf
def _centre_on(lane: Lane, path: Floats, x: float, y: float) -> None:
    """Set a lane's normal and centre by the edge of a path that is nearest to a point."""
    _, dx, dy, end = nearest_on_path(path, x, y)
    ex, ey = path[end, X] - path[max(end - 1, 0), X], path[end, Y] - path[max(end - 1, 0), Y]
    length = max(norm(ex, ey), 1e-9)
    lane.nx, lane.ny = -ey / length, ex / length
    lane.centre = lane.nx * (x + dx) + lane.ny * (y + dy)


@leaf
def farthest_from(path: Floats, states: Floats) -> float:
    """Return the most metres by which any of the states is off a path."""
    farthest = 0.0
    for k in range(len(states)):
        farthest = max(farthest, nearest_on_path(path, states[k, X], states[k, Y])[0])
    return farthest


@leaf
def _path_lanes(path: Floats, guess: Floats, places: Floats, width: float, weight: float, lanes: Records) -> None:
    for k in range(len(guess)):
        lane, x, y = lanes[k], guess[k, X], guess[k, Y]
        _centre_on(lane, path, x, y)
        at, lane.weight = lane.nx * x + lane.ny * y, weight
        drawn = lane.nx * places[k, X] + lane.ny * places[k, Y]
        lane.low, lane.high = min(lane.centre - width, min(at, drawn)), max(lane.centre + width, max(at, drawn))


def path_lanes(path: Floats, guess: Floats, places: Floats, width: float, weight: float) -> Records:
    """Keep each knot within `width` of the path; or no farther out than the guess, or than its place on the way."""
    lanes = np.zeros(len(guess), LANE)  # A kernel's own table has a copy of the type, which is slow to recognise.
    _path_lanes(path, guess, places, width, weight, lanes)
    return lanes


@leaf
def _gaps(walls: _Walls, x: Floats, nx: float, ny: float, hull: Floats, found: Indices) -> tuple[float, float, float]:
    """Return the metres from the body to the nearest wall: anywhere, against the normal, and along it."""
    body, look = walls.body, walls.distance + _LOOK
    place(body.vertices, x[X], x[Y], x[YAW], hull, plain(0))
    x0, y0, x1, y1 = bounds(hull, len(hull), body.radius + look)
    least = right = left = look
    count = nearby(walls.static, x0, y0, x1, y1, found)
    for i in range(count + len(walls.people)):
        if i < count:
            c = walls.static.capsules[found[i]]
            ax, ay, bx, by, radius = c.ax, c.ay, c.bx, c.by, c.radius
        else:
            person = walls.people[i - count]
            ax, ay, bx, by, radius = person.x, person.y, person.x, person.y, person.reach
        nearest = distance_to_segment(x[X], x[Y], ax, ay, bx, by) - radius - body.arm - body.radius
        for part in range(len(body.parts) - 1 if nearest < max(right, left) else 0):
            first = body.parts[part]
            distance, ux, uy = separation(hull[first:], body.parts[part + 1] - first, ax, ay, bx, by)
            gap, side = distance - radius - body.radius, ux * nx + uy * ny
            least = min(least, gap)
            right, left = min(right, gap) if side < -_BESIDE else right, min(left, gap) if side > _BESIDE else left
    return least, right if right < look else math.inf, left if left < look else math.inf


@leaf
def _to_costlier(costs: Costs, x: float, y: float, nx: float, ny: float) -> float:
    """Return the metres along a direction to ground that costs more than at (x, y); infinite if it is far."""
    here = cost_at(costs, x, y)
    for step in range(1, int((_COST_ROOM + _LOOK) / _COST_STEP) if costs.cells.size else 0):
        if cost_at(costs, x + step * _COST_STEP * nx, y + step * _COST_STEP * ny) > here + _COSTLIER:
            return step * _COST_STEP
    return math.inf


@leaf
def _beside_track(tracks: Records, x: Floats, reach: float) -> bool:
    for row in range(len(tracks)):
        t = tracks[row]
        if distance_to_segment(x[X], x[Y], t.ax, t.ay, t.bx, t.by) - t.radius - t.spread < reach:
            return True
    return False


@leaf
def _within(lane: Lane, path: Lane, x: Floats, most: float) -> None:
    """Ask for no place that is more than `most` from the path."""
    middle = lane.centre + (path.centre - path.nx * x[X] - path.ny * x[Y]) * (path.nx * lane.nx + path.ny * lane.ny)
    lane.low, lane.high = min(lane.low, middle + most), max(lane.high, middle - most)


@kernel
def _room_lanes(
    holonomic: bool, times: Floats, guess: Floats, world: Fields, vicinity: Vicinity, path: Records, lanes: Records
) -> None:
    """Write `lanes`. goal: x, y and yaw at which the plan may end; NaN for none."""
    (static, people), body, distance, costs, goal, most_shift, forecast = world
    walls = _Walls(Index(*static), people, Body(*body), distance, Costs(*costs))
    starts, tracks = occupied(Forecast(*forecast), times, vicinity)
    hull, (_, _, _, track_reach, _) = np.empty((len(walls.body.vertices), 2)), vicinity
    found = np.empty(len(walls.static.capsules), np.int32)
    at_goal = math.inf if math.isnan(goal[X]) else _gaps(walls, goal, 0.0, 0.0, hull, found)[0]
    for k in range(1, len(guess) - 1):
        lane, x = lanes[k], guess[k]
        vx, vy = planar_velocity(holonomic, x)
        speed, wanted = norm(vx, vy), walls.distance
        if _beside_track(tracks[starts[k] : starts[k + 1]], x, track_reach):
            if len(path) and most_shift == math.inf:
                path[k].weight = 0.0
            continue
        if speed < _MOVING:
            continue
        nx, ny = -vy / speed, vx / speed
        if at_goal < wanted:
            wanted = min(wanted, at_goal + _TO_GOAL * norm(x[X] - goal[X], x[Y] - goal[Y]))
        _, right, left = _gaps(walls, x, nx, ny, hull, found) if wanted > 0 else (0.0, math.inf, math.inf)
        low = max(wanted - right, _COST_ROOM - _to_costlier(walls.costs, x[X], x[Y], -nx, -ny))
        high = min(left - wanted, _to_costlier(walls.costs, x[X], x[Y], nx, ny) - _COST_ROOM)
        play = max(_PLAY, _PLAY_SECONDS * speed)
        if low > high - 2 * play:  # There is less room than is wanted, so both sides get the same.
            low, high = (low + high) / 2 - play, (low + high) / 2 + play
        lane.nx, lane.ny, lane.centre = nx, ny, nx * x[X] + ny * x[Y]
        lane.low, lane.high = lane.centre + low, lane.centre + high
        lane.weight = _ROOM_WEIGHT * min(speed, _FAST) * (times[k + 1] - times[k - 1]) / 2
        if len(path) and most_shift < math.inf:
            _within(lane, path[k], x, most_shift)
        elif len(path) and max(low, -high) > 0:
            path[k].weight = 0.0  # It would hold the knot as near to the path as the guess is.


def room_lanes(situation: Situation, guess: Plan, goal: Floats | None, path: Records, most_shift: float) -> Records:
    """Return a `Lane` for each knot that keeps `planner.wall_distance` where there is room, or none.

    goal: the state in which the way ends, if that is the goal. path: from `path_lanes`, or empty; these yield.
    most_shift: m from the path; where it is finite, the robot is on the line, and costly ground does not move it.
    """
    settings, body, scene = situation.settings, situation.body, situation.scene
    costs = scene.costs if settings.cost_weight and most_shift == math.inf else NO_COSTS
    distance = wall_distance(situation) if len(scene.hopeful_index.capsules) else 0.0
    if not (distance or costs.cells.size or (len(path) and most_shift == math.inf)) or not most_shift:
        return NO_LANES
    reach, speed = body.arm + body.radius + settings.comfort_distance + _TRACK_FIRST, situation.limits.values.speed
    end, lanes = _NO_GOAL if goal is None else goal, np.zeros(len(guess.times), LANE)
    around = tuple(scene.hopeful_index), situation.envelope.people
    world = around, tuple(body), distance, tuple(costs), end, most_shift, tuple(situation.forecast)
    vicinity = situation.delay, situation.x, situation.y, reach, speed
    _room_lanes(situation.holonomic, guess.times, guess.states, world, vicinity, path, lanes)
    return lanes
