"""Weighted A* over the robot's coarse moves, in space and time. It pauses when its budget is spent.

A move is checked only when its node comes up, since most never do. The last plan is planted in the tree before the
search starts; the weight on the estimate then favours carrying on from it, until another way is clearly better.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...errors import Floats
from ...jit import kernel, leaf
from ...robot.dynamics import A1, CONTROLS, OMEGA, STATES, TURN, V1, V2, YAW, Plan, X, Y, advance, wrap
from .costs import Scratch, Surroundings, move_cost
from .delays import Delays, delay_at, unease_at
from .field import Field, look_up
from .heap import pop, push
from .moves import MOST_MOVES, Aim, Moves, successors, time_left

_WEIGHT, _HASTY_WEIGHT = 1.25, 2.5  # on the estimate: at first, and once a good way has proved hard to find
_EAGERNESS = 0.92  # below 1, the robot drives first and waits later, and does not stop and start on the way
_CAPACITY = 300_000  # nodes
_SLOTS = 1 << 17  # of the hash table of visited cells
_TURN_COST, _REVERSE_COST, _CUSP_COST, _CHANGE_COST = 0.08, 0.4, 0.3, 0.03  # s for a rad, a second, a cusp, a m/s

# Columns of a node after its state: the move that leads to it, then its place in the search.
_ACCEL, _CONTROL = STATES, STATES + 2
_T, _G, _H, _LENGTH, _PARENT, _CHECKED, _NEAR, _TRAFFIC, _SPIN = range(_CONTROL + CONTROLS, _CONTROL + CONTROLS + 9)
# Entries of `Tree.status`.
_SIZE, _BEST, _VISITED = range(3)
PAUSED, FAR_ENOUGH, REACHED, EXHAUSTED = range(4)


class Tree(NamedTuple):
    """The nodes, those yet to come up, the visited cells, and a few counters."""

    nodes: Floats
    heap: Floats
    visited: NDArray[np.int64]
    status: NDArray[np.int64]


class Task(NamedTuple):
    """cell: side of the smallest visited cell, m. enough: the estimate at which the search has looked far enough.

    duration: the seconds for which tracks are known.
    """

    moves: Moves
    aim: Aim
    field: Field
    delays: Delays
    stretch: float
    cell: float
    enough: float
    duration: float


@leaf
def _look(task: Task, world: Surroundings, node: Floats) -> tuple[float, float, float, float]:
    beside_start = abs(node[X] - world.x) + abs(node[Y] - world.y) < 2 * task.stretch
    return look_up(task.field, node[X], node[Y], task.stretch if beside_start else 0.0)


@leaf
def _start_of(nodes: Floats, n: int, x: Floats) -> None:
    """Write the state from which the move to node n starts."""
    parent = nodes[int(nodes[n, _PARENT])]
    for i in range(A1):
        x[i] = parent[i]
    x[A1], x[A1 + 1] = nodes[n, _ACCEL], nodes[n, _ACCEL + 1]


@leaf
def _complete(task: Task, world: Surroundings, nodes: Floats, n: int, duration: float, x: Floats) -> bool:
    """Fill in a node whose parent and move are set. False if it leaves the field."""
    m, node, parent = task.moves, nodes[n], nodes[int(nodes[n, _PARENT])]
    _start_of(nodes, n, x)
    advance(m.holonomic, x, node[_CONTROL:_T], duration, node)
    distance, gx, gy, stray = _look(task, world, node)
    if distance == math.inf:
        return False
    length = math.sqrt((node[X] - x[X]) ** 2 + (node[Y] - x[Y]) ** 2)
    cost = duration + stray * length / m.speed + _TURN_COST * abs(node[YAW] - x[YAW])
    cost += unease_at(task.delays, node[X], node[Y], parent[_T]) * max(duration - length / m.speed, 0.0)
    cost += _CHANGE_COST * (abs(node[V1] - x[V1]) + abs(node[V2] - x[V2]))
    if not m.holonomic and node[V1] + x[V1] < -0.01:
        cost += _REVERSE_COST * duration + _CUSP_COST * (x[V1] > -0.005)
    node[_T], node[_G], node[_LENGTH] = parent[_T] + duration, parent[_G] + cost, parent[_LENGTH] + length
    node[_CHECKED], node[_NEAR], node[_TRAFFIC], node[_SPIN] = 0.0, parent[_NEAR], parent[_TRAFFIC], 0.0
    delay = delay_at(task.delays, node[X], node[Y], node[_T])
    node[_H] = time_left(m, task.aim, node, distance, gx, gy) + _EAGERNESS * delay
    return True


@leaf
def _check(task: Task, world: Surroundings, nodes: Floats, n: int, x: Floats, scratch: Scratch) -> float:
    """Charge a node for the obstacles along its move, and return the charge."""
    node, t = nodes[n], nodes[int(nodes[n, _PARENT]), _T]
    _start_of(nodes, n, x)
    static, traffic, near = move_cost(task.moves.holonomic, world, x, node[_CONTROL:_T], t, node[_T] - t, scratch)
    node[_G] += static + traffic
    node[_CHECKED], node[_NEAR], node[_TRAFFIC] = 1.0, near, node[_TRAFFIC] + traffic
    return static + traffic


@leaf
def _slot(task: Task, visited: NDArray[np.int64], node: Floats) -> tuple[int, int]:
    """Return the node's cell, and where in the hash table it is or belongs. Fast nodes have large cells."""
    m = task.moves
    unit = min(m.accel * m.duration, m.speed) / 2
    v1, v2 = round(node[V1] / unit), round(node[V2] / unit)
    side = max(task.cell, 0.3 * unit * m.duration * max(abs(v1), abs(v2)))
    timed = node[_NEAR] > 0 or delay_at(task.delays, node[X], node[Y], node[_T]) > 0.2
    heading = round(wrap(node[YAW]) * 32 / (2 * math.pi)) if m.turns else 0
    spin = round(node[OMEGA] / m.rate * 1.4) if m.turns and m.turn_radius == 0 else 0
    moment = int(node[_T] / m.duration + 1.01) if timed else 0
    key = 1
    for part in (math.floor(node[X] / side), math.floor(node[Y] / side), v1, v2, heading, spin, moment):
        key = (key ^ (key >> 29)) * 6364136223846793005 + part
    key = (key ^ (key >> 32)) * 6364136223846793005 | 1
    slot = (key >> 40) & (_SLOTS - 1)
    while visited[slot] != 0 and visited[slot] != key:
        slot = (slot + 1) & (_SLOTS - 1)
    return key, slot


