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
from .standing import Sizes
from .things import STANDING, THING, WALKER

_DROPOUTS = 3  # failed readings in a row that hide nothing worth following
_LEFT_BEHIND, _TRAIL = 0.1, 0.8  # m beyond a thing's reach, and s of its way, within which marks may be its own
_BUSY = 20.0  # s after a walker was last seen, for which people are taken to be about


class Tracker:
    """Follows things through the scans of one or more lasers.

    tracks: after the newest scan. unshared: those of them that no outside tracker has.
    departures: where things that move off may have left marks.
    """

    def __init__(self) -> None:
        self._histories: dict[str, History] = {}
        self._things = np.zeros(0, THING)
        self._scans, self._clock, self._walked_at = 0, -math.inf, -math.inf
        self.tracks: list[Track] = []
        self.unshared: list[Track] = []
        self.departures: list[Shape] = []

    def add(self, laser: str, rays: Rays, explained: NDArray[np.bool_], sizes: Sizes) -> NDArray[np.bool_]:
        """Take a scan. Return for each ray whether a track stands for its return.

        explained: the same, for an outside tracker's tracks alone.
        """
        history = self._histories.get(laser) or self._histories.setdefault(laser, History())
        fan = fan_of(rays, SECTORS, _DROPOUTS, math.inf)
        points = points_of(rays, history.past, history.weak)
        history.add(fan, rays.time, rays.yaw)
        pieces, overlooked = pieces_of(points, rays)
        history.note_overlooked(overlooked)
        self._clock = max(self._clock, rays.time)
        outlook = Outlook(self._scans, rays.time, *history.velocity, history.weak, self._clock)
        things = follow(self._things, pieces, points, fan, outlook, explained)
        claims = claims_of(things, pieces, points, outlook, sizes, rays.time - self._walked_at < _BUSY)
        hidden = explained.copy()
        hide(things, pieces, points, rays, hidden)
        self._things, self._scans = things[things["missed"] < math.inf], self._scans + 1
        if (claims["kind"] == WALKER).any():
            self._walked_at = rays.time
        self.departures = [
            Shape(np.array([(x, y), (x - vx * _TRAIL, y - vy * _TRAIL)]), reach + _LEFT_BEHIND)
            for x, y, vx, vy, reach in things[things["departs"] > 0][["x", "y", "vx", "vy", "reach"]].tolist()
        ]
        self.tracks, self.unshared = [], []
        for kind, number, shared, x, y, vx, vy, radius, slack, error in claims.tolist():
            waypoints = np.array([[rays.time, x, y]])
            name, observed = f"laser {number}", kind != STANDING
            track = Track.unchecked(waypoints, radius, (vx, vy), observed, name, error, slack, by_laser=True)
            self.tracks.append(track)
            self.unshared += [] if shared else [track]
        return hidden
