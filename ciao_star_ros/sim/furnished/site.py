"""A floor that is being filled, which always keeps a way for the robot."""

import math
from typing import Any

import shapely

from .equipment import Size
from .floors import CELL, Floor
from .routes import route

SPARE = 0.1  # m on each side of the robot, all along its way
_AT_ENDS = 0.2  # m around the disc that the robot turns in, at the start and the goal
_NEAR_PATH = 0.7  # m from a global path within which the way lies, since the path must be passed within 1 m
_THREAD = 0.005  # m: half the width of the strip that stands for a lane


def point(place: complex) -> Any:
    """Return a place as Shapely's point."""
    return shapely.Point(place.real, place.imag)


class Site:
    """The way is one for the disc that the robot turns in, with `SPARE` around it, or else runs straight along a lane.

    vacant: the floor on which nothing stands.
    """

    def __init__(self, floor: Floor, size: Size, start: complex, goal: complex) -> None:
        self.size, self.start, self.goal = size, start, goal
        shelves = shapely.union_all(floor.shelves)
        self.vacant = floor.area.difference(shelves)
        self._free = self.vacant.buffer(-size.reach - SPARE)  # where the robot's origin may be, at any heading
        self._lane, self._allowed = shapely.Polygon(), floor.area
        self._kept_clear = shapely.union_all([point(end).buffer(size.reach + _AT_ENDS) for end in (start, goal)])

    @property
    def is_sound(self) -> bool:
        """Whether the start, the goal and any lane are clear, and the way is open."""
        return bool(self.vacant.contains(self._kept_clear)) and self._is_open(self._free, self._lane)

    def route(self) -> Any:
        """Return a global planner's line round all that has been added, or None."""
        return route(self._free.union(self._lane), self.start, self.goal)

    def keep_near(self, path: Any) -> None:
        """From now on, count only a way that follows this line."""
        self._allowed = path.buffer(_NEAR_PATH)
        self._free = self._free.intersection(self._allowed)

    def has_room_for(self, outline: Any) -> bool:
        """Tell whether a shape lies on vacant floor, clear of the start, the goal and the lane."""
        return bool(self.vacant.contains(outline)) and not self._kept_clear.intersects(outline)

    def add(self, outline: Any, mapped: bool = False) -> bool:
        """Put a shape there for good, unless it has no room or closes the way. A map draws it up to a cell larger."""
        drawn = outline.buffer(CELL * math.sqrt(2)) if mapped else outline
        if not self.has_room_for(drawn):
            return False
        free = self._without(drawn)
        if not self._is_open(free, self._lane):
            return False
        self._free, self.vacant = free, self.vacant.difference(outline)
        return True

    def add_beside_lane(self, outline: Any, start: complex, end: complex) -> bool:
        """Add a shape that the robot can pass by driving straight from `start` to `end`, if that keeps the way open."""
        line = shapely.LineString([point(start), point(end)])
        swept = line.buffer(self.size.width / 2 + SPARE, cap_style="flat")
        turning = [point(place).buffer(self.size.reach + SPARE) for place in (start, end)]
        needed = shapely.union_all([swept, *turning])
        if not self.has_room_for(outline) or not self.vacant.contains(needed) or needed.intersects(outline):
            return False
        free, lane = self._without(outline), line.buffer(_THREAD).intersection(self._allowed)
        if not self._is_open(free, lane):
            return False
        self._free, self._lane, self.vacant = free, lane, self.vacant.difference(outline)
        self._kept_clear = self._kept_clear.union(needed)
        return True

    def _without(self, outline: Any) -> Any:
        return self._free.difference(outline.buffer(self.size.reach + SPARE))

    def _is_open(self, free: Any, lane: Any) -> bool:
        ends = shapely.MultiPoint([point(self.start), point(self.goal)])
        return bool(shapely.contains(shapely.get_parts(free.union(lane)), ends).any())
