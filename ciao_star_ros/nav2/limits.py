"""The robot's model and limits, from Nav2's controller, velocity smoother and global planner.

The tighter of controller and smoother holds, since a clipped command would leave its checked plan.
"""

from collections.abc import Mapping
from typing import Any

from ..errors import InputError
from ..validation import number
from .config import Nav2Config
from .controllers import PLUGIN, keys_of, types_of
from .layers import DEFAULT

SMOOTHER = "velocity_smoother"
_X, _Y, _YAW = 0, 1, -1
_Bounds = dict[str, float]  # by the key that each comes from

# The keys of MPPI, DWB, TEB, Regulated Pure Pursuit, the graceful controller and Neobotix's.
_SPEED = "vx_max max_vel_x max_speed_xy max_trans_vel max_vel_trans desired_linear_vel max_linear_vel v_linear_max"
_SIDEWAYS_SPEED, _LOWEST_SPEED = "vy_max max_vel_y min_vel_y", "vx_min min_vel_x min_linear_vel"
_ACCEL = {_X: "ax_max acc_lim_x max_linear_accel", _Y: "ay_max acc_lim_y"}
_DECEL = {_X: "ax_min decel_lim_x max_linear_decel", _Y: "ay_min decel_lim_y"}
_TURN_RATE = "wz_max max_vel_theta max_rot_vel max_angular_vel v_angular_max"
_TURN_ACCEL = "az_max acc_lim_theta decel_lim_theta max_angular_accel max_angular_decel"

# What an absent key means, by a part of the plugin's name. These are the same from Humble on, where the key exists.
_CONTROLLER_DEFAULTS: dict[str, dict[str, float]] = {
    "MPPI": {"vx_max": 0.5, "vx_min": -0.35, "vy_max": 0.5, "wz_max": 1.9, "az_max": 3.5}
    | {"ax_max": 3.0, "ax_min": -3.0, "ay_max": 3.0, "ay_min": -3.0},
    "RegulatedPurePursuit": {"desired_linear_vel": 0.5, "rotate_to_heading_angular_vel": 1.8, "max_angular_accel": 3.2},
    "Graceful": {"v_linear_max": 0.5, "v_angular_max": 1.0},
}
# Where our plugin has taken one's place, the keys that are left over tell which it was.
_TELLING_KEYS = {
    "MPPI": {"batch_size", "time_steps", "model_dt", "motion_model"},
    "RegulatedPurePursuit": {"lookahead_dist", "desired_linear_vel", "use_regulated_linear_velocity_scaling"},
    "Graceful": {"k_phi", "v_linear_max"},
}
_SMOOTHER_DEFAULTS = {
    "max_velocity": [0.5, 0.0, 2.5],
    "min_velocity": [-0.5, 0.0, -2.5],
    "max_accel": [2.5, 0.0, 3.2],
    "max_decel": [-2.5, 0.0, -3.2],
}
_CLIPPED = {
    "robot.max_speed": ("max_velocity", _X),
    "robot.max_reverse_speed": ("min_velocity", _X),
    "robot.max_accel": ("max_accel", _X),
    "robot.max_decel": ("max_decel", _X),
    "robot.max_turn_rate": ("max_velocity", _YAW),
    "robot.max_turn_accel": ("max_accel", _YAW),
}
_MPPI_TURN_RADIUS, _HYBRID_TURN_RADIUS = 0.2, 0.4  # m


class _Controller:
    """One controller's keys, and what those mean that are absent."""

    def __init__(self, name: str, server: Mapping[str, Any]) -> None:
        self.name, self.given, self.kind = name, keys_of(server, name), types_of(server, name)
        if PLUGIN in self.kind:
            self.kind += next((f" {part}" for part, keys in _TELLING_KEYS.items() if keys & self.given.keys()), "")
        self.never_pivots = self.given.get("use_rotate_to_heading") is False and "RotationShim" not in self.kind
        self._defaults = next((dict(keys) for part, keys in _CONTROLLER_DEFAULTS.items() if part in self.kind), {})
        if "max_linear_vel" in self.given:  # the newer name
            self._defaults.pop("desired_linear_vel", None)
        if self.never_pivots and self.given.get("use_dynamic_window") is not True:  # Then these are not in use.
            for key in ("rotate_to_heading_angular_vel", "max_angular_accel"):
                self.given.pop(key, None)
                self._defaults.pop(key, None)

    def bounds(self, keys: str) -> _Bounds:
        """Return the values of those of some keys that are given, or have a default."""
        found = {}
        for key in keys.split():
            if key in self.given:
                found[f"{self.name}.{key}"] = number(f"{self.name}.{key}", self.given[key])
            elif key in self._defaults:
                found[f"{self.name}.{key}{DEFAULT}"] = self._defaults[key]
        return found


