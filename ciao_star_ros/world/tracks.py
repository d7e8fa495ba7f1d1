"""A moving obstacle, as the planner takes it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..validation import MAX_COORDINATE, number, table

MAX_TRACKS = 1000
MAX_EDGES = 2000  # of all tracks' outlines together
MAX_WAYPOINTS = 10_000
MAX_OUTLINE_POINTS = 64
MAX_TRACK_SIZE = 50.0  # m
MAX_TRACK_SPEED = 100.0  # m/s
_MAX_TIME = 1e11  # s: admits Unix time


@dataclass(frozen=True, eq=False)
class Track:
    """A disc, or a polygon padded by `radius`, that moves straight between waypoints without turning.

    waypoints: (n, 3) rows of t, x, y on the planner's clock and in its frame, with t rising. A predicted track is
        absent before the first, and also after the last unless it has a `velocity`. One waypoint alone stands still,
        at all times.
    radius: m.
    velocity: x, y in m/s, which continues the last waypoint.
    outline: (n, 2) corners, as offsets from the waypoint along the planning frame's axes. Two make a segment.
    observed: the waypoints are sightings up to now, and one is enough. The planner remembers them by `name`,
        estimates the velocity if there is none, and widens the predicted set with time.
    velocity_error: m/s by which an observed track's velocity is less sure than usual. Its set widens that much faster.
    slack: m of the radius that are only a guess, and are given up where they would cover the goal.
    by_laser: the built-in tracker made it, of returns that the guard reckons with anyway.
    likeness: above 0, this is a body that is guessed round something which stands and may be a person, and says how
        much it looks like one, up to 1. The robot passes it slowly, and within reach of it only creeps.
    passable: such a body is no obstacle. What was seen of it must then be in the grid.
    """

    waypoints: Floats
    radius: float
    velocity: tuple[float, float] | None = None
    outline: Floats | None = None
    observed: bool = False
    name: str = ""
    velocity_error: float = 0.0
    slack: float = 0.0
    by_laser: bool = False
    likeness: float = 0.0
    passable: bool = False

    @classmethod
    def unchecked(cls, waypoints: Floats, radius: float, **fields: Any) -> "Track":
        """Return a track from values that are known to be good: checking them would be most of our tracker's work."""
        track = object.__new__(cls)
        vars(track).update(fields, waypoints=waypoints, radius=radius)
        return track

    def __post_init__(self) -> None:
        key = f"track {self.name!r:.40}" if self.name else "track"
        waypoints = table(f"{key} waypoints", self.waypoints, 3, 1, MAX_WAYPOINTS, _MAX_TIME)
        if abs(waypoints[:, 1:]).max() > MAX_COORDINATE:
            raise InputError(f"{key} waypoints: must lie within {MAX_COORDINATE:g} m")
        if len(waypoints) > 1 and (waypoints[1:, 0] <= waypoints[:-1, 0]).any():
            raise InputError(f"{key} waypoints: times must rise")
        object.__setattr__(self, "waypoints", waypoints)
        object.__setattr__(self, "radius", number(f"{key} radius", self.radius, 0.0, MAX_TRACK_SIZE))
        for name, most in (("velocity_error", MAX_TRACK_SPEED), ("slack", self.radius), ("likeness", 1.0)):
            object.__setattr__(self, name, number(f"{key} {name}", getattr(self, name), 0.0, most))
        if self.passable and not self.likeness:
            raise InputError(f"{key} passable: needs a likeness above 0")
        if self.velocity is not None:
            velocity = table(f"{key} velocity", [self.velocity], 2, 1, 1, MAX_TRACK_SPEED)
            object.__setattr__(self, "velocity", tuple(velocity[0].tolist()))
        if self.outline is not None:
            outline = table(f"{key} outline", self.outline, 2, 2, MAX_OUTLINE_POINTS, MAX_TRACK_SIZE)
            object.__setattr__(self, "outline", outline)


def disc_rows(tracks: Sequence[Track]) -> Floats:
    """Return (n, 5) x, y, vx, vy and radius of tracks at their last waypoints, for drawing."""
    rows = [(*track.waypoints[-1, 1:], *(track.velocity or (0.0, 0.0)), track.radius) for track in tracks]
    return np.array(rows, float).reshape(-1, 5)
