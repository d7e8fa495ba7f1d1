"""What all random scenarios are made with: frames, robots, rounded numbers and grids."""

import cmath
import math
from dataclasses import dataclass
from random import Random
from typing import Any

import numpy as np
import shapely

MODELS = ("holonomic", "differential", "ackermann")
_QUIRKY = 0.5  # share of the robots that have each quirk


@dataclass(frozen=True)
class Frame:
    """Where a building lies in its scenario."""

    origin: complex
    yaw: float

    def point(self, local: complex) -> complex:
        """Return a point of the building in the scenario's frame."""
        return self.origin + cmath.rect(1, self.yaw) * local

    def written(self, local: complex) -> list[float]:
        """Return that point as a file has it."""
        return written(self.point(local))


def written(point: complex) -> list[float]:
    """Return a point as x and y, to the millimetre."""
    return [round(float(point.real), 3), round(float(point.imag), 3)]


def random_robot(random: Random, seed: int, quirks: bool) -> dict[str, Any]:
    """Return a scenario's `robot`. Six seeds in a row cover each model, as a disc and as a polygon."""
    robot = _plain_robot(random, MODELS[seed % 3], polygon=bool(seed // 3 % 2))
    return with_quirks(Random(f"quirks {seed}"), robot) if quirks else robot


def reach_of(robot: dict[str, Any]) -> float:
    """Return the radius of the disc around a scenario's `robot`."""
    return float(max(math.hypot(*corner) for corner in robot["footprint"]) if "footprint" in robot else robot["radius"])


def pick(random: Random, low: float, high: float) -> float:
    """Return a number with two decimals."""
    return round(random.uniform(low, high), 2)


def _plain_robot(random: Random, model: str, polygon: bool) -> dict[str, Any]:
    robot: dict[str, Any] = {
        "model": model,
        "max_speed": pick(random, 0.6, 2.5),
        "max_accel": pick(random, 0.6, 3.0),
        "max_jerk": pick(random, 3.0, 20.0),
        "max_turn_rate": pick(random, 1.0, 3.0),
        "max_turn_accel": pick(random, 1.5, 6.0),
    }
    if model == "ackermann":
        robot["min_turn_radius"] = pick(random, 0.4, 1.0)
    if model == "ackermann" or (model == "differential" and random.random() < 0.7):
        robot["max_reverse_speed"] = pick(random, 0.2, 0.6)
    if not polygon:
        return robot | {"radius": pick(random, 0.1, 0.4)}
    front, back, side = pick(random, 0.15, 0.5), -pick(random, 0.1, 0.4), pick(random, 0.12, 0.3)
    nose = round(side * random.choice([1.0, 1.0, 0.4]), 2)
    return robot | {"footprint": [[back, -side], [front, -nose], [front, nose], [back, side]]}


def with_quirks(random: Random, robot: dict[str, Any]) -> dict[str, Any]:
    """Give some robots brakes of their own, limits on cornering and on their wheels, or a fork at the back."""
    quirks: dict[str, Any] = {"max_decel": pick(random, 0.6, 3.0)}
    if robot["model"] != "holonomic":
        quirks["max_lateral_accel"] = pick(random, 0.5, 2.5)
    if robot["model"] == "differential":
        quirks["wheel_separation"] = pick(random, 0.2, 0.5)
    if "footprint" in robot:
        back, side = robot["footprint"][-1]
        quirks["footprint"] = [*robot["footprint"], [back / 3, side / 2], [back / 3, -side / 2]]
    return robot | {name: value for name, value in quirks.items() if random.random() < _QUIRKY}


def rasterize(
    size: tuple[float, float], resolution: float, circles: list[tuple[complex, float]], polygons: list[Any]
) -> Any:
    """Return True for each cell whose centre is near enough to a shape that thin walls stay closed."""
    x, y = np.meshgrid(*((np.arange(math.ceil(side / resolution)) + 0.5) * resolution for side in size))
    cells = shapely.contains_xy(shapely.union_all(polygons).buffer(0.71 * resolution, 2), x, y)
    for centre, radius in circles:
        cells |= np.hypot(x - centre.real, y - centre.imag) < radius + 0.71 * resolution
    return cells
