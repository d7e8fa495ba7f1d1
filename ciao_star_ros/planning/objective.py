"""Turns the reference into the program's targets and weights: the alpha^k and x_goal of the paper's eq. (14)."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Fields, Floats, Indices, Records
from ..geometry import bounds, gap_to_capsule, norm
from ..jit import kernel, leaf
from ..robot.dynamics import V1, V2, YAW, Motion, Plan, X, Y, speed_at, state_at
from ..safety.situation import Situation
from ..world.index import Index, nearby
from .formulation.cost import TARGET, Objective
from .formulation.limits import NO_CAPS
from .formulation.rows import TARGETS_WEIGHT, TRUST_WEIGHT
from .gears import gears_for
from .lanes import NO_LANES, path_lanes, room_lanes
from .reference import Reference, first_guess

_LEAD = 1.0  # s by which the targets run ahead of the way, so that a plan may be faster than the search was
_CLOSE_LEAD = 0.2  # s, where the plan must keep close to the way
_STEPS_BACK = (0.0, 0.3, 0.6, 1.0, 1.5, 2.2)  # s along the way, for a target that is out of sight

_ALPHA_STEP = 0.1  # s in which the weight grows by `planner.alpha`
_LEAST_EXPONENT = -7.0  # no knot's weight falls below e^-7 of the greatest by alpha alone
_SHARPNESS, _SHARP_SPAN = 3.0, 0.3  # the weight rises by e^3 in the 0.3 s before arrival, and falls as much after
_ARRIVED = 0.004  # m
_METRES_PER_RADIAN = 0.3  # at the goal
_ALIGNING = 0.15  # m from the goal within which a differential robot turns to its heading
_STEER_SHARE = 0.4  # of the pull, for the heading of a robot that stands
_FACING_SHARE = 3.0  # likewise, of a robot that must face its way
_STEER_SPEED = 0.5  # share of the top speed, from which on the pull on the position does all the steering
_SETTLING_KNOTS = 3  # before the arrival

_HOLD, _LONGEST_HOLD = 600.0, 0.2  # for half a m² off the line over a second; s that one knot stands for at most
_HOLD_HEADING, _HOLD_SPEED = 0.3, 1.0  # m for a radian; m/s above which the hold falls, or the steering gets nervous
_HOLD_SECONDS = 0.2  # at top speed, for a radian at least: the linear model lets a fast robot gain way by weaving
_FINISH_SHARE = 0.1  # of the usual pull to the goal, which would draw the robot off the line
_LANE_WEIGHT = 100.0  # for a metre, which outranks comfort
_LEAST_WIDTH, _LEG_WIDTH = 0.02, 0.25  # m to either side at least: of the line, and of a leg that the search drives

_SMOOTHING, _TURN_SMOOTHING, _GENTLE_SMOOTHING = 0.1, 2.0, 8.0  # as in `Objective`
_GUARDED_SMOOTHING = 4.0  # likewise, or the speed would follow every flicker of the guard's cap
_REVERSE_WEIGHT = 60.0  # for a metre
_REVERSING = 0.02  # m/s backwards, from which the way counts as doing so


class _Weighting(NamedTuple):
    """growth: of the weights' logarithm in a second. top_speed: m/s.

    has_heading: the goal has one. slides: the robot is holonomic. keeps_heading: the way's headings matter throughout.
    steer_share: of the pull, for the heading.
    """

    growth: float
    top_speed: float
    has_heading: bool
    slides: bool
    keeps_heading: bool
    steer_share: float


@leaf
def _hidden(index: Index, line: Floats, found: Indices) -> bool:
    x0, y0, x1, y1 = bounds(line, len(line), 0.0)
    for i in range(nearby(index, x0, y0, x1, y1, found)):
        if gap_to_capsule(line, len(line), index.capsules[found[i]]) < 0:
            return True
    return False


@kernel
def _first_in_sight(
    holonomic: bool, way: Motion, static: Fields, times: Floats, guess: Floats, lead: float, latest: float
) -> tuple[Floats, Floats]:
    """Return for each knot a state that it can see, up to `lead` seconds on along the way; and that state's time.

    One behind a wall would pull it into a pocket.
    """
    places, when = np.empty_like(guess), np.empty(len(guess))
    index = Index(*static)
    line, found = np.empty((2, 2)), np.empty(len(index.capsules), np.int32)
    for k in range(len(guess)):
        for back in _STEPS_BACK:
            when[k] = min(times[k] + (lead - back), latest)
            state_at(holonomic, way, when[k], places[k])
            line[0, X], line[0, Y], line[1, X], line[1, Y] = guess[k, X], guess[k, Y], places[k, X], places[k, Y]
            if not _hidden(index, line, found):
                break
    return places, when


@leaf
def _arrival_knot(guess: Floats, places: Floats, at_goal: NDArray[np.bool_], has_heading: bool) -> int:
    """Return the knot from which the guess stays at the goal, or one past the last."""
    arrival = len(guess)
    while arrival > 1 and at_goal[arrival - 1]:
        x, goal = guess[arrival - 1], places[arrival - 1]
        turned = _METRES_PER_RADIAN * has_heading * abs(x[YAW] - goal[YAW])
        if norm(x[X] - goal[X], x[Y] - goal[Y]) + turned > _ARRIVED:
            break
        arrival -= 1
    return arrival


@leaf
def _log_weight(time: float, peak: float, growth: float, arrives: bool) -> float:
    """Weights grow as alpha^k until the guess arrives, and steeply just before: that draws the arrival earlier."""
    early, late = max(peak - time, 0.0), max(time - peak, 0.0)
    rise = _SHARPNESS * min(early / _SHARP_SPAN, 1.0) if arrives else 0.0
    return max(-growth * early, _LEAST_EXPONENT) - rise - min(late / _SHARP_SPAN, _SHARPNESS)


@kernel
def _targets(times: Floats, guess: Floats, places: Floats, at_goal: NDArray[np.bool_], weighting: Fields) -> Records:
    rule = _Weighting(*weighting)
    n, targets, total = len(times) - 1, np.zeros(len(times), TARGET), 0.0
    arrival = _arrival_knot(guess, places, at_goal, rule.has_heading)
    for k in range(1, n + 1):
        weight = math.exp(_log_weight(times[k], times[min(arrival, n)], rule.growth, arrival < n))
        targets[k].pull = weight * (times[k] - times[k - 1])
        total += targets[k].pull
    for k in range(n + 1):
        target, x = targets[k], guess[k]
        target.x, target.y, target.yaw = places[k, X], places[k, Y], places[k, YAW]
        target.pull = target.pull * TARGETS_WEIGHT / total
        if not at_goal[k]:
            slowness = 1 - norm(x[V1], x[V2]) / (_STEER_SPEED * rule.top_speed)
            target.steer = rule.steer_share * target.pull * max(slowness, 1.0 * rule.keeps_heading)
            continue
        may_turn = rule.slides or rule.keeps_heading or norm(x[X] - target.x, x[Y] - target.y) < _ALIGNING
        if rule.has_heading and may_turn:
            target.align = _METRES_PER_RADIAN * target.pull
        if arrival - _SETTLING_KNOTS <= k < n:
            target.settle = target.pull
    return targets


@kernel
def _onto_goal(
    places: Floats, when: Floats, way: Floats, since: float, has_heading: bool, turns_freely: bool
) -> NDArray[np.bool_]:
    """Move the places from the time `since` on to the way's last state, and return which those are."""
    at_goal = np.empty(len(places), np.bool_)
    for k in range(len(places)):
        at_goal[k] = when[k] >= since
        if at_goal[k]:
            places[k, X], places[k, Y] = way[-1, X], way[-1, Y]
        if has_heading and (at_goal[k] or turns_freely):
            places[k, YAW] = way[-1, YAW]
    return at_goal


