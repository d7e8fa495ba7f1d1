"""Shortest ways for a disc among static obstacles: straight lines between the corners of the grown obstacles."""

from typing import Any

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from shapely.geometry.polygon import orient

from ...errors import InputError
from ..scenario.ambushers import ROOM
from .shapes import crosses, points_of

MAX_CORNERS = 4000
_QUARTER_SIDES = 4  # of a grown corner; a side then cuts at most 4.5 % into the arc, which `ROOM` makes up for
_SKIN = 0.002  # radii by which a line may cut into the grown obstacles, so that it can run along them
_STRAIGHT = 1e-4  # sine of an angle that counts as none
_SAME = 1e-6  # m between points that count as one


def room_for(radius: float, solid: Any, window: Any) -> Any:
    """Return where in `window` the centre of a disc may be."""
    return window.difference(solid.buffer(ROOM * radius, quad_segs=_QUARTER_SIDES))


class Ways:
    """Leads a disc of one radius round `solid`, inside `window`."""

    def __init__(self, radius: float, solid: Any, window: Any) -> None:
        self._room = room_for(radius, solid, window)
        self._blocked = window.buffer(radius).difference(self._room.buffer(_SKIN * radius, join_style="mitre"))
        shapely.prepare([self._room, self._blocked])
        self._corners, self._before, self._after = _outer_corners(self._room)
        if len(self._corners) > MAX_CORNERS:
            raise InputError(f"ambushers: have {len(self._corners)} corners to go round, the limit is {MAX_CORNERS}")
        self._graph: Any = None  # made when a way first needs it
        self._trees: dict[int, tuple[Any, Any]] = {}

    def between(self, start: complex, target: complex) -> list[complex]:
        """Return the points after `start` of the shortest way to the free place nearest `target`; none if cut off."""
        end = self._nearest_free(target)
        if not crosses(self._blocked, start, end):
            return [end]
        firsts, lasts = self._corners_seen(start), self._corners_seen(end)
        if not len(firsts) or not len(lasts):
            return []
        lengths = np.array([self._tree(first)[0][lasts] for first in firsts.tolist()])
        lengths += np.abs(self._corners[firsts] - start)[:, None] + np.abs(self._corners[lasts] - end)
        row, column = np.unravel_index(lengths.argmin(), lengths.shape)
        if np.isinf(lengths[row, column]):
            return []
        way, corner, previous = [end], lasts[column], self._tree(int(firsts[row]))[1]
        while corner >= 0:
            way.append(complex(self._corners[corner]))
            corner = previous[corner]
        return way[::-1]

    def _nearest_free(self, point: complex) -> complex:
        if shapely.intersects_xy(self._room, point.real, point.imag):
            return point
        return complex(points_of(shapely.shortest_line(self._room, shapely.Point(point.real, point.imag)))[0])

    def _grazes(self, points: Any) -> Any:
        """Tell for each corner whether the line from a point passes it on the outside. No shortest way uses others."""
        offsets = self._corners - points
        directions = (offsets / np.maximum(np.abs(offsets), _SAME)).conj()
        return (directions * self._before).imag * (directions * self._after).imag >= -_STRAIGHT

    def _corners_seen(self, point: complex) -> Any:
        candidates = np.flatnonzero(self._grazes(point))
        return candidates[~crosses(self._blocked, point, self._corners[candidates])]

    def _tree(self, corner: int) -> tuple[Any, Any]:
        """Return the length of the way from a corner to each other, and the corner before that other."""
        if self._graph is None:
            grazes = self._grazes(self._corners[:, None])
            a, b = np.nonzero(np.triu(grazes & grazes.T, 1))
            free = ~crosses(self._blocked, self._corners[a], self._corners[b])
            a, b = a[free], b[free]
            graph = sparse.csr_matrix((np.abs(self._corners[a] - self._corners[b]), (a, b)), grazes.shape)
            self._graph = graph + graph.T
        if corner not in self._trees:
            self._trees[corner] = dijkstra(self._graph, indices=corner, return_predecessors=True)
        return self._trees[corner]


def _outer_corners(room: Any) -> Any:
    """Return three rows: the corners that jut into the room, and the directions to their two neighbours."""
    found = [np.empty((3, 0), complex)]
    for part in shapely.get_parts(room):
        for ring in shapely.get_rings(orient(part)):  # the room is on the left of each
            corners = points_of(ring)[:-1]
            before, after = (np.exp(1j * np.angle(np.roll(corners, shift) - corners)) for shift in (1, -1))
            found.append(np.array([corners, before, after])[:, (before.conj() * after).imag > 0])
    return np.hstack(found)
