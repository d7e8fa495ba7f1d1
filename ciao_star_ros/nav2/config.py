"""What is taken from a Nav2 parameter file, and from which of its keys."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ..files import from_ros
from ..parameters import Group, Robot, Settings
from .layers import DEFAULT, Sensor


@dataclass
class Nav2Config:
    """What a parameter file says.

    values: our parameters as taken from Nav2's, by full name. sources: the keys that each came from.
    bounds: for a limit, all the sources that it is the tightest of.
    own: what the user has given, by our names, which wins. Keys that mean nothing to us may be among them.
    notes: what the user should know besides.
    controllers, path_handlers: the ids that a goal may name.
    controller: the one that was read. is_plugin: that one is our plugin.
    goal_checkers, progress_checkers: each id's plugin type.
    server: all of the controller server's keys. sensors: the local costmap's sources.
    """

    values: dict[str, Any] = field(default_factory=dict)
    sources: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    controllers: list[str] = field(default_factory=list)
    goal_checkers: dict[str, str] = field(default_factory=dict)
    progress_checkers: dict[str, str] = field(default_factory=dict)
    server: dict[str, Any] = field(default_factory=dict)
    own: dict[str, Any] = field(default_factory=dict)
    bounds: dict[str, list[str]] = field(default_factory=dict)
    controller: str = ""
    is_plugin: bool = False
    path_handlers: list[str] = field(default_factory=list)
    sensors: list[Sensor] = field(default_factory=list)

    def take(self, name: str, value: Any, source: str) -> None:
        """Note one of our parameters."""
        self.values[name], self.sources[name] = value, source

    def take_least(self, name: str, bounds: Mapping[str, float]) -> None:
        """Note the tightest of some bounds, if there are any."""
        if bounds:
            source = min(bounds, key=bounds.__getitem__)
            self.take(name, bounds[source], source)
            self.bounds[name] = list(bounds)

    def states(self, name: str) -> bool:
        """Tell whether the user has given a limit, by our name or by one of the controller's keys."""
        keys = [key for key in self.bounds.get(name, ()) if not key.endswith(DEFAULT)]
        return name in self.own or any(key.startswith(f"{self.controller}.") for key in keys)

    def merged(self) -> dict[str, Any]:
        """Return the values that hold: the user's own over the taken ones. A radius also replaces a footprint."""
        replaced = "robot.footprint" if "robot.radius" in self.own else None
        values = {name: self.own.get(name, value) for name, value in self.values.items() if name != replaced}
        values |= {name: value for name, value in self.own.items() if name.startswith((Robot.prefix, Settings.prefix))}
        if "robot.footprint" in self.own:
            values["robot.footprint"] = from_ros("robot.footprint", self.own["robot.footprint"], Robot.footprint)
        return values

    def source(self, name: str) -> str:
        """Return the key that one of the `merged` values comes from."""
        if name not in self.own:
            return self.sources[name]
        keys = f"{self.controller}.primary_controller.{name}", f"{self.controller}.{name}"
        return next((key for key in keys if self.is_plugin and key in self.server), name)

    def plain(self, group: type[Group]) -> dict[str, Any]:
        """Return the values that hold for a group, without its prefix, as in `Wiring(**config.plain(Wiring))`."""
        values, prefix = self.own | self.merged(), group.prefix
        if prefix:  # All under it is meant for the group, which can then refuse a misspelt name.
            return {name.removeprefix(prefix): value for name, value in values.items() if name.startswith(prefix)}
        return {name: values[name] for name in group.specs() if name in values}

    def lasers(self) -> dict[str, Any]:
        """Return what is taken for the lasers, by full name.

        The costmap calls all that it has not seen free, so this takes a laser's silence no further than Nav2 does.
        """
        taken = {name: value for name, value in self.values.items() if name.startswith("laser")}
        return {"laser.invalid_is_clear": True} | taken

    def robot(self) -> Robot:
        """Return the robot, or raise InputError."""
        return Robot().updated(self.plain(Robot))

    def settings(self) -> Settings:
        """Return the planner's settings, or raise InputError."""
        return Settings().updated(self.plain(Settings))
