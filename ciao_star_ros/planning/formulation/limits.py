"""The robot's limits as rows: the path constraints (x_k, u_k) in H_D of the paper's eq. (13e)."""

from ...arrays import Floats
from ...jit import leaf, plain
from ...robot.dynamics import A1, J1, OMEGA, STATES, TURN, V1
from ...robot.limits import Limit
from ...solvers.program import WIDTH
from .rows import HARD, SPEED_WEIGHT, Builder, add_bounds, add_disc, add_range, add_row

_PLAY = 2e-4  # m/s, within the certificate's tolerance: at a cusp the steering rows would otherwise leave no interior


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
def _steering(b: Builder, k: int, lead: float, gear: float, radius: float) -> None:
    """radius |omega + lead omega'| <= gear (v + lead a)."""
    for side in range(2):
        turning = radius * (1.0 - 2 * side)
        b.g[OMEGA], b.g[STATES + TURN] = turning, turning * lead
        b.g[V1], b.g[A1] = -gear, -gear * lead
        at_guess = 0.0
        for i in range(WIDTH):
            at_guess += b.g[i] * b.guess[k, i]
        add_row(b, k, _PLAY - at_guess, SPEED_WEIGHT)


@leaf
def add_limits(b: Builder, holonomic: bool, k: int, h: float, limit: Limit, at_end: Limit, gears: Floats) -> None:
    """Bound interval k, which lasts h seconds. Its velocity is quadratic in time, with the Bezier points v_k,
    v_k + a_k h / 2 and v_k+1, so bounding those bounds it throughout. The first state is given, and the last rests.
    """
    last = k == len(b.guess) - 2
    if k > 0:
        _speed(b, holonomic, k, 0.0, limit.speed, at_end.reverse)
        if not last:
            _speed(b, holonomic, k, h / 2, at_end.speed, at_end.reverse)
        _magnitude(b, holonomic, k, plain(A1), limit.accel)
    _magnitude(b, holonomic, k, plain(STATES + J1), limit.jerk)
    add_bounds(b, k, plain(OMEGA), -limit.turn_rate, limit.turn_rate, HARD)
    add_bounds(b, k, plain(STATES + TURN), -limit.turn_accel, limit.turn_accel, HARD)
    if limit.turn_radius > 0:
        _steering(b, k, 0.0, gears[k], limit.turn_radius)
        _steering(b, k, h / 2, gears[k], limit.turn_radius)
        if not last and gears[k + 1] != gears[k]:  # With both gears' rows at a knot, the car stands there.
            _steering(b, k + 1, 0.0, gears[k], limit.turn_radius)
