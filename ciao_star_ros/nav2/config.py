"""What is taken from a Nav2 parameter file, and from which of its keys."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any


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

    def override(self, given: Collection[str]) -> None:
        """Drop the values that the user has `given` by our own names. A radius also replaces a footprint."""
        for name in (*given, *(["robot.footprint"] if "robot.radius" in given else [])):
            self.values.pop(name, None)

    def under(self, prefix: str) -> dict[str, Any]:
        """Return the values of one group, such as `robot.`, without that prefix."""
        return {name.removeprefix(prefix): value for name, value in self.values.items() if name.startswith(prefix)}
