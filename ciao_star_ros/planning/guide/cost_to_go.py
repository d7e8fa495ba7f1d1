"""Keeps the cost to go up to date as the goal, the path and the map change, within a budget for each tick."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ...arrays import Floats
from ...geometry import nearest_on_path
from ...jit import leaf
from ...messages import Goal
from ...robot.footprint import disc
from ...safety.situation import Situation
from ...world.graded import Costs, cost_at
from ...world.index import GAP_RANGE, Index, body_gaps
from ...world.scene import Scene
from ..regions.shapes import BUFFER
from .field import March
from .ration import worth_spreading
from .room import Room, keeps_lane, wall_distance
from .route import Route
from .terrain import Passing, Terrain

_URGENT_BUDGET, _BACKGROUND_BUDGET, _CROWD_BUDGET = 24_000, 6_000, 2_000  # nodes in a tick
_IDLE_BUDGET = 1_000
_REFRESH = 0.25  # s between two runs for a changing map
_SURROUNDINGS, _SURROUNDING_BODIES = 4.0, 4  # m, and the robot's outer radii, of open ground around all that is known
_FARTHEST = 150.0  # m of open ground that one run crosses
_SAME_PLACE = 0.02  # m by which the goal or the path may shift without a new run
_SAME_GOAL = 0.5  # m by which the goal may shift and still be the old one
_SAME_LEG_END, _SAME_DISC = 0.1, 0.3  # m, likewise
_NEAR_LEG_END = 0.7  # share of a leg's length, within which of its end the next leg is begun
_BEYOND, _BEYOND_SHARE = 1.0, 0.3  # m, and share of a leg, by which a run goes on past the robot
_MOST_DETOUR_POINTS = 100  # by which a leg's end moves on to get out of an obstacle
_BLUR = 0.02  # m
_CHEAP = 0.05  # share of the highest graded cost
_LOOSE_WIDTH, _BEND, _BEND_POINTS = 1.5, 0.5, 15  # m; and rad within so many points of a leg that make a bend
_TO_JOIN, _POINTS_SHORT = 0.3, 3  # m beside a lane to join it in; points before what closes it
_TIGHT_MARGINS = 1.5  # beside the body's half width, below which it can hardly pass
_CAREFUL_MARGINS, _LEAST_CARE, _MOST_CARE = 3, 0.01, 0.1  # beyond that, and in m, within which it needs care


class _Run(NamedTuple):
    """`march` leads to the goal if `final`, otherwise to a point on the way with `rest` metres to go from there.

    leg_end: that point's number, if it is a route's. squeeze: m by which the robot is taken to be slimmer.
    """

    march: March
    final: bool
    rest: float
    leg_end: int
    squeeze: float


class CostToGo:
    """The run that is in use, with the fields of `_Run`, and the one that will replace it.

    trouble: why there is no way, or nothing. stale: another run is due. loose: as in `loosen`.
    """

    def __init__(self) -> None:
        self.march: March | None = None
        self.route: Route | None = None
        self.final, self.rest, self.leg_end, self.trouble = True, 0.0, 0, ""
        self.stale = True
        self._pending: _Run | None = None
        self._goal: Goal | None = None
        self._scene: Scene | None = None
        self._discs, self.loose = np.empty((0, 3)), False
        self._started, self._leg_end = -math.inf, np.zeros(2)

    def set_goal(self, goal: Goal, tolerance: float) -> bool:
        """Take a goal, and tell whether it is a new one and not the old one corrected or replanned."""
        old, self._goal = self._goal, goal
        moved = math.inf if old is None else math.hypot(goal.x - old.x, goal.y - old.y)
        route, before = None if goal.path is None else Route(goal, tolerance), self.route
        same_path = route is None and before is None
        if route is not None and before is not None and not before.done and route.shift_from(before) < route.width:
            # The same path again, perhaps shifted by a correction of the pose.
            self.stale |= route.shift_from(before) > _SAME_PLACE
            route.resume(before)
            same_path = True
        self.route = route
        drift = math.dist(self.march.target, (goal.x, goal.y)) if self.march is not None and self.final else moved
        self.stale |= drift > _SAME_PLACE or not same_path
        fresh = moved > _SAME_GOAL or (route is not None and not same_path and before is not None and before.done)
        if fresh:
            self.forget()
        elif not same_path:
            self._pending, self._started = None, -math.inf
        return fresh

    def forget(self) -> None:
        """Start again at the next tick, keeping only the progress along the path."""
        self.march = self._pending = None
        self.trouble, self.stale, self._started = "", True, -math.inf

    def refresh(self) -> None:
        """Run again soon, and keep the present run until then."""
        self.stale = True

    def avoid(self, discs: Floats) -> None:
        """Go round these discs (x, y, radius) as well, if there is a way round."""
        if discs.shape != self._discs.shape or (len(discs) and abs(discs - self._discs).max() > _SAME_DISC):
            self._discs, self.stale = discs, True

    def loosen(self, loose: bool) -> None:
        """Say whether people walk along the path. Held to it, the robot would pass them closely, or back away."""
        self.loose, self.stale = loose, self.stale or loose != self.loose

    def update(self, situation: Situation, room: Room, leg: float, idle: bool) -> bool:
        """Work on the cost to go, and tell whether a new run came into use.

        leg: metres of path in one run. idle: nothing needs it for some seconds.
        """
        x, y, now, route = situation.x, situation.y, situation.now, self.route
        if self.march is not None and not self.final and math.dist(self.march.target, (x, y)) < _NEAR_LEG_END * leg:
            self.stale |= route is None or math.dist(route.points[route.leg_end(leg)], self._leg_end) > _SAME_LEG_END
        self.stale |= self.march is not None and self.march.terrain.wall_distance != wall_distance(situation)
        due = self.stale or situation.scene is not self._scene
        if self._pending is None and due and now - self._started >= _REFRESH:
            self._scene, self.stale, self._started = situation.scene, False, now
            self._pending = self._begin(situation, room, leg, self._discs)
        if self._pending is not None:
            return self._advance_pending(self._pending, situation, room, leg, idle)
        if self.march is not None:
            self.march.advance(x, y, room.stretch, _BEYOND_SHARE * leg + _BEYOND, _background_budget(situation, idle))
            lost = self.march.value(x, y, room.stretch) == math.inf
            if lost and (self.march.front == math.inf or not self.final):
                self.forget()
        return False

    def _advance_pending(self, run: _Run, situation: Situation, room: Room, leg: float, idle: bool) -> bool:
        """March on, and put the run to use once it has passed the robot; at once if the robot has no other."""
        x, y, march, beyond = situation.x, situation.y, run.march, _BEYOND_SHARE * leg + _BEYOND
        urgent = (self.march is None or self.march.value(x, y, room.stretch) == math.inf) and not (self.trouble or idle)
        if urgent:
            march.advance(x, y, room.stretch, _BEYOND, _URGENT_BUDGET)
        else:
            march.advance(x, y, room.stretch, beyond, _background_budget(situation, idle))
        value = march.value(x, y, room.stretch)
        if value < math.inf and march.front >= value + (0.0 if urgent else beyond):
            self.march, self.final, self.rest, self.leg_end, _ = run
            self._pending, self.trouble = None, ""
            return True
        if march.front == math.inf and len(march.terrain.discs):  # There is no way round them, so wait after all.
            self._pending = self._begin(situation, room, leg, self._discs[:0])
        elif march.front == math.inf and march.seeded and run.squeeze < _blur(situation):
            self._pending = self._begin(situation, room, leg, self._discs[:0], _blur(situation))
        elif march.front == math.inf:
            self.march = self._pending = None
            self.trouble = "no way through to the goal" if march.seeded else "the robot does not fit at the goal"
        return False

    def _begin(self, situation: Situation, room: Room, leg: float, discs: Floats, squeeze: float = 0.0) -> _Run:
        goal, route, body, robot = self._goal, self.route, situation.body, situation.start[:2]
        index = situation.scene.hopeful_index
        assert goal is not None
        target, final, rest, path, end = np.array([goal.x, goal.y]), True, 0.0, np.empty((0, 2)), 0
        if route is not None:
            end = self._free_leg_end(route, situation, room, leg)
            target, path, final = route.points[end], route.leg(end), end == len(route.points) - 1
            rest = float(route.along[-1] - route.along[end])
        low, high = _extent(index, robot)
        distance = math.dist(target, robot)
        if distance > _FARTHEST and not ((low <= target) & (target <= high)).all():
            target, final, rest = robot + (target - robot) * _FARTHEST / distance, False, rest + distance - _FARTHEST
        pad = _SURROUNDINGS + _SURROUNDING_BODIES * (body.arm + body.radius) + room.spare
        points = np.vstack([robot, target, path])
        least, most = points.min(axis=0), points.max(axis=0)
        box = np.r_[np.clip(low, least - _FARTHEST, least) - pad, np.clip(high, most, most + _FARTHEST) + pad]
        width = 1.0 if route is None else route.width
        terrain = _terrain(situation, room, path, _widths(path, width, self.loose), discs)
        terrain = terrain._replace(shut=terrain.shut - squeeze)
        radius = goal.tolerance if final else width
        return _Run(March(index, terrain, box, (target[0], target[1]), radius), final, rest, end, squeeze)

    def _free_leg_end(self, route: Route, situation: Situation, room: Room, leg: float) -> int:
        """A leg does not end in an obstacle, but beyond it; or for a robot that keeps its lane, before the first."""
        scene, end, inner_disc = situation.scene, route.leg_end(leg), disc(situation.body.inner)
        self._leg_end = route.points[end]

        def is_free(point: int) -> bool:
            x, y = route.points[point].tolist()
            free = body_gaps(scene.hopeful_index, inner_disc, x, y, 0.0)[1].min(initial=GAP_RANGE) >= room.margin
            return bool(free and not scene.contains(x, y, hopeful=True))

        if keeps_lane(situation.settings):
            closed = next((point for point in range(route.index, end + 1) if not is_free(point)), None)
            return end if closed is None else max(closed - _POINTS_SHORT, 0)
        for _ in range(_MOST_DETOUR_POINTS):
            if end == len(route.points) - 1 or is_free(end):
                break
            end = route.detour = end + 1
        if scene.costs.cells.size and situation.settings.cost_weight:  # Nor on costly ground, if that ends.
            beyond = route.points[end : end + _MOST_DETOUR_POINTS]
            end += _first_cheap(scene.costs, beyond, end + len(beyond) == len(route.points))
        return end


@leaf
def _first_cheap(costs: Costs, points: Floats, to_goal: bool) -> int:
    """Return the number of the first point that is off costly ground; if none is, the goal's, or else 0."""
    for k in range(len(points)):
        if cost_at(costs, points[k, 0], points[k, 1]) < _CHEAP:
            return k
    return len(points) - 1 if to_goal else 0


