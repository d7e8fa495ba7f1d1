"""The coarse motions that the search strings together, and its estimate of the time that is left."""

import math
from typing import NamedTuple

from ...errors import Floats
from ...jit import leaf, plain
from ...robot.dynamics import OMEGA, V1, V2, YAW, X, Y, wrap
from ...robot.footprint import Body
from ...robot.limits import ACCEL, JERK, REVERSE, SPEED, TURN_ACCEL, TURN_RADIUS, TURN_RATE
from .arcs import car_distance

MOST_MOVES = 48


class Moves(NamedTuple):
    """The limits as the search sees them. In a move, speed and yaw rate change evenly over `duration`.

    accel: what is left of the acceleration once the jerk limit has had its share. brake: all of it.
    turns: the heading matters on the way.
    """

    holonomic: bool
    turns: bool
    speed: float
    reverse: float
    accel: float
    brake: float
    rate: float
    turn_accel: float
    turn_radius: float
    duration: float


class Aim(NamedTuple):
    """Where the search ends. yaw is NaN for any heading. If not `final`, the robot drives on from there."""

    x: float
    y: float
    yaw: float
    tolerance: float
    yaw_tolerance: float
    final: bool


def moves_of(holonomic: bool, body: Body, limits: Floats) -> Moves:
    """Return the moves for a row of `Limits`."""
    speed, brake, ramp = float(limits[SPEED]), float(limits[ACCEL]), float(limits[ACCEL] / limits[JERK])
    ramp = min(ramp, math.sqrt(speed / limits[JERK]))
    accel = min(speed / (speed / brake + ramp), ramp * float(limits[JERK]))
    duration = min(max(0.5, 1.5 * ramp, speed / accel / 5, 0.15 / speed), 1.5)
    rate, turn_accel = min(0.9 * float(limits[TURN_RATE]), 1.0 / duration), 0.9 * float(limits[TURN_ACCEL])
    turns, reverse, radius = not holonomic or body.arm > 0, float(limits[REVERSE]), 1.03 * float(limits[TURN_RADIUS])
    return Moves(holonomic, turns, speed, reverse, accel, brake, rate, turn_accel, radius, duration)


@leaf
def _run_time(m: Moves, distance: float, v: float, top: float, stop: bool) -> float:
    """Return the least time over a straight `distance`, from the speed v."""
    v = min(v, top)
    if not stop:
        return distance / top + (top - v) ** 2 / (2 * m.accel * top)
    peak = math.sqrt(m.accel * distance + v * v / 2)
    if v > peak:
        overshoot = v * v / (2 * m.brake) - distance
        return v / m.brake + 2 * math.sqrt(overshoot / m.accel) if overshoot > 0 else 2 * distance / v
    return (
        (2 * peak - v) / m.accel if peak <= top else distance / top + ((top - v) ** 2 + top * top) / (2 * m.accel * top)
    )


@leaf
def time_left(m: Moves, aim: Aim, x: Floats, distance: float, gx: float, gy: float) -> float:
    """Estimate the seconds to the aim from the state x, where the cost to go is `distance` and rises along (gx, gy)."""
    norm = max(math.sqrt(gx * gx + gy * gy), 1e-9)
    if m.holonomic:
        along, across = -(gx * x[V1] + gy * x[V2]) / norm, (gx * x[V2] - gy * x[V1]) / norm
        return _run_time(m, distance, along, m.speed, aim.final) + across * across / (2 * m.accel * m.speed)
    error = abs(wrap(math.atan2(-gy, -gx) - x[YAW] - x[OMEGA] * abs(x[OMEGA]) / (2 * m.turn_accel)))
    along, sine = x[V1] * math.cos(error), math.sin(error)
    rate = min(m.rate, m.speed / m.turn_radius) / min(distance / (aim.tolerance + 0.05) + 1e-9, 1.0)
    seconds = _run_time(m, distance, along, m.speed, aim.final) + (error - 0.8 * sine) / rate
    if m.reverse > 0:
        backward = 1.3 * _run_time(m, distance, along, m.reverse, aim.final)
        seconds = min(seconds, backward + (math.pi - error - 0.8 * sine) / rate)
    if m.turn_radius > 0 and aim.final and not math.isnan(aim.yaw):
        radius, c, s = 0.9 * m.turn_radius, math.cos(x[YAW]), math.sin(x[YAW])  # tighter, as the moves are coarse
        ahead, left = c * (aim.x - x[X]) + s * (aim.y - x[Y]), c * (aim.y - x[Y]) - s * (aim.x - x[X])
        if distance < 10 * radius:
            dear = 1.3 * m.speed / max(m.reverse, 1e-3)
            length = radius * car_distance(ahead / radius, left / radius, aim.yaw - x[YAW], dear)
            seconds = max(seconds, _run_time(m, length, abs(x[V1]), m.speed, aim.final))
    return seconds


