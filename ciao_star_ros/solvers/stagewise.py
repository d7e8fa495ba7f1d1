"""A primal-dual interior-point solver that follows the program's stages. docs/solvers.md derives it.

For each row or ball, s = bound + sigma - G z lies in its cone, y is its multiplier, sigma >= 0 is its slack and
nu = weight - y_0 the slack's multiplier. Eliminating these leaves dy = D (G dz + q) and a Riccati system in dz.
"""

import math

import numpy as np

from ..arrays import Floats
from ..jit import inlined, kernel, leaf, plain
from ..robot.dynamics import OMEGA, STATES
from .cones import Triple, approach, divide, dot, load, product, scale, scaling, store
from .program import BOUND, COUNT, STAGE, WEIGHT, WIDTH, Program, Rows, Solution
from .riccati import factor, pattern_of, substitute

_MOST_ITERATIONS = 40
_START_GAPS = 3.0, 100.0  # least and most mean complementarity at the start
_FINAL_GAP = 1e-5  # and at the end
_ROUNDED_GAP, _STALLED_STEP = 1e-4, 0.05  # below that gap, so short a step shows that rounding allows no better
_RESIDUAL = 1e-6  # share of the start's infeasibility that may remain
_REST_WEIGHT = 1e8  # of the augmented Lagrangian that holds the last state at rest

# Columns of the work tables. A row uses the first of each three; a ball keeps D in six.
_S, _Y, _DS, _DY, _R, _Q = range(0, 18, 3)
_SIGMA, _DSIGMA, _RHO, _D = 18, 19, 20, 21
_W, _ETA, _LAMBDA = 27, 30, 31


@leaf
def _apply(rows: Rows, i: int, z: Floats) -> float:
    total, pattern, values = 0.0, rows.pattern[i], rows.values[i]
    for e in range(pattern[COUNT]):
        total += values[e] * z[pattern[e]]
    return total


@inlined
def _scatter(rows: Rows, i: int, amount: float, g: Floats) -> None:
    pattern, values = rows.pattern[i], rows.values[i]
    for e in range(pattern[COUNT]):
        g[pattern[e]] += amount * values[e]


@inlined
def _outer(rows: Rows, i: int, j: int, amount: float, H: Floats) -> None:
    """Add amount * g_i g_j' to the flat stack of Hessians."""
    left, right, values = rows.pattern[i], rows.pattern[j], rows.values[j]
    for a in range(left[COUNT]):
        at, value = (np.uint64(left[a]) - left[STAGE]) * np.uint64(WIDTH), amount * rows.values[i, a]
        for b in range(right[COUNT]):
            H[at + right[b]] += value * values[b]


@leaf
def _start(room: float, weight: float, gap: float, t: Floats) -> None:
    """Centre a row or ball that has `room` left at z = 0."""
    s = max(room, 0.05, 2 * gap / weight)
    t[_S], t[_Y] = s, gap / s
    t[_SIGMA] = gap / (weight - t[_Y])


@leaf
def _slack_terms(t: Floats, weight: float, target: float, corrected: bool) -> float:
    """Store and return the slack's step at dy = 0."""
    t[_RHO] = (target + (t[_DSIGMA] * t[_DY] if corrected else 0.0)) / (weight - t[_Y]) - t[_SIGMA]
    return t[_RHO]


@leaf
def _slack_step(t: Floats, weight: float) -> float:
    """Store the slack's step, and return how fast it or its multiplier nears zero."""
    if weight == math.inf:
        return 0.0
    rate = t[_DY] / (weight - t[_Y])
    t[_DSIGMA] = t[_RHO] + t[_SIGMA] * rate
    return max(rate, -t[_DSIGMA] / t[_SIGMA])


