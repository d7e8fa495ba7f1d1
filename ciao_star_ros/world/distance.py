"""The paper's signed distance sd in the L1, L2 and L-infinity norms: to the grid, to shapes and to the sets O_k.

It never exceeds the true signed distance to the grid or to any one shape, so a ball of that radius is free. Where
shapes overlap, the penetration depth is that of the deepest.

A convex shape S has sd(p) = max over n of (n . p - max over S of n . s) / |n|*, where |.|* is the dual norm. So every
n gives a lower bound, and the few that can be the best are tried.

On the grid, a corner's nearest point of a square is a corner too, in each of the norms. So a distance transform of
the lattice of corners is exact. Let d be its value, and f the distance to one square, so that d <= f at the corners of
the cell around p. A rule that rises with the corners' values and gives at most f(p) for every f gives at most the
least f(p) for d. At (u, v) in the cell these rules do:

    L1      f is linear in the cell: bilinear interpolation is exact for it.
    L2      f^2 - u^2 - v^2 is concave, so f^2 >= bilinear(f^2) - u (1 - u) - v (1 - v).
    L-inf   f is linear, or folded along one diagonal: it equals the lesser of the two interpolations on triangles.

Within obstacles, sd(p) >= sd(corner) - |p - corner| serves, by the triangle inequality.
"""

import cmath
import math
import weakref
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ..arrays import Floats
from ..jit import kernel, leaf
from .forecast import Forecast, sweep
from .grid import OCCUPIED, Grid
from .scene import Scene

Points = NDArray[np.complex128]  # x + iy
Intervals = NDArray[np.int64]

ORDERS = {"l1": 1.0, "l2": 2.0, "linf": math.inf}
_WINDOW_SLACK = 2.0  # m by which a window is larger than asked, so that it serves many ticks
_BOTTOMLESS = 1e9  # cells: the depth in a window that has no free cell

# Columns of a table of shapes. A row is all that the segment ab sweeps as it moves by w, padded by a radius. The rows
# of a polygon follow each other, and the first holds their number.
_AX, _AY, _BX, _BY, _WX, _WY, _RADIUS, _ROWS = range(8)


class _Window(NamedTuple):
    """The signed distance in cells at the corners from (`low` column, row) to `high`."""

    low: NDArray[np.int64]
    high: NDArray[np.int64]
    values: Floats


_windows: "weakref.WeakKeyDictionary[Grid, dict[float, _Window]]" = weakref.WeakKeyDictionary()
_tables: "weakref.WeakKeyDictionary[Scene, tuple[Floats, Floats]]" = weakref.WeakKeyDictionary()


@leaf
def _length(x: float, y: float, order: float) -> float:
    return abs(x) + abs(y) if order == 1 else math.sqrt(x * x + y * y) if order == 2 else max(abs(x), abs(y))


@leaf
def _to_lattice(d: Floats, x: float, y: float, order: float) -> float:
    """Return the bound at (x, y), all in cells."""
    i, j = int(min(max(x, 0.0), d.shape[1] - 2.0)), int(min(max(y, 0.0), d.shape[0] - 2.0))
    u, v, a, b, c, e = x - i, y - j, d[j, i], d[j, i + 1], d[j + 1, i], d[j + 1, i + 1]
    if max(a, b, c, e) <= 0 or min(u, v) < 0 or max(u, v) > 1:
        below = max(a - _length(u, v, order), b - _length(1 - u, v, order))
        return max(below, c - _length(u, 1 - v, order), e - _length(1 - u, 1 - v, order))
    if order == 2:
        a, b, c, e = a * a, b * b, c * c, e * e
    plane, twist = a + u * (b - a) + v * (c - a), a - b - c + e
    if order == 1:
        return plane + twist * u * v
    if order == 2:
        return math.sqrt(max(plane + twist * u * v - u * (1 - u) - v * (1 - v), 0.0))
    return plane + min(twist * min(u, v), twist * max(u + v - 1, 0.0))


