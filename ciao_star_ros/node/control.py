"""The core of every host: a tick turns inputs into a command, or stops the robot when it cannot."""

import abc
import time
from collections import deque
from collections.abc import Callable
from dataclasses import replace

from ..errors import InputError
from ..messages import Command, State
from ..parameters import Robot
from ..runtime.faults import Cause, Fault
from ..runtime.planning_thread import Outcome, PlanningThread
from ..runtime.report import Report
from ..runtime.tick import Tick
from .common.context import Context
from .inputs.gather import Inputs
from .inputs.goals import Target
from .outputs.diagnostics import Diagnostics, Idle
from .outputs.failures import FailureSaver
from .outputs.publishers import Outputs
from .outputs.sight import Sight

_LEAP = 0.5  # s by which system time may run ahead of steady time between two ticks
_NO_GOAL = "no goal"


class Control(abc.ABC):
    """Drives to the target that it is given. A subclass decides when to tick, and takes the commands.

    All methods but `_send` and `_queue` run on one thread.

    speed_limit: gives the m/s that the robot may drive now, or None.
    """

    def __init__(self, context: Context) -> None:
        self._context = context
        self.inputs = Inputs(context)
        self._outputs, self._sight = Outputs(context), Sight(context, self.inputs.lasers)
        self._diagnostics, self._saver = Diagnostics(context, self.inputs), FailureSaver(context)
        self.speed_limit: Callable[[], float | None] = lambda: None
        self._outcomes: deque[Outcome] = deque()
        self._thread = PlanningThread(context.robot.value, context.settings.value, self._send, self._queue)
        self._model, self._period = context.robot.value.model, 1 / context.settings.value.rate
        context.robot.veto, context.settings.veto = self._veto, self.inputs.lasers.veto
        self._now = self._plan_time = context.now()  # they differ while the clock stands still
        self._ticked_at = time.monotonic()

    @abc.abstractmethod
    def _dispatch(self, tick: Tick) -> None:
        """Have a tick planned."""

    @abc.abstractmethod
    def _send(self, tick: Tick, command: Command) -> None:
        """Take a command, at once. The planning thread may be the caller."""

    @abc.abstractmethod
    def _on_report(self, report: Report) -> None:
        """Take what came of a tick."""

    def follow(self, target: Target | None, state: State = State.IDLE, reason: str = "", refused: bool = False) -> None:
        """Drive to `target`. With None, stop and show `state` and `reason`; as an error if `refused`."""
        self.inputs.follow(target)
        self._diagnostics.idle = Idle(state, reason, refused)

    def _veto(self, robot: Robot) -> None:
        if robot.model != self._model and (self._thread.moving or self.inputs.target):
            raise InputError("robot.model: cannot change while the robot has a goal or moves")

    def _tick(self) -> None:
        began, now, wall = time.perf_counter(), self._context.now(), time.monotonic()
        self._take_outcomes()
        leapt = not self._context.simulated and now - self._now > wall - self._ticked_at + _LEAP
        if now < self._now or leapt or self._plan_time != self._now:
            self._thread.forget(now - self._period - self._plan_time)
        if now < self._now or leapt:
            what = "leapt ahead" if leapt else "was rewound"
            self.inputs.restart(now, Fault(Cause.CLOCK, f"/clock: the clock {what}"))
        self._now, self._plan_time, self._ticked_at = now, now, wall
        self._period = 1 / self._context.settings.value.rate
        if self._model != self._context.robot.value.model:
            self._model = self._context.robot.value.model
            self._thread.forget()
        frame = self.inputs.frame
        tick = self.inputs.gather(now, self._thread.moving)
        if self.inputs.frame != frame:
            self._thread.forget()
        self._submit(tick, self.inputs.faults, began)

    def _tick_without_clock(self) -> None:
        """Only the simulator may have stopped, not the robot. So brake, by steady time."""
        self._plan_time += self._period
        what = "paused" if self._now else "missing: use_sim_time is set, but no time has come"
        fault = Fault(Cause.CLOCK, f"/clock: the clock is {what}")
        self._submit(self.inputs.blind(self._plan_time), [fault], time.perf_counter())

    def _submit(self, tick: Tick, faults: list[Fault], began: float) -> None:
        target = self.inputs.target
        self._dispatch(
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
        """Keep an outcome for `_take_outcomes`."""
        self._outcomes.append(outcome)

    def _take_outcomes(self) -> None:
        while self._outcomes:
            outcome = self._outcomes.popleft()
            report = Report(outcome, *outcome.tick.note)
            self.inputs.odometry.commanded(outcome.command.velocity, self._period)
            self._outputs.details(outcome, self.inputs.frame, self.inputs.odometry.base_frame)
            self._sight.publish(self.inputs.frame)
            self._saver.take(report)
            self._on_report(report)
            self._diagnostics.publish(report, self._now)
