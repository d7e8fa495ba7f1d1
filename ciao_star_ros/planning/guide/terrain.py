"""Where the robot fits on the lattice of the cost to go, and what a metre costs there.

A node stands for its cell of the lattice, and is open if the robot's inner disc fits anywhere in that cell. So a door
that is only just wide enough is found, however the lattice lies.
"""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Indices, Records
from ...geometry import nearest_on_path, offset_to_segment
from ...jit import inlined, leaf, record_type
from ...robot.dynamics import X, Y
from ...safety.envelope import speed_beside
from ...world.graded import Costs, cost_at
from ...world.index import Index, nearby

UNSEEN, OPEN, SETTLED, SHUT = range(4)

_DIAGONAL = 1.42  # of a unit square, rounded up
_STEPS_OUT, _STEPS_ASIDE = 5, 3  # tries at a free point in a cell, and beside a link
_OVERSTEP, _LINK_PLAY = 1e-3, 2e-3  # m beyond the clearance at which those aim
_LEAST_SLOPE = 0.05  # of the way out along a cell's side, for sliding to help
_LEAST_CARE = 0.1  # m over which a metre's cost doubles towards an obstacle, at least
# The extra cost of a metre: where the robot can hardly pass, a width from the path, and well off the path.
_TIGHT, _BESIDE_PATH, _OFF_PATH = 6.0, 0.5, 2.8
_AT_WALL = 1.0  # the share by which a metre costs more with none of the wall distance
# The most extra cost of a metre beside someone, which is less than the time that it takes, or the robot would rather
# look for a way through unseen space. And what each metre within their reach adds to that.
_SLOWEST, _WITHIN_REACH = 4.0, 20.0
_COST_REACH = 0.2  # m within which costly ground counts, so that a way keeps off its edge


class Node:
    """value: the cost to go, m. (gx, gy): its gradient. status: UNSEEN, OPEN, SETTLED or SHUT.

    slowness: the cost of a metre here. stray: the part of that which is for the path, walls, graded costs and people.
    (px, py): the offset of the free point in the cell, m.
    """

    value: np.float32
    gx: np.float32
    gy: np.float32
    slowness: np.float32
    stray: np.float32
    px: np.float32
    py: np.float32
    status: np.int32


NODE = record_type(Node)


class Field(NamedTuple):
    """The `Node` (j, i) lies at (x, y) + spacing * (i, j)."""

    nodes: Records
    x: float
    y: float
    spacing: float


class Passing(NamedTuple):
    """people, creep: as in `Envelope`. speed: the robot's top speed. radius: of a disc like its body."""

    people: Records
    creep: float
    speed: float
    radius: float


class Terrain(NamedTuple):
    """What makes a place shut or slow.

    shut, tight, roomy: the clearances below which the robot cannot stand, can hardly pass, and needs care, m.
    spacious: that at which it has `wall_distance` to spare.
    path: (n, 2) points to keep within their `widths` of, and never to leave by more than `band`; or empty.
    discs: x, y, radius of further obstacles. cost_weight: of the graded `costs`.
    """

    shut: float
    tight: float
    roomy: float
    spacious: float
    wall_distance: float
    path: Floats
    widths: Floats
    band: float
    discs: Floats
    costs: Costs
    cost_weight: float
    passing: Passing


@inlined
def slowness_beside(passing: Passing, x: float, y: float) -> float:
    """Return the extra cost of a metre at a point where the speed envelope slows the robot for what may be a person."""
    speed, depth = passing.speed, 0.0
    for i in range(len(passing.people)):
        person = passing.people[i]
        distance = math.sqrt((person.x - x) ** 2 + (person.y - y) ** 2) - passing.radius
        speed, depth = min(speed, speed_beside(person, passing.creep, distance)), max(depth, person.reach - distance)
    return min(passing.speed / speed - 1, _SLOWEST) + _WITHIN_REACH * depth


@inlined
def _nearest(
    index: Index, terrain: Terrain, found: Indices, count: int, x: float, y: float
) -> tuple[float, float, float]:
    """Return the clearance at a point from `found[:count]` and the discs, and the unit vector away from the nearest."""
    least, nx, ny = math.inf, 0.0, 0.0
    for i in range(count + len(terrain.discs)):
        if i < count:
            capsule = index.capsules[found[i]]
            dx, dy = offset_to_segment(x, y, capsule.ax, capsule.ay, capsule.bx, capsule.by)
            radius = capsule.radius
        else:
            disc = terrain.discs[i - count]
            dx, dy, radius = disc[X] - x, disc[Y] - y, disc[-1]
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
    for _ in range(_STEPS_OUT):
        gap, nx, ny = _nearest(index, terrain, found, count, x + dx, y + dy)
        if gap >= need or gap < need - _DIAGONAL * half:
            break
        wanted = need + _OVERSTEP - gap + nx * dx + ny * dy
        for step in range(3):  # Step out along the normal, then slide along the cell's sides where they are in the way.
            short = wanted - nx * dx - ny * dy
            if step == 0:
                dx, dy = dx + nx * short, dy + ny * short
            elif step == 1 and abs(nx) > _LEAST_SLOPE:
                dx += short / nx
            elif step == 2 and abs(ny) > _LEAST_SLOPE:
                dy += short / ny
            dx, dy = min(max(dx, -half), half), min(max(dy, -half), half)
    return gap, dx, dy


