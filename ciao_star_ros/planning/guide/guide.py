"""Decides when to search, and keeps the way that was found."""

import math
from collections.abc import Callable

import numpy as np

from ...errors import Floats
from ...robot.dynamics import V1, V2, YAW, Plan
from ...robot.limits import SPEED
from ...world.prediction import SPREAD, VX, VY, sweep
from ..messages import Goal
from ..situation import Situation
from .costs import Surroundings
from .delays import LAYERS, delays, period_of
from .field import look_up
from .moves import Aim, moves_of
from .search import FAR_ENOUGH, PAUSED, REACHED, Search, Task
from .way import Way

_PERIOD, _HURRIED_PERIOD = 0.5, 0.1  # s between searches: as a rule, and when the plan is in trouble
_BUDGET, _RESTING_BUDGET = 10_000, 30_000  # moves in a tick
_MOST_ROUNDS = 6  # ticks for which a robot at rest waits for the whole way, before it takes a part
_LOOK_AHEAD = 8.0  # s of progress that a search must find
_STRAY = 0.6  # m from the way at which a plan's end is put back on it
_PATIENCE = 5.0  # s without moving, after which the robot is stuck
_BLIND = 1.0  # s without moving, after which the way must start in space that has been seen
_DEAD_END = 3.0  # s without moving along a way, after which it is given up
_STANDING = 2.0  # s of waiting, after which the way goes round tracks that stand still


