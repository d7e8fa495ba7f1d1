"""What a move costs beyond its time. This check is coarse and lenient: the certificate has the last word."""

import math
from typing import NamedTuple

from ...errors import Floats
from ...jit import leaf, plain
from ...robot.dynamics import OMEGA, TURN, V1, V2, YAW, X, Y, advance
from ...robot.footprint import Body
from ...world.geometry import distance_to_segment, place, separation
from ...world.prediction import SPREAD, VX, VY, Sweep
from ...world.scene import Index, Indices, nearby
from .delays import contact_cost

_LENIENCE = 0.002  # m of the margin that a move may use
_NUDGE = 0.07  # share of a move's length by which the program can shift it sideways
_CAREFUL = 0.08  # m beyond the margin within which a polygon is slowed
_NEAR_TRACK = 2.5  # m within which it matters when the robot is at a place


class Surroundings(NamedTuple):
    """The world of one search.

    moving: on even intervals from the search's start. x, y, gap: where the robot starts, and its clearance there.
    static hopes that unseen space is free, and seen does not. The latter holds for moves in reverse, since a laser may
    never look that way, and for all moves that start within `caution` metres of the robot.
    exact: count on no help from the program, which cannot shift a car that is at full lock.
    """

    body: Body
    static: Index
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
    """Room for a state, the body's vertices and a list of capsules."""

    state: Floats
    hull: Floats
    found: Indices


@leaf
def _static_gap(
    world: Surroundings, index: Index, scratch: Scratch, count: int, x: float, y: float, extent: float
) -> tuple[float, float, float]:
    """Return the clearance of the hull, which is within `extent` of (x, y), and the normal to the nearest thing."""
    least, nx, ny, size = world.margin + _CAREFUL, 0.0, 0.0, max(len(world.body.vertices), 2)
    for i in range(count):
        c = index.capsules[scratch.found[i]]
        if distance_to_segment(x, y, c[0], c[1], c[2], c[3]) - c[4] - extent < least:
            gap, ux, uy = separation(scratch.hull, size, c[0], c[1], c[2], c[3])
            if gap - c[4] - world.body.radius < least:
                least, nx, ny = gap - c[4] - world.body.radius, ux, uy
    return least, nx, ny


@leaf
def move_cost(
    holonomic: bool, world: Surroundings, x: Floats, u: Floats, t: float, duration: float, scratch: Scratch
) -> tuple[float, float, bool]:
    """Return the seconds to charge for static obstacles and for tracks, and whether a track is near.

    The move starts from the state x, `t` seconds into the search. The first is infinite if it cannot be made.
    """
    body, moving, b, hull = world.body, world.moving, scratch.state, scratch.hull
    advance(holonomic, x, u, duration, b)
    length = duration * (math.hypot(x[V1], x[V2]) + math.hypot(b[V1], b[V2])) / 2
    swing = body.arm * duration * (abs(x[OMEGA]) + abs(x[OMEGA] + duration * u[TURN])) / 2
    size, outer = max(len(body.vertices), 2), body.arm + body.radius
    pad = outer + world.margin + _CAREFUL + 0.25 * length
    x0, y0, x1, y1 = min(x[X], b[X]), min(x[Y], b[Y]), max(x[X], b[X]), max(x[Y], b[Y])
    from_start = math.hypot(x[X] - world.x, x[Y] - world.y)
    index = world.seen if from_start < world.caution or (not holonomic and x[V1] + b[V1] < -0.01) else world.static
    statics = nearby(index, x0 - pad, y0 - pad, x1 + pad, y1 + pad, scratch.found)
    interval = moving.times[1] - moving.times[0]
    steps = int(duration / interval + 0.99) if len(moving.rows) else 1
    if statics:
        steps = max(steps, 1 + int(min((length + swing) / (0.08 if world.exact else 0.15 if body.arm else 0.3), 12.0)))
    lowest = world.margin - _LENIENCE
    if from_start < outer + 0.5:
        lowest = min(lowest, world.gap - 2e-3)
    h, px, py, least, traffic, near = duration / steps, x[X], x[Y], math.inf, 0.0, False
    for step in range(steps):
        advance(holonomic, x, u, h * (step + 1), b)
        hull[0, 0], hull[0, 1], hull[1, 0], hull[1, 1] = px, py, b[X], b[Y]  # a disc is swept, a polygon is sampled
        if body.arm:
            place(body.vertices, b[X], b[Y], b[YAW], hull, plain(0))
        dx, dy = b[X] - px, b[Y] - py
        stride, px, py = math.sqrt(dx * dx + dy * dy), b[X], b[Y]
        slack = 0.0 if body.arm else stride
        gap, nx, ny = _static_gap(world, index, scratch, statics, px, py, outer + slack)
        nudge = world.margin - gap + 0.008
        if (
            gap < world.margin
            and not world.exact
            and nudge < min(0.025 + _NUDGE * min(length, t * length / duration), world.body.half_width / 2)
        ):
            # The program will straighten a long move, if there is room on the other side.
            for i in range(size):
                hull[i, 0], hull[i, 1] = hull[i, 0] - nx * nudge, hull[i, 1] - ny * nudge
            gap = max(gap, _static_gap(world, index, scratch, statics, px, py, outer + slack + nudge)[0])
        least = min(least, gap)
        if least < lowest:
            return math.inf, 0.0, False
        end = t + h * (step + 1)
        k = int(min((end - h / 2) / interval, 1e6))
        if k >= len(moving.starts) - 1:
            continue
        for r in moving.rows[moving.starts[k] : moving.starts[k + 1]]:
            ox, oy = r[VX] * (end - k * interval), r[VY] * (end - k * interval)
            ax, ay, bx, by, reach = r[0] + ox, r[1] + oy, r[2] + ox, r[3] + oy, r[4] + r[SPREAD] + world.margin
            if ax == bx and ay == by:  # Seen from the robot at the step's end, a disc has swept a capsule.
                if (ax - px) ** 2 + (ay - py) ** 2 > (_NEAR_TRACK + reach + outer + stride) ** 2:
                    continue
                bx, by = ax - r[VX] * h + dx, ay - r[VY] * h + dy
            gap = distance_to_segment(px, py, ax, ay, bx, by) - reach - outer
            near |= gap < _NEAR_TRACK
            if gap < world.comfort and body.arm:
                gap = separation(hull, size, ax, ay, bx, by)[0] - reach
            if gap < world.comfort:
                traffic += h * (1 - max(gap, 0.0) / (world.comfort + 1e-9)) ** 2
                traffic += h * contact_cost(max(-gap, 0.0), r[SPREAD])
    cost = 30.0 * max(min(world.margin, world.gap) - least, 0.0)
    if body.arm:
        cost += 0.3 * min(max(1 - (least - world.margin) / _CAREFUL, 0.0), 1.0)
    return cost * duration, traffic, near
