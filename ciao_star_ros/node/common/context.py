"""What every input is made with."""

from rclpy.node import Node

from ...parameters import Robot, Settings
from ...runtime.options import Options, Wiring
from .frames import Frames
from .parameters import Parameters
from .topics import Topics


class Context:
    """A node with its parameters, subscriptions and transforms. The groups given are the defaults."""

    def __init__(
        self, node: Node, parameters: Parameters, robot: Robot, settings: Settings, wiring: Wiring, options: Options
    ) -> None:
        self.node, self.parameters = node, parameters
        self.robot, self.settings = parameters.declare(robot), parameters.declare(settings)
        self.wiring = parameters.declare(wiring, read_only=True).value
        # Whoever names a tracker counts on it.
        if (self.wiring.tracks_type, self.wiring.tracks_topic) != (Wiring.tracks_type, Wiring.tracks_topic):
            options = options.updated({"require_tracks": True})
        self.options = parameters.declare(options)
        self.topics, self.frames = Topics(node), Frames(node, self.options)

    def now(self) -> float:
        """Return the node's time in seconds."""
        return self.node.get_clock().now().nanoseconds * 1e-9
