"""Whether the returns of a thing, and those right beside it, could be a person's legs."""

import math

from ...arrays import Records
from ...jit import inlined, leaf, plain
from .evidence import Point
from .pieces import Piece
from .sightings import Sighting

_WIDEST_LEG = 0.2  # m between two returns of one leg, with noise
_DEEPEST = 0.14  # m by which two legs bulge from the line between their outermost returns
_THIN = 0.06  # m: a stick or a chair's leg may be right beside someone
_BODY, _OVERHANG = 0.2, 0.07  # m from a person's middle, and beyond their legs, within which nothing else stands
_FLAT, _FLAT_LENGTH = 0.02, 0.35  # m by which a flat face is off its line in the mean, over so many m


@inlined
def _apart(a: Point, b: Point) -> float:
    return math.sqrt((a.x - b.x) ** 2 + (a.y - b.y) ** 2)


@inlined
def _off_line(a: Point, b: Point, point: Point) -> float:
    return abs((point.x - a.x) * (b.y - a.y) - (point.y - a.y) * (b.x - a.x)) / max(_apart(a, b), 1e-9)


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
def _is_flat(piece: Piece, points: Records, start: int, side: int) -> bool:
    """Tell whether a piece is flat to one side of one of its points, as walls and cabinets are."""
    a, end = points[start % len(points)], start
    while piece.first <= end + side < piece.first + piece.count and _apart(points[end % len(points)], a) < _FLAT_LENGTH:
        end += side
    b, squares = points[end % len(points)], 0.0
    for i in range(min(start, end), max(start, end) + 1):
        squares += _off_line(a, b, points[i % len(points)]) ** 2
    return _apart(a, b) >= _FLAT_LENGTH and math.sqrt(squares / (abs(end - start) + 1)) < _FLAT


@leaf
def _legs_in(piece: Piece, points: Records) -> int:
    """Return how many legs it takes to account for a piece."""
    legs, start, bulge = 1, piece.first, 0.0
    a, b = points[piece.first], points[(piece.first + piece.count - 1) % len(points)]
    for i in range(piece.first + 1, piece.first + piece.count):
        point = points[i % len(points)]
        bulge = max(bulge, _off_line(a, b, point))
        if _apart(points[start % len(points)], point) > _WIDEST_LEG:
            legs, start = legs + 1, i
    return legs + 1 if bulge > _DEEPEST else legs


@leaf
def legs_at(row: int, seen: Sighting, pieces: Records, points: Records) -> int:
    """Return how many legs it takes to account for all that stands where the body of the thing in a row would be."""
    legs, x, y, body = 0, seen.x, seen.y, max(_BODY, seen.reach + _OVERHANG)
    for p in range(len(pieces)):
        piece = pieces[p]
        if piece.track == row:
            legs += _legs_in(piece, points)
        elif piece.width > _THIN and piece.new < 0.5 and math.hypot(piece.x - x, piece.y - y) < piece.width + 1.0:
            nearest, distance = _nearest(piece, points, x, y)
            if distance >= body or _is_flat(piece, points, nearest, plain(1)):  # People lean on flat things.
                continue
            if not _is_flat(piece, points, nearest, plain(-1)):
                legs += _legs_in(piece, points)
    return legs
