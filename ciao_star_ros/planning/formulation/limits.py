"""The robot's limits as rows: the path constraints (x_k, u_k) in H_D of the paper's eq. (13e)."""

import math

import numpy as np

from ...arrays import Floats, Records
from ...jit import leaf, plain, record_type
from ...robot.dynamics import A1, A2, J1, OMEGA, STATES, TURN, V1, V2, YAW
from ...robot.limits import UNLIMITED, Limit
from ...solvers.program import WIDTH
from .rows import HARD, SPEED_WEIGHT, Builder, add_bounds, add_disc, add_range, add_row

_PLAY = 2e-4  # m/s, within the certificate's tolerance: at a cusp the steering rows would otherwise leave no interior
_LEAST_TURN_RATE = 1e-3  # rad/s of interior for a robot that cannot turn, whose yaw controls are dropped afterwards
_SPIN_STEP, _SPIN_SHARE = 0.3, 0.8  # of its cap: by which a holonomic robot may turn faster than its guess, and at most
_FACET = math.pi / 4  # rad between two sides of the polygon that bounds a holonomic robot's change of speed


class Cap:
    """What is allowed at a knot: |v + lead a| + on_turning |omega| <= speed, which may be infinite.

    turn_rate: the part of that which a holonomic robot may spend on turning, rad/s.
    closing: m/s at which the body may close on a blind sector. ahead, behind, aside, lever: of the guard's `Closing`.
    """

    speed: float
    lead: float
    on_turning: float
    turn_rate: float
    closing: float
    ahead: float
    behind: float
    aside: float
    lever: float


CAP = record_type(Cap)
NO_CAPS = np.empty(0, CAP)


@leaf
def spin_within(cap: Cap, omega: float) -> float:
    """Return a cap's `turn_rate`, for a guess that turns at `omega`."""
    most = cap.speed / cap.on_turning if cap.on_turning else 0.0
    return min(abs(omega) + _SPIN_STEP * most, _SPIN_SHARE * most)


def tighter(a: Records, b: Records) -> Records:
    """Return the caps `a`, with the speeds of `b` at the knots where those are lower. Either may be NO_CAPS."""
    if not (len(a) and len(b)):
        return a if len(a) else b
    caps, lower = a.copy(), b["speed"] < a["speed"]
    for name in ("speed", "lead", "on_turning", "turn_rate"):
        caps[name][lower] = b[name][lower]
    return caps


@leaf
def _speed(b: Builder, holonomic: bool, k: int, lead: float, speed: float, reverse: float) -> None:
    """-reverse <= v + lead a <= speed, or |v + lead a| <= speed if holonomic."""
    if holonomic:
        add_disc(b, k, plain(V1), plain(A1), lead, 0.0, 0.0, speed, SPEED_WEIGHT)
    else:
        add_range(b, k, plain(V1), plain(A1), lead, -reverse, speed, SPEED_WEIGHT)


@leaf
def _magnitude(b: Builder, holonomic: bool, k: int, i: int, most: float) -> None:
    """|z[i]| <= most; if holonomic, for the vector of both axes."""
    if holonomic:
        add_disc(b, k, i, i, 0.0, 0.0, 0.0, most, HARD)
    else:
        add_bounds(b, k, i, -most, most, HARD)


@leaf
def _add_whole(b: Builder, k: int, bound: float) -> None:
    """g . z <= bound, for z itself and not its departure from the guess."""
    for i in range(WIDTH):
        bound -= b.g[i] * b.guess[k, i]
    add_row(b, k, bound, SPEED_WEIGHT)


@leaf
def _wedge(b: Builder, k: int, lead: float, on_speed: float, on_turning: float, bound: float) -> None:
    """on_speed (v + lead a) + on_turning |omega + lead omega'| <= bound."""
    for side in range(2 if on_turning else 1):
        turning = on_turning * (1.0 - 2 * side)
        b.g[OMEGA], b.g[STATES + TURN] = turning, turning * lead
        b.g[V1], b.g[A1] = on_speed, on_speed * lead
        _add_whole(b, k, bound)


@leaf
def _diamond(b: Builder, k: int, lead: float, on_turning: float, bound: float, reverses: bool) -> None:
    """|v + lead a| + on_turning |omega + lead omega'| <= bound."""
    for side in range(2 if reverses else 1):
        _wedge(b, k, lead, 1.0 - 2 * side, on_turning, bound)


