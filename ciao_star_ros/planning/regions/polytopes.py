"""Polytopes: separate the guess from the nearest obstacle by a plane, drop all that the plane hides, and repeat."""

from typing import NamedTuple

import numpy as np

from ...arrays import Fields, Floats, Integers, Records
from ...geometry import Capsule, bounds, convex_hull, distance_to_segment, norm, separation
from ...jit import inlined, kernel, leaf, plain, record_type
from ...robot.dynamics import V1, V2, Plan, X, Y
from ...robot.footprint import Body
from ...safety.clearance import GIVE, Clearance, needed
from ...world.forecast import Forecast, MovingCapsule, Vicinity, occupied
from ...world.index import Index, nearby
from .shapes import BUFFER, ESCAPE, MOVING, PLANE, STATIC, Plane, Regions, control_point, lead_of

_MOST_PLANES = 16  # in a region, for each convex part of the body; the certificate catches what is left out
_LEAST_REACH = 0.15  # m by which a knot may move from the guess, besides what the jerk allows in its time
_MOST_REACH, _MOST_REACH_SECONDS = 0.4, 0.4  # m, and s at top speed besides
_DIAGONAL = 1.42  # of a unit square, rounded up
_NO_DISCS = np.empty((0, 3))


class Comfort(NamedTuple):
    """The metres beyond the margin that are preferred, from static obstacles and from tracks.

    lead: the former grows by the way driven in so many seconds, up to `most_lead` metres.
    """

    static: float
    moving: float
    lead: float
    most_lead: float


class _Obstacle(Capsule):
    """A capsule in one interval, grown by the body's radius and the clearance. comfort, kind: as in `Plane`.

    gap: metres from the guess. Until `exact` it is a lower bound, and the normal (nx, ny) towards it is not set.
    """

    vx: float
    vy: float
    comfort: float
    kind: int
    gap: float
    exact: int
    nx: float
    ny: float


_OBSTACLE = record_type(_Obstacle)


class _Swept(NamedTuple):
    """The Bezier points of a convex part's vertices in one interval, four in a row for each, and room for their hulls.

    still: their hull. shifted, hull: the points and their hull as seen from a track.
    """

    points: Floats
    still: Floats
    shifted: Floats
    hull: Floats


@inlined
def _relative_hull(swept: _Swept, vx: float, vy: float, h: float, hull: Floats) -> int:
    """Write the hull of the Bezier points as seen from an obstacle that moves at (vx, vy), and return its size."""
    for i in range(len(swept.points)):
        swept.shifted[i, X] = swept.points[i, X] - vx * h * (i % 4) / 3
        swept.shifted[i, Y] = swept.points[i, Y] - vy * h * (i % 4) / 3
    return convex_hull(swept.shifted, len(swept.points), hull)


@leaf
def _set_static(o: _Obstacle, capsule: Capsule, pad: float, need: float, margin: float, comfort: float) -> None:
    o.ax, o.ay, o.bx, o.by = capsule.ax, capsule.ay, capsule.bx, capsule.by
    o.vx, o.vy, o.radius = 0.0, 0.0, capsule.radius + pad
    if need < margin:  # The robot is inside the margin, and prefers to get out.
        o.radius += need + GIVE / 2
        o.kind, o.comfort = ESCAPE, comfort + (margin + BUFFER - need)
    else:
        o.radius += need + BUFFER
        o.kind, o.comfort = STATIC, comfort


@leaf
def _set_moving(o: _Obstacle, capsule: MovingCapsule, pad: float, margin: float, comfort: float) -> None:
    o.ax, o.ay, o.bx, o.by = capsule.ax, capsule.ay, capsule.bx, capsule.by
    o.vx, o.vy, o.radius = capsule.vx, capsule.vy, capsule.radius + pad
    o.radius += capsule.spread + margin + BUFFER
    o.kind, o.comfort = MOVING, comfort


@leaf
def _bound_gap(o: _Obstacle, x: float, y: float, extent: float, h: float) -> None:
    """Set a cheap lower bound on the gap, for a guess that lies within `extent` of (x, y)."""
    away = distance_to_segment(x - o.vx * h / 2, y - o.vy * h / 2, o.ax, o.ay, o.bx, o.by)
    o.gap, o.exact = away - extent - o.radius - (abs(o.vx) + abs(o.vy)) * h / 2, False


@inlined
def _measure_gap(o: _Obstacle, swept: _Swept, still_corners: int, h: float) -> None:
    """Set the exact gap and its normal."""
    hull, corners = swept.still, still_corners
    if o.kind == MOVING:
        hull, corners = swept.hull, _relative_hull(swept, o.vx, o.vy, h, swept.hull)
    distance, o.nx, o.ny = separation(hull, corners, o.ax, o.ay, o.bx, o.by)
    o.gap, o.exact = distance - o.radius, True


@leaf
def _support(o: _Obstacle, nx: float, ny: float) -> float:
    """min n . p over the obstacle."""
    return min(nx * o.ax + ny * o.ay, nx * o.bx + ny * o.by) - o.radius


@leaf
def _touching_plane(o: _Obstacle, plane: Plane) -> None:
    """Write the plane that touches an obstacle and moves with it, so that a long interval makes no track longer."""
    plane.nx, plane.ny, plane.offset = o.nx, o.ny, _support(o, o.nx, o.ny)
    plane.rate, plane.comfort, plane.kind = o.nx * o.vx + o.ny * o.vy, o.comfort, o.kind


