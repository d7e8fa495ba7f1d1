"""Updates each thing from its pieces, and decides whether it moves, and when it is gone."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...arrays import Records
from ...jit import inlined, kernel, leaf, plain, record_type
from ..fan import Fan
from .evidence import HIDDEN, PASSED, RANGE, WEAKLY_PASSED, look, play_for
from .matching import LEG, match, match_new
from .things import THING, Thing, begin, correct, predict

MOST_THINGS = 250

_BOTH_LEGS, _ONE_LEG = 0.05, 0.13  # m: the standard deviation of the measured centre
_CUT_OFF = 0.25  # more, as a share of its width, for a piece of which an end is hidden
_SIZE_FADING = 0.15  # m/s
_BLEND = 0.35  # share of the newest scan in `new` and `moved`
_LEAVING = 0.25  # s after which a scan is asked whether a return's place is empty
_BODY = 0.2  # m around a thing's centre that a scan must see through to miss it
_MOST_MISSED = 0.25  # s
_COAST, _STANDING_COAST, _YOUNG_COAST = 1.2, 3.0, 0.3  # s unseen: of one that walks, one that stands, and one unproven
_SURE, _LEAST_WAY, _LEAST_SIGHTINGS = 0.5, 0.2, 3  # `moved`, m and scans that make a walker
_PROVEN = 8  # scans in which a thing has moved, after which it is never taken for a glint
_GLINT_HOPS = 1.5
_GLINT_SPEED, _WIDEST_PERSON = 0.25, 0.55  # m/s by which someone must differ from a glint; m of their pieces


class Outlook(NamedTuple):
    """The scan with this `number` was made at `time`, by a laser that moved at (vx, vy) and turned at omega.

    weak: that laser often has no return where there is something.
    """

    number: int
    time: float
    vx: float
    vy: float
    omega: float
    weak: bool


class _Sighting:
    """Sums over a thing's pieces in one scan. unexplained: points that no outside track explains."""

    pieces: int
    points: int
    x: float
    y: float
    width: float
    reach: float
    new: float
    firm: float
    stays: float
    hidden_ends: int
    unexplained: int
    point: int


_SIGHTING = record_type(_Sighting)