def _blur(situation: Situation) -> float:
    """Return the metres by which each side of a gap may look too near, in a grid that is still being drawn.

    Noise narrows a door that is seen from afar and aslant. If there is no other way, the robot goes and looks.
    """
    return min(_BLUR, situation.body.inner / 2) if situation.scene.partial else 0.0


def _background_budget(situation: Situation, idle: bool) -> int:
    return _IDLE_BUDGET if idle else _CROWD_BUDGET if worth_spreading(situation) else _BACKGROUND_BUDGET


def _extent(index: Index, robot: Floats) -> tuple[Floats, Floats]:
    """Return the corners of a box around all obstacles."""
    low = np.array([index.x, index.y]) if len(index.capsules) else robot
    return low, low + np.array([index.columns, index.rows]) / index.per_metre


def _widths(path: Floats, width: float, loose: bool) -> Floats:
    """Return how far from each point a way may stray cheaply: if `loose`, far, except where that would cut a bend."""
    widths = np.full(len(path), width)
    if loose and len(path) > 1:
        headings = np.unwrap(np.angle(np.diff(path @ np.array([1, 1j]))))
        turned = ndimage.maximum_filter1d(headings, _BEND_POINTS) - ndimage.minimum_filter1d(headings, _BEND_POINTS)
        widths[np.r_[turned[0], turned] < _BEND] = max(width, _LOOSE_WIDTH)
    return widths


