"""One ambusher: when it starts, and where it runs."""

import cmath
from typing import Any, NamedTuple

import numpy as np

from ...world.tracks import Track
from ..hardware.legs import START_TIME
from ..scenario.ambushers import Ambusher
from ..scenario.format import Scenario, position_of
from .shapes import crosses
from .sight import Hideout
from .ways import Ways

_MEETINGS = np.arange(0.0, 2.0, 0.02)  # s from now at which it considers meeting the robot
_RETHINK = 0.2  # s for which it keeps to a way round corners
_BEHIND = 0.05  # m between it and the track that covers it
_INSTANT = 1e-6  # s: a shorter step gets no waypoint


class Prey(NamedTuple):
    """The robot's true state.

    core: m, radius of the largest disc in its body about `position`.
    is_fast: some point of it is above the creep speed.
    """

    time: float
    position: complex
    velocity: complex
    core: float
    is_fast: bool


class Walker:
    """Waits, runs, and stands still once it is told that it `has_touched` the robot."""

    def __init__(self, ambusher: Ambusher, name: str, scenario: Scenario, solid: Any, ways: Ways) -> None:
        self.position, self.has_started, self.has_touched = ambusher.position, False, False
        self._ambusher, self._name, self._scenario, self._solid, self._ways = ambusher, name, scenario, solid, ways
        self._hideout = Hideout(solid, ambusher.radius, scenario.laser.range)
        self._time, self._velocity = 0.0, 0j
        self._waypoints = np.array([[0.0, self.position.real, self.position.imag]])
        self._way: list[complex] = []
        self._rethink_at = 0.0

    def track(self) -> Track:
        """Return its motion so far, and a moment more at its last velocity, since legs adapt to what comes next."""
        ahead = self.position + self._velocity * START_TIME
        waypoints = np.concatenate([self._waypoints, [[self._time + START_TIME, ahead.real, ahead.imag]]])
        return Track.unchecked(waypoints, self._ambusher.radius, name=self._name)

    def past_track(self) -> Track:
        """Return its motion so far. It may have more waypoints than a file's track."""
        return Track.unchecked(self._waypoints, self._ambusher.radius, name=self._name)

    def advance(self, prey: Prey) -> None:
        """Move on to the robot's time."""
        if not self.has_started and self._is_triggered(prey):
            self.has_started, self._rethink_at = True, 0.0
        if self.has_touched:
            self._way = []
        elif len(self._way) == 1 or prey.time >= self._rethink_at:
            target = self._meeting_point(prey) if self.has_started else self._cover(prey)
            self._way = [] if target is None else self._ways.between(self.position, target)
            self._rethink_at = prey.time + _RETHINK if target is None or len(self._way) != 1 else 0.0
        self._walk(prey.time)

    def _is_triggered(self, prey: Prey) -> bool:
        ambusher = self._ambusher
        if ambusher.after is not None and self._time >= ambusher.after:
            return True
        # A robot that only creeps is not worth giving the hiding place away for.
        if ambusher.lead is not None and prey.is_fast and self._can_meet(prey, ambusher.lead):
            return True
        return ambusher.when_seen and not self._hideout.hides(self.position, prey.position)

    def _can_meet(self, prey: Prey, seconds: float) -> bool:
        target = prey.position + prey.velocity * seconds
        reach = self._ambusher.speed * seconds + self._ambusher.radius + prey.core
        if abs(target - self.position) > reach:
            return False
        way = self._ways.between(self.position, target)
        return bool(way) and bool(np.abs(np.diff([self.position, *way, target])).sum() <= reach)

    def _meeting_point(self, prey: Prey) -> complex:
        """Return where the robot is at the earliest touch, which leaves it least time to brake; or the nearest miss."""
        # On a way round corners, the last straight begins at the last of them.
        approach = [self.position, *self._way[:-1]]
        run = self._ambusher.speed * _MEETINGS - np.abs(np.diff(approach)).sum()
        places = prey.position + prey.velocity * _MEETINGS
        short_by = np.abs(places - approach[-1]) - run - self._ambusher.radius - prey.core
        place = complex(places[np.maximum(short_by, 0.0).argmin()])
        return prey.position if crosses(self._solid, prey.position, place) else place

    def _cover(self, prey: Prey) -> complex | None:
        """Return the place behind the track that it hides behind, if it has one."""
        if self._ambusher.behind is None:
            return None
        track = self._scenario.tracks[self._ambusher.behind]
        centre = complex(*position_of(track, prey.time))
        return centre + cmath.rect(track.radius + self._ambusher.radius + _BEHIND, cmath.phase(centre - prey.position))

    def _walk(self, until: float) -> None:
        speed = self._ambusher.speed
        while self._way and self._time < until:
            offset = self._way[0] - self.position
            velocity, arrival = cmath.rect(speed, cmath.phase(offset)), self._time + abs(offset) / speed
            if arrival >= until:
                self._step(until, velocity)
            else:
                del self._way[0]
                if arrival > self._time + _INSTANT:
                    self._step(arrival, velocity)
        if self._time < until:
            self._step(until, 0j)

    def _step(self, until: float, velocity: complex) -> None:
        goes_on = velocity == self._velocity and len(self._waypoints) > 1
        self.position += velocity * (until - self._time)
        self._time, self._velocity = until, velocity
        kept = self._waypoints[:-1] if goes_on else self._waypoints
        self._waypoints = np.concatenate([kept, [[until, self.position.real, self.position.imag]]])
