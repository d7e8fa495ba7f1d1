"""What the tracker follows, and the Kalman filter of each: constant velocity, the same along both axes."""

import math

from ...jit import inlined, leaf, record_type

NOTHING, STANDING, YOUNG, WALKER = range(4)
LEG_SIGHTINGS = 3  # scans in which a thing must have looked like legs
_UNLIKE_SIGHTINGS = 2  # and those in which it must not have
_ALL_SIDES = 0.6  # rad of bearings, over which one leg does not hide another

_AGILITY = 0.5  # m²/s³: the variance of the velocity grows by this much in a second
_FIRST_SPEED = 1.2  # m/s: the standard deviation of a new thing's velocity
_FIRST_STILL_SPEED = 0.4  # m/s: likewise, if nothing shows that it has moved


class Thing:
    """Something that moves, or might. It is at (x, y) at `time`, with the velocity (vx, vy).

    xx, xv, vv: the covariance of position and velocity along either axis.
    reach: m from its centre to its returns. width: m of its pieces together. Both fade slowly.
    cover: m within which its last returns all lay, however far the filter lagged.
    seen: by `Outlook.clock`. sightings: scans that had it. missed: s for which it should have been seen, and was not.
    new: the recent share of its returns that lay in space seen to be free.
    left_x, left_y, left_time: one of its returns, whose place a later scan may find empty.
    left, left_until: how the last such place was passed, and the time up to which that counts.
    start_x, start_y: where it was when it last stood.
    moved: the evidence that it moves. firm: the part of that which rests on returns.
    credit: scans in which that was enough, the last at `moved_at`. walker: it has some.
    departs: in this scan it is moving off from where it may have left marks.
    like_legs, like_a_pair: scans in which it looked like one or two legs, and like two. unlike: lately, like neither.
    bearing, swept: of the laser when it first saw the thing whole; and the most rad by which that has changed.
    awaited: s since the robot came up to it. lasers: a bit for each laser that has had it.
    shared: an outside tracker has it too. mapped: the static map has. inside: it is within the robot's outline.
    """

    number: int
    time: float
    x: float
    y: float
    vx: float
    vy: float
    xx: float
    xv: float
    vv: float
    reach: float
    width: float
    cover: float
    seen: float
    sightings: int
    missed: float
    new: float
    left_x: float
    left_y: float
    left_time: float
    left: int
    left_until: float
    start_x: float
    start_y: float
    moved: float
    firm: float
    credit: int
    moved_at: float
    walker: int
    departs: int
    like_legs: int
    like_a_pair: int
    unlike: float
    bearing: float
    swept: float
    awaited: float
    lasers: int
    shared: int
    mapped: int
    inside: int


THING = record_type(Thing)


@inlined
def has_legs(thing: Thing) -> bool:
    """Tell whether a thing looks like two legs, or like one that may hide the other."""
    lone = thing.like_a_pair < LEG_SIGHTINGS and thing.swept > _ALL_SIDES
    return thing.like_legs >= LEG_SIGHTINGS and thing.unlike < _UNLIKE_SIGHTINGS and not lone


@inlined
def kind_of(thing: Thing) -> int:
    """Return what a thing counts as."""
    if thing.missed == math.inf:
        return NOTHING
    if thing.walker:
        return WALKER
    if thing.new > 0.5:
        return YOUNG
    return STANDING if has_legs(thing) else NOTHING


@leaf
def begin(thing: Thing, time: float, x: float, y: float, error: float, new: bool) -> None:
    """Start a zeroed row at a position with the standard deviation `error`."""
    thing.time = time
    thing.left_time, thing.left_until = math.inf, -math.inf
    thing.x, thing.y, thing.start_x, thing.start_y = x, y, x, y
    thing.xx, thing.vv = error**2, (_FIRST_SPEED if new else _FIRST_STILL_SPEED) ** 2


@leaf
def predict(thing: Thing, time: float) -> None:
    """x += v dt, and P = F P F' + Q for white acceleration. A second laser's scan may be a little older."""
    dt = time - thing.time
    q = _AGILITY * abs(dt)
    thing.time, thing.x, thing.y = time, thing.x + thing.vx * dt, thing.y + thing.vy * dt
    thing.xx += 2 * dt * thing.xv + dt * dt * thing.vv + q * dt * dt / 3
    thing.xv += dt * thing.vv + q * dt / 2
    thing.vv += q


@leaf
def correct(thing: Thing, x: float, y: float, error: float) -> None:
    """K = P H' / (H P H' + R), for a measured position with the standard deviation `error`."""
    gain_x, gain_v = thing.xx / (thing.xx + error**2), thing.xv / (thing.xx + error**2)
    dx, dy = x - thing.x, y - thing.y
    thing.x, thing.y = thing.x + gain_x * dx, thing.y + gain_x * dy
    thing.vx, thing.vy = thing.vx + gain_v * dx, thing.vy + gain_v * dy
    thing.vv -= gain_v * thing.xv
    thing.xv -= gain_x * thing.xv
    thing.xx -= gain_x * thing.xx
