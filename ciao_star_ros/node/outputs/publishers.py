"""All that a planner node publishes."""

import math
import re
from collections.abc import Mapping

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped, Vector3Stamped
from nav_msgs.msg import Path
from rclpy.duration import Duration
from std_msgs.msg import Header
from visualization_msgs.msg import MarkerArray

from ...messages import Command
from ...robot.dynamics import YAW
from ...runtime.planning_thread import Outcome
from ...runtime.tick import Tick
from ..common.context import Context
from ..common.topics import set_pose, stamp_of
from .markers import draw

_FIGURES = re.compile(r"[0-9]+")  # a message that differs only in these is not logged again
_MAX_POSES = 50  # of `local_plan`


class Outputs:
    """The publishers. Plans and markers are built only while someone listens.

    base_frame: the frame of the commands.
    """

    def __init__(self, context: Context) -> None:
        self._context, node = context, context.node
        self._stamped = context.wiring.enable_stamped_cmd_vel
        self._velocity = node.create_publisher(TwistStamped if self._stamped else Twist, "cmd_vel", 10)
        self._jerk = node.create_publisher(Vector3Stamped, "cmd_jerk", 10)
        self._plan = node.create_publisher(Path, "local_plan", 1)
        self._markers = node.create_publisher(MarkerArray, "markers", 1)
        self._diagnostics = node.create_publisher(DiagnosticArray, "diagnostics", 10)
        self._name = node.get_fully_qualified_name()
        self._drawn_at = self._diagnosed_at = -math.inf
        self._said = ""
        self.base_frame = ""

    def command(self, tick: Tick, command: Command) -> None:
        """Publish `cmd_vel`."""
        twist = Twist()
        twist.linear.x, twist.linear.y, twist.angular.z = map(float, command.velocity)
        self._velocity.publish(
            TwistStamped(header=_header(tick.now, self.base_frame), twist=twist) if self._stamped else twist
        )

    def flush(self) -> None:
        """Give the last command a moment to arrive before the node goes."""
        self._velocity.wait_for_all_acked(Duration(seconds=0.5))

    def drawing_is_due(self, now: float) -> bool:
        """Tell whether this tick should be drawn."""
        if 0 <= now - self._drawn_at < self._context.options.value.marker_period - 0.5 / self._rate:
            return False
        self._drawn_at = now
        return self._markers.get_subscription_count() > 0

    @property
    def _rate(self) -> float:
        return self._context.settings.value.rate

    def details(self, outcome: Outcome, frame: str) -> None:
        """Publish what follows a command: its jerk, its plan and its markers."""
        now, command, plan = outcome.tick.now, outcome.command, outcome.command.plan
        if outcome.sent and self._jerk.get_subscription_count():
            jerk = Vector3Stamped(header=_header(now, self.base_frame))
            jerk.vector.x, jerk.vector.y = map(float, command.jerk)
            self._jerk.publish(jerk)
        if outcome.sent and self._plan.get_subscription_count():
            path, last = Path(header=_header(now, frame)), len(plan.times) - 1
            for k in [*range(0, last, last // _MAX_POSES + 1), last]:
                pose = PoseStamped(header=_header(plan.times[k] + command.delay, frame))
                set_pose(pose.pose, *plan.states[k, : YAW + 1].tolist())
                path.poses.append(pose)
            self._plan.publish(path)
        if outcome.view is not None and frame:
            self._markers.publish(draw(_header(now, frame), plan, outcome.view))

    def diagnose(self, now: float, level: bytes, state: str, reason: str, values: Mapping[str, object]) -> None:
        """Publish and log the state when it changes, and publish it every `diagnostics_period`."""
        message = f"{state}: {reason}" if reason else state
        period = self._context.options.value.diagnostics_period - 0.5 / self._rate
        if message == self._said and 0 <= now - self._diagnosed_at < period:
            return
        if level != DiagnosticStatus.OK and _FIGURES.sub("", message) != _FIGURES.sub("", self._said):
            self._context.node.get_logger().warning(message)
        self._said, self._diagnosed_at = message, now
        pairs = [
            KeyValue(key=key, value=str(value)) for key, value in {"state": state, "reason": reason, **values}.items()
        ]
        status = DiagnosticStatus(level=level, name=self._name, message=message, hardware_id="ciao_star", values=pairs)
        self._diagnostics.publish(DiagnosticArray(header=_header(now, ""), status=[status]))


def _header(time: float, frame: str) -> Header:
    return Header(stamp=stamp_of(time), frame_id=frame)
