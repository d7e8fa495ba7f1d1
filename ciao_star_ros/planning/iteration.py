"""The paper's Algorithm 1: grow regions around a guess, and solve the convex program within them."""

import math
from typing import NamedTuple

from ..robot.dynamics import OMEGA, STATES, TURN, Plan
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
    linear = Plan(guess.holonomic, guess.times, guess.states + z[:, :STATES], guess.controls + z[:-1, STATES:])
    if not situation.limits.values.turn_rate and abs(situation.start[OMEGA]) < REST:
        linear.controls[:, TURN] = 0.0  # exactly, whatever the solver's tolerance
    return Iterate(linear, regions, "")


def _solve(solver: Solver, program: Program) -> Solution:
    try:
        z, status = solver.solve(program)
        if z is not None and not (z.shape == program.linear.shape and math.isfinite(z.sum())):
            return Solution(None, "its answer is not finite")
    except Exception as error:  # Whatever a library throws, the robot still needs a command.
        return Solution(None, f"{type(error).__name__}: {error}")
    return Solution(z, status)
