"""Answers each of the server's ticks with a command, and with the stop that follows it if no more answers come."""

import math
import time
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ....arrays import Floats
from ....errors import InputError
from ....messages import Command, State
from ....robot.dynamics import OMEGA, Plan
from ....runtime.planning_thread import Outcome
from ....runtime.report import Report
from ....runtime.speed_limit import in_metres_per_second
from ....runtime.tick import Tick
from ....safety.command import held_velocity
from ....safety.motion import REST
from ...control import Control
from .costmap import OUTLINE, outline_of
from .errand import Errand
from .giving_up import Failure, Patience
from .relay import RelayContext
from .wire import Wire

_LAST_TRAVEL = 1e-9  # s of a plan that need no row of their own


class Request(NamedTuple):
    """One call of the server.

    mode: `drive`, `cancel`, or `idle` between goals, where the answer goes nowhere.
    history: what the robot was sent since the last request: `answer`, the `stop` that came with an earlier one, or
        `other` commands.
    tolerances: the goal checker's position, yaw and speed; negative where it has none.
    """

    mode: str
    history: str
    now: float
    simulated: bool
    speed_limit: float
    percentage: bool
    tolerances: list[float]


class Answers(Control):
    """The plugin's control. Whether an answer is late is the plugin's to say, so each tick is waited for.

    own_outline: the user has given the robot's outline, so that the server's is not followed.
    """

    _context: RelayContext

    def __init__(self, context: RelayContext, wire: Wire, own_outline: bool) -> None:
        super().__init__(context)
        self._wire, self._own_outline = wire, own_outline
        self.errand, self._patience = Errand(context), Patience()
        self._outline_error = ""
        self._last_plan: Plan | None = None  # of the last answer
        self._last_stop: Plan | None = None  # came with the last answer
        self._held_stop: Plan | None = None  # the plugin has it, from the last answer that was in time
        self._last: tuple[Floats, Failure] = np.zeros((1, 3)), Failure()
        self._ticked = False

    def take_footprint(self, corners: Floats) -> None:
        """Take the (n, 2) corners of the server's footprint."""
        if not self._own_outline:
            try:
                self._context.parameters.change(outline_of(corners))
                self._outline_error = ""
            except InputError as error:
                self._outline_error = f"the costmap's footprint: {error}"

    def change(self, values: dict[str, Any]) -> str:
        """Take new values of parameters. Return why not, or nothing."""
        try:
            self._context.parameters.change(values)
        except InputError as error:
            return str(error)
        self._own_outline |= not OUTLINE.isdisjoint(values)
        return ""

    def answer(self, request: Request) -> None:
        """Send the answer to a request, and then all else that the tick has to publish."""
        context = self._context
        context.time, context.sim_time = request.now, request.simulated
        self.speed_limit = lambda: in_metres_per_second(request.speed_limit, request.percentage, context.robot.value)
        if self._last_plan is None:  # The clock was not known before.
            self._now = self._plan_time = request.now
        self._recall(request)
        refusal = self._aim(request)
        stood = self._ticked and request.now == self._now
        if stood and time.monotonic() - self._ticked_at < context.options.value.clock_timeout:
            self._reply(*self._last)  # A simulator's clock may be coarser than the ticks.
            return
        self._ticked = True
        if stood:
            self._tick_without_clock()
        else:
            self._tick()
        outcome = self._outcomes[-1]
        self._last_plan = outcome.command.plan
        failure = refusal if outcome.resting else Failure()
        if self.inputs.target:
            failure = self._patience.check(Report(outcome, *outcome.tick.note))
        self._reply(self._velocities(outcome), failure)
        self._take_outcomes()

    def close(self) -> None:
        """End the threads."""
        self._thread.close()
        self._saver.close()

    def _recall(self, request: Request) -> None:
        """Bring the planner up to date with what the robot was really sent."""
        if request.history == "answer":
            self._held_stop = self._last_stop
        elif request.history == "stop":
            self._diagnostics.overruns += 1
            self._thread.resume(self._held_stop or _standing(self._last_plan))
            self._ticked = False
        else:
            self._thread.resume(None)
            self._held_stop, self._patience, self._last = None, Patience(), (np.zeros((1, 3)), Failure())
            self.errand.begin_again()

    def _aim(self, request: Request) -> Failure:
        """Set the target. Return why there is none, if there should be one."""
        if request.mode != "drive":
            self.follow(None, reason="cancelled" if request.mode == "cancel" else "")
            return Failure()
        self.errand.take_tolerances(request.tolerances)
        if self._outline_error or self.errand.error:
            self.follow(None, State.IDLE, self._outline_error or self.errand.error, refused=True)
            kind = "ControllerException" if self._outline_error else "InvalidPath"
            return Failure(kind, self._outline_error or self.errand.error)
        if self.inputs.target is not self.errand.target:
            self.follow(self.errand.target)
        return Failure()

    def _velocities(self, outcome: Outcome) -> Floats:
        """Return a row for this tick, and one for each tick of the stop after it."""
        robot, rate = outcome.tick.robot, outcome.tick.settings.rate
        self._last_stop = stop = None if outcome.resting else self._thread.standby(outcome)
        rows = [outcome.command.velocity]
        if stop is not None:
            ticks = math.ceil((stop.times[-1] - stop.times[0] - _LAST_TRAVEL) * rate)
            rows += [held_velocity(stop, robot, rate, tick) for tick in range(ticks)]
        return np.array(rows)

    def _reply(self, velocities: Floats, failure: Failure) -> None:
        self._last = velocities, failure
        self._wire.send("command", velocities, *failure)

    def _send(self, tick: Tick, command: Command) -> None:
        """A command goes out together with its stop, in `answer`."""

    def _dispatch(self, tick: Tick) -> None:
        self._thread.plan_here(tick)

    def _on_report(self, report: Report) -> None:
        if report.target is not None:
            self.errand.advance(report, self.inputs.frame)


def _standing(unsent: Plan | None) -> Plan | None:
    """Return the plan of a robot that has stayed where a plan began, if it rested there.

    Without any plan the planner would begin its search anew, and on a slow computer be late for ever.
    """
    if unsent is None or np.abs(unsent.states[0, OMEGA:]).max() > REST:
        return None
    return replace(unsent, times=unsent.times[:1], states=unsent.states[:1], controls=unsent.controls[:0])
