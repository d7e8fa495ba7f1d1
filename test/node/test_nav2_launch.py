"""What `nav2.launch.py` would start. Nothing is started, so this needs `launch_ros`, but no Nav2."""

import json
import runpy
from pathlib import Path

import pytest

from ciao_star_ros.nav2.documents import load, parameters_of

pytest.importorskip("launch_ros")

LAYERS = {"obstacle_layer": {"observation_sources": "scan depth", "depth": {"topic": "/points"}}}
FILE = {f"{name}/{name}": {"ros__parameters": LAYERS} for name in ("local_costmap", "global_costmap")}
FILE["following_server"] = {"ros__parameters": {"controller_frequency": 20.0}}


@pytest.fixture
def nodes(tmp_path, monkeypatch):
    """The arguments of each node for a robot in the namespace `a` on Humble, by the executable or the node's name."""
    from launch import LaunchContext

    monkeypatch.setenv("ROS_DISTRO", "humble")
    (file := tmp_path / "nav2.yaml").write_text(json.dumps(FILE))
    names = runpy.run_path(str(Path(__file__).parents[2] / "launch" / "nav2.launch.py"))["nodes"].__globals__
    names |= {"Node": dict, "get_packages_with_prefixes": lambda: {"opennav_following"}}
    context = LaunchContext()
    context.launch_configurations.update({name: default for name, (default, _) in names["ARGUMENTS"].items()})
    context.launch_configurations.update(params_file=str(file), namespace="a")
    actions = names["nodes"](context)
    yield {action["name"] or action["executable"]: action for action in actions if isinstance(action, dict)}
    del actions  # which has kept the temporary files until now


@pytest.mark.parametrize(
    ("process", "costmap"), [("local_costmap", "local_costmap"), ("planner_server", "global_costmap")]
)
def test_a_relative_sensor_topic_is_the_robots(nodes, process, costmap):
    keys = {}
    for given in nodes[process]["parameters"]:
        if not isinstance(given, dict):
            keys |= parameters_of(load(Path(given.param_file)), f"{costmap}/{costmap}", "a")
    assert (keys["obstacle_layer.scan.topic"], keys["obstacle_layer.depth.topic"]) == ("/a/scan", "/points")


def test_each_robot_manages_its_own_costmap(nodes):
    (name,) = nodes["lifecycle_manager_local_costmap"]["parameters"][0]["node_names"]
    assert dict(nodes["local_costmap"]["remappings"])["~/change_state"] == f"/a/{name}/change_state"


def test_the_following_server_is_started_and_managed(nodes):
    assert "following_server" in nodes.keys() & set(
        nodes["lifecycle_manager_navigation"]["parameters"][0]["node_names"]
    )
