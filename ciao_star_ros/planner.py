"""The planner: the paper's Algorithm 3, with a guide before it and a certificate after it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .errors import InputError
from .messages import Command, Goal, Odometry, State, View
from .parameters import Robot, Settings
from .planning.courtesy import courteous_speed, reverse_speed
from .planning.proposer import Proposer
from .planning.view import view_of
from .rehearsal import rehearse
from .robot.dynamics import OMEGA, Plan
from .robot.footprint import body_of
from .safety.ladder import Order
from .safety.motion import REST
from .safety.situation import Situation
from .safety.supervisor import Supervisor, unusable
from .solvers.program import Solver
from .stopwatch import Stopwatch
from .validation import number
from .world.grid import Grid
from .world.prediction import Predictor
from .world.scene import Scene
from .world.tracks import Track
from .world.whereabouts import Whereabouts

_LEAST_SPEED_LIMIT = 0.01  # m/s


class Planner:
    """Give it the world and a goal, then call `step` at `settings.rate`. Use it from one thread at a time.

    Everything is in one frame and on one clock. Between ticks the robot is taken to follow the last command.
    """

    def __init__(self, robot: Robot, settings: Settings | None = None) -> None:
        self.robot, self.settings = robot, settings or Settings()
        rehearse(type(self), self.settings)
        self._proposer = Proposer(robot, self.settings)  # owns the goal and all that is searched and solved
        self._supervisor = Supervisor(robot, self.settings)  # owns the motion, and decides what is sent
        self._predictor = Predictor()
        self._scene, self._forecast = Scene(), self._predictor.forecast([], self.settings)
        self._tracks: Sequence[Track] = ()
        self._situation: Situation | None = None

    def step(self, now: float, odometry: Odometry) -> Command:
        """Return the command for the time `now`."""
        if reason := unusable(now, odometry):
            return self.stop(now, reason)
        return self._tick(now, odometry, None if self._proposer.goal else Order(State.IDLE, "no goal"))

    def stop(self, now: float, reason: str, odometry: Odometry | None = None) -> Command:
        """Return a command that brakes within the limits. Without odometry the pose is reckoned from the commands."""
        self._proposer.interrupt()
        return self._tick(now, odometry, Order(State.STOPPING, reason))

    def _tick(self, now: float, odometry: Odometry | None, order: Order | None) -> Command:
        stopwatch, now = Stopwatch(), number("time", now)
        supervisor, proposer = self._supervisor, self._proposer
        if supervisor.rewound(now):
            self.reset()
        if order is None and (reason := supervisor.blind(now)):
            proposer.interrupt()
            order = Order(State.STOPPING, reason)
        horizon = proposer.horizon(now, self._forecast)
        speed = min(courteous_speed(self._situation, now, self._forecast, proposer.goal), proposer.pacer.speed_limit)
        reverse, scene = reverse_speed(self._situation, now, self._forecast), proposer.second_look.scene(self._scene)
        candidates = supervisor.begin(now, odometry, scene, self._forecast, horizon, speed, reverse, stopwatch)
        situation = self._situation = candidates.situation
        proposer.begin(situation)
        decision = supervisor.decide(candidates, odometry, order, lambda: proposer.propose(candidates, odometry))
        state, reason = decision.choice.order or proposer.status(situation, decision.choice.candidate)
        command = supervisor.command(candidates, decision, state, reason, proposer.distance_to_goal(situation))
        if command.state is State.ARRIVED and proposer.finish(situation, not any(command.velocity)):
            return replace(command, done=True)
        return command

    def view(self) -> View:
        """Return the last tick's regions, way and predictions, for drawing."""
        if self._situation is None:
            return View([], np.empty((0, 2)), np.empty((0, 6)))
        return view_of(self._situation, self._proposer.way, self._proposer.iterate)

    @property
    def plan(self) -> Plan | None:
        """The last command's plan."""
        return self._supervisor.plan

    @property
    def solver(self) -> Solver:
        """What solves the convex program."""
        return self._proposer.solver

    @solver.setter
    def solver(self, solver: Solver) -> None:
        self._proposer.solver = solver

    def reset(self) -> None:
        """Forget the motion so far and the whereabouts, after a change of clock or frame. World and goal stay."""
        self._situation = None
        self._supervisor.reset()
        self._proposer.reset()

    def resume(self, plan: Plan) -> None:
        """Carry on as if `plan` had been the last command's."""
        self._supervisor.plan = plan

    def configure(self, robot: Robot, settings: Settings) -> None:
        """Change the robot's limits or the settings, also while it drives."""
        if (robot, settings) == (self.robot, self.settings):
            return
        if robot.model != self.robot.model:
            if self._situation is not None and abs(self._situation.start[OMEGA:]).max() > REST:
                raise InputError("robot.model: cannot change while the robot moves")
            self.reset()
        self._proposer.configure(robot, settings)
        self._supervisor.configure(robot, settings)
        self.robot, self.settings = robot, settings

    def set_scene(self, scene: Scene) -> None:
        """Replace all that does not move."""
        changed = _has_lasers(scene) != _has_lasers(self._scene)
        self._scene = scene
        if changed and any(track.passable for track in self._tracks):
            self.set_tracks(self._tracks)

    def set_map(self, grid: Grid | None) -> None:
        """Replace the occupancy grid."""
        self.set_scene(Scene(grid, self._scene.circles, self._scene.polygons))

    def set_obstacles(self, circles: Any = (), polygons: Sequence[Any] = ()) -> None:
        """Replace the static shapes: rows of x, y, radius, and lists of corners."""
        self.set_scene(Scene(self._scene.grid, circles, polygons))

    def set_tracks(self, tracks: Sequence[Track]) -> None:
        """Replace the moving obstacles."""
        goal, body = self._proposer.goal, body_of(self.robot)
        berth = (goal.x, goal.y, body.arm + body.radius + 2 * self.settings.safety_margin) if goal else None
        # The legs that our tracker has found are in the lasers' grid, and in no other.
        solid = [track for track in tracks if not track.passable or (track.by_laser and not _has_lasers(self._scene))]
        self._forecast, self._tracks = self._predictor.forecast(solid, self.settings, berth), tuple(tracks)
        self._supervisor.set_tracks(tracks)

    def set_whereabouts(self, whereabouts: Whereabouts | None) -> None:
        """Replace where someone may be, after each scan. With `planner.guard_speed` the robot does not move without."""
        self._supervisor.whereabouts = whereabouts

    def set_goal(self, goal: Goal | None) -> None:
        """Replace the goal; without one the robot stops. A path that is sent again is not started again."""
        if self._proposer.set_goal(goal):
            self._supervisor.new_goal()

    def set_speed_limit(self, speed: float | None) -> None:
        """Limit the speed, in m/s, below the robot's own limit. None lifts it."""
        limit = None if speed is None else max(number("speed limit", speed, 0.0), _LEAST_SPEED_LIMIT)
        self._supervisor.speed_limit = limit


def _has_lasers(scene: Scene) -> bool:
    return scene.grid is not None and scene.grid.recency is not None
