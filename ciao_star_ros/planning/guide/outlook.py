"""Where the cost to go leads from the robot, and whether space that has not been seen stands in that way."""

import math
from typing import NamedTuple

import numpy as np

from ...robot.footprint import Body
from ...safety.situation import Situation
from ...world.index import GAP_RANGE, Index, body_gaps
from .field import look_up
from .room import room_of
from .terrain import Field

_STEP, _STEPS = 0.05, 10  # m between the places that are tried, and how many
_SPARE = 0.03  # m beyond the margin that a way needs to be driven with ease
_LEAVING = 0.4  # m for a metre, by which a robot that starts beside unseen space should get away from it
_SAME_GAP = 1e-3  # m


class Outlook(NamedTuple):
    """bearing: of the way's first half metre, rad. unseen: unknown space narrows it more than obstacles do."""

    bearing: float
    unseen: bool


def _gap(index: Index, disc: Body, x: float, y: float) -> float:
    return float(body_gaps(index, disc, x, y, 0.0)[1].min(initial=GAP_RANGE))


def outlook(situation: Situation, field: Field) -> Outlook:
    """Slide a disc as wide as the robot down the cost to go."""
    scene, room, x, y = situation.scene, room_of(situation), situation.x, situation.y
    radius = situation.body.half_width
    disc = Body(np.zeros((1, 2)), radius, 0.0, radius, radius)
    at_start, unseen = _gap(scene.index, disc, x, y), False
    for step in range(1, _STEPS + 1):
        cost = look_up(field, x, y, room.stretch)
        slope = math.hypot(cost.gx, cost.gy)
        if cost.value < _STEP or not slope:
            break
        x, y = x - _STEP * cost.gx / slope, y - _STEP * cost.gy / slope
        wanted = min(room.margin + _SPARE, at_start + _LEAVING * _STEP * step, _gap(scene.hopeful_index, disc, x, y))
        unseen |= _gap(scene.index, disc, x, y) < wanted - _SAME_GAP
    return Outlook(math.atan2(y - situation.y, x - situation.x), unseen)
