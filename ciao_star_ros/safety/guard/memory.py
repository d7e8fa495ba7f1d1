"""The places where someone may be: they spread at `planner.guard_speed`, and each scan clears what it sees."""

import math
from collections import deque
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ...arrays import Floats, Indices, Integers
from ...parameters import Robot, Settings
from ...robot.footprint import body_of
from ...world.whereabouts import CELL, Whereabouts
from .blind import shared_by
from .occupy import Look, allow, flag_in_view, flag_on_body, join, occupy, swap_at_seam
from .shadows import LEG, Shadows, Sweep, shadows_of
from .spread import UNIT, WALL, Marks, carried, spare_squeeze, spread, squeezes
from .walls import flag_moved, flag_wide, update_walls

_LATENCY = 0.6  # s that the window allows for, besides the stop and the stated delay
_NEAREST, _FARTHEST = 1.0, 8.0  # m from the laser to the window's rim
_WIDEST_FRINGE = 0.28  # m: a larger radius is meant as caution, and must not keep people further from walls
_SPACING, _REMEMBERED = 0.4, 2.2  # s between a laser's scans that show what has moved, and for how long they do


def window_side(robot: Robot, settings: Settings, radius: float) -> int:
    """Return the cells across a window from whose rim nobody reaches a robot that stops from its top speed."""
    body, stopping = body_of(robot), robot.stopping_time
    latency = _LATENCY + settings.command_delay + 1 / settings.rate
    ways = settings.guard_speed * (latency + stopping) + robot.max_speed * (latency + stopping / 2)
    return 2 * math.ceil(min(max(ways + radius + body.arm + body.radius, _NEAREST), _FARTHEST) / CELL)


@dataclass
class _Laser:
    """What is kept of one laser's scans.

    began, shadows, blind, corner: of the last. occupied: the ways to the cells that it left, which count from `since`.
    earlier: the times and shadows of some before it. at_seam: (n, 2) columns and rows of the plane.
    """

    began: float
    shadows: Shadows
    blind: Floats
    corner: tuple[int, int] = (0, 0)
    since: float = 0.0
    occupied: Indices = field(default_factory=lambda: np.empty((0, 0), np.int32))
    earlier: deque[tuple[float, Shadows]] = field(default_factory=deque)
    at_seam: Integers = field(default_factory=lambda: np.empty((0, 2), np.int64))


