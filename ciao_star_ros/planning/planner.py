"""The planner: the paper's Algorithm 3, with a guide before it and a certificate after it."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..errors import Floats, InputError, number
from ..parameters import Robot, Settings
from ..robot.dynamics import OMEGA, V1, V2, YAW, Plan
from ..robot.footprint import body_of
from ..robot.limits import SPEED, Limits
from ..solvers import make_solver
from ..world.grid import Grid
from ..world.prediction import SPREAD, VX, VY, Predictor, sweep
from ..world.scene import Scene
from ..world.tracks import Track
from .arrival import Arrival
from .choice import BRAKE, NEW, Candidate, Choice
from .clearance import Clearance, Floor
from .estimator import Estimator, body_velocity, turn
from .guide.guide import Guide
from .iteration import Iterate
from .messages import Command, Goal, Odometry, State, View
from .objective import Course, first_guess, known_until, objective
from .regions import BUFFER, outlines
from .rehearsal import rehearse
from .situation import Situation
from .stopwatch import Stopwatch
from .timegrid import horizon_of, knots

_CREEP = 0.15  # m/s while the robot overlaps an obstacle
_JITTER = 0.1  # s by which the clock may step back unheeded
_OLDEST = 2.0  # s: older odometry is not used
_CAREFUL = 1.5  # s for which a robot that was stuck keeps close to the guide's way
_GRACE = 0.3  # s for which the last plan is followed when there is no new one; then the robot brakes


def _turned(old: Goal, new: Goal) -> bool:
    if old.yaw is None or new.yaw is None:
        return old.yaw != new.yaw
    return abs(math.remainder(new.yaw - old.yaw, 2 * math.pi)) > new.yaw_tolerance / 2


class Planner:
    """Give it the world and a goal, then call `step` at `settings.rate`. Use it from one thread at a time.

    Everything is in one frame and on one clock. Between ticks the robot is taken to follow the last command.
    """

    def __init__(self, robot: Robot, settings: Settings | None = None) -> None:
        self.robot, self.settings = robot, settings or Settings()
        rehearse(type(self), self.settings)
        self.solver = make_solver(self.settings.solver)
        self._adopt(robot, self.settings)
        self._guide, self._predictor = Guide(), Predictor()
        self.set_scene(Scene())
        self._forecast = self._predictor.forecast([], self.settings)
        self._goal: Goal | None = None
        self._speed_limit: float | None = None
        self.reset()

    def reset(self) -> None:
        """Forget the motion so far, for when the clock or the frame has changed. The world and the goal stay."""
        self.plan: Plan | None = None
        self._drivable: Plan | None = None  # the last plan, if its controls passed the certificate
        self._limits: Limits | None = None
        self._limited_by, self._overlaps = (self.robot, math.inf), False
        self._here: Situation | None = None
        self._iterate: Iterate | None = None
        self._estimator, self._floor = Estimator(), Floor()
        self._epoch = self._renewed = self._careful_until = -math.inf
        self._troubled, self._arrival = False, Arrival()
        self._guide.forget()
        self._guide.way.forget()

    def resume(self, plan: Plan) -> None:
        """Carry on as if `plan` had been the last command's."""
        self.plan = plan

    def configure(self, robot: Robot, settings: Settings) -> None:
        """Change the robot's limits or the settings, also while it drives."""
        if (robot, settings) == (self.robot, self.settings):
            return
        if robot.model != self.robot.model:
            if self._here is not None and abs(self._here.start[OMEGA:]).max() > 1e-3:
                raise InputError("robot.model: cannot change while the robot moves")
            self.reset()
        if settings.solver != self.settings.solver:
            self.solver = make_solver(settings.solver)
        body = body_of(robot)
        if not np.array_equal(body.vertices, self._body.vertices) or body.radius != self._body.radius:
            self._guide.way.forget()
        self._adopt(robot, settings)
        self._guide.way.refresh()

    def _adopt(self, robot: Robot, settings: Settings) -> None:
        self.robot, self.settings, self._body = robot, settings, body_of(robot)
        self._horizon = horizon_of(robot, settings)
        # A velocity that is held for a tick departs from the plan. At low rates that needs room of its own.
        held = (robot.max_accel + self._body.arm * robot.max_turn_accel) / (8 * settings.rate**2)
        self._in_force = settings.updated({"safety_margin": min(settings.safety_margin + max(held - BUFFER, 0.0), 2.0)})

    def set_scene(self, scene: Scene) -> None:
        """Replace all that does not move."""
        self._scene = self._cleared = scene

    def set_map(self, grid: Grid | None) -> None:
        """Replace the occupancy grid."""
        self.set_scene(Scene(grid, self._scene.circles, self._scene.polygons))

    def set_obstacles(self, circles: Any = (), polygons: Sequence[Any] = ()) -> None:
        """Replace the static shapes: rows of x, y, radius, and lists of corners."""
        self.set_scene(Scene(self._scene.grid, circles, polygons))

    def set_tracks(self, tracks: Sequence[Track]) -> None:
        """Replace the moving obstacles."""
        self._forecast = self._predictor.forecast(tracks, self.settings)

    def set_goal(self, goal: Goal | None) -> None:
        """Replace the goal; without one the robot stops. A path that is sent again is not started again."""
        if goal is self._goal:
            return
        old, self._goal = self._goal, goal
        if goal is None or self._guide.way.set_goal(goal, self.settings.path_tolerance):
            self._guide.forget()
        elif old is None or self._guide.way.stale or _turned(old, goal):
            self._guide.reconsider()
        if goal is None or old is None or math.hypot(goal.x - old.x, goal.y - old.y) > goal.tolerance / 2:
            self._arrival = Arrival()

    def set_speed_limit(self, speed: float | None) -> None:
        """Limit the speed, in m/s, below the robot's own limit. None lifts it."""
        self._speed_limit = None if speed is None else max(number("speed limit", speed, 0.0), 0.01)

    def step(self, now: float, odometry: Odometry) -> Command:
        """Return the command for the time `now`."""
        watch, goal, guide = Stopwatch(), self._goal, self._guide
        if abs(now - odometry.time) > _OLDEST:
            return self.stop(now, f"the odometry's time is {odometry.time - now:+.1f} s from now")
        here, choice = self._begin(now, odometry, watch)
        if goal is None:
            return self._finish(here, self._halt(choice), State.IDLE, "no goal", watch)
        if here.buried:
            reason = "the robot is inside an obstacle or off the map"
            return self._finish(here, choice.stop(), State.BLOCKED, reason, watch)
        if self._estimator.ran_away(here.now):
            return self._finish(here, self._halt(choice), State.STOPPING, "the robot outruns its commands", watch)
        if self._overlaps and math.hypot(here.start[V1], here.start[V2]) > 1.1 * _CREEP:
            return self._finish(here, choice.stop(), State.EVADING, "the robot overlaps an obstacle", watch)
        goal, arrival = self._approach(here, goal, odometry), self._arrival
        new_way = not arrival.settled and guide.update(here, goal, choice.remainder, self._troubled)
        watch.lap("guide")
        if arrival.settled:
            guide.forget()
        if guide.plan is not None:
            self._drive(here, choice, guide.plan, new_way, goal if guide.arrives else None)
        elif not choice.stop().verdict.clear:  # Stay, unless something is coming or the way to a stop is not free.
            arrival.settled = arrival.parked = False
            self._drive(here, choice, choice.stop().plan, False, None)
        if choice.clear and choice.best is not None and choice.best.source == NEW:
            self._renewed = now
        self._troubled = not choice.clear
        if self._troubled and now - self._renewed <= _GRACE:
            choice.continue_last()
        if not choice.clear:
            choice.stop()
            choice.continue_last()
        assert choice.best is not None
        self._iterate = choice.iterate or self._iterate
        return self._finish(here, choice.best, *self._describe(here, choice), watch)

    def stop(self, now: float, reason: str, odometry: Odometry | None = None) -> Command:
        """Return a command that brakes within the limits. Without odometry the pose is reckoned from the commands."""
        watch = Stopwatch()
        here, choice = self._begin(now, odometry, watch)
        self._guide.forget()
        return self._finish(here, self._halt(choice), State.STOPPING, reason, watch)

    def view(self) -> View:
        """Return the last tick's regions, way and predictions, for drawing."""
        here, way, made = self._here, self._guide.plan, self._iterate
        if here is None:
            return View([], np.empty((0, 2)), np.empty((0, 6)))
        pad = here.body.radius + self.settings.safety_margin + here.action_radius(self.settings.step)
        current = made is not None and made.linear.times[-1] > here.now
        regions = outlines(made.regions, made.linear, here.body, pad) if made and current else []
        ahead = np.arange(0.0, here.horizon + 0.5, 0.5)
        moving = sweep(here.forecast, here.now + ahead, here.x, here.y, 20.0, 0.0)
        sets, rows = np.empty((len(moving.rows), 6)), moving.rows
        sets[:, 0], sets[:, 1:] = np.repeat(ahead[:-1], np.diff(moving.starts)), rows[:, :5]
        sets[:, 5] += rows[:, SPREAD]
        discs = (rows[:, :2] == rows[:, 2:4]).all(axis=1)  # A disc sweeps a capsule; an edge is shown where it starts.
        sets[:, 3:5] += ahead[1] * rows[:, [VX, VY]] * discs[:, None]
        return View(regions, np.empty((0, 2)) if way is None else way.states[:, :2], sets)

    def _begin(self, now: float, odometry: Odometry | None, watch: Stopwatch) -> tuple[Situation, Choice]:
        now, robot, settings, body = number("time", now), self.robot, self._in_force, self._body
        if self.plan is not None and now < self.plan.times[0] - _JITTER:
            self.reset()
        now = now if self.plan is None else max(now, float(self.plan.times[0]))
        if self.plan is None or self._epoch == -math.inf:
            self._epoch = now
        holonomic, estimator = robot.model == "holonomic", self._estimator
        limits = self._limits or Limits(robot, self._speed_limit)
        start = estimator.start(now, self.plan, odometry, holonomic, settings.command_delay, limits.values)
        clearance = self._find_clearance(start, odometry, settings.safety_margin)
        wanted = robot, min(self._speed_limit or math.inf, _CREEP if self._overlaps else math.inf)
        if self._limits is None or wanted != self._limited_by:
            self._limits, self._limited_by = Limits(*wanted).after(limits, now, start), wanted
        world = self._cleared, self._forecast, clearance, self._floor.gap
        here = Situation(now, start, estimator.delay, self._horizon, holonomic, body, self._limits, settings, *world)
        watch.lap("world")
        self._here = here
        last = None if estimator.restarted else self.plan
        return here, Choice(here, last, last is self._drivable, self._iterate, watch)

    def _find_clearance(self, start: Floats, odometry: Odometry | None, margin: float) -> Clearance:
        """Cells under the robot are ignored, but only until it has left them."""
        body = self._body
        if self._cleared is not self._scene and self._scene.gap(self.robot, *start[: YAW + 1].tolist()) > margin:
            self._cleared = self._scene
        clearance = self._floor.update(self._cleared.index, body, start, margin)
        self._overlaps = self._floor.gap < 0
        if self._overlaps and odometry is not None:
            self._cleared = self._cleared.cleared_under(body, odometry.x, odometry.y, odometry.yaw)
            clearance = self._floor.update(self._cleared.index, body, start, margin)
        return clearance

    def _drive(self, here: Situation, choice: Choice, way: Plan, new_way: bool, end: Goal | None) -> None:
        """Iterate from the way if it is new, and otherwise, or if that fails, from the last plan.

        end: the goal, if the way ends there. It may have shifted a little since the way was found.
        """
        march = self._guide.way.march
        times = knots(here.now, self._epoch, here.horizon, self.settings)
        heading, path = end is not None and end.yaw is not None, march.terrain.path if march else np.empty((0, 2))
        # A target far round a tight corner can pull the robot into a dead end.
        if self._guide.stuck(here.now, 1.0) and not self._guide.hindered:
            self._careful_until = here.now + _CAREFUL
        if end is not None:
            way = dataclasses.replace(way, states=way.states.copy())
            way.states[-1, :YAW] = end.x, end.y
            way.states[-1, YAW] += (
                0.0 if end.yaw is None else math.remainder(end.yaw - way.states[-1, YAW], 2 * math.pi)
            )
        course = Course(way, known_until(here, way), end is not None, heading, path, here.now > self._careful_until)
        for from_way in (True, False) if new_way else (False,):
            guess = first_guess(here, course, times) if from_way else choice.remainder().on_grid(times)
            wishes = objective(here, guess, course, drivable=not from_way)
            choice.optimize(guess, wishes, self.solver, 3 if from_way == new_way else 1)
            if choice.clear:
                return

    @staticmethod
    def _halt(choice: Choice) -> Candidate:
        """Brake, unless that is not safe and following the last plan to its end is safer."""
        stop = choice.stop()
        if stop.verdict.certified:
            return stop
        choice.continue_last()
        assert choice.best is not None
        return choice.best

    def _approach(self, here: Situation, goal: Goal, odometry: Odometry) -> Goal:
        """Update the arrival, and return the goal to steer for: once parked, the robot's own position."""
        route, arrival, was_parked = self._guide.way.route, self._arrival, self._arrival.parked
        if route is not None and route.next < 0:
            route.follow(here.x, here.y, 2.0)
        stuck = self._guide.stuck(here.now, 2.0)
        arrival.update(here, goal, odometry, route is None or route.finished, stuck)
        if route is not None:
            route.done |= arrival.arrived
        if arrival.parked and not was_parked:
            self._guide.forget()
        return Goal(here.x, here.y, goal.yaw, None, goal.tolerance, goal.yaw_tolerance) if arrival.parked else goal

    def _describe(self, here: Situation, choice: Choice) -> tuple[State, str]:
        guide, best = self._guide, choice.best
        assert best is not None
        if self._arrival.arrived:
            return State.ARRIVED, "at the goal"
        if choice.failure and best.source != NEW:
            return State.STOPPING, choice.failure
        if self._arrival.settled:
            return State.DRIVING, "settling at the goal"
        if guide.way.trouble:
            return State.BLOCKED, guide.way.trouble
        if (guide.searching and not guide.exhausted) or guide.way.march is None:
            return State.SEARCHING, "looking for a way"
        slow = math.hypot(here.start[V1], here.start[V2]) < 0.1 * here.limits.values[SPEED]
        if (guide.hindered or best.verdict.resting) and slow:
            return State.WAITING, "waiting for something to move"
        if guide.plan is None and not guide.exhausted:
            return State.SEARCHING, "stopping to look for a way"
        if guide.plan is None or guide.blocked(here.now):
            return State.BLOCKED, "no motion that the robot can make leads on"
        if best.source == BRAKE:
            return State.STOPPING, "no new plan passed the certificate"
        if best.source != NEW:
            return State.DRIVING, "no new plan passed the certificate: following the last"
        if self._estimator.held_back(here.now):
            return State.DRIVING, "the robot is much slower than its commands"
        return State.DRIVING, "inside the margin: moving out" if here.gap < here.clearance.margin else ""

    def _finish(self, here: Situation, chosen: Candidate, state: State, reason: str, watch: Stopwatch) -> Command:
        self.plan, verdict = chosen.plan, chosen.verdict
        self._drivable = None if verdict.fault else self.plan
        if not verdict.certified:
            inside = f"comes {max(verdict.static, verdict.moving):.3f} m inside the margin"
            why = f"no safe plan; the least harmful {verdict.fault or inside}"
            state, reason = State.EVADING, f"{why} ({reason})" if state is State.STOPPING else why
        # The velocity is held for a whole tick, so take it from the middle.
        middle = self.plan.sample(here.now + 0.5 / self.settings.rate)[0]
        vx, vy, omega = (value if abs(value) > 1e-5 else 0.0 for value in body_velocity(here.holonomic, middle))
        if not here.holonomic and not self.robot.max_reverse_speed and vx > -1e-2:
            vx = max(vx, 0.0)
        jerk = complex(*self.plan.controls[0, :2]) if len(self.plan.controls) else 0j
        jerk *= turn(-here.start[YAW]) if here.holonomic else 1
        goal, distance = self._goal, 0.0
        if goal is not None:
            distance = self._guide.distance(here)
            distance = math.hypot(goal.x - here.x, goal.y - here.y) if distance == math.inf else distance
        watch.lap("command")
        trusted = not (here.buried or self._estimator.ran_away(here.now) or state is State.EVADING)
        certified = verdict.certified and trusted
        motion = (vx, vy, omega), (jerk.real, jerk.imag), self.plan
        return Command(state, reason, *motion, certified, here.delay, distance, watch.seconds)
