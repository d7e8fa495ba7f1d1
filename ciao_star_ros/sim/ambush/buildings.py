"""Random buildings, in a frame of their own: the robot starts near the origin, in an aisle along the x axis."""

from dataclasses import dataclass, field
from random import Random
from typing import Any

import shapely

from ..scenario.random_parts import pick

BACK, FRONT, SIDE = -6.0, 14.0, 6.0  # m: the outer walls' x, and their distance from the axis
_FURNISHED = 1.2, 7.5  # m of x, in which the bays beside the aisle begin
_SPARE = 0.5  # m of the aisle on each side of the robot, at least
_WALLS = 0.03, 0.1, 0.2, 0.4  # m of thickness


@dataclass
class Building:
    """half_width: of the aisle, which is free from end to end but for thin posts at its sides.

    edges: corners, jambs and pillars beside the aisle, that someone may wait behind.
    turnings: points on the middle of side corridors, well inside them.
    """

    half_width: float
    wall: float
    boxes: list[Any] = field(default_factory=list)
    circles: list[tuple[complex, float]] = field(default_factory=list)
    edges: list[complex] = field(default_factory=list)
    turnings: list[complex] = field(default_factory=list)


class _Side:
    """Builds along one side of the aisle. Depths are from the aisle's edge. A bay returns the x at which it ends."""

    def __init__(self, building: Building, sign: int, random: Random) -> None:
        self._building, self._sign, self._random = building, sign, random
        self._wall, self._deepest = building.wall, SIDE - building.half_width

    def _at(self, x: float, depth: float) -> complex:
        return complex(x, self._sign * (self._building.half_width + depth))

    def _box(self, x0: float, x1: float, near: float, far: float) -> None:
        a, b = self._at(x0, near), self._at(x1, far)
        self._building.boxes.append(shapely.box(a.real, min(a.imag, b.imag), b.real, max(a.imag, b.imag)))

    def wall(self, x0: float, x1: float) -> None:
        self._box(x0, x1, 0.0, self._wall)

    def corridor(self, x: float) -> float:
        width = 2 * self._building.half_width * self._random.uniform(0.9, 1.1)
        self._box(x - self._wall, x, 0.0, self._deepest)
        self._box(x + width, x + width + self._wall, 0.0, self._deepest)
        self._building.edges.append(self._at(x, 0.0))
        self._building.turnings.append(self._at(x + width / 2, 3.0))
        self.wall(x + width, x + width + 1.0)
        return x + width + 1.0

    def room(self, x: float) -> float:
        jamb = x + self._random.uniform(0.7, 1.2)
        far_jamb = jamb + self._random.uniform(0.75, 1.3)
        end, depth = far_jamb + self._random.uniform(0.5, 1.2), self._random.uniform(2.0, 3.5)
        self.wall(x, jamb)
        self.wall(far_jamb, end)
        self._box(x - self._wall, x, 0.0, depth)
        self._box(end - self._wall, end, 0.0, depth)
        self._box(x - self._wall, end, depth, depth + self._wall)
        self._building.edges.append(self._at(jamb, 0.0))
        return end

    def shelf(self, x: float) -> float:
        end = x + self._random.uniform(0.4, 1.0)
        self._box(x, end, 0.0, self._random.uniform(1.2, 3.0))
        self._building.edges.append(self._at(end, 0.0))
        return end + self._random.uniform(0.9, 1.6)

    def pillar(self, x: float) -> float:
        radius = pick(self._random, 0.2, 0.55)
        if self._random.random() < 0.5:
            self._box(x, x + 2 * radius, 0.0, 2 * radius)
        else:
            self._building.circles.append((self._at(x + radius, radius), radius))
        self._building.edges.append(self._at(x + 2 * radius, radius))
        return x + 2 * radius + self._random.uniform(1.0, 2.2)

    def post(self, x: float) -> None:
        self._building.circles.append((self._at(x, self._random.uniform(-0.15, 0.3)), pick(self._random, 0.02, 0.06)))


def random_building(random: Random, reach: float) -> Building:
    """Return offices, a warehouse or a hall, for a robot that a disc of radius `reach` covers."""
    building = Building(reach + _SPARE + random.uniform(0.0, 0.7), random.choice(_WALLS))
    kind = random.choice(["offices", "offices", "warehouse", "hall"])
    first = random.uniform(_FURNISHED[0], _FURNISHED[0] + 1.5)
    for sign in (1, -1):
        side = _Side(building, sign, random)
        bays = {
            "offices": [side.corridor, side.room],
            "warehouse": [side.shelf, side.shelf, side.shelf, side.pillar],
            "hall": [side.pillar],
        }[kind]
        x = first + random.choice([0.0, random.uniform(0.0, 1.5)])  # level with the other side, it makes a crossing
        if kind == "offices":
            side.wall(BACK, x)
        while x < _FURNISHED[1]:
            x = random.choice(bays)(x)
        if kind == "offices":
            side.wall(x, FRONT)
        for _ in range(random.randint(0, 2)):
            side.post(random.uniform(*_FURNISHED))
    wall = building.wall
    building.boxes += [shapely.box(x, -SIDE - wall, x + wall, SIDE + wall) for x in (BACK - wall, FRONT)]
    building.boxes += [shapely.box(BACK, y, FRONT, y + wall) for y in (-SIDE - wall, SIDE)]
    return building
