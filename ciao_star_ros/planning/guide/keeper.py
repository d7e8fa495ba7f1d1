"""Decides at each tick whether the robot keeps to the line, or the search finds its way."""

import math

import numpy as np

from ...arrays import Floats
from ...jit import leaf
from ...messages import Goal
from ...robot.dynamics import X, Y
from ...safety.situation import Situation
from ...world.forecast import sweep
from ...world.graded import Costs, cost_at
from .cost_to_go import CostToGo, passing_of
from .follower import Follower, Following, Obstacle
from .outlook import downhill
from .room import keeps_lane, room_of, waits_for_tracks
from .route import Route
from .step import step_aside
from .task import LOOK_AHEAD
from .terrain import Passing, slowness_beside

_RETRY, _RETRY_AMONG_PEOPLE = 0.25, 0.5  # s between two looks at the line, for a robot that has left it
_GIVING_UP = 5.0  # s for which the search drives, after the robot has got stuck on a line that looked free
_SLOWED, _PATIENCE = 0.75, 4.0  # m/s under the guard, up to which the robot waits so many s for a track on the line
_PATIENCE_TO_TURN_BACK = 10.0  # s
_WALKING = 0.3  # m/s
_COSTLY, _WORTH_A_DETOUR = 0.5, 0.7  # m that costs and people add to a leg; the share of that which a detour may add


@leaf
def _costs_along(costs: Costs, weight: float, passing: Passing, points: Floats) -> tuple[float, float]:
    """Return the length of a path, and the metres that graded costs and standing people add to it."""
    length = extra = 0.0
    for k in range(1, len(points)):
        x, y = points[k, X], points[k, Y]
        step = math.hypot(x - points[k - 1, X], y - points[k - 1, Y])
        length, extra = length + step, extra + step * (weight * cost_at(costs, x, y) + slowness_beside(passing, x, y))
    return length, extra


class Keeper:
    """on: how the robot follows the line in this tick, or None. left: how it would, in the tick in which it leaves.

    costly: the line ahead has graded costs, or passes people slowly.
    """

    def __init__(self) -> None:
        self._follower = Follower()
        self.forget()

    def forget(self) -> None:
        """Look at the line afresh at the next tick."""
        self.on: Following | None = None
        self.left: Following | None = None
        self.costly = False
        self._step: Route | None = None
        self._retry_at = -math.inf
        self._hindered_since = math.inf  # by a track, on the line
        self._no_way_round = False  # what is in the way may look different from close by
        self._held = False  # the robot is stuck by its drive, which no other way would mend

    def update(self, situation: Situation, goal: Goal, cost_to_go: CostToGo, stuck: bool, exhausted: bool) -> None:
        """stuck: the robot has not moved for a while. exhausted: the search has found no way."""
        now, was, route, self.on, self.left = situation.now, self.on, cost_to_go.route, None, None
        if now < self._retry_at:
            return
        if route is not None and not route.finished:
            self._step = None
        elif self._step is None or self._step.at >= self._step.length:
            self._step = step_aside(situation, goal) or self._step
        if self._step is not None and math.dist(self._step.corners[-1], (goal.x, goal.y)) > goal.tolerance / 2:
            self._step = None
        if self._step is not None:
            following = self._follower.follow(situation, goal, self._step, True, True)
        elif route is not None and goal.path is not None:
            headings = situation.settings.follow_headings
            following = self._follower.follow(situation, goal, route, was is not None, headings)
        else:
            return
        if following is not None and following.obstacle is Obstacle.NONE:
            cost_to_go.loosen(False)
        if following is not None:
            self._hindered_since = min(self._hindered_since, now) if following.obstacle is Obstacle.TRACK else math.inf
        drives_up = following is not None and following.way is not None and following.obstacle is Obstacle.STATIC
        self._no_way_round = drives_up and (self._no_way_round or exhausted)
        self._held = stuck and (self._held or situation.stalled)
        if stuck and not self._held and was is not None and was.obstacle is Obstacle.NONE:
            self._retry_at, self._step = now + _GIVING_UP, None
        elif following is None or self._must_leave(situation, following, cost_to_go):
            self._retry_at = now + (_GIVING_UP if self._step else _RETRY_AMONG_PEOPLE if cost_to_go.loose else _RETRY)
            self.left, self._step = following if was else None, None
        else:
            self.on = following

    def _must_leave(self, situation: Situation, following: Following, cost_to_go: CostToGo) -> bool:
        """A robot that may not go round, or cannot, drives up to what is in its way and waits there."""
        if keeps_lane(situation.settings) or (following.obstacle is Obstacle.TRACK and waits_for_tracks(situation)):
            return False
        if following.obstacle is Obstacle.TRACK and self._is_patient(situation, cost_to_go):
            return False
        if self._step is not None:
            return following.obstacle is not Obstacle.NONE
        if cost_to_go.trouble or self._no_way_round:
            return False
        return following.near or self._detour_is_cheaper(situation, cost_to_go)

    def _detour_is_cheaper(self, situation: Situation, cost_to_go: CostToGo) -> bool:
        """Tell whether the leg ahead is costly, and the cost to go knows a way that spares enough of that."""
        costs, march, route = situation.scene.costs, cost_to_go.march, cost_to_go.route
        self.costly = False
        if not (costs.cells.size or len(situation.envelope.people)) or march is None or route is None:
            return False
        leg = route.points[route.index : cost_to_go.leg_end + 1]
        length, extra = _costs_along(costs, situation.settings.cost_weight, passing_of(situation), leg)
        self.costly = extra > _COSTLY
        value = march.value(situation.x, situation.y, room_of(situation).stretch)
        return self.costly and value < length + _WORTH_A_DETOUR * extra

    def _is_patient(self, situation: Situation, cost_to_go: CostToGo) -> bool:
        """Going round someone takes longer than they do to go on, as a rule, if the robot is slow or must turn back."""
        march, route, patience = cost_to_go.march, cost_to_go.route, 0.0
        if situation.guard is not None and situation.limits.values.speed <= _SLOWED:
            patience = _PATIENCE
        if march is not None and route is not None:
            onward = downhill(situation, march.field, situation.x, situation.y) * route.direction.conjugate()
            patience = _PATIENCE_TO_TURN_BACK if onward.real < 0 else patience
        return situation.now - self._hindered_since < patience and not _is_walked_at(situation)


def _is_walked_at(situation: Situation) -> bool:
    """Tell whether a track's middle is heading for where the robot is."""
    times, size = situation.now + np.array([0.0, LOOK_AHEAD]), situation.body.arm + situation.body.radius
    rows = sweep(situation.forecast, times, situation.x, situation.y, size, 0.0).rows
    offsets, velocities = situation.x - rows["ax"] + 1j * (situation.y - rows["ay"]), rows["vx"] + 1j * rows["vy"]
    walking = abs(velocities) > _WALKING
    along = offsets[walking] * (velocities[walking] / abs(velocities[walking])).conj()
    return bool(((along.real > 0) & (abs(along.imag) < size + rows["radius"][walking])).any())
