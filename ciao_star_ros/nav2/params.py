"""Take the robot from a Nav2 parameter file. Nothing here needs ROS."""

import fnmatch
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from ..errors import InputError
from ..files import naming, parse_yaml, read_text
from ..parameters import Settings
from ..validation import number

_SERVER, _COSTMAP, _SMOOTHER = "controller_server", "local_costmap", "velocity_smoother"
_MAX_RATE = 50.0  # Hz: a faster loop gains nothing, and leaves slow ticks no room
_MAX_DETOUR = 2.0  # m
_ANY_SPEED = ("SimpleGoalChecker", "PositionGoalChecker")

# The keys of MPPI, DWB, TEB, Regulated Pure Pursuit, the graceful controller and Neobotix's, by the limit they bound.
_LIMITS = {
    "max_speed": "vx_max max_vel_x max_speed_xy max_trans_vel max_vel_trans desired_linear_vel max_linear_vel"
    " v_linear_max",
    "max_accel": "ax_max ax_min acc_lim_x decel_lim_x max_linear_accel max_linear_decel",
    "max_turn_rate": "wz_max max_vel_theta max_rot_vel max_angular_vel v_angular_max",
    "max_turn_accel": "az_max acc_lim_theta decel_lim_theta max_angular_accel max_angular_decel",
}
_SIDEWAYS = {"max_speed": "vy_max max_vel_y min_vel_y", "max_accel": "ay_max ay_min acc_lim_y decel_lim_y"}
_LOWEST_SPEED = "vx_min min_vel_x min_linear_vel"


@dataclass
class Nav2Config:
    """What a parameter file says.

    values: our parameters, by full name. sources: the keys that each came from.
    notes: what the user should know besides.
    controllers: the ids that a goal may name. goal_checkers, progress_checkers: each id's plugin type.
    """

    values: dict[str, Any] = field(default_factory=dict)
    sources: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    controllers: list[str] = field(default_factory=list)
    goal_checkers: dict[str, str] = field(default_factory=dict)
    progress_checkers: dict[str, str] = field(default_factory=dict)
    server: dict[str, Any] = field(default_factory=dict)

    def take(self, name: str, value: Any, source: str) -> None:
        """Note one of our parameters."""
        self.values[name], self.sources[name] = value, source

    def take_least(self, name: str, bounds: Mapping[str, float]) -> None:
        """Note the tightest of some bounds, if there are any."""
        if bounds:
            source = min(bounds, key=bounds.__getitem__)
            self.take(name, bounds[source], source)


class _Loader(yaml.SafeLoader):
    """As ROS reads parameter files: a repeated key overrides, launch's tuples are lists, and there are no aliases."""

    def compose_node(self, parent: Any, index: Any) -> Any:
        if self.check_event(yaml.AliasEvent):
            raise yaml.YAMLError("ROS does not read aliases")
        return super().compose_node(parent, index)


_Loader.yaml_constructors = dict(yaml.SafeLoader.yaml_constructors)
_Loader.yaml_constructors["tag:yaml.org,2002:python/tuple"] = _Loader.yaml_constructors["tag:yaml.org,2002:seq"]


def load(path: Path, replacements: Mapping[str, str] | None = None) -> dict[str, Any]:
    """Return the contents of a parameter file, in whose text the `replacements` have been made."""
    text = read_text(path)
    for placeholder, value in (replacements or {}).items():
        text = text.replace(placeholder, value)
    try:
        document = yaml.load(text, _Loader)
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        raise InputError(f"{path}: not valid YAML: {' '.join(str(error).split()):.200}") from None
    if not any(_blocks(document)):
        raise InputError(f"{path}: has no ros__parameters")
    return document


