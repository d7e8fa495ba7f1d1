"""Tells which pieces belong to which thing, and which of the others begin a new one."""

import math

import numpy as np

from ...arrays import Integers, Records
from ...jit import inlined, kernel, leaf
from .pieces import WIDEST, Piece
from .things import LEG_SIGHTINGS, Thing

LEG = 0.22  # m: the widest piece that may be a single leg
WIDEST_PERSON = 0.55  # m: of both legs together

_SWING = 0.3  # m from a body's centre to a leg
_GATE, _WIDEST_GATE = 2.5, 0.9  # standard deviations of the predicted position; m
_STRIDE, _FIRST_STRIDE = 0.65, 0.45  # m between the legs of someone who is followed, and of someone new
_OTHER_LEG = 0.24  # m from someone who stands to either leg, even after one has hidden the other
_STILL = 0.3  # m/s
_SAME_BODY = 0.33  # m between two things' centres, below which they are one


@inlined
def _apart(a: Piece, b: Piece) -> float:
    return math.sqrt((a.x - b.x) ** 2 + (a.y - b.y) ** 2)


@inlined
def _is_within(thing: Thing, piece: Piece, at_least: float) -> bool:
    return math.sqrt((piece.x - thing.x) ** 2 + (piece.y - thing.y) ** 2) < max(thing.reach, at_least)


@inlined
def _is_thing(piece: Piece) -> bool:
    """A part of a wall is none, though it slides along as the robot drives."""
    return piece.width <= WIDEST and (piece.new > 0.5 or piece.free_ends >= (1 if piece.width < 2 * LEG else 2))


@inlined
def _cost(thing: Thing, piece: Piece) -> float:
    """Return how badly a piece fits a thing, in about metres; infinite if it cannot belong to it."""
    away = math.sqrt((piece.x - thing.x) ** 2 + (piece.y - thing.y) ** 2)
    if away > min(_SWING + _GATE * math.sqrt(thing.xx), _WIDEST_GATE) + max(thing.reach - _SWING, 0.0):
        return math.inf
    if piece.width > min(2 * thing.width + 0.4, WIDEST) and piece.new < 0.5:
        return math.inf
    moving = math.sqrt(thing.vx**2 + thing.vy**2) > _STILL
    if piece.stays > 0.5 and (moving or not thing.walker) and away > _SWING:  # or a walker would jump onto a post
        return math.inf
    if not thing.walker and thing.moved < 0.3 and away > _SWING:  # or a post would take a passer-by's leg
        return math.inf
    return away + (0.0 if thing.walker or piece.stays > 0.5 else 0.1)


@leaf
def _fits_beside(thing: Thing, piece: Piece, other: Piece, count: int) -> bool:
    """A person has two legs. Something large may show more pieces, between the things in front of it."""
    if thing.width > WIDEST_PERSON:
        return _is_within(thing, piece, 0.0) and abs(piece.stays - other.stays) < 0.5
    if (
        not thing.walker
        and thing.like_a_pair >= LEG_SIGHTINGS
        and piece.new < 0.5
        and not _is_within(thing, piece, _OTHER_LEG)
    ):
        return False  # Both legs are known, so this is what they stand beside.
    alike = thing.walker > 0 or abs(piece.stays - other.stays) < 0.8
    stride = _STRIDE if thing.walker else _FIRST_STRIDE
    return count == 1 and alike and _apart(piece, other) < stride and piece.width + other.width < WIDEST_PERSON


@kernel
def match(things: Records, pieces: Records) -> None:
    """Set each piece's `track`: the best fits first."""
    costs, pairs, count = np.empty(8 * len(pieces)), np.empty(8 * len(pieces), np.int64), 0
    for p in range(len(pieces)):
        for t in range(len(things)):
            near = abs(things[t].x - pieces[p].x) < WIDEST and abs(things[t].y - pieces[p].y) < WIDEST
            cost = _cost(things[t], pieces[p]) if near else math.inf
            if cost < math.inf and count < len(costs):
                costs[count], pairs[count] = cost, t * len(pieces) + p
                count += 1
    taken, first = np.zeros(len(things), np.int64), np.full(len(things), -1)
    for best in np.argsort(costs[:count]):
        t, p = pairs[best] // len(pieces), pairs[best] % len(pieces)
        if pieces[p].track >= 0:
            continue
        if taken[t] == 0:
            pieces[p].track, taken[t], first[t] = t, 1, p
        elif _fits_beside(things[t], pieces[p], pieces[first[t]], taken[t]):
            pieces[p].track, taken[t] = t, taken[t] + 1
    _join_legs(things, pieces, taken, first)


@leaf
def _join_legs(things: Records, pieces: Records, taken: Integers, first: Integers) -> None:
    """Where two things each follow one leg of a person, the older gets both, and the other ends."""
    for old in range(len(things)):
        for young in range(old + 1, len(things)):
            a, b = things[old], things[young]
            if (a.x - b.x) ** 2 + (a.y - b.y) ** 2 > _SAME_BODY**2 or taken[old] + taken[young] > 2:
                continue
            if a.missed == math.inf or b.missed == math.inf or (a.moved > 0.5) != (b.moved > 0.5):
                continue
            if taken[old] == 1 and taken[young] == 1:
                if not _fits_beside(a, pieces[first[young]], pieces[first[old]], taken[old]):
                    continue
                pieces[first[young]].track, taken[old], taken[young] = old, 2, 0
            (a if taken[young] else b).missed = math.inf


@leaf
def match_new(pieces: Records, known: int, most: int) -> int:
    """Give the pieces that are left rows from `known` on, two legs the same one. Return how many rows there are."""
    for eager in range(2):  # What has moved goes first, in case the rows run out.
        for p in range(len(pieces)):
            piece = pieces[p]
            if known == most or piece.track >= 0 or piece.count < 2 or not _is_thing(piece):
                continue
            if eager == 0 and piece.new <= 0.5:
                continue
            piece.track, known = known, known + 1
            partner, nearest = -1, _FIRST_STRIDE if piece.width < LEG else 0.0
            for q in range(len(pieces)):
                other = pieces[q]
                alike = other.width < LEG and abs(other.stays - piece.stays) < 0.8
                if other.track < 0 and alike and _apart(piece, other) < nearest:
                    partner, nearest = q, _apart(piece, other)
            if partner >= 0:
                pieces[partner].track = piece.track
    return known
