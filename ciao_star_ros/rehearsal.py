"""Runs every kernel once, so that nothing compiles or loads while a robot moves."""

import threading
from typing import Any

import numpy as np

from .messages import Goal, Odometry
from .parameters import Robot, Settings
from .robot.limits import limit_of, turn_rate_at
from .world.grid import Grid
from .world.recency import Recency
from .world.tracks import Track
from .world.whereabouts import CELL, Whereabouts

_lock = threading.RLock()
_done: set[str] = set()


def rehearse(planner_class: Any, settings: Settings) -> None:
    """Drive a planner for a few ticks in a small world, once in a process.

    Polytopes and balls both get a turn, since `configure` may change between them while the robot moves.
    """
    with _lock:
        kinds = sorted({"polytope", "l2", settings.regions} - _done)
        _done.update(kinds)
        for regions in kinds:
            outline = (-0.1, -0.1), (0.2, 0.0), (-0.1, 0.1)
            robot = Robot(model="ackermann", min_turn_radius=0.5, max_reverse_speed=0.2, footprint=outline)
            turn_rate_at(limit_of(robot), 0.0)  # a tick calls it only for a spin, or a robot that was pushed
            planner = planner_class(robot, Settings(regions=regions, horizon=1.0, command_delay=0.1, max_detour=1.0))
            cells = np.zeros((30, 30), np.int8)
            cells[0], cells[-5:] = 100, 50  # a wall, and costly ground
            planner.set_map(Grid(cells, 0.1, (-1.5, -1.5, 0.0), partial=True))
            planner.set_tracks([Track(np.array([[0.0, 1.0, 1.0]]), 0.1, observed=True)])
            planner.set_goal(Goal(1.0, 0.0, path=np.array([[0.0, 0.0], [1.0, 0.0]])))
            planner.step(0.0, Odometry(0.0, 0.0, 0.0))
            planner.step(0.05, Odometry(0.05, 0.0, 0.0))
            planner.step(0.1, Odometry(0.1, 0.0, 0.0))
            planner.step(0.3, Odometry(0.3, 0.0, 0.0))
            planner.view()
            planner.set_tracks([Track(np.array([[0.3, 0.4, 0.0]]), 0.1, (-1.0, 0.0), observed=True)])  # an escape
            planner.step(0.35, Odometry(0.35, 0.0, 0.0))
            planner.stop(0.4, "")
            planner.set_tracks([Track(np.array([[0.4, 0.0, 0.5]]), 0.2, likeness=1.0, passable=True)])
            planner.set_goal(Goal(0.0, 0.7, 0.0))  # a search from start to end
            planner.step(0.45, Odometry(0.45, 0.0, 0.0))
            planner.step(0.95, Odometry(0.95, 0.0, 0.0))
            planner.set_tracks([Track(np.array([[1.0, 1.0, 1.0]]), 0.1, observed=True)])
            planner.set_goal(Goal(3.0, 0.0))  # far enough for courtesy
            planner.step(1.0, Odometry(1.0, 0.0, 0.0))
            planner.set_tracks([])
            planner.set_goal(Goal(0.4, 0.0, tolerance=0.2))  # a way that is kept at the next search
            planner.step(1.05, Odometry(1.05, 0.0, 0.0))
            planner.step(1.55, Odometry(1.55, 0.0, 0.0))
            planner.reset()
            planner.step(1.6, Odometry(1.6, 0.0, 0.0, omega=0.1))  # a start while turning
        if kinds:
            _rehearse_guard(planner_class)
            _rehearse_facing(planner_class)


def _rehearse_facing(planner_class: Any) -> None:
    """Drive a holonomic robot whose laser has a blind sector."""
    planner, times = planner_class(Robot(model="holonomic"), Settings(horizon=1.0)), np.zeros((4, 4))
    recency = Recency(1.0, times > 0, times, times, sees_behind=False, sees_all_round=False)
    planner.set_map(Grid(np.zeros((4, 4), np.int8), 1.0, (-2.0, -2.0, 0.0), recency=recency))
    planner.set_goal(Goal(0.0, 1.0, path=np.array([[0.0, 0.0], [0.0, 1.0]])))
    planner.step(0.0, Odometry(0.0, 0.0, 0.0))


def _rehearse_guard(planner_class: Any) -> None:
    """Drive past someone, since `configure` may turn the guard on while the robot moves."""
    planner = planner_class(Robot(), Settings(horizon=1.0, guard_speed=1.0, door_swing=1.0))
    x, y = np.meshgrid(*2 * [CELL * np.arange(-60, 60)])
    planner.set_whereabouts(
        Whereabouts(np.hypot(x - 1.2, y - 0.8).astype(np.float32), (-3.0, -3.0, 0.0), 0.0, 1.0, 0.3)
    )
    planner.set_goal(Goal(2.5, 0.0, path=np.array([[0.0, 0.0], [2.5, 0.0]])))
    planner.step(0.0, Odometry(0.0, 0.0, 0.0))
