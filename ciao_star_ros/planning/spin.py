"""A turn on the spot, found without a solver."""

import math

import numpy as np

from ..arrays import Floats
from ..robot.braking import brake
from ..robot.dynamics import CONTROLS, OMEGA, TURN, Plan
from ..robot.limits import turn_rate_at
from ..safety.situation import Situation

_AGILITY = 0.8  # share of the yaw acceleration, which leaves some for corrections
_DIGITS = 9  # of a second, so that rounding makes no interval of its own


def _profile(angle: float, omega: float, rate: float, accel: float) -> tuple[Floats, Floats]:
    """Return when each phase of the quickest turn from `omega` to rest ends, and its yaw acceleration; then a 0."""
    side = math.copysign(1.0, angle - omega * abs(omega) / (2 * accel))  # of the target, from where a stop would end
    angle, omega = side * angle, side * omega
    peak = min(math.sqrt(max(accel * angle + omega * omega / 2, 0.0)), rate)
    rising, falling = abs(peak - omega) / accel, peak / accel
    steady = max(angle - rising * (omega + peak) / 2 - falling * peak / 2, 0.0) / peak if peak else 0.0
    return np.cumsum([rising, steady, falling]), side * np.array([math.copysign(accel, peak - omega), 0.0, -accel, 0.0])


def spin(situation: Situation, angle: float, rate: float) -> Plan:
    """Return a turn by `angle` that ends at rest, at up to `rate` rad/s. Any other motion is braked meanwhile."""
    limit, straight = situation.limits.values, situation.start.copy()
    straight[OMEGA] = 0.0
    stop = brake(situation.holonomic, limit, 0.0, straight)
    rate = min(rate, turn_rate_at(limit, situation.speed))
    ends, accels = _profile(angle, situation.start[OMEGA], rate, _AGILITY * limit.turn_accel)
    ends = ends.round(_DIGITS)
    times = np.union1d(stop.times, ends)
    controls = np.vstack([stop.controls, np.zeros(CONTROLS)])[stop.times[1:].searchsorted(times[:-1], "right")]
    controls[:, TURN] = accels[ends.searchsorted(times[:-1], "right")]
    return situation.roll_out(situation.now + times, controls)