@leaf
def _curvature(rows: Rows, R: Floats, balls: Rows, B: Floats, H: Floats) -> None:
    """Store each D, and add G' D G to H."""
    for i in range(len(R)):
        t = R[i]
        t[_D] = t[_Y] / (t[_S] + t[_Y] * t[_SIGMA] / (rows.values[i, WEIGHT] - t[_Y]))
        _outer(rows, i, i, t[_D], H)
    for i in range(len(B)):
        t = B[i]
        w, eta = scaling(load(t, _S), load(t, _Y))
        store(t, _W, w)
        store(t, _LAMBDA, scale(w, eta, load(t, _Y)))
        t[_ETA], f = eta, 1 / (eta * eta)
        # D = (W^2 + e0 e0' sigma / nu)^-1 by Sherman-Morrison, arranged so that large terms do not cancel.
        give = f * t[_SIGMA] / (balls.values[3 * i, WEIGHT] - t[_Y])
        keep = f / (1 + give * (2 * w[0] * w[0] - 1))
        side, tail = -2 * w[0] * keep, 2 * (1 - give) * keep
        store(t, _D, ((2 * w[0] * w[0] - 1) * keep, side * w[1], side * w[2]))
        store(t, _D + 3, (f + tail * w[1] * w[1], tail * w[1] * w[2], f + tail * w[2] * w[2]))
        for a in range(2):
            for b in range(2):
                _outer(balls, 3 * i + 1 + a, 3 * i + 1 + b, t[_D + 3 + a + b], H)


@leaf
def _times_d(t: Floats, u: Triple) -> Triple:
    second, third = (t[_D + 1], t[_D + 3], t[_D + 4]), (t[_D + 2], t[_D + 4], t[_D + 5])
    return dot(load(t, _D), u), dot(second, u), dot(third, u)


@leaf
def _gradient(rows: Rows, R: Floats, balls: Rows, B: Floats, target: float, corrected: bool, g: Floats) -> None:
    """Store each q, for a step towards the complementarity `target`, and add G' (y + D q) to g."""
    for i in range(len(R)):
        t = R[i]
        rho = (target - (t[_DS] * t[_DY] if corrected else 0.0)) / t[_Y] - t[_S]
        t[_Q] = rho - t[_R] - _slack_terms(t, rows.values[i, WEIGHT], target, corrected)
        _scatter(rows, i, t[_Y] + t[_D] * t[_Q], g)
    for i in range(len(B)):
        t, aim = B[i], (0.0, 0.0, 0.0)
        if corrected:
            w, eta = load(t, _W), t[_ETA]
            c = product(scale((w[0], -w[1], -w[2]), 1 / eta, load(t, _DS)), scale(w, eta, load(t, _DY)))
            aim = scale(w, eta, divide((target - c[0], -c[1], -c[2]), load(t, _LAMBDA)))
        slack = _slack_terms(t, balls.values[3 * i, WEIGHT], target, corrected)
        q = (aim[0] - t[_S] - t[_R] - slack, aim[1] - t[_S + 1] - t[_R + 1], aim[2] - t[_S + 2] - t[_R + 2])
        store(t, _Q, q)
        push = _times_d(t, q)
        _scatter(balls, 3 * i + 1, t[_Y + 1] + push[1], g)
        _scatter(balls, 3 * i + 2, t[_Y + 2] + push[2], g)


@leaf
def _recover(rows: Rows, R: Floats, balls: Rows, B: Floats, dz: Floats) -> tuple[float, float]:
    """Store the steps that go with dz. Return 1 / the longest step, and the sum of ds' dy."""
    rate = second = 0.0
    for i in range(len(R)):
        t, move = R[i], _apply(rows, i, dz)
        t[_DY] = t[_D] * (move + t[_Q])
        rate = max(rate, _slack_step(t, rows.values[i, WEIGHT]))
        t[_DS] = t[_R] + t[_DSIGMA] - move
        rate = max(rate, -t[_DS] / t[_S], -t[_DY] / t[_Y])
        second += (t[_DS] - t[_DSIGMA]) * t[_DY]
    for i in range(len(B)):
        t, move1, move2 = B[i], _apply(balls, 3 * i + 1, dz), _apply(balls, 3 * i + 2, dz)
        dy = _times_d(t, (t[_Q], move1 + t[_Q + 1], move2 + t[_Q + 2]))
        store(t, _DY, dy)
        rate = max(rate, _slack_step(t, balls.values[3 * i, WEIGHT]))
        ds = (t[_R] + t[_DSIGMA], t[_R + 1] - move1, t[_R + 2] - move2)
        store(t, _DS, ds)
        rate = max(rate, approach(load(t, _S), ds), approach(load(t, _Y), dy))
        second += dot(ds, dy) - t[_DSIGMA] * dy[0]
    return rate, second


