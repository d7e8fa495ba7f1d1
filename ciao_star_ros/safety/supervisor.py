"""One tick from odometry to command. All that safety remembers between ticks belongs to the `Supervisor`."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..messages import Command, Odometry, State
from ..parameters import Robot, Settings
from ..robot.braking import least_horizon
from ..robot.dynamics import A1, A2, OMEGA, TURN, V1, V2, Plan, speed_of
from ..robot.footprint import body_of
from ..robot.limits import capped
from ..stopwatch import Stopwatch
from ..world.forecast import Forecast
from ..world.scene import Scene
from ..world.tracks import Track
from ..world.whereabouts import Whereabouts
from .candidates import Candidate, Candidates
from .certificate import Source
from .clearance import MarginKeeper
from .collision import Shortfall
from .command import first_jerk, held_margin, held_velocity
from .drive.caution import Caution
from .drive.estimator import Estimator, Setup
from .drive.log import STILL
from .envelope import creep_of, envelope_of, people_among
from .guard.blind import closing_of
from .guard.check import Guard, reach_of
from .ladder import BURIED, OUTRUNS, Alarms, Choice, Order, choose
from .limiter import Limiter
from .motion import REST
from .situation import Situation
from .unplanned import REACTION, braking_will_not_do, last_moment_to_brake, stretch_shortfall, weakened

_ABOVE_CREEP = 1.1  # times the creep, from which the robot is braked to it
_JUMPING = 0.165  # m/s: a slower stretch jumps nothing, and lies behind a robot that is leaving an overlap
_CRASH_SHARE = 0.5  # of the body's inner radius: a deeper overlap at speed is more than an error of the map
_SHOWN_TOLERANCE = 1.02
_SURPRISE = 0.15  # m
_JITTER = 0.1  # s by which the clock may step back unheeded
_OLDEST = 2.0  # s: older odometry is not used
_GRACE = 0.3  # s for which the last plan is followed when there is no new one; then the robot brakes


class Decision(NamedTuple):
    """A tick's choice, and why its command is not certified; nothing if it is."""

    choice: Choice
    objection: str


