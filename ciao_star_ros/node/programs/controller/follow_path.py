"""Nav2's `follow_path` action, in the forms that Humble, Jazzy, Kilted and later versions give it."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.task import Future

from ....errors import InputError
from ....messages import State
from ....nav2.config import Nav2Config
from ....runtime.options import Patience, ProgressChecker, Tolerances
from ....runtime.report import Report
from ...common.node_context import NodeContext
from ...common.topics import set_pose, stamp_of
from ...inputs.goals import Target, from_path
from .checkers import goal_checker, unknown_checkers
from .checks import Checks, Failure
from .limits import ControllerLimits
from .sources import WatchfulLoop

_RESULT_TIMEOUT = 10  # s for which a finished goal is kept: each status message lists them all
_HUMBLE_RESULT_TIMEOUT = 900  # s, which there count from a goal's acceptance
_DRAWN_POSES = 100  # at most, since each is dear to make
_LOOK_AHEAD = 2.0  # m of path in which feedback seeks the nearest pose
_PREEMPTED = Failure("NONE", "")


@dataclass
class _Task:
    """An accepted goal. Once `ending` is set the robot brakes, and the result follows the final zero."""

    handle: Any
    done: Future
    target: Target | None = None
    progress_checker: str = ""
    ending: State | Failure | None = None
    index: int | None = None
    drawn: bool = False


def _choose(kind: str, wanted: str, known: Collection[str]) -> str:
    """As in Nav2, an empty id will do where there is no choice."""
    if wanted in known or (not wanted and len(known) <= 1):
        return wanted or next(iter(known), "")
    raise InputError(f"{kind}_id: {wanted!r:.60} is not one of {', '.join(known)}")


class FollowPathServer:
    """Hands each goal to the control loop. No callback waits for a solve.

    accepting: goals are rejected while this is false.
    """

    def __init__(self, context: NodeContext, config: Nav2Config, action: Any, limits: ControllerLimits) -> None:
        self._node, self._action, self._config, self._limits = context.node, action, config, limits
        self.accepting = False
        self._patience = context.parameters.declare(Patience())
        self._goal_checkers, self._progress_checkers = {}, {}
        for name, plugin in config.goal_checkers.items():
            self._goal_checkers[name] = context.parameters.declare(goal_checker(name, plugin, config.own), f"{name}.")
            checker = self._goal_checkers[name].value
            self._node.get_logger().info(
                f"{name}: within {checker.xy_goal_tolerance:g} m and {checker.yaw_goal_tolerance:g} rad"
            )
        for name in config.progress_checkers:
            self._progress_checkers[name] = context.parameters.declare(ProgressChecker(), f"{name}.")
        for warning in unknown_checkers(config):
            context.log.warning(warning)
        self.loop = WatchfulLoop(context, self._on_report, config.sensors)
        self._task: _Task | None = None
        self._unstarted: dict[int, _Task] = {}
        self._checks = Checks(self._patience)
        self._tracking = None
        if hasattr(action.Feedback(), "tracking_feedback"):
            self._tracking = self._node.create_publisher(
                type(action.Feedback().tracking_feedback), "tracking_feedback", 10
            )
        self._drawing = self._node.create_publisher(Path, "transformed_global_plan", 1)
        self._name = self._node.resolve_topic_name("follow_path")
        self._server = ActionServer(
            *(self._node, action, "follow_path", self._execute),
            goal_callback=lambda _: GoalResponse.ACCEPT if self.accepting else GoalResponse.REJECT,
            handle_accepted_callback=self._on_goal,
            cancel_callback=self._on_cancel,
            result_timeout=_RESULT_TIMEOUT if hasattr(action.Result(), "error_code") else _HUMBLE_RESULT_TIMEOUT,
        )

    def halt(self, reason: str, limit: float = 60.0) -> None:
        """Stop the robot, abort its goal, and accept no more. This blocks while the robot brakes."""
        self.accepting = False
        self._end(Failure("UNKNOWN", reason))
        self.loop.halt(reason, limit)
        self._finish()

    def _on_goal(self, handle: Any) -> None:
        if self._task is None or self._task.ending:
            self._checks = Checks(self._patience)
        self._finish()
        task = self._task = _Task(handle, Future(executor=self._node.executor))
        self._unstarted[id(handle)] = task
        handle.execute()
        request, code = handle.request, "INVALID_CONTROLLER"
        try:
            controller = _choose("controller", request.controller_id, self._config.controllers)
            code = "UNKNOWN"
            checker = self._goal_checkers[_choose("goal_checker", request.goal_checker_id, self._goal_checkers)].value
            if self._progress_checkers:
                wanted = getattr(request, "progress_checker_id", next(iter(self._progress_checkers)))
                task.progress_checker = _choose("progress_checker", wanted, self._progress_checkers)
            if getattr(request, "path_handler_id", ""):
                _choose("path_handler", request.path_handler_id, self._config.path_handlers)
            code = "INVALID_PATH"
            tolerances = Tolerances(
                goal_tolerance=checker.xy_goal_tolerance,
                yaw_tolerance=checker.yaw_goal_tolerance,
                stop_speed=checker.trans_stopped_velocity,
            )
            task.target = from_path(request.path, self._name, tolerances)
            code = "INVALID_CONTROLLER"
            self._limits.use(controller)
            self.loop.follow(task.target)
        except InputError as error:
            self._end(Failure(code, f"{self._name}: {error}"))
        request.path.poses = []  # the handle lives on for a while, and a path is a kilobyte for each pose

    def _on_cancel(self, handle: Any) -> CancelResponse:
        if self._task and self._task.handle is handle:
            self._end(State.IDLE)
        return CancelResponse.ACCEPT

    def _end(self, ending: State | Failure) -> None:
        if self._task and not self._task.ending:
            self._task.ending = ending
            if isinstance(ending, Failure):
                self.loop.follow(None, reason=ending.message, refused=self.accepting)
            else:
                self.loop.follow(None, ending)

    def _finish(self) -> None:
        task, self._task = self._task, None
        if task:
            task.target = None
            task.done.set_result(None)

    async def _execute(self, handle: Any) -> Any:
        task = self._unstarted.pop(id(handle))
        await task.done
        result, ending = self._action.Result(), task.ending or _PREEMPTED
        if handle.is_cancel_requested:
            handle.canceled()
        elif ending is State.ARRIVED:
            handle.succeed()
        else:
            handle.abort()
            if isinstance(ending, Failure) and hasattr(result, "error_code"):  # Humble has no codes
                result.error_code = getattr(result, ending.code, result.UNKNOWN)
                if hasattr(result, "error_msg"):
                    result.error_msg = ending.message
        return result

    def _on_report(self, report: Report) -> None:
        task = self._task
        if task is None:
            return
        if task.ending:
            if report.target is None and report.outcome.resting:
                self._finish()
        elif report.target is not None:
            current = report.target is task.target
            name, checkers = task.progress_checker, self._progress_checkers
            turning_counts = "PoseProgressChecker" in self._config.progress_checkers.get(name, "")
            failure = self._checks.check(report, checkers[name].value if name else None, turning_counts)
            if current and report.outcome.command.done:
                self._end(State.ARRIVED)
            elif current and report.passed:  # The result does not wait for a stop, so that the next goal can follow.
                self._end(State.ARRIVED)
                self._finish()
            elif failure:
                self._end(failure)
            elif current:
                task.handle.publish_feedback(self._feedback(task, report))
                self._draw(task, report)

    def _draw(self, task: _Task, report: Report) -> None:
        """Show each goal's path once, in the planning frame."""
        tick = report.outcome.tick
        if task.drawn or tick.goal is None or tick.goal.path is None or not self._drawing.get_subscription_count():
            return
        task.drawn, message, path = True, Path(), tick.goal.path
        message.header.stamp, message.header.frame_id = stamp_of(tick.now), self.loop.inputs.frame
        for x, y, *yaw in path[np.linspace(0, len(path) - 1, min(len(path), _DRAWN_POSES)).round().astype(int)]:
            message.poses.append(pose := PoseStamped(header=message.header))
            set_pose(pose.pose, x, y, yaw[0] if yaw else 0.0)
        self._drawing.publish(message)

    def _feedback(self, task: _Task, report: Report) -> Any:
        tick, command, feedback = report.outcome.tick, report.outcome.command, self._action.Feedback()
        part = feedback.tracking_feedback if self._tracking else feedback
        part.distance_to_goal, part.speed = (
            float(min(command.distance_to_goal, 1e30)),
            math.hypot(*command.velocity[:2]),
        )
        if not self._tracking or tick.odometry is None or tick.goal is None or tick.goal.path is None:
            return feedback
        path, robot = tick.goal.path[:, :2] @ (1, 1j), complex(tick.odometry.x, tick.odometry.y)
        along = np.concatenate([[0.0], np.abs(np.diff(path)).cumsum()])
        first = task.index or 0
        last = len(path) if task.index is None else max(along.searchsorted(along[first] + _LOOK_AHEAD), first + 2)
        index = task.index = first + int(np.abs(path[first:last] - robot).argmin())
        heading = float(np.angle(path[min(index + 1, len(path) - 1)] - path[max(index - 1, 0)]))
        part.header.stamp, part.header.frame_id = stamp_of(tick.now), self.loop.inputs.frame
        part.robot_pose.header = part.header
        set_pose(part.robot_pose.pose, robot.real, robot.imag, tick.odometry.yaw)
        part.current_path_index, part.remaining_path_length = index, float(along[-1] - along[index])
        part.distance_to_goal = float(abs(path[-1] - robot))
        part.position_tracking_error = float(((robot - path[index]) * np.exp(-1j * heading)).imag)
        part.heading_tracking_error = math.remainder(heading - tick.odometry.yaw, math.tau)
        self._tracking.publish(part)
        return feedback
