"""The program in the sparse form that general solvers take, and the way back from their answers.

    minimize    quadratic @ x**2 / 2 + linear @ x
    subject to  A @ x = b,  G @ x <= h,  x[slacks] >= 0,  and each three entries of d - C @ x in a second-order cone

x holds the entries of z that are free to move, then the slacks.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..arrays import Floats
from ..robot.dynamics import A2, J2, OMEGA, STATES, V2
from .program import BOUND, COUNT, ENTRIES, STAGE, WEIGHT, WIDTH, Program, Rows, Solution

Indices = NDArray[np.int64]

TIME_LIMIT = 0.5  # s for a program of up to 50 intervals
HEAVIEST = 3e4  # of the weights of slacks: more costs a general solver its accuracy

# A disc's polygon has its corners at these angles from the guess, and so is finest where the answer is likely to be.
_HALF = np.array([0.1, 0.3, 0.7, 1.3, 2.1])
_CORNERS = np.r_[-np.pi, -_HALF[::-1], 0.0, _HALF, np.pi]
_SIDES = np.exp(0.5j * (_CORNERS[1:] + _CORNERS[:-1])) / np.cos(np.diff(_CORNERS) / 2)


class Standard(NamedTuple):
    """free: where the first entries of x lie in `z.flat`. stages: that of each entry of x."""

    quadratic: Floats
    linear: Floats
    A: sparse.csr_matrix
    b: Floats
    G: sparse.csr_matrix
    h: Floats
    C: sparse.csr_matrix
    d: Floats
    free: Indices
    stages: Indices

    @property
    def lower(self) -> Floats:
        """The lower bounds on x."""
        return np.where(np.arange(len(self.linear)) < len(self.free), -np.inf, 0.0)

    def stacked(self) -> tuple[sparse.csc_matrix, Floats]:
        """Return both sides of all constraints: the equations, the inequalities, the slacks' signs, the cones."""
        signs = -sparse.eye(len(self.linear), format="csr")[len(self.free) :]
        matrix = sparse.vstack([self.A, self.G, signs, self.C], "csr").tocsc()
        return matrix, np.r_[self.b, self.h, np.zeros(signs.shape[0]), self.d]


def time_limit(program: Program) -> float:
    """Return the seconds after which a solver gives up, so that a hard program cannot hold up the robot for long."""
    return TIME_LIMIT * max(len(program.jacobians) / 50, 1.0) ** 2


def _entries(rows: Rows) -> tuple[Indices, Floats]:
    used = np.arange(ENTRIES) < rows.pattern[:, COUNT, None]
    return rows.pattern[:, :ENTRIES].astype(np.int64) * used, rows.values[:, :ENTRIES] * used


def _matrix(columns: Indices, values: Floats, width: int) -> sparse.csr_matrix:
    """Return the rows with these entries, less those that are zero or have a negative column."""
    kept = (values != 0) & (columns >= 0)
    starts = np.r_[0, np.cumsum(kept.sum(axis=1))]
    matrix = sparse.csr_matrix((values[kept], columns[kept], starts), (len(values), width))
    matrix.sum_duplicates()
    return matrix


def _dynamics(program: Program, place: Indices, width: int) -> tuple[sparse.csr_matrix, Floats]:
    """Return A and b. The equation of a state that cannot move is left out, which keeps the rank full."""
    n, z = len(program.jacobians), place.reshape(-1, WIDTH)
    columns, values = np.full((n + 1, STATES, WIDTH + 1), -1), np.ones((n + 1, STATES, WIDTH + 1))
    columns[:n, :, :WIDTH], values[:n, :, :WIDTH] = z[:n, None], -program.jacobians
    columns[:n, :, WIDTH], columns[n, OMEGA:, WIDTH] = z[1:, :STATES], z[n, OMEGA:STATES]
    b, kept = np.vstack([program.defects, np.r_[np.zeros(OMEGA), program.final]]), columns[..., WIDTH] >= 0
    return _matrix(columns[kept], values[kept], width), b[kept]


