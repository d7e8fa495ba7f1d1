"""From the robot onto the line: a turn on the spot if it faces away, and a parabola that merges from the side."""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...jit import kernel, leaf
from ...robot.dynamics import V1, V2, YAW, Plan, X, Y, wrap
from .line import METRES_PER_RADIAN, Line
from .moves import Moves

_FARTHEST = 0.5  # m from the line, beyond which the search brings the robot back
_ON_IT = 0.02  # m, which the program makes up by itself
_LEAST_RADIUS, _RADIUS_FACTOR = 1.2, 2.0  # of the parabola: m, and times that of the tightest turn at top speed
_SHORTEST_MERGE = 0.1  # m
_FACING = 0.15  # rad off the line's heading, which never need a turn on the spot
_ASTRAY = 0.9  # rad off it, from which a slow robot always turns on the spot, and a fast one gives up
_STRAYING = 0.8  # A robot that sets off while it turns by e strays by less than this times e² accel / turn_accel.
_SLOW = 0.25  # s in which a slow robot can stop
_LEAST_EDGE = 0.05  # share of a step, below which an edge is left out
_CAR_TURNS = 0.3  # rad by which the tightest turns may fall behind the line
_CAR_SHARE = 1.1  # of its curvature that the line may have for ever, since paths are planned at the very limit


class Stretch(NamedTuple):
    """poses: (n, 3), from the robot's place on. ends: the last is the goal's. near: so is the robot, to the first.

    joins: it is not heading or moving away either.
    shifts: (n, 3) what the merge adds to them. drivable: the number of poses before a turn that is too tight.
    """

    poses: Floats
    shifts: Floats
    ends: bool
    near: bool
    joins: bool
    drivable: int


@leaf
def _add_turn(poses: Floats, count: int, angle: float, step: float) -> int:
    """Add a turn on the spot to `poses[:count]`, and return their new number."""
    steps = math.ceil(abs(angle) * METRES_PER_RADIAN / step - _LEAST_EDGE)
    for i in range(count, count + steps):
        poses[i, X], poses[i, Y], poses[i, YAW] = poses[i - 1, X], poses[i - 1, Y], poses[i - 1, YAW] + angle / steps
    return count + steps


@leaf
def _take(line: Line, place: float, reach: float, poses: Floats, first: int) -> tuple[int, bool]:
    """Write `reach` metres of the line from `place` on, at row `first`. Return the next row, and if none is left."""
    i = min(int(place), len(line.poses) - 2)
    for axis in range(YAW + 1):
        poses[first, axis] = line.poses[i, axis] + (place - i) * (line.poses[i + 1, axis] - line.poses[i, axis])
    count = first + 1
    for k in range(int(place + _LEAST_EDGE) + 1, len(line.poses)):
        if (k - place) * line.step > reach:
            return count, False
        for axis in range(YAW + 1):
            poses[count, axis] = line.poses[k, axis]
        count += 1
    return count, True


@leaf
def _merge(m: Moves, poses: Floats, dx: float, dy: float, shifts: Floats) -> None:
    """Let the offset (dx, dy) fade as (1 - s / length)^2, and turn a wheeled robot's poses along that parabola."""
    excess, left = max(math.hypot(dx, dy) - _ON_IT, 0.0), 0.0
    if excess == 0:
        return
    for i in range(1, len(poses)):
        left += math.hypot(poses[i, X] - poses[i - 1, X], poses[i, Y] - poses[i - 1, Y])
    tightest = m.speed**2 / m.accel if m.holonomic else max(m.speed / m.rate, m.speed**2 / m.limit.lateral)
    radius = max(_LEAST_RADIUS, _RADIUS_FACTOR * max(tightest, m.turn_radius))
    length, driven = max(min(math.sqrt(2 * radius * excess), left), _SHORTEST_MERGE), 0.0
    dx, dy = dx * excess / (excess + _ON_IT), dy * excess / (excess + _ON_IT)
    for i in range(len(poses) - 1):
        fading = max(1 - driven / length, 0.0)
        shifts[i, X], shifts[i, Y] = dx * fading**2, dy * fading**2
        ex, ey = poses[i + 1, X] - poses[i, X], poses[i + 1, Y] - poses[i, Y]
        edge = math.hypot(ex, ey)
        if not m.holonomic:  # In a turn on the spot the edge is short, and says nothing of the direction.
            across = (ex * dy - ey * dx) / max(
                math.hypot(edge, METRES_PER_RADIAN * (poses[i + 1, YAW] - poses[i, YAW])), 1e-9
            )
            shifts[i, YAW] = math.atan(-2 * across * fading / length)
        driven += edge


