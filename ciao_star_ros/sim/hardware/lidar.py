"""A simulated laser, for scenarios with `sensing: lidar` or `both`."""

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
    """Sees a scenario's map, its tracks and the obstacles that reach above it. `index` counts `scenario.scanners`.

    returns: (n, 2) where the readings of the last scan ended, in the scenario's frame.
    met: (n, 3) t, x and y at which those rays of the last scan truly met something that gave a return.
    ambushers: their motion so far, which whoever moves them keeps up to date.
    """

    def __init__(self, scenario: Scenario, index: int = 0) -> None:
        self._scenario, self.laser = scenario, scenario.scanners[index]
        self._angles, self._mount = self.laser.angles, self.laser.mount
        self._circles, polygons = scenario.shapes_above(self.laser.height)
        edges = [np.hstack([polygon, np.roll(polygon, 1, axis=0)]) for polygon in polygons]
        self._edges = np.concatenate([np.empty((0, 4)), *edges])
        seed = int(scenario.disturbance.seed) if scenario.disturbance else 0
        self._random = np.random.default_rng([seed, index, int(self.laser.seed)])
        self._past = np.array([[0.0, *scenario.start]])  # rows of t, x, y, yaw
        self.returns: Floats = np.empty((0, 2))
        self.met: Floats = np.empty((0, 3))
        self.ambushers: Sequence[Track] = ()
        self.scan(0.0, scenario.start)  # compiles

    def follow(self, trajectory: Floats) -> None:
        """Take the next rows of the true trajectory, along which a spinning laser measures."""
        kept = math.ceil(SAMPLE_RATE / self.laser.rate) + 2
        self._past = np.concatenate([self._past, trajectory[:, :4]])[-kept:]

    def scan(self, now: float, pose: tuple[float, ...]) -> Scan:
        """Return the scan that is complete at `now`, when the true x, y and yaw are `pose`."""
        laser, angles = self.laser, self._angles
        step = angles[1] - angles[0]
        increment = step / math.tau / laser.rate if laser.spinning else 0.0
        times = now - increment * np.arange(len(angles))[::-1]
        rays = self._poses_at(times, pose) if laser.spinning else np.tile(np.array(pose, float), (len(angles), 1))
        if laser.x or laser.y:
            offsets = complex(laser.x, laser.y) * np.exp(1j * rays[:, 2])
            rays[:, :2] += np.column_stack([offsets.real, offsets.imag])
        rays[:, 2] += laser.yaw + angles
        # The first sweep begins before the scenario does, and finds all as it is at the start.
        seen_at = np.maximum(times, 0.0) if laser.spinning else times
        distances = self._distances(rays, seen_at)
        ranges = self._readings(distances)
        genuine = np.isfinite(ranges)
        if laser.strays:
            genuine[self._add_strays(ranges, distances)] = False

        directions, returned = np.column_stack([np.cos(rays[:, 2]), np.sin(rays[:, 2])]), np.isfinite(ranges)
        self.returns = rays[returned, :2] + ranges[returned, None] * directions[returned]
        places = rays[genuine, :2] + distances[genuine, None] * directions[genuine]
        self.met = np.column_stack([seen_at[genuine], places])
        nothing = {"inf": math.inf, "zero": 0.0, "nan": math.nan, "beyond": laser.range + _BEYOND}
        ranges[ranges == np.inf] = nothing[laser.no_return]
        ranges[ranges == -np.inf] = float(laser.too_near)
        return Scan(float(times[0]), ranges, angles[0], step, laser.min_range, laser.range, increment, self._mount)

    def _poses_at(self, times: Floats, last: tuple[float, ...]) -> Floats:
        stamps, x, y, yaw = np.vstack([self._past[self._past[:, 0] < times[-1]], [times[-1], *last]]).T
        return np.column_stack([np.interp(times, stamps, values) for values in (x, y, np.unwrap(yaw))])

    def _distances(self, rays: Floats, times: Floats) -> Floats:
        distances = np.full(len(rays), np.inf)
        if (grid := self._scenario.grid) is not None:
            local = np.column_stack([grid.to_cells(rays[:, :2]), rays[:, 2] - grid.origin[2]])
            _meet_cells(local, grid.cells, grid.resolution, distances)
        moving = visible_discs(self._scenario, times, self.ambushers)
        _meet_shapes(rays, self._circles, moving, self._edges, distances)
        return distances

    def _readings(self, distances: Floats) -> Floats:
        """Return what is measured of the true distances, as in REP 117."""
        laser = self.laser
        ranges = distances + self._random.normal(0.0, laser.noise + laser.noise_share * distances.clip(max=laser.range))
        ranges[ranges > laser.range], ranges[ranges < laser.min_range] = np.inf, -np.inf
        if laser.dropouts:
            ranges[self._random.random(len(ranges)) < laser.dropouts] = np.inf
        return ranges

    def _add_strays(self, ranges: Floats, distances: Floats) -> NDArray[np.int64]:
        """Make random rays return from anywhere before what they truly meet, and return their indices."""
        laser, random = self.laser, self._random
        count = int(laser.strays) + (random.random() < laser.strays % 1)
        chosen = random.choice(len(ranges), count, replace=False)
        chosen = chosen[distances[chosen] > laser.min_range]
        ranges[chosen] = random.uniform(laser.min_range, distances[chosen].clip(max=laser.range))
        return chosen


def returns_of(lidars: Sequence[Lidar]) -> Floats:
    """Return the (n, 2) `returns` of all lasers together."""
    return np.concatenate([np.empty((0, 2)), *(lidar.returns for lidar in lidars)])
