"""The paper's Algorithm 2: iterate on a whole trip that must end at the goal, until the cost stops falling."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..messages import Goal
from ..parameters import Robot, Settings
from ..planner import Planner
from ..planning.guide.route import Route
from ..planning.iteration import Iterate, iterate
from ..planning.objective import objective
from ..planning.reference import Reference, first_guess
from ..planning.regions.outlines import outlines
from ..planning.regions.padding import region_padding
from ..rehearsal import rehearse
from ..robot.dynamics import CONTROLS, OMEGA, STATES, V1, V2, YAW, Plan, X, Y
from ..robot.footprint import body_of
from ..robot.limits import Limits
from ..safety.certificate import Source, certify, limits_for
from ..safety.clearance import MarginKeeper
from ..safety.envelope import envelope_of, people_among
from ..safety.situation import Situation
from ..solvers import make_solver
from ..solvers.program import BOUND, COUNT, ENTRIES, STAGE, WEIGHT, WIDTH, Program, Rows, Solution, Solver
from ..solvers.standard import evaluate
from ..stopwatch import Stopwatch
from ..validation import MAX_COORDINATE, number
from ..world.prediction import Predictor
from ..world.scene import Scene
from ..world.tracks import Track
from .first_guess import driven, searched

MAX_DURATION = 3600.0  # s of a trip
_EPSILON = 0.01  # of the cost, whose weights add up to 100: a tenth of a millimetre of progress
_MOST_ITERATIONS = 150
_RESTLESS, _PATIENCE = 3, 12  # iterations without a gain, after which steps get shorter, and after which it ends
_MOST_DAMPING = 1e3
_MOST_INTERVALS = 4000  # a longer trip gets longer intervals
_TAIL = 1.5  # s beyond the guess's arrival, in which a guess that was too hopeful can still arrive
_PIN_WEIGHT = 1e3  # for a metre: more than all targets, less than a region
_ARRIVED = 0.004  # m
_OFFLINE: dict[str, Any] = {"command_delay": 0.0, "wall_distance": 0.0}  # no drive, and the time-optimal line
_PATH_SLIP = 0.1  # m by which a path's point may be missed beyond its tolerance, since only knots are looked at


@dataclass(eq=False)
class Optimized:
    """The result of `optimize`.

    plan: from time zero to rest at the goal, and certified; or None, and `reason` says why.
    arrival: the time from which the plan meets the goal's tolerances.
    regions: the (n, 2) outline of each interval's free region.
    path: (n, 2) points of the first guess.
    seconds: the duration of each iteration.
    first_feasible: the number of iterations until the first certified plan; 0 if the first guess was one.
    """

    plan: Plan | None = None
    reason: str = ""
    arrival: float = math.inf
    regions: list[Floats] = field(default_factory=list)
    path: Floats = field(default_factory=lambda: np.empty((0, 2)))
    seconds: list[float] = field(default_factory=list)
    first_feasible: int | None = None


class _Pinned:
    """A solver that adds discs which knots must lie in, and notes by how much its answer changes the cost.

    pins: rows of a knot, the index in the state of the disc's first axis, and its centre less the guess, and radius.
    """

    def __init__(self, solver: Solver) -> None:
        self._solver, self.pins, self.fall = solver, np.empty((0, 5)), math.inf

    def solve(self, program: Program) -> Solution:
        knots, axes = self.pins[:, :2].T.astype(np.uint32)
        pattern, values = np.zeros((len(knots), 3, ENTRIES + 2), np.uint32), np.zeros((len(knots), 3, ENTRIES + 2))
        pattern[:, 1:, 0], pattern[:, 1:, COUNT] = (knots * WIDTH + axes)[:, None] + [0, 1], 1
        pattern[..., STAGE], values[..., WEIGHT] = knots[:, None], _PIN_WEIGHT
        values[:, 1:, 0], values[..., BOUND] = 1.0, self.pins[:, [4, 2, 3]]
        balls = Rows(np.vstack([program.balls.pattern, *pattern]), np.vstack([program.balls.values, *values]))
        program = program._replace(balls=balls)
        solution = self._solver.solve(program)
        if solution.z is not None:
            self.fall = evaluate(program, np.zeros_like(solution.z))[0] - evaluate(program, solution.z)[0]
        return solution


def _passes(plan: Plan, points: Floats) -> tuple[np.ndarray, Floats]:
    """Return the knots at which a plan passes points in order, at the least total distance, and its offsets there."""
    positions, totals = plan.states[:, :YAW], np.zeros((len(points) + 1, len(plan.times)), np.float32)
    for i, point in enumerate(points):
        totals[i + 1] = np.minimum.accumulate(totals[i]) + np.hypot(*(positions - point).T)
    knots = np.full(len(points) + 1, len(positions) - 1)
    for i in range(len(points) - 1, -1, -1):
        knots[i] = totals[i + 1, : knots[i + 1] + 1].argmin()
    return knots[:-1], positions[knots[:-1]] - points


def _arrival(plan: Plan, goal: Goal) -> float:
    times = np.arange(0.0, plan.times[-1] + 0.02, 0.01)
    x = plan.sample(times)
    away = (np.hypot(x[:, X] - goal.x, x[:, Y] - goal.y) > goal.tolerance) | (
        np.hypot(x[:, V1], x[:, V2]) > goal.stop_speed
    )
    if goal.yaw is not None:
        away |= np.cos(x[:, YAW] - goal.yaw) < math.cos(min(goal.yaw_tolerance, math.pi))
    return math.inf if away[-1] else float(times[np.flatnonzero(np.r_[True, away])[-1]])


class _Trip:
    """Algorithm 2 from one first guess. It improves `result`."""

    def __init__(self, situation: Situation, goal: Goal, way: Plan, result: Optimized) -> None:
        self._situation, self._goal, self._way, self._result = situation, goal, way, result
        self._solver = _Pinned(make_solver(situation.settings.solver))
        self._step = max(situation.settings.step, way.times[-1] / _MOST_INTERVALS)
        self._end, yaw = np.zeros(STATES), way.states[-1, YAW]
        self._end[: YAW + 1] = (
            goal.x,
            goal.y,
            yaw if goal.yaw is None else yaw + math.remainder(goal.yaw - yaw, math.tau),
        )
        tolerance = situation.settings.path_tolerance
        points = np.empty((0, 2)) if goal.path is None else Route(goal, tolerance).points
        self._points = points[:: max(2, len(points) // _MOST_INTERVALS)]
        self._guess = first_guess(situation, self._reference(way), self._times(way.times[-1]))
        # Where the first guess leaves the path, to go round something, later ones may too.
        self._allowed = np.maximum(np.hypot(*_passes(self._guess, self._points)[1].T), tolerance)

    def _reference(self, way: Plan) -> Reference:
        return Reference(way, math.inf, True, self._goal.yaw is not None, np.empty((0, 2)), True)

    def _times(self, arrival: float) -> Floats:
        return self._step * np.arange(math.ceil((arrival + _TAIL) / self._step) + 1, dtype=np.float64)

    def _pins(self, guess: Plan) -> Floats:
        """The terminal constraint, and the path's points. Their discs are flattened, so that knots can slide by."""
        goal, n, miss = self._goal, len(guess.controls), self._end - guess.states[-1]
        pins = [[n, X, miss[X], miss[Y], goal.tolerance / 2]]
        if goal.yaw is not None:
            pins.append([n, YAW, miss[YAW], miss[OMEGA], goal.yaw_tolerance / 2])
        knots, offsets = _passes(guess, self._points)
        passing = np.c_[knots, np.full(len(knots), X), -4 * offsets, self._allowed + 3 * np.hypot(*offsets.T)]
        return np.vstack([pins, passing[knots > 0]])

    def _up_to_arrival(self, guess: Plan) -> Plan:
        """Return the guess until it first stays where it ends, and from there to the goal."""
        moving = np.flatnonzero(abs(guess.states - guess.states[-1])[:, : YAW + 1].max(axis=1) > _ARRIVED)
        count = moving[-1] + 2 if len(moving) else 1
        times, states = (
            np.r_[guess.times[:count], guess.times[count - 1] + 1e-3],
            np.vstack([guess.states[:count], self._end]),
        )
        if self._goal.yaw is None:
            states[-1, YAW] = states[-2, YAW]
        return Plan(guess.holonomic, times, states, np.vstack([guess.controls[: count - 1], np.zeros(CONTROLS)]))

    def offer(self, plan: Plan, made: Iterate | None = None) -> bool:
        """Tell whether a plan is certified and fulfils the task, and keep it if it is the fastest."""
        plan = self._situation.roll_out(plan.times, plan.controls)
        situation, result, arrival = (
            replace(self._situation, horizon=plan.times[-1]),
            self._result,
            _arrival(plan, self._goal),
        )
        missed = np.hypot(*_passes(plan, self._points)[1].T) > self._allowed + _PATH_SLIP
        if arrival == math.inf or missed.any():
            return False
        if not certify(situation, plan, limits_for(situation, plan, Source.NEW)).clear:
            return False
        if result.first_feasible is None:
            result.first_feasible = len(result.seconds)
        if arrival <= result.arrival or situation.settings.cost != "time":
            result.plan, result.arrival = plan, arrival
            if made is not None:
                pad = region_padding(situation, self._step)
                result.regions = outlines(made.regions, made.linear, situation.body, pad)
        return True

    def run(self) -> None:
        """Iterate while the cost falls by more than epsilon. The paper prints this test with its sign reversed."""
        situation, way, guess, result = self._situation, self._way, self._guess, self._result
        made, damping, idle, shortest = None, 1.0, 0, math.inf
        for _ in range(_MOST_ITERATIONS):
            began, earliest = time.perf_counter(), result.arrival
            wanted = objective(situation, guess, self._reference(way), made is not None)
            self._solver.pins = self._pins(guess)
            made = iterate(situation, guess, wanted, self._solver, Stopwatch(), damping, made)
            result.seconds.append(time.perf_counter() - began)
            if made.failure:
                result.reason = made.failure
                return
            # A first guess is no motion of the robot, so its cost says nothing.
            if self.offer(made.linear, made) and self._solver.fall <= _EPSILON and guess is not self._guess:
                return
            guess = made.linear
            if (
                situation.settings.cost == "time"
            ):  # The targets run ahead of the last answer. Gentle ones stay as they are.
                way = self._up_to_arrival(guess)
                guess = guess.on_grid(self._times(min(way.times[-1], 2 * self._way.times[-1])))
            idle = 0 if result.arrival < earliest or way.times[-1] < shortest else idle + 1
            shortest = min(shortest, way.times[-1])
            if idle >= _RESTLESS:
                damping *= 2
            if idle >= _PATIENCE or damping > _MOST_DAMPING:
                return