class Memory:
    """It starts with someone in every place, and is made anew for another speed or window.

    Each laser answers for what it faces. Someone may be wherever the last scan of any of them has left room.
    Those in a blind sector that all share are kept in mind, but count in the result only once they can have come out.

    speed: m/s of people. radius: m of a person. side: cells across the window.
    """

    def __init__(self, speed: float, radius: float, side: int) -> None:
        self.speed, self.radius, self.side = speed, radius, side
        self._unreached = math.ceil(side / 2 * CELL / UNIT)  # no way counts as longer
        self._ways: Indices = np.zeros((side, side), np.int32)
        self._since = -math.inf  # the time that they count from
        self._corner = 0, 0  # the window's first column and row, among the cells of the whole plane
        self._walls: Floats = np.empty((0, 3))
        self._lasers: dict[str, _Laser] = {}

    def add(self, name: str, sweep: Sweep) -> Whereabouts:
        """Take a sweep of the named laser, and return where someone may be."""
        began, shadows = sweep.middle - sweep.duration / 2 - sweep.doubt, shadows_of(sweep)
        laser = self._lasers.setdefault(name, _Laser(-math.inf, shadows, sweep.blind))
        others = [other for other in self._lasers.values() if other is not laser]
        # Whatever their stamps say, one laser's sweeps follow each other.
        unstamped = max(laser.began + sweep.duration - began, 0.0)
        laser.began, laser.shadows, laser.blind = began, shadows, sweep.blind
        self._follow(sweep, min(each.began for each in self._lasers.values()), unstamped)
        ways, (left, bottom) = self._ways, self._origin

        moved = _moved(laser, sweep)
        # What moves or looks like a leg is someone, even if nobody could have got there: an assumption may have failed.
        suspect = moved.copy()
        flag_wide(sweep, suspect)
        allow(ways, left, bottom, sweep.rays, suspect)
        self._walls = update_walls(self._walls, sweep, shadows, moved, suspect, left, bottom, self.side)
        squeeze = squeezes(self._walls, left, bottom, self.side, min(self.radius, _WIDEST_FRINGE))
        spare_squeeze(squeeze, left, bottom, sweep.rays, suspect)
        blind = shared_by([each.blind for each in self._lasers.values()])
        look = self._look(sweep, laser, others, len(blind) > 0)
        occupy(ways, look, squeeze, self._unreached)
        self._cover_seam(laser, sweep)

        laser.corner, laser.since, laser.occupied = self._corner, self._since, ways.copy()
        for other in others:
            later = math.floor(min(self.speed * (other.since - self._since), self.side * CELL) / UNIT)
            join(ways, other.occupied, *self._shift_from(other.corner), max(later, -self._unreached), self._unreached)
        if look.partial:
            self._ways = self._with_unseen(look, squeeze)
        spread(ways, squeeze, self._unreached)
        distances = np.multiply(ways, UNIT, dtype=np.float32)
        return Whereabouts(distances, (left, bottom, 0.0), self._since, self.speed, self.radius, blind)

    def _with_unseen(self, look: Look, squeeze: Marks) -> Indices:
        """Return the ways from the occupied cells, and from all that no laser faces."""
        ways, faced = self._ways.copy(), look.watched.copy()
        flag_in_view(look.shadows, *self._origin, faced)
        ways[~faced & (ways != WALL)] = 0
        spread(ways, squeeze, self._unreached)
        return ways

    @property
    def _origin(self) -> tuple[float, float]:
        return self._corner[0] * CELL, self._corner[1] * CELL

    def _shift_from(self, corner: tuple[int, int]) -> tuple[int, int]:
        return self._corner[0] - corner[0], self._corner[1] - corner[1]

    def _follow(self, sweep: Sweep, since: float, unstamped: float) -> None:
        """Centre the window on the laser, and let the ways count from `since`, and `unstamped` seconds more."""
        old, half = self._corner, self.side // 2
        self._corner = round(sweep.x / CELL) - half, round(sweep.y / CELL) - half
        walked = math.ceil(min(self.speed * max(since - self._since + unstamped, 0.0), self.side * CELL) / UNIT)
        self._ways, self._since = carried(self._ways, *self._shift_from(old), walked, self._unreached), since

    def _look(self, sweep: Sweep, laser: _Laser, others: list[_Laser], partial: bool) -> Look:
        watched, overlap = np.zeros((self.side, self.side), np.bool_), 0.0
        for other in others:
            flag_in_view(other.shadows, *self._origin, watched)
            overlap = max(overlap, other.began + sweep.duration - laser.began)
        if others:
            edges = np.column_stack([sweep.body, np.roll(sweep.body, 1, axis=0), np.zeros(len(sweep.body))])
            flag_on_body(edges, sweep.padding, *self._origin, watched)
        times = sweep.middle - self._since, sweep.duration, sweep.doubt, overlap
        stride = max(self.radius - LEG / 2, 0.0)
        return Look(laser.shadows, *self._origin, self.speed / UNIT, *times, stride, watched, partial)

    def _cover_seam(self, laser: _Laser, sweep: Sweep) -> None:
        """Someone who crosses the line where a sweep begins can be missed by both of its ends, but not twice running.

        So can someone in the gap that a turn leaves there. Those whom the last sweep left near it stay for this one.
        """
        width = self.speed * sweep.duration
        if sweep.closed and (width > LEG or sweep.gap > sweep.step):
            heading = math.atan2(sweep.rays[0]["y"] - sweep.y, sweep.rays[0]["x"] - sweep.x)
            seam = heading, width / CELL + 1, 2 * sweep.gap  # The next gap lies beside this one.
            laser.at_seam = swap_at_seam(self._ways, self._unreached, self._corner, seam, laser.at_seam)


def _moved(laser: _Laser, sweep: Sweep) -> NDArray[np.bool_]:
    """Return which rays end where the laser has lately seen through."""
    earlier, moved = laser.earlier, np.zeros(len(sweep.rays), np.bool_)
    while earlier and sweep.middle - earlier[0][0] > _REMEMBERED:
        earlier.popleft()
    for _, seen in earlier:
        flag_moved(sweep.rays, seen, moved)
    if not earlier or sweep.middle - earlier[-1][0] >= _SPACING:
        earlier.append((sweep.middle, laser.shadows))
    return moved
