"""Turns a holonomic robot to face its way, if its sensors do not see all round. Otherwise it would drive blind.

It gathers speed only as it comes to face that way.
"""

import math

import numpy as np

from ..arrays import Fields, Floats
from ..geometry import norm
from ..jit import inlined, leaf
from ..robot.dynamics import OMEGA, STATES, V1, V2, YAW, Plan, wrap
from ..robot.limits import Limit
from ..safety.situation import Situation
from .reference import rescale
from .slowing import reached

_STEP, _LEAD_STEPS = 0.1, 5  # s between two states; and by how many the heading runs ahead of the motion
_MOVING = 0.03  # m/s
_SHARE = 0.8  # of the limits
_AHEAD, _ASIDE = 0.25, 0.6  # rad off the heading: up to which any speed will do, and from which only the blind speed
_NEAR_GOAL = 0.3  # m, within which there is nothing more to look at


def should_face(situation: Situation) -> bool:
    """Tell whether the robot is free to choose its heading, and sees best ahead."""
    grid = situation.scene.grid
    free = situation.holonomic and situation.limits.values.turn_rate > 0 and not situation.settings.follow_headings
    return free and grid is not None and grid.recency is not None and not grid.recency.sees_all_round


@inlined
def _speed_off_heading(angle: float, top: float, blind: float) -> float:
    return blind + top * min(max((_ASIDE - abs(angle)) / (_ASIDE - _AHEAD), 0.0), 1.0)


@leaf
def _steer(
    way: Floats, start: Floats, last: int, end_yaw: float, limits: Fields, blind: float, states: Floats, rates: Floats
) -> None:
    """Write the `states` that follow the `way`, and the `rates` at which they do. Both have steps of `_STEP`.

    They turn towards the motion up to the way's state `last`, and then towards any `end_yaw`.
    """
    limit, yaw, omega, wanted, at = Limit(*limits), start[YAW], start[OMEGA], start[YAW], 0.0
    rate, accel, most = _SHARE * limit.turn_rate, _SHARE * limit.turn_accel, norm(start[V1], start[V2])
    for k in range(len(states)):
        i = min(int(at), len(way) - 2)
        x, ahead = states[k], way[min(i + _LEAD_STEPS, last)]
        for column in range(STATES):
            x[column] = way[i, column] + min(at - i, 1.0) * (way[i + 1, column] - way[i, column])
        speed, allowed = norm(x[V1], x[V2]), math.inf
        if i >= last:
            wanted = wanted if math.isnan(end_yaw) else end_yaw
        else:
            wanted = math.atan2(ahead[V2], ahead[V1]) if norm(ahead[V1], ahead[V2]) > _MOVING else wanted
            allowed = _speed_off_heading(wrap(math.atan2(x[V2], x[V1]) - yaw), limit.speed, blind)
        most = min(max(allowed, min(most, speed) - _SHARE * limit.decel * _STEP), most + limit.accel * _STEP)
        rates[k] = most / speed if most < speed else 1.0
        x[YAW], x[OMEGA], error = yaw, omega / rates[k], wrap(wanted - yaw)  # `rescale` takes the rate back in.
        aim = math.copysign(min(min(rate, math.sqrt(accel * abs(error))), abs(error) / (2 * _STEP)), error)
        change = min(max(aim - omega, -accel * _STEP), accel * _STEP)
        yaw, omega, at = yaw + _STEP * (omega + change / 2), omega + change, at + rates[k]


def faced(situation: Situation, way: Plan, end_yaw: float | None) -> Plan:
    """Return the way with headings along its motion. end_yaw: the goal's heading, if the way ends with one."""
    limit, began, end = situation.limits.values, reached(situation, way), way.times.item(-1)
    half_turn = math.pi / (_SHARE * limit.turn_rate) + 2 * limit.turn_rate / limit.turn_accel
    seconds = max(end - began, 0.0) + half_turn * (1 if end_yaw is None else 2)  # one to set off, and one at the goal
    elapsed = _STEP * np.arange(math.ceil(seconds / _STEP) + 2)
    samples = way.sample(began + elapsed)
    far = np.flatnonzero(np.hypot(*(samples[:, :YAW] - samples[-1, :YAW]).T) > _NEAR_GOAL)
    if not len(far):
        return way
    times, states, rates = situation.now + elapsed, np.empty_like(samples), np.empty(len(samples))
    heading, blind = math.nan if end_yaw is None else end_yaw, situation.settings.blind_speed
    _steer(samples, situation.start, int(far[-1]), heading, tuple(limit), blind, states, rates)
    return Plan(True, times, states, rescale(times, rates, states))
