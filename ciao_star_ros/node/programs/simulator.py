"""`sim_node`: a scenario's robot and world on ROS topics."""

import math
import time
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from nav_msgs import msg
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rosgraph_msgs.msg import Clock as ClockMessage
from sensor_msgs.msg import LaserScan
from trajectory_msgs.msg import MultiDOFJointTrajectory
from visualization_msgs.msg import MarkerArray

from ...errors import InputError
from ...messages import State
from ...runtime.options import Simulation
from ...sim.hardware.drive import Drive
from ...sim.hardware.lidar import Lidar, returns_of
from ...sim.report.html import write_report
from ...sim.report.recording import Recorder
from ...sim.runner import BLOCKED_FOR, RUN_ON
from ...sim.scenario.painting import painted_grid
from ...sim.scenario.parameters import Disturbance
from ...sim.scenario.wiring import BASE, wires
from ...sim.verdict.judge import Arrival, judge
from ...sim.verdict.results import Result, describe
from .. import staging
from ..common.parameters import Parameters
from ..common.topics import need, seconds, set_pose, stamp_of, stamps_commands
from ..outputs.markers import read_drawing

_TRACKS_PERIOD = 0.1  # s
_PATIENCE, _MOVING_PATIENCE = 0.5, 5.0  # s of wall time for which simulated time waits for a command
_COMMAND_TIMEOUT = 0.25  # s without one, after which the drive stops, unless the scenario says otherwise


@dataclass
class _PublishedLaser:
    lidar: Lidar
    frame: str
    publisher: Any
    scanned_at: float = -math.inf