@leaf
def _at_aim(task: Task, node: Floats) -> bool:
    """The longer the drive to a node, the more of what it misses the program can make up."""
    m, aim, away = task.moves, task.aim, math.hypot(node[X] - task.aim.x, node[Y] - task.aim.y)
    if not aim.final:
        return away < aim.tolerance + m.speed * m.duration / 2 and node[_T] > 0
    if away > 0.6 * aim.tolerance + min(0.08 * node[_LENGTH], 0.15) or math.hypot(node[V1], node[V2]) > 0.02:
        return False
    if m.turn_radius > 0 and not math.isnan(aim.yaw):
        return abs(wrap(aim.yaw - node[YAW])) <= 0.6 * aim.yaw_tolerance + min(
            0.04 * node[_LENGTH] / m.turn_radius, 0.1
        )
    return True


@leaf
def _can_finish(task: Task, world: Surroundings, node: Floats, x: Floats, scratch: Scratch) -> bool:
    """Find a turn on the spot to the goal's heading: the short way if it is free, otherwise the long way."""
    m, aim = task.moves, task.aim
    if not aim.final or math.isnan(aim.yaw):
        return True
    node[_SPIN] = wrap(aim.yaw - node[YAW])
    if m.turn_radius > 0 or world.body.arm == 0 or abs(node[_SPIN]) < aim.yaw_tolerance / 2:
        return True
    for _ in range(2):
        for i in range(STATES + CONTROLS):
            x[i] = node[i] if i <= YAW else 0.0
        x[OMEGA] = node[_SPIN]
        if move_cost(m.holonomic, world, x, x[STATES:], math.inf, 1.0, scratch)[0] < math.inf:
            return True
        node[_SPIN] -= math.copysign(2 * math.pi, node[_SPIN])
    return False


