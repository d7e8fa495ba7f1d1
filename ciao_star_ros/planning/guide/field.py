"""The cost to go among static obstacles, in metres, by fast marching from the goal. It pauses between ticks."""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Fields, Floats, Records
from ...jit import inlined, kernel, leaf
from ...world.index import Index
from .heap import make_heap, pop, push, size_of
from .terrain import NODE, OPEN, SETTLED, UNSEEN, Field, Terrain, linked, survey

_MOST_NODES = 4_000_000
_MOST_WAITING = 200_000  # nodes on the front
_SPACING_SHARE, _FINEST, _COARSEST = 0.7, 0.04, 0.15  # of the clearance that the robot needs; m; m
_RIM = 5  # nodes added along each axis
_MOST_RINGS = 100  # of nodes around the target, in which a seed is looked for
_SEED_RADIUS = 0.75  # cells, at least: one node is always this near
_LEAST_GAIN = 1e-5  # m
_LEAST_WEIGHT = 1.001  # less the distance in cells, so that no node has the weight 0
_STRETCH_SLOWNESS = 3.0  # the cost of a metre to the nearest open node


class Cost(NamedTuple):
    """The cost to go at a point, its gradient, and the `Node.stray` there."""

    value: float
    gx: float
    gy: float
    stray: float


@kernel
def _seed(field: Field, heap: Records, index: Index, terrain: Terrain, x: float, y: float, radius: float) -> int:
    """Start from the open nodes nearest to (x, y), if any lies within `radius`. Return how many."""
    found, h, count = np.empty(len(index.capsules), np.int32), field.spacing, 0
    rows, columns = field.nodes.shape
    j0, i0 = round((y - field.y) / h), round((x - field.x) / h)
    for ring in range(1, min(int(radius / h), _MOST_RINGS) + 3):
        for j in range(max(j0 - ring, 1), min(j0 + ring + 1, rows - 1)):
            for i in range(max(i0 - ring, 1), min(i0 + ring + 1, columns - 1)):
                node, dx, dy = field.nodes[j, i], field.x + i * h - x, field.y + j * h - y
                if node.status == UNSEEN:
                    survey(field, index, terrain, found, j, i)
                if node.status == OPEN and math.hypot(dx + node.px, dy + node.py) <= max(radius, _SEED_RADIUS * h):
                    away = math.hypot(dx, dy)
                    node.value, node.gx, node.gy = away, dx / max(away, 1e-9), dy / max(away, 1e-9)
                    push(heap, away, j * columns + i)
                    count += 1
        if count:
            break
    return count


@inlined
def _settled_value(field: Field, j: int, i: int) -> float:
    return field.nodes[j, i].value if field.nodes[j, i].status == SETTLED else math.inf


@inlined
def _update(field: Field, heap: Records, j: int, i: int) -> None:
    """Solve |gradient| = slowness at a node, by upwind differences to its settled neighbours."""
    node = field.nodes[j, i]
    west, east = _settled_value(field, j, i - 1), _settled_value(field, j, i + 1)
    south, north = _settled_value(field, j - 1, i), _settled_value(field, j + 1, i)
    a, b, step = min(west, east), min(south, north), field.spacing * node.slowness
    value = min(a, b) + step if abs(a - b) >= step else (a + b + math.sqrt(2 * step * step - (a - b) ** 2)) / 2
    if value < node.value - _LEAST_GAIN:
        node.value = value
        node.gx = max(value - a, 0.0) / field.spacing * (1 if west <= east else -1)
        node.gy = max(value - b, 0.0) / field.spacing * (1 if south <= north else -1)
        push(heap, value, j * field.nodes.shape[1] + i)


@kernel
def _march(field: Field, heap: Records, index: Index, terrain: Terrain, budget: int, until: float) -> int:
    """Settle nodes until the front passes the value `until`, or the budget is spent. Return what is left of it."""
    nodes, found = field.nodes, np.empty(len(index.capsules), np.int32)
    rows, columns = nodes.shape
    while size_of(heap) > 0 and heap[1].key < until and budget > 0:
        j, i = divmod(pop(heap), columns)
        if nodes[j, i].status == SETTLED:
            continue
        nodes[j, i].status = SETTLED
        budget -= 1
        for side in range(4):
            m, n = j + (side == 0) - (side == 1), i + (side == 2) - (side == 3)
            if m < 1 or n < 1 or m > rows - 2 or n > columns - 2:
                continue
            neighbour = nodes[m, n]
            if neighbour.status == UNSEEN:
                survey(field, index, terrain, found, m, n)
                budget -= neighbour.slowness != 1.0  # near obstacles the work is about double
            if neighbour.status != OPEN:
                continue
            if neighbour.value < math.inf or linked(field, index, terrain, found, j, i, m, n):
                _update(field, heap, m, n)
    return budget


