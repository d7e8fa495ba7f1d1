"""Progress along a given path, which may cross itself or come back the way it went."""

import numpy as np

from ...arrays import Floats
from ...messages import Goal

_SPACING = 0.2  # m between the points that are kept
_MOST_POINTS = 200_000
_BEHIND = 3  # points beyond the tolerance that still belong to the robot's place
# A short cut invites if it is less than this share of the path that it skips. A long one costs more than it saves,
# unless it saves a lot; a short one, of up to so many tolerances, needs only a sharp corner.
_LONG_CUT_SHARE, _SHORT_CUT_SHARE, _SHORT_CUT = 0.35, 0.68, 4


class Route:
    """The goal's path, evenly spaced, and the first of its points yet to be passed. done: the robot has arrived.

    detour: the point at which a leg rejoins the path, if its own end lies in an obstacle.
    """

    def __init__(self, goal: Goal, tolerance: float) -> None:
        assert goal.path is not None
        corners = np.vstack([goal.path, [goal.x, goal.y]])
        along = np.r_[0.0, np.cumsum(np.hypot(*np.diff(corners, axis=0).T))]
        self.along = np.linspace(0.0, along[-1], min(int(along[-1] / _SPACING), _MOST_POINTS) + 2)
        self.points = np.stack([np.interp(self.along, along, column) for column in corners.T], axis=1)
        self.tolerance = tolerance
        self.next, self.detour, self.done = -1, 0, False

    def shift_from(self, other: "Route") -> float:
        """Return the metres between this path and another of the same length; infinite for any other."""
        if abs(self.along[-1] - other.along[-1]) > _SPACING / 2:
            return np.inf
        count = min(len(self.points), len(other.points))
        return float(abs(self.points[:count] - other.points[:count]).max())

    def follow(self, x: float, y: float, ahead: float) -> None:
        """Count as passed the points near the robot, and those that it has gone round."""
        if self.next < 0:  # Join where the path first comes about as near as it ever does.
            away = np.hypot(*(self.points - (x, y)).T)
            self.next = int(np.argmax(away <= away.min() + self.tolerance))
        if self.detour > self.next and np.hypot(*(self.points[self.detour] - (x, y))) < self.tolerance:
            self.next = self.detour
        away = np.hypot(*(self.points[self.next : self.leg_end(ahead) + 1] - (x, y)).T)
        nearest = int(away.argmin()) if away[0] > self.tolerance + _BEHIND * _SPACING else 0
        far = np.flatnonzero(away[nearest:] > self.tolerance + _SPACING / 2)
        self.next = min(self.next + nearest + (int(far[0]) if len(far) else len(away) - nearest), len(self.points) - 1)

    @property
    def finished(self) -> bool:
        """Whether only the end is left."""
        return bool(self.next >= 0 and self.along[-1] - self.along[self.next] <= self.tolerance)

    def leg_end(self, ahead: float) -> int:
        """Return the last point of the leg: `ahead` metres on, or the tip of a loop that invites a short cut."""
        first, last = self._behind(), self.next + int(ahead / _SPACING) + 1
        points, arcs = self.points[first:last] @ np.array([1, 1j]), self.along[first:last]
        arcs, chords = arcs[:, None] - arcs, abs(points[:, None] - points)
        shares = np.where(chords < _SHORT_CUT * self.tolerance, _SHORT_CUT_SHARE, _LONG_CUT_SHARE)
        returns = (arcs > 2 * self.tolerance) & (chords < arcs * shares)
        for back, out in np.argwhere(returns):
            tip = out + (abs(points[out:back] - points[out]) + abs(points[out:back] - points[back])).argmax()
            if first + tip >= self.next:
                return first + int(tip)
        return first + len(points) - 1

    def _behind(self) -> int:
        return max(self.next - int(self.tolerance / _SPACING) - _BEHIND, 0)

    def leg(self, end: int) -> Floats:
        """Return the points from just behind the robot up to `end`."""
        return self.points[self._behind() : end + 1]
