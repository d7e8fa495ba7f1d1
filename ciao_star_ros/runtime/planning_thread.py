"""The thread that plans, and the stop that stands in for it when it is late or fails."""

import math
import queue
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..messages import Command, Odometry, State, View
from ..parameters import Robot, Settings
from ..planner import Planner
from ..robot.braking import brake
from ..robot.dynamics import STATES, Plan, body_velocity
from ..robot.limits import limit_of
from .tick import Tick, TickRunner

_HEAD_START = 0.003  # s for which the caller leaves Python to the planner: enough for most ticks
_DRIFTING = 0.05  # m/s and rad/s


@dataclass(frozen=True, eq=False)
class Outcome:
    """What came of a tick.

    before: the plan that was being followed.
    sent: the command was published.
    failure: why the planner gave no command of its own, if it did not.
    planning: seconds in the planner.
    latency: seconds from the timer until the command had been sent.
    late: the earlier tick that the planner was still busy with.
    """

    tick: Tick
    command: Command
    before: Plan | None
    sent: bool
    failure: str
    planning: float
    latency: float
    view: View | None = None
    late: Tick | None = None

    @property
    def resting(self) -> bool:
        """Whether the command is zero."""
        return not any(self.command.velocity)


class PlanningThread:
    """Plans on a thread of its own, so that no solve delays the node and none that hangs keeps the robot going.

    A second planner, which only ever brakes and so needs no solver, answers a tick that the first cannot.

    send: publishes a command. It is called from either thread, never from both at once.
    report: takes each outcome afterwards, from either thread.
    """

    def __init__(
        self, robot: Robot, settings: Settings, send: Callable[[Tick, Command], None], report: Callable[[Outcome], None]
    ) -> None:
        self._main, self._spare = TickRunner(Planner(robot, settings)), TickRunner(Planner(robot, settings))
        self._send, self._report = send, report
        self._lock = threading.Condition(threading.Lock())
        self._ticks: queue.SimpleQueue[tuple[Tick, Plan | None] | None] = queue.SimpleQueue()
        self._planning: Tick | None = None
        self._answered = False
        self._plan: Plan | None = None
        self._spoke = self.moving = False
        threading.Thread(target=self._work, name="planner", daemon=True).start()

    def submit(self, tick: Tick) -> None:
        """Have a tick answered. Returns within `_HEAD_START`, however long the planner takes."""
        with self._lock:
            if self._planning is None:
                self._planning, self._answered = tick, False
                self._ticks.put((tick, self._plan))
                self._lock.wait(_HEAD_START)
                return
            if not self._answered and 0 <= tick.now - self._planning.now < 0.5 / tick.settings.rate:
                return  # the timer was late last time, not the planner now
            late, self._answered = self._planning, True
            outcome = self._stop(tick, "the planner overran its tick")
        self._report(replace(outcome, late=late))

    def plan_here(self, tick: Tick) -> None:
        """Answer a tick on the caller's thread, for a host that has a stop of its own for when that takes too long."""
        self._answered = False
        self._plan_tick(tick, self._plan)

    def brake(self, tick: Tick) -> None:
        """Answer a tick with a stop, on the caller's thread. A tick still being planned is then out of date."""
        with self._lock:
            self._answered = True
            outcome = self._stop(tick, "")
        self._report(outcome)

    def forget(self, shift: float | None = None) -> None:
        """Drop the plan, or move it by `shift` seconds to keep it on a clock that was set."""
        with self._lock:
            self._answered = True
            plan = self._plan
            self._plan = None if plan is None or shift is None else replace(plan, times=plan.times + shift)

    def standby(self, outcome: Outcome) -> Plan:
        """Return the checked stop for a host that hears nothing more after an outcome. It starts one tick later."""
        tick = outcome.tick
        later = replace(
            tick, now=tick.now + 1 / tick.settings.rate, stop="the planner is late", goal=None, odometry=None
        )
        with self._lock:
            self._spare.planner.reset()  # The stops that it made before were never sent.
            return self._spare.run(later, outcome.command.plan).plan

    def resume(self, plan: Plan | None) -> None:
        """Take it that the robot was sent `plan` in place of the last answers; with None, another's commands."""
        with self._lock:
            self._plan = plan
            if plan is None:
                self._spoke = self.moving = False

    def hush(self) -> None:
        """Take the last command as the final zero."""
        self._spoke = False

    def close(self) -> None:
        """End the thread. Nothing is sent after this."""
        self.forget()
        self._ticks.put(None)

    def _work(self) -> None:
        while job := self._ticks.get():
            self._plan_tick(*job)

    def _plan_tick(self, tick: Tick, following: Plan | None) -> None:
        command, failure, began = None, "", time.perf_counter()
        try:
            command = self._main.run(tick, following)
            if not all(map(math.isfinite, command.velocity)):
                raise ArithmeticError("its command is not finite")
        except Exception as error:
            command, failure = None, f"the planner failed: {error!r:.200}"
        planning = time.perf_counter() - began
        with self._lock:
            self._planning = None
            self._lock.notify()
            if self._answered:
                return
            outcome = self._answer(tick, command, "", planning) if command else self._stop(tick, failure)
        if command and tick.draw:
            outcome = self._drawn(outcome)
        self._report(outcome)

    def _drawn(self, outcome: Outcome) -> Outcome:
        try:
            return replace(outcome, view=self._main.planner.view())
        except Exception:  # a picture is not worth the planning thread
            return outcome

    def _stop(self, tick: Tick, failure: str) -> Outcome:
        reason, began = tick.stop or failure, time.perf_counter()
        try:
            # The plan knows better than odometry where the commands on their way take the robot.
            odometry = None if self._plan else tick.odometry
            command = self._spare.run(replace(tick, stop=reason, goal=None, odometry=odometry), self._plan)
        except Exception as error:
            failure = f"{failure or reason}; the stop is unchecked: {error!r:.200}"
            command = _emergency_stop(tick, self._plan, failure)
        return self._answer(tick, command, failure, time.perf_counter() - began)

    def _answer(self, tick: Tick, command: Command, failure: str, planning: float) -> Outcome:
        before, self._plan = self._plan, command.plan
        if (tick.stop or failure) and not self.moving:
            # Whatever moves a robot that we have stopped is a joystick or a recovery. Do not join in, or fight it.
            odometry = tick.odometry or Odometry(0.0, 0.0, 0.0)
            if max(map(abs, (*command.velocity, odometry.vx, odometry.vy, odometry.omega))) > _DRIFTING:
                self._plan = None  # so the next plan starts from the measured velocity
            command = replace(command, velocity=(0.0, 0.0, 0.0), jerk=(0.0, 0.0))
        sent = tick.speak or self._spoke or self.moving  # the last word is always a zero
        if sent:
            self._send(tick, command)
        self._spoke, self.moving = tick.speak, any(command.velocity)
        return Outcome(tick, command, before, sent, failure, planning, time.perf_counter() - tick.began)


def _emergency_stop(tick: Tick, plan: Plan | None, reason: str) -> Command:
    """Brake within the limits, without a planner and so without its certificate."""
    start = np.zeros(STATES) if plan is None else plan.sample(tick.now)[0]
    plan = brake(tick.robot.model == "holonomic", limit_of(tick.robot), tick.now, start)
    velocity = body_velocity(plan.holonomic, plan.sample(tick.now + 0.5 / tick.settings.rate)[0])
    return Command(State.STOPPING, reason, velocity, (0.0, 0.0), plan, False)
