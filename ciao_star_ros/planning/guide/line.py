"""The line: a stretch of the given path as the poses that the robot should pass, with its corners rounded.

Poses are spaced evenly in position and heading together, so a turn on the spot is a stretch like any other.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...geometry import distance_to_segment
from ...jit import kernel, leaf
from ...robot.dynamics import YAW, X, Y, planar_velocity, wrap
from ...safety.situation import Situation
from ...world.index import Index, nearby
from .rounding import Points, Rounding, rounded
from .route import Route

METRES_PER_RADIAN = 0.3

_POSE_SECONDS, _LEAST_STEP, _MOST_STEP = 0.05, 0.02, 0.15  # s at top speed between two poses; m; m
_SAMPLES_IN_TOLERANCE, _LEAST_SAMPLES, _MOST_SAMPLES = 3, 4, 1500  # in a tolerance; in a stretch of one gear; in all
_COARSEST = 0.05  # m between the samples that are rounded, unless they would be too many
_LEAST_ROOM = 0.04  # m of rounding beside an obstacle, which is enough for a grid planner's jags
_EASING, _BLUR_SECONDS = 0.25, 0.5  # s at top speed, for `Rounding`
_LEAST_BLUR, _LEAST_BLURS, _MOST_BLURS = 0.6, 3, 25  # for the widest blur: m, tolerances, tolerances
_BLURS_BEHIND = 2  # of the path behind the robot, so that its own place is rounded as it was before
_DRIVABLE_SHARE = 0.7  # of the curvature that the limits allow at top speed
_IN_GEAR = 0.3  # cosine between a heading and the path, below which it tells no gear
_AGAINST = 0.5  # m of mismatch for a m/s against the line's direction, which tells the two sides of a cusp apart
_STANDING = 0.05  # m/s, which tell nothing
_LATER = 2e-3  # m² for a metre, by which a later place is preferred


class Line(NamedTuple):
    """poses: (n, 3) x, y and yaw. along: (n,) metres of the path. step: between two poses, m.

    has_yaw: the yaws are binding. ends: the last pose is the goal's.
    """

    poses: Floats
    along: Floats
    step: float
    has_yaw: bool
    ends: bool


@kernel
def _clearances(index: Index, points: Floats, most: float) -> Floats:
    gaps, found = np.full(len(points), most), np.empty(len(index.capsules), np.int32)
    for k in range(len(points)):
        x, y = points[k, X], points[k, Y]
        for i in range(nearby(index, x - most, y - most, x + most, y + most, found)):
            c = index.capsules[found[i]]
            gaps[k] = min(gaps[k], distance_to_segment(x, y, c.ax, c.ay, c.bx, c.by) - c.radius)
    return gaps


def _rounding(situation: Situation) -> Rounding:
    limit, tolerance = situation.stated_limits.values, situation.settings.path_tolerance
    sideways = (
        min(limit.accel, limit.decel) if situation.holonomic else min(limit.lateral, limit.speed * limit.turn_rate)
    )
    drivable = min(sideways / limit.speed**2, 1 / max(limit.turn_radius, 1e-9))
    widest = max(_LEAST_BLUR, _LEAST_BLURS * tolerance, _BLUR_SECONDS * limit.speed)
    steerable = math.inf if situation.holonomic else _DRIVABLE_SHARE * limit.turn_accel / limit.speed**2
    easing, widest = _EASING * limit.speed, min(widest, _MOST_BLURS * tolerance)
    return Rounding(tolerance, _DRIVABLE_SHARE * drivable, steerable, easing, widest)


def _room(situation: Situation, points: Floats) -> Floats:
    """Return the metres by which each point may move: the tolerance, or less where that would lead towards a wall."""
    body, tolerance = situation.body, situation.settings.path_tolerance
    taken = (body.arm + body.radius + body.half_width) / 2 + 2 * situation.settings.safety_margin
    free = _clearances(situation.scene.hopeful_index, points, taken + tolerance) - taken
    return np.maximum(free, min(tolerance, _LEAST_ROOM))


def _gear_stretches(route: Route, start: float, end: float) -> list[tuple[float, float, float]]:
    """Return where each stretch that the headings put in one gear starts and ends, and that gear."""
    assert route.headings is not None
    first, last = route.corners_along.searchsorted([start, end], "right") + np.array([-1, 1])
    edges, headings = np.diff(route.corners[first:last] @ np.array([1, 1j])), route.headings[first:last]
    forward = (edges * np.exp(-0.5j * (headings[1:] + headings[:-1]))).real
    telling = np.flatnonzero(abs(forward) > _IN_GEAR * abs(edges) + 1e-6)
    if not len(telling):
        return [(start, end, 1.0)]
    gears = np.sign(forward[telling])
    shifts = np.flatnonzero(np.diff(gears)) + 1
    bounds = np.clip(np.r_[start, route.corners_along[first + telling[shifts]], end], start, end).tolist()
    stretches = zip(itertools.pairwise(bounds), gears[np.r_[0, shifts]].tolist(), strict=True)
    return [(a, b, gear) for (a, b), gear in stretches if b > a] or [(start, end, 1.0)]


def _tangents(points: Points, along: Floats, gear: float) -> Floats:
    """Return rows of x, y, yaw and `along` for both ends, and for the middle of each edge."""
    edges = gear * np.diff(points)
    kept = np.flatnonzero(abs(edges) > 1e-7)
    places, yaws = np.r_[points[0], (points[kept] + points[kept + 1]) / 2, points[-1]], np.unwrap(np.angle(edges[kept]))
    yaws = np.r_[yaws[0], yaws, yaws[-1]] if len(kept) else np.zeros(2)
    return np.column_stack(
        [places.real, places.imag, yaws, np.r_[along[0], (along[kept] + along[kept + 1]) / 2, along[-1]]]
    )


def _evenly(rows: Floats, step: float) -> Floats:
    """Return the rows again at even steps of position and heading together."""
    changes = np.diff(rows[:, : YAW + 1], axis=0) * [1.0, 1.0, METRES_PER_RADIAN]
    lengths = np.r_[0.0, np.sqrt((changes**2).sum(axis=1)).cumsum()]
    marks = np.linspace(0.0, lengths[-1], max(round(lengths[-1] / step), 1) + 1)
    return np.column_stack([np.interp(marks, lengths, column) for column in rows.T])


def line_of(route: Route, situation: Situation, ahead: float, by_headings: bool) -> Line:
    """Return the line from behind the robot's place to `ahead` metres beyond it."""
    limit, rounding = situation.stated_limits.values, _rounding(situation)
    step = min(max(_POSE_SECONDS * limit.speed, _LEAST_STEP), _MOST_STEP)
    spacing = max(min(rounding.tolerance / _SAMPLES_IN_TOLERANCE, _COARSEST), ahead / _MOST_SAMPLES)
    start = spacing * math.floor(max(route.at - _BLURS_BEHIND * rounding.widest, 0.0) / spacing)
    end = min(start + spacing * math.ceil((route.at + ahead - start) / spacing), route.length)
    headings = route.headings if by_headings and limit.turn_rate else None
    geared = headings is not None and not situation.holonomic and limit.reverse > 0
    pieces: list[Floats] = []
    for first, last, gear in _gear_stretches(route, start, end) if geared else [(start, end, 1.0)]:
        along = np.linspace(first, last, max(round((last - first) / spacing), _LEAST_SAMPLES) + 1)
        given = route.points_at(along)
        points = rounded(given @ np.array([1, 1j]), along[1] - along[0], _room(situation, given), rounding)
        rows = _tangents(points, along, gear)
        if situation.holonomic:
            rows[:, YAW] = 0.0 if headings is None else np.interp(rows[:, -1], route.corners_along, headings)
        if pieces:  # It starts with the pose that the last one ended with.
            rows[:, YAW] += math.tau * round((pieces[-1][-1, YAW] - rows[0, YAW]) / math.tau)
            rows = np.vstack([pieces[-1][-1], rows])
        pieces.append(_evenly(rows, step)[len(pieces) > 0 :])
    rows = np.concatenate(pieces)
    has_yaw = not situation.holonomic or headings is not None
    return Line(rows[:, : YAW + 1].copy(), rows[:, -1].copy(), step, has_yaw, end == route.length)


