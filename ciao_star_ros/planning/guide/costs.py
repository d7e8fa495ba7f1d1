"""What a move costs beyond its time. This check is coarse and lenient: the certificate has the last word."""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Indices
from ...geometry import distance_to_segment, norm, place
from ...jit import inlined, kernel, leaf, plain
from ...robot.dynamics import CONTROLS, OMEGA, STATES, TURN, V1, V2, YAW, X, Y, advance
from ...robot.footprint import Body, body_separation
from ...world.forecast import Sweep
from ...world.index import Index, nearby
from .delays import contact_cost

_LENIENCE = 0.002  # m of the margin, or of the robot's present gap, that a move may use
_BESIDE_START = 0.5  # m beyond the body within which that gap applies
_NUDGE, _LEAST_NUDGE = 0.07, 0.025  # share of a move's length, and m besides, by which the program can shift it
_NUDGE_BEYOND = 0.008  # m beyond the margin at which a shift aims
_CAREFUL, _CAREFUL_COST = 0.08, 0.3  # m beyond the margin within which a polygon is slowed, and by what share at most
_MARGIN_COST = 30.0  # s for a second spent a metre inside the margin
_BOW = 0.25  # share of its length by which a move may leave the box around its ends
_REVERSING = 0.01  # m/s, for the sum of the speeds at both ends
_EXACT_STEP, _POLYGON_STEP, _DISC_STEP = 0.08, 0.15, 0.3  # m between two samples of a move
_MOST_STEPS = 12.0
_NEAR_TRACK = 2.5  # m within which it matters when the robot is at a place


class Surroundings(NamedTuple):
    """The world of one search.

    moving: on even intervals from the search's start. x, y, gap: where the robot starts, and its clearance there.
    `hopeful` takes unseen space to be free, and `seen` does not. The latter holds for moves in reverse, since a laser
    may never look that way, and for all moves that start within `caution` metres of the robot.
    exact: count on no help from the program, which cannot shift a car that is at full lock.
    """

    body: Body
    hopeful: Index
    seen: Index
    caution: float
    exact: bool
    moving: Sweep
    margin: float
    comfort: float
    x: float
    y: float
    gap: float


class Scratch(NamedTuple):
    """Room for a move's first state, its control and a state on it, the body's vertices, and a list of capsules."""

    start: Floats
    control: Floats
    state: Floats
    hull: Floats
    found: Indices


class MoveCost(NamedTuple):
    """The seconds to charge for static obstacles, infinite if the move cannot be made, and for tracks."""

    static: float
    traffic: float
    near_track: bool


@inlined
def _hull_size(body: Body) -> int:
    return max(len(body.vertices), 2)  # a disc is swept along a segment


@kernel
def make_scratch(world: Surroundings) -> Scratch:
    """Return the room that `move_cost` needs."""
    hull = np.empty((_hull_size(world.body), 2))
    found = np.empty(len(world.hopeful.capsules) + len(world.seen.capsules), np.int32)
    return Scratch(np.zeros(STATES), np.zeros(CONTROLS), np.zeros(STATES), hull, found)


@inlined
def _static_gap(
    world: Surroundings, index: Index, scratch: Scratch, count: int, x: float, y: float, extent: float
) -> tuple[float, float, float]:
    """Return the clearance of the hull, which is within `extent` of (x, y), and the normal to the nearest thing."""
    least, nx, ny = world.margin + _CAREFUL, 0.0, 0.0
    for i in range(count):
        c = index.capsules[scratch.found[i]]
        if distance_to_segment(x, y, c.ax, c.ay, c.bx, c.by) - c.radius - extent < least:
            distance, ux, uy = body_separation(world.body, scratch.hull, c.ax, c.ay, c.bx, c.by)
            if distance - c.radius - world.body.radius < least:
                least, nx, ny = distance - c.radius - world.body.radius, ux, uy
    return least, nx, ny


@inlined
def _nudged_gap(
    world: Surroundings, index: Index, scratch: Scratch, count: int, x: float, y: float, extent: float, driven: float
) -> float:
    """Like `_static_gap`. The program will straighten a long move, if there is room on the other side."""
    gap, nx, ny = _static_gap(world, index, scratch, count, x, y, extent)
    nudge, most = world.margin - gap + _NUDGE_BEYOND, min(_LEAST_NUDGE + _NUDGE * driven, world.body.half_width / 2)
    if gap < world.margin and not world.exact and nudge < most:
        for i in range(_hull_size(world.body)):
            scratch.hull[i, X] -= nx * nudge
            scratch.hull[i, Y] -= ny * nudge
        gap = max(gap, _static_gap(world, index, scratch, count, x, y, extent + nudge)[0])
    return gap


