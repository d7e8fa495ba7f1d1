"""Measures how far a motion keeps the whole body from obstacles, in continuous time: the paper's eq. (1g).

Over h seconds a vertex departs from the chord between its ends by at most h^2 / 8 times its greatest acceleration:
its bulge. So the hull of a convex part of the body at both ends, padded by the bulge, holds that part throughout. Where
a hull is not clear the piece is halved. Every bound errs towards too little room.

A kernel marked `@leaf` allocates nothing, so it is handed a `_Scratch` to write in.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Fields, Floats, Indices, Records
from ..geometry import bounds, convex_hull, distance_to_segment, gap_to_capsule, norm, place, separation
from ..jit import inlined, kernel, leaf, plain, record_type
from ..robot.dynamics import A1, A2, CONTROLS, OMEGA, STATES, TURN, V1, V2, YAW, Motion, Plan, X, Y, advance
from ..robot.footprint import Body
from ..world.forecast import MOVING_CAPSULE, Forecast, MovingCapsule, cover
from ..world.index import Index, nearby
from .clearance import Clearance, needed
from .motion import REST

_FINEST = 0.01  # s: a piece is not halved below this
_SHORTEST = 1e-9  # s that a piece counts as, to divide by
_COARSEST_FAILURE = 0.06  # s: nor below this if it fails clearly
_COARSEST_REPEAT = 0.11  # s: nor below this if an earlier piece has failed in the same way
_CLOSING = 0.05  # m/s towards a track, from which a contact is the robot's doing
_CLEAR_FAILURE = 0.05  # m inside the margin, beyond twice the bulge

# Harm only ranks plans of which none is safe. Its unit is a metre inside a track's margin, for a second at 1 m/s.
_IMPACT_HARM = 1e3  # of driving into something at 1 m/s, which outweighs all else
_BUMP_HARM = 250.0  # likewise, if it is a track that runs into the robot
_SOLID_HARM = 10.0  # the weight of a static margin and of an overlap
_STANDING_HARM = 0.3  # m/s added to the speed, since standing in the way is not harmless
_PASSING_HARM = 0.2  # share of the speed that counts in any direction: braking is no help against someone behind
_HARM_DECAY = 1.0  # s: later harm counts less, since there is time to do better
_LATE_HARM = 0.05  # but never less than this share


class Obstacles(NamedTuple):
    """What the body must keep away from. The robot meets the tracks `delay` seconds later than a plan's times say."""

    static: Index
    clearance: Clearance
    forecast: Forecast
    delay: float


class Shortfall(NamedTuple):
    """The worst instants of a motion, in metres; 0 where there is no such instant.

    static: inside the clearance to static obstacles.
    track_in_motion, track_at_rest: inside the margin to a track's predicted set, while the robot moves and rests.
    touch_in_motion, touch_at_rest: overlap with an obstacle's own body, likewise.
    driven_into: such overlap with something static, or with a track that the robot moves towards as they meet.
    harm: all of these over time, weighted by the robot's speed.
    """

    static: float = 0.0
    track_in_motion: float = 0.0
    track_at_rest: float = 0.0
    touch_in_motion: float = 0.0
    touch_at_rest: float = 0.0
    driven_into: float = 0.0
    harm: float = 0.0


_SHORTFALL = record_type(Shortfall)


class _Piece(NamedTuple):
    """`duration` seconds of motion from `time` on, with upper bounds in m/s, rad/s and m."""

    time: float
    duration: float
    speed: float
    turn_rate: float
    bulge: float


class _Lack(NamedTuple):
    """Metres by which a piece lacks clearance, and by which it overlaps. closing: the overlap is the robot's doing.

    threat: what it lacks, times the robot's speed. Of a track, it is mainly the speed towards it that counts.
    """

    missing: float
    overlap: float
    closing: bool
    threat: float


class _Scratch(NamedTuple):
    """Room for a piece's first and last state, its vertices and their hull, a track, and lists of obstacles.

    met: for each part of the forecast, whether the robot has touched it yet.
    """

    first: Floats
    last: Floats
    points: Floats
    hull: Floats
    track: Records
    capsules: Indices
    parts: Indices
    met: NDArray[np.bool_]