@leaf
def _to_row(s: Floats, x: float, y: float, square: bool, enough: float) -> float:
    """Return sd to a row in L-infinity if `square`, else in L2; or any lower bound that reaches `enough`."""
    x, y, r, best = x - s[_AX], y - s[_AY], s[_RADIUS], -math.inf
    ex, ey = s[_BX] - s[_AX], s[_BY] - s[_AY]
    for i in range(12):
        sign = 1.0 - 2 * (i % 2)
        if i < 4:  # the axes
            nx, ny = (sign, 0.0) if i < 2 else (0.0, sign)
        elif i < 8:  # the sides
            nx, ny = (-sign * ey, sign * ex) if i < 6 else (-sign * s[_WY], sign * s[_WX])
        else:  # the rounded corners
            nx, ny = x - i % 2 * ex - i // 10 * s[_WX], y - i % 2 * ey - i // 10 * s[_WY]
            if square:  # where the corner of a square about (x, y) meets the circle
                half = (abs(nx) + abs(ny) - math.sqrt(max(2 * r * r - (abs(nx) - abs(ny)) ** 2, 0.0))) / 2
                nx, ny = nx - math.copysign(1.0, nx) * half, ny - math.copysign(1.0, ny) * half
        length = math.sqrt(nx * nx + ny * ny)
        if length > 1e-12:
            support = max(nx * ex + ny * ey, 0.0) + max(nx * s[_WX] + ny * s[_WY], 0.0) + r * length
            best = max(best, (nx * x + ny * y - support) / (abs(nx) + abs(ny) if square else length))
            if best >= enough:
                break
    return best


@leaf
def _to_shapes(table: Floats, first: int, end: int, x: float, y: float, square: bool, least: float) -> float:
    while first < end:
        rows, inside = int(table[first, _ROWS]), False
        for i in range(first, first + rows if rows > 2 else first):
            ax, ay, bx, by = table[i, _AX], table[i, _AY], table[i, _BX], table[i, _BY]
            if (ay > y) != (by > y) and x < ax + (y - ay) / (by - ay) * (bx - ax):
                inside = not inside
        edge = math.inf if inside else least
        for i in range(first, first + rows):
            s = table[i]
            beyond_x = max(min(s[_AX], s[_BX]) - x, x - max(s[_AX], s[_BX])) - abs(s[_WX])
            beyond_y = max(min(s[_AY], s[_BY]) - y, y - max(s[_AY], s[_BY])) - abs(s[_WY])
            if max(beyond_x, beyond_y) - s[_RADIUS] < edge:
                edge = min(edge, _to_row(s, x, y, square, edge))
        least = min(least, edge, -edge - 2 * table[first, _RADIUS] if inside else edge)
        first += rows
    return least


@kernel
def _evaluate(
    points: Points,
    intervals: Intervals,
    order: float,
    box: Floats,
    lattice: Floats,
    corner: complex,
    resolution: float,
    table: Floats,
    starts: Intervals,
) -> Floats:
    """The static shapes are the rows before `starts[0]`. For L1 the table is times 1 + i, which gives L-infinity."""
    out = np.empty(len(points))
    for n in range(len(points)):
        x, y, k = points[n].real, points[n].imag, intervals[n]
        least = min(x - box[0], y - box[1], box[2] - x, box[3] - y)
        if not math.isfinite(x + y):
            out[n] = -math.inf
            continue
        if len(lattice):
            u, v = (x - corner.real) / resolution, (y - corner.imag) / resolution
            least = min(least, resolution * _to_lattice(lattice, u, v, order))
        if order == 1:
            x, y = x - y, x + y
        least = _to_shapes(table, k - k, starts[0], x, y, order != 2, least)
        out[n] = _to_shapes(table, starts[k], starts[k + 1], x, y, order != 2, least)
    return out


def _transform(away: NDArray[np.bool_], order: float) -> Floats:
    """Return each corner's distance to the nearest that is not `away`."""
    if away.all():
        return np.full(away.shape, _BOTTOMLESS)
    if order == 2:
        return ndimage.distance_transform_edt(away)
    return ndimage.distance_transform_cdt(away, "taxicab" if order == 1 else "chessboard").astype(np.float64)


def _window(grid: Grid, order: float, box: Floats) -> _Window:
    """Return a transform that covers the grid's part of a box, with all else solid. The last one is kept."""
    size = np.array(grid.cells.shape[::-1])

    def corners(pad: float) -> tuple[Intervals, Intervals]:
        low = np.clip(np.floor((box[:2] - pad) / grid.resolution), 0, size - 1).astype(np.int64)
        return low, np.clip(np.ceil((box[2:] + pad) / grid.resolution), low + 1, size).astype(np.int64)

    kept, (low, high) = _windows.setdefault(grid, {}), corners(0.0)
    if order not in kept or (low < kept[order].low).any() or (high > kept[order].high).any():
        low, high = corners(_WINDOW_SLACK)
        cells = grid.cells[low[1] : high[1], low[0] : high[0]]
        solid = np.pad(cells.view(np.uint8) >= OCCUPIED, 1, constant_values=True).view(np.uint8)  # unknown ones too
        around = solid[:-1, :-1] + solid[:-1, 1:] + solid[1:, :-1] + solid[1:, 1:]
        kept[order] = _Window(low, high, _transform(around == 0, order) - _transform(around == 4, order))
    return kept[order]


