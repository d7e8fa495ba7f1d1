"""Updates each thing from its pieces, and decides whether it moves, and when it is gone."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...arrays import Records
from ...jit import inlined, kernel, leaf, plain
from ...robot.dynamics import wrap
from ..fan import Fan
from ..shapes import Shape, signed_gap
from .evidence import HIDDEN, PASSED, RANGE, WEAKLY_PASSED, look, play_for
from .matching import WIDEST_PERSON, match, match_new
from .shape import legs_at
from .sightings import Sighting, sightings_of
from .things import THING, Thing, begin, correct, has_legs, predict

MOST_THINGS = 250

_SIZE_FADING = 0.15  # m/s
_BLEND = 0.35  # share of the newest scan in `new` and `moved`
_LEAVING = 0.8  # s within which a thing that moves leaves a place
_BODY = 0.2  # m around a thing's centre that a scan must see through to miss it
_MOST_MISSED = 0.25  # s
_COAST, _STANDING_COAST, _YOUNG_COAST = 1.2, 3.0, 0.3  # s unseen: of one that walks, one that stands, and one unproven
_SURE, _LEAST_WAY, _LEAST_SIGHTINGS = 0.5, 0.2, 3  # `moved`, m and scans that make a walker
_KEPT, _PARKED = 30.0, 3.0  # s at rest for which a person stays a walker, and anything else, which the grid then has
_STROLL = 0.35  # m
_PROVEN = 8  # scans in which a thing has moved, after which it is never taken for a glint
_GLINT_HOPS = 1.5
_GLINT_SPEED = 0.25  # m/s by which someone must differ from a glint
_ONE_LEG, _TWO_LEGS, _WIDEST_LEGS, _LEGS_REACH = 0.085, 0.18, 0.4, 0.3  # m: least and greatest widths; from the centre
_MOST_UNLIKE, _UNLIKE_FADING = 12.0, 0.1  # scans that count against legs; and what one for them takes away
_REMEMBERED = 60.0  # s for which legs that stand may be out of sight
_SHAPE_RANGE = 5.0  # m: further off, too few rays meet a leg
_MAPPED = 0.8  # share of its points
_STANDING, _CLEAR = 0.2, 0.5  # `moved` below which a thing stands; m from there within which it departs


class Outlook(NamedTuple):
    """The scan with this `number` was made at `time`, by a laser that moved at (vx, vy) and turned at omega.

    weak: that laser often has no return where there is something.
    clock: the latest time of any scan so far, since several lasers' stamps need not come in order.
    laser: the bit that stands for this one. body: the robot's.
    """

    number: int
    time: float
    vx: float
    vy: float
    omega: float
    weak: bool
    clock: float
    laser: int
    body: Shape


@inlined
def _may_be_a_glint(thing: Thing, outlook: Outlook) -> bool:
    """Tell whether this may be the part of a dark or shiny surface that a weak laser happens to see.

    That part slides along the surface as the laser passes: at the laser's velocity v, projected onto the surface. All
    such velocities u lie on the circle |u - v / 2| = |v| / 2. It comes in hops, so v is taken to be greater.
    """
    vx, vy = _GLINT_HOPS * outlook.vx / 2, _GLINT_HOPS * outlook.vy / 2
    beyond = math.hypot(thing.vx - vx, thing.vy - vy) - math.hypot(vx, vy)
    return beyond < _GLINT_SPEED + math.sqrt(thing.vv) / 2 or thing.width > WIDEST_PERSON


@inlined
def _way(thing: Thing) -> float:
    return math.hypot(thing.x - thing.start_x, thing.y - thing.start_y)


@leaf
def _look_back(thing: Thing, seen: Sighting, points: Records, fan: Fan, outlook: Outlook) -> int:
    """Watch one of a thing's returns until its place is empty. Return how a scan has lately passed such a place."""
    age, speed, left = thing.time - thing.left_time, math.hypot(outlook.vx, outlook.vy), HIDDEN
    if age > 0:
        distance = math.hypot(thing.left_x - fan.x, thing.left_y - fan.y)
        left = look(fan, thing.left_x, thing.left_y, play_for(distance, speed * age, abs(outlook.omega) * age))
    if left >= WEAKLY_PASSED:
        thing.left, thing.left_until = left, thing.time + age
    if left >= WEAKLY_PASSED or seen.stays >= 0.5 or not 0 <= age < _LEAVING:
        thing.left_x, thing.left_y, thing.left_time = points[seen.point].x, points[seen.point].y, thing.time
    return thing.left if thing.time < thing.left_until and seen.stays < 0.5 else HIDDEN


@leaf
def _weigh_motion(thing: Thing, seen: Sighting, left: int, outlook: Outlook) -> None:
    """A thing moves if it enters space that was free, or its old place is empty. One that walks away does only that."""
    new, firm = seen.new, seen.firm
    blend = max(_BLEND, 1 / thing.sightings)
    thing.new += blend * ((firm if outlook.weak else new) - thing.new)
    # A slow leg steps where the other has just been, and a slow cart slides along itself. But no post gets this far.
    strolls = not outlook.weak and seen.whole and _way(thing) > _STROLL and seen.stays < 0.5
    # The middle of a wall that comes into view behind a door does, but only by growing, and into no free space.
    strolls = strolls and not (seen.width > max(WIDEST_PERSON, _way(thing)) and thing.new == 0)
    thing.moved += blend * ((1.0 if left >= WEAKLY_PASSED or strolls else new) - thing.moved)
    thing.firm += blend * ((1.0 if left == PASSED else firm) - thing.firm)
    if seen.stays > 0.5 or (not seen.whole and thing.moved < _STANDING):
        thing.start_x, thing.start_y = thing.x, thing.y


