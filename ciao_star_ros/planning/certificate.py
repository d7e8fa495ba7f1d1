"""Checks a plan against the true model, the whole body and the predicted world, in continuous time.

It trusts neither the solver nor the regions, and takes only the plan's first state and its controls.

Over h seconds a vertex departs from the chord between its ends by at most h^2 / 8 times its greatest acceleration.
So the hull of the body at both ends, padded by that much, holds the body throughout. Where that hull is not clear
the piece is halved.
"""

import math
from typing import NamedTuple

import numpy as np

from ..errors import Floats
from ..jit import kernel, leaf, plain
from ..robot.dynamics import A1, A2, CONTROLS, J1, J2, OMEGA, STATES, TURN, V1, V2, YAW, Plan, X, Y, advance
from ..robot.footprint import Body
from ..robot.limits import ACCEL, JERK, REVERSE, SPEED, TURN_ACCEL, TURN_RADIUS, TURN_RATE
from ..world.geometry import bounds, convex_hull, distance_to_segment, place, separation
from ..world.prediction import SPREAD, VX, VY, Forecast, cover
from ..world.scene import Index, Indices, nearby
from .clearance import Clearance, needed

LIMIT_TOLERANCE = 2e-3  # share by which a limit may be exceeded
SPEED_TOLERANCE = 8e-4  # m/s, besides
REST = 1e-3  # m/s and rad/s below which the robot is at rest; a hundredth of a second's acceleration counts too
_FINEST = 0.01  # s: a piece is not halved below this
_COARSEST_FAILURE = 0.06  # s: nor below this if it fails clearly
_IMPACT = 1e3  # harm of a contact at 1 m/s, which outweighs all else
_HARM_DECAY = 1.0  # s: later harm counts less, since there is time to do better

_BROKEN = ("max_speed", "max_reverse_speed", "max_accel", "max_jerk", "max_turn_rate", "max_turn_accel")
_FAULTS = ("", *(f"breaks {name}" for name in (*_BROKEN, "min_turn_radius")), "does not end at rest", "is not finite")
_UNRESTING, _NOT_FINITE = 8, 9
_STATIC, _MOVING, _RESTING, _TOUCH_MOVING, _TOUCH_RESTING, _HARM = range(6)


class Verdict(NamedTuple):
    """fault: what is wrong with the motion itself, or nothing. The rest are the worst cases in metres, 0 if none.

    static: inside the margin to static obstacles.
    moving, resting: inside the margin to a track's predicted set, while the robot moves and while it rests.
    touch_moving, touch_resting: overlap with an obstacle's own body.
    harm: all of these over time, weighted by the robot's speed; it ranks plans when none is safe.
    """

    fault: str
    static: float
    moving: float
    resting: float
    touch_moving: float
    touch_resting: float
    harm: float

    @property
    def certified(self) -> bool:
        """The promise: within the limits, ends at rest, and keeps the margin whenever it moves."""
        return not (self.fault or self.static or self.moving)

    @property
    def clear(self) -> bool:
        """Certified, and nothing comes within the margin of the resting robot before the horizon ends."""
        return self.certified and not self.resting

    @property
    def rank(self) -> tuple[int, float]:
        """Lower is better: clear; touches nothing; touches nothing while it moves; touches; cannot be driven."""
        return 4 if self.fault else 3 if self.touch_moving else 2 if self.touch_resting else 1 - self.clear, self.harm


@leaf
def _over(value: float, limit: float) -> bool:
    return value > limit * (1 + LIMIT_TOLERANCE) + SPEED_TOLERANCE


