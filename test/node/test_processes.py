"""The executables, as processes of their own."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import yaml
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rig import DEADLINE

from ciao_star_ros.node import staging
from ciao_star_ros.node.demo import end_node, start_node
from ciao_star_ros.sim.scenario.painting import painted_grid

CROSSING = {
    "robot": {"model": "holonomic", "radius": 0.2, "max_speed": 1.0},
    "start": [0, 0],
    "goal": [4, 0],
    "obstacles": [{"circle": [1.2, 0.1, 0.2]}, {"polygon": [[3, 0.5], [4, 0.5], [4, 1]]}],
    "tracks": [{"radius": 0.25, "waypoints": [[0, 2.5, -3], [8, 2.5, 5]]}],
}


@pytest.fixture
def scenario(tmp_path):
    path = tmp_path / "crossing.yaml"
    path.write_text(yaml.safe_dump(CROSSING))
    return path


def test_the_demo_arrives_and_writes_a_report(scenario, tmp_path):
    command = [sys.executable, "-m", "ciao_star_ros.node.demo", scenario, "--out", tmp_path, "--speed", "20"]
    assert subprocess.run(command, timeout=5 * DEADLINE).returncode == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["outcome"] == "arrived" and summary["min_clearance"] > 0 and summary["tick_ms"]["median"] > 0
    assert "<canvas" in (tmp_path / "report.html").read_text() or "<svg" in (tmp_path / "report.html").read_text()


def test_a_map_and_a_laser_together_lead_past_what_the_map_lacks(tmp_path):
    office = Path(__file__).parents[2] / "scenarios/demo/changed_office.yaml"
    command = [sys.executable, "-m", "ciao_star_ros.node.demo", office, "--out", tmp_path, "--speed", "20"]
    status = subprocess.run(command, timeout=5 * DEADLINE).returncode
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (status, summary["outcome"], summary["contacts"]) == (0, "arrived", [])


@pytest.fixture
def driving(ros, scenario, tmp_path):
    """The planner's process, the speeds that it has sent, the simulator's odometry, and a way to wait for them."""
    namespace, speeds, poses = f"/driving_{os.getpid()}_{tmp_path.name}", [], []
    listener, executor = Node("listener", context=ros, namespace=namespace), SingleThreadedExecutor(context=ros)
    listener.create_subscription(Twist, "cmd_vel", lambda t: speeds.append(np.hypot(t.linear.x, t.linear.y)), 1000)
    listener.create_subscription(Odometry, "odom", lambda odometry: poses.append(odometry.pose.pose.position.x), 1000)
    executor.add_node(listener)

    def wait(condition):
        deadline = time.monotonic() + 2 * DEADLINE
        while not condition():
            assert time.monotonic() < deadline
            executor.spin_once(0.05)

    common = {"use_sim_time": True, "enable_stamped_cmd_vel": False}
    arguments = (tmp_path, "-r", f"__ns:={namespace}", "-r", f"/clock:={namespace}/clock")
    planner = start_node("mpc_node", staging.planner_parameters(staging.load(str(scenario))) | common, *arguments)
    simulator = start_node("sim_node", {"scenario": str(scenario), **common}, *arguments)
    try:
        wait(lambda: speeds and speeds[-1] > 0.7 and poses)
        yield planner, speeds, poses, wait
    finally:
        end_node(planner)
        status = end_node(simulator)
        listener.destroy_node()
    assert status == 0


def test_ctrl_c_brakes_and_exits_with_0(driving):
    planner, speeds, _, wait = driving
    planner.send_signal(signal.SIGINT)
    wait(lambda: planner.poll() is not None and speeds[-1] == 0)
    assert planner.returncode == 0 and 0 < speeds[-2] < 0.1


def test_the_simulated_robot_does_not_run_on_without_commands(driving):
    planner, _, poses, wait = driving
    planner.kill()
    planner.wait()
    heard = len(poses)
    wait(lambda: len(poses) > heard + 40)
    assert poses[-1] == poses[-10] and poses[-1] - poses[heard - 1] < 0.6


def test_a_bad_parameter_gets_one_line_and_status_2(ros, tmp_path):
    process = start_node("mpc_node", {"robot.max_speed": -1}, tmp_path, stderr=subprocess.PIPE, text=True)
    assert process.communicate(timeout=DEADLINE)[1] == "mpc_node: robot.max_speed: must be at least 0.01, got -1\n"
    assert process.returncode == 2


def test_painted_shapes_cover_every_cell_that_they_touch(scenario):
    grid = painted_grid(staging.load(str(scenario)))
    angles = np.linspace(0, 2 * np.pi, 200)
    rim = np.column_stack([1.2 + 0.1999 * np.cos(angles), 0.1 + 0.1999 * np.sin(angles)])
    columns, rows = ((np.vstack([rim, (3.9, 0.6)]) - grid.origin[:2]) / grid.resolution).astype(int).T
    assert (grid.cells[rows, columns] == 100).all()
    assert (grid.cells == 100).sum() * grid.resolution**2 < 1.3 * (np.pi * 0.04 + 0.25)