@inlined
def _bound(holonomic: bool, a: Floats, b: Floats, u: Floats, time: float, h: float, arm: float) -> _Piece:
    """Bound the motion from state a to b: bulge = h^2 / 8 (|p''| + arm (|omega'| + omega^2))."""
    middle_speed = norm(a[V1] + a[A1] * h / 2, a[V2] + a[A2] * h / 2)  # the velocity's inner Bezier point
    speed = max(max(norm(a[V1], a[V2]), norm(b[V1], b[V2])), middle_speed)
    turn_rate = max(abs(a[OMEGA]), abs(b[OMEGA]))
    along = max(norm(a[A1], a[A2]), norm(b[A1], b[A2]))
    accel = norm(along, 0.0 if holonomic else speed * turn_rate)
    return _Piece(time, h, speed, turn_rate, h * h / 8 * (accel + arm * (abs(u[TURN]) + turn_rate * turn_rate)))


@inlined
def _swept_hull(body: Body, part: int, dx: float, dy: float, scratch: _Scratch) -> int:
    """Write a convex part's hull over a piece's first and last pose, as seen from something that moves by (dx, dy)."""
    a, b, vertices = scratch.first, scratch.last, body.vertices[body.parts[part] : body.parts[part + 1]]
    place(vertices, a[X], a[Y], a[YAW], scratch.points, plain(0))
    place(vertices, b[X] - dx, b[Y] - dy, b[YAW], scratch.points, len(vertices))
    return convex_hull(scratch.points, 2 * len(vertices), scratch.hull)


@inlined
def _static_shortfall(body: Body, obstacles: Obstacles, piece: _Piece, scratch: _Scratch) -> _Lack:
    """gap >= the clearance needed, for each convex part of the body and each static capsule."""
    lacking, overlap, pad = 0.0, 0.0, body.radius + piece.bulge
    for part in range(len(body.parts) - 1):
        corners = _swept_hull(body, part, 0.0, 0.0, scratch)
        x0, y0, x1, y1 = bounds(scratch.hull, corners, pad + obstacles.clearance.margin)
        for i in range(nearby(obstacles.static, x0, y0, x1, y1, scratch.capsules)):
            number = plain(scratch.capsules[i])
            gap = gap_to_capsule(scratch.hull, corners, obstacles.static.capsules[number]) - pad
            need = needed(obstacles.clearance, number)
            lacking = max(lacking, need - gap)
            overlap = max(overlap, min(need, 0.0) - gap)  # an overlap that the robot starts with is no new contact
    return _Lack(lacking, overlap, overlap > 0, lacking * (_STANDING_HARM + piece.speed + piece.turn_rate * body.arm))


@inlined
def _separation_from(track: MovingCapsule, body: Body, h: float, scratch: _Scratch) -> tuple[float, float, float]:
    """Return the `separation` of a track from the nearest convex part of the body, over a piece of h seconds."""
    nearest = math.inf, 0.0, 0.0
    for part in range(len(body.parts) - 1):
        corners = _swept_hull(body, part, track.vx * h, track.vy * h, scratch)
        found = separation(scratch.hull, corners, track.ax, track.ay, track.bx, track.by)
        if part == 0 or found[0] < nearest[0]:
            nearest = found
    return nearest


@inlined
def _track_shortfall(body: Body, obstacles: Obstacles, piece: _Piece, count: int, scratch: _Scratch) -> _Lack:
    """gap >= margin + spread, for each of `scratch.parts[:count]`, in its own frame."""
    track, h = scratch.track[0], piece.duration
    start, end = piece.time + obstacles.delay, piece.time + h + obstacles.delay
    dx, dy = scratch.last[X] - scratch.first[X], scratch.last[Y] - scratch.first[Y]
    lacking, overlap, closing, threat = 0.0, 0.0, False, 0.0
    for i in range(count):
        if cover(obstacles.forecast, plain(scratch.parts[i]), start, end, track):
            distance, nx, ny = _separation_from(track, body, h, scratch)
            gap = distance - track.radius - (body.radius + piece.bulge)
            lacks = max(obstacles.clearance.margin + track.spread - gap, 0.0)
            lacking, overlap = max(lacking, lacks), max(overlap, -gap)
            towards = max(nx * dx + ny * dy, 0.0) / max(h, _SHORTEST) + piece.turn_rate * body.arm
            threat += lacks * (_STANDING_HARM + _PASSING_HARM * piece.speed + (1 - _PASSING_HARM) * towards)
            if gap < 0 and h <= _FINEST and not scratch.met[scratch.parts[i]]:  # A longer piece will be halved.
                scratch.met[scratch.parts[i]] = True
                closing |= nx * dx + ny * dy + piece.turn_rate * body.arm * h > _CLOSING * h
    return _Lack(lacking, overlap, closing, threat)


