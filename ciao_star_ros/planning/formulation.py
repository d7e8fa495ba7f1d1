"""Builds the convex program of one iteration: the paper's CIAO*-MPC-NLP, linearized around the guess."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import Floats
from ..jit import kernel, leaf, plain
from ..robot.dynamics import A1, J1, J2, OMEGA, STATES, TURN, V1, V2, YAW, Plan, X, Y, advance, linearize
from ..robot.footprint import Body
from ..robot.limits import ACCEL, JERK, REVERSE, SPEED, TURN_ACCEL, TURN_RADIUS, TURN_RATE
from ..solvers.program import BOUND, COUNT, ENTRIES, STAGE, WEIGHT, WIDTH, Program, Rows
from .regions import COMFORT, ESCAPE, KIND, MOVING, NX, NY, OFFSET, RATE, Regions, control_point

# Costs of a metre of slack, where the targets' weights add up to TOTAL_WEIGHT. Each outranks the next.
TOTAL_WEIGHT = 100.0
_HARD = math.inf
_SPEED_WEIGHT = 1e6
_REGION_WEIGHT = 3e3
_TRUST_WEIGHT = 500.0
_ESCAPE_WEIGHT, _STATIC_COMFORT_WEIGHT, _MOVING_COMFORT_WEIGHT = 60.0, 40.0, 15.0

_YAW_TRUST = 0.5  # rad by which one iteration may turn the guess
_PLAY = 2e-4  # m/s, within the certificate's tolerance: at a cusp the steering rows would otherwise leave no interior
_NEAR = 0.3  # m: an inner Bezier point with more room than this is left to the knots beside it

# Columns of `Objective.targets`: the point and its weight, the heading with its weights on the error and on its
# square, and the weights on the speed and on reversing.
TX, TY, PULL, TYAW, ALIGN, STEER, SETTLE, FORWARD = range(8)


class Objective(NamedTuple):
    """What the guide asks of each of the n + 1 knots.

    lanes: rows of a unit normal and the least and most that the position may have along it; or empty.
    directions: for each interval, 1 or -1: the gear of an Ackermann robot.
    smoothing, turn_smoothing: cost of a second at full jerk; and at full yaw rate or yaw acceleration.
    squared: the distance to the target counts squared, for gentler motion.
    """

    targets: Floats
    lanes: Floats
    directions: Floats
    smoothing: float
    turn_smoothing: float
    squared: bool


class _Builder(NamedTuple):
    """The tables so far, how much of each is used, the guess, and the row being written."""

    rows: Rows
    balls: Rows
    used: NDArray[np.int64]
    guess: Floats
    g: Floats


@leaf
def _write(b: _Builder, rows: Rows, at: int, stage: int, bound: float, weight: float) -> int:
    """Move the row in `b.g` to a table, and return its number of entries. The first state is no variable."""
    count = 0
    for i in range(WIDTH):
        if b.g[i] != 0.0 and (stage > 0 or i >= STATES):
            rows.pattern[at, count], rows.values[at, count] = stage * WIDTH + i, b.g[i]
            count += 1
        b.g[i] = 0.0
    rows.pattern[at, COUNT], rows.pattern[at, STAGE] = count, stage
    rows.values[at, BOUND], rows.values[at, WEIGHT] = bound, weight
    return count


@leaf
def _row(b: _Builder, stage: int, bound: float, weight: float) -> None:
    b.used[0] += _write(b, b.rows, b.used[0], stage, bound, weight) > 0


@leaf
def _ball_row(b: _Builder, stage: int, bound: float, weight: float) -> None:
    _write(b, b.balls, b.used[1], stage, bound, weight)
    b.used[1] += 1


@leaf
def _between(b: _Builder, k: int, i: int, j: int, lead: float, low: float, high: float, weight: float) -> None:
    """low <= z_i + lead z_j <= high, for the variables themselves and not their departures."""
    value = b.guess[k, i] + lead * b.guess[k, j]
    for side in range(2):
        sign = 1.0 - 2 * side
        b.g[j] = sign * lead
        b.g[i] = sign
        _row(b, k, value - low if side else high - value, weight)


@leaf
def _within(b: _Builder, k: int, i: int, j: int, lead: float, cx: float, cy: float, r: float, weight: float) -> None:
    """|(z_i, z_i+1) + lead (z_j, z_j+1) - (cx, cy)| <= r, likewise."""
    _ball_row(b, k, r, weight)
    for axis in range(2):
        b.g[j + axis] = lead
        b.g[i + axis] = 1.0
        _ball_row(b, k, (cy if axis else cx) - b.guess[k, i + axis] - lead * b.guess[k, j + axis], weight)


@leaf
def _limits(b: _Builder, holonomic: bool, k: int, h: float, last: bool, limit: Floats, after: Floats) -> None:
    """The path constraints H_D. Speed is a quadratic in time, so it lies in the hull of three Bezier points."""
    v, a, j, omega, turn = plain(V1), plain(A1), plain(STATES + J1), plain(OMEGA), plain(STATES + TURN)
    for chain in range(4):
        i, lead, column = (v, 0.0, SPEED) if chain < 2 else (a, 0.0, ACCEL) if chain == 2 else (j, 0.0, JERK)
        if (k == 0 and chain < 3) or (chain == 1 and last):
            continue
        lead, most = h / 2 if chain == 1 else lead, after[column] if chain == 1 else limit[column]
        weight = _SPEED_WEIGHT if chain < 2 else _HARD
        if holonomic:
            _within(b, k, i, a, lead, 0.0, 0.0, most, weight)
        else:
            _between(b, k, i, a, lead, -after[REVERSE] if chain < 2 else -most, most, weight)
    _between(b, k, omega, omega, 0.0, -limit[TURN_RATE], limit[TURN_RATE], _HARD)
    _between(b, k, turn, turn, 0.0, -limit[TURN_ACCEL], limit[TURN_ACCEL], _HARD)


@leaf
def _steering(b: _Builder, k: int, lead: float, direction: float, radius: float) -> None:
    """radius |omega| <= direction v, at a Bezier point of the speed."""
    for side in range(2):
        turning = radius * (1.0 - 2 * side)
        b.g[OMEGA], b.g[STATES + TURN], b.g[V1], b.g[A1] = turning, turning * lead, -direction, -direction * lead
        value = 0.0
        for i in range(WIDTH):
            value += b.g[i] * b.guess[k, i]
        _row(b, k, _PLAY - value, _SPEED_WEIGHT)


@leaf
def _point_gradient(b: _Builder, holonomic: bool, k: int, vertex: Floats, lead: float, nx: float, ny: float) -> None:
    """Write the derivative of (nx, ny) . control_point to `b.g`."""
    x = b.guess[k]
    c, s = math.cos(x[YAW]), math.sin(x[YAW])
    along, across = nx * c + ny * s, ny * c - nx * s
    swing = across * vertex[0] - along * vertex[1]
    b.g[X], b.g[Y], b.g[OMEGA] = nx, ny, lead * swing
    b.g[YAW] = swing - lead * x[OMEGA] * (along * vertex[0] + across * vertex[1])
    if holonomic:
        b.g[V1], b.g[V2] = lead * nx, lead * ny
    else:
        b.g[V1] = lead * along
        b.g[YAW] += lead * x[V1] * across


@leaf
def _contain(
    b: _Builder, holonomic: bool, k: int, h: float, body: Body, regions: Regions, corner: int, points: Floats
) -> None:
    """Keep one of the four Bezier points of every vertex in interval k's region: the paper's eq. (lp_cac)."""
    stage, lead = k + corner // 2, h / 3 if corner == 1 else -h / 3 if corner == 2 else 0.0
    for i in range(len(points)):
        vertex = body.vertices[i]
        points[i, 0], points[i, 1] = control_point(holonomic, b.guess[stage], vertex[0], vertex[1], lead)
        if len(regions.discs):
            _ball_row(b, stage, regions.discs[k, 2], _REGION_WEIGHT)
            for axis in range(2):
                _point_gradient(b, holonomic, stage, vertex, lead, 1.0 - axis, float(axis))
                _ball_row(b, stage, regions.discs[k, axis] - points[i, axis], _REGION_WEIGHT)
    for p in regions.planes[regions.starts[k] : regions.starts[k + 1]]:
        offset, least = p[OFFSET] + p[RATE] * h * corner / 3, math.inf
        for i in range(len(points)):
            least = min(least, offset - p[NX] * points[i, 0] - p[NY] * points[i, 1])
        if lead != 0.0 and least > _NEAR and regions.reach[k] < math.inf:
            continue
        for i in range(len(points)):
            room = offset - p[NX] * points[i, 0] - p[NY] * points[i, 1]
            if room > least + (body.arm * _YAW_TRUST if least < _NEAR else 0.0) + 1e-9:
                continue  # another vertex would cross the plane first
            _point_gradient(b, holonomic, stage, body.vertices[i], lead, p[NX], p[NY])
            _row(b, stage, room, _REGION_WEIGHT)
            if lead == 0.0 and p[COMFORT] > 0.0 and room < p[COMFORT] + _NEAR / 2:
                weight = _MOVING_COMFORT_WEIGHT if p[KIND] == MOVING else _STATIC_COMFORT_WEIGHT
                _point_gradient(b, holonomic, stage, body.vertices[i], lead, p[NX], p[NY])
                _row(b, stage, room - p[COMFORT], (_ESCAPE_WEIGHT if p[KIND] == ESCAPE else weight))


@leaf
def _cost(b: _Builder, holonomic: bool, k: int, objective: Objective, quadratic: Floats, linear: Floats) -> None:
    """alpha^k |x_k - target_k|, with the powers of alpha already in the weights."""
    t, z, yaw, v = objective.targets[k], b.guess[k], plain(YAW), plain(V1)
    if objective.squared:
        for axis in range(2):
            quadratic[axis] += t[PULL]
            linear[axis] += t[PULL] * (z[axis] - t[axis])
    elif t[PULL] > 0:
        _within(b, k, plain(X), v, 0.0, t[TX], t[TY], 0.0, t[PULL])
    quadratic[YAW] += t[STEER]
    linear[YAW] += t[STEER] * (z[YAW] - t[TYAW])
    if t[ALIGN] > 0:
        _between(b, k, yaw, yaw, 0.0, t[TYAW], t[TYAW], t[ALIGN])
    for i in range(A1, STATES if abs(z[V1]) + abs(z[V2]) < 0.01 else 0):  # or it rings between knots that are at rest
        quadratic[i] += 0.2 * t[SETTLE]
        linear[i] += 0.2 * t[SETTLE] * z[i]
    if t[SETTLE] > 0 and holonomic:
        _within(b, k, v, v, 0.0, 0.0, 0.0, 0.0, t[SETTLE])
    elif t[SETTLE] > 0:
        _between(b, k, v, v, 0.0, 0.0, 0.0, t[SETTLE])
    if t[FORWARD] > 0:
        b.g[V1] = -1.0
        _row(b, k, z[V1], t[FORWARD])
    for side in range(2 if len(objective.lanes) else 0):
        lane, sign = objective.lanes[k], 1.0 - 2 * side
        b.g[X], b.g[Y] = sign * lane[0], sign * lane[1]
        _row(b, k, sign * (lane[3 - side] - lane[0] * z[X] - lane[1] * z[Y]), _TRUST_WEIGHT)


@kernel
def _build(
    holonomic: bool,
    times: Floats,
    guess: Floats,
    body: Body,
    limits: Floats,
    regions: Regions,
    objective: Objective,
    hull: bool,
    damping: float,
) -> tuple[Floats, Floats, Floats, Floats, Rows, Rows]:
    n, vertices = len(times) - 1, len(body.vertices)
    most_rows, most_balls = 36 * (n + 1) + 6 * vertices * len(regions.planes), 3 * (n + 1) * (6 + 4 * vertices)
    rows = Rows(np.zeros((most_rows, ENTRIES + 2), np.uint32), np.zeros((most_rows, ENTRIES + 2)))
    balls = Rows(np.zeros((most_balls, ENTRIES + 2), np.uint32), np.zeros((most_balls, ENTRIES + 2)))
    b, points = _Builder(rows, balls, np.zeros(2, np.int64), guess, np.zeros(WIDTH)), np.empty((vertices, 2))
    jacobians, defects = np.empty((n, STATES, WIDTH)), np.empty((n, STATES))
    quadratic, linear = np.zeros((n + 1, WIDTH)), np.zeros((n + 1, WIDTH))
    downstream, turns = 0.0, not holonomic or body.arm > 0
    for k in range(n, -1, -1):
        z, q, limit, h = guess[k], quadratic[k], limits[k], times[min(k + 1, n)] - times[min(k, n - 1)]
        q[STATES + J1] = q[STATES + J2] = 2 * objective.smoothing * h / limit[JERK] ** 2
        q[STATES + TURN] = 2 * objective.turn_smoothing * h / limit[TURN_ACCEL] ** 2
        q[OMEGA] = 2 * objective.turn_smoothing * h / limit[TURN_RATE] ** 2
        for i in range(A1, STATES if objective.squared else 0):
            q[i] = 2 * objective.smoothing * h / limit[ACCEL] ** 2
        for i in range(WIDTH):
            linear[k, i] = q[i] * z[i]
        if not holonomic:
            # Turning away by d costs v h d^2 / 2 of progress, which the linear model does not see.
            q[YAW] += damping * (downstream * abs(z[V1]) + 1.0) * h
            q[V1] += (damping - 1.0) * h
        elif turns:
            q[YAW] += damping * h
        if k > 0:
            _cost(b, holonomic, k, objective, q, linear[k])
            downstream += objective.targets[k, PULL]
            for i in range(YAW + turns):
                room = _YAW_TRUST if i == YAW else regions.reach[k]
                if room < math.inf and ((k % 2 == n % 2 and k > 4) or h > 0.15):
                    _between(b, k, i, i, 0.0, z[i] - room, z[i] + room, _TRUST_WEIGHT)
        if k == n:
            continue
        linearize(holonomic, z[:STATES], z[STATES:], h, jacobians[k])
        advance(holonomic, z[:STATES], z[STATES:], h, defects[k])
        for i in range(STATES):
            defects[k, i] -= guess[k + 1, i]
        _limits(b, holonomic, k, h, k == n - 1, limit, limits[k + 1])
        if limit[TURN_RADIUS] > 0:
            direction = objective.directions[k]
            _steering(b, k, 0.0, direction, limit[TURN_RADIUS])
            _steering(b, k, h / 2, direction, limit[TURN_RADIUS])
            if k + 1 < n and objective.directions[k + 1] != direction:
                _steering(b, k + 1, 0.0, direction, limit[TURN_RADIUS])
        for corner in range(4):
            if (hull and (k > 0 or corner > 1)) or (corner == 0 and k > 0) or (corner == 3 and k == n - 1):
                _contain(b, holonomic, k, h, body, regions, corner, points)
    m, c = b.used[0], b.used[1]
    used_rows, used_balls = Rows(rows.pattern[:m], rows.values[:m]), Rows(balls.pattern[:c], balls.values[:c])
    return jacobians, defects, quadratic, linear, used_rows, used_balls


def formulate(
    guess: Plan, body: Body, limits: Floats, regions: Regions, objective: Objective, hull: bool, damping: float = 1.0
) -> Program:
    """Return the program around `guess`, whose first state is the start.

    limits: (n + 1, 7), at the knots. hull: contain whole intervals, not only their first knots.
    damping: above 1, keeps a turning robot nearer the guess, where the linear model is better.
    """
    z = np.zeros((len(guess.times), WIDTH))
    z[:, :STATES], z[:-1, STATES:] = guess.states, guess.controls
    built = _build(guess.holonomic, guess.times, z, body, limits, regions, objective, hull, damping)
    jacobians, defects, quadratic, linear, rows, balls = built
    return Program(jacobians, defects, -z[-1, OMEGA:STATES], quadratic, linear, rows, balls)
