"""A last try for a robot that tracks are closing in on: the best of a fan of simple manoeuvres.

The program only improves on its guess, and the guide is coarse and some tenths of a second old. So both can miss a
gap that a hard turn would reach. An escape is a plan like any other, and is sent only if it ranks best.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Indices, Records
from ..geometry import bounds, offset_to_segment, place
from ..jit import inlined, kernel, leaf, plain, record_type
from ..robot.braking import brake, next_acceleration, set_jerk
from ..robot.dynamics import A1, A2, CONTROLS, OMEGA, STATES, TURN, V1, V2, YAW, Plan, X, Y, advance
from ..robot.footprint import Body, body_gap
from ..robot.limits import Limit, turn_rate_at
from ..safety.situation import Situation
from ..world.forecast import Sweep, sweep
from ..world.index import Index, nearby

_STEP, _STEPS = 0.1, 40  # s, and how many are looked at
_TURNS = (0.0, 0.35, -0.35, 0.75, -0.75, 1.2, -1.2, 1.7, -1.7, 2.4, -2.4)  # rad
_SPEEDS = (1.0, 0.5, -1.0)  # shares of the top speed, or of that in reverse
_DRIVEN_STEPS = (3, 8, 16, 30)  # before the stop begins

_AGILITY = 0.9  # share of the yaw acceleration that a turn counts on for ending
_SLOWEST_ARC = 0.8  # share of a car's tightest turn that is used

# The danger of a manoeuvre imitates the certificate's ranks and harm, at a small part of their cost.
_WEIGHTS = 0.1 + np.exp(-np.arange(_STEPS) * _STEP / 1.2)  # later danger counts less: predictions will have changed
_STANDING, _PASSING = 0.5, 0.2  # m/s that count even at rest; share of the speed that counts in any direction
_LEAST_SPREAD, _TOUCH_COST = 0.15, 30.0  # m; for a metre of overlap, beside 1 for being as deep as the spread
_MOVING, _BRUSH, _IMPACT_COST = 0.02, 0.05, 1e3  # m/s and rad/s; m, since steps are coarse; for a touch in motion


class _Manoeuvre:
    """Head for `turn` rad from the present course at a `share` of the top speed, and stop after so many `steps`.

    pivots: a wheeled robot backs away until it has nearly turned.
    """

    turn: float
    share: float
    steps: int
    pivots: int


_MANOEUVRES = np.array(
    [(turn, share, steps, False) for turn in _TURNS for share in _SPEEDS for steps in _DRIVEN_STEPS]
    + [(turn, 1.0, steps, True) for turn in _TURNS if abs(turn) > 1 for steps in _DRIVEN_STEPS[2:]],
    record_type(_Manoeuvre),
)


class _Mover(NamedTuple):
    """limit: for new plans. clearance: m that the body keeps from static obstacles."""

    holonomic: bool
    body: Body
    limit: Limit
    clearance: float


class _Scratch(NamedTuple):
    """Room for a manoeuvre's states, controls and danger up to each state, and a state relative to the wanted one."""

    states: Floats
    controls: Floats
    dangers: Floats
    relative: Floats


@inlined
def _steer(mover: _Mover, x: Floats, speed: float, heading: float, u: Floats, relative: Floats) -> None:
    """Write the control that takes the state x towards a speed and a heading as quickly as the limits allow."""
    limit, error = mover.limit, 0.0 if mover.holonomic else heading - x[YAW] - x[OMEGA] * _STEP
    relative[V1] = x[V1] - speed * (math.cos(heading) if mover.holonomic else 1.0)
    relative[V2] = x[V2] - speed * (math.sin(heading) if mover.holonomic else 0.0)
    relative[A1], relative[A2] = x[A1], x[A2]
    slows = relative[V1] * x[V1] + relative[V2] * x[V2] > 0 and not mover.holonomic and speed * x[V1] >= 0
    accel = limit.decel if slows else min(limit.accel, limit.decel)
    a1, a2, _, _ = next_acceleration(relative, _STEP, accel, limit.jerk)
    set_jerk(x, a1, a2, _STEP, limit.jerk, u)
    fastest = abs(x[V1]) + 2 * _STEP * max(abs(x[A1]), abs(a1))
    rate = min(math.sqrt(2 * _AGILITY * limit.turn_accel * abs(error)), abs(error) / _STEP / 2)
    rate = min(rate, turn_rate_at(limit, fastest))
    if limit.turn_radius > 0:
        slowest = max(abs(x[V1]) - 2 * _STEP * max(abs(x[A1]), abs(a1)), 0.0)
        rate = min(rate, _SLOWEST_ARC * slowest / limit.turn_radius)
    u[TURN] = min(max((math.copysign(rate, error) - x[OMEGA]) / _STEP, -limit.turn_accel), limit.turn_accel)


@inlined
def _aim(mover: _Mover, manoeuvre: _Manoeuvre, heading: float, x: Floats, k: int) -> tuple[float, float]:
    """Return the speed and the heading that a manoeuvre wants at its step k, in the state x."""
    if k >= manoeuvre.steps:
        return 0.0, x[YAW]
    limit = mover.limit
    overshoot = limit.jerk * _STEP**2 / 8  # of the speed, within a step
    backward = min(overshoot - (limit.speed if mover.holonomic else limit.reverse), overshoot)
    speed = manoeuvre.share * max(limit.speed - overshoot, 0.0) if manoeuvre.share > 0 else backward
    if manoeuvre.pivots and not mover.holonomic:
        speed = max(speed * (2 * math.cos(heading - x[YAW]) - 1), backward)
    return speed, heading


