"""The nodes of the search: what a move leads to, what it costs, and which nodes count as the same."""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Indices, Records
from ...jit import inlined, leaf, plain, record_type
from ...robot.dynamics import A1, A2, J1, J2, OMEGA, STATES, TURN, V1, V2, YAW, X, Y, advance, wrap
from .costs import Scratch, Surroundings, move_cost
from .delays import Delays, delay_at, unease_at
from .estimate import time_left
from .field import Cost, look_up
from .heap import make_heap
from .moves import Aim, Moves
from .terrain import Field

CAPACITY = 300_000  # nodes
MOST_VISITED = 1 << 16  # cells
_BUCKETS = 1 << 13  # of their hash table: few enough to stay in the processor's cache

_EAGERNESS = 0.92  # below 1, the robot drives first and waits later, and does not stop and start on the way
_TURN_COST, _REVERSE_COST, _CUSP_COST, _CHANGE_COST = 0.08, 0.4, 0.3, 0.03  # s for a rad, a second, a cusp, a m/s
_REVERSING, _STANDING = 0.01, 0.005  # m/s: for the sum of the speeds at both ends of a move, and for its first
_CELL_SHARE = 0.3  # of the way that a node drives in a move, which is the side of its cell
_HEADINGS, _TURN_RATES = 32, 1.4  # cells in a full turn, and in the greatest yaw rate
_TIME_MATTERS = 0.2  # s of delay by tracks, from which the same place at another time is another cell
_MIX = 6364136223846793005  # Knuth's multiplier for a 64-bit congruential generator


class Node:
    """The move from the node `parent`: its accelerations at the start, and its controls.

    time, length: seconds and metres since the root. cost, estimate: A*'s g and h, s. traffic: the tracks' part of g.
    checked: the obstacles along the move have been charged. near_track: a track is near.
    final_turn: rad to turn on the spot at the goal.
    """

    parent: int
    a1: float
    a2: float
    j1: float
    j2: float
    turn: float
    time: float
    length: float
    cost: float
    estimate: float
    traffic: float
    final_turn: float
    checked: int
    near_track: int


class _Visit:
    """A visited cell. earlier: the visit before it in its bucket. Visits count from 1, and 0 is none."""

    key: int
    earlier: int


class Counts:
    """size: of the tree. best: the node to go to. visited: cells."""

    size: int
    best: int
    visited: int


class Tree(NamedTuple):
    """Each `Node` and its state, those yet to come up, each `_Visit`, and one row of `Counts`.

    buckets: the latest visit in each.
    """

    nodes: Records
    states: Floats
    heap: Records
    visits: Records
    buckets: Indices
    counts: Records


class Task(NamedTuple):
    """cell: side of the smallest visited cell, m. enough: the estimate at which the search has looked far enough.

    stretch: as in `look_up`. duration: the seconds for which tracks are known.
    least_time: that a way must last besides, since the estimate falls quickly on costly ground.
    """

    moves: Moves
    aim: Aim
    field: Field
    delays: Delays
    stretch: float
    cell: float
    enough: float
    least_time: float
    duration: float


_NODE, _VISIT, _COUNTS = record_type(Node), record_type(_Visit), record_type(Counts)


def make_tree() -> Tree:
    """Return the memory for any number of searches."""
    nodes, states = np.zeros(CAPACITY, _NODE), np.zeros((CAPACITY, STATES))
    visits, buckets = np.zeros(MOST_VISITED + 2, _VISIT), np.zeros(_BUCKETS, np.int32)
    return Tree(nodes, states, make_heap(CAPACITY), visits, buckets, np.zeros(1, _COUNTS))


@inlined
def cost_to_go_at(task: Task, world: Surroundings, x: Floats) -> Cost:
    """Return the cost to go at a state. Only beside the start may it be in a shut place."""
    beside_start = abs(x[X] - world.x) + abs(x[Y] - world.y) < 2 * task.stretch
    return look_up(task.field, x[X], x[Y], task.stretch if beside_start else 0.0)


@inlined
def _load_move(tree: Tree, n: int, scratch: Scratch) -> None:
    """Write the first state and the control of the move to node n to `scratch`."""
    node = tree.nodes[n]
    for i in range(A1):
        scratch.start[i] = tree.states[node.parent, i]
    scratch.start[A1], scratch.start[A2] = node.a1, node.a2
    scratch.control[J1], scratch.control[J2], scratch.control[TURN] = node.j1, node.j2, node.turn


