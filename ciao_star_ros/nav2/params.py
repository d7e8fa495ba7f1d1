"""Take the robot from a Nav2 parameter file. Nothing here needs ROS."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..files import naming, parse_yaml
from ..parameters import Settings
from ..validation import number
from .config import Nav2Config
from .documents import has_block, load, parameters_of
from .limits import SMOOTHER, take_limits

_SERVER, _COSTMAP, _NAVIGATOR = "controller_server", "local_costmap", "bt_navigator"
_MAX_RATE = 50.0  # Hz: a faster loop gains nothing, and leaves slow ticks no room
_MAX_DETOUR = 2.0  # m
_ANY_SPEED = ("SimpleGoalChecker", "PositionGoalChecker")


def read_nav2(paths: Sequence[Path], namespace: str = "", given: Mapping[str, Any] | None = None) -> Nav2Config:
    """Read parameter files, the later over the earlier. `given` are the server's own parameters, over all."""
    documents = [load(path) for path in paths]

    def block(node: str) -> dict[str, Any]:
        return {key: value for file in documents for key, value in parameters_of(file, node, namespace).items()}

    config = Nav2Config(server=block(_SERVER) | dict(given or {}))
    smooths = any(has_block(document, SMOOTHER, namespace) for document in documents)
    with naming(", ".join(map(str, paths)) or _SERVER):
        _plugins(config)
        _outline(config, block(f"{_COSTMAP}/{_COSTMAP}"))
        take_limits(config, block(SMOOTHER) if smooths else None, block("planner_server"))
        _odometry(config, {node: block(node) for node in (_NAVIGATOR, SMOOTHER)})
        _manner(config)
        if "controller_frequency" in config.server:
            rate = number("controller_frequency", config.server["controller_frequency"], 0.0)
            config.take("planner.rate", min(rate, _MAX_RATE), "controller_frequency")
            if rate > _MAX_RATE:
                config.notes.append(f"controller_frequency is {rate:g} Hz; set planner.rate to go above {_MAX_RATE:g}")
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
    for kind, found in (("goal_checker", config.goal_checkers), ("progress_checker", config.progress_checkers)):
        found.update({name: str(server.get(f"{name}.plugin", "")) for name in _ids(server, f"{kind}_plugin", kind)})
    if not config.controllers or not config.goal_checkers:
        raise InputError("controller_plugins and goal_checker_plugins: each needs a name")
    if len(config.controllers) > 1:
        config.notes.append(f"all controller ids drive alike, with the limits of {config.controllers[0]}")


def _manner(config: Nav2Config) -> None:
    config.take("planner.max_detour", _MAX_DETOUR, "Nav2, which replans for longer detours")
    plugins = config.goal_checkers.values()
    if all(plugin.endswith(_ANY_SPEED) for plugin in plugins):
        config.take("planner.rolling_arrival", True, "the goal checkers, which do not look at the speed")


def _outline(config: Nav2Config, costmap: Mapping[str, Any]) -> None:
    footprint = costmap.get("footprint")
    with naming(f"{_COSTMAP}.footprint"):  # Nav2 falls back to a radius of 0.1 m, which would be no safe guess
        footprint = parse_yaml(footprint) if isinstance(footprint, str) else footprint
    if footprint:
        config.take("robot.footprint", footprint, f"{_COSTMAP}.footprint")
    elif "robot_radius" in costmap:
        config.take("robot.radius", costmap["robot_radius"], f"{_COSTMAP}.robot_radius")
    padding = number(f"{_COSTMAP}.footprint_padding", costmap.get("footprint_padding", 0.0))
    if padding > Settings.safety_margin:
        config.take("planner.safety_margin", padding, f"{_COSTMAP}.footprint_padding")
    if "robot_base_frame" in costmap:
        config.take("robot_base_frame", costmap["robot_base_frame"], f"{_COSTMAP}.robot_base_frame")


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
        config.notes.append(f"{_SERVER} has no odom_topic, so that of {named[0]} is taken")
    else:
        config.take("odom_topic", "odom", "odom_topic (Nav2's default)")
    if not isinstance(topic := config.values["odom_topic"], str):
        raise InputError(f"{config.sources['odom_topic']}: expected text, got {topic!r:.60}")
