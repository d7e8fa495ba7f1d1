"""The report of a run."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..hardware.plant import SAMPLE_RATE
from ..verdict.clearance import path_errors
from ..verdict.judge import bound, motion
from ..verdict.results import Result, describe
from .picture import bounds, shape_looks
from .recording import Frame
from .template import map_data, motion_data, plot_data, rounded, write_page

_PATH_STRIDE = 5  # samples
_PLOTS = (
    ("max_speed", "Speed", "m/s"),
    ("max_accel", "Acceleration", "m/s²"),
    ("max_decel", "Braking", "m/s²"),
    ("max_lateral_accel", "Sideways acceleration", "m/s²"),
    ("max_wheel_speed", "Faster wheel", "m/s"),
    ("max_jerk", "Jerk", "m/s³"),
    ("max_turn_rate", "Turn rate", "rad/s"),
)


def write_report(result: Result, frames: Sequence[Frame], path: Path) -> None:
    """Write the report of a run. Without frames it shows the motion alone."""
    write_page(path, result.scenario.name, describe(result.summary()), result.verdict.passed, _data(result, frames))


def _data(result: Result, frames: Sequence[Frame]) -> dict[str, Any]:
    scenario, goal = result.scenario, result.scenario.goal
    return {
        **motion_data(scenario.robot, result.trajectory[:, :4], frames),
        "bounds": bounds(result),
        "maps": [map_data(scenario.grid)] if scenario.grid else [],
        "circles": rounded(scenario.circles),
        "polygons": [rounded(polygon) for polygon in scenario.polygons],
        "looks": shape_looks(scenario),
        "tracks": [{"radius": track.radius, "waypoints": rounded(track.waypoints)} for track in scenario.tracks],
        "goal": {"x": goal.x, "y": goal.y, "yaw": goal.yaw, "tolerance": goal.tolerance},
        "path": [] if goal.path is None else rounded(goal.path[:, :2]),
        "contacts": [contact.time for contact in result.verdict.contacts],
        "plots": _plots(result),
    }


def _plots(result: Result) -> list[dict[str, Any]]:
    scenario, period = result.scenario, 1 / SAMPLE_RATE
    # Velocity commands are a staircase, whose single steps say nothing about the motion.
    stride = round(2 * SAMPLE_RATE / scenario.settings.rate) if scenario.disturbance else 1
    series = motion(scenario.robot, result.trajectory, stride)
    plots = [
        plot_data(title, unit, series[key], stride * period, bound(scenario.robot, key))
        for key, title, unit in _PLOTS
        if key in series
    ]
    if scenario.goal.path is not None:
        errors = path_errors(scenario.goal, result.trajectory[::_PATH_STRIDE, 1:3])
        plots.append(plot_data("Error across the path", "m", errors, _PATH_STRIDE * period))
    margin, ticks = scenario.settings.safety_margin, 1e3 * np.array(result.tick_seconds)
    clearance = plot_data("Clearance", "m", result.verdict.clearance, period, margin, np.minimum)
    return [*plots, clearance, plot_data("Tick time", "ms", ticks, result.trajectory[-1, 0] / max(len(ticks), 1))]