@inlined
def _stray(terrain: Terrain, x: float, y: float, widths: float, gap: float) -> float:
    """Return the extra cost of a metre at a point that is so many `widths` off the path, with the clearance `gap`."""
    graded = 0.0
    aside = _BESIDE_PATH * min(widths, 1.0) + _OFF_PATH * min(max(2 * widths - 2, 0.0), 1.0)
    cramped = min(max(terrain.spacious - gap, 0.0) / (terrain.wall_distance + 1e-9), 1.0) * (terrain.wall_distance > 0)
    for look in range(9 if terrain.costs.cells.size else 0):
        dx, dy = _COST_REACH * (look % 3 - 1), _COST_REACH * (look // 3 - 1)
        graded = max(graded, cost_at(terrain.costs, x + dx, y + dy))
    return (
        (1 + aside) * (1 + _AT_WALL * cramped * cramped)
        - 1
        + terrain.cost_weight * graded
        + slowness_beside(terrain.passing, x, y)
    )


@inlined
def survey(field: Field, index: Index, terrain: Terrain, found: Indices, j: int, i: int) -> None:
    """Open or shut a node, and set its slowness."""
    node, half = field.nodes[j, i], field.spacing / 2
    x, y, look = field.x + i * field.spacing, field.y + j * field.spacing, max(terrain.roomy + half, terrain.spacious)
    count = nearby(index, x - look, y - look, x + look, y + look, found)
    off, _, _, nearest = nearest_on_path(terrain.path, x, y)
    gap, dx, dy = _nearest(index, terrain, found, count, x, y)[0], 0.0, 0.0
    if gap < terrain.shut:
        gap, dx, dy = _free_point(index, terrain, found, count, x, y, half, terrain.shut)
    node.status = OPEN if gap >= terrain.shut and off <= max(terrain.band, field.spacing) else SHUT
    if node.status == SHUT:
        return
    slowness = 1.0 + (max(terrain.roomy - gap, 0.0) / max(terrain.roomy - terrain.shut, _LEAST_CARE)) ** 2
    if gap < terrain.tight and _free_point(index, terrain, found, count, x, y, half, terrain.tight)[0] < terrain.tight:
        slowness += _TIGHT
    node.stray = _stray(terrain, x, y, off / terrain.widths[nearest] if off else 0.0, gap)
    node.value, node.slowness, node.px, node.py = math.inf, slowness + node.stray, dx, dy


@inlined
def linked(field: Field, index: Index, terrain: Terrain, found: Indices, j: int, i: int, m: int, n: int) -> bool:
    """Tell whether the robot can get from the node (j, i) to (m, n)."""
    a, b = field.nodes[j, i], field.nodes[m, n]
    in_the_open = a.px == 0 and a.py == 0 and b.px == 0 and b.py == 0 and field.spacing < terrain.shut
    return in_the_open or _fits_between(field, index, terrain, found, j, i, m, n)


@leaf
def _fits_between(field: Field, index: Index, terrain: Terrain, found: Indices, j: int, i: int, m: int, n: int) -> bool:
    """Tell whether the robot fits halfway between the free points of two nodes, or a little aside."""
    a, b, h = field.nodes[j, i], field.nodes[m, n], field.spacing
    x, y = field.x + (h * (i + n) + a.px + b.px) / 2, field.y + (h * (j + m) + a.py + b.py) / 2
    side_x, side_y = h * (j - m) + a.py - b.py, h * (n - i) + b.px - a.px  # as long as the link
    need = max(terrain.shut - _LINK_PLAY, 0.51 * h)  # more than half a link, so that none crosses a thin wall
    count, aside = nearby(index, x - need - h, y - need - h, x + need + h, y + need + h, found), 0.0
    for _ in range(_STEPS_ASIDE):
        gap, nx, ny = _nearest(index, terrain, found, count, x + aside * side_x, y + aside * side_y)
        if gap >= need:
            return True
        aside += (need + _LINK_PLAY - gap) / (nx * side_x + ny * side_y)
        if not abs(aside) < 0.5 or h >= terrain.shut:
            break
    return False
