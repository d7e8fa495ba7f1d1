"""The search's heuristic: the seconds that are left from a state, without tracks."""

import math

from ...arrays import Floats
from ...jit import inlined, leaf
from ...robot.dynamics import OMEGA, V1, V2, YAW, X, Y, wrap
from .arcs import car_distance
from .field import Cost
from .moves import Aim, Moves

_TURN_ON_THE_WAY = 0.8  # times the sine of a heading error is made up while driving
_REVERSE_FACTOR = 1.3  # on the time spent in reverse
_AT_AIM = 0.05  # m beyond the tolerance, within which the bearing matters less and less
_RADIUS_SHARE = 0.9  # a car is taken to turn tighter, as the moves are coarse
_MANOEUVRING = 10  # turning radii from the goal, within which its heading matters to a car


@leaf
def _run_time(m: Moves, distance: float, v: float, top: float, stop: bool) -> float:
    """Return the least time over a straight `distance`, from the speed v."""
    v = min(v, top)
    if not stop:
        return distance / top + (top - v) ** 2 / (2 * m.accel * top)
    both = m.accel * m.decel / (m.accel + m.decel)
    peak = math.sqrt(both * (2 * distance + v * v / m.accel))
    if v > peak:
        overshoot = v * v / (2 * m.limit.decel) - distance
        return v / m.limit.decel + math.sqrt(2 * overshoot / both) if overshoot > 0 else 2 * distance / v
    if peak <= top:
        return peak / both - v / m.accel
    return distance / top + ((top - v) ** 2 / m.accel + top * top / m.decel) / (2 * top)


@inlined
def _holonomic_time(m: Moves, aim: Aim, x: Floats, cost: Cost) -> float:
    """The run down the gradient, and what is lost in taking off the speed across it."""
    norm = max(math.sqrt(cost.gx * cost.gx + cost.gy * cost.gy), 1e-9)
    along, across = -(cost.gx * x[V1] + cost.gy * x[V2]) / norm, (cost.gx * x[V2] - cost.gy * x[V1]) / norm
    return _run_time(m, cost.value, along, m.speed, aim.final) + across * across / (2 * m.accel * m.speed)


@inlined
def _wheeled_time(m: Moves, aim: Aim, x: Floats, cost: Cost) -> float:
    """The turn towards the gradient and the run down it, forward or in reverse."""
    still_turning = x[OMEGA] * abs(x[OMEGA]) / (2 * m.turn_accel)
    error = abs(wrap(math.atan2(-cost.gy, -cost.gx) - x[YAW] - still_turning))
    along, made_up = x[V1] * math.cos(error), _TURN_ON_THE_WAY * math.sin(error)
    rate = min(m.rate, m.speed / m.turn_radius) / min(cost.value / (aim.tolerance + _AT_AIM) + 1e-9, 1.0)
    last = abs(wrap(aim.yaw - math.atan2(aim.y - x[Y], aim.x - x[X]))) if aim.aligned else 0.0  # the turn at the aim
    seconds = _run_time(m, cost.value, along, m.speed, aim.final) + (error - made_up + last) / rate
    if m.reverse > 0:
        backward = _REVERSE_FACTOR * _run_time(m, cost.value, along, m.reverse, aim.final)
        seconds = min(seconds, backward + (math.pi - error - made_up + (math.pi - last) * aim.aligned) / rate)
    return seconds


@leaf
def _parking_time(m: Moves, aim: Aim, x: Floats, radius: float) -> float:
    """A car's shortest manoeuvre to the aim's pose, in open space."""
    c, s = math.cos(x[YAW]), math.sin(x[YAW])
    ahead, left = c * (aim.x - x[X]) + s * (aim.y - x[Y]), c * (aim.y - x[Y]) - s * (aim.x - x[X])
    backward = _REVERSE_FACTOR * m.speed / max(m.reverse, 1e-3)
    length = radius * car_distance(ahead / radius, left / radius, aim.yaw - x[YAW], backward)
    return _run_time(m, length, abs(x[V1]), m.speed, aim.final)


@inlined
def time_left(m: Moves, aim: Aim, x: Floats, cost: Cost) -> float:
    """Estimate the seconds to the aim from the state x, where the cost to go is `cost`."""
    if m.holonomic:
        return _holonomic_time(m, aim, x, cost)
    seconds, radius = _wheeled_time(m, aim, x, cost), _RADIUS_SHARE * m.turn_radius
    if aim.final and not math.isnan(aim.yaw) and cost.value < _MANOEUVRING * radius:
        return max(seconds, _parking_time(m, aim, x, radius))
    return seconds
