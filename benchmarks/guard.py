"""What the guard costs with nobody there: in time to the goal, and in the length of a tick."""

import argparse
import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from ciao_star_ros.arrays import Floats
from ciao_star_ros.sim.runner import simulate
from ciao_star_ros.sim.scenario.format import make_scenario

from . import yardstick
from .page import machine, make_timing_parser, markdown, publish, run

GUARD_SPEED = 1.6  # m/s
_REPEATS, _SOLVES = 5, 10
_ROBOT = {"max_speed": 1.0, "max_accel": 1.5, "max_turn_rate": 2.0, "max_turn_accel": 4.0}
_LASER = {"range": 12.0, "spinning": True, "noise": 0.01, "noise_share": 0.002, "dropouts": 0.02}
_DRIVE = {"command_delay": 0.06, "velocity_lag": 0.08}


def _corridor(width: float) -> list[dict[str, Any]]:
    sides = (sign * np.array([width / 2, width / 2 + 0.1]) for sign in (1, -1))
    return [{"polygon": [[-8, near], [20, near], [20, far], [-8, far]]} for near, far in sides]


PLACES = {
    "Open floor": [],
    "... past posts of 6 cm": [{"circle": [x, y, 0.03]} for x, y in ((3, 0.8), (6, -0.8), (9, 0.8))],
    "A corridor of 2 m": _corridor(2.0),
    "... of 1.2 m": _corridor(1.2),
}


def empty_world(place: str, guard_speed: float) -> dict[str, Any]:
    """Return the contents of a scenario: 12 m straight on, by a noisy laser, on a drive that answers late."""
    task = {"start": [0, 0, 0], "goal": [12, 0], "time_limit": 60.0, "obstacles": PLACES[place]}
    equipment = {"sensing": "lidar", "prediction": "laser", "laser": _LASER, "disturbance": _DRIVE}
    return {"robot": _ROBOT, "planner": {"guard_speed": guard_speed}, **task, **equipment}


def _drive(place: str, guard_speed: float, clock: Callable[[], float]) -> tuple[float, Floats]:
    """Return the seconds to the goal, and the yardsticks of each tick."""
    work = functools.partial(simulate, make_scenario(empty_world(place, guard_speed)), clock=clock)
    result, unit = yardstick.around(work, clock, _SOLVES)
    return result.verdict.time_to_goal or np.nan, np.array(result.tick_seconds) / unit


def measure(arguments: argparse.Namespace) -> None:
    rows = []
    for place in PLACES:
        runs = [[_drive(place, speed, arguments.clock) for speed in (0.0, GUARD_SPEED)] for _ in range(_REPEATS)]
        (free, _), (guarded, _) = runs[0]
        # Runs repeat exactly, so each tick's median over them leaves the machine's hiccups out.
        without, within = (np.median([pair[side][1] for pair in runs], axis=0) for side in range(2))
        added = within.mean() - without.mean(), within[::2].mean() - without[::2].mean()
        loss = f"{100 * (guarded / free - 1):.1f} %"
        rows.append([place, f"{free:.2f}", f"{guarded:.2f}", loss, *(f"{each:.2f}" for each in added)])
    header = ["With nobody there", "Seconds", "With the guard", "Loss", "Yardsticks added to a tick", "... with a scan"]
    publish("guard", f"{markdown(header, rows)}\n\nMeasured on: {machine(arguments.clock)}.", arguments.write)


if __name__ == "__main__":
    run(lambda: measure(make_timing_parser(__doc__).parse_args()))
