"""Publishes what follows a command: its jerk, its plan and its markers."""

import math

from geometry_msgs.msg import PoseStamped, Vector3Stamped
from nav_msgs.msg import Path
from visualization_msgs.msg import MarkerArray

from ...robot.dynamics import YAW
from ...runtime.planning_thread import Outcome
from ..common.context import Context
from ..common.topics import header_of, set_pose
from .markers import draw

_MAX_POSES = 50  # of `local_plan`


class Outputs:
    """Each message is built only while someone listens."""

    def __init__(self, context: Context) -> None:
        self._context, topics = context, context.topics
        self._jerk = topics.advertise(Vector3Stamped, "cmd_jerk", 10)
        self._plan = topics.advertise(Path, "local_plan", 1)
        self._markers = topics.advertise(MarkerArray, "markers", 1)
        self._drawn_at = -math.inf

    def drawing_is_due(self, now: float) -> bool:
        """Tell whether this tick should be drawn."""
        context = self._context
        if 0 <= now - self._drawn_at < context.options.value.marker_period - 0.5 / context.settings.value.rate:
            return False
        self._drawn_at = now
        return self._markers.get_subscription_count() > 0

    def details(self, outcome: Outcome, frame: str, base_frame: str) -> None:
        """Publish those of one tick, in the planning `frame`."""
        now, command, plan = outcome.tick.now, outcome.command, outcome.command.plan
        if outcome.sent and self._jerk.get_subscription_count():
            jerk = Vector3Stamped(header=header_of(now, base_frame))
            jerk.vector.x, jerk.vector.y = map(float, command.jerk)
            self._jerk.publish(jerk)
        if outcome.sent and self._plan.get_subscription_count():
            path, last = Path(header=header_of(now, frame)), len(plan.times) - 1
            for k in [*range(0, last, last // _MAX_POSES + 1), last]:
                pose = PoseStamped(header=header_of(plan.times[k] + command.delay, frame))
                set_pose(pose.pose, *plan.states[k, : YAW + 1].tolist())
                path.poses.append(pose)
            self._plan.publish(path)
        if outcome.view is not None and frame:
            self._markers.publish(draw(header_of(now, frame), plan, outcome.view))
