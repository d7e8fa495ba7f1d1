"""What the simulators' nodes tell a planner of a scenario."""

import pytest
import yaml
from rclpy.parameter import Parameter

from ciao_star_ros.node import staging
from ciao_star_ros.node.programs.gazebo import GazeboNode
from ciao_star_ros.node.programs.simulator import SimNode
from ciao_star_ros.sim.hardware.lidar import Lidar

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


def test_a_sweep_keeps_its_timing_in_a_message():
    scenario = staging.load("")
    scan = Lidar(scenario).scan(0.0, scenario.start)
    assert staging.scan_message(scan, 1.0, "laser").time_increment == pytest.approx(0.1 / 720)
