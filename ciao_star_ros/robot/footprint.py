"""The robot's outline: a union of convex polygons, padded by a radius. A disc is one vertex."""

import functools
import itertools
import math
import warnings
from typing import NamedTuple

import numpy as np
import shapely

from ..arrays import Floats, Integers
from ..geometry import Capsule, convex_hull, separation
from ..jit import inlined
from ..parameters import Robot

MAX_PARTS = 12
_SHALLOW = 0.005  # m: a dent of less is filled in
_EDGE_POINTS = 200  # at which its depth is measured
_STRAIGHT, _SLIVER = 1e-12, 1e-10  # m²: for the cross product of two edges, and for a part


class Body(NamedTuple):
    """Convex part i has the anticlockwise `vertices[parts[i]:parts[i + 1]]`, in the robot's frame. The rest are metres.

    arm: the distance of the farthest vertex from the origin; 0 for a disc.
    inner: the radius of the largest disc about the origin that the body covers.
    half_width: half of the narrowest gap that the body can pass.
    """

    vertices: Floats
    parts: Integers
    radius: float
    arm: float
    inner: float
    half_width: float


@functools.lru_cache(maxsize=8)
def disc(radius: float) -> Body:
    """Return a round body."""
    return Body(np.zeros((1, 2)), np.arange(2, dtype=np.int64), radius, 0.0, radius, radius)


def body_of(robot: Robot) -> Body:
    """Return the robot's body. If a footprint cannot be split into a few convex parts, that is its hull."""
    return _polygon(robot.footprint) if robot.footprint else disc(robot.radius)


def parts_of(body: Body) -> list[Floats]:
    """Return the vertices of each convex part."""
    return np.split(body.vertices, body.parts[1:-1])


def body_centre(body: Body, x: float, y: float, yaw: float) -> tuple[float, float]:
    """Return a point that the body surely covers at a pose."""
    if body.inner > 0:
        return x, y
    forward, left = body.vertices[: body.parts[1]].mean(axis=0)
    return x + forward * math.cos(yaw) - left * math.sin(yaw), y + forward * math.sin(yaw) + left * math.cos(yaw)


@inlined
def body_separation(
    body: Body, placed: Floats, ax: float, ay: float, bx: float, by: float
) -> tuple[float, float, float]:
    """Return the `separation` of a segment from the nearest convex part, whose vertices have been `placed`.

    A disc may have been placed twice, at both ends of a move.
    """
    nearest = separation(placed, body.parts[1] if body.arm else len(placed), ax, ay, bx, by)
    for part in range(1, len(body.parts) - 1):
        first = body.parts[part]
        found = separation(placed[first:], body.parts[part + 1] - first, ax, ay, bx, by)
        if found[0] < nearest[0]:
            nearest = found
    return nearest


@inlined
def body_gap(body: Body, placed: Floats, capsule: Capsule) -> float:
    """Return the signed distance to a capsule from the body, whose vertices have been `placed`."""
    distance = body_separation(body, placed, capsule.ax, capsule.ay, capsule.bx, capsule.by)[0]
    return distance - capsule.radius - body.radius


def _hull(points: Floats) -> Floats:
    hull = np.empty((2 * len(points), 2))
    return hull[: convex_hull(points.copy(), len(points), hull)].copy()


def _dents(corners: Floats) -> Integers:
    """Return the reflex corners of an anticlockwise polygon."""
    edges = np.diff(corners @ [1, 1j], append=complex(*corners[0]))
    return np.flatnonzero((np.roll(edges, 1).conj() * edges).imag < -_STRAIGHT)


def _convex_parts(corners: Floats) -> list[Floats]:
    """Cut an anticlockwise polygon from a reflex corner, along the diagonal that leaves the fewest, and so on."""
    dents = _dents(corners)
    if shapely.Polygon(corners).area < _SLIVER:  # A cut along corners that lie in a row leaves nothing.
        return []
    if not len(dents):
        return [_hull(corners)]
    corners, cuts = np.roll(corners, -dents[0], axis=0), []
    whole = shapely.Polygon(corners)
    for end in range(2, len(corners) - 1):
        if whole.relate_pattern(shapely.LineString(corners[[0, end]]), "1**F*****"):  # It touches no edge.
            halves = corners[: end + 1], np.vstack([corners[end:], corners[0]])
            cuts.append((sum(len(_dents(half)) for half in halves), math.dist(corners[0], corners[end]), end, halves))
    if not cuts:
        return [_hull(corners)]
    return [part for half in min(cuts)[-1] for part in _convex_parts(half)]


def _split(points: Floats, hull: Floats) -> list[Floats]:
    """Return convex parts that cover a footprint, the largest first."""
    rim, outline = shapely.LinearRing(hull), shapely.Polygon(points)
    edge = shapely.segmentize(outline.exterior, rim.length / _EDGE_POINTS).coords if outline.is_valid else points
    if shapely.distance(rim, shapely.points(edge)).max() < _SHALLOW:
        return [hull]
    if outline.is_valid:
        corners = np.array(outline.simplify(0).exterior.coords[:-1])
        parts = _convex_parts(corners if outline.exterior.is_ccw else corners[::-1])
        if len(parts) <= MAX_PARTS:
            return sorted(parts, key=lambda part: -shapely.Polygon(part).area)
    cause = f"has more than {MAX_PARTS} convex parts" if outline.is_valid else "crosses itself"
    warnings.warn(f"robot.footprint: {cause}, so its convex hull is used", stacklevel=4)
    return [hull]


@functools.lru_cache(maxsize=8)
def _polygon(footprint: tuple[tuple[float, float], ...]) -> Body:
    points = np.array(footprint)
    hull = _hull(points)
    edges = np.roll(hull, -1, axis=0) - hull
    normals = edges[:, ::-1] * [1.0, -1.0] / np.hypot(*edges.T)[:, None]
    widths = ((normals * hull).sum(axis=1) - hull @ normals.T).max(axis=0)
    parts = _split(points, hull)
    outline, origin = shapely.Polygon(hull if len(parts) == 1 else points), shapely.Point(0.0, 0.0)
    return Body(
        vertices=np.concatenate(parts),
        parts=np.array([0, *itertools.accumulate(map(len, parts))], np.int64),
        radius=0.0,
        arm=float(np.hypot(*hull.T).max()),
        inner=float(outline.exterior.distance(origin)) if outline.contains(origin) else 0.0,
        half_width=float(widths.min()) / 2,
    )