def _places(situation: Situation, guess: Plan, reference: Reference, lead: float) -> tuple[Floats, NDArray[np.bool_]]:
    """Return the state on the way that each knot is drawn to, and whether that is the goal."""
    way, known = reference.way, reference.known_until
    index, latest = tuple(situation.scene.hopeful_index), known + _CLOSE_LEAD
    places, chosen = _first_in_sight(way.holonomic, way.motion, index, guess.times, guess.states, lead, latest)
    last_move = way.times.item(-2 if len(way.times) > 1 else 0)
    since = last_move if reference.arrives and known >= way.times.item(-1) else math.inf
    has_heading, turns_freely = (
        reference.has_heading and reference.arrives,
        situation.holonomic and not situation.body.arm and not reference.faces,
    )
    return places, _onto_goal(places, chosen, way.states, since, has_heading, turns_freely)


@leaf
def _hold_to_line(targets: Records, times: Floats, at_goal: NDArray[np.bool_], rule: _Weighting) -> None:
    """Hold each knot to its place on the line. The line's timing is the quickest, so nothing is gained by pulling."""
    for k in range(1, len(times)):
        target, share = targets[k], _FINISH_SHARE * at_goal[k]
        target.hold = _HOLD * min(times[k] - times[k - 1], _LONGEST_HOLD) / max(rule.top_speed, _HOLD_SPEED)
        heading = max(_HOLD_HEADING, _HOLD_SECONDS * rule.top_speed)
        target.steer = heading**2 * target.hold * (rule.has_heading or not at_goal[k])
        target.pull, target.align, target.settle = share * target.pull, share * target.align, share * target.settle


