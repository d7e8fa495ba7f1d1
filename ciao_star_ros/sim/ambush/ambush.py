"""All ambushers of a run: moves them, shows them to the lasers, and ends the run after a touch."""

import dataclasses
import math

import numpy as np
import shapely

from ..hardware.lidar import Lidar
from ..scenario.ambushers import ROOM
from ..scenario.format import Scenario
from ..scenario.solids import solid_within
from ..verdict.clearance import Bodies
from .shapes import surroundings
from .walker import Prey, Walker
from .ways import Ways

AFTER_TOUCH = 0.25  # s for which the run goes on
_ROAMING = 5.0  # m around the task and their own places, within which they run
_SURE_TOUCH = 0.005  # m of overlap, which the judge finds too, although its samples lie between the ticks


class Ambush:
    """is_over: the robot was touched `AFTER_TOUCH` ago."""

    def __init__(self, scenario: Scenario, *lidars: Lidar) -> None:
        self.is_over = False
        self._scenario, self._lidars, self._ends_at = scenario, lidars, math.inf
        robot, goal, ambushers = scenario.robot, scenario.goal, scenario.ambushers
        self._core = robot.radius
        if robot.footprint:
            self._core = shapely.LinearRing(robot.footprint).distance(shapely.Point(0, 0))

        places = [complex(*scenario.start[:2]), complex(goal.x, goal.y), *(each.position for each in ambushers)]
        places += [] if goal.path is None else list(goal.path[:, :2] @ [1, 1j])
        radii = {ambusher.radius for ambusher in ambushers}
        outer = surroundings(places, _ROAMING + ROOM * max(radii))
        solid = solid_within(outer, scenario.grid, scenario.circles, scenario.polygons)
        shapely.prepare(solid)
        ways = {radius: Ways(radius, solid, surroundings(places, _ROAMING)) for radius in radii}
        self._walkers = [
            Walker(ambusher, str(index), scenario, solid, ways[ambusher.radius])
            for index, ambusher in enumerate(ambushers, len(scenario.tracks))
        ]
        self._show()

    def _show(self) -> None:
        tracks = [walker.track() for walker in self._walkers]
        for lidar in self._lidars:
            lidar.ambushers = tracks

    def advance(self, truth: tuple[float, ...]) -> None:
        """Move them on to the time of this row of the robot's true trajectory."""
        time, x, y, yaw, vx, vy, omega = truth
        body = Bodies(self._scenario.robot, np.array([[x, y, yaw]]))
        is_fast = body.speeds(np.array([[vx, vy, omega]]))[0] > self._scenario.settings.creep_speed
        prey = Prey(time, complex(x, y), complex(vx, vy), self._core, bool(is_fast))
        for walker, ambusher in zip(self._walkers, self._scenario.ambushers, strict=True):
            walker.advance(prey)
            walker.has_touched |= _touches(body, walker.position, ambusher.radius)
        self._show()

        others = (_touches(body, complex(a, b), radius) for a, b, radius in self._scenario.discs_at(time))
        if any(walker.has_touched for walker in self._walkers) or any(others):
            self._ends_at = min(self._ends_at, time + AFTER_TOUCH)
        self.is_over = time >= self._ends_at

    def as_it_happened(self) -> Scenario:
        """Return the scenario with tracks in the place of its ambushers, after its own."""
        tracks = (*self._scenario.tracks, *(walker.past_track() for walker in self._walkers))
        return dataclasses.replace(self._scenario, tracks=tracks, ambushers=())


def _touches(body: Bodies, centre: complex, radius: float) -> bool:
    if abs(centre - body.positions[0]) > body.reach + body.padding + radius:
        return False
    return bool(body.to_disc(slice(None), centre, radius, math.inf)[0] < -_SURE_TOUCH)
