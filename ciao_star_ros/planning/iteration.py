"""The paper's Algorithm 1: grow regions around a guess, and solve the convex program within them."""

import math
from typing import NamedTuple

import numpy as np

from ..robot.dynamics import OMEGA, STATES, Plan
from ..robot.limits import JERK, SPEED
from ..solvers.program import Solver
from ..world.distance import SignedDistance
from ..world.prediction import sweep
from .balls import balls, centres_of, control_points
from .formulation import Objective, formulate
from .regions import BUFFER, OFFSET, RATE, Regions, polytopes
from .situation import Situation
from .stopwatch import Stopwatch

_TURNING_COMFORT = 0.02  # m: the least room that is left for the error of the linear model
_TURNING_BUFFER = 0.01  # m: likewise in a ball, which has no room that is merely preferred
_BALL_ROOM, _BALL_SECONDS = 2.0, 2.0  # m, and s at top speed: about the greatest radius that is left to a ball


class Iterate(NamedTuple):
    """plan: the true motion under the solver's controls, or None if the solver gave none and `status` says why.

    linear: the solver's own states, which make the next guess.
    """

    plan: Plan | None
    linear: Plan
    regions: Regions
    status: str


def _polytopes(here: Situation, guess: Plan, rho: float) -> Regions:
    settings, limits = here.settings, here.limits.values
    body = here.body._replace(radius=here.body.radius + rho) if rho else here.body
    reach = np.minimum(0.15 + limits[JERK] / 3 * (guess.times - here.now) ** 3, 0.4 + 0.4 * limits[SPEED])
    room = body.arm + body.radius + settings.safety_margin + settings.comfort_distance + 0.5
    moving = sweep(here.forecast, guess.times + here.delay, here.x, here.y, room, float(limits[SPEED]))
    comfort = settings.safety_margin if here.holonomic else max(settings.safety_margin, _TURNING_COMFORT)
    comfort += here.corner_cutting
    return polytopes(guess, body, here.scene.index, moving, here.clearance, reach, (comfort, settings.comfort_distance))


def _polytopes_at_knots(here: Situation, guess: Plan, rho: float) -> Regions:
    """For the action radius: polytopes around a body that stands at each interval's start, clear of all of O_k."""
    states = np.repeat(guess.states, 2, axis=0)[:-1]
    states[:, OMEGA:] = 0.0
    # Every other interval takes no time, and carries the body to the next knot.
    standing = Plan(guess.holonomic, np.repeat(guess.times, 2)[1:], states, np.repeat(guess.controls, 2, axis=0))
    planes, starts, discs, reach = _polytopes(here, standing, rho)
    counts = np.diff(starts)
    planes = planes[np.repeat(np.arange(len(counts)) % 2 == 0, counts)]
    planes[:, OFFSET] += np.minimum(planes[:, RATE], 0.0) * np.repeat(np.diff(guess.times), counts[::2])
    planes[:, RATE] = 0.0
    return Regions(planes, np.r_[0, np.cumsum(counts[::2])], discs, reach[::2].copy())


def _balls(here: Situation, guess: Plan, rho: float, previous: Iterate | None) -> Regions:
    settings, body, times = here.settings, here.body, guess.times
    points = control_points(guess, body, settings.containment == "hull")
    pad = body.radius + settings.safety_margin + rho + (BUFFER if here.holonomic and not body.arm else _TURNING_BUFFER)
    reach = 2 * (body.arm + pad) + _BALL_ROOM + _BALL_SECONDS * here.limits.values[SPEED]
    sd = SignedDistance(settings.regions, here.scene, here.forecast, times + here.delay, points, reach)
    before = None
    if previous is not None and math.isinf(previous.regions.reach[0]):
        intervals = np.searchsorted(previous.linear.times[1:-1], (times[:-1] + times[1:]) / 2)
        before = centres_of(previous.regions)[intervals]
    return balls(sd, points, pad, reach, before)


def grow_regions(here: Situation, guess: Plan, previous: Iterate | None = None) -> Regions:
    """Return a free region for each interval of the guess. Balls fall back on those of the `previous` iteration."""
    rho = here.action_radius(float(np.diff(guess.times).max())) if here.settings.containment != "hull" else 0.0
    if here.settings.regions != "polytope":
        return _balls(here, guess, rho, previous)
    return _polytopes_at_knots(here, guess, rho) if rho else _polytopes(here, guess, rho)


def iterate(
    here: Situation,
    guess: Plan,
    objective: Objective,
    solver: Solver,
    watch: Stopwatch,
    damping: float = 1.0,
    previous: Iterate | None = None,
) -> Iterate:
    """Return a better plan than `guess`, which came from the `previous` iteration if any. It has not been certified."""
    regions = grow_regions(here, guess, previous)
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
