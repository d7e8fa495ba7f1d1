"""Whether something that looks like legs, and has never moved, is taken for a person.

It may be a post, so it must not close the way for good. It may be someone, so it is never passed at speed. The planner
is told how much it looks like a person, and whether it has been waited for.
"""

import math

from ...jit import inlined, leaf
from .things import LEG_SIGHTINGS, Thing

_PAIR, _OTHER = 1.0, 0.3  # the likeness of a pair of legs, and of one leg or of what the map has
_PATIENCE = 8.0  # s for which a likely person is waited for
_NEAR = 1.0  # m from its body, within which a robot that still moves is waiting too
_RESTING = 0.12  # m/s


@inlined
def likeness_of(thing: Thing) -> float:
    """Return how much a standing thing looks like a person, up to 1."""
    return _PAIR if thing.like_a_pair >= LEG_SIGHTINGS and not thing.mapped else _OTHER


@leaf
def await_standing(thing: Thing, gap: float, speed: float, elapsed: float) -> None:
    """Count the time for which a standing thing has held the robot, which is `gap` m from its body.

    A robot that is within that body already would have no plan if it were solid.
    """
    if gap < 0:
        thing.awaited = math.inf
    elif gap < _NEAR or speed < _RESTING:
        thing.awaited += elapsed


@inlined
def is_passable(thing: Thing) -> bool:
    """Tell whether the robot may creep into the body that is guessed round a standing thing."""
    return not thing.inside and (likeness_of(thing) < _PAIR or thing.awaited > _PATIENCE)