@leaf
def _drivable(m: Moves, poses: Floats) -> int:
    """Return the number of poses before a car's tightest turns fall behind them."""
    behind = 0.0
    for i in range(1, len(poses) if m.turn_radius > 0 else 0):
        way = math.hypot(poses[i, X] - poses[i - 1, X], poses[i, Y] - poses[i - 1, Y])
        behind = max(behind + abs(poses[i, YAW] - poses[i - 1, YAW]) - _CAR_SHARE * way / m.limit.turn_radius, 0.0)
        if behind > _CAR_TURNS:
            return i
    return len(poses)


@leaf
def _can_join(m: Moves, x: Floats, poses: Floats, error: float, turns_first: bool) -> bool:
    """The robot is not heading or moving away from the line."""
    if not m.holonomic:
        return turns_first or abs(error) < _ASTRAY
    ex, ey = poses[min(1, len(poses) - 1), X] - poses[0, X], poses[min(1, len(poses) - 1), Y] - poses[0, Y]
    along = max(x[V1] * ex + x[V2] * ey, 0.0) / max(math.hypot(ex, ey), 1e-9)
    return x[V1] ** 2 + x[V2] ** 2 - along**2 < m.decel * _FARTHEST


@kernel
def _stretch(
    m: Moves, line: Line, place: float, reach: float, x: Floats, yaw: float, facing: float
) -> tuple[Floats, Floats, bool, bool, bool, int]:
    spare = math.ceil(math.pi * METRES_PER_RADIAN / line.step) + 1  # rows for a turn at either end
    poses = np.empty((len(line.poses) + 2 * spare + 1, YAW + 1))
    shifts, first = np.zeros_like(poses), spare
    end, whole = _take(line, place, reach, poses, first)
    _merge(m, poses[first:end], x[X] - poses[first, X], x[Y] - poses[first, Y], shifts[first:end])
    error = wrap(poses[first, YAW] + shifts[first, YAW] - x[YAW]) * line.has_yaw * (end > first + 1)
    turned = x[YAW] + error - shifts[first, YAW] - poses[first, YAW]  # whole turns, or all for a yaw that is free
    for i in range(first, end):
        poses[i, YAW] += turned
    slow = math.hypot(x[V1], x[V2]) < _SLOW * min(m.decel, m.speed)
    turns_first = slow and abs(error) > facing and not m.turn_radius
    joins, drivable = _can_join(m, x, poses[first:end], error, turns_first), _drivable(m, poses[first:end])
    off, left = math.hypot(x[X] - poses[first, X], x[Y] - poses[first, Y]), (end - first - 1) * line.step
    near = off < _FARTHEST and (m.holonomic or (joins and off < max(left, _FARTHEST / 2)))  # Wheels need way to merge.
    if whole and line.ends and not math.isnan(yaw):
        angle = wrap(yaw - poses[end - 1, YAW])
        if not m.turn_radius:
            end = _add_turn(poses, end, angle, line.step)
            drivable = end - first
        elif abs(angle) > _CAR_TURNS:
            drivable = min(drivable, end - first - 1)
    steps = math.ceil(abs(error) * METRES_PER_RADIAN / line.step) if turns_first else 0
    for i in range(1, steps + 1):
        for axis in range(YAW + 1):
            poses[first - i, axis], shifts[first - i, axis] = poses[first, axis], shifts[first, axis]
        poses[first - i, YAW] -= error * i / steps
    return poses[first - steps : end], shifts[first - steps : end], whole and line.ends, near, joins, drivable + steps


def stretch_of(
    moves: Moves, line: Line, place: float, reach: float, start: Floats, yaw: float | None, leeway: float
) -> Stretch:
    """Return `reach` metres of the line from `place` on, for a robot in the state `start` whose goal has a `yaw`.

    leeway: m by which a slow robot may stray, if it sets off while it is still turning to the line.
    """
    facing = min(max(math.sqrt(leeway * moves.turn_accel / (_STRAYING * moves.accel)), _FACING), _ASTRAY)
    return Stretch(*_stretch(moves, line, place, reach, start, math.nan if yaw is None else yaw, facing))


def merged(way: Plan, stretch: Stretch) -> Plan:
    """Add the merge to a way along the stretch's first poses. It is gentle, and so has no say in the timing."""
    way.states[:, : YAW + 1] += stretch.shifts[: len(way.times)]
    return way
