"""Publishes `cmd_vel`, as the type that the robot takes."""

import threading
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped
from rclpy.duration import Duration

from ...messages import Velocity
from ..common.node_context import NodeContext
from ..common.topics import header_of

_SETTING = "enable_stamped_cmd_vel"
_TYPES = {"geometry_msgs/msg/Twist": Twist, "geometry_msgs/msg/TwistStamped": TwistStamped}


class VelocityOutput:
    """warning: why a subscriber does not hear the commands."""

    def __init__(self, context: NodeContext) -> None:
        self._context, self._node = context, context.node
        self._kind: Any = TwistStamped if context.wiring.enable_stamped_cmd_vel else Twist
        self._publisher = self._node.create_publisher(self._kind, "cmd_vel", 10)
        self._lock = threading.Lock()  # the planning thread publishes
        self.warning = ""

    def publish(self, now: float, velocity: Velocity, frame: str) -> None:
        """Send a command."""
        twist = Twist()
        twist.linear.x, twist.linear.y, twist.angular.z = map(float, velocity)
        with self._lock:
            stamped = self._kind is TwistStamped
            self._publisher.publish(TwistStamped(header=header_of(now, frame), twist=twist) if stamped else twist)

    def follow_subscribers(self, moving: bool) -> None:
        """Change the type if nobody takes it and it is not set. Whoever has heard a motion must hear its end."""
        topic = self._publisher.topic_name
        taken = {_TYPES.get(entry.topic_type) for entry in self._node.get_subscriptions_info_by_topic(topic)}
        other = Twist if self._kind is TwistStamped else TwistStamped
        self.warning = ""
        if other not in taken:
            return
        if self._kind in taken or moving or _SETTING in self._context.parameters.given:
            self.warning = f"{topic}: a subscriber takes {other.__name__}, not {self._kind.__name__}; see {_SETTING}"
            return
        with self._lock:
            self._node.destroy_publisher(self._publisher)
            try:
                self._publisher, self._kind = self._node.create_publisher(other, "cmd_vel", 10), other
            except RuntimeError:  # Something else in this process holds the topic to its type.
                self._publisher = self._node.create_publisher(self._kind, "cmd_vel", 10)
                self._context.parameters.given[_SETTING] = self._kind is TwistStamped
                return
        self._context.log.info(f"{topic}: publishing {other.__name__}, which its subscribers take")

    def flush(self) -> None:
        """Give the last command a moment to arrive before the node goes."""
        self._publisher.wait_for_all_acked(Duration(seconds=0.5))