class Supervisor:
    """Call `begin`, `decide` and `command` once each tick.

    plan: the one that was sent last. speed_limit: m/s below the robot's own, or None.
    whereabouts: who the guard is to reckon with.
    """

    def __init__(self, robot: Robot, settings: Settings) -> None:
        self.speed_limit: float | None = None
        self.set_tracks(())
        self._caution = Caution()  # outlives `reset`, since the drive stays the same
        self.configure(robot, settings)
        self.reset()

    def configure(self, robot: Robot, settings: Settings) -> None:
        """Take the robot and the settings for the next ticks."""
        self._robot, self._body, self._least_horizon = robot, body_of(robot), least_horizon(robot)
        self._settings = settings.updated({"safety_margin": held_margin(robot, self._body, settings)})

    def reset(self) -> None:
        """Forget the motion so far, and where someone may be."""
        self.plan: Plan | None = None
        self.whereabouts: Whereabouts | None = None
        self._kept_limits: Plan | None = None  # `plan`, if its controls passed that check
        self._unlocated: Plan | None = None  # `plan`, while nothing has said where the robot is
        self._exceeded = False  # `plan` was not made under the limits for new plans
        self._followed_last = False  # `plan` is the rest of an earlier one
        self._renewed = -math.inf  # when a new plan was last clear
        self._contact_on_the_way = False
        self._estimator, self._margin, self._limiter = Estimator(), MarginKeeper(), Limiter(self._robot)

    def set_tracks(self, tracks: Sequence[Track]) -> None:
        """Take the tracks, for the guard and the speed envelope."""
        self._tracks, self._people = tuple(tracks), people_among(tracks)

    def new_goal(self) -> None:
        """Note that the caller has sent the robot somewhere else."""
        self._margin.renew()

    def rewound(self, now: float) -> bool:
        """Tell whether the clock has been set back, so that the caller must `reset`."""
        return self.plan is not None and now < self.plan.times.item(0) - _JITTER

    def blind(self, now: float) -> str:
        """Say why the guard cannot work, so that the caller must stop; nothing if it can, or is off."""
        if not self._settings.guard_speed:
            return ""
        if self.whereabouts is None:
            return "planner.guard_speed needs a laser, and no scan has shown where someone may be"
        if self.whereabouts.speed < self._settings.guard_speed:
            return "waiting for a scan under the new planner.guard_speed"
        return "the guard's scan is stamped in the future" if self.whereabouts.time > now + _JITTER else ""

    def begin(
        self,
        now: float,
        odometry: Odometry | None,
        scene: Scene,
        forecast: Forecast,
        horizon: float,
        most_speed: float,
        most_reverse: float,
        stopwatch: Stopwatch,
    ) -> Candidates:
        """Work out the situation, and return an empty set of candidates for it.

        horizon: the seconds that the caller wants a plan to last. It gets more if the robot needs longer to stop.
        most_speed, most_reverse: m/s that it wants besides `speed_limit`, and backwards.
        """
        robot, body, settings = self._robot, self._body, self._settings
        estimator, caution, holonomic = self._estimator, self._caution, robot.model == "holonomic"
        last_tick = now if self.plan is None else self.plan.times.item(0)
        now, limit = max(now, last_tick), self._limiter.stated.values
        setup = Setup(holonomic, body.arm, limit, settings, smooth=not caution.in_doubt, restart=caution.gain == 1)
        start = estimator.start(now, self.plan, odometry, setup)
        caution.update(estimator, robot, now - last_tick)
        moved, creep = self._moved(last_tick, now, odometry), creep_of(settings)
        room = self._margin.room(scene, body, start, settings.safety_margin, creep, odometry, moved, now - last_tick)
        creeping = self._margin.creeping
        if self._followed_last:  # That plan may be faster, and a mere wish must not make every new one impossible.
            most_speed = max(most_speed, speed_of(start) + math.hypot(start[A1], start[A2]) ** 2 / limit.jerk)
        self._limiter.update(
            robot,
            now,
            start,
            caution,
            speed_limit=min(self.speed_limit or math.inf, most_speed, self._margin.most_speed),
            reverse_limit=most_reverse,
            creep_turn_rate=creep / body.arm if creeping and body.arm else math.inf,
            exceeded=self._exceeded,
        )
        situation = Situation(
            now=now,
            start=start,
            delay=estimator.delay,
            horizon=max(horizon, self._least_horizon),
            holonomic=holonomic,
            body=body,
            limits=self._limiter.planned,
            stated_limits=self._limiter.stated,
            settings=settings,
            scene=room.scene,
            forecast=forecast,
            clearance=room.clearance,
            gap=room.gap,
            envelope=envelope_of(self._people, scene.grid, robot, settings, creeping),
            reserve=self._limiter.reserve,
            tracking_error=estimator.watch.recent_error,
            in_doubt=caution.in_doubt,
            stalled=caution.stalled,
            guard=self._guard(now),
        )
        stopwatch.lap("world")
        return Candidates(situation, estimator.last, self.plan is self._kept_limits, stopwatch)

    def decide(
        self, candidates: Candidates, odometry: Odometry | None, order: Order | None, propose: Callable[[], None]
    ) -> Decision:
        """Choose the plan to send, and take it that the robot will follow it."""
        situation = candidates.situation
        stretch = stretch_shortfall(situation, self._estimator.log)
        alarms = self._alarms(situation, odometry, stretch)
        candidates.stopwatch.lap("certificate")
        choice = choose(candidates, order, alarms, propose)
        plan, verdict, source, _ = choice.candidate
        if odometry is None and self.plan is self._unlocated:
            self._unlocated = plan
        self.plan, self._kept_limits = plan, None if verdict.fault else plan
        self._exceeded = source is not Source.NEW or candidates.used_reserve
        self._followed_last = source is Source.LAST
        if source is Source.NEW and verdict.clear:
            self._renewed = situation.now
        return Decision(choice, self._objection(situation, choice.candidate, alarms, stretch))

    def command(
        self, candidates: Candidates, decision: Decision, state: State, reason: str, distance: float
    ) -> Command:
        """Return the command for a decision. `state` and `reason` say what the robot is doing, if its plan passed."""
        (plan, verdict, *_), objection = decision.choice.candidate, decision.objection
        if not verdict.passed and not (decision.choice.order and state is State.BLOCKED):
            state, reason = State.EVADING, f"{objection} ({reason})" if decision.choice.order else objection
        elif objection and objection != reason:
            reason = f"{reason}; {objection}" if reason else objection
        velocity = held_velocity(plan, self._robot, self._settings.rate)
        candidates.stopwatch.lap("command")
        return Command(
            state=state,
            reason=reason,
            velocity=velocity,
            jerk=first_jerk(plan),
            plan=plan,
            certified=not objection,
            delay=candidates.situation.delay,
            distance_to_goal=distance,
            seconds=candidates.stopwatch.seconds,
            tracking_error=self._estimator.watch.tracking_error,
            pace=self._caution.pace,
            advice=self._caution.advice(self._estimator, self._settings.command_delay),
        )

    def _guard(self, now: float) -> Guard | None:
        """A drive in doubt is taken to brake as late and as weakly as in `last_moment_to_brake`."""
        settings, caution, estimator = self._settings, self._caution, self._estimator
        if not settings.guard_speed or self.whereabouts is None or self.blind(now):
            return None
        limit, latency = capped(self._limiter.stated.now(now), **caution.shown), max(estimator.delay, 0.0)
        if caution.in_doubt:
            limit = weakened(limit)
            latency += REACTION + max(estimator.latency.suspected - estimator.latency.extra, 0.0) + caution.lateness
        reach = reach_of(self.whereabouts, self._tracks, now, self._robot, settings)
        closing = closing_of(self.whereabouts.blind, self._robot)
        return Guard(reach, limit, latency, 1 / settings.rate, settings.creep_speed, self._body.arm, closing)

    def _objection(self, situation: Situation, chosen: Candidate, alarms: Alarms, stretch: Shortfall) -> str:
        """A command is certified exactly if none of these applies: docs/safety.md, "When a command is certified"."""
        verdict = chosen.verdict
        if chosen.plan is self._unlocated:
            return "there has been no odometry"
        if situation.buried:
            return BURIED
        if not verdict.passed:
            inside = f"comes {max(verdict.shortfall.static, verdict.shortfall.track_in_motion):.3f} m inside the margin"
            return f"no safe plan; the least harmful {verdict.fault or inside}"
        if self._margin.inside:
            return "the robot is inside the margin"
        if alarms.contact_on_the_way or stretch.static or stretch.track_in_motion:
            return "the commands already sent lead inside the margin"
        if alarms.outruns_commands:
            return OUTRUNS
        if verdict.excess:
            return "too fast to slow down in time for what may be a person, or for unseen space"
        if chosen.unguarded or _caught_out(situation, chosen):
            return "someone may reach the robot before it is down to planner.creep_speed"
        if _asks_too_much(chosen.plan, self._caution.shown):
            return "the plan asks more of the drive than it has shown"
        return self._caution.lapse

    def _alarms(self, situation: Situation, odometry: Odometry | None, stretch: Shortfall) -> Alarms:
        moving = situation.speed > REST or abs(situation.start[OMEGA]) > REST
        crashed = situation.gap < -_CRASH_SHARE * situation.body.inner
        touches = (stretch.driven_into > 0 or crashed) and situation.speed > _JUMPING
        self._contact_on_the_way = moving and (self._contact_on_the_way or touches)
        too_fast, last_moment, must_steer = (
            self._margin.creeping and situation.body_speed > _ABOVE_CREEP * situation.envelope.creep,
            False,
            False,
        )
        if situation.in_doubt and odometry is not None:
            latency = self._estimator.latency
            later = max(latency.suspected - latency.extra, 0.0)
            # What has held up one tick may hold up the next.
            last_moment = last_moment_to_brake(situation, odometry, later + self._caution.lateness)
            if (last_moment or too_fast) and not self._estimator.watch.off_plan:
                must_steer = braking_will_not_do(situation, odometry, later, self._caution.shown)
        return Alarms(
            contact_on_the_way=self._contact_on_the_way,
            outruns_commands=self._estimator.outruns,
            margin_spent=self._margin.spent,
            too_fast_in_margin=too_fast,
            last_moment_to_brake=last_moment,
            must_steer=must_steer,
            had_new_plan_lately=situation.now - self._renewed <= _GRACE,
        )

    def _moved(self, since: float, now: float, odometry: Odometry | None) -> float:
        """Return the most metres that a part of the body has moved, by the commands or by the measured velocity."""
        x, y, turned = self._estimator.log.moved(since, now)
        way = math.hypot(x, y) + self._body.arm * abs(turned)
        speed = 0.0 if odometry is None else math.hypot(odometry.vx, odometry.vy) + self._body.arm * abs(odometry.omega)
        return max(way if way > REST * (now - since) else 0.0, speed * (now - since) if speed > STILL else 0.0)


