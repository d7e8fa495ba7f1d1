"""What a scan costs, for grid and tracker together, and how that grows with the number of rays."""

import argparse
import functools
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ciao_star_ros import Odometry, Perception
from ciao_star_ros.sim.hardware.lidar import Lidar
from ciao_star_ros.sim.runner import simulate
from ciao_star_ros.sim.scenario.format import load_scenario

from . import yardstick
from .page import find, machine, make_timing_parser, markdown, publish, run

PLACES = (("demo", "office"), ("halls", "hall_03"), ("crowds_observed", "students03_1"))
RAYS = (720, 7200)
_LASER = {
    "sensing": "lidar",
    "prediction": "laser",
    "laser.spinning": True,
    "laser.noise": 0.01,
    "laser.dropouts": 0.02,
}
_ROWS_TO_ODOMETRY, _ROWS_TO_SCAN = 5, 10  # of a trajectory


def scan_seconds(file: Path, trajectory: np.ndarray, rays: int, clock: Callable[[], float]) -> list[float]:
    """Return the time that each scan takes along a trajectory, up to the grid and the tracks for the planner."""
    scenario = load_scenario(file, _LASER | {"laser.rays": rays})
    lidar, perception, seconds = Lidar(scenario), Perception(scenario.robot), []
    for row in range(_ROWS_TO_ODOMETRY, len(trajectory), _ROWS_TO_ODOMETRY):
        now, x, y, yaw, vx, vy, omega = trajectory[row, :7].tolist()
        velocity = complex(vx, vy) * np.exp(-1j * yaw)
        lidar.follow(trajectory[row - _ROWS_TO_ODOMETRY : row])
        perception.add_odometry(Odometry(now, x, y, yaw, velocity.real, velocity.imag, omega))
        if row % _ROWS_TO_SCAN == 0:
            scan, began = lidar.scan(now, (x, y, yaw)), clock()
            perception.add_scan(scan)
            _ = perception.grid, perception.merged()
            seconds.append(clock() - began)
    return seconds


def measure(arguments: argparse.Namespace) -> None:
    rows = []
    for suite, name in PLACES:
        if (folder := find(suite, arguments.data)) is None:
            continue
        file = folder / f"{name}.yaml"
        trajectory, costs = simulate(load_scenario(file, _LASER)).trajectory, []
        for rays in RAYS:
            work = functools.partial(scan_seconds, file, trajectory, rays, arguments.clock)
            seconds, unit = yardstick.around(work, arguments.clock)
            costs.append(np.array(seconds) / unit)
        few, many = costs
        figures = np.median(few), few.mean(), np.percentile(few, 99), np.median(many), np.median(many) / np.median(few)
        rows.append([name, *(f"{figure:.2f}" for figure in figures)])
    header = ["Yardsticks for a scan", f"{RAYS[0]} rays: median", "Mean", "99th percentile", f"{RAYS[1]} rays: median"]
    table = markdown([*header, "Ratio"], rows)
    publish("laser", f"{table}\n\nMeasured on: {machine(arguments.clock)}.", arguments.write)


if __name__ == "__main__":
    run(lambda: measure(make_timing_parser(__doc__).parse_args()))
