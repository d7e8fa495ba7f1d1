"""The coarse motions that the search strings together."""

import functools
import math
from typing import NamedTuple

from ...arrays import Floats, Records
from ...geometry import norm
from ...jit import inlined, leaf, plain, record_type
from ...robot.dynamics import OMEGA, V1, V2, YAW, X, Y, wrap
from ...robot.limits import Limit, turn_rate_at
from .field import Cost

MOST_MOVES = 48  # from one state

_SHORTEST_MOVE, _LONGEST_MOVE = 0.5, 1.5  # s
_RAMPS_IN_A_MOVE = 1.5  # at least, of the acceleration at full jerk
_MOVES_TO_TOP_SPEED = 5  # at most
_SHORTEST_STRIDE = 0.15  # m of a move at top speed
_WIDEST_TURN = 1.0  # rad in one move
_TURNING_SHARE, _RADIUS_FACTOR = 0.9, 1.03  # of the limits, which leaves the program room to follow
_SAME_MOVE = 1e-3  # m/s and rad/s
_CLOSE_MOVES = 3  # at top speed, within which of the goal a move may aim straight at it
_DIRECT_FACTOR, _DIRECT_OFFSET = 2, 0.2  # and only if the cost to go is at most this of the distance, plus m
_MOVING = 0.02  # m/s
_SHORTEST_CUSP = 0.25  # share of a move
_BEHIND = 2.0  # rad off the heading, from which a standing robot turns its back to a close goal

# The choices of a holonomic robot after its eight changes of velocity.
_STOP, _CREEP, _CRUISE, _HOLD, _DASH = range(8, 13)
# A wheeled robot's changes of speed, as shares of the greatest. The last is for landing on the goal.
_SPEED_STEPS = (0.0, 1.0, -1.0, -0.5, 0.5, 0.0)
_GENTLE_START, _LANDING = 4, 5
_TO_BEARING = 5  # after five even yaw rates


class Moves(NamedTuple):
    """The limits as the search sees them. In a move, speed and yaw rate change evenly over `duration`.

    accel, decel: what is left of those limits once the jerk limit has had its share. limit: all of them.
    turns: the heading matters on the way. rate: of turning.
    """

    holonomic: bool
    turns: bool
    speed: float
    reverse: float
    accel: float
    decel: float
    rate: float
    turn_accel: float
    turn_radius: float
    duration: float
    limit: Limit


class Aim(NamedTuple):
    """Where the search ends. yaw is NaN for any heading. If not `final`, the robot drives on from there.

    aligned: the robot must come with that yaw, as it has no room to turn there.
    """

    x: float
    y: float
    yaw: float
    tolerance: float
    yaw_tolerance: float
    final: bool
    aligned: bool


class Move:
    """The velocities with which a move ends, and its seconds."""

    v1: float
    v2: float
    omega: float
    duration: float


MOVE = record_type(Move)


def _mean_accel(speed: float, accel: float, jerk: float) -> tuple[float, float]:
    """Return the mean acceleration between rest and a speed, and the seconds that the jerk takes to build it up."""
    ramp = min(accel / jerk, math.sqrt(speed / jerk))
    return min(speed / (speed / accel + ramp), ramp * jerk), ramp


@functools.lru_cache(maxsize=16)
def moves_of(holonomic: bool, is_round: bool, limit: Limit) -> Moves:
    """Return the moves of a robot."""
    speed = limit.speed
    (accel, rising), (decel, falling) = (_mean_accel(speed, a, limit.jerk) for a in (limit.accel, limit.decel))
    ramp, changing = max(rising, falling), speed / min(accel, decel)
    wanted = max(_RAMPS_IN_A_MOVE * ramp, changing / _MOVES_TO_TOP_SPEED, _SHORTEST_STRIDE / speed)
    duration = min(max(_SHORTEST_MOVE, wanted), _LONGEST_MOVE)
    return Moves(
        holonomic=holonomic,
        turns=not (holonomic and is_round) and limit.turn_rate > 0,
        speed=speed,
        reverse=limit.reverse,
        accel=accel,
        decel=decel,
        rate=min(_TURNING_SHARE * limit.turn_rate, _WIDEST_TURN / duration),
        turn_accel=_TURNING_SHARE * limit.turn_accel,
        turn_radius=_RADIUS_FACTOR * limit.turn_radius,
        duration=duration,
        limit=limit,
    )


@inlined
def _add(out: Records, count: int, v1: float, v2: float, omega: float, duration: float) -> int:
    for i in range(count):
        if abs(out[i].v1 - v1) + abs(out[i].v2 - v2) + abs(out[i].omega - omega) < _SAME_MOVE:
            return count
    move = out[count]
    move.v1, move.v2, move.omega, move.duration = v1, v2, omega, duration
    return count + 1


