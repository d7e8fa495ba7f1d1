"""Holds every new plan to `planner.max_detour`, or among moving tracks to `planner.max_evasion`."""

import numpy as np

from ..parameters import ANY_DETOUR
from ..robot.dynamics import V1, V2, YAW, Plan
from ..safety.situation import Situation
from .guide.follower import Obstacle
from .guide.guide import Guide
from .guide.room import keeps_lane, waits_for_tracks
from .lanes import farthest_from

_PLAY = 0.04  # m beyond the detour, or beyond the robot's present offset, for what tracking the line misses by
_LEG_PLAY = 0.1  # m likewise, for a leg, whose points are coarse
_BACKING = 0.03  # m/s


def keeps_detour(situation: Situation, guide: Guide, plan: Plan) -> bool:
    """Tell whether a plan stays within the detour. A robot in its lane does not back away along it either."""
    settings, following, march = situation.settings, guide.following, guide.cost_to_go.march
    if settings.max_detour >= ANY_DETOUR or guide.cost_to_go.route is None:
        return True
    if following is not None:
        path, play = following.points, _PLAY
        if waits_for_tracks(situation) and following.obstacle is not Obstacle.NONE and _backs_away(plan, path):
            return False
    elif march is not None and not keeps_lane(settings):
        path, play = march.terrain.path, _LEG_PLAY
    else:
        return True  # The robot has yet to reach its lane.
    allowed = max(_farthest_allowed(situation), farthest_from(path, plan.states[:1])) + play
    return farthest_from(path, plan.states) <= allowed


def _farthest_allowed(situation: Situation) -> float:
    """Return the metres by which the robot may now leave its path. One that waits for tracks does not evade them."""
    settings, forecast = situation.settings, situation.forecast
    if settings.max_evasion <= settings.max_detour or waits_for_tracks(situation):
        return settings.max_detour
    first, last = (forecast.waypoints[forecast.parts[end]] for end in ("first", "last"))
    moving = (first["x"] != last["x"]) | (first["y"] != last["y"])
    return settings.max_evasion if moving.any() else settings.max_detour


def _backs_away(plan: Plan, line: np.ndarray) -> bool:
    """Tell whether a plan moves against the direction of the line's nearest edge."""
    points, x = line @ np.array([1, 1j]), plan.states
    edges = np.diff(points)
    kept = np.flatnonzero(abs(edges) > 1e-6)
    if not len(kept):
        return False
    velocities = (x[:, V1] + 1j * x[:, V2]) * (1 if plan.holonomic else np.exp(1j * x[:, YAW]))
    away = abs((x[:, :YAW] @ np.array([1, 1j]))[:, None] - points[kept])
    forward = (velocities[:, None] * (edges[kept] / abs(edges[kept])).conj()).real
    # Where the line doubles back, either of its directions will do.
    beside = away <= away.min(axis=1, keepdims=True) + abs(edges).max()
    return bool((np.where(beside, forward, -np.inf).max(axis=1) < -_BACKING).any())
