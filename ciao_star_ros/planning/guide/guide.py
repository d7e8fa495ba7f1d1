"""Keeps the way: along the line of a given path, or else the one that was found. It decides when to search."""

import math
import operator
from collections.abc import Callable

import numpy as np

from ...arrays import Floats, Records
from ...jit import leaf
from ...messages import Goal
from ...robot.dynamics import V1, V2, YAW, Plan
from ...safety.situation import Situation
from .cost_to_go import CostToGo
from .delays import Tables
from .follower import Following, Obstacle
from .keeper import Keeper
from .ration import Ration, worth_spreading
from .rejoin import rest_of
from .room import Room, room_of
from .route import Route
from .search import FAR_ENOUGH, PAUSED, REACHED, Search
from .task import LOOK_AHEAD, make_task, surroundings, tracks_ahead

_PERIOD, _HURRIED_PERIOD = 0.5, 0.1  # s between searches: as a rule, and when the plan is in trouble
_BUDGET, _RESTING_BUDGET = 10_000, 15_000  # moves in a search; and in each further tick, for a robot at rest
_IMPROVING_BUDGET = 6_000  # moves, where the last search has finished and nothing moves
_MOST_ROUNDS = 12  # ticks for which a robot at rest waits for the whole way, before it takes a part
_SHORTEST_LEG, _LONGEST_LEG = 6.0, 40.0  # m of a path in one cost to go
_RESTING, _SETTING_OFF = 0.02, 0.05  # m/s; s after which a way shows its gear
_MOVED, _MOVED_ON_LINE = 0.2, 0.04  # m or rad that count as having moved; the line has slow corners and cusps
_NEARER = 0.1  # m that count as progress
_HINDERED = 0.3  # s that tracks must cost to count
_USEFUL_GAIN = 1.0  # s that a part of a way must gain
_STRAY, _STRAY_STEP = 0.6, 0.1  # m from the way at which a plan's end is put back on it; s between the points tried
_LEAST_LEFT = 0.01  # s of a way to the goal

# Seconds without moving, after which:
_HESITATING = 1.0  # the next guess comes from the way, and that must start in space that has been seen
_GIVING_UP = 2.0  # the old way is not kept, and a new one goes round tracks that stand still
_DEAD_END = 3.0  # the way is closed just ahead
_PATIENCE = 5.0  # the robot is stuck

_MOST_DEAD_ENDS = 8
_DEAD_END_AHEAD, _DEAD_END_RADIUS, _DEAD_END_STEP = 0.2, 0.05, 0.05  # m beyond the margin, m, and s along the way
_STANDING, _WALKING = 0.1, 0.3  # m/s of a track
_BESIDE = 2.5  # m
_UP_AGAINST = 0.1  # m inside a standing track's set


