"""Finds where the robot is on a way that was found earlier."""

import numpy as np

from ...robot.dynamics import V1, YAW, Plan
from ...safety.situation import Situation

_SHIFTS = np.arange(-10, 15) / 10  # s by which the robot may be behind the way or ahead of it
# A mismatch is in metres and radians. These are what a m/s and a second of shift count, and being behind at all.
_SPEED_MISMATCH, _SHIFT_MISMATCH, _BEHIND_MISMATCH = 0.3, 0.02, 0.2
_MOST_MISMATCH = 0.6


def rest_of(way: Plan, situation: Situation, least: float) -> Plan | None:
    """Return the way from the state most like the robot's, as if that were now.

    None if no state is like it, or if less than `least` seconds are left.
    """
    now, times = situation.now, situation.now + _SHIFTS
    misses = way.sample(times) - situation.start
    mismatch = np.abs(misses[:, : YAW + 1]).sum(axis=1) + _SPEED_MISMATCH * abs(misses[:, V1])
    mismatch += _SHIFT_MISMATCH * abs(times - now)
    mismatch[_SHIFTS < 0] += _BEHIND_MISMATCH
    time = max(times[mismatch.argmin()], way.times[0])
    if mismatch.min() > _MOST_MISMATCH or way.times[-1] - time < least:
        return None
    later = int(np.searchsorted(way.times, time, "right"))
    states = np.vstack([way.sample(time), way.states[later:]])
    return Plan(way.holonomic, now - time + np.r_[time, way.times[later:]], states, way.controls[later - 1 :])
