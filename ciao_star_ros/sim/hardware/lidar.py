"""A simulated laser at the robot's origin, for scenarios with `sensing: lidar`."""

import math

import numpy as np
from numpy.typing import NDArray

from ...arrays import Floats
from ...jit import leaf
from ...messages import Odometry
from ...perception.perception import Perception
from ...perception.scan import Scan
from ...planner import Planner
from ...world.grid import FREE
from ...world.tracks import Track
from ..scenario.format import Scenario

RANGE_MIN = 0.05  # m


@leaf
def _meet_shapes(x: float, y: float, angles: Floats, discs: Floats, edges: Floats, ranges: Floats) -> None:
    """Shorten the rays to the first of the discs (x, y, radius) and edges (x, y, x, y) that each meets."""
    for ray in range(len(angles)):
        c, s, nearest = math.cos(angles[ray]), math.sin(angles[ray]), ranges[ray]
        for i in range(len(discs)):
            dx, dy = discs[i, 0] - x, discs[i, 1] - y
            along, half_chord_squared = dx * c + dy * s, discs[i, 2] ** 2 - (dx * s - dy * c) ** 2
            if half_chord_squared >= 0 and along + math.sqrt(half_chord_squared) > 0:
                nearest = min(nearest, max(along - math.sqrt(half_chord_squared), 0.0))
        for i in range(len(edges)):
            ax, ay, bx, by = edges[i, 0] - x, edges[i, 1] - y, edges[i, 2] - x, edges[i, 3] - y
            a, b = ax * s - ay * c, bx * s - by * c
            if a * b <= 0 and a != b:
                along = ((ax * c + ay * s) * b - (bx * c + by * s) * a) / (b - a)
                if along >= 0:
                    nearest = min(nearest, along)
        ranges[ray] = nearest


@leaf
def _meet_cells(x: float, y: float, angles: Floats, cells: NDArray[np.int8], cell: float, ranges: Floats) -> None:
    """Write each ray's way to the first cell that is not free, or to the grid's edge. x and y are in cells."""
    for ray in range(len(angles)):
        c, s = math.cos(angles[ray]), math.sin(angles[ray])
        column, row, way = math.floor(x), math.floor(y), 0.0
        while 0 <= row < cells.shape[0] and 0 <= column < cells.shape[1] and cells[row, column] == FREE:
            across = (column + (c > 0) - x) / c if c != 0 else math.inf
            up = (row + (s > 0) - y) / s if s != 0 else math.inf
            way = min(across, up)
            if across < up:
                column += 1 if c > 0 else -1
            else:
                row += 1 if s > 0 else -1
        ranges[ray] = way * cell


class Lidar:
    """Sees a scenario's map, obstacles and tracks, and tells the planner only that."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._laser = scenario, scenario.laser
        edges = [np.hstack([polygon, np.roll(polygon, 1, axis=0)]) for polygon in scenario.polygons]
        self._edges = np.concatenate([np.empty((0, 4)), *edges])
        self._random = np.random.default_rng(int(scenario.disturbance.seed) if scenario.disturbance else 0)
        self.perception = Perception(scenario.robot, scenario.settings, scenario.laser)
        self._fresh: Scan | None = None
        self._due = 0.0
        self.scan(0.0, scenario.start)  # compiles

    def scan(self, now: float, pose: tuple[float, ...]) -> Scan:
        """Return what is seen at `now` from the true x, y and yaw."""
        (x, y, yaw), laser, angles = pose, self._laser, self._laser.angles
        ranges = np.full(len(angles), np.inf)
        if (grid := self._scenario.grid) is not None:
            local = complex(x - grid.origin[0], y - grid.origin[1]) * np.exp(-1j * grid.origin[2]) / grid.resolution
            _meet_cells(local.real, local.imag, angles + yaw - grid.origin[2], grid.cells, grid.resolution, ranges)
        discs = np.concatenate([self._scenario.circles, self._scenario.discs_at(now)])
        _meet_shapes(float(x), float(y), angles + yaw, discs, self._edges, ranges)
        ranges += self._random.normal(0.0, laser.noise, len(ranges))
        ranges[ranges > laser.range], ranges[ranges < RANGE_MIN] = np.inf, -np.inf
        return Scan(now, ranges, angles[0], angles[1] - angles[0], RANGE_MIN, laser.range)

    def measure(self, now: float, pose: tuple[float, ...]) -> None:
        """Scan, if one is due."""
        if now >= self._due - 1e-6:
            self._fresh, self._due = self.scan(now, pose), max(self._due + 1 / self._laser.rate, now)

    def update(self, planner: Planner, odometry: Odometry, tracks: list[Track]) -> None:
        """Draw a new scan from where the robot believes it is, and hand the planner the grid."""
        self.perception.add_odometry(odometry)
        if self._fresh is not None and self.perception.add_scan(self._fresh, tracks=tracks):
            planner.set_map(self.perception.grid)
            self._fresh = None
