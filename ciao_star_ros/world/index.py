"""Static capsules, sorted into square bins so that those near a place are found quickly."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Fields, Floats, Indices, Records
from ..geometry import CAPSULE, Capsule, bounds, place
from ..jit import kernel, leaf, plain
from ..robot.footprint import Body, body_gap

GAP_RANGE = 1.0  # m: `body_gaps` looks no farther
_BIN = 0.5  # m: the side of a bin, unless there would be too many
_MAX_BINS = 250_000
_MAX_BINS_ALONG = 2000
_MAX_BINS_COVERED = 8  # by all capsules together, as a multiple of _MAX_BINS
# An item is a capsule's number, shifted left. Its low bits mark the bins after the capsule's first column and row.
_LATER_COLUMN, _LATER_ROW, _MARK_BITS = 1, 2, 2


class Index(NamedTuple):
    """capsules: rows of `Capsule`. Bin b lists `items[starts[b]:starts[b + 1]]`. The bins start at (x, y)."""

    capsules: Records
    starts: Indices
    items: Indices
    x: float
    y: float
    per_metre: float
    columns: int
    rows: int


@leaf
def _bin(offset: float, per_metre: float, count: int) -> int:
    return int(min(max(offset * per_metre, 0.0), count - 1.0))


@leaf
def _box(capsule: Capsule) -> tuple[float, float, float, float]:
    """Return the least x and y and the greatest x and y."""
    return (
        min(capsule.ax, capsule.bx) - capsule.radius,
        min(capsule.ay, capsule.by) - capsule.radius,
        max(capsule.ax, capsule.bx) + capsule.radius,
        max(capsule.ay, capsule.by) + capsule.radius,
    )


@leaf
def _layout(capsules: Records) -> tuple[float, float, float, int, int]:
    """Return the `x`, `y`, `per_metre`, `columns` and `rows` of an index."""
    x0 = y0 = math.inf if len(capsules) else 0.0
    x1, y1, covered = -x0, -y0, 0.0
    for n in range(len(capsules)):
        left, bottom, right, top = _box(capsules[n])
        x0, y0, x1, y1 = min(x0, left), min(y0, bottom), max(x1, right), max(y1, top)
        covered += (right - left) * (top - bottom)
    area = max((x1 - x0) * (y1 - y0), covered / _MAX_BINS_COVERED)
    per_metre = 1 / max(_BIN, math.sqrt(area / _MAX_BINS), max(x1 - x0, y1 - y0) / _MAX_BINS_ALONG)
    return x0, y0, per_metre, int((x1 - x0) * per_metre) + 1, int((y1 - y0) * per_metre) + 1


@kernel
def _fill_bins(capsules: Records) -> tuple[Indices, Indices, float, float, float, int, int]:
    """A counting sort: the first round counts each bin's items, and the second places them."""
    x, y, per_metre, columns, rows = _layout(capsules)
    starts, items = np.zeros(columns * rows + 2, np.int32), np.empty(0, np.int32)
    for filling in range(2):
        for n in range(len(capsules)):
            left, bottom, right, top = _box(capsules[n])
            i0, i1 = _bin(left - x, per_metre, columns), _bin(right - x, per_metre, columns)
            j0, j1 = _bin(bottom - y, per_metre, rows), _bin(top - y, per_metre, rows)
            for j in range(j0, j1 + 1):
                for i in range(i0, i1 + 1):
                    if filling:
                        marks = _LATER_COLUMN * (i > i0) + _LATER_ROW * (j > j0)
                        items[starts[j * columns + i + 1]] = (n << _MARK_BITS) + marks
                    starts[j * columns + i + 2 - filling] += 1
        if not filling:
            for b in range(1, len(starts)):
                starts[b] += starts[b - 1]
            items = np.empty(starts[-1], np.int32)
    return starts, items, x, y, per_metre, columns, rows


def make_index(rows: Floats) -> Index:
    """Return the index of (n, 5) rows of a capsule's fields."""
    capsules = np.ascontiguousarray(rows).reshape(-1).view(CAPSULE)
    return Index(capsules, *_fill_bins(capsules))


@leaf
def nearby(index: Index, x0: float, y0: float, x1: float, y1: float, found: Indices) -> int:
    """Write the capsules whose bounding boxes meet a box to `found`, which has room for all, and return how many."""
    i0, i1 = _bin(x0 - index.x, index.per_metre, index.columns), _bin(x1 - index.x, index.per_metre, index.columns)
    j0, j1 = _bin(y0 - index.y, index.per_metre, index.rows), _bin(y1 - index.y, index.per_metre, index.rows)
    count = 0
    for j in range(j0, j1 + 1):
        for i in range(i0, i1 + 1):
            searched, b = _LATER_COLUMN * (i > i0) + _LATER_ROW * (j > j0), j * index.columns + i
            for item in range(index.starts[b], index.starts[b + 1]):
                if index.items[item] & searched:
                    continue  # an earlier bin has reported it
                n = index.items[item] >> _MARK_BITS
                left, bottom, right, top = _box(index.capsules[n])
                if left <= x1 and right >= x0 and bottom <= y1 and top >= y0:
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
        gaps[i] = body_gap(body, hull, index.capsules[found[i]])
    return found[: len(gaps)], gaps


@kernel
def _least_gap(index: Fields, body: Fields, x: float, y: float, yaw: float) -> float:
    least = math.inf
    for gap in body_gaps(Index(*index), Body(*body), x, y, yaw)[1]:
        least = min(least, gap)
    return least


def least_gap(index: Index, body: Body, x: float, y: float, yaw: float) -> float:
    """Return the least of `body_gaps`; infinite if there is none."""
    return _least_gap(tuple(index), tuple(body), x, y, yaw)
