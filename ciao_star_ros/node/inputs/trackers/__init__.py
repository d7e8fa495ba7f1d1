"""One small adapter for each tracker's message type. A module is imported only when `tracks_type` names it."""

import abc
import math
from typing import Any, ClassVar, NamedTuple

import numpy as np
import shapely

from ....arrays import Floats
from ....errors import InputError
from ....runtime.options import Options
from ....world.tracks import MAX_OUTLINE_POINTS
from ...common.groups import Live
from ...common.topics import seconds, unit_quaternion

_NOW = np.zeros(1)
_CORNERS = np.array([(x, y, z) for x in (-0.5, 0.5) for y in (-0.5, 0.5) for z in (-0.5, 0.5)])


class Sighting(NamedTuple):
    """One obstacle, in the frame and at the stamp of its message.

    points: (n, 3) positions. With one the track counts as observed, with more as predicted.
    times: (n,) seconds after the stamp.
    velocity: (3,) after the last point, if the message has one.
    radius: None if the message has no size.
    outline: (m, 3) corners, as offsets from the position.
    solid: the corners are a solid's, in no order. Its outline is their hull, seen from above.
    """

    name: str
    frame: str
    stamp: float
    points: Floats
    velocity: Floats | None = None
    radius: float | None = None
    outline: Floats | None = None
    solid: bool = False
    times: Floats = _NOW


class Tracker(abc.ABC):
    """An adapter. Its module calls it `Adapter`.

    message: the type that it reads.
    raw: it wants the message serialized.
    """

    message: ClassVar[Any]
    raw: ClassVar[bool] = False

    def __init__(self, options: Live[Options]) -> None:
        self.options = options

    @abc.abstractmethod
    def read(self, message: Any, now: float) -> tuple[float, list[Sighting]]:
        """Return the message's stamp and all obstacles that exist now, or raise InputError."""


def header_of(message: Any, now: float) -> tuple[str, float]:
    """Return a message's frame and stamp; a stamp of zero means now."""
    return message.header.frame_id, seconds(message.header.stamp) or now


def xyz(*vectors: Any) -> Floats:
    """Return Point or Vector3 messages as (n, 3) rows."""
    return np.array([(vector.x, vector.y, vector.z) for vector in vectors]).reshape(-1, 3)


def rotated(vectors: Floats, orientation: Any) -> Floats:
    """Return (n, 3) vectors turned by a Quaternion message."""
    *axis, w = unit_quaternion("orientation", orientation.x, orientation.y, orientation.z, orientation.w)
    twice = 2 * np.cross(axis, vectors)
    return vectors + w * twice + np.cross(axis, twice)


def size(value: float) -> float | None:
    """Return a radius from a message, in which zero means unknown."""
    if math.isnan(value) or value < 0:
        raise InputError(f"size: must be zero or more, got {value}")
    return value or None


def box(sides: Any, orientation: Any) -> dict[str, Any]:
    """Return the `Sighting` fields of a box around the position, whose sides are a Vector3 message."""
    if not any([size(sides.x), size(sides.y)]):
        return {}
    return {"radius": 0.0, "outline": rotated(_CORNERS * xyz(sides), orientation), "solid": True}


def polygon(corners: Floats) -> Floats:
    """Return (m, 3) corners that cover `corners` and are few enough for a track."""
    if len(corners) <= MAX_OUTLINE_POINTS:
        return corners
    if not np.isfinite(corners).all():
        raise InputError("polygon: must be finite, got NaN or infinity")
    hull = shapely.MultiPoint(corners[:, :2]).convex_hull
    if shapely.count_coordinates(hull) > MAX_OUTLINE_POINTS:
        hull = hull.minimum_rotated_rectangle
    outline = shapely.get_coordinates(hull)
    return np.column_stack([outline, np.full(len(outline), corners[:, 2].mean())])
