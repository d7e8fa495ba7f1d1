"""Sets the planner up from what the plugin says of its server."""

from pathlib import Path
from typing import Any

from ....errors import InputError
from ....nav2.documents import load
from ....nav2.params import read_nav2
from ....runtime.options import Options, Wiring
from .answers import Answers
from .costmap import OUTLINE
from .relay import COSTMAP, SERVERS_OWN, RelayContext, RelayGroups
from .wire import Wire, text, texts


def start(
    wire: Wire, fields: list[bytes], server: dict[str, Any], costmap: dict[str, Any]
) -> tuple[RelayContext, Answers]:
    """Return the context and the control for the fields of `start`, or raise InputError.

    server, costmap: the parameters of those two nodes.
    """
    node, controller, frame, base_frame = map(text, fields[:4])
    files, notes = _readable(texts(fields[4]))
    config = read_nav2(files, node.rpartition("/")[0], server, controller, costmap)
    parameters = RelayGroups(wire, config.lasers() | config.own)
    wiring = config.plain(Wiring) | {"map_topic": COSTMAP, "map_kind": "rolling", "robot_base_frame": base_frame}
    groups = config.robot(), config.settings(), Wiring().updated(wiring), Options().updated(config.plain(Options))
    context = RelayContext(wire, f"{node}: {controller}", parameters, *groups)
    answers = Answers(context, wire, own_outline=not OUTLINE.isdisjoint(config.own))
    answers.inputs.odometry.fallback_frame = frame
    for name, value in config.merged().items():
        context.log.info(f"{name} = {value}, from {config.source(name)}")
    if "robot.max_speed" not in config.merged():
        notes.append(f"no speed is given: set {controller}.robot.max_speed, and the other limits")
    ours = ("robot.", "planner.", "laser.", "laser_")
    unknown = (name for name in config.own if name.startswith(ours) and name not in {*parameters.names, *SERVERS_OWN})
    for note in (*notes, *config.notes, *(f"{controller}.{name}: unknown parameter, ignored" for name in unknown)):
        context.log.warning(note)
    return context, answers


def _readable(names: list[str]) -> tuple[list[Path], list[str]]:
    """Return the parameter files that still can be read, and a note for each of the others."""
    files, notes = [], []
    for path in map(Path, names):
        try:
            load(path)
        except InputError as error:
            notes.append(f"{error}; a velocity smoother's limits in it are not known")
        else:
            files.append(path)
    return files, notes
