"""Give the robot the limits of the controller that a goal names."""

from collections.abc import Callable

from rclpy.parameter import Parameter

from ....errors import InputError
from ....nav2.config import Nav2Config
from ....nav2.switching import robot_under
from ....parameters import Robot
from ...common.node_context import NodeContext


class ControllerLimits:
    """Sets the node's parameters. One that the user has set since the start stays as it is.

    read: gives what the files say for a controller's id.
    """

    def __init__(self, context: NodeContext, first: Nav2Config, read: Callable[[str], Nav2Config]) -> None:
        self._context = context
        self._robots, self._refusals = {first.controller: first.robot()}, {}
        self._present = self._robots[first.controller]
        for name in first.controllers[1:]:
            try:
                robot = self._robots[name] = robot_under(first, read(name))
            except InputError as error:
                self._refusals[name] = f"{name}: {error}"
                context.log.error(f"goals for {name} will be refused: {error}")
            else:
                limits = ", ".join(f"robot.{key} = {getattr(robot, key)}" for key in self._differences(robot))
                context.log.info(f"{name}: as {first.controller}" + (limits and f", but {limits}"))

    def _differences(self, robot: Robot) -> list[str]:
        return [key for key in Robot.specs() if getattr(robot, key) != getattr(self._present, key)]

    def use(self, name: str) -> None:
        """Change to a controller's limits, or raise InputError."""
        if name in self._refusals:
            raise InputError(self._refusals[name])
        robot, live = self._robots[name], self._context.robot.value
        keys = [key for key in self._differences(robot) if getattr(live, key) == getattr(self._present, key)]
        if keys:
            changes = [Parameter(Robot.prefix + key, value=getattr(robot, key)) for key in keys]
            if not (result := self._context.node.set_parameters_atomically(changes)).successful:
                raise InputError(f"{name}: {result.reason}")
        self._present = robot
