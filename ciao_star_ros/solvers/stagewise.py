"""A primal-dual interior-point solver that follows the program's stages. docs/solvers.md derives it.

For each row or ball, s = bound + sigma - G z lies in its cone, y is its multiplier, sigma >= 0 is its slack and
nu = weight - y_0 the slack's multiplier. Eliminating these leaves dy = D (G dz + q) and a Riccati system in dz.
"""

import math

import numpy as np

from ..arrays import Fields, Floats
from ..jit import inlined, kernel, leaf, plain
from ..robot.dynamics import OMEGA, STATES
from .blocks import (
    D_TAIL,
    DS,
    DSIGMA,
    DY,
    ETA,
    FACTOR,
    LAMBDA,
    LANES,
    NEXT,
    PRICE,
    RATE,
    RHO,
    SIGMA,
    D,
    Q,
    R,
    S,
    Table,
    W,
    Y,
    add_curvature,
    load,
    make_table,
    multiply,
    scatter,
    store,
    used_lanes,
)
from .cones import Triple, approach, divide, dot, product, scale, scaling
from .program import BOUND, WEIGHT, WIDTH, Program, Rows, Solution
from .riccati import factor, pattern_of, substitute

_MOST_ITERATIONS = 40
_START_GAPS = 3.0, 100.0  # least and most mean complementarity at the start
_FINAL_GAP = 1e-5  # and at the end
_ROUNDED_GAP, _STALLED_STEP = 1e-4, 0.05  # below that gap, so short a step shows that rounding allows no better
_RESIDUAL = 1e-6  # share of the start's infeasibility that may remain
_REST_WEIGHT = 1e8  # of the augmented Lagrangian that holds the last state at rest


# Below, t is a block of a work table, and i a lane. A loop over all lanes has no branch, so it takes many at a time.


@inlined
def _centre(t: Floats, i: int, room: float, weight: float, gap: float) -> None:
    """Centre a row or ball that has `room` left at z = 0."""
    s = max(room, 0.05, 2 * gap / weight)
    t[S + i], t[Y + i], t[PRICE + i] = s, gap / s, weight
    t[SIGMA + i] = gap / (weight - t[Y + i])