class _Smoother:
    """The velocity smoother's keys; None if there is none."""

    def __init__(self, given: Mapping[str, Any] | None) -> None:
        self._given = given

    def bounds(self, keys: str, axis: int) -> _Bounds:
        """Return one axis of some keys."""
        if self._given is None:
            return {}
        found = {}
        for key in keys.split():
            name, values = f"{SMOOTHER}.{key}", self._given.get(key, _SMOOTHER_DEFAULTS[key])
            if not isinstance(values, list) or len(values) not in (3, 6):
                raise InputError(f"{name}: expected [x, y, yaw], got {values!r:.60}")
            found[name + " (y)" * (axis == _Y) + DEFAULT * (key not in self._given)] = number(name, values[axis])
        return found


def take_limits(config: Nav2Config, smoother_keys: Mapping[str, Any] | None, planner: Mapping[str, Any]) -> None:
    """Take `robot.*` for the config's controller. `planner` holds the keys of the planner server."""
    controller, smoother = _Controller(config.controller, config.server), _Smoother(smoother_keys)
    holonomic = _take_model(config, controller, smoother, planner) == "holonomic"
    speeds = controller.bounds(_SPEED) | smoother.bounds("max_velocity", _X)
    if holonomic:  # Its limits are the same in all directions.
        speeds |= controller.bounds(_SIDEWAYS_SPEED) | smoother.bounds("min_velocity", _X)
        speeds |= smoother.bounds("max_velocity min_velocity", _Y)
    config.take_least("robot.max_speed", _sizes(speeds))
    _take_accelerations(config, controller, smoother, (_X, _Y) if holonomic else (_X,))
    _take_turning(config, controller, smoother, holonomic)
    _take_reversing(config, controller, smoother, holonomic)
    _note_clipping(config, smoother)


def _note_clipping(config: Nav2Config, smoother: _Smoother) -> None:
    """The user's own limits win, also over a smoother that has since been tightened."""
    for name, (keys, axis) in _CLIPPED.items():
        own = _own(config, name) or 0.0
        for key, bound in smoother.bounds(keys, axis).items():
            if own > abs(bound) and (bound or "velocity" in keys):
                config.notes.append(f"{name} is {own:g}, but {key} clips commands at {abs(bound):g}")


def _sizes(bounds: _Bounds) -> _Bounds:
    """Zero stands for "not used"."""
    return {key: abs(value) for key, value in bounds.items() if value}


def _take_model(config: Nav2Config, controller: _Controller, smoother: _Smoother, planner: Mapping[str, Any]) -> str:
    model, source, radii = _model(controller)
    if (
        model == "holonomic"
        and 0 in (smoother.bounds("max_velocity", _Y) | smoother.bounds("min_velocity", _X)).values()
    ):
        model, source = "differential", f"{SMOOTHER}, which lets it move neither sideways nor backwards"
    settled = config.own.get("robot.model", "ackermann") != "ackermann" or config.own.get("robot.wheel_separation")
    if model == "differential" and controller.never_pivots and not settled:
        key, radii = f"{controller.name}.use_rotate_to_heading", _planned_radii(planner)
        if radii:
            model, source = "ackermann", f"{key}, and the planner's turning radius"
            config.notes.append(f"read as a car: {key} is false, and paths keep a turning radius; or set robot.model")
        elif "robot.model" not in config.own:
            config.notes.append(f"{key} is false: for a car, set robot.model to ackermann, and robot.min_turn_radius")
    if controller.given:
        config.take("robot.model", model, source)
    if model == config.own.get("robot.model", model) == "ackermann":
        config.take_least("robot.min_turn_radius", radii)
    return model


def _model(controller: _Controller) -> tuple[str, str, _Bounds]:
    """Return the model that a controller names, the key that tells it, and the keys for its turning radius."""
    name, given = controller.name, controller.given
    if "motion_model" in given or "MPPI" in controller.kind:
        model = str(given.get("motion_model", "DiffDrive"))
        kind = str(given.get(f"{model}.plugin", model)).lower()  # newer versions make it a plugin
        radii = controller.bounds(f"AckermannConstraints.min_turning_r {model}.min_turning_r")
        ours = "holonomic" if "omni" in kind else "ackermann" if "ackermann" in kind else "differential"
        return ours, f"{name}.motion_model", radii or {f"{name}.min_turning_r{DEFAULT}": _MPPI_TURN_RADIUS}
    if radii := _sizes(controller.bounds("min_turning_radius")):
        return "ackermann", f"{name}.min_turning_radius", radii
    if _sizes(controller.bounds("max_vel_y")) and given.get("differential_drive") is not True:
        return "holonomic", f"{name}.max_vel_y", {}
    return "differential", f"{name}, which has no sideways speed", {}


