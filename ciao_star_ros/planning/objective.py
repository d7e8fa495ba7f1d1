"""Turns the guide's way into a first guess and into the program's targets and weights."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import Floats
from ..jit import kernel, plain
from ..robot.dynamics import A1, CONTROLS, OMEGA, TURN, V1, V2, YAW, Plan, X, Y
from ..robot.footprint import Body
from ..robot.limits import ACCEL, JERK, REVERSE, SPEED, TURN_ACCEL, TURN_RADIUS
from ..world.geometry import bounds, offset_to_segment, place, separation
from ..world.scene import Index, nearby
from .formulation import ALIGN, FORWARD, PULL, SETTLE, STEER, TOTAL_WEIGHT, TX, TY, TYAW, Objective
from .situation import Situation

_LEAD = 1.0  # s by which the targets run ahead of the way, so that a plan may be faster than the search was
_CLOSE_LEAD = 0.2
_STEPS_BACK = np.array([0.0, 0.3, 0.6, 1.0, 1.5, 2.2])  # s along the way, for a target that is out of sight
_SMOOTHING, _TURN_SMOOTHING, _GENTLE_SMOOTHING = 0.1, 2.0, 8.0
_REVERSE_WEIGHT = 60.0  # for a metre
_SHARPNESS, _SHARP_SPAN = 3.0, 0.3  # the weight rises by e^3 in the 0.3 s before arrival
_ARRIVED = 0.004  # m


class Course(NamedTuple):
    """The guide's way, as the program follows it.

    known: the time at which the way first enters unseen space. arrives: it ends at the goal. heading: the goal has one.
    path: the given path's present leg, or empty. eager: run ahead of the way; otherwise keep close to it.
    """

    way: Plan
    known: float
    arrives: bool
    heading: bool
    path: Floats
    eager: bool


@kernel
def _first_contact(index: Index, body: Body, states: Floats, floor: float) -> int:
    hull, found = np.empty((len(body.vertices), 2)), np.empty(len(index.capsules), np.int32)
    for k in range(len(states)):
        place(body.vertices, states[k, X], states[k, Y], states[k, YAW], hull, plain(0))
        x0, y0, x1, y1 = bounds(hull, len(hull), body.radius)
        for i in range(nearby(index, x0, y0, x1, y1, found)):
            c = index.capsules[found[i]]
            if separation(hull, len(hull), c[0], c[1], c[2], c[3])[0] - c[4] - body.radius < floor:
                return k
    return len(states)


def known_until(here: Situation, way: Plan) -> float:
    """Return the time at which the way first enters space that has not been seen to be free."""
    if not here.scene.partial:
        return math.inf
    step = min(0.1, max(here.body.half_width, 0.05) / here.limits.values[SPEED])
    times = np.arange(here.now, here.until + 2 * _LEAD, step)
    count = _first_contact(here.scene.index, here.body, way.sample(times), min(here.gap, 0.0) - 0.01)
    return math.inf if count == len(times) else float(times[max(count - 1, 0)])


def first_guess(here: Situation, course: Course, times: Floats) -> Plan:
    """Return the way on `times`, slowed so that it comes to rest by their end, and before it enters unseen space."""
    limits, (way, known, arrives, *_) = here.limits.values, course
    end = min(known, math.inf if arrives else way.times[-1]) - here.now
    span = times[-1] - here.now
    speed = np.hypot(*way.sample(here.now + min(end, span) - np.array([0.01, 0.5]))[:, V1 : V2 + 1].T).max()
    braking = min(speed / limits[ACCEL] + limits[ACCEL] / limits[JERK], span)
    end = min(end, span - braking / 2)
    braking = max(min(braking, 2 * end), 1e-3)
    late = np.clip((times - here.now - end) / braking + 0.5, 0.0, 1.0)
    warped = np.minimum(times, here.now + end - braking / 2) + braking * late * (1 - late / 2)
    states, controls, steps = way.sample(warped), np.zeros((len(times) - 1, CONTROLS)), np.diff(times)
    states[:, OMEGA:A1] *= 1 - late[:, None]
    states[:-1, A1:], states[-1, A1:] = np.diff(states[:, V1:A1], axis=0) / steps[:, None], 0.0
    controls[:, TURN] = np.diff(states[:, OMEGA]) / steps
    states[0] = here.start
    return Plan(here.holonomic, times, states, controls)


@kernel
def _in_sight(index: Index, guess: Floats, places: Floats) -> NDArray[np.int64]:
    """Choose for each knot the first of its places that it can see. One behind a wall would pull it into a pocket."""
    chosen, line, found = np.zeros(len(guess), np.int64), np.empty((2, 2)), np.empty(len(index.capsules), np.int32)
    for k in range(len(guess)):
        for option in range(len(places)):
            line[0, 0], line[0, 1] = guess[k, X], guess[k, Y]
            line[1, 0], line[1, 1] = places[option, k, X], places[option, k, Y]
            x0, y0, x1, y1 = bounds(line, len(line), 0.0)
            chosen[k], hidden = option, False
            for i in range(nearby(index, x0, y0, x1, y1, found)):
                c = index.capsules[found[i]]
                hidden = hidden or separation(line, len(line), c[0], c[1], c[2], c[3])[0] < c[4]
            if not hidden:
                break
    return chosen


@kernel
def _targets(
    times: Floats,
    guess: Floats,
    ahead: Floats,
    rate: float,
    final: NDArray[np.bool_],
    yaw: bool,
    slides: bool,
    strict: bool,
    top: float,
) -> Floats:
    """Weights grow as alpha^k until the guess arrives, and steeply just before: that draws the arrival earlier."""
    n, targets, total = len(times) - 1, np.zeros((len(times), FORWARD + 1)), 0.0
    arrival = n + 1
    while arrival > 1 and final[arrival - 1]:
        x, goal = guess[arrival - 1], ahead[arrival - 1]
        if math.hypot(x[X] - goal[X], x[Y] - goal[Y]) + 0.3 * yaw * abs(x[YAW] - goal[YAW]) > _ARRIVED:
            break
        arrival -= 1
    peak = times[min(arrival, n)]
    for k in range(1, n + 1):
        early = max(peak - times[k], 0.0)
        exponent = max(-rate * early, -7.0) - (_SHARPNESS * min(early / _SHARP_SPAN, 1.0) if arrival < n else 0.0)
        exponent -= min(max(times[k] - peak, 0.0) / _SHARP_SPAN, _SHARPNESS)
        targets[k, PULL] = math.exp(exponent) * (times[k] - times[k - 1])
        total += targets[k, PULL]
    for k in range(n + 1):
        t = targets[k]
        t[TX], t[TY], t[TYAW], t[PULL] = ahead[k, X], ahead[k, Y], ahead[k, YAW], t[PULL] * TOTAL_WEIGHT / total
        if not final[k]:
            # At speed the pull on the position does the steering, except where the way's heading matters.
            t[STEER] = 0.4 * t[PULL] * max(1 - math.hypot(guess[k, V1], guess[k, V2]) / (0.5 * top), 1.0 * strict)
        elif yaw and (slides or strict or math.hypot(guess[k, X] - t[TX], guess[k, Y] - t[TY]) < 0.15):
            t[ALIGN] = 0.3 * t[PULL]
        if final[k] and k >= arrival - 3 and k < n:
            t[SETTLE] = t[PULL]
    return targets


@kernel
def _lanes(path: Floats, guess: Floats, tolerance: float) -> Floats:
    """Keep each knot within `tolerance` of the path, or where the guess has left it, no farther out than that."""
    lanes = np.zeros((len(guess), 4))
    for k in range(len(guess)):
        least, x, y = math.inf, guess[k, X], guess[k, Y]
        for i in range(len(path) - 1):
            dx, dy = offset_to_segment(x, y, path[i, 0], path[i, 1], path[i + 1, 0], path[i + 1, 1])
            away, ex, ey = math.hypot(dx, dy), path[i + 1, 0] - path[i, 0], path[i + 1, 1] - path[i, 1]
            if away < least and ex * ex + ey * ey > 1e-12:
                least, nx, ny = away, -ey / math.hypot(ex, ey), ex / math.hypot(ex, ey)
                centre, at = nx * (x + dx) + ny * (y + dy), nx * x + ny * y
                lanes[k, 0], lanes[k, 1] = nx, ny
                lanes[k, 2], lanes[k, 3] = min(centre - tolerance, at), max(centre + tolerance, at)
    return lanes


def _directions(here: Situation, guess: Plan, way: Plan, drivable: bool) -> Floats:
    """Return the gear for each interval: that of the guess's next motion, or after its last, that of the way's."""
    times, speeds = guess.times, guess.states[1:, V1] + guess.states[:-1, V1] + guess.states[:-1, A1] * 1e-2
    moving = np.flatnonzero(abs(way.states[:-1, V1] + way.states[1:, V1]) > 0.02)
    gears = np.r_[np.sign(way.states[moving, V1] + way.states[moving + 1, V1]), 0.0]
    directions = gears[np.searchsorted(way.times[moving + 1], times[1:])]
    moving = np.flatnonzero(abs(speeds) > 1.5e-3)
    if len(moving):
        directions[: moving[-1] + 1] = np.sign(speeds[moving[np.searchsorted(moving, np.arange(moving[-1] + 1))]])
    v, a, limits = here.start[V1], here.start[A1], here.limits.values
    if not drivable and abs(v) + abs(a) > 1e-3:  # It cannot change gear before it has stopped.
        gear = math.copysign(1.0, v + 0.01 * a)
        v, a, jerk = abs(v), gear * a, limits[JERK]
        ramp = min((a + math.sqrt(a * a + 2 * jerk * v)) / jerk, (a + limits[ACCEL]) / jerk)
        stopping = ramp + (v + a * ramp - jerk * ramp**2 / 2) / limits[ACCEL]
        stopping = 1.05 * max(stopping, abs(here.start[OMEGA]) / limits[TURN_ACCEL])
        directions[times[:-1] <= here.now + stopping] = gear
    for k in np.flatnonzero(directions == 0):
        directions[k] = directions[k - 1] if k else 1.0
    return directions


def objective(here: Situation, guess: Plan, course: Course, drivable: bool) -> Objective:
    """Return what to ask of a plan near `guess`, which is `drivable` if it comes from an earlier plan."""
    settings, times, (way, known, arrives, heading, path, eager) = here.settings, guess.times, course
    lead = _LEAD if eager else _CLOSE_LEAD
    options = np.minimum(times + lead - _STEPS_BACK[:, None], known + _CLOSE_LEAD)
    places = way.sample(options.ravel()).reshape(*options.shape, -1)
    chosen = _in_sight(here.scene.hopeful_index, guess.states, places), np.arange(len(times))
    ends = way.times[-2 if len(way.times) > 1 else 0] if arrives and known >= way.times[-1] else math.inf
    ahead, final = places[chosen], options[chosen] >= ends
    if heading and arrives:
        ahead[final | (here.holonomic and not here.body.arm), YAW] = way.states[-1, YAW]
    ahead[final, :YAW] = way.states[-1, :YAW]
    rate, gentle = math.log(settings.alpha) / 0.1, settings.cost == "quadratic"
    car = bool(here.limits.values[TURN_RADIUS])
    targets = _targets(
        times, guess.states, ahead, rate, final, heading, here.holonomic, car or not eager, here.limits.values[SPEED]
    )
    lanes = _lanes(path, guess.states, settings.path_tolerance) if len(path) > 1 else np.empty((0, 4))
    directions = _directions(here, guess, way, drivable) if car else np.empty(0)
    if not here.holonomic and here.limits.values[REVERSE] > 0:
        # Backing up to take a run-up saves little, and alarms people: reverse only where the way does.
        forward = np.minimum(way.sample(times)[:, V1], way.sample(times + lead / 2)[:, V1]) > -0.02
        targets[1:, FORWARD] = _REVERSE_WEIGHT * np.diff(times) * (forward & ~final)[1:]
    smoothing = _GENTLE_SMOOTHING if gentle else _SMOOTHING
    turn_smoothing = smoothing if gentle or final[0] else _TURN_SMOOTHING
    return Objective(targets, lanes, directions, smoothing, turn_smoothing, gentle)
