"""Parameter groups as the parameters of a node."""

from typing import Any

from rcl_interfaces.msg import FloatingPointRange, ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from ...errors import InputError
from ...parameters import Spec
from .groups import Groups


class Parameters(Groups):
    """The groups of one node."""

    def __init__(self, node: Node) -> None:
        # rclpy offers no public view of these, and drops a misspelt one without a word.
        super().__init__({name: parameter.value for name, parameter in node._parameter_overrides.items()})
        self._node = node
        node.add_on_set_parameters_callback(self._on_set)

    def _announce(self, name: str, value: Any, spec: Spec, read_only: bool) -> None:
        descriptor = ParameterDescriptor(
            description=f"{spec.description} [{spec.unit}]" if spec.unit else spec.description,
            additional_constraints=" or ".join(spec.choices),
            read_only=read_only,
            dynamic_typing=True,  # so that 2 is as good as 2.0; the group checks the type
        )
        if isinstance(value, float):
            bounds = FloatingPointRange(from_value=float(spec.low), to_value=float(spec.high))
            descriptor.floating_point_range = [bounds]
        self._node.declare_parameter(name, value, descriptor, ignore_override=True)

    def unused(self) -> list[str]:
        """Return the given names that nothing declared."""
        return [name for name in self.given if not self._node.has_parameter(name)]

    def _on_set(self, parameters: list[Parameter]) -> SetParametersResult:
        try:
            self.change({parameter.name: parameter.value for parameter in parameters})
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)