@inlined
def _interpolated(field: Field, u: float, v: float) -> Cost:
    """Blend the settled ones of the four nodes around (u, v), in cells. The cost is infinite if there is none."""
    total = value = gx = gy = stray = 0.0
    for j in range(int(v), int(v) + 2):
        for i in range(int(u), int(u) + 2):
            node = field.nodes[j, i]
            if node.status == SETTLED:
                weight = (_LEAST_WEIGHT - abs(u - i)) * (_LEAST_WEIGHT - abs(v - j))
                total += weight
                value += weight * (node.value + field.spacing * (node.gx * (u - i) + node.gy * (v - j)) / 2)
                gx, gy, stray = gx + weight * node.gx, gy + weight * node.gy, stray + weight * node.stray
    if total > 0:
        return Cost(max(value / total, 0.0), gx / total, gy / total, stray / total)
    return Cost(math.inf, 0.0, 0.0, 0.0)


@leaf
def _through_nearest(field: Field, u: float, v: float, stretch: float) -> Cost:
    """Return the cost by way of the nearest settled node within about `stretch` metres of (u, v), in cells."""
    (rows, columns), h = field.nodes.shape, field.spacing
    cost, ring, nearest = Cost(math.inf, 0.0, 0.0, 0.0), int(stretch / h) + 1, stretch + h
    for j in range(max(int(v) - ring, 0), min(int(v) + ring + 2, rows)):
        for i in range(max(int(u) - ring, 0), min(int(u) + ring + 2, columns)):
            node, away = field.nodes[j, i], h * math.sqrt((u - i) ** 2 + (v - j) ** 2)
            if node.status == SETTLED and away < nearest:
                nearest = away
                cost = Cost(node.value + _STRETCH_SLOWNESS * away, h * (u - i) / away, h * (v - j) / away, 0.0)
    return cost


@inlined
def look_up(field: Field, x: float, y: float, stretch: float) -> Cost:
    """Return the cost to go at a point; infinite where nothing is settled.

    A robot that is too near an obstacle has no open node beside it, so one up to `stretch` metres away is taken.
    """
    u, v = (x - field.x) / field.spacing, (y - field.y) / field.spacing
    rows, columns = field.nodes.shape
    if not (0 <= u < columns - 1 and 0 <= v < rows - 1):
        return Cost(math.inf, 0.0, 0.0, 0.0)
    cost = _interpolated(field, u, v)
    return _through_nearest(field, u, v, stretch) if cost.value == math.inf and stretch > 0 else cost


@leaf
def _value_at(field: Fields, x: float, y: float, stretch: float) -> float:
    return look_up(Field(*field), x, y, stretch).value


class March:
    """One run of fast marching within a box (x0, y0, x1, y1), towards a target. seeded: the robot fits there.

    front: the cost up to which all is settled; infinite when there is nothing more to reach.
    """

    def __init__(self, index: Index, terrain: Terrain, box: Floats, target: tuple[float, float], radius: float) -> None:
        width, height = box[2:] - box[:2]
        spacing = min(max(_SPACING_SHARE * terrain.shut, _FINEST), _COARSEST)
        spacing = max(spacing, math.sqrt(width * height / _MOST_NODES))
        x, y = np.array(target) - np.ceil((target - box[:2]) / spacing + 1) * spacing  # a node lies on the target
        # The system hands out zeroed pages only as they are touched, so a large box costs little.
        nodes = np.zeros((int(height / spacing) + _RIM, int(width / spacing) + _RIM), NODE)
        self.field = Field(nodes, x, y, spacing)
        self.target, self.terrain, self._index = target, terrain, index
        self._heap = make_heap(_MOST_WAITING)
        self.seeded = _seed(self.field, self._heap, index, terrain, *target, radius) > 0
        self._asked: tuple[float, float, float] | None  # the last question to `value`
        self._note_front()

    def value(self, x: float, y: float, stretch: float) -> float:
        """Return the cost to go from a point."""
        if self._asked != (x, y, stretch):
            self._asked, self._answer = (x, y, stretch), _value_at(tuple(self.field), x, y, stretch)
        return self._answer

    def advance(self, x: float, y: float, stretch: float, beyond: float, budget: int) -> int:
        """March until the front is `beyond` past the robot at (x, y). Return the budget that is left."""
        while budget > 0 and self.front < math.inf:
            value = self.value(x, y, stretch)
            if self.front >= value + beyond:
                break
            until = value + beyond if value < math.inf else max(self.front + 1.0, math.dist(self.target, (x, y)))
            budget = _march(self.field, self._heap, self._index, self.terrain, budget, until)
            self._note_front()
        return budget

    def _note_front(self) -> None:
        self.front = float(self._heap["key"][1]) if size_of(self._heap) else math.inf
        self._asked, self._answer = None, math.inf
