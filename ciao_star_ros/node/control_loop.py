"""The core of both planner nodes: a timer that turns inputs into commands, and stops the robot when it cannot."""

import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.clock import Clock, ClockType

from ..errors import InputError
from ..messages import State
from ..parameters import Robot
from ..runtime.faults import Cause, Fault
from ..runtime.planning_thread import Outcome, PlanningThread
from ..runtime.report import Report
from ..runtime.saved_tick import save_tick
from ..runtime.tick import Tick
from .common.context import Context
from .inputs.gather import Inputs
from .inputs.goals import Target
from .outputs.publishers import Outputs
from .outputs.sight import Sight

MAX_SAVED_TICKS = 20  # in one run of a node
_WATCH_PERIOD = 0.1  # s of wall time
_LEAP = 0.5  # s by which system time may run ahead of steady time between two ticks
_NO_GOAL = "no goal"


class ControlLoop:
    """Drives to the target that its node gives it. All methods run on the node's one executor thread.

    on_report: called after each tick.
    speed_limit: gives the m/s that the robot may drive now, or None.
    """

    def __init__(self, context: Context, on_report: Callable[[Report], None]) -> None:
        self._context, self._node, self._on_report = context, context.node, on_report
        self.inputs, self._outputs = Inputs(context), Outputs(context)
        self._sight = Sight(context, self.inputs.lasers)
        self.speed_limit: Callable[[], float | None] = lambda: None
        self._outcomes: deque[Outcome] = deque()
        self._wake = self._node.create_guard_condition(self._take_outcomes)
        self._thread = PlanningThread(context.robot.value, context.settings.value, self._outputs.command, self._queue)
        self._saver, self._saved, self._failing = ThreadPoolExecutor(1, "save"), 0, False
        self._idle: tuple[str, str, bool] = (State.IDLE.value, "", False)
        self._overruns, self._model = 0, context.robot.value.model
        context.robot.veto = self._veto

        self._period = 1 / context.settings.value.rate
        self._now = self._plan_time = context.now()  # they differ while the clock stands still
        self._ticked_at, self._pace = time.monotonic(), self._period
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self._timer = self._node.create_timer(self._period, self._on_timer)
        self._stand_in = self._node.create_timer(self._period, self._on_stand_in, clock=steady)
        self._node.create_timer(_WATCH_PERIOD, self._watch, clock=steady)
        self._timer.cancel()
        self._stand_in.cancel()

    def start(self) -> None:
        """Begin to tick."""
        self._ticked_at = time.monotonic()
        self._now = self._plan_time = self._context.now()
        self._thread.forget()
        self._timer.reset()

    def follow(self, target: Target | None, state: State = State.IDLE, reason: str = "", refused: bool = False) -> None:
        """Drive to `target`. With None, stop and show `state` and `reason`; as an error if `refused`."""
        self.inputs.follow(target)
        self._idle = state.value, reason, refused

    def halt(self, reason: str, limit: float = 60.0) -> None:
        """Stop ticking. Brake within the limits for at most `limit` seconds, and end with a zero. This blocks."""
        running = not self._timer.is_canceled()
        self._timer.cancel()
        self._stand_in.cancel()
        self.follow(None, reason=reason)
        began = time.monotonic()
        while running:
            # Simulated time is not heard meanwhile, and is taken to keep its pace.
            time.sleep(max(self._ticked_at + min(self._pace, self._period) - time.monotonic(), 0.0))
            self._ticked_at = time.monotonic()
            self._plan_time += self._period
            if self._ticked_at - began > limit:
                self._thread.forget()
            tick = replace(self.inputs.blind(self._plan_time), stop=reason, speak=True, began=time.perf_counter())
            self._thread.brake(replace(tick, note=(None, [])))
            running = self._thread.moving
        self._thread.hush()
        self._take_outcomes()

    def close(self, limit: float) -> None:
        """Halt, and end the threads."""
        self.halt("the node is shutting down", limit)
        self._outputs.flush()
        self._thread.close()
        self._saver.shutdown()

    def _veto(self, robot: Robot) -> None:
        if robot.model != self._model and (self._thread.moving or self.inputs.target):
            raise InputError("robot.model: cannot change while the robot has a goal or moves")

    def _on_timer(self) -> None:
        began, now, wall = time.perf_counter(), self._context.now(), time.monotonic()
        self._take_outcomes()
        simulated = self._node.get_parameter("use_sim_time").value
        if now < self._now or (not simulated and now - self._now > wall - self._ticked_at + _LEAP):
            self._reset_clock(now, "the clock was rewound" if now < self._now else "the clock leapt ahead")
        elif not self._stand_in.is_canceled():
            self._thread.forget(now - self._period - self._plan_time)
        self._stand_in.cancel()
        self._pace += (min(wall - self._ticked_at, self._period) - self._pace) / 8
        self._now, self._plan_time, self._ticked_at = now, now, wall
        self._follow_parameters()
        frame = self.inputs.frame
        tick = self.inputs.gather(now, self._thread.moving)
        if self.inputs.frame != frame:
            self._thread.forget()
        self._submit(tick, self.inputs.faults, began)

    def _follow_parameters(self) -> None:
        if self._model != self._context.robot.value.model:
            self._model = self._context.robot.value.model
            self._thread.forget()
        if self._period != 1 / self._context.settings.value.rate:
            self._period = 1 / self._context.settings.value.rate
            self._timer.timer_period_ns = self._stand_in.timer_period_ns = round(self._period * 1e9)

    def _reset_clock(self, now: float, what: str) -> None:
        self._thread.forget(now - self._period - self._plan_time)
        self.inputs.restart(now, Fault(Cause.CLOCK, f"/clock: {what}"))

    def _watch(self) -> None:
        """Runs on steady time, which goes on when the node's clock does not."""
        self._context.topics.update()
        if self._timer.is_canceled():
            return
        silence = time.monotonic() - self._ticked_at - self._period
        if self._context.now() < self._now:
            self._timer.reset()  # or it would wait until the clock has caught up
            self._on_timer()
        elif self._stand_in.is_canceled() and silence > self._context.options.value.clock_timeout:
            self._stand_in.reset()

    def _on_stand_in(self) -> None:
        """Only the simulator may have stopped, not the robot. So brake, by steady time."""
        self._plan_time += self._period
        what = "paused" if self._now else "missing: use_sim_time is set, but no time has come"
        fault = Fault(Cause.CLOCK, f"/clock: the clock is {what}")
        self._submit(self.inputs.blind(self._plan_time), [fault], time.perf_counter())

    def _submit(self, tick: Tick, faults: list[Fault], began: float) -> None:
        target = self.inputs.target
        self._outputs.base_frame = self.inputs.odometry.base_frame
        self._thread.submit(
            replace(
                tick,
                stop="; ".join(map(str, faults)) or ("" if target else _NO_GOAL),
                speed_limit=self.speed_limit(),
                speak=target is not None,
                draw=self._outputs.drawing_is_due(tick.now),
                began=began,
                note=(target, faults),
            )
        )

    def _queue(self, outcome: Outcome) -> None:
        self._outcomes.append(outcome)
        self._wake.trigger()

    def _take_outcomes(self) -> None:
        while self._outcomes:
            outcome = self._outcomes.popleft()
            report = Report(outcome, *outcome.tick.note)
            self.inputs.odometry.commanded(outcome.command.velocity, self._period)
            self._outputs.details(outcome, self.inputs.frame)
            self._sight.publish(self.inputs.frame)
            self._save(report)
            self._on_report(report)
            self._diagnose(report)

    def _diagnose(self, report: Report) -> None:
        outcome, inputs = report.outcome, self.inputs
        state, reason, refused = outcome.command.state.value, outcome.command.reason, False
        if report.target is None and outcome.resting:
            state, reason, refused = self._idle
        elif report.target is None and self._idle[1]:
            reason, refused = self._idle[1:]
        problems = [*([reason] if refused else []), *map(str, report.faults), *filter(None, [report.failure])]
        held = outcome.command.state in (State.BLOCKED, State.SEARCHING)
        warnings = [inputs.odometry.warning, inputs.lasers.warning, inputs.lasers.advice if held else ""]
        if problems or (outcome.sent and report.unsafe):
            level = DiagnosticStatus.ERROR
            reason = "; ".join(dict.fromkeys(problems)) or reason
        elif any(warnings) or report.cautious or outcome.command.state is State.BLOCKED:
            advice = outcome.command.advice if report.cautious else ""
            level, reason = DiagnosticStatus.WARN, "; ".join(filter(None, [reason, *warnings, advice]))
        else:
            level = DiagnosticStatus.OK
        self._overruns += outcome.late is not None
        values = {
            "certified": str(outcome.command.certified).lower(),
            "tracking_error": round(outcome.command.tracking_error, 4),
            "pace": round(outcome.command.pace, 2),
            "delay": round(outcome.command.delay, 3),
            "advice": "; ".join(filter(None, [outcome.command.advice, inputs.lasers.advice])),
            "tick_ms": round(1e3 * outcome.planning, 3),
            "latency_ms": round(1e3 * outcome.latency, 3),
            "overruns": self._overruns,
        }
        for name, source in (("odom", inputs.odometry), ("map", inputs.grid), ("tracks", inputs.tracks)):
            values[f"{name}_age"] = "never" if source.stamp is None else round(self._now - source.stamp, 3)
        self._outputs.diagnose(outcome.tick.now, level, state, reason, values)

    def _save(self, report: Report) -> None:
        """Save the first tick of each run of failures."""
        outcome, folder = report.outcome, self._context.options.value.failure_folder
        failing = report.failure or (outcome.command.reason if report.unsafe and not outcome.resting else "")
        if failing and not self._failing and folder and self._saved < MAX_SAVED_TICKS:
            self._saved += 1
            node = self._node.get_fully_qualified_name().strip("/").replace("/", "-")
            path = Path(folder).expanduser() / f"{node}-{time.strftime('%Y%m%d-%H%M%S')}-{self._saved}.npz"
            self._saver.submit(self._write, path, outcome, failing)
        self._failing = bool(failing)

    def _write(self, path: Path, outcome: Outcome, reason: str) -> None:
        try:
            save_tick(path, outcome.late or outcome.tick, outcome.before, reason)
        except (OSError, ValueError) as error:
            self._node.get_logger().error(f"failure_folder: cannot save the tick: {error}")
        else:
            self._node.get_logger().info(f"saved the failing tick: ciao-star replay {path}")
