"""Gives poses the quickest timing that the limits allow: a pass backwards for the braking, and one forwards.

The poses are a curve q(s), where s counts metres and radians together, and u = ds/dt. So the velocity is q' u, and the
acceleration q'' u^2 + q' du/dt. The jerk is left to the program, for which `Moves` keeps some acceleration back.
"""

import math

import numpy as np

from ...arrays import Floats
from ...jit import kernel, leaf, record_type
from ...robot.dynamics import A1, A2, CONTROLS, OMEGA, STATES, TURN, V1, V2, YAW, Plan, X, Y
from .line import METRES_PER_RADIAN
from .moves import Moves

_TURNING_SHARE = 0.9  # of the limits on turning, which leaves some for corrections
_BRAKING_SHARE, _LATERAL_SHARE = 0.85, 0.97  # likewise
_BEND_SHARE = 0.8  # of the accelerations that q'' u^2 may take
_TINY = 1e-9


class _Edge:
    """From one pose to the next. length: of s. (q1, q2, turn): q' along the robot's axes 1 and 2, and of the yaw.

    top: the greatest u. bend: the u at which q'' u^2 takes all of an acceleration, at the edge's start.
    """

    length: float
    q1: float
    q2: float
    turn: float
    top: float
    bend: float


_EDGE = record_type(_Edge)


@leaf
def _measure(m: Moves, a: Floats, b: Floats, edge: _Edge) -> None:
    """|v| <= speed, |omega| <= turn_rate, |v omega| <= lateral, and |v| + half_track |omega| <= wheel_speed."""
    dx, dy, turn, limit = b[X] - a[X], b[Y] - a[Y], b[YAW] - a[YAW], m.limit
    if not m.holonomic:
        middle = (a[YAW] + b[YAW]) / 2
        dx, dy = dx * math.cos(middle) + dy * math.sin(middle), 0.0
    edge.length = max(math.sqrt(dx * dx + dy * dy + (METRES_PER_RADIAN * turn) ** 2), _TINY)
    edge.q1, edge.q2, edge.turn = dx / edge.length, dy / edge.length, turn / edge.length
    way, turning = math.hypot(edge.q1, edge.q2) + _TINY, abs(edge.turn) + _TINY
    speed = max(m.reverse, _TINY) if edge.q1 < -_TINY and not m.holonomic and m.reverse > 0 else m.speed
    top = min(speed / way, _TURNING_SHARE * max(limit.turn_rate, 2 * _TINY * m.speed) / turning)
    top = min(top, math.sqrt(_LATERAL_SHARE * limit.lateral / (way * turning)))
    edge.top = min(top, limit.wheel_speed / (way + limit.half_track * turning / _TURNING_SHARE))


@leaf
def _bend(m: Moves, before: _Edge, edge: _Edge) -> float:
    """|q''| u^2 <= accel for the position, and likewise for the yaw. Where the motion reverses, the robot stops."""
    if before.q1 * edge.q1 + before.q2 * edge.q2 + METRES_PER_RADIAN**2 * before.turn * edge.turn < -0.5:
        return 0.0
    swerve = math.hypot(edge.q1 - before.q1, edge.q2 - before.q2) / min(m.accel, m.decel)
    twist = abs(edge.turn - before.turn) / m.turn_accel
    return math.sqrt((before.length + edge.length) / 2 / max(max(swerve, twist), _TINY))


@leaf
def _gained(m: Moves, edge: _Edge, u: float, bend: float, accel: float) -> float:
    """Return u after an edge at the greatest du/dt, of which the bend at its one end takes a share."""
    rate = min(accel / (math.hypot(edge.q1, edge.q2) + _TINY), m.turn_accel / (abs(edge.turn) + _TINY))
    taken = min((u / max(bend, _TINY)) ** 2, _BEND_SHARE)
    return math.sqrt(u * u + 2 * edge.length * rate * math.sqrt(1 - taken * taken))


@leaf
def _first_rate(edge: _Edge, x: Floats) -> float:
    """Return the u that is nearest to the velocities of the state x."""
    return max(edge.q1 * x[V1] + edge.q2 * x[V2] + METRES_PER_RADIAN**2 * edge.turn * x[OMEGA], 0.0)


@kernel
def _timed(m: Moves, poses: Floats, start: Floats) -> tuple[Floats, Floats, Floats]:
    n = len(poses) - 1
    edges, u = np.zeros(n + 1, _EDGE), np.zeros(n + 1)
    for i in range(n):
        _measure(m, poses[i], poses[i + 1], edges[i])
        edges[i].bend = _bend(m, edges[i - 1], edges[i]) if i else math.inf
    for i in range(n - 1, -1, -1):
        top = min(min(edges[i].top, edges[max(i - 1, 0)].top), math.sqrt(_BEND_SHARE) * edges[i].bend)
        u[i] = min(top, _gained(m, edges[i], u[i + 1], edges[i + 1].bend, _BRAKING_SHARE * m.decel))
    u[0] = min(u[0], _first_rate(edges[0], start))
    times, states, controls = np.zeros(n + 1), np.zeros((n + 1, STATES)), np.zeros((n, CONTROLS))
    for i in range(n):
        edge, x = edges[i], states[i]
        u[i + 1] = min(u[i + 1], _gained(m, edge, u[i], edge.bend, m.accel))
        first, last = u[i], u[i + 1]
        hop = min(_gained(m, edge, 0.0, math.inf, min(m.accel, m.decel)) / math.sqrt(8.0), edge.top)
        if first + last < 2 * hop:  # From rest to rest within one edge.
            first = last = hop
        h = 2 * edge.length / (first + last)
        times[i + 1], rate = times[i] + h, (last - first) / h
        x[V1], x[V2], x[OMEGA] = edge.q1 * first, edge.q2 * first, edge.turn * first
        x[A1], x[A2], controls[i, TURN] = edge.q1 * rate, edge.q2 * rate, edge.turn * rate
    for i in range(n + 1):
        states[i, X], states[i, Y], states[i, YAW] = poses[i, X], poses[i, Y], poses[i, YAW]
    return times, states, controls


def timed(moves: Moves, poses: Floats, now: float, start: Floats) -> Plan:
    """Return the way through (n, 3) poses, from the velocities of the state `start` to rest."""
    times, states, controls = _timed(moves, poses, start)
    return Plan(moves.holonomic, now + times, states, controls)
