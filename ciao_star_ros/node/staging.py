"""A scenario as the messages and parameters that a planner node takes."""

import array
import math
import sys
from pathlib import Path
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped, Transform, TransformStamped, Twist, Vector3
from nav_msgs import msg
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import LaserScan
from trajectory_msgs.msg import MultiDOFJointTrajectory, MultiDOFJointTrajectoryPoint

from ..errors import InputError
from ..messages import Goal
from ..perception.scan import Scan
from ..perception.settings import LaserSettings
from ..sim.scenario.format import Scenario, load_scenario, position_of
from ..sim.scenario.wiring import BASE, wires
from ..world.grid import Grid
from .common.groups import to_ros
from .common.topics import need, set_pose, stamp_of

FRAME = "map"
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_DEMO = "scenarios/demo/office.yaml"
_AHEAD = np.arange(0.0, 8.01, 0.5)  # s: the times of an exact prediction


def load(path: str) -> Scenario:
    """Load a scenario file; the demo's if `path` is empty."""
    if path:
        return load_scenario(Path(path).expanduser())
    # A checkout has it at its top, and an installation under its prefix.
    for top in [*Path(__file__).parents, Path(sys.prefix)]:
        for file in (top / _DEMO, top / "share/ciao_star_ros" / _DEMO):
            if file.is_file():
                return load_scenario(file)
    raise InputError(f"scenario: the demo's {_DEMO} is not installed; name a file")


def planner_parameters(scenario: Scenario) -> dict[str, Any]:
    """Return the parameters with which `mpc_node` drives the scenario's robot."""
    goal = scenario.goal
    parameters = to_ros(scenario.robot) | to_ros(scenario.settings)
    parameters |= {"goal_tolerance": goal.tolerance, "stop_speed": goal.stop_speed, "diagnostics_period": 0.0}
    parameters["yaw_tolerance"] = 2 * math.pi if goal.yaw is None else goal.yaw_tolerance
    if scenario.tracks and scenario.prediction != "laser":  # the topic has no sizes
        parameters["track_radius"] = max(track.radius for track in scenario.tracks)
    return parameters | _laser_parameters(scenario) if scenario.has_laser else parameters


def _laser_parameters(scenario: Scenario) -> dict[str, Any]:
    parameters = to_ros(LaserSettings(**{name: getattr(scenario.laser, name) for name in LaserSettings.specs()}))
    parameters |= (
        {"grid_source": "scan"} if scenario.sensing == "lidar" else {"grid_source": "map", "require_scan": True}
    )
    if scenario.lasers:
        parameters["scan_topic"] = ",".join(wire.topic for wire in wires(scenario))
    for wire in wires(scenario)[1:]:
        parameters |= {key.replace("laser", wire.name, 1): value for key, value in to_ros(wire.laser.reading).items()}
    return parameters


def _stamped(message: Any, now: float, frame: str = FRAME) -> Any:
    message.header.stamp, message.header.frame_id = stamp_of(now), frame
    return message


def link(now: float, parent: str, child: str, x: float, y: float, yaw: float) -> TransformStamped:
    """Return the pose of the frame `child` in the frame `parent`, for tf."""
    message = _stamped(TransformStamped(child_frame_id=child), now, parent)
    message.transform.translation.x, message.transform.translation.y = float(x), float(y)
    message.transform.rotation.z, message.transform.rotation.w = math.sin(yaw / 2), math.cos(yaw / 2)
    return message


def publish_mounts(node: Node, scenario: Scenario) -> None:
    """Publish where those lasers sit that have a frame of their own."""
    links = []
    for laser, _, _, frame in wires(scenario):
        if frame != BASE:
            links.append(link(0.0, BASE, frame, laser.x, laser.y, laser.yaw))
            links[-1].transform.translation.z = laser.height
    if links:
        kind = need("tf2_msgs.msg", "a laser with a frame of its own").TFMessage
        node.create_publisher(kind, "/tf_static", LATCHED).publish(kind(transforms=links))


def grid_message(grid: Grid, now: float, frame: str = FRAME) -> msg.OccupancyGrid:
    """Return a grid as a message."""
    message = _stamped(msg.OccupancyGrid(data=array.array("b", grid.cells.tobytes())), now, frame)
    (message.info.height, message.info.width), message.info.resolution = grid.cells.shape, grid.resolution
    set_pose(message.info.origin, *grid.origin)
    return message


def scan_message(scan: Scan, now: float, frame: str) -> LaserScan:
    """Return a scan as a message with the stamp `now`."""
    message = _stamped(LaserScan(ranges=array.array("f", scan.ranges)), now, frame)
    message.angle_min, message.angle_increment = float(scan.angle_min), float(scan.angle_increment)
    message.angle_max = message.angle_min + (len(scan.ranges) - 1) * message.angle_increment
    message.range_min, message.range_max = scan.range_min, scan.range_max
    message.time_increment = float(scan.time_increment)
    return message


def goal_message(goal: Goal, now: float, frame: str = FRAME) -> PoseStamped | msg.Path:
    """Return a Path if the goal has one, and otherwise its pose."""
    poses = []
    for x, y, *yaw in [*(() if goal.path is None else goal.path), (goal.x, goal.y)]:
        poses.append(_stamped(PoseStamped(), now, frame))
        set_pose(poses[-1].pose, x, y, yaw[0] if yaw else goal.yaw or 0.0)
    return poses[0] if goal.path is None else _stamped(msg.Path(poses=poses), now, frame)


def tracks_message(scenario: Scenario, elapsed: float, now: float) -> MultiDOFJointTrajectory:
    """Return the tracks at the scenario's time `elapsed`. An exact one that is about to appear waits at its start."""
    ahead = _AHEAD if scenario.prediction == "exact" else _AHEAD[:1]
    notice = min(ahead[-1], scenario.settings.horizon)
    tracks = [track for track in scenario.tracks if track.waypoints[0, 0] - notice <= elapsed <= track.waypoints[-1, 0]]
    message = _stamped(MultiDOFJointTrajectory(joint_names=[track.name for track in tracks]), now)
    # A tracker's times are fixed on the clock, so that a corner is cut the same way in each message.
    times = np.maximum(ahead - (elapsed % _AHEAD[1] if len(ahead) > 1 else 0.0), 0.0)
    times = times[np.diff(times, prepend=-1.0) > 1e-3]
    places = np.array([position_of(track, elapsed + times) for track in tracks]).reshape(len(tracks), 2, len(times))
    for k, offset in enumerate(times.tolist()):
        point = MultiDOFJointTrajectoryPoint(time_from_start=Duration(seconds=offset).to_msg())
        point.transforms = [Transform(translation=Vector3(x=x, y=y)) for x, y in places[..., k].tolist()]
        message.points.append(point)
    if len(times) > 1:
        velocities = (places[..., -1] - places[..., -2]) / (times[-1] - times[-2])
        message.points[-1].velocities = [Twist(linear=Vector3(x=x, y=y)) for x, y in velocities.tolist()]
    return message
