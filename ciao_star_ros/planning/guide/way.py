"""Keeps the cost to go up to date as the goal, the path and the map change, within a budget for each tick."""

import math

import numpy as np

from ...errors import Floats
from ...robot.footprint import Body
from ...world.scene import Scene, body_gaps
from ..messages import Goal
from ..regions import BUFFER
from ..situation import Situation
from .field import March, Terrain
from .route import Route

_URGENT_BUDGET, _BACKGROUND_BUDGET = 24_000, 6_000  # nodes in a tick
_REFRESH = 0.25  # s between two runs for a changing map
_SURROUNDINGS = 4.0  # m of open ground around all that is known
_FARTHEST = 150.0  # m of open ground that one run crosses


class Way:
    """The run that is in use, and the one that will replace it.

    march: leads to the goal if `final`, otherwise to a point on the way with `rest` metres to go from there.
    trouble: why there is no way, or nothing.
    """

    def __init__(self) -> None:
        self.march: March | None = None
        self.route: Route | None = None
        self.final, self.rest, self.trouble = True, 0.0, ""
        self._pending: tuple[March, bool, float] | None = None
        self._goal: Goal | None = None
        self._scene: Scene | None = None
        self._discs = np.empty((0, 3))
        self.stale, self._started, self._leg_end = True, -math.inf, np.zeros(2)

    def set_goal(self, goal: Goal, tolerance: float) -> bool:
        """Take a goal, and tell whether it is a new one and not the old one corrected or replanned."""
        old, self._goal = self._goal, goal
        moved = math.inf if old is None else math.hypot(goal.x - old.x, goal.y - old.y)
        route, before = None if goal.path is None else Route(goal, tolerance), self.route
        same_path = route is None and before is None
        if route is not None and before is not None and not before.done and route.shift_from(before) < tolerance:
            # The same path again, perhaps shifted by a correction of the pose.
            self.stale |= route.shift_from(before) > 0.02
            route.next, route.detour = (min(index, len(route.points) - 1) for index in (before.next, before.detour))
            same_path = True
        self.route = route
        drift = math.dist(self.march.target, (goal.x, goal.y)) if self.march is not None and self.final else moved
        self.stale |= drift > 0.02 or not same_path
        fresh = moved > 0.5 or (route is not None and not same_path and before is not None and before.done)
        if fresh:
            self.forget()
        elif not same_path:
            self._pending, self._started = None, -math.inf
        return fresh

    def forget(self) -> None:
        """Start again at the next tick, keeping only the progress along the path."""
        self.march, self._pending, self.trouble, self.stale, self._started = None, None, "", True, -math.inf

    def refresh(self) -> None:
        """Run again soon, and keep the present run until then."""
        self.stale = True

    def avoid(self, discs: Floats) -> None:
        """Go round these discs (x, y, radius) as well, if there is a way round."""
        if discs.shape != self._discs.shape or not np.allclose(discs, self._discs, rtol=0, atol=0.3):
            self._discs, self.stale = discs, True

    def update(self, here: Situation, margin: float, spare: float, ahead: float, stretch: float) -> bool:
        """Work on the cost to go, and tell whether a new run came into use.

        margin: the clearance that a way needs. spare: more clearance that it should have. ahead: metres of a leg.
        """
        x, y, now, scene, route = here.x, here.y, here.now, here.scene, self.route
        if route is not None:
            route.follow(x, y, ahead)
        if self.march is not None and not self.final:
            near = math.dist(self.march.target, (x, y)) < 0.7 * ahead
            self.stale |= near and (route is None or math.dist(route.points[route.leg_end(ahead)], self._leg_end) > 0.1)
        if self._pending is None and (self.stale or scene is not self._scene) and now - self._started >= _REFRESH:
            self._scene, self.stale, self._started = scene, False, now
            self._pending = self._begin(here, margin, spare, ahead)
        beyond = 0.3 * ahead + 1.0
        if self.march is not None and self._pending is None:
            self.march.advance(x, y, stretch, beyond, _BACKGROUND_BUDGET)
            lost = self.march.value(x, y, stretch) == math.inf
            if lost and (self.march.front == math.inf or not self.final):
                self.forget()
            return False
        if self._pending is None:
            return False
        march = self._pending[0]
        urgent = (self.march is None or self.march.value(x, y, stretch) == math.inf) and not self.trouble
        march.advance(x, y, stretch, 1.0 if urgent else beyond, _URGENT_BUDGET if urgent else _BACKGROUND_BUDGET)
        value = march.value(x, y, stretch)
        if value < math.inf and march.front >= value + (0.0 if urgent else beyond):
            (self.march, self.final, self.rest), self._pending, self.trouble = self._pending, None, ""
            return True
        if march.front == math.inf:
            self._pending = None
            if len(march.terrain.discs):  # There is no way round them, so wait for them after all.
                self._pending = self._begin(here, margin, spare, ahead, avoid=False)
            else:
                self.march = None
                self.trouble = "no way through to the goal" if march.seeded else "the robot does not fit at the goal"
        return False

    def _begin(
        self, here: Situation, margin: float, spare: float, ahead: float, avoid: bool = True
    ) -> tuple[March, bool, float]:
        goal, route, scene, body, robot = self._goal, self.route, here.scene, here.body, here.start[:2]
        index = scene.hopeful_index
        assert goal is not None
        target, final, rest, path = np.array([goal.x, goal.y]), True, 0.0, np.empty((0, 2))
        if route is not None:
            end, inner = route.leg_end(ahead), Body(np.zeros((1, 2)), body.inner, 0.0, 0.0, 0.0)
            self._leg_end = route.points[end]
            for _ in range(100):  # A leg does not end in an obstacle, but beyond it.
                x, y = route.points[end].tolist()
                free = body_gaps(index, inner, x, y, 0.0)[1].min(initial=1.0) >= margin
                if end == len(route.points) - 1 or (free and (scene.partial or not scene.contains(x, y))):
                    break
                end = route.detour = end + 1
            target, path, final = route.points[end], route.leg(end), end == len(route.points) - 1
            rest = float(route.along[-1] - route.along[end])
        low = np.array([index.x, index.y]) if len(index.capsules) else robot
        high = low + np.array([index.columns, index.rows]) / index.per_metre
        distance = math.dist(target, robot)
        if distance > _FARTHEST and not ((low <= target) & (target <= high)).all():
            target, final, rest = robot + (target - robot) * _FARTHEST / distance, False, rest + distance - _FARTHEST
        pad = _SURROUNDINGS + 4 * (body.arm + body.radius) + spare
        least, most = np.vstack([robot, target, path]).min(axis=0), np.vstack([robot, target, path]).max(axis=0)
        box = np.r_[np.clip(low, least - _FARTHEST, least) - pad, np.clip(high, most, most + _FARTHEST) + pad]
        shut, tight = body.inner + margin + 2 * BUFFER, body.half_width + 1.5 * margin + spare + 2 * BUFFER
        roomy = max(body.arm + body.radius + margin + spare, tight) + min(3 * margin + 0.01, 0.1)
        tolerance = 1.0 if route is None else route.tolerance
        terrain = Terrain(shut, tight, roomy, path, tolerance, self._discs if avoid else self._discs[:0])
        return March(index, terrain, box, (target[0], target[1]), goal.tolerance if final else tolerance), final, rest
