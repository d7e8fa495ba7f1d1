"""For each contact of a run: how hard the robot hit, and whether it could have known of the thing.

What was seen is taken from the simulated lasers, and not from what the perception made of their scans.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from ...arrays import Floats
from ...parameters import Robot
from ...world.tracks import Track
from ..hardware.lidar import Lidar
from ..scenario.format import Scenario, position_of
from .clearance import Bodies, static_gaps
from .judge import RESTING_SPEED, onsets
from .results import Result

_ON_SURFACE = 1e-5  # m
_SAME_WALL = 0.3  # m from the body, within which returns from a map's cells are of the part that it hit
_LOOK_BACK = 0.1  # s over which a track must have been still, to count as standing
_POINT = Robot(radius=0.01)  # a body to measure a return's distance with


class Hit(NamedTuple):
    """The first instant of a touch with one thing.

    speed: m/s of the body's fastest corner, or of a disc's centre. With someone who walks, only the speed at which the
        touched point of the body closes on them.
    seen_at: when a laser last had a return from the thing before the touch, s; None if none had.
    mapped: it is on a map that the planner was given.
    """

    time: float
    thing: str
    speed: float
    seen_at: float | None
    mapped: bool = False

    @property
    def known(self) -> bool:
        """Whether the robot could have known of the thing."""
        return self.mapped or self.seen_at is not None


class Witness:
    """An observer for `simulate`, which keeps where the lasers truly met something."""

    def __init__(self, lidars: Sequence[Lidar]) -> None:
        self._scans: dict[Lidar, list[Floats]] = {lidar: [] for lidar in lidars}

    def __call__(self, *_: object) -> None:
        for lidar, scans in self._scans.items():
            if not scans or scans[-1] is not lidar.met:
                scans.append(lidar.met)

    def met(self) -> Floats:
        """Return (n, 3) t, x and y of all returns but the false ones."""
        return np.concatenate([np.empty((0, 3)), *(scan for scans in self._scans.values() for scan in scans)])


def hits(result: Result, met: Floats) -> list[Hit]:
    """Return the run's contacts in order, each obstacle on its own. `met` is a `Witness`'s."""
    if not result.verdict.contacts:
        return []
    found = list(_static_hits(result, met))
    for track in result.scenario.tracks:
        found += _track_hits(result, track, met)
    return sorted(found, key=lambda hit: hit.time)


def _things(scenario: Scenario) -> Iterator[tuple[str, Scenario, bool]]:
    """Yield each static thing's name, a scenario with nothing else in it, and whether it is mapped."""
    for number in scenario.shape_numbers:
        circles, polygons = scenario.shapes([number])
        kind, (x, y) = ("polygon with a corner", polygons[0][0]) if polygons else ("circle", circles[0, :2])
        alone = replace(scenario, grid=None, circles=circles, polygons=polygons)
        yield f"the {kind} at ({x:g}, {y:g})", alone, number not in scenario.unmapped
    if scenario.grid is not None:
        yield "the map's cells", replace(scenario, circles=scenario.circles[:0], polygons=()), True


def _static_hits(result: Result, met: Floats) -> Iterator[Hit]:
    scenario, trajectory = result.scenario, result.trajectory
    touching = result.verdict.clearance < 0
    bodies = Bodies(scenario.robot, trajectory[touching, 1:4])
    for name, alone, mapped in _things(scenario):
        gaps = np.full(len(trajectory), np.inf)
        gaps[touching] = static_gaps(alone, bodies)
        for row in trajectory[onsets(gaps)]:
            body, earlier = Bodies(scenario.robot, row[None, 1:4]), met[met[:, 0] < row[0]]
            if alone.grid is not None:
                distances = shapely.distance(body.shapes()[0], shapely.points(earlier[:, 1:]))
                earlier = earlier[distances < body.padding + _SAME_WALL]
            speed, seen_at = float(body.speeds(row[None, 4:])[0]), _latest(_lying_on(alone, earlier))
            yield Hit(float(row[0]), name, speed, seen_at, mapped and scenario.sensing != "lidar")


def _lying_on(alone: Scenario, met: Floats) -> Floats:
    if not len(met):
        return met
    points = Bodies(_POINT, np.column_stack([met[:, 1:], np.zeros(len(met))]))
    return met[static_gaps(alone, points) + points.padding < _ON_SURFACE]


def _latest(met: Floats) -> float | None:
    return float(met[:, 0].max()) if len(met) else None


def _track_hits(result: Result, track: Track, met: Floats) -> Iterator[Hit]:
    trajectory = result.trajectory
    for contact in result.verdict.contacts:
        if contact.obstacle != f"track {track.name}":
            continue
        earlier = met[(track.waypoints[0, 0] <= met[:, 0]) & (met[:, 0] < contact.time)]
        x, y = position_of(track, earlier[:, 0])
        own = earlier[np.hypot(earlier[:, 1] - x, earlier[:, 2] - y) < track.radius + _ON_SURFACE]
        centre, before = (complex(*position_of(track, contact.time - ago)) for ago in (0.0, _LOOK_BACK))
        speed = contact.speed or 0.0
        if abs(centre - before) > RESTING_SPEED * _LOOK_BACK:
            row = trajectory[trajectory[:, 0].searchsorted(contact.time)]
            speed = min(speed, _closing_speed(result.scenario.robot, row, centre))
        yield Hit(contact.time, contact.obstacle, speed, _latest(own))


def _closing_speed(robot: Robot, row: Floats, centre: complex) -> float:
    """Return how fast the body's nearest point moves towards `centre`, at a row of the trajectory; 0 if away."""
    _, x, y, yaw, vx, vy, omega = row.tolist()
    shape = Bodies(robot, np.array([[x, y, yaw]])).shapes()[0]
    nearest = complex(*shapely.shortest_line(shape, shapely.Point(centre.real, centre.imag)).coords[0])
    velocity = complex(vx, vy) + 1j * omega * (nearest - complex(x, y))
    if nearest == centre:
        return abs(velocity)
    return max((velocity / (centre - nearest)).real * abs(centre - nearest), 0.0)
