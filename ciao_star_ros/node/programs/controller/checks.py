"""When `controller_server` gives a goal up, and with which of Nav2's error codes."""

import math
from typing import NamedTuple

from ....messages import State
from ....runtime.faults import Cause
from ....runtime.options import Patience, ProgressChecker
from ....runtime.report import Report
from ...common.parameters import Live

_GRACE = 1.0  # s at least for a late message or a busy processor, which Nav2's own server would sit out too
_LONGEST_TICK = 0.5  # s


class Failure(NamedTuple):
    """`code` is the name of a constant of FollowPath's result."""

    code: str
    message: str


class Checks:
    """Watches one drive. It outlives the goals that preempt each other, as Nav2's progress checker does."""

    def __init__(self, patience: Live[Patience]) -> None:
        self._patience = patience
        self._time: float | None = None
        self._anchor: tuple[float, float, float] | None = None
        self._failing = self._stalled = self._waited = 0.0

    def check(self, report: Report, progress: ProgressChecker | None, turning_counts: bool) -> Failure | None:
        """Take a tick's report, and return why the goal has failed if it has."""
        now, causes = report.outcome.tick.now, {fault.cause for fault in report.faults}
        elapsed = 0.0 if self._time is None else min(max(now - self._time, 0.0), _LONGEST_TICK)
        self._time = now
        if Cause.CLOCK in causes:
            return None
        failure = self._invalid(report, causes, elapsed)
        return failure or (self._stuck(report, progress, turning_counts, elapsed) if progress else None)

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
        odometry, command = report.outcome.tick.odometry, report.outcome.command
        if odometry is not None:
            pose = odometry.x, odometry.y, odometry.yaw
            anchor = self._anchor = self._anchor or pose
            turned = abs(math.remainder(pose[2] - anchor[2], math.tau)) > checker.required_movement_angle
            if math.dist(pose[:2], anchor[:2]) > checker.required_movement_radius or (turned and turning_counts):
                self._anchor, self._stalled, self._waited = pose, 0.0, 0.0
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
