"""What gazebo.launch.py starts beside gz-sim and ros_gz, neither of which is in a package index."""

import re
from pathlib import Path

import numpy as np
import pytest
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.parameter import Parameter
from rig import PERIOD

from ciao_star_ros.node import staging
from ciao_star_ros.node.common.topics import stamp_of
from ciao_star_ros.node.programs import gazebo
from ciao_star_ros.sim import sdf
from ciao_star_ros.sim.hardware.lidar import Lidar
from ciao_star_ros.sim.scenario.format import load_scenario

SCENARIO = """
robot: {max_speed: 1.0}
start: [0, 0, 0]
goal: [2, 0]
laser: {size: 6, resolution: 0.05}
tracks: [{radius: 0.3, waypoints: [[0.5, 0, 2], [1.5, 1, 2], [2.5, 1, 3]]}]
"""


def test_the_bridge_carries_every_topic_of_the_world_in_the_right_direction():
    scenario = load_scenario(Path(__file__).parents[2] / "scenarios/situations/alcove.yaml")
    world = sdf.world(scenario)
    bridged = dict(re.match(r"(.+)@.+([\[\]])gz\.msgs", topic).groups() for topic in gazebo.bridged_topics(scenario))
    outputs = [
        topic.text for path in ("sensor/topic", "odom_topic", "tf_topic") for topic in world.findall(f".//{path}")
    ]
    inputs = [topic.text for topic in world.findall(".//plugin/topic")]
    assert bridged == dict.fromkeys(["/clock", *outputs], "[") | dict.fromkeys(inputs, "]")


def test_it_sends_the_goal_and_keeps_an_obstacle_on_its_track(make_rig, ros, tmp_path):
    """The rig stands in for gz-sim: it moves the robot and the obstacle at the velocities that they are sent."""
    (file := tmp_path / "scenario.yaml").write_text(SCENARIO)
    scenario = load_scenario(file)
    rig, lidar = make_rig(grid=None, parameters=gazebo.planner_parameters(scenario)), Lidar(scenario)
    node = gazebo.GazeboNode(
        context=ros,
        namespace=rig.namespace,
        cli_args=["--ros-args", "-r", f"/clock:={rig.namespace}/clock"],
        parameter_overrides=[Parameter("scenario", value=str(file)), Parameter("use_sim_time", value=True)],
    )
    rig.executor.add_node(node)
    position, velocities, errors = np.array([0.0, 2.0, sdf.PARKED]), [], []
    rig.world.create_subscription(Twist, "track_0/cmd_vel", lambda twist: velocities.append(twist.linear), 10)
    rig.inputs = {
        "odom": lambda: rig.odometry(sdf.FRAME),
        "scan": lambda: staging.scan_message(lidar.scan(-1.0, rig.pose), rig.now, "base_link"),
    }
    for _ in range(400):
        rig.step()
        if velocities:
            position += PERIOD * np.array([velocities[-1].x, velocities[-1].y, velocities[-1].z])
        elapsed = node.elapsed(rig.now)
        if 0.5 < elapsed < 2.5:
            errors.append(np.abs(position[:2] - scenario.discs_at(elapsed)[0, :2]).max())
        if elapsed < 0.5 or 1.2 < elapsed < 2.5:
            assert position[2] == pytest.approx(sdf.PARKED if elapsed < 0.5 else 0.0, abs=0.05)
        odometry, count = Odometry(), len(velocities)
        odometry.header.stamp, at = stamp_of(rig.now), odometry.pose.pose.position
        at.x, at.y, at.z = position.tolist()
        rig.send("track_0/odom", odometry)
        rig.wait(lambda count=count: len(velocities) > count, lambda again=odometry: rig.send("track_0/odom", again))
        if rig.arrived and elapsed > 3.2:
            break
    rig.executor.remove_node(node)
    node.destroy_node()
    assert rig.pose[:2] == pytest.approx((2, 0), abs=0.1)
    assert rig.values["tracks_age"] != "never"
    assert max(errors) < 0.06 and position[2] == pytest.approx(sdf.PARKED, abs=0.05)