@leaf
def _gather(sightings: Records, pieces: Records, points: Records, explained: NDArray[np.bool_]) -> None:
    for p in range(len(pieces)):
        piece = pieces[p]
        if piece.track < 0:
            continue
        total = sightings[piece.track]
        total.pieces, total.points = total.pieces + 1, total.points + piece.count
        total.x, total.y, total.width = total.x + piece.x, total.y + piece.y, total.width + piece.width
        total.new, total.firm = total.new + piece.new * piece.count, total.firm + piece.firm * piece.count
        total.stays += piece.stays * piece.count
        total.hidden_ends += 2 - piece.free_ends
        total.point = (piece.first + piece.count // 2) % len(points)
        for i in range(piece.first, piece.first + piece.count):
            total.unexplained += not explained[points[i % len(points)].ray]
    for p in range(len(pieces)):
        piece = pieces[p]
        if piece.track >= 0:
            total = sightings[piece.track]
            away = math.hypot(piece.x - total.x / total.pieces, piece.y - total.y / total.pieces)
            total.reach = max(total.reach, away + piece.reach)


@inlined
def _error_of(seen: _Sighting) -> float:
    if seen.pieces == 1 and seen.width < LEG:
        return _ONE_LEG
    return _BOTH_LEGS + (_CUT_OFF * seen.width if seen.hidden_ends and seen.pieces == 1 else 0.0)


@inlined
def _may_be_a_glint(thing: Thing, outlook: Outlook) -> bool:
    """Tell whether this may be the part of a dark or shiny surface that a weak laser happens to see.

    That part slides along the surface as the laser passes: at the laser's velocity v, projected onto the surface. All
    such velocities u lie on the circle |u - v / 2| = |v| / 2. It comes in hops, so v is taken to be greater.
    """
    vx, vy = _GLINT_HOPS * outlook.vx / 2, _GLINT_HOPS * outlook.vy / 2
    beyond = math.hypot(thing.vx - vx, thing.vy - vy) - math.hypot(vx, vy)
    return beyond < _GLINT_SPEED + math.sqrt(thing.vv) / 2 or thing.width > _WIDEST_PERSON


@leaf
def _weigh_motion(thing: Thing, seen: _Sighting, points: Records, fan: Fan, outlook: Outlook) -> None:
    """A thing moves if it enters space that was free, or its old place is empty. One that walks away does only that."""
    new, firm, age, left = seen.new / seen.points, seen.firm / seen.points, thing.time - thing.left_time, HIDDEN
    if age > 0 and seen.stays < seen.points / 2:
        distance, driven = math.hypot(thing.left_x - fan.x, thing.left_y - fan.y), math.hypot(outlook.vx, outlook.vy)
        left = look(fan, thing.left_x, thing.left_y, play_for(distance, driven * age, abs(outlook.omega) * age))
    if not 0 <= age < _LEAVING:
        thing.left_x, thing.left_y, thing.left_time = points[seen.point].x, points[seen.point].y, thing.time
    blend = max(_BLEND, 1 / thing.sightings)
    thing.new += blend * ((firm if outlook.weak else new) - thing.new)
    thing.moved += blend * ((1.0 if left >= WEAKLY_PASSED else new) - thing.moved)
    thing.firm += blend * ((1.0 if left == PASSED else firm) - thing.firm)
    if seen.stays > seen.points / 2:
        thing.start_x, thing.start_y = thing.x, thing.y


@leaf
def _decide(thing: Thing, outlook: Outlook) -> None:
    """A thing is a walker while it has credit for having moved. With enough it stays one, also when it stops."""
    way = math.hypot(thing.x - thing.start_x, thing.y - thing.start_y)
    moves = thing.moved > _SURE and way > _LEAST_WAY and thing.sightings >= _LEAST_SIGHTINGS
    if moves and (not outlook.weak or thing.firm > _SURE or not _may_be_a_glint(thing, outlook)):
        thing.credit += 1
    elif 0 < thing.credit < _PROVEN and outlook.weak:
        thing.credit -= 1
    thing.walker = thing.credit > (outlook.weak and thing.firm < _SURE / 2)


@leaf
def _see(thing: Thing, seen: _Sighting, points: Records, fan: Fan, outlook: Outlook) -> None:
    x, y = seen.x / seen.pieces, seen.y / seen.pieces
    if thing.sightings:
        correct(thing, x, y, _error_of(seen))
    fading = _SIZE_FADING * abs(thing.time - thing.seen)
    thing.reach = max(seen.reach + math.hypot(x - thing.x, y - thing.y) / 2, thing.reach - fading)
    thing.width = max(seen.width, thing.width - fading)
    thing.seen, thing.sightings, thing.missed = thing.time, thing.sightings + 1, 0.0
    thing.shared = seen.unexplained == 0
    _weigh_motion(thing, seen, points, fan, outlook)
    _decide(thing, outlook)


@leaf
def _is_gone(thing: Thing, fan: Fan) -> bool:
    if thing.missed > _MOST_MISSED or math.hypot(thing.x - fan.x, thing.y - fan.y) > RANGE + 1:
        return True
    stands = thing.sightings > 2 * _LEAST_SIGHTINGS and thing.moved < 0.2
    coast = _YOUNG_COAST + (_COAST - _YOUNG_COAST) * min(thing.credit / _PROVEN, 1.0)
    return thing.time - thing.seen > (_STANDING_COAST if stands else coast)


@kernel
def follow(
    old: Records, pieces: Records, points: Records, fan: Fan, outlook: Outlook, explained: NDArray[np.bool_]
) -> Records:
    """Return the things after a scan, with each piece's `track` a row of them. Those that are gone have missed = inf.

    explained: for each ray, whether an outside track has its return.
    """
    things, elapsed = np.zeros(MOST_THINGS, THING), np.zeros(len(old))
    for t in range(len(old)):
        things[t], elapsed[t] = old[t], abs(outlook.time - old[t].time)
        predict(things[t], outlook.time)
    match(things[: len(old)], pieces)
    things = things[: match_new(pieces, len(old), plain(MOST_THINGS))]
    sightings = np.zeros(len(things), _SIGHTING)
    _gather(sightings, pieces, points, explained)
    for t in range(len(things)):
        thing, seen = things[t], sightings[t]
        if t >= len(old):
            new = seen.new > seen.points / 2
            begin(thing, outlook.time, seen.x / seen.pieces, seen.y / seen.pieces, _error_of(seen), new)
            thing.number = outlook.number * MOST_THINGS + t - len(old)
        if seen.pieces:
            _see(thing, seen, points, fan, outlook)
        elif look(fan, thing.x, thing.y, _BODY) >= WEAKLY_PASSED:
            thing.missed += elapsed[t]
        if _is_gone(thing, fan):
            thing.missed = math.inf
    return things
