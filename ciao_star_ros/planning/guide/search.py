"""Weighted A* over the robot's coarse moves, in space and time. It pauses when its budget is spent.

A move is checked only when its node comes up, since most never do. The last plan is planted in the tree before the
search starts; the weight on the estimate then favours carrying on from it, until another way is clearly better.
"""

import math

import numpy as np

from ...arrays import Floats, Records
from ...jit import inlined, kernel, leaf
from ...robot.dynamics import A1, A2, CONTROLS, J1, J2, OMEGA, STATES, TURN, V1, V2, YAW, Plan, X, Y, wrap
from .costs import Scratch, Surroundings, make_scratch, move_cost
from .delays import delay_at
from .heap import pop, push, size_of
from .moves import MOST_MOVES, MOVE, successors
from .tree import (
    CAPACITY,
    MOST_VISITED,
    Node,
    Task,
    Tree,
    cell_of,
    charge,
    clear,
    complete,
    cost_to_go_at,
    drive,
    is_visited,
    make_tree,
    visit,
)

PAUSED, FAR_ENOUGH, REACHED, EXHAUSTED = range(4)

_WEIGHT, _HASTY_WEIGHT = 1.25, 2.5  # on the estimate: at first, and once a good way has proved hard to find
_CAREFUL_STEPS = 3333  # that use the former
_CHECK_STEPS = 5  # of the budget that checking a move takes
_NEGLIGIBLE = 0.02  # s: a node that is charged more waits for its turn again
_STILL_OPEN = 0.5  # s that tracks may cost along a way that counts as free
_PRICE_SHARE = 0.5  # of its cost that counts against a node of an unfinished search
_RESTING = 0.02  # m/s
# The longer the drive to a node, the more of what it misses the program can make up.
_TOLERANCE_SHARE = 0.6
_MADE_UP, _MOST_MADE_UP = 0.08, 0.15  # m for a metre, and m
_TURN_MADE_UP, _MOST_TURN_MADE_UP = 0.04, 0.1  # rad for a turning radius, and rad
_SHORTEST_TURN = 1e-3  # s


@inlined
def _near_aim(task: Task, x: Floats) -> bool:
    """A cheap test that every state passes which is `_at_aim`."""
    m, aim = task.moves, task.aim
    reach = aim.tolerance + (_MOST_MADE_UP if aim.final else m.speed * m.duration)
    return abs(x[X] - aim.x) <= reach and abs(x[Y] - aim.y) <= reach


@inlined
def _at_aim(task: Task, node: Node, x: Floats) -> bool:
    if not _near_aim(task, x):
        return False
    m, aim, away = task.moves, task.aim, math.hypot(x[X] - task.aim.x, x[Y] - task.aim.y)
    if not aim.final:
        return away < aim.tolerance + m.speed * m.duration / 2 and node.time > 0
    if away > _TOLERANCE_SHARE * aim.tolerance + min(_MADE_UP * node.length, _MOST_MADE_UP):
        return False
    if math.hypot(x[V1], x[V2]) > _RESTING:
        return False
    if m.turn_radius > 0 and not math.isnan(aim.yaw):
        made_up = min(_TURN_MADE_UP * node.length / m.turn_radius, _MOST_TURN_MADE_UP)
        return abs(wrap(aim.yaw - x[YAW])) <= _TOLERANCE_SHARE * aim.yaw_tolerance + made_up
    return True


@leaf
def _can_finish(task: Task, world: Surroundings, node: Node, x: Floats, scratch: Scratch) -> bool:
    """Find a turn on the spot to the goal's heading: the short way if it is free, otherwise the long way."""
    m, aim = task.moves, task.aim
    if not aim.final or math.isnan(aim.yaw):
        return True
    node.final_turn = wrap(aim.yaw - x[YAW])
    if m.turn_radius > 0 or world.body.arm == 0 or abs(node.final_turn) < aim.yaw_tolerance / 2:
        return True
    for i in range(STATES):
        scratch.start[i] = x[i] if i <= YAW else 0.0
    for i in range(CONTROLS):
        scratch.control[i] = 0.0
    for _ in range(2):
        scratch.start[OMEGA] = node.final_turn  # in one second, after all tracks
        if move_cost(m.holonomic, world, math.inf, 1.0, scratch).static < math.inf:
            return True
        node.final_turn -= math.copysign(2 * math.pi, node.final_turn)
    return False


@leaf
def _priority(node: Node, weight: float) -> float:
    """g + weight h. Tracks are weighted too, or a hasty search would rather drive through them than wait."""
    return node.cost + weight * node.estimate + (weight - _WEIGHT) * node.traffic