@inlined
def _add_traffic(
    world: Surroundings, scratch: Scratch, dx: float, dy: float, end: float, h: float, traffic: float
) -> tuple[float, bool]:
    """Charge a step by (dx, dy) that reaches `scratch.state` at the time `end`. Tell also whether a track is near."""
    moving, body, x, y = world.moving, world.body, scratch.state[X], scratch.state[Y]
    interval, outer, near = moving.times[1] - moving.times[0], body.arm + body.radius, False
    k = int(min((end - h / 2) / interval, 1e6))
    if k >= len(moving.starts) - 1:
        return traffic, near
    stride, elapsed = math.sqrt(dx * dx + dy * dy), end - k * interval
    for row in range(moving.starts[k], moving.starts[k + 1]):
        track = moving.rows[row]
        ox, oy, reach = track.vx * elapsed, track.vy * elapsed, track.radius + track.spread + world.margin
        ax, ay, bx, by = track.ax + ox, track.ay + oy, track.bx + ox, track.by + oy
        if ax == bx and ay == by:  # Seen from the robot at the step's end, a disc has swept a capsule.
            if (ax - x) ** 2 + (ay - y) ** 2 > (_NEAR_TRACK + reach + outer + stride) ** 2:
                continue
            bx, by = ax - track.vx * h + dx, ay - track.vy * h + dy
        gap = distance_to_segment(x, y, ax, ay, bx, by) - reach - outer
        near |= gap < _NEAR_TRACK
        if gap < world.comfort and body.arm:
            gap = body_separation(body, scratch.hull, ax, ay, bx, by)[0] - reach
        if gap < world.comfort:
            traffic += h * (1 - max(gap, 0.0) / (world.comfort + 1e-9)) ** 2
            traffic += h * contact_cost(max(-gap, 0.0), track.spread)
    return traffic, near


@inlined
def _steps(world: Surroundings, statics: int, duration: float, way: float) -> int:
    """Return how many samples a move needs, in which some part of the body goes `way` metres."""
    steps = 1
    if len(world.moving.rows):
        steps = int(duration / (world.moving.times[1] - world.moving.times[0]) + 0.99)
    if statics:
        longest = _EXACT_STEP if world.exact else _POLYGON_STEP if world.body.arm else _DISC_STEP
        steps = max(steps, 1 + int(min(way / longest, _MOST_STEPS)))
    return steps


@inlined
def _closeness_cost(world: Surroundings, gap: float) -> float:
    """Return the seconds to charge for a second at this clearance from static obstacles."""
    cost = _MARGIN_COST * max(min(world.margin, world.gap) - gap, 0.0)
    if world.body.arm:
        cost += _CAREFUL_COST * min(max(1 - (gap - world.margin) / _CAREFUL, 0.0), 1.0)
    return cost


@leaf
def move_cost(holonomic: bool, world: Surroundings, t: float, duration: float, scratch: Scratch) -> MoveCost:
    """Price the move from `scratch.start` under `scratch.control`, which begins `t` seconds into the search."""
    body, a, u, b, hull = world.body, scratch.start, scratch.control, scratch.state, scratch.hull
    advance(holonomic, a, u, duration, b)
    length = duration * (norm(a[V1], a[V2]) + norm(b[V1], b[V2])) / 2
    swing = body.arm * duration * (abs(a[OMEGA]) + abs(a[OMEGA] + duration * u[TURN])) / 2
    outer, from_start = body.arm + body.radius, norm(a[X] - world.x, a[Y] - world.y)
    reverses = not holonomic and a[V1] + b[V1] < -_REVERSING
    index = world.seen if from_start < world.caution or reverses else world.hopeful
    pad = outer + world.margin + _CAREFUL + _BOW * length
    x0, y0, x1, y1 = min(a[X], b[X]), min(a[Y], b[Y]), max(a[X], b[X]), max(a[Y], b[Y])
    statics = nearby(index, x0 - pad, y0 - pad, x1 + pad, y1 + pad, scratch.found)
    lowest = world.margin - _LENIENCE
    if from_start < outer + _BESIDE_START:
        lowest = min(lowest, world.gap - _LENIENCE)
    steps, driven = _steps(world, statics, duration, length + swing), min(length, t * length / duration)
    h, x, y = duration / steps, a[X], a[Y]
    least, traffic, near = math.inf, 0.0, False
    for step in range(steps):
        advance(holonomic, a, u, h * (step + 1), b)
        dx, dy = b[X] - x, b[Y] - y
        if body.arm:  # A polygon is sampled, and a disc is swept.
            place(body.vertices, b[X], b[Y], b[YAW], hull, plain(0))
        else:
            hull[0, X], hull[0, Y], hull[1, X], hull[1, Y] = x, y, b[X], b[Y]
        x, y, extent = b[X], b[Y], outer + (0.0 if body.arm else math.sqrt(dx * dx + dy * dy))
        least = min(least, _nudged_gap(world, index, scratch, statics, x, y, extent, driven))
        if least < lowest:
            return MoveCost(math.inf, 0.0, False)
        traffic, near_now = _add_traffic(world, scratch, dx, dy, t + h * (step + 1), h, traffic)
        near |= near_now
    return MoveCost(_closeness_cost(world, least) * duration, traffic, near)