def at_rest(
    robot: Robot, pose: Sequence[float], scene: Scene, tracks: Sequence[Track], settings: Settings
) -> Situation:
    """Return the situation of a robot that stands at x, y and yaw at time zero."""
    start, body = np.r_[pose, np.zeros(STATES - OMEGA)], body_of(robot)
    room = MarginKeeper().room(scene, body, start, settings.safety_margin)
    return Situation(
        now=0.0,
        start=start,
        delay=0.0,
        horizon=settings.horizon,
        holonomic=robot.model == "holonomic",
        body=body,
        limits=Limits(robot),
        stated_limits=Limits(robot),
        settings=settings,
        scene=scene,
        forecast=Predictor().forecast(tracks, settings),
        clearance=room.clearance,
        gap=room.gap,
        envelope=envelope_of(people_among(()), None, robot, settings, in_margin=False),
    )


def optimize(
    robot: Robot,
    start: Sequence[float],
    goal: Goal,
    scene: Scene | None = None,
    tracks: Sequence[Track] = (),
    settings: Settings | None = None,
    time_limit: float = 600.0,
) -> Optimized:
    """Return a nearly time-optimal trajectory from rest at `start` (x, y and perhaps yaw) to rest at the goal.

    It begins at time zero on the tracks' clock. The search for a way gives up after a trip of `time_limit` seconds.
    """
    if len(start) not in (2, 3):
        raise InputError(f"start: expected x, y and perhaps yaw, got {len(start)} numbers")
    pose = [number("start", value, -MAX_COORDINATE, MAX_COORDINATE) for value in (*start, 0.0)][:3]
    time_limit = number("time_limit", time_limit, 0.0, MAX_DURATION)
    if settings and settings.guard_speed:
        raise InputError("planner.guard_speed: the guard needs a laser, and a whole trip is planned without one")
    settings, scene, result = replace(settings or Settings(), **_OFFLINE), scene or Scene(), Optimized()
    rehearse(Planner, settings)
    if scene.gap(robot, *pose) < 0:
        return Optimized(reason="the robot starts inside an obstacle or off the map")
    situation = at_rest(robot, pose, scene, tracks, settings)
    if (way := searched(situation, goal, time_limit)) is not None:
        result.path = way.states[:, :YAW]
        _Trip(situation, goal, way, result).run()
    if result.plan is None:  # The convex steps could not mend that way. The closed loop can also change sides.
        motion = driven(situation, robot, goal, tracks, time_limit)
        if isinstance(motion, str):
            return replace(result, reason=motion)
        result.path, trip = motion.states[:, :YAW], _Trip(situation, goal, motion, result)
        trip.offer(motion)
        trip.run()
    return replace(result, reason="" if result.plan else result.reason or "no trajectory passed the certificate")