class Guide:
    """way: the motion in space and time, or None. arrives: it ends at the goal. hindered: tracks cost it time.

    searching: a search goes on at the next tick. exhausted: the last one tried all that it could, in vain.
    """

    def __init__(self) -> None:
        self.cost_to_go, self._search, self._keeper = CostToGo(), Search(), Keeper()
        self._tables = Tables()
        self.forget()

    def forget(self) -> None:
        """Drop the way that was found, and all that is remembered by time, so that the next tick searches."""
        self._keeper.forget()
        self.way: Plan | None = None
        self.arrives = self.hindered = self.searching = self.exhausted = False
        self._keepable = False  # the way is a finished search's, for the present goal
        self._searched_at = self._marked_at = self._hindered_at = self._cautious_until = -math.inf
        self._moved_at = self._improved_at = math.inf
        self._anchor = [math.inf] * 3  # the pose at `_moved_at`
        self._nearest = math.inf  # the distance at `_improved_at`
        self._rounds = 0  # ticks that the present search has gone on for
        self._ration: Ration | None = None  # of a search that is spread over ticks, while the way is followed
        self._outdated = False  # the goal or the path has changed since the search began
        self._standing_tracks = self._dead_ends = np.empty((0, 3))  # discs to go round

    @property
    def following(self) -> Following | None:
        """How the way follows the line, unless it is the search's."""
        return self._keeper.on

    def reconsider(self) -> None:
        """Keep the way only until the next search, which will not favour it: the goal or the path has changed."""
        self._keepable, self._outdated = False, True

    def stuck(self, now: float, patience: float = _PATIENCE) -> bool:
        """Tell whether the robot has not moved for a long time."""
        return now - self._moved_at > patience

    def blocked(self, now: float) -> bool:
        """Tell whether the robot is stuck although no track is in its way."""
        return self.stuck(now) and now - self._hindered_at > _PATIENCE

    def distance(self, situation: Situation) -> float:
        """Return about the metres from the robot to the goal, along the way."""
        march, route = self.cost_to_go.march, self.cost_to_go.route
        if self.following and route is not None:
            return route.length - route.at
        if march is None:
            return math.inf
        return march.value(situation.x, situation.y, room_of(situation).stretch) + self.cost_to_go.rest

    def survey(self, situation: Situation) -> bool:
        """Work on the cost to go alone, and tell whether a new one came into use."""
        standing = self._standing_tracks
        self.cost_to_go.avoid(np.concatenate([standing, self._dead_ends]) if len(self._dead_ends) else standing)
        free = self.following is not None and self.following.obstacle is Obstacle.NONE
        idle = free and not (situation.scene.costs.cells.size or self._keeper.costly)
        return self.cost_to_go.update(situation, room_of(situation), _leg(situation), idle)

    def update(
        self, situation: Situation, goal: Goal, last: Callable[[], Plan], hurry: bool, slowed: bool = False
    ) -> bool:
        """Follow the line, or search if it is time to. Tell whether `way` is new.

        last: gives the last plan's rest. slowed: the speed envelope holds the robot back.
        """
        pose, speed, room = situation.start.tolist()[: YAW + 1], situation.limits.values.speed, room_of(situation)
        moved = max(map(abs, map(operator.sub, pose, self._anchor)))
        if slowed or (situation.guard is not None and speed < situation.stated_limits.values.speed):
            speed = situation.envelope.creep / 2  # A robot that is held to a creep is not stuck.
        if moved > min(_MOVED_ON_LINE if self.following else _MOVED, speed):
            self._anchor, self._moved_at = pose, situation.now
        had_cost = self.cost_to_go.march is not None
        if self._keep_to_line(situation, goal):
            self.survey(situation)  # The search should not have to wait for it.
            # Past a cusp only the last plan knows when the gear changes. A new guess would put that off at each tick.
            return self.way is None or situation.holonomic or not _opposes(situation, self.way)
        self._mark_dead_end(situation, room)
        renewed = self.survey(situation)
        if self.cost_to_go.march is None:
            self.forget()
            return False
        now, ration, at_once = situation.now, self._ration, not had_cost
        if ration is not None and ration.began is not None:
            if now - ration.began < _PERIOD:
                over = self._search.outcome != PAUSED or ration.spent(now)
                return over and self._conclude(situation, ration.began, last, hurry)
            at_once = True  # Ticks were lost, so the spread search is stale.
        if self.searching and _resting(situation):
            self._rounds += 1
            self._search.grow(_RESTING_BUDGET)
        elif not at_once and not self._is_due(situation, renewed, hurry):
            return False
        elif not at_once and self.way is not None and worth_spreading(situation):
            self._ration = ration or Ration(_BUDGET)
            return False
        else:
            self._begin(situation, goal, last())
            only_improves = self._keepable and self.way is not None and not (hurry or len(situation.forecast.parts))
            self._search.grow(_IMPROVING_BUDGET if only_improves else _BUDGET)
        return self._conclude(situation, now, last, hurry)

    def search_on(self, situation: Situation, goal: Goal, last: Callable[[], Plan], rounds: int, clear: bool) -> None:
        """Give a spread search its part of a tick whose plans are made. `rounds` and `clear` are as in `Ration`."""
        if self._ration is None:
            return
        begun = self._ration.began is not None
        if (moves := self._ration.take(situation, rounds, clear)) is not None:
            if not begun:
                self._begin(situation, goal, last())
            self._search.grow(moves)

    def _keep_to_line(self, situation: Situation, goal: Goal) -> bool:
        """Take the way along the line, and tell whether the robot is to follow that."""
        keeper, route, now, was = self._keeper, self.cost_to_go.route, situation.now, self._keeper.on
        keeper.update(situation, goal, self.cost_to_go, self.stuck(now, _GIVING_UP), self.exhausted)
        if route is not None and keeper.on is None:
            route.follow(situation.x, situation.y, _leg(situation))
        if keeper.on is None and was is None:
            return False
        if was is None or was.obstacle is not Obstacle.NONE:  # Standing until now is no fault of the line's.
            self._moved_at = now
        self._searched_at, self._ration = -math.inf, None
        self._keepable = self.searching = self.exhausted = False
        following = keeper.on or keeper.left  # The way that it leaves serves until a spread search is over.
        self.way, self.arrives = (following.way, following.arrives) if following else (None, False)
        self.hindered = following is not None and following.obstacle is Obstacle.TRACK
        self._nearest, self._improved_at = math.inf, now
        return keeper.on is not None

    def _conclude(self, situation: Situation, began: float, last: Callable[[], Plan], hurry: bool) -> bool:
        """Choose between the old way and the search's, which starts at the time `began`. Tell whether it is new."""
        outcome, resting = self._search.outcome, _resting(situation)
        self._searched_at, self._ration = began, None
        self._note_search(situation, resting)
        found = self._search.best(began, outcome == REACHED)
        if (kept := self._old_way(situation, outcome, found)) is not None:
            self.way = kept
            return hurry or not self.arrives or _strays(last(), kept) or self.stuck(situation.now, _HESITATING)
        return self._adopt(situation, outcome, found, resting)

    def _is_due(self, situation: Situation, renewed: bool, hurry: bool) -> bool:
        if self.way is None:
            hurry |= not self.exhausted
        else:
            hurry |= renewed and not self.arrives and bool(self.way.times[-1] < situation.until)
        return situation.now - self._searched_at >= (_HURRIED_PERIOD if hurry else _PERIOD) - 1e-6

    def _begin(self, situation: Situation, goal: Goal, last: Plan) -> None:
        room, self._rounds, self._outdated = room_of(situation), 0, False
        now, moving = situation.now, tracks_ahead(situation, room)
        if self.cost_to_go.route is not None:
            self.cost_to_go.loosen(_share_the_way(moving.rows[: moving.starts[1]], situation, self.cost_to_go.route))
        waited = self.hindered and self.stuck(now, _GIVING_UP)
        if goal.path is None and (waited or len(self._standing_tracks)):  # A path is the global planner's to change.
            self._standing_tracks = _standing(moving.rows[moving.starts[-2] :], situation)
        if self.stuck(now, _HESITATING) and not self.hindered:
            self._cautious_until = now + _PATIENCE
        world = surroundings(situation, room, moving, now < self._cautious_until)
        self._search.begin(make_task(situation, room, goal, self.cost_to_go, moving, self._tables), world, last)

    def _note_search(self, situation: Situation, resting: bool) -> None:
        self.searching = False
        self.hindered, distance = self._search.hindrance > _HINDERED, self.distance(situation)
        if self.hindered or resting or distance < self._nearest - _NEARER:
            self._nearest, self._improved_at = distance, situation.now
        if self.hindered:
            self._hindered_at = situation.now

    def _old_way(self, situation: Situation, outcome: int, found: Plan) -> Plan | None:
        """Return the rest of the old way, if it is still good and the search has no better: it may be hard to find.

        A way to the goal gives place only to one that arrives sooner, so that no manoeuvre is put off for ever.
        """
        if self.way is None or not self._keepable or self.stuck(situation.now, _GIVING_UP):
            return None
        if outcome in (FAR_ENOUGH, REACHED) and not self.arrives:
            return None
        rest = rest_of(self.way, situation, _LEAST_LEFT if self.arrives else situation.horizon)
        if rest is None or not self._search.still_open(rest, situation.now):
            return None
        return rest if outcome != REACHED or rest.times[-1] < found.times[-1] else None

    def _adopt(self, situation: Situation, outcome: int, found: Plan, resting: bool) -> bool:
        """Take the search's way if it is of use, or else none. Tell which."""
        finished = outcome in (FAR_ENOUGH, REACHED)
        # Parts of ways can lead round in circles. Then the robot stops, and searches for longer.
        circling = not resting and situation.now - self._improved_at > _PATIENCE
        useful = finished or self.hindered or (self._search.gain > _USEFUL_GAIN and not circling)
        patient = self._rounds < _MOST_ROUNDS and not self.hindered
        self.searching = outcome == PAUSED and resting and (patient or not useful)
        self.exhausted = not useful and resting and (outcome != PAUSED or self.exhausted)
        if self.searching or not useful:
            self.way = None
            return False
        self.way, self._keepable = found, finished and not self._outdated
        self.arrives = outcome == REACHED and self._search.final
        return True

    def _mark_dead_end(self, situation: Situation, room: Room) -> None:
        """If no plan gets along the way that was found, close that way just ahead, so that another is tried."""
        now = situation.now
        if situation.stalled or self.hindered:  # That is no fault of the way's.
            self._marked_at = now
        if self.way is None or not self.stuck(now, _DEAD_END) or now < self._marked_at + _DEAD_END:
            return
        points = self.way.sample(np.arange(now, self.way.times[-1], _DEAD_END_STEP))[:, :YAW]
        away = np.hypot(*(points - situation.start[:YAW]).T)
        beyond = points[away > situation.body.inner + room.margin + _DEAD_END_AHEAD]
        if len(beyond):
            self._dead_ends = np.vstack([self._dead_ends, [*beyond[0], _DEAD_END_RADIUS]])[-_MOST_DEAD_ENDS:]
            self._marked_at, self._keepable = now, False