class Guide:
    """plan: the way in space and time, or None. arrives: it ends at the goal. hindered: tracks cost it time.

    searching: a search goes on at the next tick. exhausted: the last one tried all that it could, in vain.
    """

    def __init__(self) -> None:
        self.way, self._search = Way(), Search()
        self.forget()

    def forget(self) -> None:
        """Drop the way that was found, and all that is remembered by time, so that the next tick searches."""
        self.plan: Plan | None = None
        self.arrives = self.hindered = self.searching = self.exhausted = self._finished = False
        self._searched = self._marked = self._cautious_until = self._hindered_at = -math.inf
        self._moved = self._improved = self._nearest = math.inf
        self._anchor, self._rounds = np.full(3, math.inf), 0
        self._standing = self._dead_ends = np.empty((0, 3))

    def reconsider(self) -> None:
        """Keep the way only until the next search, which will not favour it: the goal or the path has changed."""
        self._finished = False

    def stuck(self, now: float, patience: float = _PATIENCE) -> bool:
        """Tell whether the robot has not moved for a long time."""
        return now - self._moved > patience

    def blocked(self, now: float) -> bool:
        """Tell whether the robot is stuck although no track is in its way."""
        return self.stuck(now) and now - self._hindered_at > _PATIENCE

    def distance(self, here: Situation) -> float:
        """Return about the metres from the robot to the goal, along the way."""
        march = self.way.march
        return math.inf if march is None else march.value(here.x, here.y, _stretch(here)) + self.way.rest

    def update(self, here: Situation, goal: Goal, last: Callable[[], Plan], hurry: bool) -> bool:
        """Search if it is time to, and tell whether `plan` is new. `last` gives the rest of the last plan."""
        pose, limits = here.start[: YAW + 1], here.limits.values
        if abs(pose - self._anchor).max() > min(0.2, limits[SPEED]):
            self._anchor, self._moved = pose.copy(), here.now
        ahead = min(max(limits[SPEED] * (here.horizon + _LOOK_AHEAD), 6.0), 40.0)
        had_way = self.way.march is not None
        self._mark_dead_end(here)
        self.way.avoid(np.concatenate([self._standing, self._dead_ends]))
        renewed = self.way.update(here, *_room(here), ahead, _stretch(here))
        if self.way.march is None:
            self.forget()
            return False
        resting = abs(here.start[V1]) + abs(here.start[V2]) < 0.02
        if self.searching and resting:
            self._rounds += 1
            outcome = self._search.grow(_RESTING_BUDGET)
        else:
            ends_early = renewed and not self.arrives and self.plan is not None and self.plan.times[-1] < here.until
            period = _HURRIED_PERIOD if hurry or ends_early or (self.plan is None and not self.exhausted) else _PERIOD
            if had_way and here.now - self._searched < period - 1e-6:
                return False
            self._begin(here, goal, last())
            self._rounds, outcome = 0, self._search.grow(_BUDGET)
        return self._adopt(here, outcome, resting, last, hurry)

    def _adopt(self, here: Situation, outcome: int, resting: bool, last: Callable[[], Plan], hurry: bool) -> bool:
        """Choose between the old way, the search's, and none. Tell whether the next guess should come from it."""
        self._searched, self.searching = here.now, False
        self.hindered, distance = self._search.hindrance > 0.3, self.distance(here)
        if self.hindered or resting or distance < self._nearest - 0.1:
            self._nearest, self._improved = distance, here.now
        if self.hindered:
            self._hindered_at = here.now
        finished = outcome in (FAR_ENOUGH, REACHED)
        found = self._search.best(here.now, outcome == REACHED)
        # A way to the goal gives place only to one that arrives sooner, so that no manoeuvre is put off for ever.
        rest = self._remainder(here) if self.arrives or not finished else None
        if rest is not None and (outcome != REACHED or rest.times[-1] < found.times[-1]):
            self.plan = rest
            points = rest.sample(np.arange(here.now, rest.times[-1] + 0.1, 0.1))[:, :2]
            strays = np.hypot(*(points - last().states[-1, :2]).T)
            return hurry or not self.arrives or strays.min() > _STRAY or self.stuck(here.now, 1.0)
        # Parts of ways can lead round in circles. Then the robot stops, and searches for longer.
        circling = not resting and here.now - self._improved > _PATIENCE
        useful = finished or self.hindered or (self._search.gain > 1.0 and not circling)
        patient = self._rounds < _MOST_ROUNDS and not self.hindered
        self.searching = outcome == PAUSED and resting and (patient or not useful)
        self.exhausted = not useful and resting and (outcome != PAUSED or self.exhausted)
        if self.searching or not useful:
            self.plan = None
            return False
        self.plan, self._finished = found, finished
        self.arrives = outcome == REACHED and self.way.final
        return True

    def _mark_dead_end(self, here: Situation) -> None:
        """If no plan gets along the way that was found, close that way just ahead, so that another is tried."""
        if (
            self.plan is None
            or self.hindered
            or not self.stuck(here.now, _DEAD_END)
            or here.now < self._marked + _DEAD_END
        ):
            return
        points = self.plan.sample(np.arange(here.now, self.plan.times[-1], 0.05))[:, :2]
        beyond = points[np.hypot(*(points - here.start[:2]).T) > here.body.inner + _room(here)[0] + 0.2]
        if len(beyond):
            self._dead_ends = np.vstack([self._dead_ends[-7:], [*beyond[0], 0.05]])
            self._marked, self._finished = here.now, False

    def _begin(self, here: Situation, goal: Goal, last: Plan) -> None:
        march, body, (margin, _) = self.way.march, here.body, _room(here)
        assert march is not None
        moves = moves_of(here.holonomic, body, here.limits.values)
        period = period_of(moves.speed)
        share = math.ceil(period / 0.21)
        times = here.now + here.delay + np.arange(LAYERS * share + 1) * period / share
        moving = sweep(here.forecast, times, here.x, here.y, body.arm + body.radius + margin + 1.5, moves.speed)
        _, gx, gy, _ = look_up(march.field, here.x, here.y, _stretch(here))
        forward = 6 * moves.speed * period / max(math.hypot(gx, gy), 1e-9)
        table = delays(
            march.field,
            here.scene.hopeful_index,
            moving,
            here.x - gx * forward,
            here.y - gy * forward,
            moves.speed,
            body.inner + margin,
        )
        waited = self.hindered and self.stuck(here.now, _STANDING)
        if goal.path is None and (waited or len(self._standing)):  # A path is the global planner's to change.
            self._standing = _standing(moving.rows[moving.starts[-2] :], here)
        final = self.way.final
        x, y = (goal.x, goal.y) if final else march.target
        tolerance = goal.tolerance if final else 0.3
        aim = Aim(x, y, math.nan if goal.yaw is None else goal.yaw, tolerance, goal.yaw_tolerance, final)
        cell = min(max(math.hypot(x - here.x, y - here.y) / 4, 0.1 if moves.turn_radius else 0.01), 0.1)
        enough = max(_LOOK_AHEAD, here.horizon + 2.0)
        if final and self.distance(here) < moves.speed * enough:
            enough = math.inf
        task = Task(moves, aim, march.field, table, _stretch(here), cell, enough, LAYERS * period)
        comfort = here.settings.comfort_distance
        if self.stuck(here.now, _BLIND) and not self.hindered:
            self._cautious_until = here.now + _PATIENCE
        caution = body.arm + body.radius if here.now < self._cautious_until else 0.0
        static = here.scene.hopeful_index, here.scene.index, caution, bool(caution and moves.turn_radius)
        world = Surroundings(body, *static, moving, margin, comfort, here.x, here.y, here.gap)
        self._search.begin(task, world, last)

    def _remainder(self, here: Situation) -> Plan | None:
        """Return the old way from where the robot is on it, if it is still good: it may be hard to find again."""
        if self.plan is None or not self._finished or self.stuck(here.now, 2.0):
            return None
        times = here.now + np.arange(-10, 15) / 10
        misses = self.plan.sample(times) - here.start
        errors = np.abs(misses[:, : YAW + 1]).sum(axis=1) + 0.3 * abs(misses[:, V1]) + 0.02 * abs(times - here.now)
        errors[times < here.now - 1e-6] += 0.2  # falling behind the way is not taken lightly
        time = max(times[errors.argmin()], self.plan.times[0])
        if errors.min() > 0.6 or self.plan.times[-1] - time < (0.01 if self.arrives else here.horizon):
            return None
        later = int(np.searchsorted(self.plan.times, time, "right"))
        states = np.vstack([self.plan.sample(time), self.plan.states[later:]])
        times = here.now - time + np.r_[time, self.plan.times[later:]]
        rest = Plan(here.holonomic, times, states, self.plan.controls[later - 1 :])
        return rest if self._search.still_open(rest) else None


