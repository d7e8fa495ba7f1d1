"""Whether the returns of a thing, and those right beside it, could be a person's legs."""

import math

from ...arrays import Records
from ...jit import inlined, leaf
from .evidence import Point
from .pieces import Piece

_WIDEST_LEG = 0.2  # m between two returns of one leg, with noise
_THIN = 0.06  # m: a stick or a chair's leg may be right beside someone
_BODY = 0.2  # m from a person's middle, within which nothing else stands
_FLAT, _FLAT_LENGTH = 0.03, 0.25  # m by which a wall is off its line, within so many m to either side


@inlined
def _apart(a: Point, b: Point) -> float:
    return math.sqrt((a.x - b.x) ** 2 + (a.y - b.y) ** 2)


@leaf
def _nearest(piece: Piece, points: Records, x: float, y: float) -> tuple[int, float]:
    """Return the number of a piece's point that is nearest to (x, y), not wrapped, and its distance."""
    nearest, least = piece.first, math.inf
    for i in range(piece.first, piece.first + piece.count):
        square = (points[i % len(points)].x - x) ** 2 + (points[i % len(points)].y - y) ** 2
        if square < least:
            nearest, least = i, square
    return nearest, math.sqrt(least)


@leaf
def _is_wall(piece: Piece, points: Records, middle: int) -> bool:
    """Tell whether a piece is flat around one of its points. People lean on walls."""
    first = last = middle
    at = points[middle % len(points)]
    while first > piece.first and _apart(points[first % len(points)], at) < _FLAT_LENGTH:
        first -= 1
    while last < piece.first + piece.count - 1 and _apart(points[last % len(points)], at) < _FLAT_LENGTH:
        last += 1
    a, b = points[first % len(points)], points[last % len(points)]
    length, off = _apart(a, b), 0.0
    for i in range(first, last + 1):
        point = points[i % len(points)]
        off += ((point.x - a.x) * (b.y - a.y) - (point.y - a.y) * (b.x - a.x)) ** 2
    return length > _FLAT_LENGTH and math.sqrt(off / (last + 1 - first)) < _FLAT * length / 2


@leaf
def _legs_in(piece: Piece, points: Records) -> int:
    """Return how many legs it takes to account for a piece."""
    legs, start = 1, piece.first
    for i in range(piece.first + 1, piece.first + piece.count):
        if _apart(points[start % len(points)], points[i % len(points)]) > _WIDEST_LEG:
            legs, start = legs + 1, i
    return legs


@leaf
def is_clutter(row: int, x: float, y: float, pieces: Records, points: Records) -> bool:
    """Tell whether it takes more than two legs to account for all that stands where a thing's body would be."""
    legs = 0
    for p in range(len(pieces)):
        piece = pieces[p]
        if piece.track == row:
            legs += _legs_in(piece, points)
        elif piece.width > _THIN and piece.new < 0.5 and math.hypot(piece.x - x, piece.y - y) < piece.width + 1.0:
            nearest, distance = _nearest(piece, points, x, y)
            if distance < _BODY and not _is_wall(piece, points, nearest):
                legs += _legs_in(piece, points)
    return legs > 2
