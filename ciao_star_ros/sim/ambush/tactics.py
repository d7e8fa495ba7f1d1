"""Where ambushers wait in a random building, and what sets them off."""

import cmath
from collections.abc import Callable
from random import Random
from typing import Any

import numpy as np
import shapely

from ..scenario.ambushers import ROOM
from ..scenario.format import Scenario
from ..scenario.random_parts import Frame, pick, written
from ..scenario.solids import solid_within
from .buildings import BACK, FRONT, Building
from .shapes import points_of, surroundings
from .sight import is_hidden, parts_at_rest
from .ways import room_for

_CART_RADIUS, _CART_SHARE = 0.45, 0.1  # m; of the ambushers
_LEAD_SHARE = 0.6  # of those who hide
_PATIENCE = 6.0  # s after which one who waits for the robot to come near runs anyway
_START_GAP = 1.0  # m between any walker and the robot's body, at the start
_SOON = 5.0  # m along the aisle, which even a robot that is slowed covers in an episode
_NOOK, _NOOK_STEP = 1.3, 0.03  # m around an edge in which a hiding place is looked for, and between those tried
_SLACK = 0.015  # m more than it needs from obstacles: places are rounded, and grown corners are polygons
_ROUNDING = 1e-6  # m
_VIEW_STEP = 0.5  # m between the points of the aisle from which a hiding place must be hidden
_ATTEMPTS = 10  # to place an ambusher


class Plot:
    """Fills a scenario's `ambushers`, and the `tracks` that they hide behind. Each tactic adds one, or fails to."""

    def __init__(self, random: Random, scenario: Scenario, building: Building, frame: Frame, reach: float) -> None:
        self.ambushers: list[dict[str, Any]] = []
        self.tracks: list[dict[str, Any]] = []
        self._random, self._scenario, self._building, self._frame = random, scenario, building, frame
        self._start, self._reach = complex(*scenario.start[:2]), reach
        self._speed, self._person = scenario.settings.guard_speed, pick(random, 0.25, 0.28)
        self._window = surroundings([frame.point(BACK), frame.point(FRONT)], 2 * _NOOK + building.half_width)
        self._solid = solid_within(self._window, scenario.grid, scenario.circles, scenario.polygons)
        shapely.prepare(self._solid)

    def add(self, tactic: Callable[[float], bool]) -> bool:
        """Try a tactic a few times, for a person or now and then a cart, and tell whether it found a place."""
        radius = _CART_RADIUS if self._random.random() < _CART_SHARE else self._person
        return any(tactic(radius if attempt < _ATTEMPTS / 2 else self._person) for attempt in range(_ATTEMPTS))

    def hide(self, radius: float) -> bool:
        """Wait behind an edge, as near the aisle as stays hidden until the robot is almost there."""
        edges = sorted(self._building.edges, key=lambda edge: edge.real)
        edge = self._random.choice([edge for edge in edges if edge.real < _SOON] or edges[:1])
        # Without a lead it bursts out beside the robot; with one it steps out ahead of it.
        lead = {"lead": pick(self._random, 0.3, 1.2)} if self._random.random() < _LEAD_SHARE else {}
        return self._hide_behind(edge, radius, lead)

    def hide_late(self, radius: float) -> bool:
        """Wait behind a far edge, so that another tactic has its turn first."""
        edges = [edge for edge in self._building.edges if edge.real >= _SOON]
        return bool(edges) and self._hide_behind(self._random.choice(edges), radius, {})

    def _hide_behind(self, edge: complex, radius: float, lead: dict[str, float]) -> bool:
        places = self._places_along_obstacles(self._frame.point(edge), radius)
        last_view, parts = max(edge.real - self._random.uniform(0.3, 1.5), 0.0), parts_at_rest(radius)
        views = [self._frame.point(x) for x in np.arange(last_view, 0.0, -_VIEW_STEP)]
        for eye in (*views, self._start):
            places = places[is_hidden(self._solid, eye, places, parts)]
        if not len(places):
            return False
        place = places[np.abs(places - self._frame.point(edge.real)).argmin()]
        return self._place(place, radius, {"when_seen": True} | lead)

    def lunge(self, radius: float) -> bool:
        """Stand in plain sight at the aisle's side, until the robot is near."""
        y = self._random.choice([1, -1]) * (self._building.half_width + self._random.uniform(-0.45, 0.3))
        place = self._frame.point(complex(self._random.uniform(2.5, _SOON), y))
        if is_hidden(self._solid, self._start, place, parts_at_rest(radius)):
            return False
        return self._place(place, radius, {"lead": pick(self._random, 0.2, 1.0), "after": _PATIENCE})

    def chase(self, radius: float) -> bool:
        """Come from behind."""
        place = self._in_aisle(-self._random.uniform(1.5, 3.0), radius)
        return self._place(place, radius, {"after": pick(self._random, 0.3, 1.5)})

    def charge(self, radius: float) -> bool:
        """Come head on, from beyond the laser's range."""
        x = self._scenario.laser.range + radius + self._random.uniform(0.3, 1.5)
        trigger = {"when_seen": True, "after": pick(self._random, 0.5, 3.0)}
        return x < FRONT - 1.0 and self._place(self._in_aisle(x, radius), radius, trigger)

    def shadow(self, radius: float) -> bool:
        """Follow someone who comes along the aisle's side, and dart out from behind them."""
        cover = self._random.choice([self._person, _CART_RADIUS])
        y = self._random.choice([1, -1]) * (self._building.half_width - cover - self._random.uniform(0.1, 0.3))
        x, end = self._random.uniform(4.5, 7.0), self._scenario.time_limit + 2.0
        speed = min(self._random.uniform(0.3, 0.7) * self._speed, (x - BACK - 1.0) / end)
        first, last = self._frame.point(complex(x, y)), self._frame.point(complex(x - speed * end, y))
        if self._solid.distance(shapely.LineString([written(first), written(last)])) < cover:
            return False
        place = first + cmath.rect(cover + radius + 0.05, cmath.phase(first - self._start))
        trigger = {"behind": len(self.tracks), "lead": pick(self._random, 0.6, 1.4), "after": _PATIENCE}
        if not self._place(place, radius, trigger):
            return False
        self.tracks.append({"radius": cover, "waypoints": [[0.0, *written(first)], [end, *written(last)]]})
        return True

    def _in_aisle(self, x: float, radius: float) -> complex:
        return self._frame.point(complex(x, self._random.uniform(-1, 1) * (self._building.half_width - radius)))

    def _places_along_obstacles(self, edge: complex, radius: float) -> Any:
        """Return places near an edge that hug the obstacles, and from which there is a way to the robot."""
        nook = surroundings([edge], _NOOK)
        parts = shapely.get_parts(room_for(radius + _SLACK, self._solid, self._window))
        room = parts[shapely.distance(parts, shapely.Point(self._start.real, self._start.imag)).argmin()]
        return points_of(shapely.segmentize(room.boundary.intersection(nook), _NOOK_STEP))

    def _place(self, place: complex, radius: float, trigger: dict[str, Any]) -> bool:
        position = written(place)
        if self._solid.distance(shapely.Point(position)) < ROOM * radius + _ROUNDING:
            return False
        if abs(place - self._start) < self._reach + _START_GAP + radius:
            return False
        if any(abs(place - complex(*other["position"])) < radius + other["radius"] for other in self.ambushers):
            return False
        self.ambushers.append({"position": position, "radius": radius, "speed": self._speed, **trigger})
        return True
