"""Save a tick to a file, and run it again without ROS. The file is a NumPy archive of plain arrays and JSON."""

import dataclasses
import json
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, number, table
from ..files import naming
from ..parameters import Robot, Settings
from ..planning.messages import Command, Goal, Odometry, State
from ..planning.planner import Planner
from ..robot.dynamics import CONTROLS, STATES, Plan
from ..world.grid import Grid
from ..world.scene import Scene
from ..world.tracks import Track
from .tick import Seat, Tick

FORMAT, VERSION = "ciao_star_ros tick", 1
_MAX_BYTES = 300_000_000  # unpacked
_MAX_INTERVALS = 10_000
_MAX_SEARCH_TICKS = 200


def save_tick(path: Path, tick: Tick, following: Plan | None, reason: str) -> None:
    """Write a tick, the plan that the robot was following, and what went wrong."""
    arrays: dict[str, Any] = {}

    def encode(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            arrays[name := f"array{len(arrays)}"] = value
            return {"array": name}
        return {entry.name: getattr(value, entry.name) for entry in dataclasses.fields(value)}

    scene = tick.scene
    document = {name: getattr(tick, name) for name in ("now", "robot", "settings", "tracks", "odometry", "goal")}
    document |= {"speed_limit": tick.speed_limit, "stop": tick.stop, "plan": following, "reason": reason}
    document |= {"grid": scene.grid, "circles": scene.circles, "polygons": scene.polygons}
    text = json.dumps({"format": FORMAT, "version": VERSION, **document}, default=encode)
    path.parent.mkdir(parents=True, exist_ok=True)
    unfinished = path.with_suffix(".part")
    with open(unfinished, "wb") as file:
        np.savez_compressed(file, tick=np.frombuffer(text.encode(), np.uint8), **arrays)
    unfinished.replace(path)


def load_tick(path: Path) -> tuple[Tick, Plan | None, str]:
    """Return what `save_tick` was given, or raise InputError."""
    with naming(path):
        try:
            with zipfile.ZipFile(path) as archive:
                if sum(entry.file_size for entry in archive.infolist()) > _MAX_BYTES:
                    raise InputError(f"unpacks to more than the limit of {_MAX_BYTES} bytes")
            with np.load(path, allow_pickle=False) as arrays:
                text = arrays["tick"].tobytes()
                return _decode(json.loads(text, object_hook=lambda d: arrays[d["array"]] if "array" in d else d))
        except InputError:
            raise
        except OSError as error:
            raise InputError(f"cannot be read: {error.strerror or error}") from None
        except (zipfile.BadZipFile, zlib.error, EOFError, LookupError, TypeError, ValueError, MemoryError) as error:
            raise InputError(f"is not a saved tick: {error}") from None


def _decode(saved: dict[str, Any]) -> tuple[Tick, Plan | None, str]:
    if (saved["format"], saved["version"]) != (FORMAT, VERSION):
        raise InputError(f"version: this program reads {FORMAT} {VERSION}, got {saved['version']!r:.40}")
    robot = Robot().updated(saved["robot"])
    tick = Tick(
        now=number("now", saved["now"]),
        robot=robot,
        settings=Settings().updated(saved["settings"]),
        scene=Scene(saved["grid"] and Grid(**saved["grid"]), saved["circles"], saved["polygons"]),
        tracks=[Track(**track) for track in saved["tracks"]],
        odometry=saved["odometry"] and Odometry(**saved["odometry"]),
        goal=saved["goal"] and Goal(**saved["goal"]),
        speed_limit=saved["speed_limit"],
        stop=str(saved["stop"]),
    )
    return tick, saved["plan"] and _plan(robot, saved["plan"]), str(saved["reason"])


def _plan(robot: Robot, saved: dict[str, Any]) -> Plan:
    """Kernels do not check the sizes of their arrays, so this does."""
    controls = table("plan controls", saved["controls"], CONTROLS, 0, _MAX_INTERVALS)
    count = len(controls) + 1
    times = table("plan times", saved["times"][:, None], 1, count, count, 1e11).ravel()
    return Plan(
        robot.model == "holonomic", times, table("plan states", saved["states"], STATES, count, count), controls
    )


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
    tick, seat = dataclasses.replace(tick, robot=robot, settings=settings), Seat(Planner(robot, settings))
    for _ in range(_MAX_SEARCH_TICKS):  # the node's planner had found its way on earlier ticks
        command = seat.run(tick, following)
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