def _leg(situation: Situation) -> float:
    return min(max(situation.limits.values.speed * (situation.horizon + LOOK_AHEAD), _SHORTEST_LEG), _LONGEST_LEG)


def _opposes(situation: Situation, way: Plan) -> bool:
    return bool(situation.start.item(V1) * way.state(situation.now + _SETTING_OFF).item(V1) < 0)


def _resting(situation: Situation) -> bool:
    return bool(abs(situation.start[V1]) + abs(situation.start[V2]) < _RESTING)


def _strays(plan: Plan, way: Plan) -> bool:
    """Tell whether a plan, which starts now, ends far from a way."""
    points = way.sample(np.arange(plan.times[0], way.times[-1] + _STRAY_STEP, _STRAY_STEP))[:, :YAW]
    return bool(np.hypot(*(points - plan.states[-1, :YAW]).T).min() > _STRAY)


@leaf
def _any_walks_along(tracks: Records, x: float, y: float, direction: complex) -> bool:
    """Tell whether a track moves along the line through (x, y), beside it and not far behind that point."""
    for row in range(len(tracks)):
        track, turn = tracks[row], direction.conjugate()
        place, velocity = complex(track.ax - x, track.ay - y) * turn, complex(track.vx, track.vy) * turn
        along = abs(velocity.real) > max(abs(velocity.imag), _WALKING)
        if along and abs(place.imag) < _BESIDE and place.real > -_BESIDE:
            return True
    return False


def _share_the_way(tracks: Records, situation: Situation, route: Route) -> bool:
    """Tell whether people walk along the path ahead, either way. Waiting helps only with those who cross it."""
    return _any_walks_along(tracks, situation.x, situation.y, route.direction) and situation.forecast.guessed


def _standing(tracks: Records, situation: Situation) -> Floats:
    """Return discs for the `MovingCapsule`s that are at rest, apart from those that the robot is already up against."""
    tracks = tracks[np.hypot(tracks["vx"], tracks["vy"]) < _STANDING]
    a, b = tracks["ax"] + 1j * tracks["ay"], tracks["bx"] + 1j * tracks["by"]
    centres, radii = (a + b) / 2, tracks["radius"] + tracks["spread"] + abs(a - b) / 2
    apart = abs(centres - complex(situation.x, situation.y)) > radii + situation.body.inner - _UP_AGAINST
    return np.column_stack([centres.real, centres.imag, radii])[apart]
