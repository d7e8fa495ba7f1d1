"""The paper's Algorithm 1: grow regions around a guess, and solve the convex program within them."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..jit import kernel
from ..robot.dynamics import CONTROLS, OMEGA, STATES, TURN, Plan
from ..safety.motion import REST
from ..safety.situation import Situation
from ..solvers.program import Program, Solution, Solver
from ..stopwatch import Stopwatch
from .formulation.assemble import formulate
from .formulation.cost import Objective
from .regions.grow import grow_regions
from .regions.shapes import Regions


class Iterate(NamedTuple):
    """linear: the solver's controls with the states of its linear model, which make the next guess.

    failure: why the solver gave no answer, if it did not. Then `linear` is the guess.
    """

    linear: Plan
    regions: Regions
    failure: str


@kernel
def _moved(states: Floats, controls: Floats, z: Floats) -> tuple[Floats, Floats, bool]:
    """Return a guess's states and controls with the departures z added, and whether z is finite."""
    states, controls = states.copy(), controls.copy()
    for k in range(len(states)):
        for i in range(STATES):
            states[k, i] += z[k, i]
        for i in range(CONTROLS if k < len(controls) else 0):
            controls[k, i] += z[k, STATES + i]
    return states, controls, math.isfinite(z.sum())


def iterate(
    situation: Situation,
    guess: Plan,
    objective: Objective,
    solver: Solver,
    stopwatch: Stopwatch,
    damping: float = 1.0,
    previous: Iterate | None = None,
) -> Iterate:
    """Return a better plan than `guess`, which came from the `previous` iteration if any. It has not been certified."""
    regions = grow_regions(situation, guess, None if previous is None else (previous.linear, previous.regions))
    stopwatch.lap("regions")
    hull = situation.settings.containment == "hull"
    program = formulate(guess, situation.body, situation.limits.at(guess.times), regions, objective, hull, damping)
    stopwatch.lap("program")
    z, status = _solve(solver, program)
    stopwatch.lap("solver")
    if z is None:
        return Iterate(guess, regions, f"the solver failed: {status}")
    states, controls, finite = _moved(guess.states, guess.controls, z)
    if not finite:
        return Iterate(guess, regions, "the solver failed: its answer is not finite")
    linear = Plan(guess.holonomic, guess.times, states, controls)
    if not situation.limits.values.turn_rate and abs(situation.start[OMEGA]) < REST:
        linear.controls[:, TURN] = 0.0  # exactly, whatever the solver's tolerance
    return Iterate(linear, regions, "")


def _solve(solver: Solver, program: Program) -> Solution:
    try:
        z, status = solver.solve(program)
        if z is None:
            return Solution(None, status)
        if z.shape != program.linear.shape:
            return Solution(None, "its answer has the wrong shape")
        return Solution(np.ascontiguousarray(z, np.float64), status)
    except Exception as error:  # Whatever a library throws, the robot still needs a command.
        return Solution(None, f"{type(error).__name__}: {error}")