def _flat(tree: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in tree.items() if isinstance(tree, dict) else ():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _blocks(tree: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in tree.items() if isinstance(tree, dict) else ():
        if key == "ros__parameters":
            yield path, value
        else:
            yield from _blocks(value, f"{path}/{str(key).strip('/')}")


def parameters_of(document: Any, node: str, namespace: str = "") -> dict[str, Any]:
    """Return a node's parameters by dotted name. The file may or may not nest its nodes under `namespace`."""
    names = {f"/{node}", f"/{namespace.strip('/')}/{node}"}
    found: dict[str, Any] = {}
    for pattern, block in _blocks(document):
        if any(fnmatch.fnmatchcase(name, pattern.replace("/**", "*")) for name in names):
            found.update(_flat(block))
    return found


def read_nav2(paths: Sequence[Path], namespace: str = "", given: Mapping[str, Any] | None = None) -> Nav2Config:
    """Read parameter files, the later over the earlier. `given` are the server's own parameters, over all."""
    documents = [load(path) for path in paths]
    server, costmap, smoother = (
        {name: value for document in documents for name, value in parameters_of(document, node, namespace).items()}
        for node in (_SERVER, f"{_COSTMAP}/{_COSTMAP}", _SMOOTHER)
    )
    config = Nav2Config(server=server | dict(given or {}))
    with naming(", ".join(map(str, paths)) or _SERVER):
        _plugins(config)
        _outline(config, costmap)
        _limits(config, smoother)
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


def _limits(config: Nav2Config, smoother: Mapping[str, Any]) -> None:
    """The tighter of controller and velocity smoother holds: a clipped command would leave its checked plan."""
    name = config.controllers[0]
    # A rotation shim keeps the real controller's keys beside its own, or under `primary_controller`.
    plugin = {
        key.removeprefix(f"{name}.").removeprefix("primary_controller."): value
        for key, value in config.server.items()
        if key.startswith(f"{name}.")
    }

    def keys(names: str) -> dict[str, float]:
        return {f"{name}.{key}": number(f"{name}.{key}", plugin[key]) for key in names.split() if key in plugin}

    def smoothed(names: str, axis: int) -> dict[str, float]:
        found = {}
        for key in filter(smoother.__contains__, names.split()):
            if not isinstance(smoother[key], list) or len(smoother[key]) not in (3, 6):
                raise InputError(f"{_SMOOTHER}.{key}: expected [x, y, yaw], got {smoother[key]!r:.60}")
            found[f"{_SMOOTHER}.{key}"] = number(f"{_SMOOTHER}.{key}", smoother[key][axis])
        return found

    model, source, turn_radius = _model(plugin, name, keys)
    if model == "holonomic" and 0 in (smoothed("max_velocity", 1) | smoothed("min_velocity", 0)).values():
        model, source = "differential", f"{_SMOOTHER}, which lets it move neither sideways nor backwards"
    if plugin:
        config.take("robot.model", model, source)
    if model == "ackermann":
        config.take_least("robot.min_turn_radius", turn_radius)
    bounds = {limit: keys(names) for limit, names in _LIMITS.items()}
    bounds["max_speed"] |= smoothed("max_velocity", 0)
    bounds["max_accel"] |= smoothed("max_accel max_decel", 0)
    bounds["max_turn_rate"] = bounds["max_turn_rate"] or keys("rotate_to_heading_angular_vel")
    bounds["max_turn_rate"] |= smoothed("max_velocity min_velocity", -1)
    bounds["max_turn_accel"] |= smoothed("max_accel max_decel", -1)
    if model == "holonomic":  # its limits are the same in all directions
        sideways = {
            "max_speed": smoothed("max_velocity min_velocity", 1),
            "max_accel": smoothed("max_accel max_decel", 1),
        }
        for limit, names in _SIDEWAYS.items():
            bounds[limit] |= keys(names) | {f"{key} (y)": value for key, value in sideways[limit].items()}
        bounds["max_speed"] |= smoothed("min_velocity", 0)
    for limit, found in bounds.items():  # zero stands for "not used"
        config.take_least(f"robot.{limit}", {key: abs(value) for key, value in found.items() if value})

    reverse = {key: max(0.0, -value) for key, value in keys(_LOWEST_SPEED).items()} | keys("max_vel_x_backwards")
    if plugin.get("allow_reversing", plugin.get("allow_backward")) is True:
        reverse = reverse or {f"{name}.allow_reversing": config.values.get("robot.max_speed", 0.0)}
    if model != "holonomic" and reverse:
        reverse |= {key: max(0.0, -value) for key, value in smoothed("min_velocity", 0).items()}
        config.take_least("robot.max_reverse_speed", reverse)
    elif reverse and min(reverse.values()) < config.values.get("robot.max_speed", 0.0):
        key = min(reverse, key=reverse.__getitem__)
        config.notes.append(f"{key} is not kept: a holonomic robot may go backwards at up to robot.max_speed")


def _model(plugin: Mapping[str, Any], name: str, keys: Any) -> tuple[str, str, dict[str, float]]:
    """Return the robot's model, the key that tells it, and the keys that bound its turning radius."""
    if "motion_model" in plugin or "MPPI" in f"{plugin.get('plugin')} {plugin.get('primary_controller')}":
        model = str(plugin.get("motion_model", "DiffDrive"))
        kind = str(plugin.get(f"{model}.plugin", model)).lower()  # newer versions make it a plugin
        radius = keys(f"AckermannConstraints.min_turning_r {model}.min_turning_r") or {"MPPI's default": 0.2}
        ours = "holonomic" if "omni" in kind else "ackermann" if "ackermann" in kind else "differential"
        return ours, f"{name}.motion_model", radius
    if any(keys("min_turning_radius").values()):
        return "ackermann", f"{name}.min_turning_radius", keys("min_turning_radius")
    if any(keys("max_vel_y").values()) and plugin.get("differential_drive") is not True:
        return "holonomic", f"{name}.max_vel_y", {}
    return "differential", f"{name}, which has no sideways speed", {}
