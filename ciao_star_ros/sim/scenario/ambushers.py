"""A scenario's `ambushers`: walkers that wait, and then run at the robot."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import shapely

from ...arrays import Floats
from ...errors import InputError
from ...files import mapping
from ...validation import MAX_COORDINATE, number
from ...world.grid import Grid
from .solids import solid_within

MAX_AMBUSHERS = 20
ROOM = 1.05  # radii that an ambusher keeps from obstacles, so that straight steps round a corner stay clear of it
_RADII = 0.05, 2.0  # m
_SPEEDS = 0.01, 10.0  # m/s
_LATEST, _LONGEST_LEAD = 3600.0, 60.0  # s
_REQUIRED = ("position", "radius", "speed")
_TRIGGERS = ("after", "lead", "when_seen")


@dataclass(frozen=True)
class Ambusher:
    """A disc that waits at `position`, x + iy, until the first of its triggers, and then runs at `speed`.

    after: a trigger at this time, s.
    lead: a trigger as soon as it could meet the moving robot so many seconds later.
    when_seen: a trigger just before the laser would see it, past the static obstacles.
    behind: the index of a track. While it waits, it keeps that between itself and the robot.
    """

    position: complex
    radius: float
    speed: float
    after: float | None = None
    lead: float | None = None
    when_seen: bool = False
    behind: int | None = None


def read_ambusher(index: int, entry: Any, tracks: int) -> Ambusher:
    """Check an entry of `ambushers`, in a scenario with so many tracks."""
    key = f"ambushers[{index}]"
    mapping(key, entry, (*_REQUIRED, *_TRIGGERS, "behind"), _REQUIRED)
    position, when_seen, behind = entry["position"], entry.get("when_seen", False), entry.get("behind")
    if not isinstance(position, list | tuple) or len(position) != 2:
        raise InputError(f"{key}.position: expected [x, y], got {position!r:.60}")
    if not isinstance(when_seen, bool):
        raise InputError(f"{key}.when_seen: expected true or false, got {when_seen!r:.60}")
    if behind is not None and (type(behind) is not int or not 0 <= behind < tracks):
        raise InputError(f"{key}.behind: expected the index, from 0, of one of the {tracks} tracks, got {behind!r:.60}")
    x, y = (number(f"{key}.position", value, -MAX_COORDINATE, MAX_COORDINATE) for value in position)
    after, lead = (
        None if entry.get(name) is None else number(f"{key}.{name}", entry[name], 0.0, most)
        for name, most in (("after", _LATEST), ("lead", _LONGEST_LEAD))
    )
    if after is None and lead is None and not when_seen:
        raise InputError(f"{key}: needs a trigger: {' or '.join(_TRIGGERS)}")
    radius, speed = number(f"{key}.radius", entry["radius"], *_RADII), number(f"{key}.speed", entry["speed"], *_SPEEDS)
    return Ambusher(complex(x, y), radius, speed, after, lead, when_seen, behind)


def check_room(ambushers: Sequence[Ambusher], grid: Grid | None, circles: Floats, polygons: Sequence[Floats]) -> None:
    """Raise InputError if one starts in an obstacle, or too near it."""
    for index, ambusher in enumerate(ambushers):
        centre, room = shapely.Point(ambusher.position.real, ambusher.position.imag), ROOM * ambusher.radius
        gap = solid_within(centre.buffer(room).envelope, grid, circles, polygons).distance(centre)
        if gap < room:
            raise InputError(f"ambushers[{index}].position: is {gap:.3f} m from an obstacle, and needs {room:.3f} m")
