"""A simulated laser at the robot's origin, for scenarios with `sensing: lidar`."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...arrays import Floats
from ...jit import inlined, leaf
from ...perception.scan import Scan
from ...world.grid import FREE
from ...world.tracks import Track
from ..scenario.format import Scenario
from .legs import visible_discs
from .plant import SAMPLE_RATE

RANGE_MIN = 0.05  # m
_BEYOND = 1.0  # m past the longest reading, as pointcloud_to_laserscan reports no return

# A table of rays has a row of x, y and direction for each.


@inlined
def _way_to_disc(dx: float, dy: float, radius: float, c: float, s: float) -> float:
    """Return the way along (c, s) to a disc at (dx, dy); infinite for a miss."""
    along, half_chord_squared = dx * c + dy * s, radius**2 - (dx * s - dy * c) ** 2
    if half_chord_squared >= 0 and along + math.sqrt(half_chord_squared) > 0:
        return max(along - math.sqrt(half_chord_squared), 0.0)
    return math.inf


@leaf
def _meet_shapes(rays: Floats, discs: Floats, moving: Floats, edges: Floats, ranges: Floats) -> None:
    """Shorten the rays to the first that each meets of the discs (x, y, radius) and the edges (x, y, x, y).

    moving: (m, rays, 3) more discs, each where it is when that ray is measured.
    """
    for ray in range(len(rays)):
        x, y, c, s, nearest = rays[ray, 0], rays[ray, 1], math.cos(rays[ray, 2]), math.sin(rays[ray, 2]), ranges[ray]
        for i in range(len(discs)):
            nearest = min(nearest, _way_to_disc(discs[i, 0] - x, discs[i, 1] - y, discs[i, 2], c, s))
        for i in range(len(moving)):
            nearest = min(nearest, _way_to_disc(moving[i, ray, 0] - x, moving[i, ray, 1] - y, moving[i, ray, 2], c, s))
        for i in range(len(edges)):
            ax, ay, bx, by = edges[i, 0] - x, edges[i, 1] - y, edges[i, 2] - x, edges[i, 3] - y
            a, b = ax * s - ay * c, bx * s - by * c
            if a * b <= 0 and a != b:
                along = ((ax * c + ay * s) * b - (bx * c + by * s) * a) / (b - a)
                if along >= 0:
                    nearest = min(nearest, along)
        ranges[ray] = nearest


@leaf
def _meet_cells(rays: Floats, cells: NDArray[np.int8], cell: float, ranges: Floats) -> None:
    """Write each ray's way to the first cell that is not free, or to the grid's edge. The rays start in cells."""
    for ray in range(len(rays)):
        x, y, c, s = rays[ray, 0], rays[ray, 1], math.cos(rays[ray, 2]), math.sin(rays[ray, 2])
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
    """Sees a scenario's map, obstacles and tracks.

    returns: (n, 2) where the readings of the last scan ended, in the scenario's frame.
    ambushers: their motion so far, which whoever moves them keeps up to date.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._laser = scenario, scenario.laser
        edges = [np.hstack([polygon, np.roll(polygon, 1, axis=0)]) for polygon in scenario.polygons]
        self._edges = np.concatenate([np.empty((0, 4)), *edges])
        self._random = np.random.default_rng(int(scenario.disturbance.seed) if scenario.disturbance else 0)
        self._past = np.array([[0.0, *scenario.start]])  # rows of t, x, y, yaw
        self.returns: Floats = np.empty((0, 2))
        self.ambushers: Sequence[Track] = ()
        self.scan(0.0, scenario.start)  # compiles

    def follow(self, trajectory: Floats) -> None:
        """Take the next rows of the true trajectory, along which a spinning laser measures."""
        kept = math.ceil(SAMPLE_RATE / self._laser.rate) + 2
        self._past = np.concatenate([self._past, trajectory[:, :4]])[-kept:]

    def scan(self, now: float, pose: tuple[float, ...]) -> Scan:
        """Return the scan that is complete at `now`, when the true x, y and yaw are `pose`."""
        laser, angles = self._laser, self._laser.angles
        step = angles[1] - angles[0]
        increment = step / math.tau / laser.rate if laser.spinning else 0.0
        times = now - increment * np.arange(len(angles))[::-1]
        rays = self._poses_at(times, pose) if laser.spinning else np.tile(np.array(pose, float), (len(angles), 1))
        rays[:, 2] += angles
        # The first sweep begins before the scenario does, and finds all as it is at the start.
        ranges = self._readings(self._distances(rays, np.maximum(times, 0.0) if laser.spinning else times))

        met = np.isfinite(ranges)
        directions = np.column_stack([np.cos(rays[met, 2]), np.sin(rays[met, 2])])
        self.returns = rays[met, :2] + ranges[met, None] * directions
        nothing = {"inf": math.inf, "zero": 0.0, "nan": math.nan, "beyond": laser.range + _BEYOND}
        ranges[ranges == np.inf] = nothing[laser.no_return]
        return Scan(float(times[0]), ranges, angles[0], step, RANGE_MIN, laser.range, increment)

    def _poses_at(self, times: Floats, last: tuple[float, ...]) -> Floats:
        stamps, x, y, yaw = np.vstack([self._past[self._past[:, 0] < times[-1]], [times[-1], *last]]).T
        return np.column_stack([np.interp(times, stamps, values) for values in (x, y, np.unwrap(yaw))])

    def _distances(self, rays: Floats, times: Floats) -> Floats:
        distances = np.full(len(rays), np.inf)
        if (grid := self._scenario.grid) is not None:
            local = np.column_stack([grid.to_cells(rays[:, :2]), rays[:, 2] - grid.origin[2]])
            _meet_cells(local, grid.cells, grid.resolution, distances)
        moving = visible_discs(self._scenario, times, self.ambushers)
        _meet_shapes(rays, self._scenario.circles, moving, self._edges, distances)
        return distances

    def _readings(self, distances: Floats) -> Floats:
        """Return what is measured of the true distances, as in REP 117."""
        laser = self._laser
        ranges = distances + self._random.normal(0.0, laser.noise + laser.noise_share * distances.clip(max=laser.range))
        ranges[ranges > laser.range], ranges[ranges < RANGE_MIN] = np.inf, -np.inf
        if laser.dropouts:
            ranges[self._random.random(len(ranges)) < laser.dropouts] = np.inf
        return ranges
