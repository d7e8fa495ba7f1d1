"""Publishes and logs the planner's state."""

import math
import re
from typing import NamedTuple

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from ...messages import State
from ...runtime.report import Report
from ...runtime.sight_limit import sight_limit
from ...safety.envelope import CAUSES, UNSEEN
from ..common.context import Context
from ..common.topics import header_of
from ..inputs.gather import Inputs

_FIGURES = re.compile(r"[0-9]+")  # a message that differs only in these is not logged again


class Idle(NamedTuple):
    """What to show without a target; as an error if `refused`."""

    state: State = State.IDLE
    reason: str = ""
    refused: bool = False


class Diagnostics:
    """Speaks when the state changes, and every `diagnostics_period`.

    overruns: ticks that the planner has not answered in time. warning: one of the host's own.
    """

    def __init__(self, context: Context, inputs: Inputs) -> None:
        self._context, self._inputs = context, inputs
        self._publisher = context.topics.advertise(DiagnosticArray, "diagnostics", 10)
        self._said, self._said_at = "", -math.inf
        self.idle, self.overruns, self.warning = Idle(), 0, ""

    def publish(self, report: Report, now: float) -> None:
        """Take a tick. The inputs' ages count from `now`."""
        outcome, context = report.outcome, self._context
        self.overruns += outcome.late is not None
        level, state, reason = self._judge(report)
        message = f"{state.value}: {reason}" if reason else state.value
        period = context.options.value.diagnostics_period - 0.5 / context.settings.value.rate
        if message == self._said and 0 <= outcome.tick.now - self._said_at < period:
            return
        if level != DiagnosticStatus.OK and _FIGURES.sub("", message) != _FIGURES.sub("", self._said):
            context.log.warning(message)
        self._said, self._said_at = message, outcome.tick.now
        values = {"state": state.value, "reason": reason, **self._figures(report, now)}
        status = DiagnosticStatus(level=level, name=context.name, message=message, hardware_id="ciao_star")
        status.values = [KeyValue(key=key, value=str(value)) for key, value in values.items()]
        self._publisher.publish(DiagnosticArray(header=header_of(outcome.tick.now, ""), status=[status]))

    def _judge(self, report: Report) -> tuple[bytes, State, str]:
        outcome, inputs = report.outcome, self._inputs
        state, reason, refused = outcome.command.state, outcome.command.reason, False
        if report.target is None and outcome.resting:
            state, reason, refused = self.idle
        elif report.target is None and self.idle.reason:
            reason, refused = self.idle.reason, self.idle.refused
        problems = [*([reason] if refused else []), *map(str, report.faults), *filter(None, [report.failure])]
        if problems or (outcome.sent and report.unsafe):
            return DiagnosticStatus.ERROR, state, "; ".join(dict.fromkeys(problems)) or reason
        held = outcome.command.state in (State.BLOCKED, State.SEARCHING) or reason == CAUSES[UNSEEN]
        warnings = [self.warning, inputs.odometry.warning, inputs.lasers.warning, inputs.lasers.advice if held else ""]
        if outcome.command.state is State.DRIVING:
            warnings.append(self._sight_limit(report))
        if any(warnings) or report.cautious or outcome.command.state is State.BLOCKED:
            advice = outcome.command.advice if report.cautious else ""
            return DiagnosticStatus.WARN, state, "; ".join(filter(None, [reason, *warnings, advice]))
        return DiagnosticStatus.OK, state, reason

    def _sight_limit(self, report: Report) -> str:
        by_laser = self._context.wiring.grid_source == "scan"
        sensor_range = 0.0 if by_laser else self._context.options.value.sensor_range
        return sight_limit(report.outcome.tick, report.outcome.command, sensor_range)

    def _figures(self, report: Report, now: float) -> dict[str, object]:
        outcome, command, inputs = report.outcome, report.outcome.command, self._inputs
        values: dict[str, object] = {
            "certified": str(command.certified).lower(),
            "tracking_error": round(command.tracking_error, 4),
            "pace": round(command.pace, 2),
            "delay": round(command.delay, 3),
            "advice": "; ".join(filter(None, [command.advice, inputs.lasers.advice])),
            "tick_ms": round(1e3 * outcome.planning, 3),
            "latency_ms": round(1e3 * outcome.latency, 3),
            "overruns": self.overruns,
        }
        for name, source in (("odom", inputs.odometry), ("map", inputs.grid), ("tracks", inputs.tracks)):
            values[f"{name}_age"] = "never" if source.stamp is None else round(now - source.stamp, 3)
        return values
