"""Random scenarios in which walkers lie in wait for any robot, in a building."""

import math
from random import Random
from typing import Any

from shapely import affinity

from ...world.grid import Grid
from ..scenario.format import make_scenario
from ..scenario.random_parts import Frame, pick, random_robot, rasterize, reach_of
from .buildings import BACK, FRONT, SIDE, Building, random_building
from .shapes import points_of
from .tactics import Plot

# Most hide, since that is hardest to guard against. Their number shares no factor with the six kinds of robot.
TACTICS = ("hide", "lunge", "hide", "chase", "hide", "charge", "hide", "shadow", "hide", "lunge", "hide")
_TIME_LIMIT = 10.0  # s
_GRID_SHARE, _PATH_SHARE, _TURN_SHARE, _DELAY_SHARE = 0.2, 0.3, 0.4, 0.3  # of the worlds
_LATEST_TURN = 6.0  # m along the aisle
_RANGES, _SHORT_RANGES = (4.0, 6.0, 8.0, 12.0, 30.0), (2.5, 3.5, 5.0)  # m


def ambush_world(seed: int, quirks: bool = False) -> dict[str, Any]:
    """Return the contents of a scenario file, at times with a Grid as its `map`.

    The first ambusher has the tactic `TACTICS[seed % len(TACTICS)]`, and the others hide.
    """
    random, tactic = Random(f"ambush {seed}"), TACTICS[seed % len(TACTICS)]
    robot = random_robot(random, seed, quirks)
    while True:
        building = random_building(random, reach_of(robot))
        origin = complex(random.uniform(-1, 1), random.uniform(-1, 1)) * random.choice([10, 10, 10, 5e5])
        frame = Frame(origin, random.choice([0.0, random.uniform(-math.pi, math.pi), random.uniform(-1, 1)]))
        world = {"robot": robot, **_task(random, building, frame), **_equipment(random, tactic)}
        world |= _obstacles(random, building, frame)
        plot = Plot(random, make_scenario(world), building, frame, reach_of(robot))
        if not plot.add(getattr(plot, tactic)):
            continue
        for _ in range(random.randint(1, 3)):
            plot.add(plot.hide if tactic == "hide" else plot.hide_late)
        if len(plot.ambushers) > 1:
            return world | {"tracks": plot.tracks, "ambushers": plot.ambushers}


def _task(random: Random, building: Building, frame: Frame) -> dict[str, Any]:
    """Drive down the aisle, or turn off it round a blind corner."""
    corners = [complex(0, random.uniform(-0.2, 0.2)), complex(random.uniform(7.0, 9.0), random.uniform(-0.2, 0.2))]
    turnings = [point for point in building.turnings if point.real < _LATEST_TURN]
    if turnings and random.random() < _TURN_SHARE:
        goal = random.choice(turnings)
        corners[1:] = [complex(goal.real, 0), goal]
    task: dict[str, Any] = {
        "start": [*frame.written(corners[0]), round(frame.yaw + random.uniform(-0.3, 0.3), 2)],
        "goal": frame.written(corners[-1]),
        "goal_tolerance": 0.2,
        "time_limit": _TIME_LIMIT,
    }
    if random.random() < _PATH_SHARE:
        task["path"] = [frame.written(corner) for corner in corners]
    return task


def _equipment(random: Random, tactic: str) -> dict[str, Any]:
    laser = {
        "rays": random.choice([360, 450, 720, 1080]),
        "rate": random.choice([5, 7, 10, 10, 15, 20]),
        "range": random.choice(_SHORT_RANGES if tactic == "charge" else _RANGES),
        "noise": random.choice([0.0, 0.005, 0.01, 0.02]),
        "dropouts": random.choice([0.0, 0.0, 0.01, 0.03]),
        "spinning": random.random() < 0.5,
    }
    planner = {"guard_speed": pick(random, 1.0, 2.0)}
    equipment: dict[str, Any] = {"sensing": "lidar", "prediction": "laser", "laser": laser, "planner": planner}
    if random.random() < _DELAY_SHARE:
        planner["command_delay"] = pick(random, 0.03, 0.2)
        equipment["disturbance"] = {"command_delay": planner["command_delay"]}
    return equipment


def _obstacles(random: Random, building: Building, frame: Frame) -> dict[str, Any]:
    circles = [{"circle": [*frame.written(centre), radius]} for centre, radius in building.circles]
    if random.random() >= _GRID_SHARE:
        outlines = [points_of(box)[:-1].tolist() for box in building.boxes]
        return {"obstacles": [*circles, *({"polygon": [frame.written(p) for p in outline]} for outline in outlines)]}
    resolution, corner = random.choice([0.05, 0.1]), frame.point(complex(BACK, -SIDE))
    boxes = [affinity.translate(box, -BACK, SIDE) for box in building.boxes]
    cells = rasterize((FRONT - BACK, 2 * SIDE), resolution, [], boxes)
    return {"obstacles": circles, "map": Grid(cells, resolution, (corner.real, corner.imag, frame.yaw))}
