"""The cost to go among static obstacles, in metres, by fast marching from the goal. It pauses between ticks.

A node stands for its cell of a lattice, and is open if the robot's inner disc fits anywhere in that cell. So a door
that is only just wide enough is found, however the lattice lies.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...errors import Floats
from ...jit import kernel, leaf
from ...world.geometry import distance_to_segment, offset_to_segment
from ...world.scene import Index, Indices, nearby
from .heap import pop, push

# Columns of `Field.nodes`: the cost, its gradient, the cost of a metre here and the part of it that is for leaving
# the path, and the free point's offset in the cell.
VALUE, GX, GY, SLOWNESS, STRAY, PX, PY, STATUS = range(8)
_UNSEEN, _OPEN, DONE, _SHUT = 0.0, 1.0, 2.0, 3.0
_MOST_NODES = 4_000_000
_OFF_PATH = 3.0  # extra cost of a metre well off a given path


class Field(NamedTuple):
    """Node (j, i) lies at (x, y) + spacing * (i, j)."""

    nodes: NDArray[np.float32]
    x: float
    y: float
    spacing: float


class Terrain(NamedTuple):
    """What makes a place shut or slow.

    shut, tight, roomy: the clearances below which the robot cannot stand, can hardly pass, and needs care.
    path: (n, 2) points to keep within `tolerance` of, or empty. discs: x, y, radius of further obstacles.
    """

    shut: float
    tight: float
    roomy: float
    path: Floats
    tolerance: float
    discs: Floats


@leaf
def _nearest(
    index: Index, terrain: Terrain, found: Indices, count: int, x: float, y: float
) -> tuple[float, float, float]:
    """Return the clearance at a point, and the unit vector away from the nearest obstacle."""
    least, nx, ny = math.inf, 0.0, 0.0
    for i in range(count + len(terrain.discs)):
        if i < count:
            c = index.capsules[found[i]]
            (dx, dy), radius = offset_to_segment(x, y, c[0], c[1], c[2], c[3]), c[4]
        else:
            c = terrain.discs[i - count]
            dx, dy, radius = c[0] - x, c[1] - y, c[2]
        square = dx * dx + dy * dy
        if least + radius > 0 and square < (least + radius) ** 2:
            length = max(math.sqrt(square), 1e-9)
            least, nx, ny = length - radius, -dx / length, -dy / length
    return least, nx, ny


@leaf
def _free_point(
    index: Index, terrain: Terrain, found: Indices, count: int, x: float, y: float, half: float, need: float
) -> tuple[float, float, float]:
    """Look for the clearance `need` within `half` of (x, y) along both axes. Return that found, and its offset."""
    dx = dy = gap = 0.0
    for _ in range(5):
        gap, nx, ny = _nearest(index, terrain, found, count, x + dx, y + dy)
        if gap >= need or gap < need - 1.42 * half:
            break
        wanted = need + 1e-3 - gap + nx * dx + ny * dy
        for axis in range(3):  # Step out, sliding along the cell's side where it is in the way.
            short = wanted - nx * dx - ny * dy
            if axis == 0:
                dx, dy = dx + nx * short, dy + ny * short
            elif axis == 1 and abs(nx) > 0.05:
                dx += short / nx
            elif axis == 2 and abs(ny) > 0.05:
                dy += short / ny
            dx, dy = min(max(dx, -half), half), min(max(dy, -half), half)
    return gap, dx, dy


@leaf
def _survey(field: Field, index: Index, terrain: Terrain, found: Indices, j: int, i: int) -> None:
    """Open or shut a node, and set its slowness."""
    node, half = field.nodes[j, i], field.spacing / 2
    x, y, look = field.x + i * field.spacing, field.y + j * field.spacing, terrain.roomy + half
    count, slowness = nearby(index, x - look, y - look, x + look, y + look, found), 1.0
    gap, dx, dy = _free_point(index, terrain, found, count, x, y, half, terrain.shut)
    node[STATUS] = _OPEN if gap >= terrain.shut else _SHUT
    if node[STATUS] == _SHUT:
        return
    slowness += (max(terrain.roomy - gap, 0.0) / max(terrain.roomy - terrain.shut, 0.1)) ** 2
    if gap < terrain.tight and _free_point(index, terrain, found, count, x, y, half, terrain.tight)[0] < terrain.tight:
        slowness += 6.0
    if len(terrain.path):
        off, p = math.inf, terrain.path
        for k in range(len(p)):
            m = max(k - 1, 0)
            off = min(off, distance_to_segment(x, y, p[m, 0], p[m, 1], p[k, 0], p[k, 1]) / terrain.tolerance)
        node[STRAY] = 0.3 * min(off, 1.0) ** 2 + _OFF_PATH * min(max(2 * off - 2, 0.0), 1.0)
    node[VALUE], node[SLOWNESS], node[PX], node[PY] = math.inf, slowness + node[STRAY], dx, dy


@leaf
def _linked(field: Field, index: Index, terrain: Terrain, found: Indices, j: int, i: int, m: int, n: int) -> bool:
    """Tell whether the robot fits halfway between the free points of two neighbouring nodes, or a little aside."""
    a, b, h = field.nodes[j, i], field.nodes[m, n], field.spacing
    if a[PX] == 0 and a[PY] == 0 and b[PX] == 0 and b[PY] == 0 and h < terrain.shut:
        return True
    x, y = field.x + (h * (i + n) + a[PX] + b[PX]) / 2, field.y + (h * (j + m) + a[PY] + b[PY]) / 2
    sx, sy = h * (j - m) + a[PY] - b[PY], h * (n - i) + b[PX] - a[PX]  # sideways, as long as the link
    need = max(terrain.shut - 2e-3, 0.51 * h)
    count, aside = nearby(index, x - need - h, y - need - h, x + need + h, y + need + h, found), 0.0
    for _ in range(3):
        gap, nx, ny = _nearest(index, terrain, found, count, x + aside * sx, y + aside * sy)
        if gap >= need:
            return True
        aside += (need + 2e-3 - gap) / (nx * sx + ny * sy)
        if not abs(aside) < 0.5 or h >= terrain.shut:
            break
    return False


@leaf
def _settled(field: Field, j: int, i: int) -> float:
    return field.nodes[j, i, VALUE] if field.nodes[j, i, STATUS] == DONE else math.inf


@kernel
def _seed(field: Field, heap: Floats, index: Index, terrain: Terrain, x: float, y: float, radius: float) -> int:
    """Start from the open nodes nearest to (x, y), if any lies within `radius`. Return how many."""
    found, h, count = np.empty(len(index.capsules), np.int32), field.spacing, 0
    j0, i0, rows, columns = round((y - field.y) / h), round((x - field.x) / h), len(field.nodes), field.nodes.shape[1]
    for ring in range(1, min(int(radius / h), 100) + 3):
        for j in range(max(j0 - ring, 1), min(j0 + ring + 1, rows - 1)):
            for i in range(max(i0 - ring, 1), min(i0 + ring + 1, columns - 1)):
                node, dx, dy = field.nodes[j, i], field.x + i * h - x, field.y + j * h - y
                if node[STATUS] == _UNSEEN:
                    _survey(field, index, terrain, found, j, i)
                if node[STATUS] == _OPEN and math.hypot(dx + node[PX], dy + node[PY]) <= max(radius, 0.75 * h):
                    away = math.hypot(dx, dy)
                    node[VALUE], node[GX], node[GY] = away, dx / max(away, 1e-9), dy / max(away, 1e-9)
                    push(heap, away, j * columns + i)
                    count += 1
        if count:
            break
    return count


@kernel
def _march(field: Field, heap: Floats, index: Index, terrain: Terrain, budget: int, until: float) -> int:
    """Settle nodes until the front passes the value `until`, or the budget is spent. Return what is left of it."""
    nodes, found = field.nodes, np.empty(len(index.capsules), np.int32)
    rows, columns = len(nodes), nodes.shape[1]
    while heap[0, 0] > 0 and heap[1, 0] < until and budget > 0:
        j, i = divmod(pop(heap), columns)
        if nodes[j, i, STATUS] == DONE:
            continue
        nodes[j, i, STATUS] = DONE
        budget -= 1
        for side in range(4):
            m, n = j + (side == 0) - (side == 1), i + (side == 2) - (side == 3)
            if m < 1 or n < 1 or m > rows - 2 or n > columns - 2:
                continue
            node = nodes[m, n]
            if node[STATUS] == _UNSEEN:
                _survey(field, index, terrain, found, m, n)
                budget -= node[SLOWNESS] != 1.0  # near obstacles the work is about double
            if node[STATUS] != _OPEN:
                continue
            if node[VALUE] == math.inf and not _linked(field, index, terrain, found, j, i, m, n):
                continue
            west, east = _settled(field, m, n - 1), _settled(field, m, n + 1)
            south, north = _settled(field, m - 1, n), _settled(field, m + 1, n)
            a, b, step = min(west, east), min(south, north), field.spacing * node[SLOWNESS]
            value = min(a, b) + step if abs(a - b) >= step else (a + b + math.sqrt(2 * step * step - (a - b) ** 2)) / 2
            if value < node[VALUE] - 1e-5:
                node[VALUE] = value
                node[GX] = max(value - a, 0.0) / field.spacing * (1 if west <= east else -1)
                node[GY] = max(value - b, 0.0) / field.spacing * (1 if south <= north else -1)
                push(heap, value, m * columns + n)
    return budget


@leaf
def look_up(field: Field, x: float, y: float, stretch: float) -> tuple[float, float, float, float]:
    """Return the cost to go at a point, its gradient and STRAY. The cost is infinite where nothing is settled.

    A robot that is too near an obstacle has no open node beside it, so one up to `stretch` metres away is taken.
    """
    u, v, h = (x - field.x) / field.spacing, (y - field.y) / field.spacing, field.spacing
    rows, columns = len(field.nodes), field.nodes.shape[1]
    if not (0 <= u < columns - 1 and 0 <= v < rows - 1):
        return math.inf, 0.0, 0.0, 0.0
    total = value = gx = gy = stray = 0.0
    for j in range(int(v), int(v) + 2):
        for i in range(int(u), int(u) + 2):
            node = field.nodes[j, i]
            if node[STATUS] == DONE:
                weight = (1.001 - abs(u - i)) * (1.001 - abs(v - j))
                total += weight
                value += weight * (node[VALUE] + h * (node[GX] * (u - i) + node[GY] * (v - j)) / 2)
                gx, gy, stray = gx + weight * node[GX], gy + weight * node[GY], stray + weight * node[STRAY]
    if total > 0:
        return max(value / total, 0.0), gx / total, gy / total, stray / total
    value, ring, nearest = math.inf, int(stretch / h) + (stretch > 0), stretch + h
    for j in range(max(int(v) - ring, 0), min(int(v) + ring + 2, rows) if ring else 0):
        for i in range(max(int(u) - ring, 0), min(int(u) + ring + 2, columns)):
            away = h * math.sqrt((u - i) ** 2 + (v - j) ** 2)
            if field.nodes[j, i, STATUS] == DONE and away < nearest:
                nearest, value, gx, gy = (
                    away,
                    field.nodes[j, i, VALUE] + 3 * away,
                    h * (u - i) / away,
                    h * (v - j) / away,
                )
    return value, gx, gy, 0.0


class March:
    """One run of fast marching within a box (x0, y0, x1, y1), towards a target."""

    def __init__(self, index: Index, terrain: Terrain, box: Floats, target: tuple[float, float], radius: float) -> None:
        width, height = box[2:] - box[:2]
        h = max(min(max(0.7 * terrain.shut, 0.04), 0.15), math.sqrt(width * height / _MOST_NODES))
        x, y = np.array(target) - np.ceil((target - box[:2]) / h + 1) * h  # a node lies on the target
        # The system hands out zeroed pages only as they are touched, so a large box costs little.
        self.field = Field(np.zeros((int(height / h) + 5, int(width / h) + 5, 8), np.float32), x, y, h)
        self.target, self.terrain, self._index = target, terrain, index
        self._heap = np.empty((200_000, 2))
        self._heap[0] = 0.0
        self.seeded = _seed(self.field, self._heap, index, terrain, *target, radius) > 0

    def value(self, x: float, y: float, stretch: float) -> float:
        """Return the cost to go from a point."""
        return look_up(self.field, x, y, stretch)[0]

    @property
    def front(self) -> float:
        """The cost up to which all is settled; infinite when there is nothing more to reach."""
        return float(self._heap[1, 0]) if self._heap[0, 0] else math.inf

    def advance(self, x: float, y: float, stretch: float, beyond: float, budget: int) -> int:
        """March until the front is `beyond` past the robot at (x, y). Return the budget that is left."""
        while budget > 0 and self.front < math.inf:
            value = self.value(x, y, stretch)
            if self.front >= value + beyond:
                break
            until = value + beyond if value < math.inf else max(self.front + 1.0, math.dist(self.target, (x, y)))
            budget = _march(self.field, self._heap, self._index, self.terrain, budget, until)
        return budget