@leaf
def _key(node: Floats, weight: float) -> float:
    """Tracks are weighted like the estimate, or a hasty search would rather drive through them than wait."""
    return node[_G] + weight * node[_H] + (weight - _WEIGHT) * node[_TRAFFIC]


@leaf
def _reorder(tree: Tree, weight: float) -> None:
    waiting, tree.heap[0, 0] = int(tree.heap[0, 0]), 0.0
    for i in range(1, waiting + 1):
        n = int(tree.heap[i, 1])
        push(tree.heap, _key(tree.nodes[n], weight), n)


@leaf
def _promise(node: Floats) -> float:
    """Rank the nodes of a search that did not finish: progress counts more than its price."""
    return node[_H] + 0.5 * node[_G]


@kernel
def _scratch(world: Surroundings) -> tuple[Floats, Scratch]:
    hull, found = (
        np.empty((len(world.body.vertices) + 1, 2)),
        np.empty(len(world.static.capsules) + len(world.seen.capsules), np.int32),
    )
    return np.zeros(STATES + CONTROLS), Scratch(np.zeros(STATES), hull, found)


@kernel
def _plant(
    tree: Tree, task: Task, world: Surroundings, times: Floats, states: Floats, controls: Floats, offer: bool
) -> float:
    """Add a plan as a chain of nodes, up to its first blocked move, and `offer` them to the search.

    Return the seconds that tracks cost along it, or infinity if it is blocked.
    """
    (x, scratch), nodes, status = _scratch(world), tree.nodes, tree.status
    for k in range(len(times)):
        n = status[_SIZE]
        node = nodes[n]
        node[:] = 0.0
        if k == 0:
            for i in range(STATES):
                node[i] = states[0, i]
            node[_PARENT], node[_NEAR] = n, len(world.moving.rows) > 0
        else:
            node[_PARENT], node[_ACCEL], node[_ACCEL + 1] = n - 1, states[k - 1, A1], states[k - 1, A1 + 1]
            for i in range(CONTROLS):
                node[_CONTROL + i] = controls[k - 1, i]
        if not _complete(task, world, nodes, n, times[k] - times[max(k - 1, 0)], x):
            return math.inf
        if k > 0 and _check(task, world, nodes, n, x, scratch) == math.inf:
            return math.inf
        node[_CHECKED] = 1.0
        status[_SIZE] += 1
        if offer:
            push(tree.heap, _key(node, _WEIGHT), n)
    return nodes[status[_SIZE] - 1, _TRAFFIC]


@kernel
def _grow(tree: Tree, task: Task, world: Surroundings, budget: int, weight: float) -> int:
    (x, scratch), ends = _scratch(world), np.empty((MOST_MOVES, 4))
    m, nodes, status = task.moves, tree.nodes, tree.status
    _reorder(tree, weight)
    while budget > 0:
        if tree.heap[0, 0] == 0 or status[_SIZE] > len(nodes) - MOST_MOVES or status[_VISITED] > _SLOTS // 2:
            return EXHAUSTED
        n = pop(tree.heap)
        node = nodes[n]
        arrives, (key, slot) = _at_aim(task, node), _slot(task, tree.visited, node)
        budget -= 1
        if tree.visited[slot] and not arrives:
            continue
        if not node[_CHECKED]:
            budget -= 5
            charge = _check(task, world, nodes, n, x, scratch)
            if charge > 0.02:
                if charge < math.inf:
                    push(tree.heap, _key(node, weight), n)
                continue
        if arrives and _can_finish(task, world, node, x, scratch):
            status[_BEST] = n
            return REACHED
        if node[_H] <= task.enough or (node[_T] >= task.duration and node[_TRAFFIC] + node[_NEAR] > 0):
            status[_BEST] = n
            return FAR_ENOUGH
        if tree.visited[slot]:
            continue
        tree.visited[slot] = key
        status[_VISITED] += 1
        if _promise(node) < _promise(nodes[status[_BEST]]):
            status[_BEST] = n
        distance, gx, gy, _ = _look(task, world, node)
        for i in range(successors(m, task.aim, node, distance, gx, gy, ends)):
            child = nodes[status[_SIZE]]
            child[_PARENT], child[_CONTROL], child[_CONTROL + 1] = n, 0.0, 0.0
            child[_ACCEL], child[_ACCEL + 1] = (
                (ends[i, 0] - node[V1]) / ends[i, 3],
                (ends[i, 1] - node[V2]) / ends[i, 3],
            )
            child[_CONTROL + TURN] = (ends[i, 2] - node[OMEGA]) / ends[i, 3]
            budget -= 1
            if not _complete(task, world, nodes, status[_SIZE], ends[i, 3], x):
                continue
            if not tree.visited[_slot(task, tree.visited, child)[1]] or _at_aim(task, child):
                push(tree.heap, _key(child, weight), status[_SIZE])
                status[_SIZE] += 1
    return PAUSED


