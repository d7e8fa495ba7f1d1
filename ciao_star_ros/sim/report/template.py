"""The page that replays a run or a recording: one HTML file that needs nothing else, and the pieces of its data."""

import base64
import html
import io
import json
import math
import string
from collections.abc import Mapping, Sequence
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Floats
from ...parameters import Robot
from ...world.grid import Grid
from .picture import COLOURS, map_image
from .recording import Frame

_MAX_POSES, _MAX_PLOT_POINTS = 20_000, 2000


def write_page(
    path: Path, name: str, summary: str, passed: bool, data: Mapping[str, Any], notes: Sequence[str] = ()
) -> None:
    """Write the page. All texts may come from anywhere. page/report.js says what `data` holds."""
    page = resources.files(__package__) / "page"
    # Only in a string can JSON hold a "<", so no text of the user's can end the script.
    encoded = json.dumps({"colours": COLOURS, **data}, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    text = string.Template((page / "report.html").read_text("utf-8")).substitute(
        name=html.escape(name),
        summary=html.escape(summary),
        verdict="passed" if passed else "failed",
        notes="".join(f"<li>{html.escape(note)}</li>" for note in notes),
        style=(page / "report.css").read_text("utf-8"),
        script=(page / "report.js").read_text("utf-8"),
        data=encoded,
    )
    path.write_text(text, encoding="utf-8", errors="replace")


def rounded(values: ArrayLike, digits: int = 3) -> Any:
    """Return numbers as nested lists that are short in JSON."""
    return np.nan_to_num(np.asarray(values, float)).round(digits).tolist()


def motion_data(robot: Robot, poses: Floats, frames: Sequence[Frame]) -> dict[str, Any]:
    """Return the entries for a robot, its rows of t, x, y and yaw, and what it had in mind meanwhile."""
    return {
        "robot": {"radius": robot.radius, "footprint": robot.footprint},
        "poses": rounded(np.vstack([poses[: -1 : math.ceil(len(poses) / _MAX_POSES)], poses[-1:]])),
        "frames": [_frame(frame) for frame in frames],
    }


def _frame(frame: Frame) -> dict[str, Any]:
    return {
        "time": round(frame.time, 3),
        "state": frame.state,
        "reason": frame.reason,
        "plan": rounded(frame.plan),
        "regions": [rounded(region) for region in frame.regions],
        "guide": rounded(frame.guide, 2),
        "obstacles": rounded(frame.obstacles, 2),
        "returns": rounded(frame.returns, 2),
        "detected": rounded(frame.detected, 2),
        "someone": rounded(frame.someone, 2),
    }


def map_data(grid: Grid, time: float = 0.0) -> dict[str, Any]:
    """Return a grid that is shown from `time` on."""
    png = io.BytesIO()
    map_image(grid).save(png, "PNG", bits=2)
    image = "data:image/png;base64," + base64.b64encode(png.getvalue()).decode()
    return {"time": round(time, 3), "image": image, "origin": grid.origin, "resolution": grid.resolution}


def plot_data(
    title: str, unit: str, values: Floats, period: float, limit: float | None = None, worst: Any = np.maximum
) -> dict[str, Any]:
    """Return a plot of values `period` apart. A long one keeps the `worst` of each stretch, so that no peak is lost."""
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
