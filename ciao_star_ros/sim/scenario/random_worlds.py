"""Random scenarios: any robot in a cluttered room, among obstacles that move as predicted and never give way."""

import cmath
import math
from collections.abc import Iterable
from random import Random  # unlike NumPy's generators, the same in every version
from typing import Any

import numpy as np
import shapely
from scipy import ndimage
from shapely import affinity

from ...world.grid import Grid
from .random_parts import pick, random_robot, rasterize, reach_of

_TIME_LIMIT = 60.0  # s
_SPARE = 0.1  # m beside the robot's circumscribed disc, along at least one way to the goal
_CELL = 0.1  # m, of the search for that way
_GRACE = 3.0  # s, more than it takes to turn and start off, for which nothing comes near the start


def random_world(seed: int, quirks: bool = False) -> dict[str, Any]:
    """Return the contents of a scenario file, with a Grid as its `map`.

    Eighteen seeds in a row cover each model, as a disc and as a polygon, among shapes, on a grid, and with both.
    A disc around the robot has a way to the goal; a car may still be unable to follow it.
    """
    random = Random(seed)
    robot = random_robot(random, seed, quirks)
    reach = reach_of(robot)
    size, ends = (random.uniform(7, 13), random.uniform(6, 10)), None
    while ends is None:
        circles, polygons = _clutter(random, size, reach)
        share = (0.0, 1.0, 0.5)[seed // 6 % 3]
        drawn = [items[: round(share * len(items))] for items in (circles, polygons)]
        resolution = random.choice([0.03, 0.05, 0.1, 0.15])
        cells = rasterize(size, resolution, *drawn)
        ends = _ends(random, rasterize(size, _CELL, circles, polygons), reach + (resolution if share else 0.0))

    # The room is turned, and now and then far from the origin.
    origin = complex(random.uniform(-1, 1), random.uniform(-1, 1)) * random.choice([10, 10, 10, 5e5])
    yaw = random.choice([0.0, random.uniform(-math.pi, math.pi)])

    def placed(points: Iterable[complex]) -> list[list[float]]:
        return [[round(p.real, 3), round(p.imag, 3)] for p in (origin + cmath.rect(1, yaw) * point for point in points)]

    start, goal = placed(ends)
    world: dict[str, Any] = {
        "robot": robot,
        "start": [*start, pick(random, -3.14, 3.14)],
        "goal": [*goal, pick(random, -3.14, 3.14)] if random.random() < 0.3 else goal,
        "goal_tolerance": 0.2,
        "yaw_tolerance": 0.2,
        "time_limit": _TIME_LIMIT,
        "obstacles": [
            *({"circle": [*placed([centre])[0], radius]} for centre, radius in circles[len(drawn[0]) :]),
            *(
                {"polygon": placed(complex(*xy) for xy in shape.exterior.coords[:-1])}
                for shape in polygons[len(drawn[1]) :]
            ),
        ],
        "tracks": [],
    }
    if share:
        world["map"] = Grid(cells, resolution, (origin.real, origin.imag, yaw))
    for _ in range(random.randint(1, 8)):
        radius = pick(random, 0.15, 0.5)
        times, points = _walk(random, size, ends[0], reach + radius + 0.3)
        waypoints = [[round(time, 3), *point] for time, point in zip(times, placed(points), strict=True)]
        world["tracks"].append({"radius": radius, "waypoints": waypoints})
    return world


def _spot(random: Random, size: tuple[float, float]) -> complex:
    return complex(random.uniform(0, size[0]), random.uniform(0, size[1]))


def _clutter(random: Random, size: tuple[float, float], reach: float) -> tuple[list[tuple[complex, float]], list[Any]]:
    """Return pillars; and boxes, concave corners and perhaps a thin wall with a door."""
    circles = [(_spot(random, size), pick(random, 0.05, 0.8)) for _ in range(random.randint(2, 8))]
    polygons = []
    for _ in range(random.randint(1, 6)):
        shape = shapely.box(0, 0, random.uniform(0.3, 2.5), random.uniform(0.05, 1.0))
        if random.random() < 0.4:
            shape = shape.union(shapely.box(0, 0, 0.15, random.uniform(1.1, 2.0)))
        spot = _spot(random, size)
        polygons.append(affinity.translate(affinity.rotate(shape, random.uniform(0, 360)), spot.real, spot.imag))
    if random.random() < 0.5:
        x, y = size[0] * random.uniform(0.35, 0.65), random.uniform(0.5, size[1] - 2.5)
        door = 2 * reach + random.uniform(0.4, 1.0)
        polygons += [shapely.box(x, -1, x + 0.05, y), shapely.box(x, y + door, x + 0.05, size[1] + 1)]
    random.shuffle(polygons)
    return circles, polygons


def _ends(random: Random, blocked: Any, reach: float) -> tuple[complex, complex] | None:
    """Return a start and a goal far apart, with a way between them."""
    clearance = _CELL * (ndimage.distance_transform_edt(np.pad(~blocked, 1))[1:-1, 1:-1] - 0.5)
    areas, _ = ndimage.label(clearance > reach + _SPARE)
    rows, columns = np.nonzero(clearance > reach + 2 * _SPARE)
    points = (_CELL * (columns + 0.5 + 1j * (rows + 0.5))).tolist()
    for _ in range(20 if points else 0):
        a, b = random.randrange(len(points)), random.randrange(len(points))
        if areas[rows[a], columns[a]] == areas[rows[b], columns[b]] and abs(points[a] - points[b]) > 5.0:
            return points[a], points[b]
    return None


def _walk(
    random: Random, size: tuple[float, float], start: complex, distance: float
) -> tuple[list[float], list[complex]]:
    """Return the times and points of a track that turns sharply, pauses, ignores walls, and may appear late."""
    while True:
        times, points = [random.choice([0.0, 0.0, random.uniform(0, 6)])], [_spot(random, size)]
        speed = random.uniform(0.3, 1.6)
        for _ in range(random.randint(1, 5)):
            points.append(points[-1] if random.random() < 0.2 else _spot(random, size))
            times.append(times[-1] + max(abs(points[-1] - points[-2]) / speed, random.uniform(0.5, 3)))
        early = np.arange(times[0], _GRACE, 0.1)
        if (np.abs(np.interp(early, times, points) - start) > distance).all():
            return times, points
