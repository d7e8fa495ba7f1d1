"""The static world as capsules in a spatial index: the exact outline of the grid, circles and polygon edges."""

import weakref
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..geometry import inside_edges
from ..parameters import Robot
from ..robot.footprint import body_centre, body_of
from ..validation import table
from .graded import Costs, costs_of
from .grid import OCCUPIED, Grid
from .index import GAP_RANGE, Index, body_gaps, make_index
from .outline import grid_outline

MAX_SHAPE_POINTS = 100_000


class _Map:
    """What is worked out once for a map that lies under each new grid of the lasers."""

    def __init__(self, grid: Grid) -> None:
        self.costs, self.outline = costs_of(grid), grid_outline(grid, hopeful=False)
        self.hopeful_outline = grid_outline(grid, hopeful=True) if grid.partial else self.outline


_maps: "weakref.WeakKeyDictionary[Grid, _Map]" = weakref.WeakKeyDictionary()


def prepare(grid: Grid) -> _Map:
    """Work out what scenes need of a map that will lie under other grids. A large one takes longer than a tick."""
    return _maps.get(grid) or _maps.setdefault(grid, _Map(grid))


class Scene:
    """All that does not move. It never changes once made, and may be made in any thread.

    circles: rows of x, y, radius. polygons: lists of corners, convex or not.
    """

    def __init__(self, grid: Grid | None = None, circles: Any = (), polygons: Sequence[Any] = ()) -> None:
        self.grid = grid
        self.circles = table("obstacle circles", circles, 3, 0, MAX_SHAPE_POINTS)
        if (self.circles[:, 2] < 0).any():
            raise InputError("obstacle circles: a radius is negative")
        self.polygons = [table("obstacle polygon", corners, 2, 3, MAX_SHAPE_POINTS) for corners in polygons]
        if sum(map(len, self.polygons)) > MAX_SHAPE_POINTS:
            raise InputError(f"obstacle polygons: have more than the limit of {MAX_SHAPE_POINTS} corners")
        edges = [np.c_[p, np.roll(p, -1, axis=0), np.full(len(p), n)] for n, p in enumerate(self.polygons)]
        self._edges = np.concatenate([np.empty((0, 5)), *edges])
        self._map = prepare(grid.under) if grid is not None and grid.under is not None else None
        self.index = self._build(hopeful=False)
        self.costs: Costs = self._map.costs if self._map else costs_of(grid)

    def _build(self, hopeful: bool) -> Index:
        parts: list[Floats] = [self.circles[:, [0, 1, 0, 1, 2]], self._edges * [1, 1, 1, 1, 0]]
        if self.grid is not None:
            parts.append(grid_outline(self.grid, hopeful))
        if self._map is not None:
            parts.append(self._map.hopeful_outline if hopeful else self._map.outline)
        return make_index(np.concatenate(parts))

    @property
    def grids(self) -> list[Grid]:
        """The grid, and the one under it."""
        return [] if self.grid is None else [grid for grid in (self.grid, self.grid.under) if grid is not None]

    @property
    def partial(self) -> bool:
        """Whether the guide may hope that unknown space is free."""
        return self.grid is not None and self.grid.partial

    @cached_property
    def hopeful_index(self) -> Index:
        """The obstacles that the guide must respect."""
        return self._build(hopeful=True) if self.partial else self.index

    def contains(self, x: float, y: float, hopeful: bool = False) -> bool:
        """Tell whether a point lies inside a polygon, in an occupied or unknown cell, or off the grid.

        hopeful: a partial grid does not count.
        """
        for grid in self.grids:
            value = grid.value_at(x, y)
            solid = grid.under is None if value is None else not 0 <= value < OCCUPIED
            if solid and not (hopeful and grid.partial):
                return True
        return inside_edges(self._edges, float(x), float(y))

    def gap(self, robot: Robot, x: float, y: float, yaw: float = 0.0) -> float:
        """Return the metres from the footprint to the nearest obstacle, at most GAP_RANGE; negative on overlap."""
        body = body_of(robot)
        gap = float(body_gaps(self.index, body, float(x), float(y), float(yaw))[1].min(initial=GAP_RANGE))
        return min(gap, -abs(gap) - body.inner) if self.contains(*body_centre(body, x, y, yaw)) else gap
