"""The cost of each stage: the paper's sum of alpha^k |x_k - x_goal| in eq. (14), and small terms for calm motion.

A norm is a row with the bound 0, whose slack is paid for. A square w z^2 / 2 adds w to the stage's `quadratic` and
w times the guess to its `linear`.
"""

import math
from typing import NamedTuple

from ...arrays import Floats, Records
from ...jit import leaf, plain, record_type
from ...robot.dynamics import A1, J1, J2, OMEGA, STATES, TURN, V1, V2, YAW, X, Y
from ...robot.limits import Limit
from ...solvers.program import WIDTH
from .rows import Builder, add_bounds, add_disc, add_row

_AT_REST, _SLOWEST_TURN = 0.01, 0.01  # m/s and rad/s
_RINGING_SHARE = 0.2  # of the weight on the speed, for the square of the acceleration at a knot that is at rest


class Target:
    """Where one knot is drawn to, and the weights: the cost of a metre, a radian or a m/s.

    pull, hold: on the distance to (x, y), and on half of its square.
    align, steer: on the error in `yaw`, and on half of its square.
    settle: on the speed. forward: on the speed in reverse.
    """

    x: float
    y: float
    yaw: float
    pull: float
    hold: float
    align: float
    steer: float
    settle: float
    forward: float


class Lane:
    """A knot's position p should have low <= (nx, ny) . p <= high, for a unit normal to its way. A bound may be inf.

    weight: the cost of a metre beyond. centre: the product of the normal with the path, or with the guess.
    """

    nx: float
    ny: float
    low: float
    high: float
    weight: float
    centre: float


TARGET, LANE = record_type(Target), record_type(Lane)


class Objective(NamedTuple):
    """What is asked of a plan with n + 1 knots.

    targets: a `Target` for each knot. lanes, room: a `Lane` for each knot, or none; by the path, and by walls.
    gears: as `gears_for` gives them. caps: the guard's `Cap` for each knot, or none.
    smoothing, turn_smoothing: cost of a second at full jerk; and at full yaw rate or yaw acceleration.
    squared: the distance to the target counts squared, for gentler motion.
    """

    targets: Records
    lanes: Records
    room: Records
    gears: Floats
    caps: Records
    smoothing: float
    turn_smoothing: float
    squared: bool


@leaf
def add_effort(z: Floats, h: float, limit: Limit, objective: Objective, quadratic: Floats, linear: Floats) -> None:
    """h smoothing (value / limit)^2, for the jerk, the turning, and if `squared` the acceleration. It comes first."""
    quadratic[STATES + J1] = quadratic[STATES + J2] = 2 * objective.smoothing * h / limit.jerk**2
    quadratic[STATES + TURN] = 2 * objective.turn_smoothing * h / limit.turn_accel**2
    quadratic[OMEGA] = 2 * objective.turn_smoothing * h / max(limit.turn_rate, _SLOWEST_TURN) ** 2
    if objective.squared:
        for i in range(A1, STATES):
            quadratic[i] = 2 * objective.smoothing * h / limit.accel**2
    for i in range(WIDTH):
        linear[i] = quadratic[i] * z[i]


@leaf
def add_damping(
    z: Floats, h: float, holonomic: bool, turns: bool, later_pull: float, damping: float, quadratic: Floats
) -> None:
    """Squares of the departure from the guess, for what the linear model does not see.

    Turning away by d costs a wheeled robot v h d^2 / 2 of progress at all later knots, whose pulls add to `later_pull`.
    """
    if not holonomic:
        quadratic[YAW] += damping * (later_pull * abs(z[V1]) + 1.0) * h
        quadratic[V1] += (damping - 1.0) * h
    elif turns:
        quadratic[YAW] += damping * h


@leaf
def _position(b: Builder, k: int, target: Target, squared: bool, quadratic: Floats, linear: Floats) -> None:
    """pull |p - target| + hold |p - target|^2 / 2. If `squared`, the pull is on the square too."""
    hold = target.hold + target.pull * squared
    quadratic[X] += hold
    quadratic[Y] += hold
    linear[X] += hold * (b.guess[k, X] - target.x)
    linear[Y] += hold * (b.guess[k, Y] - target.y)
    if target.pull > 0 and not squared:
        add_disc(b, k, plain(X), plain(V1), 0.0, target.x, target.y, 0.0, target.pull)


@leaf
def _heading(b: Builder, k: int, target: Target, quadratic: Floats, linear: Floats) -> None:
    """steer (yaw - target)^2 / 2 + align |yaw - target|."""
    quadratic[YAW] += target.steer
    linear[YAW] += target.steer * (b.guess[k, YAW] - target.yaw)
    if target.align > 0:
        add_bounds(b, k, plain(YAW), target.yaw, target.yaw, target.align)


@leaf
def _settling(b: Builder, holonomic: bool, k: int, target: Target, quadratic: Floats, linear: Floats) -> None:
    """settle |v|. Between knots that are at rest the acceleration would ring, so there it costs too."""
    z = b.guess[k]
    if abs(z[V1]) + abs(z[V2]) < _AT_REST:
        for i in range(A1, STATES):
            quadratic[i] += _RINGING_SHARE * target.settle
            linear[i] += _RINGING_SHARE * target.settle * z[i]
    if target.settle > 0 and holonomic:
        add_disc(b, k, plain(V1), plain(V1), 0.0, 0.0, 0.0, 0.0, target.settle)
    elif target.settle > 0:
        add_bounds(b, k, plain(V1), 0.0, 0.0, target.settle)


@leaf
def _reversing(b: Builder, k: int, target: Target) -> None:
    """forward max(-v, 0)."""
    if target.forward > 0:
        b.g[V1] = -1.0
        add_row(b, k, b.guess[k, V1], target.forward)


@leaf
def _lane(b: Builder, k: int, lane: Lane) -> None:
    """weight max(low - n . p, n . p - high, 0)."""
    z = b.guess[k]
    for side in range(2):
        sign, bound = (-1.0, lane.low) if side else (1.0, lane.high)
        if lane.weight > 0 and abs(bound) < math.inf:
            b.g[X], b.g[Y] = sign * lane.nx, sign * lane.ny
            add_row(b, k, sign * (bound - lane.nx * z[X] - lane.ny * z[Y]), lane.weight)


@leaf
def add_target(b: Builder, holonomic: bool, k: int, objective: Objective, quadratic: Floats, linear: Floats) -> None:
    """Add all that is asked of knot k. The powers of alpha are already in the weights."""
    target = objective.targets[k]
    _position(b, k, target, objective.squared, quadratic, linear)
    _heading(b, k, target, quadratic, linear)
    _settling(b, holonomic, k, target, quadratic, linear)
    _reversing(b, k, target)
    if len(objective.lanes):
        _lane(b, k, objective.lanes[k])
    if len(objective.room):
        _lane(b, k, objective.room[k])
