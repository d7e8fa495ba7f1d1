"""First guesses of a whole trip, for offline optimization: the guide's way, or else the motion of the closed loop."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..messages import Goal, Odometry, State
from ..parameters import Robot
from ..planner import Planner
from ..planning.guide.guide import Guide
from ..robot.dynamics import A1, CONTROLS, OMEGA, YAW, Plan, body_velocity
from ..safety.clearance import MarginKeeper
from ..safety.situation import Situation
from ..world.tracks import Track

_STRIDE = 1.0  # s along the way between two searches
_MOST_CALLS = 2000  # of the guide, which spreads a long search over many
_PAUSE = 0.3  # s for which the robot stands where the guide has no way
_CRAWL = 0.1  # m/s and rad/s
_BLOCKED_FOR = 2.0  # s


def _until(plan: Plan, start: float, end: float) -> Plan:
    """Return the part of a plan between two times."""
    return plan.on_grid(np.r_[start, plan.times[(plan.times > start + 1e-9) & (plan.times < end - 1e-9)], end])


def _joined(parts: Sequence[Plan]) -> Plan:
    times = np.concatenate([*(part.times[:-1] for part in parts), parts[-1].times[-1:]])
    states = np.concatenate([*(part.states[:-1] for part in parts), parts[-1].states[-1:]])
    return Plan(parts[0].holonomic, times, states, np.concatenate([part.controls for part in parts]))


def searched(situation: Situation, goal: Goal, time_limit: float) -> Plan | None:
    """Return the guide's way to the goal, search after search. Its acceleration jumps, and it may graze obstacles."""
    guide, parts = Guide(), list[Plan]()
    guide.cost_to_go.set_goal(goal, situation.settings.path_tolerance)
    if guide.cost_to_go.route is not None:
        guide.cost_to_go.route.join(situation.x, situation.y)
    rest = Plan(situation.holonomic, np.array([situation.now]), situation.start[None], np.empty((0, CONTROLS)))
    for _ in range(_MOST_CALLS):
        guide.update(situation, goal, lambda: rest, False)  # noqa: B023 (it is called at once)
        way = guide.way
        if way is not None and guide.arrives:
            return _joined(
                [*parts, way if way.times[0] == situation.now else _until(way, situation.now, way.times[-1])]
            )
        if guide.cost_to_go.trouble or situation.now > time_limit or guide.blocked(situation.now):
            return None
        if way is None and (guide.searching or guide.cost_to_go.march is None) and not parts:
            continue
        if way is None or way.times[-1] < situation.now + _PAUSE:
            way = rest
        end = situation.now + min(max(way.times[-1] - situation.now - 1e-6, _PAUSE), _STRIDE)
        parts.append(_until(way, situation.now, end))
        if way.times[-1] <= end and abs(way.states[-1, OMEGA:A1]).max() > _CRAWL:
            return None  # It ran out of way at speed.
        rest = way.on_grid(np.r_[end, way.times[way.times > end]])
        room = MarginKeeper().room(situation.scene, situation.body, rest.states[0], situation.settings.safety_margin)
        situation = replace(situation, now=end, start=rest.states[0], clearance=room.clearance, gap=room.gap)
    return None


def driven(situation: Situation, robot: Robot, goal: Goal, tracks: Sequence[Track], time_limit: float) -> Plan | str:
    """Return the motion of a robot that follows the planner exactly, or why it does not arrive."""
    planner, parts, state, moving = Planner(robot, situation.settings), list[Plan](), situation.start, 0.0
    planner.set_scene(situation.scene)
    planner.set_tracks(tracks)
    planner.set_goal(goal)
    for tick in range(math.ceil(time_limit * situation.settings.rate)):
        now, then = tick / situation.settings.rate, (tick + 1) / situation.settings.rate
        x, y, yaw = state[: YAW + 1].tolist()
        command = planner.step(now, Odometry(now, x, y, yaw, *body_velocity(situation.holonomic, state)))
        if command.state is State.ARRIVED and len(command.plan.controls):
            whole = _joined([*parts, command.plan])
            return Plan.roll_out(situation.holonomic, situation.start, whole.times, whole.controls)
        parts.append(_until(command.plan, now, then))
        state = parts[-1].states[-1]
        if command.state is State.ARRIVED:
            return _joined(parts)
        moving = moving if command.state is State.BLOCKED else now
        if now - moving >= _BLOCKED_FOR:
            return command.reason
    return f"the goal is not reached within {time_limit:g} s"
