"""Progress along a given path, which may cross itself or come back the way it went."""

import math

import numpy as np

from ...arrays import Floats
from ...geometry import norm
from ...jit import inlined, leaf
from ...messages import Goal
from ...robot.dynamics import X, Y

_SPACING = 0.2  # m between the points that are kept
_MOST_POINTS = 200_000
_LEAST_WIDTH = 0.5  # m
_SAME_END = 0.05  # m between the path's end and the goal, within which the one is moved onto the other
_BEHIND = 3  # points beyond the width that still belong to the robot's place
_LAST_TOLERANCES, _LAST_STRETCH = 1.5, 0.4  # of the goal, and m besides, that may be left of a path on arrival
# A short cut invites if it is less than this share of the path that it skips. A long one costs more than it saves,
# unless it saves a lot; a short one, of up to so many widths, needs only a sharp corner.
_LONG_CUT_SHARE, _SHORT_CUT_SHARE, _SHORT_CUT = 0.35, 0.68, 4


@leaf
def _nearest(points: Floats, x: float, y: float) -> int:
    least, nearest = math.inf, 0
    for k in range(len(points)):
        away = math.hypot(points[k, 0] - x, points[k, 1] - y)
        if away < least:
            least, nearest = away, k
    return nearest


@inlined
def _chord(points: Floats, i: int, j: int) -> float:
    return norm(points[i, X] - points[j, X], points[i, Y] - points[j, Y])


@leaf
def _first_tip(points: Floats, along: Floats, passed: int, width: float) -> int:
    """Return the tip of the first loop that invites a short cut and is not yet `passed`, or else the last point."""
    for back in range(passed + 1, len(points)):
        for out in range(back):
            arc, chord = along[back] - along[out], _chord(points, back, out)
            if arc > 2 * width and chord < arc * (_SHORT_CUT_SHARE if chord < _SHORT_CUT * width else _LONG_CUT_SHARE):
                tip, farthest = out, 0.0
                for k in range(out, back):
                    away = _chord(points, k, out) + _chord(points, k, back)
                    if away > farthest:
                        tip, farthest = k, away
                if tip > passed:
                    return tip
    return len(points) - 1


class Route:
    """The goal's path, and the robot's place on it.

    corners, corners_along, headings: the path as it was given, up to the goal; metres to each; its yaws, or None.
    points, along: the same, evenly spaced.
    width: how far from the path a way that has had to leave it still counts as on it, m.
    at: the metres that have been passed; they never fall, and are negative until the robot has joined.
    detour: the point at which a leg rejoins the path, if its own end lies in an obstacle. done: the robot has arrived.
    """

    def __init__(self, goal: Goal, tolerance: float) -> None:
        assert goal.path is not None
        given, end = goal.path, np.array([goal.x, goal.y])
        kept = len(given) - int(len(given) > 1 and np.hypot(*(given[-1, :2] - end)) < _SAME_END)
        self.corners = np.vstack([given[:kept, :2], end])
        self.corners_along = np.r_[0.0, np.cumsum(np.hypot(*np.diff(self.corners, axis=0).T))]
        self.headings = np.unwrap(np.r_[given[:kept, 2], given[-1, 2]]) if given.shape[1] > 2 else None
        self.length = float(self.corners_along[-1])
        self.along = np.linspace(0.0, self.length, min(int(self.length / _SPACING), _MOST_POINTS) + 2)
        self.points = self.points_at(self.along)
        self.width, self._tolerance = max(tolerance, _LEAST_WIDTH), tolerance
        self._last_stretch = _LAST_TOLERANCES * goal.tolerance + _LAST_STRETCH
        self.at, self.detour, self.done = -1.0, 0, False
        self._leg = -1, 0.0, 0  # the last question to `leg_end`, and its answer

    def points_at(self, along: Floats) -> Floats:
        """Return the (n, 2) points so many metres along the path."""
        return np.stack([np.interp(along, self.corners_along, column) for column in self.corners.T], axis=1)

    def shift_from(self, other: "Route") -> float:
        """Return the metres between this path and another of the same length; infinite for any other."""
        if abs(self.length - other.length) > _SPACING / 2:
            return np.inf
        count = min(len(self.points), len(other.points))
        return float(abs(self.points[:count] - other.points[:count]).max())

    def resume(self, other: "Route") -> None:
        """Take over the progress along the same path."""
        self.at, self.detour = min(other.at, self.length), min(other.detour, len(self.points) - 1)

    def join(self, x: float, y: float) -> None:
        """Start where the path first comes about as near as it ever does. Its beginning need not be quite as near."""
        if self.at >= 0:
            return
        distinct = np.r_[0, np.flatnonzero(np.diff(self.corners_along) > 0) + 1] if self.length else np.arange(2)
        corners = self.corners[distinct] @ np.array([1, 1j]) - complex(x, y)
        edges = np.diff(corners)
        shares = np.clip(-(corners[:-1] * edges.conj()).real / np.maximum(abs(edges) ** 2, 1e-18), 0.0, 1.0)
        away = abs(corners[:-1] + shares * edges)
        first = 0 if away[0] <= away.min() + self.width else int(np.argmax(away <= away.min() + self._tolerance))
        nearest = first + int(np.argmin(np.r_[np.diff(away[first:]) < -1e-9, False]))
        self.at = float(self.corners_along[distinct[nearest]] + shares[nearest] * abs(edges[nearest]))

    def follow(self, x: float, y: float, ahead: float) -> None:
        """For a robot that is off the path, count as passed what it has gone round, and a leg whose end it is near."""
        near = self.width + _SPACING / 2
        if self.detour > self.index and math.dist(self.points[self.detour], (x, y)) < near:
            self.at = float(self.along[self.detour])
        first, end = self.index, self.leg_end(ahead)
        at_tip = end + 1 < len(self.points) and math.dist(self.points[end], (x, y)) < near
        passed = end if at_tip else first + _nearest(self.points[first : end + 1], x, y)
        self.at = max(self.at, float(self.along[passed]))

    @property
    def index(self) -> int:
        """The last of `points` that has been passed."""
        return int(max(self.at, 0.0) / max(self.length, 1e-9) * (len(self.points) - 1) + 1e-6)

    @property
    def direction(self) -> complex:
        """The unit vector along the path at the robot's place; 0 if the path has no length."""
        first = min(self.index, len(self.points) - 2)
        edge = complex(*(self.points[first + 1] - self.points[first]))
        return edge / max(abs(edge), 1e-12)

    @property
    def finished(self) -> bool:
        """Whether only the end is left."""
        return self.at >= 0 and self.length - self.at <= self._last_stretch

    def leg_end(self, ahead: float) -> int:
        """Return the last point of the leg: `ahead` metres on, or the tip of a loop that invites a short cut."""
        if self._leg[:2] != (self.index, ahead):
            self._leg = self.index, ahead, self._find_leg_end(ahead)
        return self._leg[-1]

    def _find_leg_end(self, ahead: float) -> int:
        first, last = self._behind(), self.index + int((ahead + self.width) / _SPACING) + 2
        return first + _first_tip(self.points[first:last], self.along[first:last], self.index - first, self.width)

    def _behind(self) -> int:
        return max(self.index - _BEHIND, 0)

    def leg(self, end: int) -> Floats:
        """Return the points from just behind the robot up to `end`."""
        return self.points[min(self._behind(), end) : end + 1]