def _stretch(here: Situation) -> float:
    """How far the nearest open node of the field may be from a robot that is too near an obstacle."""
    return min(max(sum(_room(here)) - here.gap, 0.0) + 0.1, here.body.inner + 0.3)


def _room(here: Situation) -> tuple[float, float]:
    """Return the clearance that the regions need, and how much more they may need, depending on the direction."""
    margin = here.settings.safety_margin + here.action_radius(here.settings.step)
    if here.settings.regions == "polytope":
        return margin, 0.0
    vertices = here.body.vertices  # A ball holds the whole body, about its middle.
    middle = (vertices.min(axis=0) + vertices.max(axis=0)) / 2
    outer = float(np.hypot(*(vertices - middle).T).max()) + here.body.radius + margin
    margin = outer - here.body.half_width
    return margin, 0.0 if here.settings.regions == "l2" else (math.sqrt(2) - 1) * outer


def _standing(rows: Floats, here: Situation) -> Floats:
    """Return discs for the sets of `rows` that are at rest, apart from those that the robot is already up against."""
    rows = rows[np.hypot(rows[:, VX], rows[:, VY]) < 0.1]
    centres, half = (rows[:, :2] + rows[:, 2:4]) / 2, np.hypot(*(rows[:, :2] - rows[:, 2:4]).T) / 2
    discs = np.c_[centres, rows[:, 4] + rows[:, SPREAD] + half]
    return discs[np.hypot(*(centres - (here.x, here.y)).T) > discs[:, 2] + here.body.inner - 0.1]
