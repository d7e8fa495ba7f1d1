"""What the simulators' nodes tell a planner of a scenario."""

import sys
from types import SimpleNamespace
from unittest.mock import Mock

import pytest
import yaml
from rclpy.parameter import Parameter

from ciao_star_ros.node import staging
from ciao_star_ros.node.programs.gazebo import GazeboNode
from ciao_star_ros.node.programs.simulator import SimNode
from ciao_star_ros.sim.hardware.lidar import Lidar
from ciao_star_ros.sim.scenario.format import make_scenario

TASK = {"robot": {}, "start": [0, 0], "goal": [2, 0], "tracks": [{"radius": 0.2, "waypoints": [[0, 1, 1]]}]}


@pytest.mark.parametrize("kind", [SimNode, GazeboNode])
@pytest.mark.parametrize("prediction", ["observed", "laser"])
def test_a_robot_with_only_its_laser_is_told_nothing_of_the_tracks(ros, tmp_path, kind, prediction):
    (file := tmp_path / "a.yaml").write_text(yaml.safe_dump(TASK | {"sensing": "lidar", "prediction": prediction}))
    node = kind(context=ros, namespace="/staging", parameter_overrides=[Parameter("scenario", value=str(file))])
    topics = [publisher.topic_name for publisher in node.publishers]
    node.destroy_node()
    told = prediction != "laser"
    assert ("/staging/tracks" in topics) == told
    assert ("track_radius" in staging.planner_parameters(staging.load(str(file)))) == told


def test_with_a_map_and_a_laser_both_are_published(ros, tmp_path):
    (file := tmp_path / "a.yaml").write_text(yaml.safe_dump(TASK | {"sensing": "both"}))
    node = SimNode(context=ros, namespace="/staging", parameter_overrides=[Parameter("scenario", value=str(file))])
    topics = {publisher.topic_name for publisher in node.publishers}
    node.destroy_node()
    assert {"/staging/map", "/staging/scan"} <= topics and "/tf_static" not in topics
    assert staging.planner_parameters(staging.load(str(file)))["grid_source"] == "map"


def test_further_lasers_have_topics_parameters_and_frames(monkeypatch, make_rig):
    scenario = make_scenario(TASK | {"sensing": "lidar", "lasers": [{"x": 0.2, "height": 0.1, "clear_range": 2}]})
    parameters = staging.planner_parameters(scenario)
    assert (parameters["scan_topic"], parameters["laser_2.clear_range"]) == ("scan,scan_2", 2.0)
    make_rig(grid=None, parameters=parameters)  # the planner node takes them all

    node = Mock()
    monkeypatch.setitem(sys.modules, "tf2_msgs.msg", SimpleNamespace(TFMessage=SimpleNamespace))
    staging.publish_mounts(node, scenario)
    first, second = node.create_publisher().publish.call_args.args[0].transforms
    assert (first.child_frame_id, second.child_frame_id, second.header.frame_id) == ("laser", "laser_2", "base_link")
    assert (second.transform.translation.x, second.transform.translation.z) == (0.2, 0.1)


def test_a_sweep_keeps_its_timing_in_a_message():
    scenario = staging.load("")
    scan = Lidar(scenario).scan(0.0, scenario.start)
    assert staging.scan_message(scan, 1.0, "laser").time_increment == pytest.approx(0.1 / 720)