@leaf
def _hidden(o: _Obstacle, plane: Plane, h: float) -> bool:
    """The obstacle and its preferred room lie behind the plane, at both ends of the interval."""
    beyond = _support(o, plane.nx, plane.ny) - plane.offset - max(o.comfort - plane.comfort, 0.0)
    return min(beyond, beyond + (plane.nx * o.vx + plane.ny * o.vy - plane.rate) * h) >= -1e-9


@inlined
def _separate(
    obstacles: Records, live: Integers, swept: _Swept, still_corners: int, h: float, reach: float, planes: Records
) -> int:
    """Write planes until they hide all `obstacles` within reach, and return how many. `live` is room for a list."""
    made = left = 0
    for i in range(len(obstacles)):
        if obstacles[i].gap < _DIAGONAL * reach + obstacles[i].comfort:
            live[left] = i
            left += 1
    while left and made < _MOST_PLANES:
        nearest = live[0]
        for i in range(left):
            if obstacles[live[i]].gap < obstacles[nearest].gap:
                nearest = live[i]
        o, plane = obstacles[nearest], planes[made]
        if not o.exact:
            _measure_gap(o, swept, still_corners, h)
            continue
        _touching_plane(o, plane)
        if o.gap < reach * (abs(o.nx) + abs(o.ny)) + o.comfort:  # Otherwise the trust region keeps the plan off it.
            made += 1
        kept = 0
        for i in range(left):
            if live[i] != nearest and not _hidden(obstacles[live[i]], plane, h):
                live[kept] = live[i]
                kept += 1
        left = kept
    return made


@inlined
def _sweep_part(holonomic: bool, vertices: Floats, states: Floats, h: float, swept: _Swept) -> int:
    """Write the Bezier points of a convex part from `states[0]` to `states[1]`, and return the size of their hull."""
    for i in range(len(swept.points)):
        x, y = control_point(holonomic, states[i % 4 // 2], vertices[i // 4], lead_of(i % 4, h))
        swept.points[i, X], swept.points[i, Y] = x, y
    return _relative_hull(swept, 0.0, 0.0, h, swept.still)


@kernel
def _reach(times: Floats, jerk: float, speed: float) -> Floats:
    reach = np.empty(len(times))
    for k in range(len(times)):
        reach[k] = min(_LEAST_REACH + jerk / 3 * (times[k] - times[0]) ** 3, _MOST_REACH + _MOST_REACH_SECONDS * speed)
    return reach


@kernel
def _polytopes(
    holonomic: bool, times: Floats, states: Floats, world: Fields, vicinity: Vicinity, jerk: float, preference: Fields
) -> tuple[Records, Integers, Floats]:
    body, index, forecast, clearance = Body(*world[0]), Index(*world[1]), Forecast(*world[2]), Clearance(*world[3])
    comfort, reach = Comfort(*preference), _reach(times, jerk, vicinity[-1])
    n, parts, count = len(times) - 1, len(body.parts) - 1, 4 * len(body.vertices)
    planes, starts = np.empty(n * parts * _MOST_PLANES, PLANE), np.zeros(n + 1, np.int64)
    room = _Swept(np.empty((count, 2)), np.empty((2 * count, 2)), np.empty((count, 2)), np.empty((2 * count, 2)))
    found, made = np.empty(len(index.capsules), np.int32), 0
    first_tracks, tracks = occupied(forecast, times, vicinity)
    for interval_and_part in range(n * parts):
        k, part = divmod(interval_and_part, parts)
        h, look = times[k + 1] - times[k], max(reach[k], reach[k + 1])
        first, end = body.parts[part], body.parts[part + 1]
        swept = _Swept(room.points[: 4 * (end - first)], room.still, room.shifted, room.hull)
        corners = _sweep_part(holonomic, body.vertices[first:end], states[k:], h, swept)
        x0, y0, x1, y1 = bounds(swept.still, corners, 0.0)
        preferred = comfort.static + min(comfort.lead * norm(states[k, V1], states[k, V2]), comfort.most_lead)
        pad = look + body.radius + clearance.margin + preferred
        statics = nearby(index, x0 - pad, y0 - pad, x1 + pad, y1 + pad, found)
        obstacles = np.empty(statics + first_tracks[k + 1] - first_tracks[k], _OBSTACLE)
        extent = norm(x1 - x0, y1 - y0) / 2
        for i in range(len(obstacles)):
            if i < statics:
                need = needed(clearance, plain(found[i]))
                _set_static(obstacles[i], index.capsules[found[i]], body.radius, need, clearance.margin, preferred)
            else:
                track = tracks[first_tracks[k] + i - statics]
                _set_moving(obstacles[i], track, body.radius, clearance.margin, comfort.moving)
            _bound_gap(obstacles[i], (x0 + x1) / 2, (y0 + y1) / 2, extent, h)
        live = np.empty(len(obstacles), np.int64)
        for _ in range(_separate(obstacles, live, swept, corners, h, look, planes[made:])):
            planes[made].first, planes[made].end = first, end
            made += 1
        starts[k + 1] = made
    return planes[:made], starts, reach


def polytopes(
    guess: Plan,
    body: Body,
    index: Index,
    forecast: Forecast,
    vicinity: Vicinity,
    clearance: Clearance,
    jerk: float,
    comfort: Comfort,
) -> Regions:
    """Return polytopes that hold each interval of the guess if it is free. jerk: the robot's limit, m/s³."""
    world = tuple(body), tuple(index), tuple(forecast), tuple(clearance)
    planes, starts, reach = _polytopes(
        guess.holonomic, guess.times, guess.states, world, vicinity, jerk, tuple(comfort)
    )
    return Regions(planes, starts, _NO_DISCS, reach)
