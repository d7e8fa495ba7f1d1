"""What Nav2's goal checkers and progress checkers ask for, read from their keys. Their plugins are not loaded."""

import math
from collections.abc import Mapping
from typing import Any

from ....nav2.config import Nav2Config
from ....runtime.options import GoalChecker
from ....validation import number

_KNOWN = (
    *("SimpleGoalChecker", "StoppedGoalChecker", "PositionGoalChecker", "AxisGoalChecker"),
    *("AdaptiveToleranceGoalChecker", "SimpleProgressChecker", "PoseProgressChecker"),
)
_AXIS_TOLERANCE, _FINE_TOLERANCE = 0.25, 0.1  # m, Nav2's defaults


def goal_checker(name: str, plugin: str, keys: Mapping[str, Any]) -> GoalChecker:
    """Return the defaults with which a goal succeeds only where the `plugin` would let it."""

    def metres(key: str, default: float) -> float:
        return number(f"{name}.{key}", keys.get(f"{name}.{key}", default))

    if plugin.endswith("AxisGoalChecker"):
        nearest = min(metres(f"{axis}_tolerance", _AXIS_TOLERANCE) for axis in ("along_path", "cross_track"))
        return GoalChecker(xy_goal_tolerance=nearest, yaw_goal_tolerance=math.tau)
    if plugin.endswith("AdaptiveToleranceGoalChecker"):
        return GoalChecker(xy_goal_tolerance=metres("fine_xy_goal_tolerance", _FINE_TOLERANCE))
    return GoalChecker(yaw_goal_tolerance=math.tau) if plugin.endswith("PositionGoalChecker") else GoalChecker()


def unknown_checkers(config: Nav2Config) -> list[str]:
    """Return a warning for each checker that is not one of Nav2's own."""
    return [
        f"{name}: {plugin} is not loaded, and only the keys of Nav2's own checkers are read"
        for name, plugin in (config.goal_checkers | config.progress_checkers).items()
        if plugin and not plugin.endswith(_KNOWN)
    ]
