"""Turns a holonomic robot to face its way, if its sensors do not see all round. Otherwise it would drive blind."""

import math

import numpy as np

from ..arrays import Floats
from ..geometry import norm
from ..jit import leaf
from ..robot.dynamics import OMEGA, V1, V2, YAW, Plan, wrap
from ..safety.situation import Situation
from .reference import rescale

_STEP, _LEAD_STEPS = 0.1, 5  # s between two states; and by how many the heading runs ahead of the motion
_MOVING = 0.03  # m/s
_SHARE = 0.8  # of the limits on turning
_NEAR_GOAL = 0.3  # m, within which there is nothing more to look at


def should_face(situation: Situation) -> bool:
    """Tell whether the robot is free to choose its heading, and sees best ahead."""
    grid = situation.scene.grid
    free = situation.holonomic and situation.limits.values.turn_rate > 0 and not situation.settings.follow_headings
    return free and grid is not None and grid.recency is not None and not grid.recency.sees_all_round


@leaf
def _steer(states: Floats, start: Floats, last: int, end_yaw: float, rate: float, accel: float) -> None:
    """Write yaw and yaw rate: towards the motion up to the state `last`, and then towards any `end_yaw`."""
    yaw, omega, wanted = start[YAW], start[OMEGA], start[YAW]
    for k in range(len(states)):
        ahead = states[min(k + _LEAD_STEPS, last)]
        if k >= last:
            wanted = wanted if math.isnan(end_yaw) else end_yaw
        elif norm(ahead[V1], ahead[V2]) > _MOVING:
            wanted = math.atan2(ahead[V2], ahead[V1])
        states[k, YAW], states[k, OMEGA], error = yaw, omega, wrap(wanted - yaw)
        aim = math.copysign(min(min(rate, math.sqrt(accel * abs(error))), abs(error) / (2 * _STEP)), error)
        change = min(max(aim - omega, -accel * _STEP), accel * _STEP)
        yaw, omega = yaw + _STEP * (omega + change / 2), omega + change


def faced(situation: Situation, way: Plan, end_yaw: float | None) -> Plan:
    """Return the way with headings along its motion. end_yaw: the goal's heading, if the way ends with one."""
    limit, now, end = situation.limits.values, situation.now, way.times.item(-1)
    rate, accel = _SHARE * limit.turn_rate, _SHARE * limit.turn_accel
    turning = 0.0 if end_yaw is None else math.pi / rate + 2 * rate / accel
    times = now + _STEP * np.arange(math.ceil((max(end - now, 0.0) + turning) / _STEP) + 2)
    states = way.sample(times)
    far = np.flatnonzero(np.hypot(*(states[:, :YAW] - states[-1, :YAW]).T) > _NEAR_GOAL)
    if not len(far):
        return way
    _steer(states, situation.start, int(far[-1]), math.nan if end_yaw is None else end_yaw, rate, accel)
    return Plan(True, times, states, rescale(times, np.ones(len(times)), states))
