"""A scenario's `obstacles`: circles and polygons, which may be low or missing from the planner's map."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Floats
from ...errors import InputError
from ...files import mapping
from ...validation import MAX_COORDINATE, number, table

MAX_POLYGON_POINTS = 1000
_HEIGHTS = 0.001, 1000.0  # m


class Obstacles(NamedTuple):
    """The fields of a `Scenario` that have these names."""

    circles: Floats
    polygons: tuple[Floats, ...]
    unmapped: frozenset[int]
    heights: dict[int, float]


class _Entry(NamedTuple):
    shape: Floats
    mapped: bool
    height: float | None


def read_obstacles(entries: Sequence[Any]) -> Obstacles:
    """Check the entries of `obstacles`."""
    circles, polygons = list[_Entry](), list[_Entry]()
    for index, entry in enumerate(entries):
        checked = _entry(f"obstacles[{index}]", entry)
        (circles if "circle" in entry else polygons).append(checked)
    numbered = list(enumerate(circles + polygons))
    return Obstacles(
        np.array([circle.shape for circle in circles]).reshape(-1, 3),
        tuple(polygon.shape for polygon in polygons),
        frozenset(i for i, entry in numbered if not entry.mapped),
        {i: entry.height for i, entry in numbered if entry.height is not None},
    )


def _entry(key: str, entry: Any) -> _Entry:
    mapping(key, entry, ("circle", "polygon", "mapped", "height"))
    if ("circle" in entry) == ("polygon" in entry):
        raise InputError(f"{key}: expected either a circle or a polygon")
    mapped = entry.get("mapped", True)
    if not isinstance(mapped, bool):
        raise InputError(f"{key}.mapped: expected true or false, got {mapped!r:.60}")
    height = None if entry.get("height") is None else number(f"{key}.height", entry["height"], *_HEIGHTS)
    if "circle" in entry:
        return _Entry(_circle(f"{key}.circle", entry["circle"]), mapped, height)
    return _Entry(table(f"{key}.polygon", entry["polygon"], 2, 3, MAX_POLYGON_POINTS), mapped, height)


def _circle(key: str, value: Any) -> Floats:
    if not isinstance(value, list | tuple) or len(value) != 3:
        raise InputError(f"{key}: expected [x, y, radius], got {value!r:.60}")
    x, y = (number(key, entry, -MAX_COORDINATE, MAX_COORDINATE) for entry in value[:2])
    return np.array([x, y, number(f"{key} radius", value[2], 0, MAX_COORDINATE)])
