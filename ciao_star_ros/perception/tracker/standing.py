"""Whether something that looks like legs, and has never moved, is taken for a person.

It may be a post, so it must not close the way for good. It may be someone, so it is never passed at speed. The planner
is told how much it looks like a person, and whether it has been waited for.
"""

import math

from ...jit import inlined, leaf
from .things import LEG_SIGHTINGS, Thing

_PAIR, _OTHER = 1.0, 0.3  # the likeness of a pair of legs, and of one leg, a wide stance, or what the map has
_STANCE = 0.24  # m from the middle to the outside of either leg, at most, as people usually stand
_PATIENCE = 8.0  # s for which a likely person is waited for
_NEAR = 0.3  # m from its body, at which the wait begins


@inlined
def likeness_of(thing: Thing) -> float:
    """Return how much a standing thing looks like a person, up to 1."""
    pair = thing.like_a_pair >= LEG_SIGHTINGS and thing.reach < _STANCE
    return _PAIR if pair and not thing.mapped else _OTHER


@leaf
def await_standing(thing: Thing, gap: float, elapsed: float) -> None:
    """Count the time since the robot, which is now `gap` m from the body, came up to a likely person.

    A robot that is within that body already would have no plan if it were solid.
    """
    if likeness_of(thing) == _PAIR and (gap < _NEAR or thing.awaited):
        thing.awaited += elapsed if gap >= 0 else math.inf


@inlined
def seconds_solid(thing: Thing) -> float:
    """Return the seconds after which the robot may creep into the body that is guessed round a standing thing."""
    if thing.inside:
        return math.inf
    return max(_PATIENCE - thing.awaited, 0.0) if thing.awaited else 0.0
