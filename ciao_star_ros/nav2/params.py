"""Take the robot from a Nav2 parameter file. Nothing here needs ROS."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..files import naming, parse_yaml
from ..parameters import Settings
from ..validation import number
from .config import Nav2Config
from .controllers import PLUGIN, PRIMARY, keys_of, type_key
from .documents import has_block, load, parameters_of
from .layers import DEFAULT
from .limits import SMOOTHER, take_limits
from .sensors import COSTMAP, take_sensors

SERVER, _NAVIGATOR = "controller_server", "bt_navigator"
_MAX_RATE = 50.0  # Hz: a faster loop gains nothing, and leaves slow ticks no room
_MAX_DETOUR, _MAX_EVASION = 2.0, 5.0  # m
_ANY_SPEED = ("SimpleGoalChecker", "PositionGoalChecker")


def read_nav2(
    paths: Sequence[Path],
    namespace: str = "",
    given: Mapping[str, Any] | None = None,
    controller: str | None = None,
    costmap: Mapping[str, Any] | None = None,
) -> Nav2Config:
    """Read parameter files, the later over the earlier.

    given, costmap: the parameters of the server and of its local costmap by dotted name, over those of the files.
    controller: the id whose limits are read, or the name that a rotation shim gives its primary controller.
        The default is the first id.
    """
    documents = [load(path, placeholders(namespace)) for path in paths]
    with naming(", ".join(map(str, paths)) or SERVER):
        return read_documents(documents, namespace, given, controller, costmap)


def placeholders(namespace: str) -> dict[str, str]:
    """Return what Nav2's launch files replace in a parameter file's text for a namespace."""
    return {"<robot_namespace>": f"/{namespace.strip('/')}".rstrip("/")}


def read_documents(
    documents: Sequence[Any],
    namespace: str = "",
    given: Mapping[str, Any] | None = None,
    controller: str | None = None,
    costmap: Mapping[str, Any] | None = None,
) -> Nav2Config:
    """As `read_nav2`, from the contents of the files."""

    def block(node: str) -> dict[str, Any]:
        return {key: value for file in documents for key, value in parameters_of(file, node, namespace).items()}

    config = Nav2Config(server=block(SERVER) | dict(given or {}))
    smooths = any(has_block(document, SMOOTHER, namespace) for document in documents)
    local = block(f"{COSTMAP}/{COSTMAP}") | dict(costmap or {})
    _plugins(config)
    _choose(config, controller)
    _outline(config, local)
    take_limits(config, block(SMOOTHER) if smooths else None, block("planner_server"))
    take_sensors(config, local, namespace)
    _odometry(config, {node: block(node) for node in (_NAVIGATOR, SMOOTHER)})
    _manner(config)
    _rate(config)
    return config


def _ids(server: Mapping[str, Any], key: str, default: str) -> list[str]:
    ids = server.get(f"{key}s", server.get(key, [default]))  # Humble names a single progress checker
    ids = [ids] if isinstance(ids, str) else ids or []
    if not isinstance(ids, list | tuple) or not all(isinstance(name, str) for name in ids):
        raise InputError(f"{key}s: expected a list of names, got {ids!r:.60}")
    return list(filter(None, ids))


def _plugins(config: Nav2Config) -> None:
    server = config.server
    config.controllers = _ids(server, "controller_plugin", "FollowPath")
    config.path_handlers = _ids(server, "path_handler_plugin", "PathHandler")
    for kind, found in (("goal_checker", config.goal_checkers), ("progress_checker", config.progress_checkers)):
        found.update({name: str(server.get(f"{name}.plugin", "")) for name in _ids(server, f"{kind}_plugin", kind)})
    if not config.controllers or not config.goal_checkers:
        raise InputError("controller_plugins and goal_checker_plugins: each needs a name")


def _choose(config: Nav2Config, controller: str | None) -> None:
    """Settle whose limits are read, and what the user has given by our own names."""
    name = config.controller = (controller or config.controllers[0]).removesuffix(f".{PRIMARY}")
    if name not in config.controllers and not keys_of(config.server, name):
        raise InputError(f"{name:.60}: is not among the controller_plugins, {', '.join(config.controllers)}")
    config.is_plugin = config.server.get(type_key(config.server, name)) == PLUGIN
    config.own = config.server | (keys_of(config.server, name) if config.is_plugin else {})


def _rate(config: Nav2Config) -> None:
    key = "controller_frequency"
    if config.is_plugin:  # Nav2's server sets the pace.
        default, spec = Settings.specs()["rate"]
        rate = number(key, config.server.get(key, default), spec.low, spec.high)
        config.take("planner.rate", rate, key + DEFAULT * (key not in config.server))
        if config.own.pop("planner.rate", rate) != rate:
            config.notes.append(f"planner.rate is not used: the plugin ticks at the {key}")
    elif key in config.server:
        rate = number(key, config.server[key], 0.0)
        config.take("planner.rate", min(rate, _MAX_RATE), key)
        if rate > _MAX_RATE:
            config.notes.append(f"{key} is {rate:g} Hz; set planner.rate to go above {_MAX_RATE:g}")


def _manner(config: Nav2Config) -> None:
    config.take("planner.max_detour", _MAX_DETOUR, "Nav2, which replans for longer detours")
    if "planner.max_detour" not in config.own:  # The user's own bound may be a keep-in zone.
        config.take("planner.max_evasion", _MAX_EVASION, "Nav2, whose replanning gets the robot out of nobody's way")
    plugins = config.goal_checkers.values()
    # At a goal Nav2's own server sends a zero, which would cut off a robot that still rolls.
    if not config.is_plugin and all(plugin.endswith(_ANY_SPEED) for plugin in plugins):
        config.take("planner.rolling_arrival", True, "the goal checkers, which do not look at the speed")


def _outline(config: Nav2Config, costmap: Mapping[str, Any]) -> None:
    footprint = costmap.get("footprint")
    with naming(f"{COSTMAP}.footprint"):  # Nav2 falls back to a radius of 0.1 m, which would be no safe guess
        footprint = parse_yaml(footprint) if isinstance(footprint, str) else footprint
    if footprint:
        config.take("robot.footprint", footprint, f"{COSTMAP}.footprint")
    elif "robot_radius" in costmap:
        config.take("robot.radius", costmap["robot_radius"], f"{COSTMAP}.robot_radius")
    padding = number(f"{COSTMAP}.footprint_padding", costmap.get("footprint_padding", 0.0))
    if padding > Settings.safety_margin:
        config.take("planner.safety_margin", padding, f"{COSTMAP}.footprint_padding")
    if "robot_base_frame" in costmap:
        config.take("robot_base_frame", costmap["robot_base_frame"], f"{COSTMAP}.robot_base_frame")


def _odometry(config: Nav2Config, others: Mapping[str, Mapping[str, Any]]) -> None:
    """Nav2's controllers drive without odometry, so many files name its topic only for other nodes."""
    # The stock files give the navigator `/odom`, which must not take a robot out of its namespace.
    named = [node for node, keys in others.items() if keys.get("odom_topic", "odom") not in ("odom", "/odom", "")]
    if others[SMOOTHER].get("feedback") != "CLOSED_LOOP":  # Then it does not listen.
        named = [node for node in named if node != SMOOTHER]
    if "odom_topic" in config.server:
        config.take("odom_topic", config.server["odom_topic"], "odom_topic")
    elif named:
        config.take("odom_topic", others[named[0]]["odom_topic"], f"{named[0]}.odom_topic")
        if "odom_topic" not in config.own:
            config.notes.append(f"{SERVER} has no odom_topic, so that of {named[0]} is taken")
    else:
        config.take("odom_topic", "odom", f"odom_topic{DEFAULT}")
    if not isinstance(topic := config.values["odom_topic"], str):
        raise InputError(f"{config.sources['odom_topic']}: expected text, got {topic!r:.60}")
