"""The speed envelope: how fast the body may move, by place and direction. Doubt costs speed here, and no space.

The speed of the body is that of its fastest point, at most |v| + arm |omega|.

    within reach of what may be a standing person    the creep, and more with each centimetre of distance
    into space that no sensor has seen lately        `planner.blind_speed`, across the outline
    inside the margin                                the creep
"""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from ..arrays import Fields, Floats, Records
from ..geometry import distance_to_segment, norm
from ..jit import inlined, kernel, leaf, record_type
from ..parameters import Robot, Settings
from ..robot.dynamics import OMEGA, STATES, V1, V2, YAW, Motion, Plan, X, Y, planar_velocity, state_at
from ..robot.footprint import Body, body_of, parts_of
from ..world.grid import Grid
from ..world.tracks import Track

NOTHING, PERSON, UNSEEN, MARGIN = range(4)  # what limits the speed
CAUSES = (
    "",
    "passing what may be a standing person",
    "entering space that no sensor has seen lately",
    "",  # The supervisor says so.
)

_FASTEST_CREEP = 0.15  # m/s: a `planner.creep_speed` above this counts only for the guard
# For something that looks just like a person. Both shrink with its likeness.
_BEYOND_BODY = 0.05  # m by which someone may be larger than their track, or stand off the middle of their legs
_SECONDS_AWAY = 0.2  # further out, the speed above the creep is the distance over this
_PROBE_SPACING, _PROBE_OFFSET = 0.08, 0.02  # m along the outline, and outside it
_STEP = 0.025  # s between two states that are checked
_TOLERANCE = 2e-3  # m/s
_NO_TILES = np.zeros((0, 0), np.bool_)


class Person:
    """What may be someone who stands at (x, y). reach: m from there. slope: m/s more for each metre beyond that."""

    x: float
    y: float
    reach: float
    slope: float


class Probe:
    """A point just outside the outline, with the outline's unit normal (nx, ny) there. In the robot's frame."""

    x: float
    y: float
    nx: float
    ny: float


PERSON_ROW, PROBE = record_type(Person), record_type(Probe)


class Envelope(NamedTuple):
    """people: rows of `Person`. probes: of `Probe`. creep, blind, anywhere: m/s; the last is infinite as a rule.

    doubtful: as in `Recency`, or empty without sensors. (x, y): its corner. (c, s): along a row, in tiles for a metre.
    """

    people: Records
    probes: Records
    doubtful: NDArray[np.bool_]
    x: float
    y: float
    c: float
    s: float
    creep: float
    blind: float
    anywhere: float

    @property
    def binds(self) -> bool:
        """Whether it may limit anything."""
        return bool(len(self.people) or self.doubtful.size or self.anywhere < math.inf)

    def excess(self, motion: Plan, body: Body) -> float:
        """Return the metres that a motion drives above the envelope: its excess speed, summed over time."""
        return _excess(motion.holonomic, motion.motion, tuple(self), tuple(body)) if self.binds else 0.0


@inlined
def body_speed(body: Body, x: Floats) -> float:
    """Return a bound on the speed of the body's fastest point. A disc that spins moves nowhere."""
    return norm(x[V1], x[V2]) + body.arm * abs(x[OMEGA])


@inlined
def speed_beside(person: Person, creep: float, distance: float) -> float:
    """Return the speed that is allowed at a distance from a person's middle."""
    return creep + person.slope * max(distance - person.reach, 0.0)


@inlined
def _distance_to_body(body: Body, forward: float, left: float) -> float:
    least, vertices = math.inf, body.vertices
    for part in range(len(body.parts) - 1):
        first, last = body.parts[part], body.parts[part + 1] - 1
        for i in range(first, last + 1):
            j = i - 1 if i > first else last
            edge = distance_to_segment(forward, left, vertices[i, X], vertices[i, Y], vertices[j, X], vertices[j, Y])
            least = min(least, edge)
    return least - body.radius


@inlined
def _is_doubtful(envelope: Envelope, x: float, y: float) -> bool:
    dx, dy, (rows, columns) = x - envelope.x, y - envelope.y, envelope.doubtful.shape
    column, row = envelope.c * dx + envelope.s * dy, envelope.c * dy - envelope.s * dx
    return not (0 <= row < rows and 0 <= column < columns) or envelope.doubtful[int(row), int(column)]