@leaf
def _keep_near(
    obstacles: Obstacles, parts: Indices, x: Floats, reach: float, time: float, duration: float, scratch: _Scratch
) -> int:
    """Write those `parts` to `scratch.parts` that may come within `reach` of a state's position. Return how many."""
    track, start, count = scratch.track[0], time + obstacles.delay, 0
    for part in parts:
        if cover(obstacles.forecast, plain(part), start, start + duration, track):
            away = distance_to_segment(x[X], x[Y], track.ax, track.ay, track.bx, track.by)
            if away < reach + track.radius + track.spread + norm(track.vx, track.vy) * duration:
                scratch.parts[count] = part
                count += 1
    return count


@leaf
def _moves(piece: _Piece) -> bool:
    return max(piece.speed, piece.turn_rate) > REST


@leaf
def _worth_halving(piece: _Piece, static: _Lack, track: _Lack, worst: Records) -> bool:
    """Halves bound the motion more tightly. A piece that is not halved fails as it is."""
    lacking, touches = max(static.missing, track.missing), max(static.overlap, track.overlap) > 0
    before = worst[0].track_in_motion if _moves(piece) else worst[0].track_at_rest
    shortest = _FINEST
    if not touches and static.missing == 0 and before > 0:
        shortest = _COARSEST_REPEAT
    elif not touches and lacking > _CLEAR_FAILURE + 2 * piece.bulge:
        shortest = _COARSEST_FAILURE
    return lacking > 0 and piece.duration > shortest


@leaf
def _note(worst: Records, piece: _Piece, arm: float, ahead: float, static: _Lack, track: _Lack) -> None:
    """Add a piece, `ahead` seconds into the motion, to the `Shortfall` in `worst[0]`."""
    found, speed = worst[0], piece.speed + piece.turn_rate * arm
    overlap, closing = max(static.overlap, track.overlap), static.closing or track.closing
    found.static = max(found.static, static.missing)
    if _moves(piece):
        # What counts is the speed of the first contact and the way driven after it: never a quick way through.
        if closing and not found.driven_into:
            found.harm += _IMPACT_HARM * speed
        elif overlap > 0 and not found.touch_in_motion:
            found.harm += _BUMP_HARM * speed
        elif found.touch_in_motion > 0:
            found.harm += _IMPACT_HARM * speed * piece.duration
        if closing:
            found.driven_into = max(found.driven_into, overlap)
        found.track_in_motion = max(found.track_in_motion, track.missing)
        found.touch_in_motion = max(found.touch_in_motion, overlap)
    else:
        found.track_at_rest = max(found.track_at_rest, track.missing)
        found.touch_at_rest = max(found.touch_at_rest, overlap)
    weight = piece.duration * (_LATE_HARM + math.exp(-ahead / _HARM_DECAY))
    found.harm += weight * (_SOLID_HARM * (static.threat + overlap * (_STANDING_HARM + speed)) + track.threat)


