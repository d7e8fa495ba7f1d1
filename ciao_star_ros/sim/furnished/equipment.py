"""Random service robots, and their lasers."""

import math
from random import Random
from typing import Any, NamedTuple

from ..scenario.random_parts import pick, reach_of, with_quirks

_MODELS = ("differential",) * 4 + ("holonomic",)
_BLIND_SHARE, _STRAY_SHARE, _CAMERA_SHARE = 0.4, 0.25, 0.3  # of the robots


class Size(NamedTuple):
    """A robot's width, how far its front lies ahead of its origin, and the radius of the disc that it turns in; m."""

    width: float
    front: float
    reach: float

    @classmethod
    def of(cls, robot: dict[str, Any]) -> "Size":
        """Return the size of a scenario's `robot`."""
        corners = robot.get("footprint") or [[robot["radius"]] * 2]
        return cls(2 * max(abs(y) for _, y in corners), max(x for x, _ in corners), reach_of(robot))


def service_robot(random: Random, seed: int, quirks: bool) -> dict[str, Any]:
    """Return a scenario's `robot`. Of ten seeds in a row, eight are differential and five are discs."""
    robot: dict[str, Any] = {
        "model": _MODELS[seed // 2 % len(_MODELS)],
        "max_speed": pick(random, 0.5, 1.3),
        "max_accel": pick(random, 0.6, 2.0),
        "max_jerk": pick(random, 4.0, 15.0),
        "max_turn_rate": pick(random, 1.0, 2.2),
        "max_turn_accel": pick(random, 1.5, 4.0),
    }
    if robot["model"] == "differential" and random.random() < 0.7:
        robot["max_reverse_speed"] = pick(random, 0.15, 0.4)
    if seed % 2:
        front, back, side = pick(random, 0.18, 0.4), -pick(random, 0.15, 0.35), pick(random, 0.15, 0.28)
        nose = round(side * random.choice([1.0, 1.0, 0.6]), 2)
        robot["footprint"] = [[back, -side], [front, -nose], [front, nose], [back, side]]
    else:
        robot["radius"] = pick(random, 0.15, 0.33)
    return with_quirks(Random(f"quirks {seed}"), robot) if quirks else robot


def random_lasers(random: Random, size: Size) -> dict[str, Any]:
    """Return a scenario's `laser`, and at times its `lasers`: a depth camera's scan, low down at the front."""
    laser: dict[str, Any] = {
        "rays": 360,
        "rate": random.choice([7, 10, 10]),
        "range": random.choice([8.0, 12.0, 25.0]),
        "height": pick(random, 0.2, 0.35),
        "min_range": random.choice([0.05, 0.1, 0.15]),
        "too_near": random.choice(["-inf", "nan"]),
        "noise": random.choice([0.0, 0.005, 0.01, 0.02]),
        "dropouts": random.choice([0.0, 0.0, 0.01, 0.03]),
        "spinning": random.random() < 0.5,
        "seed": random.randrange(10**6),
    }
    if random.random() < _BLIND_SHARE:
        laser |= {"field_of_view": round(math.radians(270), 4), "x": round(size.front * random.uniform(0.3, 0.9), 2)}
    elif random.random() < 0.5:
        laser["x"] = round(size.front * random.uniform(-0.3, 0.5), 2)
    if random.random() < _STRAY_SHARE:
        laser["strays"] = random.choice([0.2, 0.5, 1.0, 2.0])
    if random.random() >= _CAMERA_SHARE:
        return {"laser": laser}
    camera = {
        "x": round(size.front - 0.03, 2),
        "height": pick(random, 0.05, 0.09),
        "field_of_view": round(math.radians(random.uniform(60, 90)), 4),
        "rays": 120,
        "rate": 10,
        "range": random.choice([4.0, 6.0]),
        "min_range": pick(random, 0.35, 0.45),
        "too_near": random.choice(["-inf", "nan"]),
        "noise": 0.002,
        "noise_share": random.choice([0.0, 0.005, 0.01]),
        "seed": laser["seed"],
    }
    return {"laser": laser, "lasers": [camera]}
