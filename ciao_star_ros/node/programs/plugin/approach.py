"""Ends a path so that Nav2's goal checker finds the robot nearly at rest.

The server sends a zero as soon as the robot is within the tolerances, at whatever speed. So the robot stops at their
edge. If the server still calls, it turns to the edge of the yaw tolerance, and only then goes on to the goal itself.
"""

import enum
import math
from dataclasses import replace

import numpy as np

from ....arrays import Floats
from ....messages import Goal, Pose, State

NEAR = 0.5  # m of way left, from which `Approach.advance` has something to decide

_DEPTH = 0.008  # m inside the position tolerance at which the robot would rest; it crosses the edge at about 0.1 m/s
_TURN_DEPTH = 0.01  # rad, likewise
_SLACK = 0.04  # m and rad from either that will do
_SLOW = 0.05  # m/s
_WELL_WITHIN = 0.9  # share of the server's tolerances, so that the robot never rests short of them
_LEFT = 0.3  # m outside the tolerance from which the approach begins again
_BLOCKED_TICKS = 10  # after which another way into the tolerance is tried
_ANY_HEADING = 3.14  # rad


class _Stage(enum.Enum):
    EDGE = enum.auto()
    TURN = enum.auto()
    GOAL = enum.auto()


class Approach:
    """given: the end of the server's path, with its tolerances. goal: where the planner drives now.

    pivots: the robot can turn on the spot.
    """

    def __init__(self, given: Goal, pivots: bool) -> None:
        assert given.path is not None
        self.given, self._pivots = given, pivots
        self._before, self._after = _split(given.path, given, given.tolerance - _DEPTH)
        self._stage: _Stage
        self._blocked = 0  # ticks in a row
        self._begin()

    @property
    def begun(self) -> bool:
        """Whether the robot has been at the edge, so that a new path to the same goal is of no use."""
        return self._stage is not _Stage.EDGE

    @property
    def has_edge(self) -> bool:
        """Whether the path comes from outside the tolerance."""
        return len(self._before) > 0

    def advance(self, pose: Pose, speed: float, state: State) -> None:
        """Take a tick near the end of the way. `pose` is in the frame of the path."""
        outside = math.hypot(pose[0] - self.given.x, pose[1] - self.given.y) - self.given.tolerance
        self._blocked = self._blocked + 1 if state is State.BLOCKED else 0
        ended = (state is State.ARRIVED or self._blocked >= _BLOCKED_TICKS) and speed < _SLOW
        if self._stage is _Stage.EDGE and (ended or (outside < _SLACK and speed < _SLOW)):
            edge = self._edge_yaw(pose[2])
            if outside <= 0 and edge is not None:
                self._stage = _Stage.TURN
                self.goal = Goal(
                    pose[0], pose[1], edge, tolerance=max(self.given.tolerance, _SLACK), yaw_tolerance=_SLACK
                )
            elif outside > 0 or ended:
                self._stage, self.goal = _Stage.GOAL if edge is None else _Stage.TURN, self._whole(edge)
        elif self._stage is _Stage.TURN and ended and speed == 0:
            self._stage, self.goal = _Stage.GOAL, self._whole(None)
        elif self._stage is not _Stage.EDGE and outside > _LEFT and self._pivots and self.has_edge:
            self._before = self._before[-2:]
            self._begin()

    def _begin(self) -> None:
        self._stage, self.goal = _Stage.EDGE, self._whole(None)
        if self.has_edge:
            x, y = self._before[-1, :2]
            self.goal = replace(self.given, x=x, y=y, yaw=None, path=self._before, tolerance=_SLACK)

    def _edge_yaw(self, yaw: float) -> float | None:
        """Return the nearest heading that will do, or None if the robot need not or cannot turn to it."""
        given = self.given
        if given.yaw is None or not self._pivots or not _SLACK < given.yaw_tolerance < _ANY_HEADING:
            return None
        error = math.remainder(yaw - given.yaw, math.tau)
        if abs(error) <= given.yaw_tolerance:
            return None
        return given.yaw + math.copysign(given.yaw_tolerance - _TURN_DEPTH, error)

    def _whole(self, edge_yaw: float | None) -> Goal:
        goal = replace(well_within(self.given), path=self._after)
        return goal if edge_yaw is None else replace(goal, yaw=edge_yaw, yaw_tolerance=_SLACK)


def well_within(goal: Goal) -> Goal:
    """Return the goal with tolerances within which the server's are surely met."""
    share = 1.0 if goal.yaw_tolerance >= _ANY_HEADING else _WELL_WITHIN
    return replace(goal, tolerance=_WELL_WITHIN * goal.tolerance, yaw_tolerance=share * goal.yaw_tolerance)


def _split(path: Floats, goal: Goal, radius: float) -> tuple[Floats, Floats]:
    """Return the path up to where it comes within `radius` of its end for good, and from there on.

    The first is empty if the path is never outside, or the radius too small to matter.
    """
    offsets = (path[:, :2] - (goal.x, goal.y)) @ (1, 1j)
    outside = np.flatnonzero(np.abs(offsets) > radius)
    if radius < _SLACK or not len(outside):
        return path[:0], path
    last = outside[-1]
    start, step = offsets[last], offsets[last + 1] - offsets[last]
    # The first share s of that step with |start + s * step| = radius.
    nearest = -(start * step.conjugate()).real / abs(step) ** 2
    share = nearest - math.sqrt(max(nearest**2 - (abs(start) ** 2 - radius**2) / abs(step) ** 2, 0.0))
    edge = path[last + 1].copy()
    edge[:2] = path[last, :2] + share * (path[last + 1, :2] - path[last, :2])
    return np.vstack([path[: last + 1], edge]), np.vstack([edge, path[last + 1 :]])
