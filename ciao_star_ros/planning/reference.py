"""The guide's way as the program's reference: how far it has been seen to be free, and a first guess along it."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..geometry import bounds, place
from ..jit import kernel, plain
from ..robot.dynamics import A1, CONTROLS, OMEGA, TURN, V1, V2, YAW, Plan, X, Y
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
    width: m by which a plan may be off that leg, unless its guess is.
    eager: run ahead of the way; otherwise keep close to it.
    """

    way: Plan
    known_until: float
    arrives: bool
    has_heading: bool
    path: Floats
    eager: bool
    width: float = 0.0
    on_line: bool = False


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


def first_guess(situation: Situation, reference: Reference, times: Floats) -> Plan:
    """Return the way on `times`, slowed so that it comes to rest by their end, and before it enters unseen space."""
    limit, way, now = situation.limits.values, reference.way, situation.now
    span = times[-1] - now
    end = min(reference.known_until, math.inf if reference.arrives else way.times[-1]) - now
    speed = np.hypot(*way.sample(now + min(end, span) - _SPEED_SAMPLES)[:, V1 : V2 + 1].T).max()
    braking = min(speed / limit.decel + limit.decel / limit.jerk, span)
    end = min(end, span - braking / 2)
    braking = max(min(braking, 2 * end), _SHORTEST_BRAKING)
    # The way's own clock slows evenly while the guess brakes, and stops at `end`.
    braked = np.clip((times - now - end) / braking + 0.5, 0.0, 1.0)
    states = way.sample(np.minimum(times, now + end - braking / 2) + braking * braked * (1 - braked / 2))
    states[:, OMEGA:A1] *= 1 - braked[:, None]
    controls, steps = np.zeros((len(times) - 1, CONTROLS)), np.diff(times)
    states[:-1, A1:], states[-1, A1:] = np.diff(states[:, V1:A1], axis=0) / steps[:, None], 0.0
    controls[:, TURN] = np.diff(states[:, OMEGA]) / steps
    states[0] = situation.start
    return Plan(situation.holonomic, times, states, controls)
