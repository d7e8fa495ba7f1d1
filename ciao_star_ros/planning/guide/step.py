"""A small step aside, for a robot that can turn on the spot: turn, drive straight, and turn again."""

import cmath
import math

import numpy as np

from ...messages import Goal
from ...robot.dynamics import OMEGA, YAW
from ...safety.situation import Situation
from .route import Route

_LONGEST = 0.3  # m: from farther away an arc does as well
_NEEDED = 0.7  # share of the goal's tolerance
_RESTING, _TURNING = 0.03, 0.2  # m/s and rad/s
_ASIDE = 0.3  # rad off the heading
_REVERSE_COST = 0.3  # rad of turning that a step backwards must save


def step_aside(situation: Situation, goal: Goal) -> Route | None:
    """Return a straight route to a goal close beside a resting robot, or None. Its headings give the gear."""
    limit, yaw, way = situation.limits.values, situation.start[YAW], complex(goal.x - situation.x, goal.y - situation.y)
    if situation.holonomic or limit.turn_radius or not _NEEDED * goal.tolerance < abs(way) < _LONGEST:
        return None
    if situation.speed > _RESTING or abs(situation.start[OMEGA]) > _TURNING:
        return None

    def turning(heading: float) -> float:
        last = 0.0 if goal.yaw is None else abs(math.remainder(goal.yaw - heading, math.tau))
        return abs(math.remainder(heading - yaw, math.tau)) + last

    heading = cmath.phase(way)
    if limit.reverse > 0 and turning(heading + math.pi) + _REVERSE_COST < turning(heading):
        heading += math.pi
    if abs(math.remainder(heading - yaw, math.tau)) < _ASIDE:
        return None
    path = np.array([[situation.x, situation.y, heading]])
    route = Route(Goal(goal.x, goal.y, path=path, tolerance=goal.tolerance), situation.settings.path_tolerance)
    route.join(situation.x, situation.y)
    return route
