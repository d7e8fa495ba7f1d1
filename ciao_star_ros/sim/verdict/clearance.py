"""Exact distances between the robot's true outline and a scenario's obstacles. Shares no geometry with the planner."""

import functools
from typing import Any

import numpy as np
import shapely

from ...arrays import Floats
from ...messages import Goal
from ...parameters import Robot
from ..scenario.format import Scenario
from ..scenario.solids import blocked_boxes

CONTACT_DEPTH = 1e-4  # m of overlap that count as contact
MAP_RANGE = 2.0  # m: a map's cells are looked for up to this clearance


class Bodies:
    """The robot at each of the (n, 3) poses."""

    def __init__(self, robot: Robot, poses: Floats) -> None:
        self.robot, self.positions = robot, poses[:, 0] + 1j * poses[:, 1]
        self.headings = np.exp(1j * poses[:, 2])
        self.padding = 0.0 if robot.footprint else robot.radius
        self.corners = np.array([complex(*corner) for corner in robot.footprint] or [0j])
        self.reach = float(np.abs(self.corners).max())

    @functools.cached_property
    def _outline(self) -> Any:
        return shapely.Polygon(self.robot.footprint) if self.robot.footprint else None

    def shapes(self, origin: complex = 0j, yaw: float = 0.0) -> Any:
        """Return their unpadded shapes, in the frame that has this origin and yaw."""
        points = (self.positions[:, None] + self.headings[:, None] * self.corners - origin) * np.exp(-1j * yaw)
        xy = np.stack([points.real, points.imag], -1)
        return shapely.polygons(xy) if self.robot.footprint else shapely.points(xy[:, 0])

    def speeds(self, velocities: Floats) -> Floats:
        """Return the speed of the fastest corner, or of a disc's centre, given (n, 3) vx, vy and omega at the poses."""
        vx, vy, omega = velocities.T
        turning = 1j * (omega * self.headings)[:, None] * self.corners
        return np.asarray(np.abs((vx + 1j * vy)[:, None] + turning).max(axis=1))

    def to_disc(self, which: Any, centres: Any, radius: float, beyond: Any) -> Floats:
        """Return the gaps from the poses `which` to a disc at complex `centres`; a lower bound where above `beyond`."""
        offsets = (centres - self.positions[which]) / self.headings[which]
        gaps = np.abs(offsets) - self.reach - self.padding - radius
        if self._outline is not None and (near := gaps < beyond).any():
            gaps[near] = _gap(
                shapely.distance(self._outline, shapely.points(offsets[near].real, offsets[near].imag)), radius
            )
        return gaps


def _gap(distances: Floats, padding: float) -> Floats:
    """Shapes that meet are in contact, however deep."""
    return np.where(distances > 0, distances - padding, -max(padding, 2 * CONTACT_DEPTH))


def _to_shapes(bodies: Any, padding: float, shapes: Any) -> Floats:
    (which, _), distances = shapely.STRtree(shapes).query_nearest(bodies, return_distance=True, all_matches=False)
    return _gap(distances[np.argsort(which)], padding)


def static_gaps(scenario: Scenario, bodies: Bodies) -> Floats:
    """Return each pose's clearance from the map and the shapes: negative in overlap, infinite if there are none."""
    gaps = np.full(len(bodies.positions), np.inf)
    if (grid := scenario.grid) is not None:
        shapes = bodies.shapes(complex(*grid.origin[:2]), grid.origin[2])
        bounds, border = shapely.total_bounds(shapes), MAP_RANGE + bodies.padding
        boxes = blocked_boxes(grid, bounds[:2] - border, bounds[2:] + border)
        gaps = np.minimum(_to_shapes(shapes, bodies.padding, boxes), MAP_RANGE)
    if scenario.polygons:
        polygons = [shapely.Polygon(polygon) for polygon in scenario.polygons]
        gaps = np.minimum(gaps, _to_shapes(bodies.shapes(), bodies.padding, polygons))
    # In a shuffled order few circles are the nearest so far, and only those are measured exactly.
    for x, y, radius in np.random.default_rng(0).permutation(scenario.circles).tolist():
        gaps = np.minimum(gaps, bodies.to_disc(slice(None), complex(x, y), radius, gaps))
    return gaps


def path_errors(goal: Goal, positions: Floats) -> Floats:
    """Return the metres from each of (n, 2) positions to the nearest point of the goal's path."""
    assert goal.path is not None
    corners = np.vstack([goal.path[:, :2], [goal.x, goal.y]])
    edges = shapely.STRtree(shapely.linestrings(np.stack([corners[:-1], corners[1:]], axis=1)))
    return np.asarray(edges.query_nearest(shapely.points(positions), return_distance=True, all_matches=False)[1])