@leaf
def _lateral(b: Builder, k: int, h: float, limit: Limit) -> None:
    """|v| / v0 + |omega| / omega0 <= 2, where v0 omega0 = lateral. That is convex, and implies |v omega| <= lateral.

    The two meet at the point (v0, omega0), which has the guess's curvature.
    """
    v, omega = abs(b.guess[k, V1] + b.guess[k + 1, V1]), abs(b.guess[k, OMEGA] + b.guess[k + 1, OMEGA])
    v0 = math.sqrt(limit.lateral * (v + _PLAY) / (omega + 1e-9))
    v0 = min(max(v0, limit.lateral / limit.turn_rate), max(limit.speed, limit.reverse))
    for point in range(2 if k == len(b.guess) - 2 else 3):
        _diamond(b, k + point // 2, h / 2 * (point % 2), v0 * v0 / limit.lateral, 2 * v0, limit.reverse > 0)


@leaf
def _in_gear(b: Builder, holonomic: bool, k: int, lead: float, gear: Floats, radius: float) -> None:
    """radius |omega + lead omega'| <= gear (v + lead a); if holonomic, v + lead a is within 1.5 facets of it."""
    if not holonomic:
        _wedge(b, k, lead, -gear[0], radius, _PLAY)
    elif gear[0] or gear[1]:
        for side in range(2):
            angle = math.atan2(gear[1], gear[0]) + (1.0 - 2 * side) * (1.5 * _FACET + math.pi / 2)
            b.g[V1], b.g[V2] = math.cos(angle), math.sin(angle)
            b.g[A1], b.g[A2] = lead * b.g[V1], lead * b.g[V2]
            _add_whole(b, k, _PLAY)


@leaf
def _speed_change(b: Builder, holonomic: bool, k: int, gear: Floats, limit: Limit) -> None:
    """-decel <= d . a <= accel, for each direction d that the gear allows. Only the lesser limit needs rows."""
    sign, most = (1.0, limit.accel) if limit.accel < limit.decel else (-1.0, limit.decel)
    if not holonomic:
        b.g[A1] = sign * gear[0]
        _add_whole(b, k, most)
    elif gear[0] or gear[1]:
        for facet in range(4):
            angle = math.atan2(gear[1], gear[0]) + (facet - 1.5) * _FACET
            b.g[A1], b.g[A2] = sign * math.cos(angle), sign * math.sin(angle)
            _add_whole(b, k, most * math.cos(_FACET / 2))
    else:
        add_disc(b, k, plain(A1), plain(A1), 0.0, 0.0, 0.0, most, SPEED_WEIGHT)


@leaf
def _geared(b: Builder, holonomic: bool, k: int, h: float, limit: Limit, gears: Floats) -> None:
    """The limits that are convex only once the gear is fixed. With both gears' rows at a knot, wheels stand there."""
    _in_gear(b, holonomic, k, h / 2, gears[k], limit.turn_radius)
    shifts = k + 1 < len(gears) and (gears[k + 1, 0] != gears[k, 0] or gears[k + 1, 1] != gears[k, 1])
    for knot in range(k, k + 1 + shifts):
        _in_gear(b, holonomic, knot, 0.0, gears[k], limit.turn_radius)
        if limit.accel != limit.decel and knot > 0:
            _speed_change(b, holonomic, knot, gears[k], limit)


@leaf
def add_cap(b: Builder, holonomic: bool, k: int, cap: Cap, reverses: bool) -> None:
    """Bound knot k's speed, with and without what its acceleration adds before a stop can undo it."""
    for ahead in range(2 if cap.speed < math.inf else 0):
        if holonomic:
            speed = cap.speed - cap.on_turning * cap.turn_rate
            add_disc(b, k, plain(V1), plain(A1), ahead * cap.lead, 0.0, 0.0, speed, SPEED_WEIGHT)
            if cap.on_turning and not ahead:
                add_bounds(b, k, plain(OMEGA), -cap.turn_rate, cap.turn_rate, SPEED_WEIGHT)
            continue
        for side in range((2 if reverses else 1) * (2 if cap.on_turning else 1)):
            gear, turn = (side % 2, side // 2) if reverses else (0, side)
            b.g[V1], b.g[OMEGA] = 1.0 - 2 * gear, (1.0 - 2 * turn) * cap.on_turning
            b.g[A1] = ahead * cap.lead * b.g[V1]
            _add_whole(b, k, cap.speed)


@leaf
def add_closing(b: Builder, holonomic: bool, k: int, cap: Cap) -> None:
    """max(ahead v_x, behind v_x) + aside |v_y| + lever |omega| <= closing, at the guess's yaw, for v and v + lead a."""
    c, s = (math.cos(b.guess[k, YAW]), math.sin(b.guess[k, YAW])) if holonomic else (1.0, 0.0)
    for on_forward in (cap.ahead, cap.behind):
        for side in range(1 + holonomic if cap.ahead or cap.behind else 0):
            on_left = holonomic * (1.0 - 2 * side) * cap.aside
            for turn in range(2 if cap.lever else 1):
                for lead in (0.0, cap.lead):
                    b.g[V1], b.g[V2] = c * on_forward - s * on_left, s * on_forward + c * on_left
                    b.g[A1], b.g[A2], b.g[OMEGA] = lead * b.g[V1], lead * b.g[V2], (1.0 - 2 * turn) * cap.lever
                    _add_whole(b, k, cap.closing)


@leaf
def add_limits(b: Builder, holonomic: bool, k: int, h: float, limit: Limit, at_end: Limit, gears: Floats) -> None:
    """Bound interval k, which lasts h seconds. Its velocity is quadratic in time, with the Bezier points v_k,
    v_k + a_k h / 2 and v_k+1, so bounding those bounds it throughout. The first state is given, and the last rests.
    """
    last, turn_rate = k == len(b.guess) - 2, max(limit.turn_rate, _LEAST_TURN_RATE)
    if k > 0:
        _speed(b, holonomic, k, 0.0, limit.speed, at_end.reverse)
        if not last:
            _speed(b, holonomic, k, h / 2, at_end.speed, at_end.reverse)
        _magnitude(b, holonomic, k, plain(A1), max(limit.accel, limit.decel))
    _magnitude(b, holonomic, k, plain(STATES + J1), limit.jerk)
    add_bounds(b, k, plain(OMEGA), -turn_rate, turn_rate, HARD)
    add_bounds(b, k, plain(STATES + TURN), -limit.turn_accel, limit.turn_accel, HARD)
    if limit.wheel_speed < UNLIMITED:
        _diamond(b, k, 0.0, limit.half_track, limit.wheel_speed, limit.reverse > 0)
        _diamond(b, k, h / 2, limit.half_track, at_end.wheel_speed, limit.reverse > 0)
    if at_end.lateral < max(limit.speed, limit.reverse) * limit.turn_rate:
        _lateral(b, k, h, at_end)
    if len(gears):
        _geared(b, holonomic, k, h, limit, gears)
