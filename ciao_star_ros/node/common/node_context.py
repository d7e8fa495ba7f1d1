"""The context of a planner that is a node of its own."""

from rclpy.node import Node

from ...parameters import Robot, Settings
from ...runtime.options import Options, Wiring
from .context import Context
from .parameters import Parameters
from .tf import TfFrames
from .topics import Topics


class NodeContext(Context):
    """All goes through rclpy."""

    topics: Topics
    frames: TfFrames
    parameters: Parameters

    def __init__(
        self, node: Node, parameters: Parameters, robot: Robot, settings: Settings, wiring: Wiring, options: Options
    ) -> None:
        super().__init__(parameters, robot, settings, wiring, options)
        self.node, self.name, self.log = node, node.get_fully_qualified_name(), node.get_logger()
        self.topics, self.frames = Topics(node), TfFrames(node, self.options)

    def now(self) -> float:
        return self.node.get_clock().now().nanoseconds * 1e-9

    @property
    def simulated(self) -> bool:
        return self.node.get_parameter("use_sim_time").value
