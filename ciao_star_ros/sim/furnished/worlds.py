"""Random scenarios in furnished buildings, of which a map shows only a part."""

import cmath
import math
from collections.abc import Callable
from dataclasses import replace
from random import Random
from typing import Any

import numpy as np
import shapely

from ...parameters import Robot
from ...robot.footprint import body_of
from ...world.grid import Grid
from ..scenario.random_parts import Frame, pick
from . import furniture, people
from .equipment import Size, random_lasers, service_robot
from .floors import CELL, PLANS, Floor
from .furniture import Piece
from .people import Person
from .site import Site, point

TRIP = 5.0, 9.0  # m, across the empty floor
_TIME_LIMIT = 90.0  # s
_PATH_SHARE, _HEADING_SHARE, _FACING_SHARE = 0.5, 0.3, 0.6  # of the worlds
_SQUEEZE_SHARE = 0.5  # of those with a corridor
_WALKING_SHARE, _DOORWAY_SHARE = 0.4, 0.4  # of the people; of those who walk on
_ASIDE, _IN_THE_WAY = 1.2, 0.35  # m: standard deviations of a place from the route
_CAMERA_SIGHT = 0.8  # m around the body at the start, within which nothing is low: a camera could not have seen it
_DETOUR = 0.9  # m, since a path must be passed within 1 m
_BORDER = 4  # cells of wall around the floor
_ATTEMPTS = 12  # to place one thing


def furnished_world(seed: int, quirks: bool = False) -> dict[str, Any]:
    """Return the contents of a scenario file, with a Grid of the walls as its `map`.

    The robot has a way to the goal with `site.SPARE` on each side, once those who walk on have done so.
    """
    random = Random(f"furnished {seed}")
    robot = service_robot(random, seed, quirks)
    size = Size.of(robot)
    senses = {"sensing": random.choice(["lidar", "both"]), "prediction": "laser", **random_lasers(random, size)}
    if "footprint" in robot and "field_of_view" in senses["laser"]:  # As its user would, or it could not turn round.
        senses["laser"]["start_clearance"] = round(size.reach - body_of(Robot(footprint=robot["footprint"])).inner, 2)
    plan, has_path = random.choice(PLANS), random.random() < _PATH_SHARE
    while True:
        floor = plan(random, size)
        site = Site(floor, size, _within(random, floor.origin, size), _within(random, floor.destination, size))
        line = site.route() if site.is_sound else None
        if line is None or not TRIP[0] <= line.length <= TRIP[1]:
            continue
        furnisher = _Furnisher(random, floor, site, line)
        if furnisher.furnish(has_path, has_camera="lasers" in senses):
            break
    origin = complex(pick(random, -10, 10), pick(random, -10, 10))
    frame = Frame(origin, random.choice([0.0, pick(random, -3.14, 3.14)]))
    return {
        "robot": robot,
        **_task(random, furnisher.line, frame, has_path),
        **senses,
        "map": _walls(floor, frame),
        "obstacles": [entry for piece in furnisher.pieces for entry in piece.written(frame)],
        "tracks": [person.written(frame) for person in furnisher.people],
    }


