"""The server's path and goal checker, as the planner's target."""

import math

from ....arrays import Floats
from ....errors import InputError
from ....messages import MAX_PATH_POINTS, Goal
from ....runtime.faults import Fault
from ....runtime.options import GoalChecker, Tolerances
from ....runtime.report import Report
from ...common.context import Context
from ...inputs.goals import Target, from_poses
from .approach import NEAR, Approach, well_within

_NAME = "follow_path"
_STOPPED = 0.1  # m/s: a checker that waits for this speed cuts nothing off
_SAME_END = 0.05  # m and rad
_LEAST_TOLERANCE, _MOST_TOLERANCE = 1e-3, 100.0


class Errand:
    """target: None without a good path. error: what is wrong with the path."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._path: tuple[str, Floats] | None = None
        self._tolerances: list[float] | None = None  # None while the target is out of date
        self._approach: Approach | None = None
        self.target: Target | None = None
        self.error = "there is no path"

    def take_path(self, frame: str, poses: Floats) -> None:
        """Take rows of a position and a quaternion."""
        self._path, self._tolerances = (frame, poses), None

    def begin_again(self) -> None:
        """Note that the server has ended a goal, or given the robot to someone else."""
        self._approach = self._tolerances = None

    def take_tolerances(self, tolerances: list[float]) -> None:
        """Take the checker's position, yaw and speed, each negative if it has none, and bring the target up to date."""
        if tolerances == self._tolerances or self._path is None:
            return
        self._tolerances, (frame, poses) = tolerances, self._path
        try:
            if not 0 < len(poses) <= MAX_PATH_POINTS:
                raise InputError(f"path: has {len(poses)} poses, and must have 1 to {MAX_PATH_POINTS}")
            given = from_poses(poses, frame, _NAME, _of_checker(*tolerances))
        except InputError as error:
            self.target, self._approach, self.error = None, None, f"{_NAME}: {error}"
            return
        robot, self.error = self._context.robot.value, ""
        if 0 <= tolerances[2] <= _STOPPED or self._context.settings.value.rolling_arrival:
            self.target, self._approach = given._replace(goal=well_within(given.goal)), None
            return
        old, new = self._approach, Approach(given.goal, robot.model != "ackermann" and robot.max_turn_rate > 0)
        same = old and self.target and self.target.frame == frame and _same_end(old.given, given.goal)
        if not (old and same and (old.begun or not new.has_edge)):
            self.target, self._approach = given._replace(goal=new.goal), new

    def advance(self, report: Report, frame: str) -> None:
        """Take what came of a tick in the planning `frame`."""
        approach, target, odometry = self._approach, self.target, report.outcome.tick.odometry
        command = report.outcome.command
        if not (approach and target and odometry) or report.faults:
            return
        if command.distance_to_goal > NEAR and not approach.begun:
            return
        try:
            transform = self._context.frames.lookup(target.frame, frame, report.outcome.tick.now, _NAME)
        except Fault:  # The next tick reports it.
            return
        vx, vy, omega = command.velocity
        approach.advance(
            transform.pose(odometry.x, odometry.y, odometry.yaw), math.hypot(vx, vy, omega / 2), command.state
        )
        if approach.goal is not target.goal:
            self.target = target._replace(goal=approach.goal)


def _of_checker(position: float, yaw: float, speed: float) -> Tolerances:
    def or_else(value: float, default: float) -> float:
        return min(max(value, _LEAST_TOLERANCE), _MOST_TOLERANCE) if value > 0 else default

    return Tolerances(
        goal_tolerance=or_else(position, Goal.tolerance),
        yaw_tolerance=or_else(yaw, math.pi if position > 0 else GoalChecker.yaw_goal_tolerance),
        stop_speed=min(or_else(speed, Goal.stop_speed), Goal.stop_speed),
    )


def _same_end(old: Goal, new: Goal) -> bool:
    turned = math.remainder((new.yaw or 0.0) - (old.yaw or 0.0), math.tau)
    same_tolerances = (old.tolerance, old.yaw_tolerance) == (new.tolerance, new.yaw_tolerance)
    return same_tolerances and math.hypot(new.x - old.x, new.y - old.y, turned) < _SAME_END
