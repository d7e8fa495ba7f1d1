"""How the tick grows with tracks, map size, horizon and new costmaps; memory and start-up on a large map."""

import argparse
import functools
import json
import math
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ciao_star_ros.messages import Odometry
from ciao_star_ros.planner import Planner
from ciao_star_ros.sim.runner import simulate
from ciao_star_ros.sim.scenario.format import Scenario, make_scenario
from ciao_star_ros.world.grid import Grid
from ciao_star_ros.world.tracks import Track

from . import yardstick
from .page import PAGE, ROOT, machine, make_timing_parser, markdown, publish, run

TRACKS, SIDES, HORIZONS = (5, 20, 60, 200, 600), (200, 632, 2000), (2.0, 3.0, 4.0, 6.0, 8.0)
_DENSITY = 0.1  # tracks to the square metre
_RESOLUTION, _WINDOW = 0.05, 200  # m and cells, of a costmap
_SEEDS = range(4)
_ROBOT = {"radius": 0.25, "max_speed": 1.5, "max_accel": 2.0, "max_turn_rate": 2.0, "max_turn_accel": 4.0}
_TASK: dict[str, Any] = {
    "robot": _ROBOT,
    "start": [-4.0, 0.0, 0.0],
    "goal": [4.0, 0.0],
    "stop_speed": 0.5,
    "time_limit": 15.0,
}

Curve = dict[float, tuple[float, float]]  # median and 99th percentile in yardsticks, by the quantity that varies


def crowd(count: int, seed: int) -> list[dict[str, Any]]:
    """Return people who circle about spots ever further out: more of them fill more ground, equally densely."""
    tracks, t = [], np.arange(0, 20, 0.4)
    for i, (bearing, phase, pace) in enumerate(np.random.default_rng(seed).uniform(-1, 1, (2 * count, 3))):
        spot = math.sqrt((i + 0.5) / (math.pi * _DENSITY)) * np.exp(1j * math.pi * bearing)
        walk = spot + 2.0 * np.exp(1j * (math.pi * phase + math.copysign(0.3 + 0.3 * abs(pace), pace) * t))
        if np.abs(walk[:5] - complex(*_TASK["start"][:2])).min() > 1.0:
            tracks.append({"radius": 0.25, "waypoints": np.c_[t, walk.real, walk.imag]})
    return tracks[:count]


@functools.lru_cache(len(_SEEDS))
def hall(side: int, seed: int, resolution: float = _RESOLUTION) -> Grid:
    """Return `side` x `side` cells about the origin, a pillar in each 2 m square. The middle is always the same."""
    axis = (np.arange(side) + 0.5 - side / 2) * resolution
    square, within = np.floor(axis / 2).astype(int) % 8, axis % 2
    x, y = np.random.default_rng(seed).uniform(0.6, 1.4, (2, 8, 8)).astype(np.float32)[:, square][:, :, square]
    return Grid(np.hypot(within - x, within[:, None] - y) < 0.3, resolution, (-side * resolution / 2,) * 2 + (0.0,))


def _scenario(**keys: Any) -> Scenario:
    return make_scenario(_TASK | keys)


def _slalom(side: int, seed: int, resolution: float = _RESOLUTION, **keys: Any) -> Scenario:
    return _scenario(map=hall(side, seed, resolution), start=[-4.0, -2.0, 0.0], goal=[4.0, 2.0], **keys)


