"""Calls every kernel that a node or a command can reach, with the types that they use."""

from collections.abc import Callable

import numpy as np

from ..parameters import Robot, Settings
from ..perception.perception import Perception
from ..planner import Planner
from ..sim.offline import optimize_scenario
from ..sim.runner import simulate
from ..sim.scenario.format import make_scenario
from ..world.grid import Grid

_TRIP = {
    "robot": {"radius": 0.2},
    "start": [0, 0, 0],
    "goal": [1, 0],
    "obstacles": [{"circle": [0.5, 0.7, 0.1]}, {"polygon": [[0, -1], [1, -1], [1, -0.8]]}],
    "tracks": [{"radius": 0.1, "waypoints": [[0, 1.5, 1.5], [9, -1.5, 1.5]]}],
    "map": Grid(np.zeros((40, 40), np.int8), 0.1, (-2.0, -2.0, 0.0)),
}


def _planner() -> None:
    for regions in ("polytope", "l1", "l2", "linf"):
        Planner(Robot(), Settings(regions=regions))


def _simulator() -> None:
    senses = {"sensing": "lidar", "prediction": "laser", "disturbance": {"command_delay": 0.1}}
    simulate(make_scenario(_TRIP | senses | {"time_limit": 1.0}))


PARTS: dict[str, Callable[[], object]] = {
    "the planner": _planner,
    "the perception": lambda: Perception(Robot()),
    "the simulator": _simulator,
    "the offline optimization": lambda: optimize_scenario(make_scenario(_TRIP)),
}
