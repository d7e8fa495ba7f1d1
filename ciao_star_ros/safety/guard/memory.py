"""Keeps the set of places where someone may be: it grows at `planner.guard_speed`, and each scan clears what it sees."""

import math
from collections import deque

import numpy as np

from ...arrays import Floats, Indices, Integers
from ...parameters import Robot, Settings
from ...robot.footprint import body_of
from ...world.whereabouts import CELL, Whereabouts
from .shadows import LEG, Shadows, Sweep, shadows_of
from .spread import UNIT, Look, allow, carried, occupy, spread, squeezes, swap_at_seam
from .walls import flag_moved, update_walls

_LATENCY = 0.6  # s that the window allows for, besides the stop and the stated delay
_FARTHEST = 8.0  # m from the laser to the window's rim, at most
_WIDEST_FRINGE = 0.28  # m: a larger radius is meant as caution, and must not keep people further from walls
_SPACING, _REMEMBERED = 0.4, 2.2  # s between a laser's scans that show what has moved, and for how long they do


def window_side(robot: Robot, settings: Settings, radius: float) -> int:
    """Return the cells across a window from whose rim nobody reaches a robot that stops from its top speed."""
    body, stopping = body_of(robot), robot.stopping_time
    latency = _LATENCY + settings.command_delay + 1 / settings.rate
    ways = settings.guard_speed * (latency + stopping) + robot.max_speed * (latency + stopping / 2)
    return 2 * math.ceil(min(ways + radius + body.arm + body.radius, _FARTHEST) / CELL)


class Memory:
    """It starts with someone in every place, and is made anew for another speed or window.

    speed: m/s of people. radius: m of a person. side: cells across the window.
    """

    def __init__(self, speed: float, radius: float, side: int) -> None:
        self.speed, self.radius, self.side = speed, radius, side
        self._ways: Indices = np.zeros((side, side), np.int32)
        self._corner = 0, 0  # the window's first column and row, among the cells of the whole plane
        self._walls: Floats = np.empty((0, 3))
        self._laser, self._began, self._ended = "", -math.inf, -math.inf  # of the last sweep
        self._earlier: dict[str, deque[tuple[float, Shadows]]] = {}
        self._at_seam: dict[str, Integers] = {}  # (n, 2) columns and rows of the plane

    def add(self, laser: str, sweep: Sweep) -> Whereabouts:
        """Take a sweep of the named laser, and return where someone may be."""
        began, side, speed = sweep.middle - sweep.duration / 2 - sweep.doubt, self.side, self.speed / UNIT
        ways, overlap = self._carry(laser, sweep, began)
        left, bottom = self._corner[0] * CELL, self._corner[1] * CELL
        shadows, stride, unreached = (
            shadows_of(sweep),
            max(self.radius - LEG / 2, 0.0),
            math.ceil(side / 2 * CELL / UNIT),
        )

        moved = self._moved(laser, sweep, shadows)
        # What has moved is someone, even if nobody could have got there: they were faster, or came through a door.
        allow(ways, left, bottom, np.column_stack([sweep.rays["x"][moved], sweep.rays["y"][moved]]), self.radius)
        self._walls = update_walls(self._walls, sweep, shadows, moved, left, bottom, side)
        squeeze = squeezes(self._walls, left, bottom, side, min(self.radius, _WIDEST_FRINGE))
        occupy(
            ways,
            Look(shadows, left, bottom, speed, sweep.middle - began, sweep.doubt, overlap, stride),
            squeeze,
            unreached,
        )
        self._cover_seam(laser, sweep, ways, unreached)
        spread(ways, squeeze, unreached)

        self._ways, self._laser, self._began, self._ended = ways, laser, began, sweep.middle + sweep.duration / 2
        distances = np.multiply(ways, UNIT, dtype=np.float32)
        return Whereabouts(distances, (left, bottom, 0.0), began, self.speed, self.radius)

    def _carry(self, laser: str, sweep: Sweep, began: float) -> tuple[Indices, float]:
        """Centre the window on the laser. Return the ways at `began`, and the s of overlap with the last sweep."""
        old, half = self._corner, self.side // 2
        self._corner = round(sweep.x / CELL) - half, round(sweep.y / CELL) - half
        elapsed, overlap = began - self._began, max(self._ended - began, 0.0)
        if laser == self._laser:  # Whatever their stamps say, one laser's sweeps follow each other.
            elapsed, overlap = max(elapsed, sweep.duration), 0.0
        walked = math.ceil(min(self.speed * elapsed, self.side * CELL) / UNIT)
        return carried(self._ways, self._corner[0] - old[0], self._corner[1] - old[1], walked), overlap

    def _moved(self, laser: str, sweep: Sweep, shadows: Shadows) -> np.ndarray:
        """Return which rays end where the laser has lately seen through."""
        earlier, moved = self._earlier.setdefault(laser, deque()), np.zeros(len(sweep.rays), np.bool_)
        while earlier and sweep.middle - earlier[0][0] > _REMEMBERED:
            earlier.popleft()
        for _, seen in earlier:
            flag_moved(sweep.rays, seen, moved)
        if not earlier or sweep.middle - earlier[-1][0] >= _SPACING:
            earlier.append((sweep.middle, shadows))
        return moved

    def _cover_seam(self, laser: str, sweep: Sweep, ways: Indices, unreached: int) -> None:
        """Someone who crosses the line where a sweep begins can be missed by both of its ends, though not twice running.

        So those whom the last sweep left near that line stay for this one.
        """
        width = self.speed * sweep.duration
        if sweep.closed and width > LEG:
            heading = math.atan2(sweep.rays[0]["y"] - sweep.y, sweep.rays[0]["x"] - sweep.x)
            before = self._at_seam.get(laser, np.empty((0, 2), np.int64))
            self._at_seam[laser] = swap_at_seam(ways, unreached, self._corner, heading, (width + CELL) / CELL, before)
