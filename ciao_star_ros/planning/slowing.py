"""Anticipates the speed envelope, so that the robot slows by itself instead of being braked.

One profile of speeds along a motion serves twice: it times the guide's way again, and it caps the program's knots.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Fields, Floats, Integers, Records
from ..geometry import norm
from ..jit import kernel, leaf
from ..robot.dynamics import OMEGA, STATES, V1, V2, YAW, Plan, X, Y
from ..robot.footprint import Body
from ..robot.limits import Limit
from ..safety.envelope import NOTHING, Envelope, allowed, body_speed
from ..safety.situation import Situation
from .formulation.limits import CAP, NO_CAPS, spin_within
from .reference import rescale

_SHARE = 0.95  # of the envelope's speeds, for the solver's tolerance
_SPARE = 0.02  # m, for the noise of the next scans
_BRAKING_SHARE = 0.65  # which leaves time for a tick, and for the braking to build up
_TIME_STEP, _BEYOND_HORIZON = 0.05, 2.0  # s between the samples of a way, and for which it is slowed after a plan's end
_SPACING, _MOST_SAMPLES = 0.05, 12  # m between the samples of a guess, and their number between two knots
_LONGEST_LAG = 1.0  # s by which a robot that is slowed may be behind its way


class Caps(NamedTuple):
    """rows: a `Cap` for each knot, or none. cause: what limits the speed now, as in `envelope.CAUSES`."""

    rows: Records
    cause: int


@leaf
def _way_between(body: Body, a: Floats, b: Floats) -> float:
    return norm(b[X] - a[X], b[Y] - a[Y]) + body.arm * abs(b[YAW] - a[YAW])


@leaf
def _braking(body: Body, limit: Limit, x: Floats) -> float:
    """Return how fast `body_speed` can fall along the motion of the state x, in m/s²."""
    seconds = max(norm(x[V1], x[V2]) / limit.decel, abs(x[OMEGA]) / limit.turn_accel if body.arm else 0.0)
    return _BRAKING_SHARE * (body_speed(body, x) / seconds if seconds > 0 else limit.decel)


@kernel
def _profile(holonomic: bool, states: Floats, envelope: Envelope, body: Body, limit: Limit) -> tuple[Floats, Integers]:
    """Return for each state the speed from which all later ones can keep the envelope, and its cause."""
    speeds, causes = np.empty(len(states)), np.empty(len(states), np.int64)
    for i in range(len(states) - 1, -1, -1):
        speeds[i], causes[i] = allowed(envelope, body, holonomic, states[i])
        speeds[i] *= _SHARE
        if i + 1 < len(states):
            gained = 2 * _braking(body, limit, states[i]) * _way_between(body, states[i], states[i + 1])
            if speeds[i + 1] ** 2 + gained < speeds[i] ** 2:
                speeds[i], causes[i] = math.sqrt(speeds[i + 1] ** 2 + gained), causes[i + 1]
    return speeds, causes


@kernel
def _slowed(holonomic: bool, times: Floats, states: Floats, count: int, world: Fields) -> tuple[Floats, Floats]:
    """Return the seconds from the first state to each, and the share of its speed that each keeps.

    count: how many of the states the envelope applies to.
    """
    fields, shape, limits = world
    body, limit = Body(*shape), Limit(*limits)
    most = _profile(holonomic, states[:count], Envelope(*fields), body, limit)[0]
    elapsed, rates, before, kept_before = np.zeros(len(times)), np.ones(len(times)), 0.0, 0.0
    for i in range(len(times)):
        speed = body_speed(body, states[i])
        kept = min(speed, most[i]) if i < count else speed
        if kept_before < before:  # It has to gather its speed again.
            kept = min(kept, math.sqrt(kept_before**2 + 2 * limit.accel * _way_between(body, states[i - 1], states[i])))
        if i > 0:
            stretch = (before + speed) / (kept_before + kept) if kept_before + kept > 0 else 1.0
            elapsed[i] = elapsed[i - 1] + stretch * (times[i] - times[i - 1])
        rates[i], before, kept_before = kept / speed if kept < speed else 1.0, speed, kept
    return elapsed, rates


@kernel
def _caps(holonomic: bool, guess: Floats, world: Fields, caps: Records) -> int:
    """Write the caps, and return the cause of the first that the program has a say in."""
    fields, shape, limits = world
    body, limit = Body(*shape), Limit(*limits)
    states, at_knot, count = np.empty((len(guess) * _MOST_SAMPLES, STATES)), np.empty(len(guess), np.int64), 0
    for k in range(len(guess)):
        at_knot[k], after = count, guess[min(k + 1, len(guess) - 1)]
        steps = min(int(_way_between(body, guess[k], after) / _SPACING) + 1, _MOST_SAMPLES)
        for step in range(steps):
            for i in range(STATES):
                states[count, i] = guess[k, i] + (after[i] - guess[k, i]) * step / steps
            count += 1
    speeds, causes = _profile(holonomic, states[:count], Envelope(*fields), body, limit)
    top = max(limit.speed, limit.reverse) + body.arm * limit.turn_rate
    for k in range(len(guess)):
        cap, speed = caps[k], speeds[at_knot[k]]
        cap.speed, cap.on_turning = speed if speed < top else math.inf, body.arm
        cap.lead = min(limit.accel / limit.jerk, math.sqrt(2 * speed / limit.jerk))
        cap.turn_rate = spin_within(cap, guess[k, OMEGA])
    return causes[at_knot[1]]


def _world(situation: Situation) -> Fields:
    envelope = situation.envelope
    if len(envelope.people):
        people = envelope.people.copy()
        people["reach"] += _SPARE
        envelope = envelope._replace(people=people)
    return tuple(envelope), tuple(situation.body), tuple(situation.stated_limits.values)


def reached(situation: Situation, way: Plan) -> float:
    """Return the time on its way that a robot has reached, which may have been slowed since the way was made."""
    now = situation.now
    earlier = np.arange(
        min(now, way.times.item(-1)), max(way.times.item(0), now - _LONGEST_LAG) - 1e-9, -_TIME_STEP / 2
    )
    if way.times.item(0) >= now or not len(earlier):
        return now
    offsets = way.sample(earlier)[:, : YAW + 1] - situation.start[: YAW + 1]
    apart = np.hypot(offsets[:, X], offsets[:, Y]) + situation.body.arm * abs(offsets[:, YAW])
    return float(earlier[apart.argmin()])


def slowed(situation: Situation, way: Plan, known_until: float, lags: bool) -> Plan:
    """Return the way at the speeds that the envelope allows; the same object if it allows all.

    known_until: the time at which it enters unknown space. lags: the robot has been slowed, and so may be behind it.
    """
    if not situation.envelope.binds:
        return way
    began, end = reached(situation, way) if lags else situation.now, way.times.item(-1)
    until = min(end, known_until, began + situation.horizon + _BEYOND_HORIZON)
    near = np.arange(began, until - _TIME_STEP / 2, _TIME_STEP)
    if not len(near):
        return way
    times = np.concatenate([near, way.times[way.times > near[-1] + _TIME_STEP / 4]])
    states = way.sample(times)
    elapsed, rates = _slowed(way.holonomic, times, states, len(near), _world(situation))
    if rates.min() == 1:
        return way
    times = situation.now + elapsed
    return Plan(way.holonomic, times, states, rescale(times, rates, states))


def caps_along(situation: Situation, guess: Plan) -> Caps:
    """Return what the envelope allows at each knot of a plan near `guess`."""
    if not situation.envelope.binds:
        return Caps(NO_CAPS, NOTHING)
    rows = np.zeros(len(guess.times), CAP)
    cause = _caps(guess.holonomic, guess.states, _world(situation), rows)
    return Caps(rows, cause) if rows["speed"].min() < math.inf else Caps(NO_CAPS, NOTHING)
