"""One tick from odometry to command. All that safety remembers between ticks belongs to the `Supervisor`."""

import math
from collections.abc import Callable

from ..arrays import Floats
from ..messages import Command, Odometry, State
from ..parameters import Robot, Settings
from ..robot.braking import horizon_of
from ..robot.dynamics import Plan
from ..robot.footprint import body_of
from ..robot.limits import Limits
from ..stopwatch import Stopwatch
from ..world.forecast import Forecast
from ..world.scene import Scene
from .candidates import Candidates
from .certificate import Source
from .clearance import MarginKeeper
from .command import first_jerk, held_margin, held_velocity
from .estimator import Estimator
from .ladder import Alarms, Choice, Order, choose
from .situation import Situation

_CREEP = 0.15  # m/s while the robot overlaps an obstacle
_CREEP_TOLERANCE = 1.1  # times that, above which it brakes
_JITTER = 0.1  # s by which the clock may step back unheeded
_OLDEST = 2.0  # s: older odometry is not used
_GRACE = 0.3  # s for which the last plan is followed when there is no new one; then the robot brakes


class Supervisor:
    """Call `begin`, `decide` and `command` once each tick.

    plan: the one that was sent last. speed_limit: m/s below the robot's own, or None.
    """

    def __init__(self, robot: Robot, settings: Settings) -> None:
        self.speed_limit: float | None = None
        self.configure(robot, settings)
        self.reset()

    def configure(self, robot: Robot, settings: Settings) -> None:
        """Take the robot and the settings for the next ticks."""
        self._robot, self._body, self._horizon = robot, body_of(robot), horizon_of(robot, settings)
        self._settings = settings.updated({"safety_margin": held_margin(robot, self._body, settings)})

    def reset(self) -> None:
        """Forget the motion so far."""
        self.plan: Plan | None = None
        self._kept_limits: Plan | None = None  # `plan`, if its controls passed that check
        self._limits: Limits | None = None
        self._limited_by = self._robot, math.inf
        self._renewed = -math.inf  # when a new plan was last clear
        self._estimator, self._margin = Estimator(), MarginKeeper()

    def rewound(self, now: float) -> bool:
        """Tell whether the clock has been set back, so that nothing remembered applies."""
        return self.plan is not None and now < self.plan.times[0] - _JITTER

    def begin(
        self, now: float, odometry: Odometry | None, scene: Scene, forecast: Forecast, stopwatch: Stopwatch
    ) -> Candidates:
        """Work out the situation, and return an empty set of candidates for it."""
        now = now if self.plan is None else max(now, float(self.plan.times[0]))
        holonomic, settings = self._robot.model == "holonomic", self._settings
        limits = self._limits or Limits(self._robot, self.speed_limit)
        start = self._estimator.start(now, self.plan, odometry, holonomic, settings.command_delay, limits.values)
        room = self._margin.room(scene, self._body, start, settings.safety_margin, odometry)
        situation = Situation(
            now=now,
            start=start,
            delay=self._estimator.delay,
            horizon=self._horizon,
            holonomic=holonomic,
            body=self._body,
            limits=self._follow_limits(limits, now, start),
            settings=settings,
            scene=room.scene,
            forecast=forecast,
            clearance=room.clearance,
            gap=room.gap,
        )
        stopwatch.lap("world")
        last = None if self._estimator.restarted else self.plan
        return Candidates(situation, last, last is self._kept_limits, stopwatch)

    def decide(self, candidates: Candidates, order: Order | None, propose: Callable[[], None]) -> Choice:
        """Choose the plan to send, and take it that the robot will follow it."""
        situation = candidates.situation
        alarms = Alarms(
            outruns_commands=self._estimator.ran_away(situation.now),
            overlaps_at_speed=self._margin.overlaps and situation.speed > _CREEP_TOLERANCE * _CREEP,
            had_new_plan_lately=situation.now - self._renewed <= _GRACE,
        )
        choice = choose(candidates, order, alarms, propose)
        plan, verdict, source = choice.candidate
        self.plan, self._kept_limits = plan, None if verdict.fault else plan
        if source is Source.NEW and verdict.clear:
            self._renewed = situation.now
        return choice

    def command(self, candidates: Candidates, choice: Choice, state: State, reason: str, distance: float) -> Command:
        """Return the command for a choice. What is wrong with its plan replaces the `state` and `reason` given."""
        situation, (plan, verdict, _) = candidates.situation, choice.candidate
        if state is State.DRIVING and not reason:
            if self._estimator.held_back(situation.now):
                reason = "the robot is much slower than its commands"
            elif situation.gap < situation.clearance.margin:
                reason = "inside the margin: moving out"
        if not verdict.passed:
            inside = f"comes {max(verdict.shortfall.static, verdict.shortfall.moving):.3f} m inside the margin"
            why = f"no safe plan; the least harmful {verdict.fault or inside}"
            state, reason = State.EVADING, f"{why} ({reason})" if state is State.STOPPING else why
        trusted = not (situation.buried or self._estimator.ran_away(situation.now) or state is State.EVADING)
        velocity = held_velocity(plan, self._robot, self._settings.rate)
        candidates.stopwatch.lap("command")
        return Command(
            state=state,
            reason=reason,
            velocity=velocity,
            jerk=first_jerk(plan),
            plan=plan,
            certified=verdict.passed and trusted,
            delay=situation.delay,
            distance_to_goal=distance,
            seconds=candidates.stopwatch.seconds,
        )

    def _follow_limits(self, old: Limits, now: float, start: Floats) -> Limits:
        wanted = self._robot, min(self.speed_limit or math.inf, _CREEP if self._margin.overlaps else math.inf)
        if self._limits is None or wanted != self._limited_by:
            self._limits, self._limited_by = Limits(*wanted).after(old, now, start), wanted
        return self._limits


def unusable(now: float, odometry: Odometry) -> str:
    """Say why odometry cannot be used at all; nothing if it can."""
    return f"the odometry's time is {odometry.time - now:+.1f} s from now" if abs(now - odometry.time) > _OLDEST else ""