@inlined
def drive(tree: Tree, task: Task, n: int, duration: float, scratch: Scratch) -> None:
    """Fill in all that `cell_of` needs of a node whose parent and move are set."""
    node = tree.nodes[n]
    _load_move(tree, n, scratch)
    advance(task.moves.holonomic, scratch.start, scratch.control, duration, tree.states[n])
    node.time, node.near_track = tree.nodes[node.parent].time + duration, tree.nodes[node.parent].near_track


@inlined
def complete(tree: Tree, task: Task, world: Surroundings, n: int, duration: float, scratch: Scratch) -> bool:
    """Fill in the rest of the node that has just been driven to. False if it leaves the field."""
    m, node, a, b = task.moves, tree.nodes[n], scratch.start, tree.states[n]
    parent = tree.nodes[node.parent]
    to_go = cost_to_go_at(task, world, b)
    if to_go.value == math.inf:
        return False
    length = math.sqrt((b[X] - a[X]) ** 2 + (b[Y] - a[Y]) ** 2)
    cost = duration + to_go.stray * length / m.speed + _TURN_COST * abs(b[YAW] - a[YAW])
    cost += unease_at(task.delays, b[X], b[Y], parent.time) * max(duration - length / m.speed, 0.0)
    cost += _CHANGE_COST * (abs(b[V1] - a[V1]) + abs(b[V2] - a[V2]))
    if not m.holonomic and b[V1] + a[V1] < -_REVERSING:
        cost += _REVERSE_COST * duration + _CUSP_COST * (a[V1] > -_STANDING)
    node.cost, node.length, node.traffic = parent.cost + cost, parent.length + length, parent.traffic
    node.checked, node.final_turn = False, 0.0
    node.estimate = time_left(m, task.aim, b, to_go) + _EAGERNESS * delay_at(task.delays, b[X], b[Y], node.time)
    return True


@leaf
def charge(tree: Tree, task: Task, world: Surroundings, n: int, scratch: Scratch) -> float:
    """Charge a node for the obstacles along its move, and return the charge."""
    node = tree.nodes[n]
    began = tree.nodes[node.parent].time
    _load_move(tree, n, scratch)
    price = move_cost(task.moves.holonomic, world, began, node.time - began, scratch)
    node.cost += price.static + price.traffic
    node.traffic += price.traffic
    node.checked, node.near_track = True, price.near_track
    return price.static + price.traffic


@inlined
def cell_of(tree: Tree, task: Task, n: int) -> int:
    """Return the key of a node's cell. Fast nodes have large cells."""
    m, node, x = task.moves, tree.nodes[n], tree.states[n]
    unit = min(min(m.accel, m.decel) * m.duration, m.speed) / 2
    v1, v2 = round(x[V1] / unit), round(x[V2] / unit)
    side = max(task.cell, _CELL_SHARE * unit * m.duration * max(abs(v1), abs(v2)))
    timed = node.near_track > 0 or delay_at(task.delays, x[X], x[Y], node.time) > _TIME_MATTERS
    heading = round(wrap(x[YAW]) * _HEADINGS / (2 * math.pi)) if m.turns else 0
    turning = round(x[OMEGA] / m.rate * _TURN_RATES) if m.turns and m.turn_radius == 0 else 0
    moment = int(node.time / m.duration + 1.01) if timed else 0
    key = 1
    for part in (math.floor(x[X] / side), math.floor(x[Y] / side), v1, v2, heading, turning, moment):
        key = (key ^ (key >> 29)) * _MIX + part
    return (key ^ (key >> 32)) * _MIX


@inlined
def _bucket_of(key: int) -> int:
    return (key >> 40) & (_BUCKETS - 1)


@inlined
def is_visited(tree: Tree, key: int) -> bool:
    """Tell whether a cell has been visited."""
    number = plain(tree.buckets[_bucket_of(key)])
    while number != 0 and tree.visits[number].key != key:
        number = tree.visits[number].earlier
    return number != 0


@inlined
def visit(tree: Tree, key: int) -> None:
    """Mark a cell as visited."""
    counts = tree.counts[0]
    counts.visited += 1
    new = tree.visits[counts.visited]
    new.key, new.earlier = key, tree.buckets[_bucket_of(key)]
    tree.buckets[_bucket_of(key)] = counts.visited


@leaf
def clear(tree: Tree) -> None:
    """Drop all nodes and visits."""
    counts = tree.counts[0]
    counts.size = counts.best = counts.visited = tree.heap[0].number = 0
    tree.buckets.fill(0)