@leaf
def _reorder(tree: Tree, weight: float) -> None:
    waiting, tree.heap[0].number = size_of(tree.heap), 0
    for i in range(1, waiting + 1):
        n = tree.heap[i].number
        push(tree.heap, _priority(tree.nodes[n], weight), n)


@leaf
def _promise(node: Node) -> float:
    """Rank the nodes of a search that did not finish: progress counts more than its price."""
    return node.estimate + _PRICE_SHARE * node.cost


@leaf
def _set_root(tree: Tree, world: Surroundings, n: int, state: Floats, time: float) -> None:
    node = tree.nodes[n]
    node.parent, node.near_track = n, len(world.moving.rows) > 0
    node.a1 = node.a2 = node.j1 = node.j2 = node.turn = 0.0
    node.length = node.cost = node.estimate = node.traffic = 0.0
    node.time = time
    for i in range(STATES):
        tree.states[n, i] = state[i]


@kernel
def _plant(
    tree: Tree,
    task: Task,
    world: Surroundings,
    start: float,
    times: Floats,
    states: Floats,
    controls: Floats,
    offer: bool,
) -> float:
    """Add a plan as a chain of nodes, up to its first blocked move, and `offer` them to the search.

    It begins `start` seconds into the search. Return the seconds that tracks cost along it, or infinity if blocked.
    """
    scratch, counts = make_scratch(world), tree.counts[0]
    for k in range(len(times)):
        n = counts.size
        node = tree.nodes[n]
        if k == 0:
            _set_root(tree, world, n, states[0], start)
        else:
            node.parent, node.a1, node.a2 = n - 1, states[k - 1, A1], states[k - 1, A2]
            node.j1, node.j2, node.turn = controls[k - 1, J1], controls[k - 1, J2], controls[k - 1, TURN]
        duration = times[k] - times[max(k - 1, 0)]
        drive(tree, task, n, duration, scratch)
        if not complete(tree, task, world, n, duration, scratch):
            return math.inf
        if k > 0 and charge(tree, task, world, n, scratch) == math.inf:
            return math.inf
        node.checked = True
        counts.size += 1
        if offer:
            push(tree.heap, _priority(node, _WEIGHT), n)
    return tree.nodes[counts.size - 1].traffic


@leaf
def _expand(
    tree: Tree, task: Task, world: Surroundings, n: int, weight: float, moves: Records, scratch: Scratch
) -> int:
    """Add a node's children, unchecked, and return how many moves were tried."""
    x, counts = tree.states[n], tree.counts[0]
    tried = successors(task.moves, task.aim, x, cost_to_go_at(task, world, x), moves)
    for i in range(tried):
        move, new = moves[i], counts.size
        child = tree.nodes[new]
        child.parent, child.j1, child.j2 = n, 0.0, 0.0
        child.a1, child.a2 = (move.v1 - x[V1]) / move.duration, (move.v2 - x[V2]) / move.duration
        child.turn = (move.omega - x[OMEGA]) / move.duration
        drive(tree, task, new, move.duration, scratch)
        visited = is_visited(tree, cell_of(tree, task, new))
        if visited and not _near_aim(task, tree.states[new]):  # Many are, and need no estimate.
            continue
        if complete(tree, task, world, new, move.duration, scratch) and (
            not visited or _at_aim(task, child, tree.states[new])
        ):
            push(tree.heap, _priority(child, weight), new)
            counts.size += 1
    return tried


@leaf
def _far_enough(task: Task, node: Node) -> bool:
    """The node has gained enough, or it is among tracks beyond the time for which they are known."""
    gained = node.estimate <= task.enough and node.time >= task.least_time
    return gained or (node.time >= task.duration and node.traffic + node.near_track > 0)


@kernel
def _grow(tree: Tree, task: Task, world: Surroundings, budget: int, weight: float) -> int:
    scratch, moves, counts = make_scratch(world), np.empty(MOST_MOVES, MOVE), tree.counts[0]
    _reorder(tree, weight)
    while budget > 0:
        if size_of(tree.heap) == 0 or counts.size > CAPACITY - MOST_MOVES or counts.visited > MOST_VISITED:
            return EXHAUSTED
        n = pop(tree.heap)
        node = tree.nodes[n]
        arrives, key = _at_aim(task, node, tree.states[n]), cell_of(tree, task, n)
        visited, budget = is_visited(tree, key), budget - 1
        if visited and not arrives:
            continue
        if not node.checked:
            budget -= _CHECK_STEPS
            extra = charge(tree, task, world, n, scratch)
            if extra > _NEGLIGIBLE:
                if extra < math.inf:
                    push(tree.heap, _priority(node, weight), n)
                continue
        if arrives and _can_finish(task, world, node, tree.states[n], scratch):
            counts.best = n
            return REACHED
        if _far_enough(task, node):
            counts.best = n
            return FAR_ENOUGH
        if visited:
            continue
        visit(tree, key)
        if _promise(node) < _promise(tree.nodes[counts.best]):
            counts.best = n
        budget -= _expand(tree, task, world, n, weight, moves, scratch)
    return PAUSED