@inlined
def _has_settled(thing: Thing) -> bool:
    """Tell whether a thing has stood for so long that the grid stands for it. Cells under the robot would not count."""
    kept = _KEPT if thing.credit >= _PROVEN and has_legs(thing) else _PARKED
    return thing.time - thing.moved_at > kept and not thing.inside


@leaf
def _decide(thing: Thing, seen: Sighting, outlook: Outlook) -> None:
    """A thing is a walker while it has credit for having moved. With enough it stays one for a while after it stops."""
    way = _way(thing)
    moves = thing.moved > _SURE and way > _LEAST_WAY and thing.sightings >= _LEAST_SIGHTINGS
    if moves and (not outlook.weak or thing.firm > _SURE or not _may_be_a_glint(thing, outlook)):
        thing.credit, thing.moved_at = thing.credit + 1, thing.time
    elif _has_settled(thing):
        thing.credit = 0
    elif 0 < thing.credit < _PROVEN and outlook.weak:
        thing.credit -= 1
    thing.walker = thing.credit > (outlook.weak and thing.firm < _SURE / 2)
    thing.departs = thing.walker and moves and (way < _CLEAR + thing.reach or seen.stays > 0)


@leaf
def _see(thing: Thing, seen: Sighting, points: Records, fan: Fan, outlook: Outlook) -> None:
    if thing.sightings:
        correct(thing, seen.x, seen.y, seen.error)
    fading, lag = _SIZE_FADING * abs(outlook.clock - thing.seen), math.hypot(seen.x - thing.x, seen.y - thing.y)
    thing.reach, thing.cover = max(seen.reach + lag / 2, thing.reach - fading), seen.reach + lag
    thing.width = max(seen.width, thing.width - fading)
    thing.seen, thing.sightings, thing.missed = outlook.clock, thing.sightings + 1, 0.0
    thing.shared, thing.mapped = seen.unexplained == 0, seen.mapped > _MAPPED * seen.points
    thing.inside, thing.lasers = seen.inside > 0, thing.lasers | outlook.laser
    _weigh_motion(thing, seen, _look_back(thing, seen, points, fan, outlook), outlook)
    _decide(thing, seen, outlook)


@leaf
def _weigh_shape(thing: Thing, seen: Sighting, legs: int, fan: Fan) -> None:
    """From some sides furniture looks like legs, so what has spoken against them fades slowly, unless it walks."""
    if legs > 2 or seen.width > _WIDEST_LEGS or seen.reach > _LEGS_REACH:
        thing.unlike = min(thing.unlike + 1, _MOST_UNLIKE)
    elif seen.whole and math.hypot(fan.x - seen.x, fan.y - seen.y) < _SHAPE_RANGE:
        thing.unlike = max(thing.unlike - (1.0 if thing.moved > _SURE else _UNLIKE_FADING), 0.0)
        bearing = math.atan2(fan.y - seen.y, fan.x - seen.x)
        if not thing.like_legs:
            thing.bearing = bearing
        thing.swept = max(thing.swept, abs(wrap(bearing - thing.bearing)))
        thing.like_legs += seen.width > _ONE_LEG
        thing.like_a_pair += seen.width > (_TWO_LEGS if legs < 2 else _ONE_LEG)


@leaf
def _miss(thing: Thing, elapsed: float, fan: Fan, outlook: Outlook) -> None:
    """One that stood stays where it was. One that is hidden is not missed, nor by a laser that has never had it."""
    if thing.moved < _STANDING:
        thing.vx = thing.vy = thing.xv = 0.0
        thing.shared = 0  # An outside tracker may forget it sooner.
        thing.xx, thing.vv = min(thing.xx, _BODY**2 / 4), min(thing.vv, _STANDING**2)
    if _has_settled(thing):
        thing.credit = thing.walker = 0
    play = _BODY / 2 if thing.moved < _STANDING else _BODY
    if thing.lasers & outlook.laser and look(fan, thing.x, thing.y, play) >= WEAKLY_PASSED:
        thing.missed += elapsed


@leaf
def _is_gone(thing: Thing, fan: Fan, outlook: Outlook) -> bool:
    if thing.missed > _MOST_MISSED or math.hypot(thing.x - fan.x, thing.y - fan.y) > RANGE + 1:
        return True
    stands = thing.sightings > 2 * _LEAST_SIGHTINGS and thing.moved < _STANDING
    gap = signed_gap(outlook.body.corners, thing.x, thing.y) - outlook.body.radius
    if stands and gap < 0 and not thing.inside and thing.seen < outlook.clock:
        return True  # The robot stands there, or has picked it up.
    if stands and not thing.inside and has_legs(thing):  # Its marks stay too, and the way past it costs as much.
        return outlook.clock - thing.seen > _REMEMBERED
    coast = _YOUNG_COAST + (_COAST - _YOUNG_COAST) * min(thing.credit / _PROVEN, 1.0)
    return outlook.clock - thing.seen > (_STANDING_COAST if stands else coast)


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
    sightings = sightings_of(things, pieces, points, fan, explained)
    for t in range(len(things)):
        thing, seen = things[t], sightings[t]
        thing.departs = 0
        if t >= len(old):
            begin(thing, outlook.time, seen.x, seen.y, seen.error, seen.new > 0.5)
            thing.number = outlook.number * MOST_THINGS + t - len(old)
        if seen.pieces:
            _see(thing, seen, points, fan, outlook)
            _weigh_shape(thing, seen, legs_at(t, seen, pieces, points), fan)
        else:
            _miss(thing, elapsed[t], fan, outlook)
        if _is_gone(thing, fan, outlook):
            thing.missed = math.inf
    return things