def standardize(program: Program, polygons: bool = False, heaviest: float = HEAVIEST, firm: float = np.inf) -> Standard:
    """Return the program in standard form.

    polygons: replace each ball by an inscribed polygon, so that no cone is left. It has a corner in the direction of
        the guess, so a feasible guess stays feasible.
    heaviest: the greatest weight of a slack. firm: from this weight on, a constraint has no slack.
    """
    rows, balls, n = program.rows, program.balls, len(program.jacobians)
    moves = np.ones((n + 1, WIDTH), bool)
    moves[0, :STATES] = moves[n, STATES:] = False
    if not program.jacobians[:, A2, STATES + J2].any():  # a wheeled robot
        moves[:, [V2, A2, STATES + J2]] = False
    free = np.flatnonzero(moves)
    place = np.full(moves.size, -1)
    place[free] = np.arange(len(free))

    weights = np.r_[rows.values[:, WEIGHT], balls.values[::3, WEIGHT]]
    soft = weights < firm
    slacks, width = np.where(soft, len(free) + np.cumsum(soft) - 1, -1), len(free) + int(soft.sum())
    row_slacks, ball_slacks = slacks[: len(rows.values)], slacks[len(rows.values) :]
    stages = np.r_[free // WIDTH, np.r_[rows.pattern[:, STAGE], balls.pattern[::3, STAGE]][soft]]
    quadratic = np.r_[program.quadratic.flat[free], np.zeros(width - len(free))]
    linear = np.r_[program.linear.flat[free], np.minimum(weights[soft], heaviest)]

    (columns, values), h = _entries(rows), rows.values[:, BOUND]
    G = _matrix(np.c_[place[columns], row_slacks], np.c_[values, np.full(len(h), -1.0)], width)
    (columns, values), d = _entries(balls), balls.values[:, BOUND]
    columns = place[columns]
    columns[::3, 0], values[::3, 0] = ball_slacks, -1.0
    C = _matrix(columns, values, width)
    if polygons and len(d):
        normals = np.exp(1j * np.arctan2(-d[2::3], -d[1::3]))[:, None] * _SIDES
        mix = np.stack([np.ones(normals.shape), normals.real, normals.imag], axis=2).reshape(-1, 3)
        sides = _matrix(np.arange(len(d)).reshape(-1, 3).repeat(len(_SIDES), axis=0), mix, len(d))
        G, h, C, d = sparse.vstack([G, sides @ C], "csr"), np.r_[h, sides @ d], C[:0], d[:0]
    return Standard(quadratic, linear, *_dynamics(program, place, width), G, h, C, d, free, stages)


def answer(program: Program, form: Standard, x: Floats, status: str) -> Solution:
    """Return z for a solver's x, with the least change of the controls that makes the plan end exactly at rest.

    A solver meets the dynamics only to its tolerance, and the errors add up along the plan.
    """
    J, n = program.jacobians, len(program.jacobians)
    z = np.zeros((n + 1, WIDTH))
    z.flat[form.free] = x[: len(form.free)]
    if not np.isfinite(z).all():
        return Solution(None, "its answer is not finite")
    # The last state's rates, and their derivative by state k + 1 and by each control.
    rates, by_state, by_control = np.zeros(STATES - OMEGA), np.eye(STATES)[OMEGA:], []
    for k in range(n - 1, -1, -1):
        both = by_state @ J[k]
        rates += by_state @ program.defects[k] + both[:, STATES:] @ z[k, STATES:]
        by_state = both[:, :STATES]
        by_control.append(both[:, STATES:])
    change = np.linalg.lstsq(np.hstack(by_control[::-1]), program.final - rates, rcond=1e-9)[0]
    z[:n, STATES:] += change.reshape(n, -1)
    return Solution(z, status)


def evaluate(program: Program, z: Floats) -> tuple[float, float]:
    """Return the cost of z with the least slacks, and the most by which it misses a constraint that has none."""

    def excess(rows: Rows) -> Floats:
        columns, values = _entries(rows)
        return (values * z.ravel()[columns]).sum(axis=1) - rows.values[:, BOUND]

    balls = excess(program.balls)
    missed = np.maximum(np.r_[excess(program.rows), np.hypot(balls[1::3], balls[2::3]) + balls[::3]], 0.0)
    weights = np.r_[program.rows.values[:, WEIGHT], program.balls.values[::3, WEIGHT]]
    soft = np.isfinite(weights)
    cost = (z * (program.quadratic * z / 2 + program.linear)).sum() + missed[soft] @ np.minimum(weights[soft], HEAVIEST)
    return float(cost), float(missed[~soft].max(initial=0.0))