def _planned_radii(planner: Mapping[str, Any]) -> _Bounds:
    """Return the widest turning radius of the Hybrid-A* planners that are loaded, if any is."""
    radii, loaded = {}, planner.get("planner_plugins", ["GridBased"])
    for name in loaded if isinstance(loaded, list) else ():
        if str(planner.get(f"{name}.plugin")).endswith("SmacPlannerHybrid"):
            key = f"{name}.minimum_turning_radius"
            source = f"planner_server.{key}" + DEFAULT * (key not in planner)
            radii[source] = number(source, planner.get(key, _HYBRID_TURN_RADIUS))
    return {source: radius for source, radius in _sizes(radii).items() if radius == max(radii.values())}


def _take_accelerations(
    config: Nav2Config, controller: _Controller, smoother: _Smoother, axes: tuple[int, ...]
) -> None:
    """Braking exceeds accelerating only where the file says so, and never for a holonomic robot.

    That could otherwise turn as hard as it brakes, while Nav2 bounds each axis by itself.
    """
    accels, decels = _Bounds(), _Bounds()
    for axis in axes:
        accel, decel = _sizes(controller.bounds(_ACCEL[axis])), _sizes(controller.bounds(_DECEL[axis]))
        accels |= (accel or decel) | _sizes(smoother.bounds("max_accel", axis))
        decels |= (decel or accel) | _sizes(smoother.bounds("max_decel", axis))
    if not decels:
        return
    if len(axes) > 1 or all(key.endswith(DEFAULT) for key in decels):
        decels |= accels
    config.take_least("robot.max_accel", accels or decels)
    key, own = min(decels, key=decels.__getitem__), _own(config, "robot.max_accel")
    # The user's own acceleration stands for braking too, unless the smoother would clip that.
    clipped = {name: value for name, value in decels.items() if name.startswith(f"{SMOOTHER}.max_decel")}
    if own is not None and min(clipped.values(), default=own) < own:
        config.take_least("robot.max_decel", clipped)
    elif own is None and decels[key] != config.values["robot.max_accel"]:
        config.take("robot.max_decel", decels[key], key)
    if key.endswith(DEFAULT) and own is None and "robot.max_decel" not in config.own:
        config.notes.append(f"plans count on braking at {decels[key]:g} m/s², by {key}: can the base do that?")


def _own(config: Nav2Config, name: str) -> float | None:
    """Return a limit that the user has given by our own name."""
    return number(name, config.own[name]) if name in config.own else None


def _take_turning(config: Nav2Config, controller: _Controller, smoother: _Smoother, holonomic: bool) -> None:
    rates = controller.bounds(_TURN_RATE) or controller.bounds("rotate_to_heading_angular_vel")
    rates = {key: abs(value) for key, value in (rates | smoother.bounds("max_velocity min_velocity", _YAW)).items()}
    config.take_least("robot.max_turn_rate", rates)
    overridden = "robot.max_turn_rate" in config.own or config.own.get("robot.model") == "holonomic"
    if 0 in rates.values() and not (holonomic or overridden):
        raise InputError(f"{config.sources['robot.max_turn_rate']}: is 0, and a robot with wheels must be able to turn")
    accels = controller.bounds(_TURN_ACCEL) | smoother.bounds("max_accel max_decel", _YAW)
    config.take_least("robot.max_turn_accel", _sizes(accels))


def _take_reversing(config: Nav2Config, controller: _Controller, smoother: _Smoother, holonomic: bool) -> None:
    top, given = _own(config, "robot.max_speed") or config.values.get("robot.max_speed", 0.0), controller.given
    reverse = {key: max(0.0, -value) for key, value in controller.bounds(_LOWEST_SPEED).items()}
    reverse |= controller.bounds("max_vel_x_backwards")
    if given.get("allow_reversing", given.get("allow_backward")) is True:
        reverse = reverse or {f"{controller.name}.allow_reversing": top}
    if reverse and not holonomic:
        reverse |= {key: max(0.0, -value) for key, value in smoother.bounds("min_velocity", _X).items()}
        config.take_least("robot.max_reverse_speed", reverse)
    elif reverse and min(reverse.values()) < top:
        key = min(reverse, key=reverse.__getitem__)
        config.notes.append(f"{key} is not kept: a holonomic robot may go backwards at up to robot.max_speed")
