"""`mpc_node`: the planner, given its goals on topics."""

from collections.abc import Callable
from typing import Any

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from rclpy.node import Node

from ...errors import InputError
from ...messages import State
from ...parameters import Robot, Settings
from ...runtime.options import Options, Tolerances, Wiring
from ...runtime.report import Report
from ..common.node_context import NodeContext
from ..common.parameters import Parameters
from ..common.topics import stamps_commands
from ..control_loop import ControlLoop
from ..inputs.goals import Target, from_pose, from_serialized_path


class MpcNode(Node):
    """Drives to `goal_pose` or along `plan`, whichever came last. An empty `plan` stops the robot."""

    def __init__(self, **arguments: Any) -> None:
        super().__init__("mpc_node", **arguments)
        parameters = Parameters(self)
        wiring = Wiring(enable_stamped_cmd_vel=stamps_commands())
        context = NodeContext(self, parameters, Robot(), Settings(), wiring, Options())
        self._tolerances = parameters.declare(Tolerances())
        self.loop = ControlLoop(context, self._on_report)
        for name in parameters.unused():
            self.get_logger().warning(f"{name}: unknown parameter, ignored")
        # A goal that was latched before the node started is nobody's wish any more.
        self._goal_topic = context.topics.listen(PoseStamped, "goal_pose", self._on_pose, stored=False)
        self._plan_topic = context.topics.listen(Path, "plan", self._on_path, stored=False, raw=True)
        self.loop.start()
        self.get_logger().info(f"ready: a {context.robot.value.model} robot at {context.settings.value.rate:g} Hz")

    def _on_pose(self, message: PoseStamped) -> None:
        self._follow(from_pose, message, self._goal_topic)

    def _on_path(self, message: bytes) -> None:
        self._follow(from_serialized_path, message, self._plan_topic)

    def _follow(self, read: Callable[[Any, str, Tolerances], Target | None], message: Any, topic: str) -> None:
        try:
            self.loop.follow(read(message, topic, self._tolerances.value))
        except InputError as error:
            self.loop.follow(None, reason=f"{topic}: {error}", refused=True)

    def _on_report(self, report: Report) -> None:
        if report.outcome.command.done and report.target is self.loop.inputs.target:
            self.get_logger().info("arrived")
            self.loop.follow(None, State.ARRIVED)

    def close(self, limit: float) -> None:
        """Stop the robot within `limit` seconds, and end the threads."""
        self.loop.close(limit)
