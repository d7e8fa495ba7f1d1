"""What the report and the animation have in common: colours, the map's image and the part of the world to show."""

import numpy as np
from PIL import Image, ImageColor

from ...world.grid import Grid
from ..scenario.format import Scenario
from ..verdict.results import Result

COLOURS = {
    "free": "#ffffff",
    "obstacle": "#475569",
    "unmapped": "#92400e",
    "unknown": "#cbd5e1",
    "region": "#16a34a",
    "plan": "#2563eb",
    "guide": "#a855f7",
    "track": "#ea580c",
    "returns": "#e11d48",
    "detected": "#0891b2",
    "someone": "#eab308",
    "robot": "#1e3a8a",
    "trail": "#94a3b8",
    "goal": "#dc2626",
}
_LOW = 0.45  # opacity of an obstacle that some laser passes over
_BORDER = 1.5  # m
_WHOLE_MAP = 4.0  # a map is shown whole if its known part is at most this many times the area of the run


def map_image(grid: Grid) -> Image.Image:
    """Return a pixel for each cell, with the grid's row 0 first."""
    image = Image.fromarray((np.sign(grid.cells) + 1).astype(np.uint8))
    image.putpalette([level for name in ("unknown", "free", "obstacle") for level in ImageColor.getrgb(COLOURS[name])])
    return image


def shape_looks(scenario: Scenario) -> list[tuple[str, float]]:
    """Return the name of the colour and the opacity of each circle, and then of each polygon."""
    highest = max(laser.height for laser in scenario.scanners)
    low = {i for i, height in scenario.heights.items() if height <= highest}
    return [
        ("unmapped" if i in scenario.unmapped else "obstacle", _LOW if i in low else 1.0)
        for i in scenario.shape_numbers
    ]


def bounds(result: Result) -> tuple[float, float, float, float]:
    """Return the left, bottom, right and top of the place where the run happened."""
    scenario = result.scenario
    points = np.vstack([result.trajectory[:, 1:3], [scenario.goal.x, scenario.goal.y]])
    border = _BORDER + float(np.abs(scenario.robot.footprint or scenario.robot.radius).max())
    low, high = points.min(axis=0) - border, points.max(axis=0) + border
    if (grid := scenario.grid) is not None:
        rows, columns = (np.flatnonzero((grid.cells >= 0).any(axis=axis)) for axis in (1, 0))
        cells = np.array([x + 1j * y for x in (columns[0], columns[-1] + 1) for y in (rows[0], rows[-1] + 1)])
        corners = cells * grid.resolution * np.exp(1j * grid.origin[2]) + complex(*grid.origin[:2])
        known = np.vstack([points, np.c_[corners.real, corners.imag]])
        if np.ptp(known, axis=0).prod() <= _WHOLE_MAP * (high - low).prod():
            low, high = known.min(axis=0), known.max(axis=0)
    return float(low[0]), float(low[1]), float(high[0]), float(high[1])