@kernel
def _way_to_best(tree: Tree, now: float) -> tuple[Floats, Floats, Floats, float]:
    """Return the times, states and controls from the root to the best node, and that node's `final_turn`."""
    best = tree.counts[0].best
    n, moves = best, 0
    while tree.nodes[n].parent != n:
        n, moves = tree.nodes[n].parent, moves + 1
    times, states, controls = np.empty(moves + 1), np.empty((moves + 1, STATES)), np.empty((moves, CONTROLS))
    n = later = best
    for k in range(moves, -1, -1):
        times[k] = now + tree.nodes[n].time
        for i in range(STATES):
            states[k, i] = tree.states[n, i]
        if k < moves:
            move = tree.nodes[later]
            states[k, A1], states[k, A2] = move.a1, move.a2
            controls[k, J1], controls[k, J2], controls[k, TURN] = move.j1, move.j2, move.turn
        later, n = n, tree.nodes[n].parent
    return times, states, controls, tree.nodes[best].final_turn


class Search:
    """Owns the memory of the tree, which every search reuses.

    began: the time at which the present one starts. outcome: PAUSED, FAR_ENOUGH, REACHED or EXHAUSTED.
    """

    def __init__(self) -> None:
        self._tree, self.began, self.outcome = make_tree(), -math.inf, PAUSED

    def begin(self, task: Task, world: Surroundings, plan: Plan) -> None:
        """Start at the first state of `plan`. `task.enough` is given as the seconds to gain from there."""
        self._task, self._world, tree = task, world, self._tree
        self.began, self.outcome, self._careful = float(plan.times[0]), PAUSED, _CAREFUL_STEPS
        clear(tree)
        _plant(tree, task, world, 0.0, plan.times, plan.states, plan.controls, True)
        if tree.counts["size"][0]:
            self._task = task._replace(enough=float(tree.nodes["estimate"][0]) - task.enough)

    def still_open(self, way: Plan, now: float) -> bool:
        """Tell whether a way that starts `now` is as good as free."""
        if self._tree.counts["size"][0] + len(way.times) > CAPACITY:
            return False
        start = now - self.began
        traffic = _plant(self._tree, self._task, self._world, start, way.times, way.states, way.controls, False)
        return traffic < _STILL_OPEN

    def grow(self, budget: int) -> None:
        """Search on for so many moves."""
        careful = min(budget, self._careful)
        self._careful -= careful
        for moves, weight in ((careful, _WEIGHT), (budget - careful, _HASTY_WEIGHT)):
            if moves and self.outcome == PAUSED:
                self.outcome = _grow(self._tree, self._task, self._world, moves, weight)

    @property
    def final(self) -> bool:
        """Whether the aim is the goal."""
        return self._task.aim.final

    @property
    def _best(self) -> int:
        return int(self._tree.counts["best"][0])

    @property
    def gain(self) -> float:
        """The seconds by which the best node is nearer the aim than the start is."""
        estimates = self._tree.nodes["estimate"]
        return float(estimates[0] - estimates[self._best])

    @property
    def hindrance(self) -> float:
        """The seconds that tracks cost on the way to the best node."""
        start = self._tree.states[0]
        return float(self._tree.nodes["traffic"][self._best]) + delay_at(self._task.delays, start[X], start[Y], 0.0)

    def best(self, now: float, reached: bool) -> Plan:
        """Return the way to the best node as a plan from `now`. Its acceleration jumps from move to move."""
        task, (times, states, controls, turn) = self._task, _way_to_best(self._tree, now)
        way = Plan(task.moves.holonomic, times, states, controls)
        return _onto_goal(way, task, turn) if reached and task.aim.final else way


def _onto_goal(way: Plan, task: Task, turn: float) -> Plan:
    """Add the turn on the spot, which ends exactly at the goal."""
    at_full_rate = abs(turn) / task.moves.rate if turn else 0.0
    duration = at_full_rate + min(at_full_rate, task.moves.rate / task.moves.turn_accel) + _SHORTEST_TURN
    states = np.concatenate([way.states, way.states[-1:]])
    states[-2:, OMEGA:] = 0.0
    states[-2, OMEGA] = turn / duration
    states[-1, X], states[-1, Y], states[-1, YAW] = task.aim.x, task.aim.y, states.item(-1, YAW) + turn
    times = np.concatenate([way.times, [way.times.item(-1) + duration]])
    controls = np.concatenate([way.controls, np.zeros((1, CONTROLS))])
    return Plan(way.holonomic, times, states, controls)