class Search:
    """Owns the memory of the tree, which every search reuses."""

    def __init__(self) -> None:
        tables = np.zeros((_CAPACITY, _SPIN + 1)), np.zeros((_CAPACITY + 1, 2)), np.zeros(_SLOTS, np.int64)
        self._tree = Tree(*tables, np.zeros(3, np.int64))

    def begin(self, task: Task, world: Surroundings, plan: Plan) -> None:
        """Start at the first state of `plan`."""
        self._task, self._world, self._fresh, tree = task, world, True, self._tree
        tree.visited[:] = tree.status[:] = tree.heap[0] = 0
        _plant(tree, task, world, plan.times, plan.states, plan.controls, True)
        if tree.status[_SIZE]:
            self._task = task._replace(enough=float(tree.nodes[0, _H]) - task.enough)

    def still_open(self, way: Plan) -> bool:
        """Tell whether a way that starts now is as good as free."""
        if self._tree.status[_SIZE] + len(way.times) > _CAPACITY:
            return False
        return _plant(self._tree, self._task, self._world, way.times, way.states, way.controls, False) < 0.5

    def grow(self, budget: int) -> int:
        """Search on, and return PAUSED, FAR_ENOUGH, REACHED or EXHAUSTED."""
        outcome = PAUSED
        if self._fresh:
            self._fresh, outcome = False, _grow(self._tree, self._task, self._world, budget // 3, _WEIGHT)
            budget -= budget // 3
        return _grow(self._tree, self._task, self._world, budget, _HASTY_WEIGHT) if outcome == PAUSED else outcome

    @property
    def gain(self) -> float:
        """The seconds by which the best node is nearer the aim than the start is."""
        return float(self._tree.nodes[0, _H] - self._tree.nodes[self._tree.status[_BEST], _H])

    @property
    def hindrance(self) -> float:
        """The seconds that tracks cost on the way to the best node."""
        start, best = self._tree.nodes[0], self._tree.nodes[self._tree.status[_BEST]]
        return float(best[_TRAFFIC]) + delay_at(self._task.delays, start[X], start[Y], 0.0)

    def best(self, now: float, reached: bool) -> Plan:
        """Return the way to the best node as a plan from `now`. Its acceleration jumps from move to move."""
        nodes, task, chain = self._tree.nodes, self._task, [int(self._tree.status[_BEST])]
        while nodes[chain[-1], _PARENT] != chain[-1]:
            chain.append(int(nodes[chain[-1], _PARENT]))
        way = nodes[chain[::-1]]
        times, states, controls = now + way[:, _T], way[:, :STATES].copy(), way[1:, _CONTROL:_T].copy()
        states[:-1, A1:] = way[1:, _ACCEL:_CONTROL]
        if reached and task.aim.final:
            spin, rate = way[-1, _SPIN], task.moves.rate
            duration = abs(spin) / rate + min(abs(spin) / rate, rate / task.moves.turn_accel) + 1e-3
            states[-1, OMEGA:] = 0.0
            states = np.vstack([states, states[-1]])
            states[-2, OMEGA] = spin / duration
            states[-1, : YAW + 1] = task.aim.x, task.aim.y, states[-1, YAW] + spin
            times, controls = np.append(times, times[-1] + duration), np.vstack([controls, np.zeros(CONTROLS)])
        return Plan(task.moves.holonomic, times, states, controls)
