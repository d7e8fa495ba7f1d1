"""First guesses of a whole trip, for offline optimization: the guide's way, or else the motion of the closed loop."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..parameters import Robot
from ..robot.dynamics import A1, CONTROLS, OMEGA, YAW, Plan
from ..world.tracks import Track
from .clearance import Floor
from .estimator import body_velocity
from .guide.guide import Guide
from .messages import Goal, Odometry, State
from .planner import Planner
from .situation import Situation

_STRIDE = 1.0  # s along the way between two searches
_MOST_CALLS = 2000  # of the guide, which spreads a long search over many
_PAUSE = 0.3  # s for which the robot stands where the guide has no way
_BLOCKED_FOR = 2.0  # s


def _until(plan: Plan, start: float, end: float) -> Plan:
    """Return the part of a plan between two times."""
    return plan.on_grid(np.r_[start, plan.times[(plan.times > start + 1e-9) & (plan.times < end - 1e-9)], end])


def _joined(parts: Sequence[Plan]) -> Plan:
    times = np.concatenate([*(part.times[:-1] for part in parts), parts[-1].times[-1:]])
    states = np.concatenate([*(part.states[:-1] for part in parts), parts[-1].states[-1:]])
    return Plan(parts[0].holonomic, times, states, np.concatenate([part.controls for part in parts]))


def searched(here: Situation, goal: Goal, time_limit: float) -> Plan | None:
    """Return the guide's way to the goal, search after search. Its acceleration jumps, and it may graze obstacles."""
    guide, parts = Guide(), list[Plan]()
    guide.way.set_goal(goal, here.settings.path_tolerance)
    rest = Plan(here.holonomic, np.array([here.now]), here.start[None], np.empty((0, CONTROLS)))
    for _ in range(_MOST_CALLS):
        guide.update(here, goal, lambda: rest, False)  # noqa: B023 (it is called at once)
        way = guide.plan
        if way is not None and guide.arrives:
            return _joined([*parts, way if way.times[0] == here.now else _until(way, here.now, way.times[-1])])
        if guide.way.trouble or here.now > time_limit or guide.blocked(here.now):
            return None
        if way is None and (guide.searching or guide.way.march is None) and not parts:
            continue
        if way is None or way.times[-1] < here.now + _PAUSE:
            way = rest
        end = here.now + min(max(way.times[-1] - here.now - 1e-6, _PAUSE), _STRIDE)
        parts.append(_until(way, here.now, end))
        if way.times[-1] <= end and abs(way.states[-1, OMEGA:A1]).max() > 0.1:
            return None  # It ran out of way at speed.
        rest = way.on_grid(np.r_[end, way.times[way.times > end]])
        start, floor = rest.states[0], Floor()
        clearance = floor.update(here.scene.index, here.body, start, here.settings.safety_margin)
        here = replace(here, now=end, start=start, clearance=clearance, gap=floor.gap)
    return None


def driven(here: Situation, robot: Robot, goal: Goal, tracks: Sequence[Track], time_limit: float) -> Plan | str:
    """Return the motion of a robot that follows the planner exactly, or why it does not arrive."""
    planner, parts, state, moving = Planner(robot, here.settings), list[Plan](), here.start, 0.0
    planner.set_scene(here.scene)
    planner.set_tracks(tracks)
    planner.set_goal(goal)
    for tick in range(math.ceil(time_limit * here.settings.rate)):
        now, then = tick / here.settings.rate, (tick + 1) / here.settings.rate
        x, y, yaw = state[: YAW + 1].tolist()
        command = planner.step(now, Odometry(now, x, y, yaw, *body_velocity(here.holonomic, state)))
        if command.state is State.ARRIVED and len(command.plan.controls):
            whole = _joined([*parts, command.plan])
            return Plan.roll_out(here.holonomic, here.start, whole.times, whole.controls)
        parts.append(_until(command.plan, now, then))
        state = parts[-1].states[-1]
        if command.state is State.ARRIVED:
            return _joined(parts)
        moving = moving if command.state is State.BLOCKED else now
        if now - moving >= _BLOCKED_FOR:
            return command.reason
    return f"the goal is not reached within {time_limit:g} s"
