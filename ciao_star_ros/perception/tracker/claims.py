"""Which things the planner is told of, how large and how uncertain, and whose returns the grid leaves out."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...arrays import Records
from ...jit import inlined, kernel, leaf, record_type
from ..rays import Rays
from ..readings import RETURN
from .follow import Outlook
from .matching import WIDEST_PERSON
from .things import Thing

NOTHING, STANDING, YOUNG, WALKER = range(4)

_SWAY = 0.12  # m more for someone who stands where people are about, and may step aside
_STANDING_RANGE, _STANDING_SIGHTINGS = 5.0, 3  # m, and scans
_DOOR_PLAY = 0.15  # m beyond its width and margins that the robot is left in a gap
_KEEP_OFF, _LET_GO = 0.5, 0.02  # m from the robot: within which a guess does not grow, and that it leaves one inside it
_LEAST_GUESS = 0.03  # m: with less to add to its returns, a standing thing is left to the grid
_MOVING, _RESTING = 0.2, 0.12  # `moved` and m/s, below either of which a walker is taken to stand
_SURE_POSITION = 0.06  # m: the standard deviation that `person_radius` and the planner's sets allow for
_SURE_VELOCITY = 0.3  # m/s, likewise


class Claim:
    """A thing as a track. kind: STANDING, YOUNG or WALKER. The other fields are as in `Track` and `Thing`."""

    kind: int
    number: int
    shared: int
    x: float
    y: float
    vx: float
    vy: float
    radius: float
    slack: float
    velocity_error: float


CLAIM = record_type(Claim)


class Sizes(NamedTuple):
    """In metres: a person's radius, the robot's least width and greatest radius with their margins, and its place."""

    person: float
    robot_width: float
    robot_radius: float
    robot_x: float
    robot_y: float


@inlined
def kind_of(thing: Thing) -> int:
    """Return what a thing counts as."""
    if thing.missed == math.inf:
        return NOTHING
    if thing.walker:
        return WALKER
    if thing.new > 0.5:
        return YOUNG
    return STANDING if thing.like_legs >= _STANDING_SIGHTINGS else NOTHING


@leaf
def _room(row: int, things: Records, pieces: Records, points: Records, sizes: Sizes, busy: bool) -> float:
    """Return the greatest radius, up to a person's, with which a standing thing closes no gap that the robot fits.

    But where people are about, a pair of legs keeps its room from all that may be other legs, and they from it.
    """
    thing, need = things[row], sizes.robot_width + _DOOR_PLAY
    someone = busy and thing.like_a_pair >= _STANDING_SIGHTINGS
    room = sizes.person + _SWAY * someone
    for p in range(len(pieces)):
        piece = pieces[p]
        kind = kind_of(things[piece.track]) if piece.track >= 0 else NOTHING
        if piece.track == row or kind > STANDING or (someone and piece.width < WIDEST_PERSON):
            continue
        if busy and kind == STANDING and things[piece.track].like_a_pair >= _STANDING_SIGHTINGS:
            continue
        if math.hypot(piece.x - thing.x, piece.y - thing.y) > piece.width + need + 2 * sizes.person:
            continue
        away = math.inf
        for i in range(piece.first, piece.first + piece.count):
            point = points[i % len(points)]
            away = min(away, math.sqrt((point.x - thing.x) ** 2 + (point.y - thing.y) ** 2))
        if away - thing.reach / 2 > sizes.robot_width:  # not all of its reach lies towards the gap
            room = min(room, (away - need + thing.reach) / 2 if kind == STANDING else away - need)
    return room


@inlined
def _spare_the_robot(thing: Thing, distance: float, sizes: Sizes, outlook: Outlook) -> float:
    """Return the greatest radius of a guess: it does not grow towards the robot, nor hold one that rests inside it."""
    free = distance - sizes.robot_radius
    most = max(thing.room, free - _KEEP_OFF)
    return min(most, free - _LET_GO) if math.hypot(outlook.vx, outlook.vy) < _RESTING and free < most else most


@kernel
def claims_of(things: Records, pieces: Records, points: Records, outlook: Outlook, sizes: Sizes, busy: bool) -> Records:
    """Return rows of `Claim`. busy: someone has lately been seen to walk."""
    claims, count = np.zeros(len(things), CLAIM), 0
    for row in range(len(things)):
        thing, claim = things[row], claims[count]
        claim.kind, claim.number, claim.shared = kind_of(thing), thing.number, thing.shared
        claim.x, claim.y, distance = thing.x, thing.y, math.hypot(thing.x - sizes.robot_x, thing.y - sizes.robot_y)
        if claim.kind == STANDING and distance < _STANDING_RANGE:
            room = _room(row, things, pieces, points, sizes, busy)
            thing.room = min(room, _spare_the_robot(thing, distance, sizes, outlook))
            if thing.room > thing.reach + _LEAST_GUESS:
                claim.radius, claim.slack = thing.room, thing.room - thing.reach
                count += 1
        elif claim.kind > STANDING:
            doubt = max(math.sqrt(thing.xx) - _SURE_POSITION, 0.0)
            claim.radius = max(sizes.person, max(thing.reach, thing.cover)) + doubt / 2
            claim.velocity_error = math.sqrt(max(thing.vv - _SURE_VELOCITY**2, 0.0))
            if claim.kind == WALKER and thing.moved > _MOVING and math.hypot(thing.vx, thing.vy) > _RESTING:
                claim.vx, claim.vy = thing.vx, thing.vy
            count += 1
    return claims[:count]


@leaf
def hide(things: Records, pieces: Records, points: Records, rays: Rays, hidden: NDArray[np.bool_]) -> None:
    """Flag the returns that a moving thing's track stands for. What stays in its place is drawn, whoever claims it.

    So is what recurs, unless it has been seen to move: a dark thing that returns now and then is always new.
    """
    for p in range(len(pieces)):
        piece = pieces[p]
        if piece.track < 0 or kind_of(things[piece.track]) <= STANDING:
            continue
        for i in range(piece.first, piece.first + piece.count):
            point, after = points[i % len(points)], i % len(points) + 1
            if point.stays or (point.recurs and not things[piece.track].walker):
                continue
            for ray in range(point.ray, points[after].ray if after < len(points) else len(rays.rows)):
                same = rays.rows[ray].kind == RETURN and abs(rays.rows[ray].distance - point.distance) < 0.1
                hidden[ray] |= same