@leaf
def _broken_limit(holonomic: bool, x: Floats, u: Floats, h: float, limit: Floats) -> int:
    """Return 1 + the limit that an interval breaks, or 0. Speed is bounded by the Bezier points of short pieces."""
    if _over(math.hypot(u[J1], u[J2]), limit[JERK]):
        return 1 + JERK
    if _over(math.hypot(x[A1] + h * u[J1], x[A2] + h * u[J2]), limit[ACCEL]):
        return 1 + ACCEL
    if _over(abs(u[TURN]), limit[TURN_ACCEL]):
        return 1 + TURN_ACCEL
    if _over(abs(x[OMEGA] + h * u[TURN]), limit[TURN_RATE]):
        return 1 + TURN_RATE
    pieces = math.ceil(h / 0.025)
    for piece in range(pieces):
        middle = h * (piece + 0.5) / pieces
        gear = math.copysign(1.0, x[V1] + middle * (x[A1] + middle * u[J1] / 2))
        for point in range(3):
            start, t = h * (piece + point // 2) / pieces, h * (piece + point / 2) / pieces
            square = start * (t - start / 2)  # t^2 / 2 at a piece's ends, and the tangent from its start in between
            v1, v2 = x[V1] + t * x[A1] + square * u[J1], x[V2] + t * x[A2] + square * u[J2]
            if limit[TURN_RADIUS] > 0 and _over(limit[TURN_RADIUS] * abs(x[OMEGA] + t * u[TURN]), max(gear * v1, 0.0)):
                return 1 + TURN_RADIUS
            if _over(math.sqrt(v1 * v1 + v2 * v2) if holonomic else v1, limit[SPEED]):
                return 1 + SPEED
            if not holonomic and _over(-v1, limit[REVERSE]):
                return 1 + REVERSE
    return 0


@leaf
def _extremes(holonomic: bool, a: Floats, b: Floats, u: Floats, h: float, arm: float) -> tuple[float, float, float]:
    """Return bounds on the speed and the yaw rate from state a to b, and on a vertex's departure from its chord."""
    speed = max(math.hypot(a[V1], a[V2]), math.hypot(b[V1], b[V2]))
    speed = max(speed, math.hypot(a[V1] + a[A1] * h / 2, a[V2] + a[A2] * h / 2))
    rate = max(abs(a[OMEGA]), abs(b[OMEGA]))
    accel = math.hypot(max(math.hypot(a[A1], a[A2]), math.hypot(b[A1], b[A2])), 0.0 if holonomic else speed * rate)
    return speed, rate, h * h / 8 * (accel + arm * (abs(u[TURN]) + rate * rate))


@leaf
def _keep_near(
    forecast: Forecast, parts: Indices, x: Floats, reach: float, start: float, length: float, row: Floats, near: Indices
) -> int:
    """Write those `parts` to `near` that may come within `reach` of a state's position, and return how many."""
    count = 0
    for part in parts:
        if cover(forecast, plain(part), start, start + length, row):
            away = distance_to_segment(x[X], x[Y], row[0], row[1], row[2], row[3])
            if away < reach + row[4] + row[SPREAD] + math.hypot(row[VX], row[VY]) * length:
                near[count] = part
                count += 1
    return count


@kernel
def _check(
    holonomic: bool,
    times: Floats,
    start: Floats,
    controls: Floats,
    limits: Floats,
    until: float,
    delay: float,
    body: Body,
    index: Index,
    forecast: Forecast,
    clearance: Clearance,
) -> tuple[int, Floats]:
    n, size, worst = len(controls), len(body.vertices), np.zeros(6)
    x, a, b, idle, track = start.copy(), np.empty(STATES), np.empty(STATES), np.zeros(CONTROLS), np.empty(9)
    points, hull, found = np.empty((2 * size, 2)), np.empty((4 * size, 2)), np.empty(len(index.capsules), np.int32)
    parts, near = np.arange(len(forecast.parts)).astype(np.int32), np.empty(len(forecast.parts), np.int32)
    travel = outer = body.arm + body.radius + clearance.margin
    for k in range(n):
        advance(holonomic, x, controls[k], times[k + 1] - times[k], b)
        travel += _extremes(holonomic, x, b, controls[k], times[k + 1] - times[k], outer)[0] * (times[k + 1] - times[k])
        advance(holonomic, b, idle, 0.0, x)
    parts = parts[
        : _keep_near(forecast, parts, start, travel, times[0] + delay, max(until, times[n]) - times[0], track, parts)
    ]
    x, impact = start.copy(), False
    for k in range(n + 1):
        u, length = (controls[k], times[k + 1] - times[k]) if k < n else (idle, max(until - times[n], 0.0))
        if not math.isfinite(x.sum() + u.sum() + length) or length < 0:
            return _NOT_FINITE, worst
        if k == n:
            if max(math.hypot(x[V1], x[V2]), abs(x[OMEGA]), math.hypot(x[A1], x[A2]) / 100) > REST:
                return _UNRESTING, worst
            x[OMEGA:] = 0.0
        elif len(limits) and _broken_limit(holonomic, x, u, length, limits[k]):
            return _broken_limit(holonomic, x, u, length, limits[k]), worst
        advance(holonomic, x, u, length, b)
        travel = _extremes(holonomic, x, b, u, length, body.arm)[0] * length + outer
        tracks = _keep_near(forecast, parts, x, travel, times[k] + delay, length, track, near)
        piece, pieces = 0, 1  # walks the tree of halves in order of time
        while piece < pieces:
            h = length / pieces
            advance(holonomic, x, u, piece * h, a)
            advance(holonomic, a, u, h, b)
            speed, rate, bulge = _extremes(holonomic, a, b, u, h, body.arm)
            pad, now = body.radius + bulge, times[k] + piece * h
            static = dynamic = touch = 0.0
            for i in range(-1, tracks):  # first the static obstacles, then each track in its own frame
                if i >= 0 and not cover(forecast, plain(near[i]), now + delay, now + h + delay, track):
                    continue
                dx, dy = (track[VX] * h, track[VY] * h) if i >= 0 else (0.0, 0.0)
                place(body.vertices, a[X], a[Y], a[YAW], points, plain(0))
                place(body.vertices, b[X] - dx, b[Y] - dy, b[YAW], points, size)
                corners = convex_hull(points, 2 * size, hull)
                if i >= 0:
                    gap = separation(hull, corners, track[0], track[1], track[2], track[3])[0] - track[4] - pad
                    dynamic, touch = max(dynamic, clearance.margin + track[SPREAD] - gap), max(touch, -gap)
                    continue
                x0, y0, x1, y1 = bounds(hull, corners, pad + clearance.margin)
                for j in range(nearby(index, x0, y0, x1, y1, found)):
                    c, need = index.capsules[found[j]], needed(clearance, plain(found[j]))
                    gap = separation(hull, corners, c[0], c[1], c[2], c[3])[0] - c[4] - pad
                    static, touch = max(static, need - gap), max(touch, min(need, 0.0) - gap)
            short = max(static, dynamic)
            if short > 0 and h > (_COARSEST_FAILURE if short > 0.05 + 2 * bulge and touch == 0 else _FINEST):
                piece, pieces = 2 * piece, 2 * pieces
                continue
            moves = max(speed, rate) > REST
            if moves and (touch > 0 or impact):
                # What counts is the speed of the first contact and the way driven after it: never a quick way through.
                worst[_HARM] += _IMPACT * (speed + rate * body.arm) * (h if impact else 1.0)
                impact = True
            worst[_STATIC] = max(worst[_STATIC], static)
            worst[_RESTING - moves] = max(worst[_RESTING - moves], dynamic)
            worst[_TOUCH_RESTING - moves] = max(worst[_TOUCH_RESTING - moves], touch)
            decay = math.exp((times[0] - now) / _HARM_DECAY)
            worst[_HARM] += h * (0.05 + decay) * (0.3 + speed + rate * body.arm) * (10 * static + dynamic + 10 * touch)
            piece += 1
            while piece % 2 == 0 and pieces > 1:
                piece, pieces = piece // 2, pieces // 2
        advance(holonomic, x, u, length, x)
    return 0, worst


def certify(
    plan: Plan,
    limits: Floats,
    until: float,
    delay: float,
    body: Body,
    index: Index,
    forecast: Forecast,
    clearance: Clearance,
) -> Verdict:
    """Return the verdict on a plan that takes effect `delay` seconds late and then rests until the time `until`.

    limits: (n + 1, 7) at the plan's knots; empty for a plan whose controls have passed this check before.
    """
    motion = plan.holonomic, plan.times, plan.states[0], plan.controls
    fault, worst = _check(*motion, limits, until, delay, body, index, forecast, clearance)
    return Verdict(_FAULTS[fault], *worst.tolist())
