"""Keeps the body in its free regions: the paper's eq. (13f), for each vertex at the Bezier points of its path."""

import math

from ...arrays import Floats
from ...jit import inlined, leaf, plain
from ...robot.dynamics import OMEGA, V1, V2, YAW, X, Y
from ...robot.footprint import Body
from ..regions.shapes import ESCAPE, MOVING, Plane, Regions, control_point, lead_of
from .rows import REGION_WEIGHT, TRUST_WEIGHT, Builder, add_ball_row, add_bounds, add_row

# The cost of a metre of preferred room that is given up.
_ESCAPE_WEIGHT, _STATIC_COMFORT_WEIGHT, _MOVING_COMFORT_WEIGHT = 60.0, 40.0, 15.0

_YAW_TRUST = 0.5  # rad by which one iteration may turn the guess
_NEAR = 0.3  # m: an inner Bezier point with more room than this is left to the knots beside it
_FIRST_TRUSTED = 5  # the jerk limit holds earlier knots near the guess
_SHORT_INTERVAL = 0.15  # s: among shorter ones, every other knot is held


@inlined
def _point_gradient(b: Builder, holonomic: bool, k: int, vertex: Floats, lead: float, nx: float, ny: float) -> None:
    """Write the derivative of (nx, ny) . `control_point` to `b.g`."""
    x = b.guess[k]
    c, s = math.cos(x[YAW]), math.sin(x[YAW])
    along, across = nx * c + ny * s, ny * c - nx * s  # the normal in the robot's frame
    swing = across * vertex[X] - along * vertex[Y]
    b.g[X], b.g[Y], b.g[OMEGA] = nx, ny, lead * swing
    b.g[YAW] = swing - lead * x[OMEGA] * (along * vertex[X] + across * vertex[Y])
    if holonomic:
        b.g[V1], b.g[V2] = lead * nx, lead * ny
    else:
        b.g[V1] = lead * along
        b.g[YAW] += lead * x[V1] * across


@leaf
def _in_disc(b: Builder, holonomic: bool, stage: int, lead: float, body: Body, points: Floats, disc: Floats) -> None:
    """|point - centre| <= radius, for each vertex."""
    radius = disc[2]
    for i in range(len(points)):
        add_ball_row(b, stage, radius, REGION_WEIGHT)
        for axis in range(2):
            _point_gradient(b, holonomic, stage, body.vertices[i], lead, 1.0 - axis, float(axis))
            add_ball_row(b, stage, disc[axis] - points[i, axis], REGION_WEIGHT)


@leaf
def _comfort_weight(plane: Plane) -> float:
    if plane.kind == ESCAPE:
        return _ESCAPE_WEIGHT
    return _MOVING_COMFORT_WEIGHT if plane.kind == MOVING else _STATIC_COMFORT_WEIGHT


@inlined
def _room(plane: Plane, offset: float, points: Floats, i: int) -> float:
    return offset - plane.nx * points[i, X] - plane.ny * points[i, Y]


@inlined
def _behind_plane(
    b: Builder,
    holonomic: bool,
    stage: int,
    lead: float,
    body: Body,
    points: Floats,
    plane: Plane,
    offset: float,
    least: float,
) -> None:
    """n . point <= offset, and at a knot, at a low price, n . point <= offset - comfort. `least` is the least room."""
    for i in range(plane.first, plane.end):
        room = _room(plane, offset, points, i)
        if room > least + (body.arm * _YAW_TRUST if least < _NEAR else 0.0) + 1e-9:
            continue  # another vertex would cross the plane first
        _point_gradient(b, holonomic, stage, body.vertices[i], lead, plane.nx, plane.ny)
        add_row(b, stage, room, REGION_WEIGHT)
        if lead == 0.0 and plane.comfort > 0.0 and room < plane.comfort + _NEAR / 2:
            _point_gradient(b, holonomic, stage, body.vertices[i], lead, plane.nx, plane.ny)
            add_row(b, stage, room - plane.comfort, _comfort_weight(plane))


@leaf
def add_containment(
    b: Builder, holonomic: bool, k: int, h: float, body: Body, regions: Regions, hull: bool, points: Floats
) -> None:
    """Keep interval k in its region: all four Bezier points if `hull`, otherwise its first knot and the plan's last.

    points: room for the body's vertices.
    """
    for bezier in range(4):
        given = k == 0 and bezier < 2  # by the first state
        is_knot = bezier == 0 or (bezier == 3 and k == len(b.guess) - 2)
        if given or not (hull or is_knot):
            continue
        stage, lead = k + bezier // 2, lead_of(bezier, h)
        for i in range(len(points)):
            points[i, X], points[i, Y] = control_point(holonomic, b.guess[stage], body.vertices[i], lead)
        if len(regions.discs):
            _in_disc(b, holonomic, stage, lead, body, points, regions.discs[k])
        for p in range(regions.starts[k], regions.starts[k + 1]):
            plane = regions.planes[p]
            offset, least = plane.offset + plane.rate * h * bezier / 3, math.inf
            for i in range(plane.first, plane.end):
                least = min(least, _room(plane, offset, points, i))
            if lead == 0.0 or least <= _NEAR or regions.reach[k] == math.inf:
                _behind_plane(b, holonomic, stage, lead, body, points, plane, offset, least)


@leaf
def add_trust_region(b: Builder, k: int, h: float, reach: float, turns: bool) -> None:
    """|p_k - guess| <= reach along each axis, where obstacles were looked for; and |yaw_k - guess| <= _YAW_TRUST."""
    z, every_other = b.guess[k], (len(b.guess) - 1 - k) % 2 == 0
    if h <= _SHORT_INTERVAL and not (every_other and k >= _FIRST_TRUSTED):
        return
    if reach < math.inf:
        for axis in range(2):
            add_bounds(b, k, axis, z[axis] - reach, z[axis] + reach, TRUST_WEIGHT)
    if turns:
        add_bounds(b, k, plain(YAW), z[YAW] - _YAW_TRUST, z[YAW] + _YAW_TRUST, TRUST_WEIGHT)
