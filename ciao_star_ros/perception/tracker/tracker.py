"""The tracker's memory, and its steps for one scan."""

import math

import numpy as np
from numpy.typing import NDArray

from ...world.tracks import Track
from ..fan import fan_of
from ..rays import Rays
from ..shapes import Shape
from .claims import claims_of, hide
from .evidence import SECTORS, History, points_of
from .follow import Outlook, follow
from .pieces import pieces_of
from .things import STANDING, THING

_DROPOUTS = 3  # failed readings in a row that hide nothing worth following
_SHORTEST = 0.01  # s
_LEFT_BEHIND, _TRAIL = 0.1, 0.8  # m beyond a thing's reach, and s of its way, within which marks may be its own


class Tracker:
    """Follows things through the scans of one or more lasers.

    person: the radius of one, m.
    tracks: after the newest scan. unshared: those of them that no outside tracker has.
    departures: where things that move off may have left marks.
    """

    def __init__(self, person: float) -> None:
        self._person = person
        self._histories: dict[int, History] = {}
        self._things = np.zeros(0, THING)
        self._scans, self._clock = 0, -math.inf
        self.tracks: list[Track] = []
        self.unshared: list[Track] = []
        self.departures: list[Shape] = []

    def add(self, laser: int, rays: Rays, explained: NDArray[np.bool_], body: Shape) -> NDArray[np.bool_]:
        """Take a scan of the laser with this number. Return for each ray whether a track stands for its return.

        explained: the same, for an outside tracker's tracks alone. body: the robot's.
        """
        history = self._histories.get(laser) or self._histories.setdefault(laser, History())
        fan = fan_of(rays, SECTORS, _DROPOUTS, math.inf)
        points = points_of(rays, history.past, history.weak)
        history.add(fan, rays.time, rays.yaw)
        pieces, overlooked = pieces_of(points, rays)
        history.note_overlooked(overlooked)
        elapsed = max(rays.time - self._clock, 0.0) if self._scans else 0.0
        self._clock = max(self._clock, rays.time)
        outlook = Outlook(self._scans, rays.time, *history.velocity, history.weak, self._clock, 1 << laser, body)
        things = follow(self._things, pieces, points, fan, outlook, explained)
        claims = claims_of(things, outlook, self._person, elapsed)
        hidden = explained.copy()
        hide(things, pieces, points, rays, hidden)
        self._things, self._scans = things[things["missed"] < math.inf], self._scans + 1
        self.departures = [
            Shape(np.array([(x, y), (x - vx * _TRAIL, y - vy * _TRAIL)]), reach + _LEFT_BEHIND)
            for x, y, vx, vy, reach in things[things["departs"] > 0][["x", "y", "vx", "vy", "reach"]].tolist()
        ]
        self.tracks, self.unshared = [], []
        for kind, number, shared, x, y, vx, vy, radius, error, likeness, solid_for in claims.tolist():
            ends = _SHORTEST < solid_for < math.inf  # The search then knows how long a wait would be.
            track = Track.unchecked(
                np.array([[rays.time, x, y], [rays.time + solid_for, x, y]] if ends else [[rays.time, x, y]]),
                radius,
                velocity=None if ends else (vx, vy),
                observed=kind != STANDING,
                name=f"laser {number}",
                velocity_error=error,
                by_laser=True,
                likeness=likeness,
                passable=solid_for <= _SHORTEST,
            )
            self.tracks.append(track)
            self.unshared += [] if shared else [track]
        return hidden
