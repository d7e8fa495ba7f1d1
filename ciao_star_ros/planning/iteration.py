"""The paper's Algorithm 1: grow regions around a guess, and solve the convex program within them."""

from typing import NamedTuple

import numpy as np

from ..robot.dynamics import STATES, Plan
from ..robot.limits import JERK, SPEED
from ..solvers.program import Solver
from ..world.prediction import sweep
from .formulation import Objective, formulate
from .regions import OFFSET, Regions, polytopes
from .situation import Situation
from .stopwatch import Stopwatch

_TURNING_COMFORT = 0.02  # m: the least room that is left for the error of the linear model


class Iterate(NamedTuple):
    """plan: the true motion under the solver's controls, or None if the solver gave none and `status` says why.

    linear: the solver's own states, which make the next guess.
    """

    plan: Plan | None
    linear: Plan
    regions: Regions
    status: str


def grow_regions(here: Situation, guess: Plan) -> Regions:
    """Return a free region for each interval of the guess."""
    settings, body, limits = here.settings, here.body, here.limits.values
    reach = np.minimum(0.15 + limits[JERK] / 3 * (guess.times - here.now) ** 3, 0.4 + 0.4 * limits[SPEED])
    rho = here.action_radius(float(np.diff(guess.times).max())) if settings.containment != "hull" else 0.0
    room = body.arm + body.radius + settings.safety_margin + settings.comfort_distance + rho + 0.5
    moving = sweep(here.forecast, guess.times + here.delay, here.x, here.y, room, float(limits[SPEED]))
    comfort = settings.safety_margin if here.holonomic else max(settings.safety_margin, _TURNING_COMFORT)
    regions = polytopes(
        guess, body, here.scene.index, moving, here.clearance, reach, (comfort, settings.comfort_distance)
    )
    regions.planes[:, OFFSET] -= rho
    return regions


def iterate(
    here: Situation, guess: Plan, objective: Objective, solver: Solver, watch: Stopwatch, damping: float = 1.0
) -> Iterate:
    """Return a better plan than `guess`. It has not been certified."""
    regions = grow_regions(here, guess)
    watch.lap("regions")
    hull = here.settings.containment == "hull"
    program = formulate(guess, here.body, here.limits.at(guess.times), regions, objective, hull, damping)
    watch.lap("program")
    try:
        z, status = solver.solve(program)
        if z is not None and not (z.shape == program.linear.shape and np.isfinite(z).all()):
            z, status = None, "its answer is not finite"
    except Exception as error:  # Whatever a library throws, the robot still needs a command.
        z, status = None, f"{type(error).__name__}: {error}"
    watch.lap("solver")
    if z is None:
        return Iterate(None, guess, regions, status)
    linear = Plan(here.holonomic, guess.times, guess.states + z[:, :STATES], guess.controls + z[:-1, STATES:])
    return Iterate(Plan.roll_out(here.holonomic, here.start, guess.times, linear.controls), linear, regions, status)
