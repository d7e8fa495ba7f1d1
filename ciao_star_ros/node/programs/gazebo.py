"""`gazebo_node`: plays a scenario in gz-sim. It sends the goal, steers the moving obstacles, and may tell of them."""

import functools
import math
from dataclasses import replace
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from trajectory_msgs.msg import MultiDOFJointTrajectory

from ...arrays import Floats
from ...messages import State
from ...sim.scenario.format import Scenario, position_of
from ...sim.scenario.wiring import wires
from ...sim.sdf import FRAME, PARKED, TRACK_RATE, model_name
from ...world.tracks import Track
from .. import staging
from ..common.topics import seconds

_CATCH_UP = 3 / TRACK_RATE  # s in which an obstacle makes up what it is off by
_TRACKS_PERIOD = 0.1  # s


def planner_parameters(scenario: Scenario) -> dict[str, Any]:
    """Return the parameters with which `mpc_node` drives the scenario's robot by its lasers alone."""
    return staging.planner_parameters(replace(scenario, sensing="lidar")) | {"use_sim_time": True}


def bridged_topics(scenario: Scenario) -> list[str]:
    """Return the arguments of ros_gz's parameter_bridge: `[` leads from Gazebo to ROS, and `]` the other way."""
    models = ["", *(f"/{model_name(track)}" for track in scenario.tracks)]
    return [
        "/clock@rosgraph_msgs/msg/Clock[gz.msgs.Clock",
        *(f"/{wire.topic}@sensor_msgs/msg/LaserScan[gz.msgs.LaserScan" for wire in wires(scenario)),
        "/tf@tf2_msgs/msg/TFMessage[gz.msgs.Pose_V",
        *(f"{model}/odom@nav_msgs/msg/Odometry[gz.msgs.Odometry" for model in models),
        *(f"{model}/cmd_vel@geometry_msgs/msg/Twist]gz.msgs.Twist" for model in models),
    ]


def steer(track: Track, elapsed: float, position: Floats, running: bool) -> Floats:
    """Return the velocity that keeps an obstacle at x, y, z on its track, and under the floor while it is absent."""
    now, soon = (np.array(position_of(track, elapsed + ahead)) for ahead in (0.0, running / TRACK_RATE))
    height = 0.0 if track.waypoints[0, 0] <= elapsed <= track.waypoints[-1, 0] else PARKED
    return np.append((soon - now) * TRACK_RATE, 0.0) + (np.append(now, height) - position) / _CATCH_UP


class GazeboNode(Node):
    """The scenario's time stands at zero until the planner is ready for its goal."""

    def __init__(self, **arguments: Any) -> None:
        super().__init__("gazebo_node", **arguments)
        self._scenario = staging.load(self.declare_parameter("scenario", "").value)
        staging.publish_mounts(self, self._scenario)
        self._began: float | None = None
        self._told_at = -math.inf
        self._goal = staging.goal_message(self._scenario.goal, 0.0, FRAME)
        self._goals = self.create_publisher(
            type(self._goal), "plan" if hasattr(self._goal, "poses") else "goal_pose", 1
        )
        for track in self._scenario.tracks:
            commands = self.create_publisher(Twist, f"{model_name(track)}/cmd_vel", 1)
            self.create_subscription(
                Odometry, f"{model_name(track)}/odom", functools.partial(self._steer, track, commands), 1
            )
        self.create_subscription(DiagnosticArray, "diagnostics", self._on_diagnostics, 10)
        if self._scenario.prediction != "laser":
            self._tracks = self.create_publisher(MultiDOFJointTrajectory, "tracks", 1)
            self.create_timer(_TRACKS_PERIOD / 4, self._tell, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def _now(self) -> float:
        return self.get_clock().now().nanoseconds * 1e-9

    def elapsed(self, now: float) -> float:
        """Return the scenario's time when the clock shows `now`."""
        return 0.0 if self._began is None else max(now - self._began, 0.0)

    def _steer(self, track: Track, commands: Any, odometry: Odometry) -> None:
        at, twist = odometry.pose.pose.position, Twist()
        elapsed = self.elapsed(seconds(odometry.header.stamp))
        velocity = steer(track, elapsed, np.array([at.x, at.y, at.z]), self._began is not None)
        twist.linear.x, twist.linear.y, twist.linear.z = velocity.tolist()
        commands.publish(twist)

    def _tell(self) -> None:
        now = self._now()
        if now and abs(now - self._told_at) >= _TRACKS_PERIOD:
            self._told_at, message = now, staging.tracks_message(self._scenario, self.elapsed(now), now)
            message.header.frame_id = FRAME
            self._tracks.publish(message)

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        ready = any(
            status.hardware_id == "ciao_star" and status.message == State.IDLE.value for status in message.status
        )
        if ready and self._goals.get_subscription_count():
            self._began = self._began or self._now()
            self._goals.publish(self._goal)

    def close(self, limit: float) -> None:
        """Nothing is left to end."""
