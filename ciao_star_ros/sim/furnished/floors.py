"""Empty floor plans: corridors, rooms with doors, offices off a corridor, and a store with aisles.

A plan lies right of and above its origin, and its walls lie on the edges of cells.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from random import Random
from typing import Any

import shapely
from shapely import box

from .equipment import Size

CELL = 0.05  # m
_WALL = 0.1  # m
_DOOR_SPARE = 0.25, 0.55  # m by which a door is wider than the disc that the robot turns in
_CORRIDOR_SPARE = 0.9, 1.5  # m by which a corridor is wider than the robot


@dataclass
class Floor:
    """parts: boxes whose union is the floor. The trip starts in `origin`, and ends in `destination`.

    corridor: a part that runs along x, and that the trip goes through.
    doors: their middles. shelves: boxes that stand on the floor.
    """

    parts: list[Any]
    origin: Any
    destination: Any
    corridor: Any = None
    doors: list[complex] = field(default_factory=list)
    shelves: list[Any] = field(default_factory=list)

    @property
    def area(self) -> Any:
        """All that is not wall."""
        return shapely.union_all(self.parts, grid_size=CELL)

    def add_door(self, opening: Any) -> None:
        """Cut a box out of a wall."""
        self.parts.append(opening)
        self.doors.append(complex(*opening.centroid.coords[0]))


def _length(random: Random, low: float, high: float) -> float:
    return CELL * round(random.uniform(low, high) / CELL)


def _door_width(random: Random, size: Size) -> float:
    return _length(random, *(2 * size.reach + spare for spare in _DOOR_SPARE))


def _corridor_width(random: Random, size: Size) -> float:
    return _length(random, *(size.width + spare for spare in _CORRIDOR_SPARE))


def _corridor(random: Random, size: Size) -> Floor:
    """Return a corridor that is straight, or turns a corner."""
    width, turns = _corridor_width(random, size), random.random() < 0.5
    length = _length(random, 5.5, 7.5) if turns else _length(random, 7.5, 10.0)
    corridor, start = box(0, 0, length, width), box(0, 0, 1.5, width)
    if not turns:
        return Floor([corridor], start, box(length - 1.5, 0, length, width), corridor)
    left, top = length - _corridor_width(random, size), width + _length(random, 2.0, 3.5)
    return Floor([corridor, box(left, 0, length, top)], start, box(left, top - 1.5, length, top), corridor)


def _rooms(random: Random, size: Size) -> Floor:
    """Return two or three rooms in a row, with one or two doors in each wall between them."""
    count, depth = random.choice([2, 2, 3]), _length(random, 3.5, 5.5)
    rooms, left = [], 0.0
    for _ in range(count):
        right = left + _length(random, 7.5 / count, 10.0 / count)
        rooms.append(box(left, 0, right, depth))
        left = right + _WALL
    floor = Floor(list(rooms), rooms[0], rooms[-1])
    for room in rooms[:-1]:
        for _ in range(random.choice([1, 1, 2])):
            width, x = _door_width(random, size), room.bounds[2]
            y = _length(random, 0.1, depth - width - 0.1)
            floor.add_door(box(x, y, x + _WALL, y + width))
    return floor


def _offices(random: Random, size: Size) -> Floor:
    """Return three rooms along a corridor. The trip leaves the first, or enters the last, or both."""
    width, side, depth = _corridor_width(random, size), _length(random, 2.6, 3.4), _length(random, 2.5, 3.5)
    length, sill = 3 * side + 2 * _WALL, width + _WALL
    corridor = box(0, 0, length, width)
    rooms = [box(i * (side + _WALL), sill, i * (side + _WALL) + side, sill + depth) for i in range(3)]
    near, far = box(0, 0, side, width), box(length - side, 0, length, width)
    origin, destination = random.choice([(rooms[0], far), (near, rooms[2]), (rooms[0], rooms[2])])
    floor = Floor([corridor, *rooms], origin, destination, corridor)
    for room in rooms:
        door = _door_width(random, size)
        x = room.bounds[0] + _length(random, 0.1, side - door - 0.1)
        floor.add_door(box(x, width, x + door, sill))
    return floor


def _store(random: Random, size: Size) -> Floor:
    """Return a hall with rows of shelves, and a cross aisle at each end."""
    length, end = _length(random, 8.0, 10.0), _length(random, 1.8, 2.4)
    shelves, y = [], _corridor_width(random, size)
    for _ in range(random.choice([1, 2])):
        depth = _length(random, 0.5, 1.0)
        shelves.append(box(end, y, length - end, y + depth))
        y += depth + _corridor_width(random, size)
    return Floor([box(0, 0, length, y)], box(0, 0, end, y), box(length - end - 1, 0, length, y), shelves=shelves)


PLANS: tuple[Callable[[Random, Size], Floor], ...] = (_corridor, _rooms, _offices, _store)