@leaf
def _clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@leaf
def _toward(x: float, y: float, goal_x: float, goal_y: float, most: float) -> tuple[float, float]:
    share = min(most / max(norm(goal_x - x, goal_y - y), 1e-9), 1.0)
    return x + share * (goal_x - x), y + share * (goal_y - y)


@leaf
def _holonomic(m: Moves, aim: Aim, x: Floats, distance: float, bearing: float, close: bool, out: Records) -> int:
    T, count = m.duration, plain(0)
    dv, dw = min(m.accel * T, m.speed), m.turn_accel * T
    cruise = min(m.speed, math.sqrt(m.decel * distance)) if aim.final else m.speed
    for choice in range(_DASH + 1):
        if choice < _STOP:
            angle = bearing + choice * math.pi / 4
            v1, v2 = _toward(0.0, 0.0, x[V1] + dv * math.cos(angle), x[V2] + dv * math.sin(angle), m.speed)
        elif choice == _DASH and close:  # so that a stop in the next move lands on the goal
            v1, v2 = _toward(0.0, 0.0, (aim.x - x[X]) / T - x[V1] / 2, (aim.y - x[Y]) / T - x[V2] / 2, m.speed)
        elif choice == _HOLD:
            v1, v2 = x[V1], x[V2]
        else:
            speed = 0.0 if choice == _STOP else cruise / 3 if choice == _CREEP else cruise
            speed = m.speed if choice == _DASH else speed
            v1, v2 = speed * math.cos(bearing), speed * math.sin(bearing)
        slows = (v1 - x[V1]) * v1 + (v2 - x[V2]) * v2 <= 0 and v1 * x[V1] + v2 * x[V2] >= 0
        v1, v2 = _toward(x[V1], x[V2], v1, v2, min(m.decel * T, m.speed) if slows else dv)
        for turn in range(3 if m.turns else 1):  # none, and half the yaw rate to either side
            omega = 0.0 if turn == 0 else m.rate * (turn - 1.5)
            count = _add(out, count, v1, v2, _clip(omega, x[OMEGA] - dw, x[OMEGA] + dw), T)
    return count


@leaf
def _wheeled(m: Moves, aim: Aim, x: Floats, bearing: float, close: bool, out: Records) -> int:
    T, count, car = m.duration, plain(0), m.turn_radius > 0
    dv, slower, dw = min(m.accel * T, m.speed), min(m.decel * T, m.speed), m.turn_accel * T
    up, down = slower if x[V1] < -_MOVING else dv, slower if x[V1] > _MOVING else dv
    for choice in range(len(_SPEED_STEPS)):
        v, share = x[V1] + _SPEED_STEPS[choice] * (up if _SPEED_STEPS[choice] > 0 else down), 1.0
        if choice == _LANDING and close:
            ahead = (aim.x - x[X]) * math.cos(x[YAW]) + (aim.y - x[Y]) * math.sin(x[YAW])
            v = _clip(ahead / T - x[V1] / 2, v - down, v + up)
        elif choice == _GENTLE_START and abs(x[V1]) > dv / 4:
            continue
        v = _clip(v, -m.reverse, m.speed)
        if v * x[V1] < 0 and abs(x[V1]) > _MOVING:  # A cusp ends a move, and a car's comes as early as it can.
            v = 0.0
            share = _clip(max(abs(x[V1]) / slower, abs(x[OMEGA]) / dw), _SHORTEST_CUSP, 1.0) if car else 1.0
        error = wrap(bearing - x[YAW])
        if v < 0 or (v == 0 and close and m.reverse > 0 and abs(error) > _BEHIND):
            error = wrap(error + math.pi)
        most = min(m.rate, _TURNING_SHARE * turn_rate_at(m.limit, abs(v)))
        most = min(most, abs(v) / m.turn_radius) if car else most
        for turn in range(_TO_BEARING + 1):
            omega = error / T - x[OMEGA] / 2 if turn == _TO_BEARING else most * (turn - 2) / 2
            omega = _clip(_clip(omega, -most, most), x[OMEGA] - dw, x[OMEGA] + dw)
            if abs(omega) <= most + 1e-9 or (not car and most == m.rate):
                count = _add(out, count, v, 0.0, omega, share * T)
    return count


@leaf
def successors(m: Moves, aim: Aim, x: Floats, cost: Cost, out: Records) -> int:
    """Write each `Move` that may follow the state x, where the cost to go is `cost`, and return how many."""
    dx, dy = aim.x - x[X], aim.y - x[Y]
    direct = cost.value < _DIRECT_FACTOR * norm(dx, dy) + _DIRECT_OFFSET
    close = aim.final and cost.value < _CLOSE_MOVES * m.speed * m.duration and direct
    bearing = math.atan2(dy, dx) if close else math.atan2(-cost.gy, -cost.gx)
    if m.holonomic:
        return _holonomic(m, aim, x, cost.value, bearing, close, out)
    return _wheeled(m, aim, x, bearing, close, out)
