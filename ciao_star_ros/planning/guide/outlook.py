"""Where the cost to go leads from the robot, and whether space that has not been seen stands in that way."""

import cmath
import math
from typing import NamedTuple

from ...robot import footprint
from ...robot.footprint import Body
from ...safety.situation import Situation
from ...world.index import GAP_RANGE, Index, body_gaps
from .field import look_up
from .room import room_of
from .terrain import Field

_STEP, _STEPS = 0.05, 10  # m between the places that are tried, and how many
_SPARE = 0.03  # m beyond the margin that a way needs to be driven with ease
_LEAVING = 0.4  # m for a metre, by which a robot that starts beside unseen space should get away from it
_LEAST_SHARE = 0.5  # of the margin: nearer than this, unseen space cramps a plan even from behind
_SAME_GAP = 1e-3  # m


class Outlook(NamedTuple):
    """bearing: of the way's first half metre, rad.

    unseen: the bearing of the first unknown space that narrows it more than obstacles do, or None.
    """

    bearing: float
    unseen: float | None


def downhill(situation: Situation, field: Field, x: float, y: float) -> complex:
    """Return the unit vector along which the cost to go falls at a point; 0 at the goal, and where it is not known."""
    cost = look_up(field, x, y, room_of(situation).stretch)
    slope = math.hypot(cost.gx, cost.gy)
    return -complex(cost.gx, cost.gy) / slope if cost.value >= _STEP and slope else 0j


def _gap(index: Index, disc: Body, place: complex) -> float:
    return float(body_gaps(index, disc, place.real, place.imag, 0.0)[1].min(initial=GAP_RANGE))


def _nearest_point(index: Index, disc: Body, place: complex) -> complex:
    numbers, gaps = body_gaps(index, disc, place.real, place.imag, 0.0)
    capsule = index.capsules[numbers[gaps.argmin()]]
    a, b = complex(capsule["ax"], capsule["ay"]), complex(capsule["bx"], capsule["by"])
    return a if a == b else a + (b - a) * min(max(((place - a) / (b - a)).real, 0.0), 1.0)


def outlook(situation: Situation, field: Field) -> Outlook:
    """Slide a disc as wide as the robot down the cost to go."""
    scene, radius, margin = situation.scene, situation.body.half_width, room_of(situation).margin
    disc = footprint.disc(radius)
    place = start = complex(situation.x, situation.y)
    at_start, unseen = max(_gap(scene.index, disc, start), _LEAST_SHARE * margin), None
    for step in range(_STEPS):
        wanted = min(margin + _SPARE, at_start + _LEAVING * _STEP * step, _gap(scene.hopeful_index, disc, place))
        if unseen is None and _gap(scene.index, disc, place) < wanted - _SAME_GAP:
            unseen = cmath.phase(_nearest_point(scene.index, disc, place) - start)
        place += _STEP * downhill(situation, field, place.real, place.imag)
    return Outlook(cmath.phase(place - start), unseen)