class SimNode(Node):
    """A drive that follows `cmd_vel`. The scenario's time stands at zero until the planner is ready for its goal.

    status: the exit status, once the node wants to exit.
    """

    def __init__(self, **arguments: Any) -> None:
        super().__init__("sim_node", **arguments)
        self.status: int | None = None
        self._options = options = Parameters(self).declare(Simulation(), read_only=True).value
        stamped = self.declare_parameter("enable_stamped_cmd_vel", stamps_commands()).value
        scenario = staging.load(options.scenario)
        if scenario.ambushers:
            raise InputError("ambushers: only `ciao-star run` moves them")
        faults = scenario.disturbance or Disturbance()
        faults = faults.updated({"command_timeout": faults.command_timeout or _COMMAND_TIMEOUT})
        self._scenario = scenario = replace(scenario, disturbance=faults)
        self._plant = Drive(scenario.robot, scenario.start, faults)
        self._arrival, self._recorder = Arrival(scenario.goal), Recorder()
        self._rows: list[Any] = []
        self._tick_seconds: list[float] = []
        self._detected: list[tuple[float, ...]] = []
        self._state, self._reason, self._unblocked_at = "", "", 0.0
        self._began: float | None = None
        self._ready = self._done = False
        self._heard_at = self._tracks_at = -math.inf
        self._awaited, self._patience = False, _PATIENCE

        self._owns_clock = self.get_parameter("use_sim_time").value
        self._step = 1 / scenario.settings.rate
        self._now = 1.0 if self._owns_clock else self._system_time()
        self._clock_publisher = self._owns_clock and self.create_publisher(ClockMessage, "/clock", 1)
        self._odometry = self.create_publisher(msg.Odometry, "odom", 10)
        self._tracks = self._tf = None
        if scenario.prediction != "laser":
            self._tracks = self.create_publisher(MultiDOFJointTrajectory, "tracks", 1)
        if options.publish_tf:
            self._tf_message = need("tf2_msgs.msg", "publish_tf").TFMessage
            self._tf = self.create_publisher(self._tf_message, "/tf", 100)
        self._lasers: list[_PublishedLaser] = []
        if options.publish_scan or scenario.has_laser:
            staging.publish_mounts(self, scenario)
            for index, wire in enumerate(wires(scenario)):
                publisher = self.create_publisher(LaserScan, wire.topic, 5)
                self._lasers.append(_PublishedLaser(Lidar(scenario, index), wire.frame, publisher))
        grid = staging.grid_message(painted_grid(scenario), self._now)
        self.create_publisher(msg.OccupancyGrid, "map", staging.LATCHED).publish(grid)
        if options.send_goal:
            kind, topic = (PoseStamped, "goal_pose") if scenario.goal.path is None else (msg.Path, "plan")
            self._goal = self.create_publisher(kind, topic, 1)
        self.create_subscription(TwistStamped if stamped else Twist, "cmd_vel", self._on_command, 10)
        self.create_subscription(DiagnosticArray, "diagnostics", self._on_diagnostics, 10)
        if options.out:
            self.create_subscription(MarkerArray, "markers", self._on_markers, 10)
            self.create_subscription(MultiDOFJointTrajectory, "detected_tracks", self._on_detected, 10)
        period = self._step / options.speed if self._owns_clock else self._step / 2
        self.create_timer(period, self._on_timer, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def _system_time(self) -> float:
        return self.get_clock().now().nanoseconds * 1e-9

    def _on_command(self, message: Any) -> None:
        twist = getattr(message, "twist", message)
        velocity = twist.linear.x, twist.linear.y, twist.angular.z
        if self._began is None and any(velocity):
            self._began = self._now
        if not self._owns_clock:
            self._advance(self._system_time())
        if self._began is not None and np.isfinite(velocity).all():
            self._plant.set_velocity(*velocity)
        self._heard_at, self._awaited = time.monotonic(), False
        self._patience = _MOVING_PATIENCE if any(velocity) else _PATIENCE

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        for status in message.status:
            if status.hardware_id == "ciao_star":
                values = {pair.key: pair.value for pair in status.values}
                self._state, self._reason, self._ready = values["state"], values["reason"], status.level == status.OK
                if self._began is not None and not self._done:
                    self._tick_seconds.append(float(values["tick_ms"]) / 1e3)

    def _on_detected(self, message: MultiDOFJointTrajectory) -> None:
        radius = self._scenario.laser.person_radius  # the topic has no sizes
        self._detected = [
            (at.translation.x, at.translation.y, twist.linear.x, twist.linear.y, radius)
            for point in message.points[:1]
            for at, twist in zip(point.transforms, point.velocities, strict=False)
        ]

    def _on_markers(self, message: MarkerArray) -> None:
        if self._began is not None and not self._done:
            plan, view = read_drawing(message)
            at = max(seconds(message.markers[0].header.stamp) - self._began, 0.0)
            seen = returns_of([laser.lidar for laser in self._lasers]), self._detected
            planned = plan, view.regions, view.guide, view.obstacles
            self._recorder.add(at, self._state, self._reason, *planned, *seen, view.someone)

    def _on_timer(self) -> None:
        if self._owns_clock and self._awaited and time.monotonic() - self._heard_at < self._patience:
            return
        self._advance(self._now + self._step if self._owns_clock else self._system_time())
        self._awaited = True
        self._publish()
        wanted = self._options.send_goal and self._ready and self._state == State.IDLE.value and not self._done
        if wanted and self._goal.get_subscription_count():
            self._ready, self._began = False, self._began or self._now
            self._goal.publish(staging.goal_message(self._scenario.goal, self._now))

    def _advance(self, now: float) -> None:
        self._now = now
        if self._began is None:
            return
        rows = self._plant.advance(now - self._began)
        for laser in self._lasers:
            laser.lidar.follow(rows)
        if self._done:
            return
        self._rows.append(rows)
        self._arrival.add(rows)
        elapsed, arrived = self._plant.time, self._arrival.time
        if self._state != State.BLOCKED.value:
            self._unblocked_at = elapsed
        blocked = self._options.send_goal and elapsed - self._unblocked_at >= BLOCKED_FOR
        if (
            elapsed > arrived + RUN_ON
            if arrived is not None
            else blocked or elapsed > self._scenario.time_limit + RUN_ON
        ):
            self._finish(blocked)

    def _publish(self) -> None:
        now, measured = self._now, self._plant.odometry()
        odometry = msg.Odometry(child_frame_id=BASE)
        odometry.header.stamp = stamp_of(max(now - (self._plant.time - measured.time), 0.0))
        odometry.header.frame_id = "odom" if self._tf else staging.FRAME
        x, y, yaw = measured.x, measured.y, measured.yaw
        if self._tf:  # odometry starts from zero, as a real robot's does
            x0, y0, yaw0 = self._scenario.start
            place = complex(x - x0, y - y0) * np.exp(-1j * yaw0)
            x, y, yaw = place.real, place.imag, yaw - yaw0
            links = [
                staging.link(now, staging.FRAME, "odom", x0, y0, yaw0),
                staging.link(now, "odom", BASE, x, y, yaw),
            ]
            self._tf.publish(self._tf_message(transforms=links))
        set_pose(odometry.pose.pose, x, y, yaw)
        twist = odometry.twist.twist
        twist.linear.x, twist.linear.y, twist.angular.z = measured.vx, measured.vy, measured.omega
        self._odometry.publish(odometry)
        if self._tracks and now - self._tracks_at >= _TRACKS_PERIOD - 1e-6:
            self._tracks_at = now
            self._tracks.publish(staging.tracks_message(self._scenario, self._plant.time, now))
        for laser in self._lasers:
            if now - laser.scanned_at >= 1 / laser.lidar.laser.rate - 1e-6:
                laser.scanned_at, scan = now, laser.lidar.scan(self._plant.time, self._plant.truth()[1:4])
                laser.publisher.publish(staging.scan_message(scan, now - (self._plant.time - scan.time), laser.frame))
        if self._clock_publisher:  # last, so that the tick which it sets off has the rest
            self._clock_publisher.publish(ClockMessage(clock=stamp_of(now)))

    def _finish(self, blocked: bool) -> None:
        self._done, trajectory = True, np.concatenate(self._rows)
        verdict = judge(self._scenario, trajectory, blocked)
        result = Result(self._scenario, trajectory, verdict, self._tick_seconds, {"reason": self._reason})
        self.get_logger().info(describe(result.summary()))
        if self._options.out:
            folder = Path(self._options.out).expanduser()
            result.write(folder)
            write_report(result, self._recorder.frames, folder / "report.html")
            self.get_logger().info(f"report: {folder / 'report.html'}")
        if self._options.exit_when_done:
            self.status = 0 if verdict.outcome == "arrived" else 1

    def close(self, limit: float) -> None:
        """Write the results of a run that is cut short."""
        if self._rows and not self._done:
            self._finish(False)
        self._done = True
