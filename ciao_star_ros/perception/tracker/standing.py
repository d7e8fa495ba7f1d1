"""The body that is guessed around something that looks like legs, and has never moved.

It may be a post, so the guess must close no gap that the robot fits. It may be a person, so the guess gives way only on
the side of that gap: it is a disc that moves off the centre before it shrinks.
"""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Records
from ...jit import inlined, kernel, leaf, record_type
from .matching import WIDEST_PERSON
from .things import LEG_SIGHTINGS, NOTHING, STANDING, Thing, kind_of

_SWAY = 0.12  # m more for someone who stands where people are about, and may step aside
_DOOR_PLAY = 0.15  # m beyond its width and margins that the robot is left in a gap
_KEEP_OFF, _LET_GO = 0.5, 0.02  # m from the robot: within which a guess does not grow, and that it leaves one inside it
_OVERHANG = 0.05  # m by which a disc that has moved may reach further than a body would
_LEAST_GUESS = 0.03  # m: with less to add to its returns, a standing thing is left to the grid


class Sizes(NamedTuple):
    """In metres: a person's radius, the robot's least width and greatest radius with their margins, and its place."""

    person: float
    robot_width: float
    robot_radius: float
    robot_x: float
    robot_y: float


class _Gap:
    """Along the unit vector (nx, ny) the guess may reach `room` m from the thing's centre."""

    nx: float
    ny: float
    room: float


_GAP = record_type(_Gap)


@inlined
def _is_someone(thing: Thing, busy: bool) -> bool:
    return busy and thing.like_a_pair >= LEG_SIGHTINGS


@leaf
def _find_gaps(
    row: int, things: Records, pieces: Records, points: Records, sizes: Sizes, busy: bool, gaps: Records
) -> int:
    """Write the gaps beside a thing that the robot fits, and return their number.

    But where people are about, a pair of legs keeps its room from all that may be other legs, and they from it.
    """
    thing, need, count = things[row], sizes.robot_width + _DOOR_PLAY, 0
    for p in range(len(pieces)):
        piece = pieces[p]
        kind = kind_of(things[piece.track]) if piece.track >= 0 else NOTHING
        if piece.track == row or kind > STANDING or (_is_someone(thing, busy) and piece.width < WIDEST_PERSON):
            continue
        if kind == STANDING and _is_someone(things[piece.track], busy):
            continue
        if math.hypot(piece.x - thing.x, piece.y - thing.y) > piece.width + need + 2 * (sizes.person + _SWAY):
            continue
        away, gap = math.inf, gaps[count]
        for i in range(piece.first, piece.first + piece.count):
            dx, dy = points[i % len(points)].x - thing.x, points[i % len(points)].y - thing.y
            if dx * dx + dy * dy < away * away:
                away, gap.nx, gap.ny = math.sqrt(dx * dx + dy * dy), dx, dy
        if away - thing.reach / 2 > sizes.robot_width:  # not all of its reach lies towards the gap
            room = (away - need + thing.reach) / 2 if kind == STANDING else away - need
            gap.nx, gap.ny, gap.room = gap.nx / away, gap.ny / away, max(room, thing.reach / 2)
            count += 1
    return count


@inlined
def _fitting(gaps: Records, x: float, y: float, radius: float) -> float:
    """Return the greatest radius of a disc at the offset (x, y): n . (x, y) + radius <= room, for each gap."""
    for i in range(len(gaps)):
        radius = min(radius, gaps[i].room - gaps[i].nx * x - gaps[i].ny * y)
    return radius


@leaf
def _place(gaps: Records, wanted: float) -> tuple[float, float, float]:
    """Return the offset and the radius of the guess: moved away from the gaps, if that makes it larger."""
    x = y = 0.0
    for i in range(len(gaps)):
        lack = max(wanted - gaps[i].room, 0.0)
        x, y = x - lack * gaps[i].nx, y - lack * gaps[i].ny
    centred = _fitting(gaps, 0.0, 0.0, wanted)
    step = min(wanted - centred, (wanted - centred + _OVERHANG) / 2)
    x, y = x * step / max(math.hypot(x, y), 1e-9), y * step / max(math.hypot(x, y), 1e-9)
    for share in (1.0, 0.5):
        moved = _fitting(gaps, share * x, share * y, min(wanted, wanted + _OVERHANG - share * step))
        if moved > centred + share * step / 4:
            return share * x, share * y, moved
    return 0.0, 0.0, centred


@inlined
def _spare_the_robot(thing: Thing, x: float, y: float, sizes: Sizes, resting: bool) -> float:
    """Return the greatest radius at an offset: a guess neither grows towards the robot nor holds it at rest."""
    dx, dy = sizes.robot_x - thing.x, sizes.robot_y - thing.y
    distance, edge_before = math.hypot(dx - x, dy - y), math.hypot(dx - thing.room_x, dy - thing.room_y) - thing.room
    free = distance - sizes.robot_radius
    most = max(distance - edge_before, free - _KEEP_OFF)
    return free - _LET_GO if resting and free < most else most


@kernel
def guess_body(
    row: int, things: Records, pieces: Records, points: Records, sizes: Sizes, busy: bool, resting: bool
) -> bool:
    """Set a standing thing's room, and tell whether that adds to its returns. resting: the robot does."""
    thing, gaps = things[row], np.empty(len(pieces) + 1, _GAP)
    count = _find_gaps(row, things, pieces, points, sizes, busy, gaps)
    x, y, radius = _place(gaps[:count], sizes.person + _SWAY * _is_someone(thing, busy))
    thing.room = max(min(radius, _spare_the_robot(thing, x, y, sizes, resting)), 0.0)
    thing.room_x, thing.room_y = x, y
    return thing.room > _LEAST_GUESS and thing.room + math.hypot(x, y) > thing.reach + _LEAST_GUESS
