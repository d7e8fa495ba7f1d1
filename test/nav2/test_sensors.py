"""What is taken from the local costmap's layers."""

import pytest

from ciao_star_ros.errors import InputError
from ciao_star_ros.nav2.layers import absolute_topics
from ciao_star_ros.nav2.params import read_nav2
from ciao_star_ros.perception.perception import MAX_LASERS
from ciao_star_ros.runtime.options import Options

LASER = {"plugins": ["seen", "wide"], "seen.observation_sources": "scan"}
LASER |= {"seen.plugin": "nav2_costmap_2d::VoxelLayer", "wide.plugin": "nav2_costmap_2d/InflationLayer"}
CLOUD = {"seen.observation_sources": "scan depth", "seen.depth.data_type": "PointCloud2"}
NAMES = ("scan_topic", "require_scan", "sensor_range", "grid_source")


def taken(costmap, **own):
    values = read_nav2([], "robot", own, costmap=costmap).merged()
    return tuple(values.get(name) for name in NAMES)


@pytest.mark.parametrize(
    ("costmap", "expected"),
    [
        ({}, (None, None, None, "map")),
        (LASER, ("scan", True, 2.5, "scan")),
        (LASER | {"seen.enabled": False}, (None, None, None, "map")),
        (LASER | {"seen.scan.marking": False}, (None, None, None, "map")),
        (LASER | {"spare.observation_sources": "rear"}, ("scan", True, 2.5, "scan")),
        (
            LASER | {"seen.observation_sources": "scan rear", "seen.rear.obstacle_max_range": 2},
            ("scan,rear", True, 2, "scan"),
        ),
        (
            LASER | {"seen.observation_sources": "scan same", "seen.same.topic": "/robot/scan"},
            ("scan", True, 2.5, "scan"),
        ),
        (LASER | CLOUD | {"seen.depth.obstacle_max_range": 1.5}, ("scan", True, 1.5, "map")),
        (LASER | CLOUD | {"seen.depth.marking": False}, ("scan", True, 2.5, "scan")),
        (LASER | {"seen.scan.obstacle_min_range": 0.2}, ("scan", True, 2.5, "map")),
        (LASER | {"filters": ["keepout"]}, ("scan", True, 2.5, "map")),
        (LASER | {"filters": ["keepout"], "keepout.enabled": False}, ("scan", True, 2.5, "map")),
        (LASER | {"wide.plugin": "nav2_costmap_2d::StaticLayer", "wide.enabled": False}, ("scan", True, 2.5, "map")),
        (LASER | {"wide.plugin": "nav2_costmap_2d::StaticLayer"}, ("scan", True, 2.5, "map")),
        ({"obstacle_layer.observation_sources": "scan"}, ("scan", True, 2.5, "map")),
        (
            LASER | {"seen.plugin": "x/SpatioTemporalVoxelLayer", "seen.scan.obstacle_range": 4.0},
            (None, None, 4.0, "map"),
        ),
        (
            {
                "plugins": ["a"],
                "a.plugin": "x::PluginContainerLayer",
                "a.plugins": ["b"],
                "a.b.observation_sources": "c",
            },
            ("c", True, 2.5, "map"),
        ),
    ],
)
def test_the_lasers_their_range_and_whose_grid_is_used(costmap, expected):
    assert taken(costmap) == expected


@pytest.mark.parametrize(
    ("topic", "required", "grid"), [("/robot/scan, rear", True, "scan"), ("/scan", True, "map"), ("", None, "map")]
)
def test_our_own_grid_is_used_only_if_the_users_topics_cover_the_costmaps(topic, required, grid):
    assert taken(LASER, scan_topic=topic) == (topic, required, 2.5, grid)


def test_lasers_beyond_the_most_are_left_to_the_costmap():
    topics, *_, grid = taken(LASER | {"seen.observation_sources": [f"s{i}" for i in range(MAX_LASERS + 1)]})
    assert (len(topics.split(",")), grid) == (MAX_LASERS, "map")


def test_a_bumper_does_not_hold_the_robot():
    config = read_nav2([], costmap=LASER | CLOUD | {"seen.depth.obstacle_max_range": 0.6, "robot_radius": 0.5})
    assert config.values["sensor_range"] == 2.5 and "seen.depth.obstacle_max_range" in config.notes[0]


def test_the_running_costmaps_keys_win_over_the_files(tmp_path):
    (file := tmp_path / "nav2.yaml").write_text(
        "/**: {ros__parameters: {seen.scan: {topic: <robot_namespace>/front, obstacle_max_range: 3.0}}}"
    )
    values = read_nav2([file], "/a", costmap=LASER | {"seen.scan.obstacle_max_range": 5.0}).values
    assert (values["scan_topic"], values["sensor_range"]) == ("/a/front", 5.0)


@pytest.mark.parametrize("bad", [{"plugins": 3}, {"seen.scan.topic": 1}, {"seen.scan.obstacle_max_range": "far"}])
def test_a_bad_key_is_named(bad):
    with pytest.raises(InputError, match=f"local_costmap: {next(iter(bad))}: expected"):
        taken(LASER | bad)


@pytest.mark.parametrize(("allowed", "timeout"), [(0.0, None), (Options.scan_timeout, None), (0.51, 0.51)])
def test_a_slow_laser_gets_the_time_that_the_costmap_gives_it(allowed, timeout):
    assert (
        read_nav2([], costmap=LASER | {"seen.scan.expected_update_rate": allowed}).values.get("scan_timeout") == timeout
    )


def test_relative_topics_are_meant_in_the_robots_namespace():
    sonar = {"wide.plugin": "x::RangeSensorLayer", "wide.topics": ["left", "/right"]}
    assert absolute_topics(LASER | CLOUD | sonar | {"seen.depth.topic": "/points"}, "/a") == {
        "seen.scan.topic": "/a/scan",
        "seen.depth.topic": "/points",
        "wide.topics": ["/a/left", "/right"],
    }


@pytest.mark.parametrize(
    ("more", "holds"),
    [
        ({"wide.plugin": "nav2_costmap_2d::DenoiseLayer"}, None),
        ({"wide.plugin": "nav2_costmap_2d::StaticLayer"}, None),
        ({"wide.plugin": "nav2_costmap_2d::DenoiseLayer", "wide.minimal_group_size": 4}, True),
        ({"wide.plugin": "garden::GrassFilter"}, True),
        ({"seen.scan.obstacle_min_range": 0.3}, None),
    ],
)
def test_a_costmap_that_filters_in_a_way_of_its_own_decides_on_the_returns(more, holds):
    values = read_nav2([], "", {}, costmap=LASER | more).merged()
    assert values.get("map_holds_scan") is holds and (not holds or values["grid_source"] == "map")


def test_each_laser_gets_its_own_heights():
    keys = {"seen.observation_sources": "scan rear", "seen.scan.min_obstacle_height": 0.1}
    keys |= {"seen.max_obstacle_height": 2.0, "seen.rear.max_obstacle_height": 1.2, "seen.rear.obstacle_min_range": 0.3}
    heights = {
        "laser.min_height": 0.1,
        "laser_2.min_height": 0.03,
        "laser_2.max_height": 1.2,
        "laser_2.ignore_within": 0.3,
    }
    assert read_nav2([], "", {}, costmap=LASER | keys).lasers() == {"laser.invalid_is_clear": True} | heights
