"""People who stand in the robot's way: for good, or until they walk on."""

import cmath
import math
from random import Random
from typing import Any, NamedTuple

import shapely

from ..scenario.random_parts import Frame, pick
from .site import SPARE, Site, point

_RADII = 0.2, 0.28  # m
_SQUEEZE = 2 * SPARE + 0.01, 0.45  # m by which the gap beside someone in a corridor is wider than the robot
_LEAVING = 4.0, 12.0  # s: when someone walks on
_WALK, _SPEEDS = (1.2, 4.5), (0.6, 1.3)  # m; m/s
_FOR_EVER = 3600.0  # s
_ATTEMPTS = 25


class Person(NamedTuple):
    """waypoints: a time in seconds and a place for each. The person stays at the last."""

    radius: float
    waypoints: list[tuple[float, complex]]

    @property
    def trail(self) -> Any:
        """All the floor that the person ever covers."""
        return shapely.MultiPoint([point(place) for _, place in self.waypoints]).convex_hull.buffer(self.radius)

    def written(self, frame: Frame) -> dict[str, Any]:
        """Return an entry of a scenario's `tracks`."""
        rows = [*self.waypoints, (_FOR_EVER, self.waypoints[-1][1])]
        return {"radius": self.radius, "waypoints": [[round(time, 2), *frame.written(place)] for time, place in rows]}


def in_corridor(random: Random, site: Site, corridor: Any) -> Person | None:
    """Add someone who stands for good, with little more than the robot's width between them and a wall."""
    _, bottom, _, top = corridor.bounds
    for _ in range(_ATTEMPTS):
        radius, gap = pick(random, *_RADII), site.size.width + random.uniform(*_SQUEEZE)
        x = site.start.real + random.uniform(0.25, 0.75) * (site.goal - site.start).real
        wall, inwards = random.choice([(bottom, 1), (top, -1)])
        person = Person(radius, [(0.0, complex(x, wall + inwards * (gap + radius)))])
        # The lane keeps as far from the wall as the robot needs to turn at its ends, if the gap allows that.
        offset = min(max(gap / 2, site.size.reach + SPARE + 0.005), gap - site.size.width / 2 - SPARE - 0.005)
        middle, half = complex(x, wall + inwards * offset), radius + site.size.reach + 2 * SPARE
        if site.add_beside_lane(person.trail, middle - half, middle + half):
            return person
    return None


def standing(random: Random, site: Site, place: complex) -> Person | None:
    """Add someone who stands at a place for good, if that leaves a way."""
    person = Person(pick(random, *_RADII), [(0.0, place)])
    return person if site.add(person.trail) else None


def walking_on(random: Random, site: Site, place: complex) -> Person | None:
    """Add someone who may close the way at first, and then walks straight to a place where they do not."""
    radius, leaving = pick(random, *_RADII), random.uniform(*_LEAVING)
    if not site.has_room_for(point(place).buffer(radius)):
        return None
    for _ in range(_ATTEMPTS):
        walk = cmath.rect(random.uniform(*_WALK), random.uniform(0, math.tau))
        there = leaving + abs(walk) / random.uniform(*_SPEEDS)
        person = Person(radius, [(0.0, place), (leaving, place), (there, place + walk)])
        if site.has_room_for(person.trail) and site.add(point(place + walk).buffer(radius)):
            site.vacant = site.vacant.difference(person.trail)  # so that they walk through nothing that comes later
            return person
    return None
