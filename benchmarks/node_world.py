"""A planner node in a process of its own, and a robot and its world around it, all on wall time."""

import os
import re
import runpy
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Twist
from nav_msgs import msg
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from trajectory_msgs.msg import MultiDOFJointTrajectory
from visualization_msgs.msg import MarkerArray

from ciao_star_ros.node import staging
from ciao_star_ros.node.common.topics import seconds, set_pose, stamp_of
from ciao_star_ros.node.demo import end_node, private_environment, start_node
from ciao_star_ros.sim.hardware.drive import Drive
from ciao_star_ros.sim.scenario.format import Scenario
from ciao_star_ros.sim.scenario.parameters import Disturbance
from ciao_star_ros.world.grid import Grid

from .page import ROOT

_ODOMETRY_RATE, _TRACKS_RATE = 50.0, 10.0  # Hz
_DEADLINE = 600.0  # s: allows for compiling


def start_ros() -> None:
    """Join a private domain, with the stand-in interface packages for those that are not installed."""
    folder = str(runpy.run_path(str(ROOT / "test/interfaces/build.py"))["FOLDER"] / "python")
    if not Path(folder).is_dir() and "AMENT_PREFIX_PATH" not in os.environ:
        sys.exit("run test/interfaces/build.py first, as scripts/test does")
    sys.path.append(folder)
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), folder]))
    os.environ.update(private_environment())
    rclpy.init()


class World(Node):
    """Publishes odometry and tracks, follows `cmd_vel`, and listens to markers and diagnostics.

    ticks: the values of each tick's diagnostic, with its `stamp`.
    """

    def __init__(self, scenario: Scenario, pid: int) -> None:
        super().__init__("world")
        self.scenario, self.pid, self.began = scenario, pid, time.time()
        self.plant = Drive(scenario.robot, scenario.start, Disturbance())
        self.scenario_began: float | None = None
        self.edit_tracks: Callable[[Any], None] = lambda _: None
        self.ticks: list[dict[str, Any]] = []
        self._odometry = self.create_publisher(msg.Odometry, "odom", 1)
        self._tracks = self.create_publisher(MultiDOFJointTrajectory, "tracks", 1)
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._map = self.create_publisher(msg.OccupancyGrid, "map", latched)
        self.create_subscription(Twist, "cmd_vel", self._on_command, 10)
        self.create_subscription(DiagnosticArray, "diagnostics", self._on_diagnostics, 100)
        self.create_subscription(MarkerArray, "markers", lambda _: None, 1, raw=True)
        self.create_timer(1 / _ODOMETRY_RATE, self._publish_odometry)
        self.create_timer(1 / _TRACKS_RATE, self._publish_tracks)
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self)

    @property
    def elapsed(self) -> float:
        """The scenario's time."""
        return 0.0 if self.scenario_began is None else time.time() - self.scenario_began

    def _on_command(self, twist: Twist) -> None:
        self.plant.advance(time.time() - self.began)
        self.plant.set_velocity(twist.linear.x, twist.linear.y, twist.angular.z)

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        values = {pair.key: pair.value for pair in message.status[0].values}
        self.ticks.append({"stamp": seconds(message.header.stamp), **values})

    def _publish_odometry(self) -> None:
        now, message = time.time(), msg.Odometry()
        self.plant.advance(now - self.began)
        measured, twist = self.plant.odometry(), message.twist.twist
        message.header.stamp, message.header.frame_id = stamp_of(now), staging.FRAME
        set_pose(message.pose.pose, measured.x, measured.y, measured.yaw)
        twist.linear.x, twist.linear.y, twist.angular.z = measured.vx, measured.vy, measured.omega
        self._odometry.publish(message)

    def _publish_tracks(self) -> None:
        message = staging.tracks_message(self.scenario, self.elapsed, time.time())
        self.edit_tracks(message)
        self._tracks.publish(message)

    def publish_map(self, grid: Grid) -> None:
        """Publish a grid, stamped now."""
        self._map.publish(staging.grid_message(grid, time.time()))

    def spin_until(self, condition: Callable[[], Any]) -> None:
        """Keep the world going until the condition holds."""
        deadline = time.monotonic() + _DEADLINE
        while not condition():
            if time.monotonic() > deadline or not self.memory("VmRSS"):
                sys.exit(f"the node has ended or is stuck; it last said {self.ticks[-1:]}")
            self._executor.spin_once(0.02)

    def spin_for(self, duration: float) -> None:
        """Keep the world going for so many seconds."""
        end = time.monotonic() + duration
        self.spin_until(lambda: time.monotonic() >= end)

    def begin(self) -> None:
        """Wait until the node has all its inputs. Then start the scenario's time, and the record of ticks."""
        self.spin_until(lambda: self.ticks and not self.ticks[-1]["reason"])
        self.scenario_began, self.ticks = time.time(), []

    def series(self, key: str) -> Any:
        """Return one diagnostic value for each tick."""
        return np.array([float(tick[key]) for tick in self.ticks])

    def memory(self, key: str) -> float:
        """Return the node's resident memory in MB: VmRSS now, or VmHWM at its peak."""
        found = re.search(rf"{key}:\s*(\d+) kB", Path(f"/proc/{self.pid}/status").read_text())
        return int(found[1]) * 1024 / 1e6 if found else 0.0

    def processor_time(self) -> float:
        """Return the seconds that the node has computed."""
        fields = Path(f"/proc/{self.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


@contextmanager
def running(executable: str, scenario: Scenario, parameters: Mapping[str, Any] | None = None) -> Iterator[World]:
    """Start a node for the scenario's robot, and end it afterwards."""
    values = staging.planner_parameters(scenario) | {"enable_stamped_cmd_vel": False, **(parameters or {})}
    with tempfile.TemporaryDirectory() as folder:
        process = start_node(executable, values, Path(folder), "--log-level", "error")
        try:
            world = World(scenario, process.pid)
            yield world
            world.destroy_node()
        finally:
            end_node(process)
