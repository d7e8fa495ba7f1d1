"""When `controller_server` gives a goal up, and with which of Nav2's error codes."""

import math
from typing import NamedTuple

from ....messages import State
from ....runtime.faults import Cause
from ....runtime.options import Patience, ProgressChecker
from ....runtime.report import Report
from ....runtime.tick import Tick
from ...common.groups import Live
from .progress import Progress

_GRACE = 1.0  # s at least for a late message or a busy processor, which Nav2's own server would sit out too
_LONGEST_TICK = 0.5  # s
_MOST_TURNING = math.tau  # rad that count as progress before the robot has to get further


class Failure(NamedTuple):
    """`code` is the name of a constant of FollowPath's result."""

    code: str
    message: str


class Checks:
    """Watches one drive. It outlives the goals that preempt each other, as Nav2's progress checker does."""

    def __init__(self, patience: Live[Patience]) -> None:
        self._patience = patience
        self._time: float | None = None
        self._progress = Progress()
        self._yaw: float | None = None  # at the last progress
        self._gained = self._turned = 0.0  # m along the path and rad, since the robot last got further
        self._failing = self._stalled = self._waited = self._blocked = 0.0

    def check(self, report: Report, progress: ProgressChecker | None, turning_counts: bool) -> Failure | None:
        """Take a tick's report, and return why the goal has failed if it has."""
        now, causes = report.outcome.tick.now, {fault.cause for fault in report.faults}
        elapsed = 0.0 if self._time is None else min(max(now - self._time, 0.0), _LONGEST_TICK)
        self._time = now
        if Cause.CLOCK in causes:
            return None
        failure = self._invalid(report, causes, elapsed)
        if failure or progress is None:
            return failure or self._shut_in(report, elapsed)
        return self._stuck(report, progress, turning_counts, elapsed)

    def _shut_in(self, report: Report, elapsed: float) -> Failure | None:
        """Without a progress checker nothing else would make Nav2 replan or recover."""
        command, tolerance = report.outcome.command, self._patience.value.failure_tolerance
        self._blocked = self._blocked + elapsed if command.state is State.BLOCKED else 0.0
        if tolerance < 0 or self._blocked <= max(tolerance, ProgressChecker.movement_time_allowance):
            return None
        return Failure("PATIENCE_EXCEEDED" if tolerance else "NO_VALID_CONTROL", f"blocked: {command.reason}")

    def _invalid(self, report: Report, causes: set[Cause], elapsed: float) -> Failure | None:
        if not report.outcome.resting or not (causes - {Cause.JUMP} or report.failure):
            self._failing = 0.0  # braking is a valid command
            return None
        self._failing += elapsed
        patience, message = self._patience.value, report.outcome.tick.stop or report.failure
        code, limit = (
            "PATIENCE_EXCEEDED" if patience.failure_tolerance else "NO_VALID_CONTROL",
            patience.failure_tolerance,
        )
        if causes & {Cause.ODOMETRY, Cause.TRANSFORM}:
            code, limit = "TF_ERROR", max(limit, 0.0)
        elif Cause.GRID in causes:
            code, limit = "CONTROLLER_TIMED_OUT", patience.costmap_update_timeout
        if limit < 0:
            return None
        if causes or report.outcome.late:
            limit = max(limit, _GRACE)
        return Failure(code, message) if self._failing >= limit else None

    def _stuck(self, report: Report, checker: ProgressChecker, turning_counts: bool, elapsed: float) -> Failure | None:
        command = report.outcome.command
        if self._advanced(report.outcome.tick, checker, turning_counts):
            self._stalled = self._waited = 0.0
        if command.state in (State.WAITING, State.EVADING):
            self._waited += elapsed
        else:
            self._stalled += elapsed
        if self._waited > self._patience.value.max_wait_time:
            return Failure("FAILED_TO_MAKE_PROGRESS", f"waited for more than max_wait_time: {command.reason}")
        if self._stalled > checker.movement_time_allowance:
            state = ": ".join(filter(None, [command.state.value, command.reason]))
            return Failure(
                "FAILED_TO_MAKE_PROGRESS", f"no progress for {checker.movement_time_allowance:g} s ({state})"
            )
        return None

    def _advanced(self, tick: Tick, checker: ProgressChecker, turning_counts: bool) -> bool:
        """Getting further along the path is progress. So is some turning, for a car also with any checker."""
        if tick.odometry is None or tick.goal is None or tick.goal.path is None:
            return False
        yaw = tick.odometry.yaw
        self._yaw = yaw if self._yaw is None else self._yaw
        self._gained += self._progress.advance(tick.goal.path, tick.odometry.x, tick.odometry.y)
        if self._gained > checker.required_movement_radius:
            self._yaw, self._gained, self._turned = yaw, 0.0, 0.0
            return True
        turn = abs(math.remainder(yaw - self._yaw, math.tau))
        may_turn = (turning_counts or tick.robot.model == "ackermann") and self._turned < _MOST_TURNING
        if may_turn and turn > checker.required_movement_angle:
            self._yaw, self._turned = yaw, self._turned + turn
            return True
        return False
