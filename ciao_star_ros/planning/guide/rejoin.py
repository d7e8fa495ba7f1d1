"""Finds where the robot is on a way that was found earlier."""

import math

import numpy as np

from ...arrays import Floats
from ...jit import kernel
from ...robot.dynamics import STATES, V1, YAW, Motion, Plan, X, Y, state_at
from ...safety.situation import Situation

_SHIFTS = np.arange(-10, 15) / 10  # s by which the robot may be behind the way or ahead of it
# A mismatch is in metres and radians. These are what a m/s and a second of shift count, and being behind at all.
_SPEED_MISMATCH, _SHIFT_MISMATCH, _BEHIND_MISMATCH = 0.3, 0.02, 0.2
_MOST_MISMATCH = 0.6


@kernel
def _most_like(holonomic: bool, way: Motion, start: Floats, now: float) -> tuple[float, float]:
    """Return the time at which a way is most like the state `start`, and the mismatch there."""
    x, best, least = np.empty(STATES), now, math.inf
    for shift in _SHIFTS:
        time = now + shift
        state_at(holonomic, way, time, x)
        mismatch = abs(x[X] - start[X]) + abs(x[Y] - start[Y]) + abs(x[YAW] - start[YAW])
        mismatch += _SPEED_MISMATCH * abs(x[V1] - start[V1])
        mismatch += _SHIFT_MISMATCH * abs(time - now)
        mismatch += _BEHIND_MISMATCH * (shift < 0)
        if mismatch < least:
            best, least = time, mismatch
    return best, least


def rest_of(way: Plan, situation: Situation, least: float) -> Plan | None:
    """Return the way from the state most like the robot's, as if that were now.

    None if no state is like it, or if less than `least` seconds are left.
    """
    time, mismatch = _most_like(way.holonomic, way.motion, situation.start, situation.now)
    time = max(time, way.times.item(0))
    if mismatch > _MOST_MISMATCH or way.times.item(-1) - time < least:
        return None
    last = int(way.times.searchsorted(time, "right")) - 1  # the knot before, whose place that state takes
    times, states = way.times[last:].copy(), way.states[last:].copy()
    times[0], states[0] = time, way.state(time)
    return Plan(way.holonomic, situation.now - time + times, states, way.controls[last:])