class RollingCostmap:
    """A sensor that hands over a new window of the map on every tick."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self.advice: list[str] = []
        self.refusal = ""

    def measure(self, now: float, pose: tuple[float, ...]) -> None:
        x0, y0, _ = self._grid.origin
        column, row = (round(offset / _RESOLUTION) - _WINDOW // 2 for offset in (pose[0] - x0, pose[1] - y0))
        self._cells = self._grid.cells[row : row + _WINDOW, column : column + _WINDOW].copy()
        self._origin = (x0 + column * _RESOLUTION, y0 + row * _RESOLUTION, 0.0)

    def update(self, planner: Planner, odometry: Odometry, tracks: list[Track]) -> list[Track]:
        planner.set_map(Grid(self._cells, _RESOLUTION, self._origin, partial=True))
        return tracks

    def follow(self, trajectory: np.ndarray) -> None:
        """A costmap is made in an instant."""


def _curve(
    clock: Callable[[], float], values: Sequence[Any], make: Callable[[Any, int], Scenario], rolling: bool = False
) -> Curve:
    def ticks(value: float) -> list[float]:
        seconds: list[float] = []
        for seed in _SEEDS:
            scenario = make(value, seed)
            sensor = RollingCostmap(scenario.grid) if rolling and scenario.grid else None
            result = simulate(scenario, sensor=sensor, clock=clock)
            if result.verdict.time_to_goal is None:
                print(f"note: a run at {value:g}, seed {seed}, did not arrive", file=sys.stderr)
            seconds += result.tick_seconds
        return seconds

    measured, unit = yardstick.around(lambda: [np.percentile(ticks(value), [50, 99]) for value in values], clock)
    return {value: (median / unit, p99 / unit) for value, (median, p99) in zip(values, measured, strict=True)}


def _cross_large_map(clock: str) -> None:
    """Print the figures of 20 s towards the far corner of the largest map. Runs in a process of its own."""
    scenario = _scenario(map=hall(SIDES[-1], 0), start=[-48.0, -48.0, 0.0], goal=[48.0, 48.0], time_limit=20.0)
    result = simulate(scenario, clock=getattr(time, clock))
    moved = np.flatnonzero(np.hypot(result.trajectory[:, 4], result.trajectory[:, 5]) > 0.01)
    # Unlike getrusage's figure, this one does not start from the parent's.
    peak = Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]
    print(json.dumps([int(peak) * 1024 / 1e6, 1e3 * max(result.tick_seconds), result.trajectory[moved[0], 0]]))


def _in_new_process(code: str) -> Any:
    output = subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=True, stdout=subprocess.PIPE, text=True)
    return json.loads(output.stdout)


def _plot(panels: dict[str, dict[str, Curve]], file: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 3.1), constrained_layout=True)
    for axes, (quantity, curves) in zip(figure.subplots(1, 3, sharey=True), panels.items(), strict=True):
        for colour, (label, curve) in enumerate(curves.items()):
            medians, tails = zip(*curve.values(), strict=True)
            axes.plot(list(curve), medians, f"C{colour}o-", label=label)
            axes.plot(list(curve), tails, f"C{colour}.:")
        axes.set(xlabel=quantity, xscale="log" if max(curve) > 20 * min(curve) else "linear")
        axes.grid(alpha=0.3)
        axes.legend(frameon=False)
    figure.axes[0].set(ylabel="tick, yardsticks", ylim=(0, None))
    figure.suptitle("Median (solid) and 99th percentile (dotted)", fontsize="medium")
    file.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(file, dpi=90)
    print(f"plot: {file}")


def measure(arguments: argparse.Namespace) -> None:
    curve = functools.partial(_curve, arguments.clock)
    tracks = {
        prediction: curve(TRACKS, functools.partial(_among_people, prediction)) for prediction in ("exact", "observed")
    }
    cells = [side**2 for side in SIDES]
    maps = {
        "a larger place": curve(cells, lambda count, seed: _slalom(math.isqrt(count), seed)),
        "finer cells": curve(cells, lambda count, seed: _slalom(math.isqrt(count), seed, 20 / math.isqrt(count))),
    }
    horizons = curve(
        HORIZONS, lambda horizon, seed: _slalom(SIDES[1], seed, tracks=crowd(20, seed), planner={"horizon": horizon})
    )
    rolling = curve(cells[1:2], lambda _, seed: _slalom(SIDES[1], seed), rolling=True)[cells[1]][0]

    pairs = {f"20 to 200 tracks, {name}": (at[20][0], at[200][0]) for name, at in tracks.items()}
    pairs |= {f"0.4 to 4 million cells, {name}": (at[cells[1]][0], at[cells[2]][0]) for name, at in maps.items()}
    pairs[f"A fixed map to a new {_WINDOW} x {_WINDOW} costmap on every tick"] = (
        maps["a larger place"][cells[1]][0],
        rolling,
    )
    rows = [[name, f"{a:.2f}", f"{b:.2f}", f"{b / a:.2f}", f"{b - a:+.2f}"] for name, (a, b) in pairs.items()]
    growth = markdown(["Median tick, yardsticks", "From", "To", "Ratio", "Difference"], rows)

    clock = arguments.clock.__name__
    memory, longest, waited = _in_new_process(f"import benchmarks.scaling as s; s._cross_large_map({clock!r})")
    ready = _in_new_process(
        f"from time import {clock} as t; t0 = t(); import ciao_star_ros as c; c.Planner(c.Robot()); print(t() - t0)"
    )
    large = (
        f"On a {SIDES[-1]} x {SIDES[-1]} map, with a new goal in the far corner, the robot sets off after"
        f" {waited:.2f} s,\nthe longest tick takes {longest:.0f} ms, and the process peaks at {memory:.0f} MB.\n"
        f"With its kernels cached, a new process has a planner after {ready:.1f} s.\n\n"
        f"Measured on: {machine(arguments.clock)}."
    )
    publish("scaling", f"{growth}\n\n{large}", arguments.write)
    panels = {"tracks": tracks, "cells of the map": maps, "horizon, s": {"pillars and 20 tracks": horizons}}
    _plot(panels, (PAGE.parent if arguments.write else ROOT / "out") / "scaling.png")


def _among_people(prediction: str, count: int, seed: int) -> Scenario:
    return _scenario(tracks=crowd(count, seed), prediction=prediction)


if __name__ == "__main__":
    run(lambda: measure(make_timing_parser(__doc__).parse_args()))