@inlined
def _danger(body: Body, x: Floats, after: Floats, tracks: Sweep, k: int) -> float:
    """Return a cost for the depth inside the tracks' sets in step k, from the state x. The body counts as a disc."""
    radius, weight = body.radius + (body.arm + body.inner) / 2 * (body.arm > 0), _WEIGHTS[k]
    vx, vy = (after[X] - x[X]) / _STEP, (after[Y] - x[Y]) / _STEP
    speed, total = math.sqrt(vx * vx + vy * vy), 0.0
    for row in range(tracks.starts[k], tracks.starts[k + 1]):
        track = tracks.rows[row]
        dx, dy = offset_to_segment(x[X], x[Y], track.ax, track.ay, track.bx, track.by)
        within = track.spread + _LEAST_SPREAD
        if dx * dx + dy * dy > (within + track.radius + radius) ** 2:
            continue
        away = math.sqrt(dx * dx + dy * dy)
        gap, towards = away - track.radius - radius, max(vx * dx + vy * dy, 0.0) / max(away, 1e-6)
        blame = _STANDING + _PASSING * speed + (1 - _PASSING) * towards
        total += weight * blame * ((1 - gap / within) ** 2 + _TOUCH_COST * max(-gap, 0.0))
        if gap < _BRUSH and speed + abs(x[OMEGA]) > _MOVING:
            total += _IMPACT_COST * blame * (_BRUSH - gap) / _BRUSH
    return total


@leaf
def _roll_out(mover: _Mover, manoeuvre: _Manoeuvre, tracks: Sweep, most: float, k: int, scratch: _Scratch) -> int:
    """Fill in the states after state k, with a coarse stop. Give up at the danger `most`. Return the last one."""
    states, controls, dangers = scratch.states, scratch.controls, scratch.dangers
    course = math.atan2(states[0, V2], states[0, V1]) if mover.holonomic else states[0, YAW]
    while k < _STEPS and not dangers[k] >= most:
        speed, heading = _aim(mover, manoeuvre, course + manoeuvre.turn, states[k], k)
        _steer(mover, states[k], speed, heading, controls[k], scratch.relative)
        advance(mover.holonomic, states[k], controls[k], _STEP, states[k + 1])
        dangers[k + 1] = dangers[k] + _danger(mover.body, states[k], states[k + 1], tracks, k)
        k += 1
    return k


@leaf
def _common_steps(a: _Manoeuvre, b: _Manoeuvre) -> int:
    """Return the number of steps with which two manoeuvres begin alike."""
    return min(a.steps, b.steps) if a.turn == b.turn and a.share == b.share and a.pivots == b.pivots else 0


@leaf
def _is_free(mover: _Mover, states: Floats, index: Index, hull: Floats, found: Indices) -> bool:
    for k in range(1, len(states)):
        place(mover.body.vertices, states[k, X], states[k, Y], states[k, YAW], hull, plain(0))
        x0, y0, x1, y1 = bounds(hull, len(hull), mover.body.radius + mover.clearance)
        for i in range(nearby(index, x0, y0, x1, y1, found)):
            if body_gap(mover.body, hull, index.capsules[found[i]]) < mover.clearance:
                return False
    return True


@kernel
def _best(mover: _Mover, manoeuvres: Records, start: Floats, tracks: Sweep, index: Index) -> Floats:
    """Return the controls up to the stop of the least dangerous manoeuvre that is free of static obstacles, or none."""
    states, controls, relative = np.empty((_STEPS + 1, STATES)), np.empty((_STEPS, CONTROLS)), np.empty(STATES)
    hull, found = np.empty((len(mover.body.vertices), 2)), np.empty(len(index.capsules), np.int32)
    least, best = math.inf, controls[:0].copy()
    for i in range(STATES):
        states[0, i] = start[i]
    dangers, last = np.zeros(_STEPS + 1), plain(0)
    for i in range(len(manoeuvres)):
        manoeuvre = manoeuvres[i]
        known = min(last, _common_steps(manoeuvres[max(i - 1, 0)], manoeuvre))
        last = _roll_out(mover, manoeuvre, tracks, least, known, _Scratch(states, controls, dangers, relative))
        if dangers[last] < least and _is_free(mover, states, index, hull, found):
            least, best = dangers[last], controls[: manoeuvre.steps].copy()
    return best


def escape(situation: Situation) -> Plan | None:
    """Return a manoeuvre that keeps away from the tracks and ends at rest, or None if there is no room for any."""
    limit, body, times = situation.limits.values, situation.body, situation.now + _STEP * np.arange(_STEPS + 1)
    mover = _Mover(situation.holonomic, body, limit, min(situation.clearance.margin, situation.gap))
    reach = body.arm + body.radius + _LEAST_SPREAD
    tracks = sweep(situation.forecast, times + situation.delay, situation.x, situation.y, reach, limit.speed)
    controls = _best(mover, _MANOEUVRES, situation.start, tracks, situation.scene.index)
    if not len(controls):
        return None
    driven = situation.roll_out(times[: len(controls) + 1], controls)
    stop = brake(situation.holonomic, limit, driven.times[-1], driven.states[-1], straighten=True)
    return situation.roll_out(np.concatenate([driven.times[:-1], stop.times]), np.vstack([controls, stop.controls]))
