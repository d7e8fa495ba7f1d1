"""Run a saved tick again, without ROS."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..messages import Command, State
from ..parameters import Robot, Settings
from ..planner import Planner
from .saved_tick import load_tick
from .tick import TickRunner

_MAX_SEARCH_TICKS = 200


def replay(path: Path, overrides: Mapping[str, Any] | None = None) -> tuple[Command, str]:
    """Run a saved tick on a fresh planner. Return its command, and what went wrong when it was saved.

    overrides: replace parameters, by names such as `planner.solver`.
    """
    tick, following, reason = load_tick(path)
    changes: dict[str, dict[str, Any]] = {Robot.prefix: {}, Settings.prefix: {}}
    for key, value in (overrides or {}).items():
        group, dot, name = key.partition(".")
        if group + dot not in changes:
            raise InputError(f"{key}: unknown key; expected robot.* or planner.*")
        changes[group + dot][name] = value
    robot, settings = tick.robot.updated(changes[Robot.prefix]), tick.settings.updated(changes[Settings.prefix])
    if following is not None and following.holonomic != (robot.model == "holonomic"):
        raise InputError("robot.model: the saved plan is another kind of robot's")
    tick, runner = dataclasses.replace(tick, robot=robot, settings=settings), TickRunner(Planner(robot, settings))
    for _ in range(_MAX_SEARCH_TICKS):  # the node's planner had found its way on earlier ticks
        command = runner.run(tick, following)
        if command.state is not State.SEARCHING:
            break
    return command, reason


def replay_to_folder(path: Path, folder: Path, overrides: Mapping[str, Any]) -> bool:
    """Replay a tick, print what came of it, and write its plan.csv. Return whether it succeeded this time."""
    command, reason = replay(path, overrides)
    folder.mkdir(parents=True, exist_ok=True)
    rows = np.column_stack([command.plan.times, command.plan.states])
    np.savetxt(folder / "plan.csv", rows, "%.9f", ",", header="t,x,y,yaw,omega,v1,v2,a1,a2", comments="")
    print(f"saved: {reason}")
    print(f"replayed: {': '.join(filter(None, [command.state.value, command.reason]))}")
    print("command: vx {:.3f} m/s, vy {:.3f} m/s, omega {:.3f} rad/s".format(*command.velocity))
    print("milliseconds:", ", ".join(f"{step} {1e3 * seconds:.2f}" for step, seconds in command.seconds.items()))
    print(f"plan: {folder / 'plan.csv'}")
    return command.certified and command.state is not State.STOPPING