def _static_table(scene: Scene) -> tuple[Floats, Floats]:
    """Return the circles and polygons as a table, and for each row a disc x, y, radius around its whole shape."""
    if scene not in _tables:
        circles = scene.circles
        rows, discs = (
            [np.c_[circles[:, [0, 1, 0, 1]], np.zeros((len(circles), 2)), circles[:, 2], np.ones(len(circles))]],
            [circles],
        )
        for corners in scene.polygons:
            count, middle = len(corners), corners.mean(axis=0)
            rows.append(np.c_[corners, np.roll(corners, -1, axis=0), np.tile([0, 0, 0, count], (count, 1))])
            discs.append(np.tile([*middle, np.hypot(*(corners - middle).T).max()], (count, 1)))
        _tables[scene] = np.concatenate(rows), np.concatenate(discs)
    return _tables[scene]


def _moving_table(forecast: Forecast, times: Floats) -> tuple[Floats, Intervals]:
    """Return the sets O_k as a table, and where each interval's rows start."""
    moving = sweep(forecast, times, 0.0, 0.0, math.inf, 0.0)
    rows, tracks = moving.rows, forecast.parts["first"]
    table = np.empty((len(rows), _ROWS + 1))
    table[:, :_WX] = np.c_[rows["ax"], rows["ay"], rows["bx"], rows["by"]]
    table[:, _WX:_RADIUS] = np.c_[rows["vx"], rows["vy"]] * np.repeat(np.diff(times), np.diff(moving.starts))[:, None]
    table[:, _RADIUS] = rows["radius"] + rows["spread"]
    table[:, _ROWS] = np.bincount(tracks)[tracks][rows["part"]]
    return table, moving.starts


class SignedDistance:
    """sd to the static scene and to all that the tracks sweep in each interval between `times`.

    Points are x + iy in the grid's frame, so that squares and diamonds line up with a rotated map; `local` and
    `planning` convert. All that lies more than `reach` beyond the points `around` counts as occupied.

    norm: l1, l2 or linf. around: in the planning frame.
    resolution: of the grid, or 0.
    """

    def __init__(
        self, norm: str, scene: Scene, forecast: Forecast, times: Floats, around: Points, reach: float
    ) -> None:
        grid, self.order = scene.grid, ORDERS[norm]
        self._origin = complex(*grid.origin[:2]) if grid else complex(around.flat[0])
        self.heading = cmath.rect(1.0, grid.origin[2]) if grid else 1 + 0j
        self.resolution = grid.resolution if grid else 0.0
        around = self.local(around)
        low, high = np.array([around.real.min(), around.imag.min()]), np.array([around.real.max(), around.imag.max()])
        box = np.r_[low - reach, high + reach]
        lattice, corner = np.empty((0, 0)), 0j
        if grid:
            window = _window(grid, self.order, box)
            lattice, corner = window.values, complex(*window.low) * grid.resolution
        (static, discs), (moving, starts) = _static_table(scene), _moving_table(forecast, times)
        offsets = self.local(discs[:, 0] + 1j * discs[:, 1]) - complex(*(low + high) / 2)
        static = static[abs(offsets) - discs[:, 2] <= math.dist(box[:2], box[2:]) / 2]
        table, turn = np.concatenate([static, moving]), 1 + 1j if norm == "l1" else 1
        vectors = table.view(np.complex128)[:, : _RADIUS // 2]
        vectors[:, :2] -= self._origin
        vectors *= turn / self.heading
        table[:, _RADIUS] *= abs(turn)
        self._world = self.order, box, lattice, corner, self.resolution, table, starts + len(static)

    def local(self, points: Points) -> Points:
        """Return points of the planning frame in the grid's frame."""
        return (points - self._origin) / self.heading

    def planning(self, points: Points) -> Points:
        """Return points of the grid's frame in the planning frame."""
        return points * self.heading + self._origin

    def norm(self, vectors: Points) -> Floats:
        """Return the lengths of vectors."""
        if self.order == 2:
            return np.abs(vectors)
        return (np.add if self.order == 1 else np.maximum)(np.abs(vectors.real), np.abs(vectors.imag))

    def __call__(self, points: Points, intervals: Intervals) -> Floats:
        """Return sd in metres at points of any shape. `intervals` is broadcast to that shape."""
        each = np.empty(points.shape, np.int64)
        each[...] = intervals
        return _evaluate(points.ravel(), each.ravel(), *self._world).reshape(points.shape)

    def gradient(self, points: Points, intervals: Intervals) -> Points:
        """Return the gradient at (n,) points. Differences over one whole cell cancel the grid's ripple."""
        step = self.resolution / 2 or 1e-5
        east, west, north, south = self(points + step * np.array([[1], [-1], [1j], [-1j]]), intervals)
        return (east - west + 1j * (north - south)) / (2 * step)