@leaf
def locate(holonomic: bool, line: Line, x: Floats, start: float, end: float) -> float:
    """Return the place of the line, as a pose's number with a fraction, that is most like the state x.

    Only the stretch between `start` and `end` metres of the path is looked at.
    """
    (vx, vy), turning = planar_velocity(holonomic, x), METRES_PER_RADIAN * line.has_yaw
    least, place = math.inf, len(line.poses) - 1.0
    for i in range(len(line.poses) - 1):
        a, b = line.poses[i], line.poses[i + 1]
        if line.along[i + 1] < start or line.along[i] > end:
            continue
        ex, ey, ez = b[X] - a[X], b[Y] - a[Y], turning * (b[YAW] - a[YAW])
        dx, dy, dz = x[X] - a[X], x[Y] - a[Y], turning * wrap(x[YAW] - a[YAW])
        square = max(ex * ex + ey * ey + ez * ez, 1e-18)
        share = min(max((dx * ex + dy * ey + dz * ez) / square, 0.0), 1.0)
        against = _AGAINST * min((vx * ex + vy * ey) / math.sqrt(square) + _STANDING, 0.0)
        miss = (dx - share * ex) ** 2 + (dy - share * ey) ** 2 + (dz - share * ez) ** 2 + against**2
        if miss - _LATER * (i + share) * line.step < least:
            least, place = miss - _LATER * (i + share) * line.step, i + share
    return place
