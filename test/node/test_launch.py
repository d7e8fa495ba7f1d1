"""The launch files, with real `ros2 launch` and real Nav2. They run where those and this package are installed.

NAV2_PARAMS names the Nav2 parameter file; the default is nav2_bringup's.
"""

import importlib.util
import json
import os
import shutil
import signal
import subprocess
import time
from contextlib import contextmanager, suppress

import pytest
import yaml
from action_msgs.msg import GoalStatus
from ament_index_python.packages import get_package_share_directory, get_packages_with_prefixes
from lifecycle_msgs.msg import State
from lifecycle_msgs.srv import GetState
from rclpy.action import ActionClient
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node

from ciao_star_ros.cli import main
from ciao_star_ros.messages import Goal
from ciao_star_ros.node import staging
from ciao_star_ros.node.demo import end_node, start_node

DEADLINE = 600.0  # s: a newly installed package compiles first
INSTALLED = get_packages_with_prefixes() if "AMENT_PREFIX_PATH" in os.environ else {}

pytestmark = pytest.mark.skipif(
    not (importlib.util.find_spec("launch_ros") and shutil.which("ros2") and "ciao_star_ros" in INSTALLED),
    reason="needs ros2 launch, and this package built by colcon and sourced",
)

# The straight way meets the walker, whom the laser draws into both costmaps.
CROSSING = {
    "robot": {"radius": 0.22},
    "start": [0, 0, 0],
    "goal": [5, 0],
    "goal_tolerance": 0.25,
    "obstacles": [{"circle": [4, 0.3, 0.2]}, {"polygon": [[-1, 2.4], [6, 2.4], [6, 2.6], [-1, 2.6]]}],
    "tracks": [{"radius": 0.25, "waypoints": [[0, 2, -2.5], [9, 2, 2.1], [120, 2, 2.1]]}],
}


@contextmanager
def started(*command):
    process = subprocess.Popen(["ros2", *map(str, command)], stdin=subprocess.DEVNULL, start_new_session=True)
    try:
        yield process
    finally:
        with suppress(ProcessLookupError):  # launch passes the signal on, and `ros2 run` does not
            (os.kill if command[0] == "launch" else os.killpg)(process.pid, signal.SIGINT)
        process.wait(60)


def test_the_simulated_robot_arrives(ros, tmp_path, capfd):
    with started("launch", "ciao_star_ros", "mpc.launch.py", "sim:=true", "namespace:=a", f"out:={tmp_path}") as launch:
        deadline = time.monotonic() + DEADLINE
        while not (tmp_path / "report.html").exists():
            assert launch.poll() is None and time.monotonic() < deadline
            time.sleep(0.5)
    assert json.loads((tmp_path / "summary.json").read_text())["outcome"] == "arrived"
    assert capfd.readouterr().out.count("process has finished cleanly") == 2


@pytest.mark.skipif("nav2_bt_navigator" not in INSTALLED, reason="Nav2 is not installed")
@pytest.mark.parametrize("plugin", [True, False], ids=["plugin", "own_server"])
def test_nav2_navigates_past_a_crossing_person_and_then_recovers_by_itself(ros, tmp_path, plugin):
    from nav2_msgs.action import NavigateToPose, Spin

    params = os.environ.get("NAV2_PARAMS") or f"{get_package_share_directory('nav2_bringup')}/params/nav2_params.yaml"
    launch = "ciao_star_ros", "nav2.launch.py"
    if plugin:
        assert main(["nav2", params, "--out", str(tmp_path / "params.yaml")]) == 0
        launch, params = ("nav2_bringup", "navigation_launch.py"), tmp_path / "params.yaml"
    (scenario := tmp_path / "crossing.yaml").write_text(yaml.safe_dump(CROSSING))
    node, executor = Node("user", context=ros), SingleThreadedExecutor(context=ros)
    executor.add_node(node)

    def answer(future, seconds=DEADLINE):
        executor.spin_until_future_complete(future, seconds)
        return future.result()

    def perform(action, name, goal):
        client = ActionClient(node, action, name)
        assert client.wait_for_server(DEADLINE)
        time.sleep(1.0)  # for the server to discover us too
        return answer(answer(client.send_goal_async(goal)).get_result_async())

    options = {"send_goal": False, "publish_tf": True, "publish_scan": True, "use_sim_time": True}
    simulator = start_node("sim_node", {"scenario": str(scenario), "out": str(tmp_path), **options}, tmp_path)
    footprint = (
        "tf2_ros",
        "static_transform_publisher",
        "--frame-id",
        "base_link",
        "--child-frame-id",
        "base_footprint",
    )
    try:
        with (
            started("run", *footprint),
            started("launch", *launch, f"params_file:={params}", "use_sim_time:=true") as nav2,
        ):
            state, active = node.create_client(GetState, "bt_navigator/get_state"), None
            deadline = time.monotonic() + DEADLINE
            while not active or active.current_state.id != State.PRIMARY_STATE_ACTIVE:
                assert nav2.poll() is None and time.monotonic() < deadline
                time.sleep(1.0)
                active = answer(state.call_async(GetState.Request()), 1.0)
            goal = NavigateToPose.Goal(pose=staging.goal_message(Goal(5.0, 0.0), 0.0))
            assert perform(NavigateToPose, "navigate_to_pose", goal).status == GoalStatus.STATUS_SUCCEEDED
            # A recovery needs the costmap and the footprint that the stock server would have published.
            spin = Spin.Goal(target_yaw=1.0)
            spin.time_allowance.sec = 20
            assert perform(Spin, "spin", spin).status == GoalStatus.STATUS_SUCCEEDED
    finally:
        end_node(simulator)
        node.destroy_node()
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["outcome"] == "arrived" and summary["min_clearance"] < 1.0
