"""One HTML file that shows a run, and needs nothing else."""

import base64
import html
import io
import json
import math
import string
from collections.abc import Sequence
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Floats
from ...world.grid import Grid
from ..hardware.plant import SAMPLE_RATE
from ..verdict.judge import motion
from ..verdict.results import Result, describe
from .picture import COLOURS, bounds, map_image
from .recording import Frame

_MAX_POSES, _MAX_PLOT_POINTS = 20_000, 2000
_PLOTS = (
    ("max_speed", "Speed", "m/s"),
    ("max_accel", "Acceleration", "m/s²"),
    ("max_jerk", "Jerk", "m/s³"),
    ("max_turn_rate", "Turn rate", "rad/s"),
)


def write_report(result: Result, frames: Sequence[Frame], path: Path) -> None:
    """Write the report of a run. Without frames it shows the motion alone."""
    page = resources.files(__package__) / "page"
    # Only in a string can JSON hold a "<", so no text of the user's can end the script.
    data = json.dumps(_data(result, frames), separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    text = string.Template((page / "report.html").read_text("utf-8")).substitute(
        name=html.escape(result.scenario.name),
        summary=html.escape(describe(result.summary())),
        verdict="passed" if result.verdict.passed else "failed",
        style=(page / "report.css").read_text("utf-8"),
        script=(page / "report.js").read_text("utf-8"),
        data=data,
    )
    path.write_text(text, encoding="utf-8", errors="replace")


def _rounded(values: ArrayLike, digits: int = 3) -> Any:
    return np.nan_to_num(np.asarray(values, float)).round(digits).tolist()


def _data(result: Result, frames: Sequence[Frame]) -> dict[str, Any]:
    scenario, goal, trajectory = result.scenario, result.scenario.goal, result.trajectory
    poses = np.vstack([trajectory[: -1 : math.ceil(len(trajectory) / _MAX_POSES), :4], trajectory[-1:, :4]])
    return {
        "colours": COLOURS,
        "bounds": bounds(result),
        "map": _map(scenario.grid) if scenario.grid else None,
        "circles": _rounded(scenario.circles),
        "polygons": [_rounded(polygon) for polygon in scenario.polygons],
        "tracks": [{"radius": track.radius, "waypoints": _rounded(track.waypoints)} for track in scenario.tracks],
        "robot": {"radius": scenario.robot.radius, "footprint": scenario.robot.footprint},
        "goal": {"x": goal.x, "y": goal.y, "yaw": goal.yaw, "tolerance": goal.tolerance},
        "path": [] if goal.path is None else _rounded(goal.path),
        "poses": _rounded(poses),
        "contacts": [contact.time for contact in result.verdict.contacts],
        "frames": [_frame(frame) for frame in frames],
        "plots": _plots(result),
    }


def _map(grid: Grid) -> dict[str, Any]:
    png = io.BytesIO()
    map_image(grid).save(png, "PNG")
    image = "data:image/png;base64," + base64.b64encode(png.getvalue()).decode()
    return {"image": image, "origin": grid.origin, "resolution": grid.resolution}


def _frame(frame: Frame) -> dict[str, Any]:
    return {
        "time": round(frame.time, 3),
        "state": frame.state,
        "reason": frame.reason,
        "plan": _rounded(frame.plan),
        "regions": [_rounded(region) for region in frame.regions],
        "guide": _rounded(frame.guide, 2),
        "obstacles": _rounded(frame.obstacles, 2),
    }


def _plots(result: Result) -> list[dict[str, Any]]:
    scenario, period = result.scenario, 1 / SAMPLE_RATE
    # Velocity commands are a staircase, whose single steps say nothing about the motion.
    stride = round(2 * SAMPLE_RATE / scenario.settings.rate) if scenario.disturbance else 1
    series = motion(scenario.robot, result.trajectory, stride)
    plots = [
        _plot(title, unit, series[key], stride * period, getattr(scenario.robot, key)) for key, title, unit in _PLOTS
    ]
    clearance = _plot("Clearance", "m", result.verdict.clearance, period, scenario.settings.safety_margin, np.minimum)
    ticks = 1e3 * np.array(result.tick_seconds)
    return [*plots, clearance, _plot("Tick time", "ms", ticks, result.trajectory[-1, 0] / max(len(ticks), 1))]


def _plot(
    title: str, unit: str, values: Floats, period: float, limit: float | None = None, worst: Any = np.maximum
) -> dict[str, Any]:
    """A long series keeps the `worst` value of each stretch, so that no peak is lost."""
    stride = max(math.ceil(len(values) / _MAX_PLOT_POINTS), 1)
    kept = worst.reduceat(values, np.arange(0, len(values), stride)) if len(values) else values
    points = [value if math.isfinite(value) else None for value in kept.round(4).tolist()]
    return {
        "title": title,
        "unit": unit,
        "period": stride * period,
        "values": points,
        "limit": limit,
        "floor": worst is np.minimum,
    }
