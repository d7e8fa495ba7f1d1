"""The static world as capsules in a spatial index: the exact outline of the grid, circles and polygon edges."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import Floats, InputError, table
from ..jit import kernel, leaf, plain
from ..parameters import Robot
from ..robot.footprint import Body, body_of
from .geometry import bounds, inside_edges, place, separation
from .grid import FREE, OCCUPIED, Grid

Indices = NDArray[np.int32]

MAX_SHAPE_POINTS = 100_000
GAP_RANGE = 1.0  # m: `Scene.gap` looks no farther
_BIN = 0.5  # m
_MAX_BINS = 250_000
_LONGEST_RUN = 32  # cells in one capsule, so that each lies in few bins


class Index(NamedTuple):
    """capsules: (n, 5) rows of ax, ay, bx, by, radius. Bin b lists `items[starts[b]:starts[b + 1]]`."""

    capsules: Floats
    starts: Indices
    items: Indices
    x: float
    y: float
    per_metre: float
    columns: int
    rows: int


@kernel
def _outline(solid: NDArray[np.uint8], out: Floats, x: float, y: float, c: float, s: float) -> int:
    """Write the borders between solid and free cells to `out` as far as they fit, and return their number.

    `solid` has a rim of one cell. (c, s) is the vector along one cell of a row.
    """
    rows, columns = solid.shape
    count, upright = 0, np.full(columns, -1, np.int64)
    for j in range(1, rows):
        level = -1
        for i in range(1, columns):
            if (solid[j, i] ^ solid[j - 1, i]) | (solid[j, i] ^ solid[j, i - 1]) == 0 and level & upright[i] < 0:
                continue
            for vertical in range(2):
                start, at = (upright[i], j) if vertical else (level, i)
                border = solid[j, i] != solid[j - 1 + vertical, i - vertical]
                if start >= 0 and (not border or at - start == _LONGEST_RUN):
                    if count < len(out):
                        ai, aj = (i - 1, start - 1) if vertical else (start - 1, j - 1)
                        out[count, 0], out[count, 1] = x + c * ai - s * aj, y + s * ai + c * aj
                        out[count, 2], out[count, 3] = x + c * (i - 1) - s * (j - 1), y + s * (i - 1) + c * (j - 1)
                        out[count, 4] = 0.0
                    count, start = count + 1, -1
                if border and start < 0:
                    start = at
                if vertical:
                    upright[i] = start
                else:
                    level = start
    return count


def _grid_capsules(grid: Grid, hopeful: bool) -> Floats:
    solid = np.full(np.add(grid.cells.shape, 2), not hopeful, np.uint8)
    # As unsigned bytes, unknown cells lie above OCCUPIED.
    solid[1:-1, 1:-1] = (grid.cells if hopeful else grid.cells.view(np.uint8)) >= OCCUPIED
    x, y, yaw = grid.origin
    pose = x, y, grid.resolution * math.cos(yaw), grid.resolution * math.sin(yaw)
    out = np.empty((solid.size // 8 + 16, 5))
    count = _outline(solid, out, *pose)
    if count > len(out):
        out = np.empty((count, 5))
        _outline(solid, out, *pose)
    return out[:count]


@leaf
def _bin(offset: float, per_metre: float, count: int) -> int:
    return int(min(max(offset * per_metre, 0.0), count - 1.0))


@kernel
def _fill_bins(capsules: Floats) -> tuple[Indices, Indices, float, float, float, int, int]:
    x0 = y0 = math.inf if len(capsules) else 0.0
    x1, y1, area = -x0, -y0, 0.0
    for c in capsules:
        x0, x1 = min(x0, c[0] - c[4], c[2] - c[4]), max(x1, c[0] + c[4], c[2] + c[4])
        y0, y1 = min(y0, c[1] - c[4], c[3] - c[4]), max(y1, c[1] + c[4], c[3] + c[4])
        area += (abs(c[0] - c[2]) + 2 * c[4]) * (abs(c[1] - c[3]) + 2 * c[4])
    scale = 1 / max(_BIN, math.sqrt(max((x1 - x0) * (y1 - y0), area / 8) / _MAX_BINS), max(x1 - x0, y1 - y0) / 2000)
    columns, rows = int((x1 - x0) * scale) + 1, int((y1 - y0) * scale) + 1
    starts, items = np.zeros(columns * rows + 2, np.int32), np.empty(0, np.int32)
    for filling in range(2):
        for n in range(len(capsules)):
            c = capsules[n]
            i0 = _bin(min(c[0], c[2]) - c[4] - x0, scale, columns)
            i1 = _bin(max(c[0], c[2]) + c[4] - x0, scale, columns)
            j0 = _bin(min(c[1], c[3]) - c[4] - y0, scale, rows)
            for j in range(j0, _bin(max(c[1], c[3]) + c[4] - y0, scale, rows) + 1):
                for i in range(i0, i1 + 1):
                    if filling:
                        # The low bits mark a capsule's later columns and rows, so that a query reports it once.
                        items[starts[j * columns + i + 1]] = 4 * n + (i > i0) + 2 * (j > j0)
                    starts[j * columns + i + 2 - filling] += 1
        if not filling:
            for b in range(1, len(starts)):
                starts[b] += starts[b - 1]
            items = np.empty(starts[-1], np.int32)
    return starts, items, x0, y0, scale, columns, rows


@leaf
def nearby(index: Index, x0: float, y0: float, x1: float, y1: float, found: Indices) -> int:
    """Write the capsules whose bounding boxes meet a box to `found`, which has room for all, and return how many."""
    i0, i1 = _bin(x0 - index.x, index.per_metre, index.columns), _bin(x1 - index.x, index.per_metre, index.columns)
    j0, j1 = _bin(y0 - index.y, index.per_metre, index.rows), _bin(y1 - index.y, index.per_metre, index.rows)
    count, c = 0, index.capsules
    for j in range(j0, j1 + 1):
        for i in range(i0, i1 + 1):
            seen, b = (i > i0) + 2 * (j > j0), j * index.columns + i
            for item in range(index.starts[b], index.starts[b + 1]):
                n = index.items[item] >> 2
                if index.items[item] & seen:
                    continue
                if min(c[n, 0], c[n, 2]) - c[n, 4] > x1 or max(c[n, 0], c[n, 2]) + c[n, 4] < x0:
                    continue
                if min(c[n, 1], c[n, 3]) - c[n, 4] <= y1 and max(c[n, 1], c[n, 3]) + c[n, 4] >= y0:
                    found[count] = n
                    count += 1
    return count


@kernel
def body_gaps(index: Index, body: Body, x: float, y: float, yaw: float) -> tuple[Indices, Floats]:
    """Return the capsules within about GAP_RANGE of the body at a pose, and the signed distance to each."""
    hull, found = np.empty((len(body.vertices), 2)), np.empty(len(index.capsules), np.int32)
    place(body.vertices, x, y, yaw, hull, plain(0))
    x0, y0, x1, y1 = bounds(hull, len(hull), body.radius + GAP_RANGE)
    gaps = np.empty(nearby(index, x0, y0, x1, y1, found))
    for i in range(len(gaps)):
        c = index.capsules[found[i]]
        gaps[i] = separation(hull, len(hull), c[0], c[1], c[2], c[3])[0] - c[4] - body.radius
    return found[: len(gaps)], gaps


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
        self.index = self._build(hopeful=False)

    def _build(self, hopeful: bool) -> Index:
        parts = [self.circles[:, [0, 1, 0, 1, 2]], self._edges * [1, 1, 1, 1, 0]]
        if self.grid is not None:
            parts.append(_grid_capsules(self.grid, hopeful))
        capsules = np.ascontiguousarray(np.concatenate(parts))
        return Index(capsules, *_fill_bins(capsules))

    @property
    def partial(self) -> bool:
        """Whether the guide may hope that unknown space is free."""
        return self.grid is not None and self.grid.partial

    @cached_property
    def hopeful_index(self) -> Index:
        """The obstacles that the guide must respect."""
        return self._build(hopeful=True) if self.partial else self.index

    def _cell(self, x: float, y: float) -> tuple[float, float]:
        assert self.grid is not None
        ox, oy, yaw = self.grid.origin
        c, s = math.cos(yaw) / self.grid.resolution, math.sin(yaw) / self.grid.resolution
        return c * (x - ox) + s * (y - oy), c * (y - oy) - s * (x - ox)

    def contains(self, x: float, y: float) -> bool:
        """Tell whether a point lies inside a polygon, in an occupied or unknown cell, or off the grid."""
        if self.grid is not None:
            column, row = self._cell(x, y)
            rows, columns = self.grid.cells.shape
            if not (0 <= row < rows and 0 <= column < columns and 0 <= self.grid.cells[int(row), int(column)] < 100):
                return True
        return inside_edges(self._edges, float(x), float(y))

    def gap(self, robot: Robot, x: float, y: float, yaw: float = 0.0) -> float:
        """Return the metres from the footprint to the nearest obstacle, at most GAP_RANGE; negative on overlap."""
        body = body_of(robot)
        gap = float(body_gaps(self.index, body, float(x), float(y), float(yaw))[1].min(initial=GAP_RANGE))
        return min(gap, -abs(gap) - body.inner) if self.contains(*body_centre(body, x, y, yaw)) else gap

    def cleared_under(self, body: Body, x: float, y: float, yaw: float) -> "Scene":
        """Return this scene without the cells that the body covers whole: the robot is there, so they are noise."""
        if self.grid is None:
            return self
        grid, (column, row) = self.grid, self._cell(x, y)
        reach = int((body.arm + body.radius) / grid.resolution) + 2
        rows = np.arange(max(int(row) - reach, 0), min(int(row) + reach, grid.cells.shape[0]))[:, None]
        columns = np.arange(max(int(column) - reach, 0), min(int(column) + reach, grid.cells.shape[1]))[None, :]
        corners = np.array([0, 1, 1j, 1 + 1j])[:, None, None] + (columns - column) + 1j * (rows - row)
        corners *= grid.resolution * np.exp(1j * (grid.origin[2] - yaw))
        if len(body.vertices) == 1:
            covered = (abs(corners) <= body.radius).all(axis=0)
        else:
            vertices = body.vertices @ [1, 1j]
            sides = (corners[..., None] - vertices) * np.conj(np.roll(vertices, -1) - vertices)
            covered = (sides.imag >= 0).all(axis=(0, 3))
        covered |= (rows == math.floor(row)) & (columns == math.floor(column))
        under = grid.cells[rows, columns]
        if not (covered & (under.view(np.uint8) >= OCCUPIED)).any():
            return self
        cells = grid.cells.copy()
        cells[rows, columns] = np.where(covered, FREE, under)
        return Scene(Grid(cells, grid.resolution, grid.origin, grid.partial), self.circles, self.polygons)


def body_centre(body: Body, x: float, y: float, yaw: float) -> tuple[float, float]:
    """Return a point that the body surely covers at a pose."""
    if body.inner > 0:
        return x, y
    forward, left = body.vertices.mean(axis=0)
    return x + forward * math.cos(yaw) - left * math.sin(yaw), y + forward * math.sin(yaw) + left * math.cos(yaw)
