"""A host's parameter groups, which stay checked while they change."""

import abc
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from ...files import from_ros
from ...parameters import Group, Spec

_Group = TypeVar("_Group", bound=Group)


@dataclass
class Live(Generic[_Group]):
    """The present value of a declared group. `veto` may refuse a change by raising InputError."""

    value: _Group
    prefix: str
    veto: Callable[[_Group], None] | None = None


def to_ros(group: Group) -> dict[str, Any]:
    """Return a group's values by their full names, in types that ROS parameters can hold."""
    values = {group.prefix + name: getattr(group, name) for name in group.specs()}
    return {name: json.dumps(value) if isinstance(value, tuple) else value for name, value in values.items()}


class Groups(abc.ABC):
    """given: the values that the host was started with, by full name."""

    def __init__(self, given: Mapping[str, Any]) -> None:
        self.given = dict(given)
        self._groups: list[Live[Any]] = []

    @abc.abstractmethod
    def _announce(self, name: str, value: Any, spec: Spec, read_only: bool) -> None:
        """Make one parameter known to ROS."""

    def declare(self, defaults: _Group, prefix: str | None = None, read_only: bool = False) -> Live[_Group]:
        """Declare a group. Values given at the start replace `defaults`; a bad one raises InputError."""
        prefix = defaults.prefix if prefix is None else prefix
        live = Live(defaults, prefix)
        # Every name under a group's own prefix must be known. Other prefixes are shared with Nav2's plugins.
        live.value = _changed(live, self.given, strict=bool(defaults.prefix))
        for (name, (_, spec)), value in zip(defaults.specs().items(), to_ros(live.value).values(), strict=True):
            self._announce(prefix + name, value, spec, read_only)
        self._groups.append(live)
        return live

    def change(self, values: Mapping[str, Any]) -> None:
        """Take all of some values, or raise InputError and take none."""
        changed = [(live, _changed(live, values)) for live in self._groups]
        for live, value in changed:
            if live.veto and value is not live.value:
                live.veto(value)
        for live, value in changed:
            live.value = value


def _changed(live: Live[_Group], values: Mapping[str, Any], strict: bool = False) -> _Group:
    specs, changes = live.value.specs(), {}
    for key, value in values.items():
        name = key.removeprefix(live.prefix)
        if key.startswith(live.prefix) and (strict or name in specs):
            changes[name] = from_ros(key, value, specs[name][0]) if name in specs else value
    return live.value.updated(changes) if changes else live.value
