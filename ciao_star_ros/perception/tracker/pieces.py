"""Cuts a scan's points into pieces that may each be one thing, or one leg."""

import math

import numpy as np

from ...arrays import Records
from ...jit import inlined, kernel, leaf, plain, record_type
from ..rays import Rays
from ..readings import BLIND, NO_RETURN, RETURN, TOO_CLOSE
from .evidence import Point

WIDEST = 2.0  # m: nothing wider is followed

_JOIN = 0.09  # m between two points of one piece, beyond the spacing of the rays
_MISSING_RAYS = 2  # between them, at most
_FASTEST, _SEAM_RAYS = 1.5, 6  # m/s and rays: how far apart the two ends of a sweep may show one surface
_ONE_CART = 1.4  # m: up to this, a surface of which less than half stays is one thing
_ONE_PERSON = 0.5  # m: a wider piece may be someone beside something static
_LOOSE, _NEIGHBOURS = 0.2, 10  # m and points from a new point, within which one that is in doubt goes with it
_ROW, _MOVED_IN = 0.75, 0.3  # m, and the share of new points, from which a surface may be people side by side
_NOTCH, _SHOULDER = 0.08, 0.4  # m by which the range falls to either side of the place between two, within so many m
DEPTH = math.pi / 8  # of its width: how far a disc's centre lies behind the mean of its returns


class Piece:
    """`count` points from the point `first` on; round the end of a full circle they start again at 0.

    x, y: its centre, if it is round. width: m between its outermost rays.
    new, firm, stays: the share of its points that are so. free_ends: how many of its two ends are seen to be ends.
    track: the row of the track that it belongs to, or -1.
    """

    first: int
    count: int
    x: float
    y: float
    width: float
    new: float
    firm: float
    stays: float
    free_ends: int
    track: int


PIECE = record_type(Piece)


@inlined
def _apart(a: Point, b: Point) -> float:
    return math.sqrt((a.x - b.x) ** 2 + (a.y - b.y) ** 2)


@leaf
def _joined(a: Point, b: Point, rays: Rays) -> bool:
    """Tell whether two points that follow each other lie on one surface."""
    if b.ray <= a.ray and not rays.closed:
        return False
    steps, spacing = (b.ray - a.ray) % len(rays.rows), rays.step * a.distance
    moved = _FASTEST * abs(a.late - b.late) if a.new and b.new else 0.0  # across the seam of a sweep
    return _apart(a, b) < _JOIN + min(steps, _MISSING_RAYS + 1) * spacing + moved * (steps <= _SEAM_RAYS)


@leaf
def _ends_freely(rays: Rays, end: Point, direction: int) -> bool:
    """Tell whether the laser sees past one end of a piece."""
    for step in range(1, _MISSING_RAYS + 2 + int(min(_JOIN / (rays.step * end.distance), len(rays.rows) / 2))):
        i = end.ray + direction * step
        if not rays.closed and not 0 <= i < len(rays.rows):
            return False
        ray = rays.rows[i % len(rays.rows)]
        if ray.kind == NO_RETURN or (ray.kind == RETURN and ray.distance > end.distance + _JOIN):
            return True
        if ray.kind in (TOO_CLOSE, BLIND) or (ray.kind == RETURN and ray.distance < end.distance - _JOIN):
            return False
    return False


@leaf
def _describe(piece: Piece, points: Records, first: int, count: int, rays: Rays) -> None:
    x = y = new = firm = stays = 0.0
    for i in range(first, first + count):
        point = points[i % len(points)]
        x, y, new, firm, stays = x + point.x, y + point.y, new + point.new, firm + point.firm, stays + point.stays
    x, y, a, b = x / count, y / count, points[first % len(points)], points[(first + count - 1) % len(points)]
    distance = max(math.sqrt((x - rays.x) ** 2 + (y - rays.y) ** 2), 1e-6)
    dx, dy = (x - rays.x) / distance, (y - rays.y) / distance
    across = abs((b.x - a.x) * dy - (b.y - a.y) * dx) + rays.step * distance
    piece.first, piece.count, piece.track = first % len(points), count, -1
    piece.x, piece.y = x + DEPTH * across * dx, y + DEPTH * across * dy
    piece.width = max(across, _apart(a, b))
    piece.new, piece.firm, piece.stays = new / count, firm / count, stays / count
    piece.free_ends = plain(_ends_freely(rays, a, plain(-1))) + plain(_ends_freely(rays, b, plain(1)))


@leaf
def _is_notch(points: Records, first: int, count: int, i: int) -> bool:
    """Tell whether a point of a surface is the farthest between two bulges."""
    point = points[i % len(points)]
    for direction in (-1, 1):
        j, falls = i + direction, False
        while not falls and first <= j < first + count and _apart(point, points[j % len(points)]) < _SHOULDER:
            if points[j % len(points)].distance > point.distance:
                return False
            j, falls = j + direction, points[j % len(points)].distance < point.distance - _NOTCH
        if not falls:
            return False
    return True


@leaf
def _add(pieces: Records, made: int, points: Records, first: int, count: int, rays: Rays) -> int:
    """Write a run of points from the row `made` on, and return the next free row.

    A laser above the knees sees people who walk abreast as one surface, too wide to follow. That is cut between them.
    """
    _describe(pieces[made], points, first, count, rays)
    start = first
    if pieces[made].width > _ROW and pieces[made].new > _MOVED_IN:
        for i in range(first + 1, first + count - 1):
            if _is_notch(points, first, count, i):
                _describe(pieces[made], points, start, i - start, rays)
                made, start = made + 1, i
        _describe(pieces[made], points, start, first + count - start, rays)
    return made + 1


@leaf
def _is_loose(points: Records, first: int, count: int, i: int) -> bool:
    """Tell whether a point of a surface is new, or close to a new one without staying."""
    point = points[i % len(points)]
    if point.new or point.stays:
        return bool(point.new)
    for j in range(max(i - _NEIGHBOURS, first), min(i + _NEIGHBOURS + 1, first + count)):
        if points[j % len(points)].new and _apart(point, points[j % len(points)]) < _LOOSE:
            return True
    return False


@leaf
def _split(pieces: Records, made: int, points: Records, first: int, count: int, rays: Rays) -> int:
    """Write a surface as its runs of loose points and the rest, from the row `made` on. Return the next free row."""
    start, loose = first, _is_loose(points, first, count, first)
    for i in range(first + 1, first + count + 1):
        if i == first + count or _is_loose(points, first, count, i) != loose:
            made, start, loose = _add(pieces, made, points, start, i - start, rays), i, not loose
    return made


@kernel
def pieces_of(points: Records, rays: Rays) -> tuple[Records, float]:
    """Return rows of `Piece`, and the number of points on walls that have come out of "no return"."""
    pieces, made, total, begin = np.empty(len(points), PIECE), plain(0), len(points), plain(0)
    while begin < total and _joined(points[begin - 1], points[begin], rays):  # so that no piece is cut at the seam
        begin += 1
    first, overlooked = begin, 0.0
    for i in range(begin + 1, begin + total + 1):
        if i < begin + total and _joined(points[(i - 1) % total], points[i % total], rays):
            continue
        surface = pieces[made]
        _describe(surface, points, first, i - first, rays)
        if surface.width > WIDEST:
            overlooked += (surface.new - surface.firm) * surface.count
        mixed = surface.width > _ONE_PERSON and surface.new > 0 and surface.stays > (surface.width < _ONE_CART) / 2
        if mixed:
            made = _split(pieces, made, points, first, i - first, rays)
        else:
            made = _add(pieces, made, points, first, i - first, rays)
        first = i
    return pieces[:made], overlooked
