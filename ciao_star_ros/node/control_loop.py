"""The timers that make a planner node tick, also when its clock does not."""

import time
from collections.abc import Callable
from dataclasses import replace

from rclpy.clock import Clock, ClockType

from ..messages import Command
from ..runtime.planning_thread import Outcome
from ..runtime.report import Report
from ..runtime.tick import Tick
from .common.node_context import NodeContext
from .control import Control
from .outputs.velocity import VelocityOutput

_WATCH_PERIOD = 0.1  # s of wall time


class ControlLoop(Control):
    """Publishes the commands. `on_report` is called after each tick, on the node's one executor thread."""

    _context: NodeContext

    def __init__(self, context: NodeContext, on_report: Callable[[Report], None]) -> None:
        super().__init__(context)
        node, self._tell = context.node, on_report
        self._velocity = VelocityOutput(context)
        self._guard = node.create_guard_condition(self._take_outcomes)
        self._pace = self._period
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self._timer = node.create_timer(self._period, self._on_timer)
        self._stand_in = node.create_timer(self._period, self._tick_without_clock, clock=steady)
        node.create_timer(_WATCH_PERIOD, self._watch, clock=steady)
        self._timer.cancel()
        self._stand_in.cancel()

    def start(self) -> None:
        """Begin to tick."""
        self._ticked_at = time.monotonic()
        self._now = self._plan_time = self._context.now()
        self._thread.forget()
        self._timer.reset()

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
        self._velocity.flush()
        self._thread.close()
        self._saver.close()

    def _send(self, tick: Tick, command: Command) -> None:
        self._velocity.publish(tick.now, command.velocity, self.inputs.odometry.base_frame)

    def _dispatch(self, tick: Tick) -> None:
        self._thread.submit(tick)

    def _queue(self, outcome: Outcome) -> None:
        super()._queue(outcome)
        self._guard.trigger()

    def _on_report(self, report: Report) -> None:
        self._tell(report)

    def _on_timer(self) -> None:
        period = self._period
        self._stand_in.cancel()
        self._pace += (min(time.monotonic() - self._ticked_at, period) - self._pace) / 8
        self._tick()
        if self._period != period:
            self._timer.timer_period_ns = self._stand_in.timer_period_ns = round(self._period * 1e9)

    def _watch(self) -> None:
        """Runs on steady time, which goes on when the node's clock does not."""
        self._context.topics.update()
        self._velocity.follow_subscribers(self._thread.moving)
        self._diagnostics.warning = self._velocity.warning
        if self._timer.is_canceled():
            return
        silence = time.monotonic() - self._ticked_at - self._period
        if self._context.now() < self._now:
            self._timer.reset()  # or it would wait until the clock has caught up
            self._on_timer()
        elif self._stand_in.is_canceled() and silence > self._context.options.value.clock_timeout:
            self._stand_in.reset()