@leaf
def _start(program: Program, rows: Table, balls: Table) -> tuple[float, int]:
    """Set the first point. Return its mean complementarity, and the number of products that this is the mean of."""
    values, degree, gap = program.rows.values, rows.size + balls.size, _START_GAPS[0]
    for row in range(rows.size):  # The multipliers end the larger, the more the guess violates the rows.
        gap = min(max(gap, -values[row, BOUND] * min(values[row, WEIGHT], 500.0)), _START_GAPS[1])
    for row in range(rows.size):
        t, i = rows.blocks[row // LANES], row % LANES
        _centre(t, i, values[row, BOUND], values[row, WEIGHT], gap)
        t[R + i] = values[row, BOUND] + t[SIGMA + i] - t[S + i]
        degree += t[SIGMA + i] > 0
    values = program.balls.values
    for ball in range(balls.size):
        t, i = balls.blocks[ball // LANES], ball % LANES
        r, c1, c2 = values[3 * ball, BOUND], values[3 * ball + 1, BOUND], values[3 * ball + 2, BOUND]
        weight, away = values[3 * ball, WEIGHT], math.sqrt(c1 * c1 + c2 * c2)
        _centre(t, i, r - away, weight, gap)
        head = away + t[S + i]
        dual = gap / (head * head - away * away)
        store(t, S + i, (head, c1, c2))
        store(t, Y + i, (dual * head, -dual * c1, -dual * c2))
        t[SIGMA + i] = gap / (weight - t[Y + i])
        t[R + i] = r + t[SIGMA + i] - head
        degree += t[SIGMA + i] > 0
    return gap, degree


@inlined
def _slack_terms(t: Floats, i: int, aim: float) -> float:
    """Store and return the slack's step at dy = 0, towards the complementarity `aim`."""
    t[RHO + i] = aim / (t[PRICE + i] - t[Y + i]) - t[SIGMA + i]
    return t[RHO + i]


@inlined
def _slack_step(t: Floats, i: int) -> float:
    """Store the slack's step, and return how fast it or its multiplier nears zero. A hard row's step comes to 0."""
    rate = t[DY + i] / (t[PRICE + i] - t[Y + i])
    t[DSIGMA + i] = t[RHO + i] + t[SIGMA + i] * rate
    rate = max(rate, -t[DSIGMA + i] / t[SIGMA + i])
    return rate if t[PRICE + i] < math.inf else 0.0


@leaf
def _curvature(rows: Table, balls: Table, H: Floats) -> None:
    """Store each D, and add G' D G to H."""
    for block in range(len(rows.blocks)):
        t = rows.blocks[block]
        for i in range(LANES):
            t[D + i] = t[Y + i] / (t[S + i] + t[Y + i] * t[SIGMA + i] / (t[PRICE + i] - t[Y + i]))
    for block in range(len(balls.blocks)):
        t = balls.blocks[block]
        for i in range(LANES):
            w, eta = scaling(load(t, S + i), load(t, Y + i))
            store(t, W + i, w)
            store(t, LAMBDA + i, scale(w, eta, load(t, Y + i)))
            t[ETA + i], f = eta, 1 / (eta * eta)
            # D = (W^2 + e0 e0' sigma / nu)^-1 by Sherman-Morrison, arranged so that large terms do not cancel.
            give = f * t[SIGMA + i] / (t[PRICE + i] - t[Y + i])
            keep = f / (1 + give * (2 * w[0] * w[0] - 1))
            side, tail = -2 * w[0] * keep, 2 * (1 - give) * keep
            store(t, D + i, ((2 * w[0] * w[0] - 1) * keep, side * w[1], side * w[2]))
            store(t, D_TAIL + i, (f + tail * w[1] * w[1], tail * w[1] * w[2], f + tail * w[2] * w[2]))
    add_curvature(rows, H)
    add_curvature(balls, H)


@inlined
def _times_d(t: Floats, i: int, u: Triple) -> Triple:
    """Return D u. The column D holds its first row, and D_TAIL the triangle that is left."""
    second = t[D + NEXT + i], t[D_TAIL + i], t[D_TAIL + NEXT + i]
    third = t[D + 2 * NEXT + i], t[D_TAIL + NEXT + i], t[D_TAIL + 2 * NEXT + i]
    return dot(load(t, D + i), u), dot(second, u), dot(third, u)


@leaf
def _gradient(rows: Table, balls: Table, target: float, corrected: bool, g: Floats) -> None:
    """Store each q, for a step towards the complementarity `target`, and add G' (y + D q) to g."""
    for block in range(len(rows.blocks)):
        t = rows.blocks[block]
        for i in range(LANES):
            rho = (target - t[DS + i] * t[DY + i] * corrected) / t[Y + i] - t[S + i]
            t[Q + i] = rho - t[R + i] - _slack_terms(t, i, target + t[DSIGMA + i] * t[DY + i] * corrected)
            t[FACTOR + i] = t[Y + i] + t[D + i] * t[Q + i]
    for block in range(len(balls.blocks)):
        t = balls.blocks[block]
        for i in range(LANES):
            aim = 0.0, 0.0, 0.0
            if corrected:
                w, eta = load(t, W + i), t[ETA + i]
                c = product(scale((w[0], -w[1], -w[2]), 1 / eta, load(t, DS + i)), scale(w, eta, load(t, DY + i)))
                aim = scale(w, eta, divide((target - c[0], -c[1], -c[2]), load(t, LAMBDA + i)))
            slack = _slack_terms(t, i, target + (t[DSIGMA + i] * t[DY + i] if corrected else 0.0))
            s, r = load(t, S + i), load(t, R + i)
            store(t, Q + i, (aim[0] - s[0] - r[0] - slack, aim[1] - s[1] - r[1], aim[2] - s[2] - r[2]))
        for i in range(LANES):
            y, push = load(t, Y + i), _times_d(t, i, load(t, Q + i))
            store(t, FACTOR + i, (0.0, y[1] + push[1], y[2] + push[2]))
    scatter(rows, g)
    scatter(balls, g)


@leaf
def _recover(rows: Table, balls: Table, dz: Floats) -> tuple[float, float]:
    """Store the steps that go with dz. Return 1 / the longest step, and the sum of ds' dy."""
    multiply(rows, dz)
    multiply(balls, dz)
    rate = second = 0.0
    for block in range(len(rows.blocks)):
        t = rows.blocks[block]
        for i in range(LANES):
            t[DY + i] = t[D + i] * (t[FACTOR + i] + t[Q + i])
            slack_rate = _slack_step(t, i)
            t[DS + i] = t[R + i] + t[DSIGMA + i] - t[FACTOR + i]
            t[RATE + i] = max(slack_rate, -t[DS + i] / t[S + i], -t[DY + i] / t[Y + i])
        for i in range(used_lanes(rows, block)):
            rate = max(rate, t[RATE + i])
            second += (t[DS + i] - t[DSIGMA + i]) * t[DY + i]
    for block in range(len(balls.blocks)):
        t = balls.blocks[block]
        for i in range(LANES):
            move, q = load(t, FACTOR + i), load(t, Q + i)
            dy = _times_d(t, i, (q[0], move[1] + q[1], move[2] + q[2]))
            store(t, DY + i, dy)
            slack_rate, r = _slack_step(t, i), load(t, R + i)
            ds = r[0] + t[DSIGMA + i], r[1] - move[1], r[2] - move[2]
            store(t, DS + i, ds)
            t[RATE + i] = max(slack_rate, approach(load(t, S + i), ds), approach(load(t, Y + i), dy))
        for i in range(used_lanes(balls, block)):
            rate = max(rate, t[RATE + i])
            second += dot(load(t, DS + i), load(t, DY + i)) - t[DSIGMA + i] * t[DY + i]
    return rate, second


@inlined
def _advance(table: Table, parts: int, step: float) -> float:
    """Take a step in the rows (1 part) or the balls (3 parts), and return their complementarity."""
    gap = 0.0
    for block in range(len(table.blocks)):
        t = table.blocks[block]
        for part in range(parts):
            u = t[part * NEXT :]
            for i in range(LANES):
                u[S + i] += step * u[DS + i]
                u[Y + i] += step * u[DY + i]
                u[R + i] *= 1 - step
        for i in range(used_lanes(table, block)):
            for part in range(parts):
                gap += t[part * NEXT + S + i] * t[part * NEXT + Y + i]
            if t[PRICE + i] < math.inf:
                t[SIGMA + i] += step * t[DSIGMA + i]
                gap += t[SIGMA + i] * (t[PRICE + i] - t[Y + i])
    return gap


@kernel
def _solve(stages: Fields, row_fields: Fields, ball_fields: Fields) -> tuple[Floats, int, float, float]:
    """Return z, the iterations, and the complementarity and residual that are left."""
    J, first_defects, final, squares, slopes = stages
    program, n = Program(J, first_defects, final, squares, slopes, Rows(*row_fields), Rows(*ball_fields)), len(J)
    rows, balls = make_table(program.rows, plain(1), n), make_table(program.balls, plain(3), n)
    gap, degree = _start(program, rows, balls)
    size = (n + 1) * WIDTH
    z, dz, g, H = np.zeros(size), np.zeros(size), np.zeros(size), np.zeros(size * WIDTH)
    stage_dz, stage_g, stage_H = dz.reshape(n + 1, WIDTH), g.reshape(n + 1, WIDTH), H.reshape(n + 1, WIDTH, WIDTH)
    quadratic, linear = program.quadratic.reshape(size), program.linear.reshape(size)
    defects, entries, rest = program.defects.copy(), pattern_of(J), np.zeros(STATES)
    scratch, costate = np.zeros((WIDTH, STATES)), np.zeros(STATES)
    residual, last, iteration = 1.0, n * WIDTH, 0
    while iteration < _MOST_ITERATIONS and (gap > _FINAL_GAP or residual > _RESIDUAL):
        iteration += 1
        H.fill(0.0)
        for i in range(size):
            H[i * WIDTH + i % WIDTH] = quadratic[i]
        for i in range(OMEGA, STATES):
            stage_H[n, i, i] += _REST_WEIGHT
        _curvature(rows, balls, H)
        factor(stage_H, J, entries, scratch)
        target = step = 0.0
        for phase in range(2):  # Mehrotra's predictor, then his corrector
            for i in range(size):
                g[i] = linear[i] + quadratic[i] * z[i]
            for i in range(OMEGA, STATES):
                g[last + i] += rest[i] + _REST_WEIGHT * (z[last + i] - program.final[i - OMEGA])
            _gradient(rows, balls, target, phase == 1, g)
            substitute(stage_H, J, entries, defects, stage_g, stage_dz, costate)
            rate, second = _recover(rows, balls, dz)
            step = 1 / max(rate / (0.99 if phase else 1.0), 1.0)
            reached = min(max(1 - step + step * step * second / (degree * gap), 0.0), 1.0)
            target = max(gap * reached**3, 0.3 * _FINAL_GAP)
        for i in range(OMEGA, STATES):
            rest[i] += step * _REST_WEIGHT * (z[last + i] + dz[last + i] - program.final[i - OMEGA])
        for i in range(size):
            z[i] += step * dz[i]
        for k in range(n):
            for i in range(STATES):
                defects[k, i] *= 1 - step
        gap = (_advance(rows, plain(1), step) + _advance(balls, plain(3), step)) / degree
        residual *= 1 - step
        if step < _STALLED_STEP and gap < _ROUNDED_GAP and residual <= _RESIDUAL:
            break
    return z.reshape(n + 1, WIDTH), iteration, gap, residual


class Stagewise:
    """The default solver."""

    iterations = 0

    def solve(self, program: Program) -> Solution:
        """Return the minimizer; a feasible point will do when the iterations stall or run out."""
        z, self.iterations, gap, residual = _solve(program[:-2], tuple(program.rows), tuple(program.balls))
        if not (residual < 100 * _RESIDUAL and math.isfinite(gap)):
            return Solution(None, "infeasible or ill-conditioned")
        return Solution(z, "optimal" if gap <= _FINAL_GAP else "inaccurate")