class _Furnisher:
    """Fills a site. line: the route, which goes round what is mapped and knows nothing of the rest."""

    def __init__(self, random: Random, floor: Floor, site: Site, line: Any) -> None:
        self._random, self._floor, self._site, self.line = random, floor, site, line
        self.pieces = [Piece(tuple(complex(*xy) for xy in shelf.exterior.coords[:-1])) for shelf in floor.shelves]
        self.people: list[Person] = []

    def furnish(self, has_path: bool, has_camera: bool) -> bool:
        """Add what is mapped, and then the rest. Tell whether that made a world, with something in the way."""
        random, site = self._random, self._site
        for _ in range(random.randint(2, 6)):
            self._add_piece(random.choice(furniture.KINDS), _ASIDE, mapped=True)
        self.line, mapped = site.route(), len(self.pieces)
        if self.line is None or self.line.length > TRIP[1]:
            return False
        if has_path:
            site.keep_near(self.line)
        if not site.is_sound:
            return False
        wants_squeeze = self._floor.corridor and random.random() < _SQUEEZE_SHARE
        if wants_squeeze and (person := people.in_corridor(random, site, self._floor.corridor)):
            self.people.append(person)
        for _ in range(random.choice([0, 1, 1, 2]) - len(self.people)):
            self._add_person()
        for _ in range(random.randint(1, 2) if has_camera else 0):
            self._add_piece(furniture.low_box, _IN_THE_WAY, mapped=False)
        for spread in (_IN_THE_WAY, _IN_THE_WAY, _ASIDE, _ASIDE)[: random.randint(1, 4)]:
            self._add_piece(random.choice(furniture.KINDS), spread, mapped=False)
        return bool(self.people) or len(self.pieces) > mapped

    def _near_route(self, spread: float) -> complex:
        x, y = self.line.interpolate(self._random.uniform(0.1, 0.95), normalized=True).coords[0]
        return complex(self._random.gauss(x, spread), self._random.gauss(y, spread))

    def _add_piece(self, kind: Callable[[Random], Piece], spread: float, mapped: bool) -> None:
        random, site = self._random, self._site
        for _ in range(_ATTEMPTS):
            yaw = random.choice([0.0, math.pi / 2, random.uniform(0, math.pi)])
            piece = replace(kind(random), mapped=mapped).placed(self._near_route(spread), yaw)
            if piece.height and piece.outline.distance(point(site.start)) < site.size.reach + _CAMERA_SIGHT:
                continue
            if site.add(piece.outline, mapped):
                self.pieces.append(piece)
                return

    def _add_person(self) -> None:
        random = self._random
        walks = random.random() < _WALKING_SHARE
        doors = [door for door in self._floor.doors if self.line.distance(point(door)) < _IN_THE_WAY]
        for _ in range(_ATTEMPTS):
            in_doorway = walks and doors and random.random() < _DOORWAY_SHARE
            place = random.choice(doors) if in_doorway else self._near_route(_IN_THE_WAY)
            if person := (people.walking_on if walks else people.standing)(random, self._site, place):
                self.people.append(person)
                return


def _within(random: Random, room: Any, size: Size) -> complex:
    left, bottom, right, top = room.bounds
    x, y = (random.uniform(low + size.reach, high - size.reach) for low, high in ((left, right), (bottom, top)))
    return complex(x, y)


def _task(random: Random, line: Any, frame: Frame, has_path: bool) -> dict[str, Any]:
    corners = [complex(*xy) for xy in line.coords]
    turn = random.uniform(-0.4, 0.4) if random.random() < _FACING_SHARE else random.uniform(-math.pi, math.pi)
    yaw = math.remainder(frame.yaw + cmath.phase(corners[1] - corners[0]) + turn, math.tau)
    heading = [pick(random, -3.14, 3.14)] if random.random() < _HEADING_SHARE else []
    task = {
        "start": [*frame.written(corners[0]), round(yaw, 2)],
        "goal": [*frame.written(corners[-1]), *heading],
        "goal_tolerance": 0.15,
        "yaw_tolerance": 0.2,
        "time_limit": _TIME_LIMIT,
    }
    path = {"path": [frame.written(corner) for corner in corners], "planner": {"max_detour": _DETOUR}}
    return task | path if has_path else task


def _walls(floor: Floor, frame: Frame) -> Grid:
    area = floor.area
    x, y = np.meshgrid(*((np.arange(-_BORDER, round(end / CELL) + _BORDER) + 0.5) * CELL for end in area.bounds[2:]))
    left, bottom = frame.written(-_BORDER * CELL * (1 + 1j))
    return Grid(~shapely.contains_xy(area, x, y), CELL, (left, bottom, frame.yaw))
