"""How far the robot has got along its path. Pacing up and down before a closed door gets it nowhere."""

import numpy as np

from ....arrays import Floats

_LOOK_AHEAD = 2.0  # m of path in which the robot is sought
_RELUCTANCE = 0.2  # m of distance that a metre further along must save: a path may come back the way it went
_SAME_PLACE = 0.5  # m


class _Line:
    """A path, with points as complex numbers."""

    def __init__(self, path: Floats) -> None:
        self._points = path[:, 0] + 1j * path[:, 1]
        self._points = np.append(self._points, self._points[-1])  # so that a single pose is a segment too
        self._along = np.concatenate([[0.0], np.abs(np.diff(self._points)).cumsum()])
        self.length = float(self._along[-1])

    def at(self, along: float) -> complex:
        return complex(np.interp(along, self._along, self._points))

    def distances(self, point: complex, low: float, high: float) -> tuple[Floats, Floats]:
        """Return each segment's nearest place from `low` to `high` metres along, and its distance from a point."""
        first = min(int(self._along.searchsorted(low, "right")) - 1, len(self._along) - 2)
        span = slice(first, max(int(self._along.searchsorted(high)) + 1, first + 2))
        points, along = self._points[span], self._along[span]
        ahead = ((point - points[:-1]) * np.exp(-1j * np.angle(np.diff(points)))).real
        places = (along[:-1] + ahead.clip(0.0, np.diff(along))).clip(low, high)
        return places, np.abs(np.interp(places, along, points) - point)

    def find(self, point: complex, low: float, high: float) -> float:
        """Return how far along a point is, with a liking for the earlier."""
        places, distances = self.distances(point, low, high)
        return float(places[(distances + _RELUCTANCE * places).argmin()])

    def join(self, point: complex) -> float:
        """Return where the whole path first comes about as near to a point as it ever does."""
        places, distances = self.distances(point, 0.0, np.inf)
        first = float(places[(distances <= distances.min() + _SAME_PLACE).argmax()])
        return self.find(point, first, first + _LOOK_AHEAD)


class Progress:
    """Keeps the farthest place that was reached, also on a new path that leads there again."""

    def __init__(self) -> None:
        self._path: Floats | None = None
        self._line: _Line | None = None
        self._mark = self._start = 0.0  # m along the line: the farthest, and where the robot came to it
        self._gap = 0.0  # m: the least that it has been from the mark, before it has got beyond the start

    def advance(self, path: Floats, x: float, y: float) -> float:
        """Return the metres by which the robot is further than it has ever been."""
        robot = complex(x, y)
        gain = self._follow(self._line, robot) if self._line else 0.0
        if path is not self._path:
            self._path, self._line = path, self._take(_Line(path), robot)
        return gain

    def _follow(self, line: _Line, robot: complex) -> float:
        gain = line.find(robot, self._mark, self._mark + _LOOK_AHEAD) - self._mark
        self._mark += gain
        if self._mark == self._start and (gap := abs(line.at(self._mark) - robot)) < self._gap:
            gain, self._gap = self._gap - gap, gap
        return gain

    def _take(self, line: _Line, robot: complex) -> _Line:
        old = self._line
        if old and abs(old.length - line.length) < 1e-6 and abs(old.at(self._mark) - line.at(self._mark)) < _SAME_PLACE:
            return line  # the same path, sent again or moved by localization
        start = mark = line.join(robot)
        gap = abs(line.at(start) - robot)
        if old:
            farthest = old.at(self._mark)
            places, distances = line.distances(farthest, start, start + 2 * abs(farthest - robot) + _SAME_PLACE)
            if distances.min() < _SAME_PLACE:  # the same way, so nothing is won by coming back to it
                mark = float(places[(distances + _RELUCTANCE * places).argmin()])
                gap = self._gap if self._mark == self._start else 0.0
        self._start, self._mark, self._gap = start, mark, gap
        return line