def _caught_out(situation: Situation, chosen: Candidate) -> bool:
    """Tell whether the brake is too late by more than the noise of the scans, so that an assumption has failed."""
    guard = situation.guard
    if guard is None:  # With no scan to go by, only a creep is safe.
        return bool(situation.settings.guard_speed and situation.body_speed > situation.settings.creep_speed)
    return chosen.source is Source.BRAKE and guard.exposure(chosen.plan) > _SURPRISE


def _asks_too_much(plan: Plan, shown: dict[str, float]) -> bool:
    """The brake uses the stated limits, and the last plan those that it was made under."""
    if not shown:
        return False
    peaks = {
        "speed": np.hypot(plan.states[:, V1], plan.states[:, V2]),
        "accel": np.hypot(plan.states[:, A1], plan.states[:, A2]),
        "turn_rate": abs(plan.states[:, OMEGA]),
        "turn_accel": abs(plan.controls[:, TURN]),
    }
    return any(peaks[name].max(initial=0.0) > _SHOWN_TOLERANCE * most for name, most in shown.items())


def unusable(now: float, odometry: Odometry) -> str:
    """Say why odometry cannot be used at all, so that the caller stops without it; nothing if it can."""
    return f"the odometry's time is {odometry.time - now:+.1f} s from now" if abs(now - odometry.time) > _OLDEST else ""
