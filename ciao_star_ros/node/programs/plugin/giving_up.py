"""When the plugin tells the server that it cannot go on, and with which of Nav2's exceptions."""

from typing import NamedTuple

from ....messages import State
from ....runtime.faults import Cause
from ....runtime.report import Report

_GRACE = 1.0  # s at rest, for a late message or a busy processor
_BLOCKED_GRACE = 2.0  # s at rest, for noise in the grid or a door that is opening
_LONGEST_TICK = 0.5  # s


class Failure(NamedTuple):
    """`kind` is the name of an exception of nav2_core."""

    kind: str = ""
    message: str = ""


class Patience:
    """The server answers an exception with a zero, so there is none before the robot rests."""

    def __init__(self) -> None:
        self._time: float | None = None
        self._failing = 0.0

    def check(self, report: Report) -> Failure:
        """Take a tick with a target. Return a failure, which is empty while the robot may go on."""
        now, command, causes = report.outcome.tick.now, report.outcome.command, {fault.cause for fault in report.faults}
        elapsed = 0.0 if self._time is None else min(max(now - self._time, 0.0), _LONGEST_TICK)
        self._time = now
        troubled = causes - {Cause.JUMP} or report.failure or command.state is State.BLOCKED
        if Cause.CLOCK in causes or not troubled or not report.outcome.resting:
            self._failing = 0.0
            return Failure()
        self._failing += elapsed
        if self._failing < (_GRACE if causes or report.failure else _BLOCKED_GRACE):
            return Failure()
        message = report.outcome.tick.stop or report.failure or f"blocked: {command.reason}"
        if causes & {Cause.ODOMETRY, Cause.TRANSFORM}:
            return Failure("ControllerTFError", message)
        return Failure("ControllerTimedOut" if Cause.GRID in causes else "NoValidControl", message)
