"""Stacks the model, the limits, the regions and the cost into one `Program`."""

import numpy as np

from ...arrays import Fields, Floats, Records
from ...jit import kernel, leaf
from ...robot.dynamics import OMEGA, STATES, Motion, Plan, advance, linearize
from ...robot.footprint import Body
from ...solvers.program import WIDTH, Program, Rows
from ..regions.shapes import Regions
from .containment import add_containment, add_trust_region
from .cost import Objective, add_damping, add_effort, add_target
from .limits import add_cap, add_closing, add_limits
from .rows import make_builder, written

# Upper bounds on what is written, since kernels check no sizes. Raise them with each new kind of row.
_ROWS_PER_STAGE, _BALLS_PER_STAGE = 88, 10
_ROWS_PER_PLANE = 6  # for each vertex: four Bezier points, and comfort at two of them
_BALLS_PER_DISC = 4  # for each vertex


@leaf
def _model(holonomic: bool, z: Floats, after: Floats, h: float, jacobian: Floats, defect: Floats) -> None:
    """x_k+1 = A_D x_k + B_D u_k, the paper's eq. (13d). The defect is what the guess itself misses by."""
    linearize(holonomic, z[:STATES], z[STATES:], h, jacobian)
    advance(holonomic, z[:STATES], z[STATES:], h, defect)
    for i in range(STATES):
        defect[i] -= after[i]


@kernel
def _stages(states: Floats, controls: Floats) -> Floats:
    """Return each knot's state and control in one row."""
    z = np.zeros((len(states), WIDTH))
    for k in range(len(states)):
        for i in range(WIDTH if k < len(controls) else STATES):
            z[k, i] = states[k, i] if i < STATES else controls[k, i - STATES]
    return z


@kernel
def _build(
    holonomic: bool,
    motion: Motion,
    shape: Fields,
    limits: Records,
    free: Fields,
    wanted: Fields,
    hull: bool,
    damping: float,
) -> tuple[Floats, Floats, Floats, Floats, Floats, Rows, Rows]:
    (times, states, controls), body, regions, objective = motion, Body(*shape), Regions(*free), Objective(*wanted)
    n, vertices, guess = len(times) - 1, len(body.vertices), _stages(states, controls)
    most_rows = _ROWS_PER_STAGE * (n + 1) + _ROWS_PER_PLANE * vertices * len(regions.planes)
    b = make_builder(guess, most_rows, (n + 1) * (_BALLS_PER_STAGE + _BALLS_PER_DISC * vertices))
    jacobians, defects = np.empty((n, STATES, WIDTH)), np.empty((n, STATES))
    quadratic, linear = np.zeros((n + 1, WIDTH)), np.zeros((n + 1, WIDTH))
    points, later_pull = np.empty((vertices, 2)), 0.0
    turns = not holonomic or body.arm > 0  # the heading matters on the way
    for k in range(n, -1, -1):
        h = times[min(k + 1, n)] - times[min(k, n - 1)]
        add_effort(guess[k], h, limits[k], objective, quadratic[k], linear[k])
        add_damping(guess[k], h, holonomic, turns, later_pull, damping, quadratic[k])
        if k > 0:
            add_target(b, holonomic, k, objective, quadratic[k], linear[k])
            add_trust_region(b, k, h, regions.reach[k], turns)
            later_pull += objective.targets[k].pull
        if 0 < k < min(n, len(objective.caps)):
            add_cap(b, holonomic, k, objective.caps[k], limits[k].reverse > 0)
            add_closing(b, holonomic, k, objective.caps[k])
        if k < n:
            _model(holonomic, guess[k], guess[k + 1], h, jacobians[k], defects[k])
            add_limits(b, holonomic, k, h, limits[k], limits[k + 1], objective.gears)
            add_containment(b, holonomic, k, h, body, regions, hull, points)
    to_rest = np.empty(STATES - OMEGA)
    for i in range(OMEGA, STATES):
        to_rest[i - OMEGA] = -guess[n, i]
    rows, balls = written(b)
    return jacobians, defects, to_rest, quadratic, linear, rows, balls


def formulate(
    guess: Plan, body: Body, limits: Records, regions: Regions, objective: Objective, hull: bool, damping: float = 1.0
) -> Program:
    """Return the program around `guess`, whose first state is the start.

    limits: a `Limit` for each knot. hull: contain whole intervals, not only their first knots.
    damping: above 1, keeps a turning robot nearer the guess, where the linear model is better.
    """
    built = _build(guess.holonomic, guess.motion, tuple(body), limits, tuple(regions), tuple(objective), hull, damping)
    return Program._make(built)
