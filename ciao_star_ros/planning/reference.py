"""The guide's way as the program's reference: how far it has been seen to be free, and a first guess along it."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..geometry import bounds, place
from ..jit import kernel, plain
from ..robot.dynamics import A1, A2, CONTROLS, OMEGA, TURN, V1, V2, YAW, Plan, X, Y, speed_of
from ..robot.footprint import Body, body_gap
from ..safety.situation import Situation
from ..world.index import Index, nearby

_BEYOND_HORIZON = 2.0  # s of the way that are looked at besides, since targets run ahead
_LONGEST_STEP = 0.1  # s between two poses that are looked at
_NARROWEST = 0.05  # m: a thinner robot is stepped as if it had this half width
_GRAZE = 0.01  # m by which the way may enter unseen space, since it is coarse
_SPEED_SAMPLES = np.array([0.01, 0.5])  # s before the end, at which the speed to brake from is read
_SHORTEST_BRAKING = 1e-3  # s


class Reference(NamedTuple):
    """What a plan should follow.

    known_until: the time at which the way first enters unseen space.
    arrives: the way ends at the goal. has_heading: the goal has one.
    path: (n, 2) points of the line if the way is `on_line`, otherwise of the given path's present leg, or empty.
    eager: run ahead of the way; otherwise keep close to it. faces: its headings point the sensors.
    """

    way: Plan
    known_until: float
    arrives: bool
    has_heading: bool
    path: Floats
    eager: bool
    on_line: bool = False
    faces: bool = False


@kernel
def _first_contact(index: Index, body: Body, states: Floats, least_gap: float) -> int:
    hull, found = np.empty((len(body.vertices), 2)), np.empty(len(index.capsules), np.int32)
    for k in range(len(states)):
        place(body.vertices, states[k, X], states[k, Y], states[k, YAW], hull, plain(0))
        x0, y0, x1, y1 = bounds(hull, len(hull), body.radius)
        for i in range(nearby(index, x0, y0, x1, y1, found)):
            if body_gap(body, hull, index.capsules[found[i]]) < least_gap:
                return k
    return len(states)


def known_until(situation: Situation, way: Plan) -> float:
    """Return the time at which the way first enters space that has not been seen to be free."""
    if not situation.scene.partial:
        return math.inf
    step = min(_LONGEST_STEP, max(situation.body.half_width, _NARROWEST) / situation.limits.values.speed)
    times = np.arange(situation.now, situation.until + _BEYOND_HORIZON, step)
    count = _first_contact(situation.scene.index, situation.body, way.sample(times), min(situation.gap, 0.0) - _GRAZE)
    return math.inf if count == len(times) else float(times[max(count - 1, 0)])


@kernel
def _slowed(times: Floats, end: float, braking: float) -> tuple[Floats, Floats]:
    """Return the time on the way's own clock at each knot, and that clock's rate.

    It slows evenly for `braking` seconds, and stops `end` seconds after the start.
    """
    clock, rates = np.empty(len(times)), np.empty(len(times))
    for k in range(len(times)):
        braked = min(max((times[k] - times[0] - end) / braking + 0.5, 0.0), 1.0)
        clock[k] = min(times[k], times[0] + end - braking / 2) + braking * braked * (1 - braked / 2)
        rates[k] = 1 - braked
    return clock, rates


@kernel
def rescale(times: Floats, rates: Floats, states: Floats) -> Floats:
    """Scale the velocities by `rates`, and set the accelerations to match. Return the yaw accelerations as controls."""
    controls = np.zeros((len(times) - 1, CONTROLS))
    for k in range(len(times) - 1, -1, -1):
        x = states[k]
        x[OMEGA], x[V1], x[V2], x[A1], x[A2] = rates[k] * x[OMEGA], rates[k] * x[V1], rates[k] * x[V2], 0.0, 0.0
        if k < len(controls):
            after, h = states[k + 1], times[k + 1] - times[k]
            x[A1], x[A2] = (after[V1] - x[V1]) / h, (after[V2] - x[V2]) / h
            controls[k, TURN] = (after[OMEGA] - x[OMEGA]) / h
    return controls


def first_guess(situation: Situation, reference: Reference, times: Floats) -> Plan:
    """Return the way on `times`, slowed so that it comes to rest by their end, and before it enters unseen space."""
    limit, way, now = situation.limits.values, reference.way, situation.now
    span = float(times[-1]) - now
    end = min(reference.known_until, math.inf if reference.arrives else float(way.times[-1])) - now
    speed = max(map(speed_of, way.sample(now + min(end, span) - _SPEED_SAMPLES)))
    braking = min(speed / limit.decel + limit.decel / limit.jerk, span)
    end = min(end, span - braking / 2)
    clock, rates = _slowed(times, end, max(min(braking, 2 * end), _SHORTEST_BRAKING))
    states = way.sample(clock)
    controls = rescale(times, rates, states)
    states[0] = situation.start
    return Plan(situation.holonomic, times, states, controls)
