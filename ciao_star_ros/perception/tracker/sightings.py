"""Measures each thing from its pieces in one scan."""

import math

import numpy as np
from numpy.typing import NDArray

from ...arrays import Records
from ...jit import inlined, kernel, leaf, record_type
from ..fan import Fan
from .matching import LEG, WIDEST_PERSON
from .pieces import DEPTH
from .things import Thing

_BOTH_LEGS, _ONE_LEG = 0.05, 0.13  # m: the standard deviation of the measured centre
_PART_SEEN = 0.4  # more, for each m of a large thing's width that is not seen


class Sighting:
    """x, y, error: a thing's centre and its standard deviation. reach: m from there to all its points.

    width: of its pieces together. new, firm, stays: the share of its points that are so. point: one of them.
    whole: a piece has both ends free. unexplained: points that no outside track explains.
    inside, mapped: points that are so.
    """

    pieces: int
    points: int
    x: float
    y: float
    mean_x: float
    mean_y: float
    error: float
    reach: float
    width: float
    new: float
    firm: float
    stays: float
    whole: int
    unexplained: int
    inside: int
    mapped: int
    point: int


SIGHTING = record_type(Sighting)


@leaf
def _add_up(
    sightings: Records, things: Records, pieces: Records, points: Records, explained: NDArray[np.bool_]
) -> None:
    """Sum over each thing's pieces and points, each moved to where it was at the middle of the sweep."""
    for p in range(len(pieces)):
        piece = pieces[p]
        if piece.track < 0:
            continue
        total, thing, late = sightings[piece.track], things[piece.track], 0.0
        for i in range(piece.first, piece.first + piece.count):
            point = points[i % len(points)]
            total.mean_x += point.x - thing.vx * point.late
            total.mean_y += point.y - thing.vy * point.late
            total.new, total.firm, total.stays = (
                total.new + point.new,
                total.firm + point.firm,
                total.stays + point.stays,
            )
            total.unexplained += not explained[point.ray]
            total.inside += point.inside
            total.mapped += point.mapped
            late += point.late / piece.count
        total.pieces, total.points, total.width = (
            total.pieces + 1,
            total.points + piece.count,
            total.width + piece.width,
        )
        total.x, total.y = total.x + piece.x - thing.vx * late, total.y + piece.y - thing.vy * late
        total.whole |= piece.free_ends == 2
        total.point = (piece.first + piece.count // 2) % len(points)


@inlined
def _locate(seen: Sighting, thing: Thing, fan: Fan) -> None:
    """A person is midway between their legs. Something larger lies behind its face, by the width that it has shown."""
    seen.new, seen.firm, seen.stays = seen.new / seen.points, seen.firm / seen.points, seen.stays / seen.points
    width = max(seen.width, thing.width)
    if width < WIDEST_PERSON:
        seen.x, seen.y = seen.x / seen.pieces, seen.y / seen.pieces
        seen.error = _ONE_LEG if seen.pieces == 1 and seen.width < LEG else _BOTH_LEGS
    else:
        x, y = seen.mean_x / seen.points, seen.mean_y / seen.points
        distance = max(math.hypot(x - fan.x, y - fan.y), 1e-6)
        seen.reach = math.hypot(width, width**2 / (2 * distance + width / 2)) / 2  # from near by, less than half shows
        behind = 2 * DEPTH * seen.reach / distance
        seen.x, seen.y = x + behind * (x - fan.x), y + behind * (y - fan.y)
        seen.error = _BOTH_LEGS + _PART_SEEN * (width - seen.width)


@kernel
def sightings_of(things: Records, pieces: Records, points: Records, fan: Fan, explained: NDArray[np.bool_]) -> Records:
    """Return a `Sighting` for each thing, without pieces if it was not seen."""
    sightings = np.zeros(len(things), SIGHTING)
    _add_up(sightings, things, pieces, points, explained)
    for t in range(len(things)):
        if sightings[t].pieces:
            _locate(sightings[t], things[t], fan)
    for p in range(len(pieces)):
        piece = pieces[p]
        for i in range(piece.first, piece.first + (piece.count if piece.track >= 0 else 0)):
            seen, thing, point = sightings[piece.track], things[piece.track], points[i % len(points)]
            dx, dy = point.x - thing.vx * point.late - seen.x, point.y - thing.vy * point.late - seen.y
            seen.reach = max(seen.reach, math.sqrt(dx * dx + dy * dy))
    return sightings