@inlined
def _entering(envelope: Envelope, holonomic: bool, x: Floats, c: float, s: float) -> float:
    """Return the greatest speed at which the outline moves outwards into doubtful space."""
    vx, vy = planar_velocity(holonomic, x)
    forward, left, fastest = c * vx + s * vy, c * vy - s * vx, 0.0
    for i in range(len(envelope.probes) if envelope.doubtful.size else 0):
        p = envelope.probes[i]
        outwards = p.nx * (forward - x[OMEGA] * p.y) + p.ny * (left + x[OMEGA] * p.x)
        if outwards > fastest and _is_doubtful(envelope, x[X] + c * p.x - s * p.y, x[Y] + s * p.x + c * p.y):
            fastest = outwards
    return fastest


@leaf
def allowed(envelope: Envelope, body: Body, holonomic: bool, x: Floats) -> tuple[float, int]:
    """Return the greatest `body_speed` at the pose of the state x and in its direction, and what sets that."""
    most, cause = envelope.anywhere, MARGIN if envelope.anywhere < math.inf else NOTHING
    c, s = math.cos(x[YAW]), math.sin(x[YAW])
    for i in range(len(envelope.people)):
        person = envelope.people[i]
        dx, dy = person.x - x[X], person.y - x[Y]
        if speed_beside(person, envelope.creep, norm(dx, dy) - body.arm - body.radius) < most:
            speed = speed_beside(person, envelope.creep, _distance_to_body(body, c * dx + s * dy, c * dy - s * dx))
            if speed < most:
                most, cause = speed, PERSON
    entering = _entering(envelope, holonomic, x, c, s)
    if entering > 1e-6 and envelope.blind * body_speed(body, x) < most * entering:
        most, cause = envelope.blind * body_speed(body, x) / entering, UNSEEN
    return most, cause


@kernel
def _excess(holonomic: bool, motion: Motion, fields: Fields, shape: Fields) -> float:
    envelope, body, times, x, total = Envelope(*fields), Body(*shape), motion[0], np.empty(STATES), 0.0
    for step in range(1, math.ceil((times[-1] - times[0]) / _STEP)):
        state_at(holonomic, motion, times[0] + step * _STEP, x)
        total += _STEP * max(body_speed(body, x) - allowed(envelope, body, holonomic, x)[0] - _TOLERANCE, 0.0)
    return total


def creep_of(settings: Settings) -> float:
    """Return the speed, of any point of the body, at which a touch is taken to be harmless."""
    return min(settings.creep_speed, _FASTEST_CREEP)


def people_among(tracks: Sequence[Track]) -> Records:
    """Return a `Person` for each track that has a likeness."""
    rows = [
        (*track.waypoints[-1].tolist()[1:], track.radius + _BEYOND_BODY * like, 1 / (_SECONDS_AWAY * like))
        for track in tracks
        if (like := track.likeness)
    ]
    return np.array(rows, PERSON_ROW)


def envelope_of(people: Records, grid: Grid | None, robot: Robot, settings: Settings, in_margin: bool) -> Envelope:
    """Return the envelope for one tick. in_margin: the robot must creep wherever it goes."""
    doubtful, x, y, c, s, creep = _NO_TILES, 0.0, 0.0, 1.0, 0.0, creep_of(settings)
    if grid is not None and grid.recency is not None:
        (x, y, yaw), doubtful = grid.origin, grid.recency.doubtful
        c, s = math.cos(yaw) / grid.recency.tile, math.sin(yaw) / grid.recency.tile
    speeds = creep, settings.blind_speed, creep if in_margin else math.inf
    return Envelope(people, _probes(robot), doubtful, x, y, c, s, *speeds)


@functools.lru_cache(maxsize=8)
def _probes(robot: Robot) -> Records:
    body = body_of(robot)
    if not body.arm:
        count = 4 * math.ceil(max(math.tau * body.radius / _PROBE_SPACING, 16) / 4)
        normals = np.exp(1j * math.tau * np.arange(count) / count)
        points = body.radius * normals
    else:
        whole = shapely.union_all([shapely.Polygon(part).buffer(1e-6, join_style="mitre") for part in parts_of(body)])
        ring = shapely.geometry.polygon.orient(whole if whole.geom_type == "Polygon" else whole.convex_hull).exterior
        corners = np.array(ring.simplify(1e-4).segmentize(_PROBE_SPACING).coords) @ (1, 1j)
        normals = np.tile(-1j * np.diff(corners) / abs(np.diff(corners)), 2)
        points = np.concatenate([corners[:-1], corners[1:]])  # both ends of each piece, so a corner has both normals
    points = points + _PROBE_OFFSET * normals
    return np.array(list(zip(points.real, points.imag, normals.real, normals.imag, strict=True)), PROBE)