@inlined
def _check_interval(
    holonomic: bool,
    x: Floats,
    u: Floats,
    interval: _Piece,
    began: float,
    body: Body,
    obstacles: Obstacles,
    tracks: int,
    scratch: _Scratch,
    worst: Records,
) -> None:
    """Check the motion from the state x under the control u, in order of time, halving where it fails."""
    number, pieces = 0, 1  # the piece in hand is one of so many equal ones
    walls = True  # the whole interval has not been found clear of static obstacles
    while number < pieces:
        h = interval.duration / pieces
        advance(holonomic, x, u, number * h, scratch.first)
        advance(holonomic, scratch.first, u, h, scratch.last)
        piece = _bound(holonomic, scratch.first, scratch.last, u, interval.time + number * h, h, body.arm)
        static = _static_shortfall(body, obstacles, piece, scratch) if walls else _Lack(0.0, 0.0, False, 0.0)
        walls = walls and (pieces > 1 or static.missing > 0)
        track = _track_shortfall(body, obstacles, piece, tracks, scratch)
        if _worth_halving(piece, static, track, worst):
            number, pieces = 2 * number, 2 * pieces
            continue
        _note(worst, piece, body.arm, piece.time - began, static, track)
        number += 1
        while number % 2 == 0 and pieces > 1:  # Go on with the longest piece that starts here.
            number, pieces = number // 2, pieces // 2


@leaf
def _path_length(holonomic: bool, times: Floats, states: Floats, controls: Floats) -> float:
    """Return an upper bound on the metres driven."""
    length = 0.0
    for k in range(len(controls)):
        h = times[k + 1] - times[k]
        length += _bound(holonomic, states[k], states[k + 1], controls[k], times[k], h, 0.0).speed * h
    return length


@kernel
def _make_scratch(body: Body, obstacles: Obstacles) -> _Scratch:
    return _Scratch(
        np.empty(STATES),
        np.empty(STATES),
        np.empty((2 * len(body.vertices), 2)),
        np.empty((4 * len(body.vertices), 2)),
        np.empty(1, MOVING_CAPSULE),
        np.empty(len(obstacles.static.capsules), np.int32),
        np.empty(len(obstacles.forecast.parts), np.int32),
        np.zeros(len(obstacles.forecast.parts), np.bool_),
    )


@kernel
def _check(holonomic: bool, motion: Motion, until: float, shape: Fields, around: Fields) -> tuple[float, ...]:
    """Return the fields of a `Shortfall`, for those of a `Body` and of `Obstacles`."""
    (times, states, controls), (static, clearance, forecast, delay) = motion, around
    body, obstacles = Body(*shape), Obstacles(Index(*static), Clearance(*clearance), Forecast(*forecast), delay)
    worst, scratch = np.zeros(1, _SHORTFALL), _make_scratch(body, obstacles)
    resting, idle = states[-1].copy(), np.zeros(CONTROLS)
    resting[OMEGA:] = 0.0
    size, end = body.arm + body.radius + obstacles.clearance.margin, max(until, times[-1])
    # Most tracks never come near, and most others only in a few intervals.
    parts = np.arange(len(obstacles.forecast.parts)).astype(np.int32)
    reach = size + _path_length(holonomic, times, states, controls)
    count = _keep_near(obstacles, parts, states[0], reach, times[0], end - times[0], scratch)
    parts = scratch.parts[:count].copy()
    for k in range(len(times)):
        if k < len(controls):
            x, u, interval_end, after = states[k], controls[k], times[k + 1], states[k + 1]
        else:
            x, u, interval_end, after = resting, idle, end, resting
        h = interval_end - times[k]
        interval = _bound(holonomic, x, after, u, times[k], h, body.arm)
        tracks = _keep_near(obstacles, parts, x, interval.speed * h + size, times[k], h, scratch)
        _check_interval(holonomic, x, u, interval, times[0], body, obstacles, tracks, scratch, worst)
    w = worst[0]
    return w.static, w.track_in_motion, w.track_at_rest, w.touch_in_motion, w.touch_at_rest, w.driven_into, w.harm


def shortfall(motion: Plan, until: float, body: Body, obstacles: Obstacles) -> Shortfall:
    """Return by how much a motion, and the rest after it up to the time `until`, fail to keep clear.

    motion: its states are those that its controls lead to.
    """
    static, clearance, forecast, delay = obstacles
    around = tuple(static), tuple(clearance), tuple(forecast), delay
    return Shortfall._make(_check(motion.holonomic, motion.motion, until, tuple(body), around))