@leaf
def _advance(rows: Rows, T: Floats, size: int, step: float) -> float:
    """Take a step in the rows (size 1) or the balls (size 3), and return their complementarity."""
    gap = 0.0
    for i in range(len(T)):
        t, weight = T[i], rows.values[size * i, WEIGHT]
        for e in range(size):
            t[_S + e] += step * t[_DS + e]
            t[_Y + e] += step * t[_DY + e]
            t[_R + e] *= 1 - step
            gap += t[_S + e] * t[_Y + e]
        if weight < math.inf:
            t[_SIGMA] += step * t[_DSIGMA]
            gap += t[_SIGMA] * (weight - t[_Y])
    return gap


@kernel
def _solve(program: Program) -> tuple[Floats, int, float, float]:
    """Return z, the iterations, and the complementarity and residual that are left; NaN if z is not finite."""
    J, rows, balls, n = program.jacobians, program.rows, program.balls, len(program.jacobians)
    R, B = np.zeros((len(rows.values), _D + 1)), np.zeros((len(balls.values) // 3, _LAMBDA + 3))
    degree, gap = len(R) + len(B), _START_GAPS[0]
    for i in range(len(R)):  # The multipliers end the larger, the more the guess violates the rows.
        gap = min(max(gap, -rows.values[i, BOUND] * min(rows.values[i, WEIGHT], 500.0)), _START_GAPS[1])
    for i in range(len(R)):
        _start(rows.values[i, BOUND], rows.values[i, WEIGHT], gap, R[i])
        R[i, _R] = rows.values[i, BOUND] + R[i, _SIGMA] - R[i, _S]
        degree += R[i, _SIGMA] > 0
    for i in range(len(B)):
        t, r, c1, c2 = B[i], balls.values[3 * i, BOUND], balls.values[3 * i + 1, BOUND], balls.values[3 * i + 2, BOUND]
        weight, away = balls.values[3 * i, WEIGHT], math.sqrt(c1 * c1 + c2 * c2)
        _start(r - away, weight, gap, t)
        head = away + t[_S]
        dual = gap / (head * head - away * away)
        store(t, _S, (head, c1, c2))
        store(t, _Y, (dual * head, -dual * c1, -dual * c2))
        t[_SIGMA] = gap / (weight - t[_Y])
        t[_R] = r + t[_SIGMA] - head
        degree += t[_SIGMA] > 0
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
        _curvature(rows, R, balls, B, H)
        factor(stage_H, J, entries, scratch)
        target = step = 0.0
        for phase in range(2):  # Mehrotra's predictor, then his corrector
            for i in range(size):
                g[i] = linear[i] + quadratic[i] * z[i]
            for i in range(OMEGA, STATES):
                g[last + i] += rest[i] + _REST_WEIGHT * (z[last + i] - program.final[i - OMEGA])
            _gradient(rows, R, balls, B, target, phase == 1, g)
            substitute(stage_H, J, entries, defects, stage_g, stage_dz, costate)
            rate, second = _recover(rows, R, balls, B, dz)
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
        gap = (_advance(rows, R, plain(1), step) + _advance(balls, B, plain(3), step)) / degree
        residual *= 1 - step
        if step < _STALLED_STEP and gap < _ROUNDED_GAP and residual <= _RESIDUAL:
            break
    return z.reshape(n + 1, WIDTH), iteration, gap if math.isfinite(z.sum()) else math.nan, residual


class Stagewise:
    """The default solver."""

    iterations = 0

    def solve(self, program: Program) -> Solution:
        """Return the minimizer; a feasible point will do when the iterations stall or run out."""
        z, self.iterations, gap, residual = _solve(program)
        if not (residual < 100 * _RESIDUAL and math.isfinite(gap)):
            return Solution(None, "infeasible or ill-conditioned")
        return Solution(z, "optimal" if gap <= _FINAL_GAP else "inaccurate")
