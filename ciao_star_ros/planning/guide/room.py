"""How much room the guide leaves, so that the regions can follow its way."""

import functools
import math
from typing import NamedTuple

import numpy as np

from ...parameters import Settings
from ...safety.situation import Situation
from ..regions.padding import action_radius

_LEAST_STRETCH, _MOST_STRETCH = 0.1, 0.3  # m; the latter beyond the body's inner disc
_PERSON = 0.3  # m of radius
_NARROWEST_DETOUR = 0.1  # m: the search is too coarse for less


class Room(NamedTuple):
    """margin: the clearance that the regions need, m. spare: how much more they may need, depending on direction.

    stretch: how far the nearest open node of the cost to go may be from the robot, if that is too near an obstacle.
    """

    margin: float
    spare: float
    stretch: float


def keeps_lane(settings: Settings) -> bool:
    """Tell whether the robot waits for whatever is on its path."""
    return settings.max_detour < _NARROWEST_DETOUR


def waits_for_tracks(situation: Situation) -> bool:
    """Tell whether the detour is too small to pass a person."""
    return situation.settings.max_detour < situation.body.half_width + _PERSON


def wall_distance(situation: Situation) -> float:
    """Return the room to keep from walls: none inside the margin, where a swerve would swing the body nearer still."""
    return 0.0 if len(situation.clearance.relaxed) else situation.settings.wall_distance


@functools.lru_cache(maxsize=1)  # Several steps of a tick ask.
def room_of(situation: Situation) -> Room:
    """Return the room for this tick."""
    settings, body = situation.settings, situation.body
    margin, spare = settings.safety_margin + action_radius(situation, settings.step), 0.0
    if settings.regions != "polytope":  # A ball holds the whole body, about its middle.
        middle = (body.vertices.min(axis=0) + body.vertices.max(axis=0)) / 2
        outer = float(np.hypot(*(body.vertices - middle).T).max()) + body.radius + margin
        margin = outer - body.half_width
        spare = 0.0 if settings.regions == "l2" else (math.sqrt(2) - 1) * outer
    stretch = min(max(margin + spare - situation.gap, 0.0) + _LEAST_STRETCH, body.inner + _MOST_STRETCH)
    return Room(margin, spare, stretch)
