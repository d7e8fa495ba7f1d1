"""Put our plugin in the place of a Nav2 file's controller, with the limits that the file gave to that."""

from typing import Any, NamedTuple

from ..errors import InputError
from ..parameters import Robot
from .config import Nav2Config
from .controllers import PLUGIN, PRIMARY, type_key
from .documents import applies, blocks, parameters_of, parse
from .editing import Entry, add_after, set_text
from .params import SERVER, placeholders, read_documents
from .sensors import COSTMAP

_OUTLINE = ("robot.radius", "robot.footprint")  # which the plugin takes from the running costmap


class Conversion(NamedTuple):
    """text: the new file. config: what the plugin takes from it. written: the parameters that were added."""

    text: str
    config: Nav2Config
    written: list[Entry]


def convert(text: str, namespace: str = "", controller: str | None = None) -> Conversion:
    """Return a parameter file's text with our plugin as `controller`, by default the first. Or raise InputError."""

    def read(text: str) -> tuple[Any, Nav2Config]:
        document = parse(text.encode("utf-8", "surrogateescape").decode("utf-8", "replace"), placeholders(namespace))
        return document, read_documents([document], namespace, controller=controller)

    document, old = read(text)
    key, robot = type_key(old.server, old.controller), old.robot()
    if PRIMARY in key and key not in old.server:
        raise InputError(f"{key}: is missing, so the rotation shim has no controller to replace")
    text = set_text(text, SERVER, namespace, Entry(key, PLUGIN), _new_block(document, old, namespace))
    written = _entries(old, read(text)[1], key.rpartition(".")[0])
    text = add_after(text, SERVER, namespace, key, written)

    new_document, new = read(text)
    wanted = parameters_of(document, SERVER, namespace) | {key: PLUGIN} | {entry.name: entry.value for entry in written}
    if repr(sorted(new.server.items())) != repr(sorted(wanted.items())) or not new.is_plugin:  # NaN is as NaN
        raise InputError(f"{key}: cannot be changed without changing other keys; set it to {PLUGIN} by hand")
    if new.robot() != robot or _others(new_document, namespace) != _others(document, namespace):
        raise InputError(f"{old.controller}: would mean another robot with {PLUGIN}; remove its keys under robot")
    new.settings()
    _tell(new, old)
    return Conversion(text, new, written)


def _others(document: Any, namespace: str) -> str:
    return repr([block for block in blocks(document) if not applies(block[0], SERVER, namespace)])


def _new_block(document: Any, config: Nav2Config, namespace: str) -> str:
    """Return the key for a server's block, should the file need one: in the form of the local costmap's."""
    patterns, costmap = [pattern for pattern, _ in blocks(document)], f"{COSTMAP}/{COSTMAP}"
    servers = [pattern for pattern in patterns if pattern.endswith(f"/{SERVER}")]
    if any(applies(pattern, SERVER, namespace) for pattern in servers):
        return SERVER
    if servers:
        raise InputError(f"has its server in a namespace, as {servers[0]:.100}: name that with --namespace")
    for pattern in patterns:
        if pattern.endswith(costmap) and applies(pattern, costmap, namespace):
            return pattern.removesuffix(costmap) + SERVER if pattern != f"/{costmap}" else SERVER
    if type_key(config.server, config.controller) not in config.server:
        raise InputError(f"has neither {SERVER} nor {COSTMAP}: is it Nav2's parameter file?")
    return SERVER


def _entries(old: Nav2Config, swapped: Nav2Config, prefix: str) -> list[Entry]:
    """Return what the plugin might not find again. It sees neither other nodes' keys nor the old plugin's defaults."""
    robot, entries = old.robot(), []
    for field in Robot.specs():
        name = Robot.prefix + field
        if name not in (*_OUTLINE, *swapped.own) and (name in old.values or name in swapped.values):
            source = old.sources.get(name, "our default").removeprefix(f"{old.controller}.")
            entries.append(Entry(f"{prefix}.{name}", getattr(robot, field), f"from {source}"))
    if not (source := old.sources["odom_topic"]).startswith("odom_topic") and "odom_topic" not in swapped.own:
        entries.append(Entry(f"{prefix}.odom_topic", old.values["odom_topic"], f"from {source}"))
    return entries


def _tell(new: Nav2Config, old: Nav2Config) -> None:
    """Keep what was to be said about the limits, which now pass for the user's own."""
    new.notes = list(dict.fromkeys([*(note for note in old.notes if "planner.rate" not in note), *new.notes]))
    others = [name for name in new.controllers if new.server.get(type_key(new.server, name)) != PLUGIN]
    if others:
        new.notes.append(
            f"left as they are: the controllers {', '.join(others)}; --controller names another to replace"
        )