@leaf
def _add(out: Floats, count: int, v1: float, v2: float, omega: float, duration: float) -> int:
    for i in range(count):
        if abs(out[i, 0] - v1) + abs(out[i, 1] - v2) + abs(out[i, 2] - omega) < 1e-3:
            return count
    out[count, 0], out[count, 1], out[count, 2], out[count, 3] = v1, v2, omega, duration
    return count + 1


@leaf
def _toward(x: float, y: float, goal_x: float, goal_y: float, most: float) -> tuple[float, float]:
    share = min(most / max(math.hypot(goal_x - x, goal_y - y), 1e-9), 1.0)
    return x + share * (goal_x - x), y + share * (goal_y - y)


@leaf
def successors(m: Moves, aim: Aim, x: Floats, distance: float, gx: float, gy: float, out: Floats) -> int:
    """Write the velocities (v1, v2, omega) with which a move from x may end, and its duration; and return how many."""
    T, dx, dy = m.duration, aim.x - x[X], aim.y - x[Y]
    dv, dw, count = min(m.accel * T, m.speed), m.turn_accel * T, plain(0)
    close = aim.final and distance < 3 * m.speed * T and distance < 2 * math.hypot(dx, dy) + 0.2
    bearing = math.atan2(dy, dx) if close else math.atan2(-gy, -gx)
    if m.holonomic:
        cruise = min(m.speed, math.sqrt(m.accel * distance)) if aim.final else m.speed
        for i in range(13):
            if i < 8:
                angle = bearing + i * math.pi / 4
                v1, v2 = _toward(0.0, 0.0, x[V1] + dv * math.cos(angle), x[V2] + dv * math.sin(angle), m.speed)
            elif i == 12 and close:  # so that a stop in the next move lands on the goal
                v1, v2 = _toward(0.0, 0.0, dx / T - x[V1] / 2, dy / T - x[V2] / 2, m.speed)
            elif i == 11:
                v1, v2 = x[V1], x[V2]
            else:
                speed = 0.0 if i == 8 else cruise / 3 if i == 9 else cruise if i == 10 else m.speed
                v1, v2 = speed * math.cos(bearing), speed * math.sin(bearing)
            v1, v2 = _toward(x[V1], x[V2], v1, v2, dv)
            for turn in range(3 if m.turns else 1):
                omega = 0.0 if turn == 0 else m.rate * (turn - 1.5)
                count = _add(out, count, v1, v2, min(max(omega, x[OMEGA] - dw), x[OMEGA] + dw), T)
        return count
    for i in range(6):
        v = x[V1] + (0.0, dv, -dv, -dv / 2, dv / 2, 0.0)[i]
        if i == 5 and close:
            v = min(max((dx * math.cos(x[YAW]) + dy * math.sin(x[YAW])) / T - x[V1] / 2, v - dv), v + dv)
        elif i == 4 and abs(x[V1]) > dv / 4:
            continue
        v = min(max(v, -m.reverse), m.speed)
        share = 1.0
        if v * x[V1] < 0 and abs(x[V1]) > 0.02:  # A cusp ends a move, and a car's comes as early as it can.
            v, share = 0.0, min(max(abs(x[V1]) / dv, abs(x[OMEGA]) / dw, 0.25), 1.0) if m.turn_radius > 0 else 1.0
        error = wrap(bearing - x[YAW])
        if v < 0 or (v == 0 and close and m.reverse > 0 and abs(error) > 2.0):
            error = wrap(error + math.pi)
        most = min(m.rate, abs(v) / m.turn_radius) if m.turn_radius > 0 else m.rate
        for turn in range(6):
            omega = error / T - x[OMEGA] / 2 if turn == 5 else most * (turn - 2) / 2
            omega = min(max(min(max(omega, -most), most), x[OMEGA] - dw), x[OMEGA] + dw)
            if m.turn_radius == 0 or abs(omega) <= most + 1e-9:
                count = _add(out, count, v, 0.0, omega, share * T)
    return count
