"""A tick in a file: a NumPy archive of plain arrays and JSON."""

import dataclasses
import json
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..files import naming
from ..messages import Goal, Odometry
from ..parameters import Robot, Settings
from ..robot.dynamics import CONTROLS, STATES, Plan
from ..validation import number, table
from ..world.grid import Grid
from ..world.recency import Recency
from ..world.scene import Scene
from ..world.tracks import Track
from ..world.whereabouts import Whereabouts
from .tick import Tick

FORMAT, VERSION = "ciao_star_ros tick", 1
_MAX_BYTES = 300_000_000  # unpacked
_MAX_INTERVALS = 10_000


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
    document |= {
        "grid": scene.grid,
        "circles": scene.circles,
        "polygons": scene.polygons,
        "whereabouts": tick.whereabouts,
    }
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
        scene=Scene(_grid(saved["grid"]), saved["circles"], saved["polygons"]),
        tracks=[Track(**track) for track in saved["tracks"]],
        whereabouts=Whereabouts(**saved["whereabouts"]) if saved.get("whereabouts") else None,
        odometry=saved["odometry"] and Odometry(**saved["odometry"]),
        goal=saved["goal"] and Goal(**saved["goal"]),
        speed_limit=saved["speed_limit"],
        stop=str(saved["stop"]),
    )
    return tick, saved["plan"] and _plan(robot, saved["plan"]), str(saved["reason"])


def _grid(saved: dict[str, Any] | None) -> Grid | None:
    if not saved:
        return None
    recency = Recency(**saved["recency"]) if saved.get("recency") else None
    fields: dict[str, Any] = saved | {"under": _grid(saved.get("under")), "recency": recency}
    return Grid(**fields)


def _plan(robot: Robot, saved: dict[str, Any]) -> Plan:
    """Kernels do not check the sizes of their arrays, so this does."""
    controls = table("plan controls", saved["controls"], CONTROLS, 0, _MAX_INTERVALS)
    count = len(controls) + 1
    times = table("plan times", saved["times"][:, None], 1, count, count, 1e11).ravel()
    return Plan(
        robot.model == "holonomic", times, table("plan states", saved["states"], STATES, count, count), controls
    )