@leaf
def _discourage_reversing(
    targets: Records, times: Floats, way: Motion, ahead: float, at_goal: NDArray[np.bool_]
) -> None:
    """Backing up to take a run-up saves little, and alarms people: reverse only where the way does, then or `ahead`."""
    for k in range(1, len(times)):
        if min(speed_at(way, times[k]), speed_at(way, times[k] + ahead)) > -_REVERSING and not at_goal[k]:
            targets[k].forward = _REVERSE_WEIGHT * (times[k] - times[k - 1])


def _side_lanes(situation: Situation, guess: Plan, reference: Reference, places: Floats) -> tuple[Records, Records]:
    """Return the lanes by the path and by walls. On the line, walls move the robot by no more than its tolerance."""
    settings, lanes, most_shift = situation.settings, NO_LANES, math.inf
    width, weight = min(max(settings.path_tolerance, _LEG_WIDTH), settings.max_detour + _LEAST_WIDTH), TRUST_WEIGHT
    if reference.on_line:
        width, most_shift = max(settings.max_detour, _LEAST_WIDTH), min(settings.path_tolerance, settings.max_detour)
        weight = _LANE_WEIGHT if settings.max_detour < settings.comfort_distance else 0.0
    if len(reference.path) > 1:
        lanes = path_lanes(reference.path, guess.states, places, width, weight)
    return lanes, room_lanes(
        situation, guess, reference.way.states[-1] if reference.arrives else None, lanes, most_shift
    )


def objective(
    situation: Situation, guess: Plan, reference: Reference, drivable: bool, caps: Records = NO_CAPS
) -> Objective:
    """Return what to ask of a plan near `guess`, which is `drivable` if it comes from an earlier plan."""
    settings, limit, times, way = situation.settings, situation.limits.values, guess.times, reference.way
    lead, car, gentle = _LEAD if reference.eager else _CLOSE_LEAD, limit.turn_radius > 0, settings.cost == "quadratic"
    if reference.on_line:
        places = first_guess(situation, reference, times).states if drivable else guess.states
        at_goal = times >= (way.times[-1] if reference.arrives and reference.known_until >= way.times[-1] else math.inf)
    else:
        places, at_goal = _places(situation, guess, reference, lead)
    rule = _Weighting(
        growth=math.log(settings.alpha) / _ALPHA_STEP,
        top_speed=limit.speed,
        has_heading=reference.has_heading,
        slides=situation.holonomic,
        keeps_heading=car or reference.faces or not reference.eager,
        steer_share=_FACING_SHARE if reference.faces else _STEER_SHARE,
    )
    targets = _targets(times, guess.states, places, at_goal, tuple(rule))
    if reference.on_line:
        _hold_to_line(targets, times, at_goal, rule)
    if not situation.holonomic and limit.reverse > 0:
        _discourage_reversing(targets, times, way.motion, lead / 2, at_goal)
    lanes, room = _side_lanes(situation, guess, reference, places)
    smoothing = _GENTLE_SMOOTHING if gentle else _SMOOTHING
    capped = len(caps) > 0 and caps["speed"].item(1) < situation.stated_limits.values.speed
    return Objective(
        targets=targets,
        lanes=lanes,
        room=room,
        gears=gears_for(situation, guess, way, drivable),
        caps=caps,
        smoothing=max(smoothing, _GUARDED_SMOOTHING * capped),
        turn_smoothing=smoothing if gentle or at_goal[0] else _TURN_SMOOTHING,
        squared=gentle,
    )
