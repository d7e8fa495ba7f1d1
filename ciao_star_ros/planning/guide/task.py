"""Sets one search its task: the aim, the moves, and the tracks ahead."""

import math

import numpy as np

from ...messages import Goal
from ...robot.footprint import disc
from ...safety.situation import Situation
from ...world.forecast import Sweep, sweep
from ...world.index import body_gaps
from .cost_to_go import CostToGo
from .costs import Surroundings
from .delays import LAYERS, Delays, Tables, delays, period_of
from .field import look_up
from .moves import Aim, moves_of
from .room import Room
from .terrain import Field
from .tree import Task

LOOK_AHEAD = 8.0  # s of progress that a search must find

_BEYOND_HORIZON = 2.0  # s, at least
_LONGEST_INTERVAL = 0.21  # s of the tracks' sets
_TRACK_LOOK = 1.5  # m beyond the margin within which tracks are looked at
_PERIODS_AHEAD = 6  # at top speed, by which the lattice of delays is centred ahead of the robot
_LEG_TOLERANCE = 0.3  # m, at an aim that is not the goal
_COARSEST_CELL, _FINEST_CELL, _CELLS_TO_AIM = 0.1, 0.01, 4  # m, m, and the cells on the way at least


def tracks_ahead(situation: Situation, room: Room) -> Sweep:
    """Return the tracks' sets for all layers of the delays, on even intervals."""
    speed, body = situation.limits.values.speed, situation.body
    period = period_of(speed)
    intervals = math.ceil(period / _LONGEST_INTERVAL)
    times = situation.now + situation.delay + np.arange(LAYERS * intervals + 1) * period / intervals
    look = body.arm + body.radius + room.margin + _TRACK_LOOK
    return sweep(situation.forecast, times, situation.x, situation.y, look, speed)


def surroundings(situation: Situation, room: Room, moving: Sweep, cautious: bool) -> Surroundings:
    """Return the world that moves are priced in. If `cautious`, they must start in space that has been seen."""
    body = situation.body
    return Surroundings(
        body=body,
        hopeful=situation.scene.hopeful_index,
        seen=situation.scene.index,
        caution=body.arm + body.radius if cautious else 0.0,
        exact=cautious and situation.limits.values.turn_radius > 0,
        moving=moving,
        margin=room.margin,
        comfort=situation.settings.comfort_distance,
        x=situation.x,
        y=situation.y,
        gap=situation.gap,
    )


def _delays(situation: Situation, room: Room, field: Field, moving: Sweep, tables: Tables) -> Delays:
    speed, cost = situation.limits.values.speed, look_up(field, situation.x, situation.y, room.stretch)
    forward = _PERIODS_AHEAD * speed * period_of(speed) / max(math.hypot(cost.gx, cost.gy), 1e-9)
    x, y = situation.x - cost.gx * forward, situation.y - cost.gy * forward
    return delays(field, situation.scene.hopeful_index, moving, x, y, speed, situation.body.inner + room.margin, tables)


def _can_turn_at(situation: Situation, room: Room, x: float, y: float) -> bool:
    arm = situation.body.arm
    return not arm or bool(
        body_gaps(situation.scene.hopeful_index, disc(arm), x, y, 0.0)[1].min(initial=1.0) > room.margin
    )


def make_task(
    situation: Situation, room: Room, goal: Goal, cost_to_go: CostToGo, moving: Sweep, tables: Tables
) -> Task:
    """Return the task of a search from the robot along the cost to go. Its delays overwrite `tables`."""
    march, final = cost_to_go.march, cost_to_go.final
    assert march is not None
    moves = moves_of(situation.holonomic, not situation.body.arm, situation.limits.values)
    x, y = (goal.x, goal.y) if final else march.target
    yaw = math.nan if goal.yaw is None else goal.yaw
    finest = _COARSEST_CELL if moves.turn_radius else _FINEST_CELL
    enough = max(LOOK_AHEAD, situation.horizon + _BEYOND_HORIZON)
    if final and march.value(situation.x, situation.y, room.stretch) + cost_to_go.rest < moves.speed * enough:
        enough = math.inf
    aligned = final and goal.yaw is not None and not moves.turn_radius and not _can_turn_at(situation, room, x, y)
    return Task(
        moves=moves,
        aim=Aim(x, y, yaw, goal.tolerance if final else _LEG_TOLERANCE, goal.yaw_tolerance, final, aligned),
        field=march.field,
        delays=_delays(situation, room, march.field, moving, tables),
        stretch=room.stretch,
        cell=min(max(math.hypot(x - situation.x, y - situation.y) / _CELLS_TO_AIM, finest), _COARSEST_CELL),
        enough=enough,
        least_time=situation.horizon + _BEYOND_HORIZON / 2,
        duration=LAYERS * period_of(moves.speed),
    )