def _terrain(situation: Situation, room: Room, path: Floats, widths: Floats, discs: Floats) -> Terrain:
    body, settings = situation.body, situation.settings
    tight = body.half_width + _TIGHT_MARGINS * room.margin + room.spare + 2 * BUFFER
    care = min(_CAREFUL_MARGINS * room.margin + _LEAST_CARE, _MOST_CARE)
    off = nearest_on_path(path, situation.x, situation.y)[0]
    if keeps_lane(settings):  # The search only brings such a robot to its lane, and needs room for that.
        off += _TO_JOIN + 2 * situation.limits.values.turn_radius
    return Terrain(
        shut=body.inner + room.margin + 2 * BUFFER,
        tight=tight,
        roomy=max(body.arm + body.radius + room.margin + room.spare, tight) + care,
        spacious=body.half_width + wall_distance(situation),
        wall_distance=wall_distance(situation),
        path=path,
        widths=widths,
        band=max(settings.max_detour, off),
        discs=discs,
        costs=situation.scene.costs,
        cost_weight=settings.cost_weight,
        passing=passing_of(situation),
    )


def passing_of(situation: Situation) -> Passing:
    """Return what the cost of passing people depends on."""
    envelope, body = situation.envelope, situation.body
    radius = (body.half_width + body.arm + body.radius) / 2
    return Passing(envelope.people, envelope.creep, situation.stated_limits.values.speed, radius)
