"""Which things the planner is told of, how large and how uncertain, and whose returns the grid leaves out."""

import math

import numpy as np
from numpy.typing import NDArray

from ...arrays import Records
from ...jit import kernel, leaf, record_type
from ..rays import Rays
from ..readings import RETURN
from ..shapes import signed_gap
from .follow import Outlook
from .standing import await_standing, likeness_of, seconds_solid
from .things import STANDING, WALKER, kind_of

_MOVING, _RESTING = 0.2, 0.12  # `moved` and m/s, below either of which a walker is taken to stand
_SURE_POSITION = 0.06  # m: the standard deviation that `person_radius` and the planner's sets allow for
_SURE_VELOCITY = 0.3  # m/s, likewise


class Claim:
    """A thing as a track. kind: STANDING, YOUNG or WALKER. solid_for: s for which it is an obstacle.

    The other fields are as in `Track` and `Thing`.
    """

    kind: int
    number: int
    shared: int
    x: float
    y: float
    vx: float
    vy: float
    radius: float
    velocity_error: float
    likeness: float
    solid_for: float


CLAIM = record_type(Claim)


@kernel
def claims_of(things: Records, outlook: Outlook, person: float, elapsed: float) -> Records:
    """Return rows of `Claim`. person: the radius of one, m. elapsed: s since the last scan."""
    claims, count, body = np.zeros(len(things), CLAIM), 0, outlook.body
    for row in range(len(things)):
        thing, claim = things[row], claims[count]
        claim.kind, claim.number, claim.shared = kind_of(thing), thing.number, thing.shared
        claim.x, claim.y, claim.solid_for = thing.x, thing.y, math.inf
        away = signed_gap(body.corners, thing.x, thing.y) - body.radius
        if claim.kind == STANDING and (person or thing.inside):
            await_standing(thing, away - person, elapsed)
            claim.radius = max(person, thing.reach) if thing.inside else person
            claim.likeness, claim.solid_for = likeness_of(thing), seconds_solid(thing)
            count += 1
        elif claim.kind > STANDING:
            doubt = max(math.sqrt(thing.xx) - _SURE_POSITION, 0.0)
            claim.radius = max(person, max(thing.reach, thing.cover)) + doubt / 2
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
