"""Declare parameter groups to ROS, and keep them checked while they change."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from rcl_interfaces.msg import FloatingPointRange, ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from ...errors import InputError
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


def _descriptor(default: Any, spec: Spec, read_only: bool) -> ParameterDescriptor:
    descriptor = ParameterDescriptor(
        description=f"{spec.description} [{spec.unit}]" if spec.unit else spec.description,
        additional_constraints=" or ".join(spec.choices),
        read_only=read_only,
        dynamic_typing=True,  # so that 2 is as good as 2.0; the group checks the type
    )
    if isinstance(default, float):
        descriptor.floating_point_range = [FloatingPointRange(from_value=float(spec.low), to_value=float(spec.high))]
    return descriptor


class Parameters:
    """The groups of one node.

    given: the values that the node was started with, by full name.
    """

    def __init__(self, node: Node) -> None:
        self._node = node
        self._groups: list[Live[Any]] = []
        # rclpy offers no public view of these, and drops a misspelt one without a word.
        self.given = {name: parameter.value for name, parameter in node._parameter_overrides.items()}
        node.add_on_set_parameters_callback(self._on_set)

    def declare(self, defaults: _Group, prefix: str | None = None, read_only: bool = False) -> Live[_Group]:
        """Declare a group. Values given at the start replace `defaults`; a bad one raises InputError."""
        prefix = defaults.prefix if prefix is None else prefix
        live = Live(defaults, prefix)
        # Every name under a group's own prefix must be known. Other prefixes are shared with Nav2's plugins.
        live.value = self._changed(live, self.given, strict=bool(defaults.prefix))
        for (name, (default, spec)), value in zip(defaults.specs().items(), to_ros(live.value).values(), strict=True):
            descriptor = _descriptor(default, spec, read_only)
            self._node.declare_parameter(prefix + name, value, descriptor, ignore_override=True)
        self._groups.append(live)
        return live

    def unused(self) -> list[str]:
        """Return the given names that nothing declared."""
        return [name for name in self.given if not self._node.has_parameter(name)]

    @staticmethod
    def _changed(live: Live[_Group], values: Mapping[str, Any], strict: bool = False) -> _Group:
        specs, changes = live.value.specs(), {}
        for key, value in values.items():
            name = key.removeprefix(live.prefix)
            if key.startswith(live.prefix) and (strict or name in specs):
                changes[name] = from_ros(key, value, specs[name][0]) if name in specs else value
        return live.value.updated(changes) if changes else live.value

    def _on_set(self, parameters: list[Parameter]) -> SetParametersResult:
        values = {parameter.name: parameter.value for parameter in parameters}
        try:
            changed = [(live, self._changed(live, values)) for live in self._groups]
            for live, value in changed:
                if live.veto and value is not live.value:
                    live.veto(value)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        for live, value in changed:
            live.value = value
        return SetParametersResult(successful=True)
