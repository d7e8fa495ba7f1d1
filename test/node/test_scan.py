"""The node with `grid_source: scan`: no map, only a laser."""

import array
import importlib.util
import math
from collections import deque

import numpy as np
import pytest
from nav_msgs.msg import OccupancyGrid
from rig import BEST_EFFORT, tracks_message
from sensor_msgs.msg import LaserScan
from test_faults import assert_recovers, assert_stops, assign

from ciao_star_ros.errors import InputError
from ciao_star_ros.messages import Goal, Odometry
from ciao_star_ros.node import staging
from ciao_star_ros.node.common.frames import Transform
from ciao_star_ros.node.common.topics import stamp_of
from ciao_star_ros.node.inputs.scan import mount_of
from ciao_star_ros.perception.scan import motion_at
from ciao_star_ros.sim.hardware.lidar import Lidar
from ciao_star_ros.sim.scenario.format import make_scenario

PILLAR = {"circle": [1.5, 0.0, 0.3]}


def laser(rig, *obstacles, tracks=(), frame="base_link", offset=0.0):
    """Return a function that makes the rig's scans, from `offset` metres ahead of the robot."""
    world = {"robot": {}, "start": [0, 0], "goal": [0, 0], "obstacles": list(obstacles), "tracks": list(tracks)}
    lidar = Lidar(make_scenario(world | {"laser": {"rays": 360}}))

    def scan():
        x, y, yaw = rig.pose
        seen = lidar.scan(rig.plant.time, (x + offset * math.cos(yaw), y + offset * math.sin(yaw), yaw))
        return staging.scan_message(seen, rig.now, frame)

    return scan


@pytest.fixture
def blind(make_rig):
    return make_rig(grid=None, parameters={"grid_source": "scan", "laser.size": 6.0, "laser.resolution": 0.04})


def drawn(rig):
    """Return the centres of the occupied cells that the node publishes."""
    grids = []
    rig.world.create_subscription(OccupancyGrid, "laser_grid", grids.append, 1)
    rig.until(lambda: grids, 100.0)
    info = grids[0].info
    assert grids[0].header.frame_id == "map"
    cells = np.argwhere(np.reshape(grids[0].data, (info.height, info.width)) == 100)[:, ::-1]
    return (cells + 0.5) * info.resolution + (info.origin.position.x, info.origin.position.y)


def test_it_waits_for_a_best_effort_laser_and_then_drives_round_what_that_shows(blind):
    blind.send_goal(Goal(3.0, 0.0, 0.0), "map")
    blind.until(lambda: "scan: missing" in "".join(blind.said[-1:]))
    assert blind.stopped
    blind.publishers["scan"] = blind.world.create_publisher(LaserScan, "scan", BEST_EFFORT)
    blind.inputs["scan"] = laser(blind, PILLAR)
    blind.until(lambda: blind.arrived)
    assert np.hypot(*(np.array(blind.trajectory)[:, 1:3] - (1.5, 0)).T).min() > 0.3 + 0.22


def test_each_bad_scan_stops_the_robot_until_good_ones_come(blind):
    blind.inputs["scan"] = good = laser(blind)
    blind.cruise(Goal(40.0, 0.0, 0.0))
    for spoil, cause in (
        (assign("header.stamp", stamp_of(100.0)), "stale"),
        (assign("ranges", array.array("f", [math.nan] * 360)), "every reading is NaN"),
        (assign("ranges", array.array("f", [5.0] * 180)), "has 180 ranges, but its angles make 360"),
        (assign("header.frame_id", "laser"), "transform from 'laser' to 'base_link' is missing"),
    ):
        blind.inputs["scan"] = lambda spoil=spoil: spoil(good())
        assert_stops(blind, "/scan: ", cause)
        blind.inputs["scan"] = good
        assert_recovers(blind)
    del blind.inputs["scan"]
    assert_stops(blind, "/scan: stale", within=2.0)


def test_a_tracked_person_is_not_drawn_but_a_pillar_is(blind):
    person = {"radius": 0.3, "waypoints": [[0, 0, 1], [1000, -100, 1]]}
    blind.inputs["tracks"] = lambda: tracks_message(blind.now, [(-0.1 * blind.plant.time, 1, -0.1, 0)])
    blind.inputs["scan"] = laser(blind, PILLAR, tracks=[person])
    blind.until(lambda: blind.healthy and blind.values["tracks_age"] != "never")
    blind.step(5)
    assert np.hypot(*(drawn(blind) - (1.5, 0)).T) == pytest.approx(0.3, abs=0.03)


def test_when_odometry_jumps_the_grid_starts_afresh(blind):
    def shifted():
        message = blind.odometry()
        message.pose.pose.position.x += 2.0
        return message

    blind.inputs["scan"] = laser(blind, PILLAR)
    blind.until(lambda: blind.healthy)
    blind.inputs["odom"] = shifted
    blind.until(lambda: not blind.healthy)
    blind.step()
    assert np.hypot(*(drawn(blind) - (3.5, 0)).T) == pytest.approx(0.3, abs=0.03)


@pytest.mark.skipif(not importlib.util.find_spec("tf2_ros"), reason="tf2_ros is not installed")
def test_an_upside_down_laser_ahead_of_the_robot_is_placed_by_tf(blind):
    from tf2_msgs.msg import TFMessage

    def mounted():
        link = staging.link(blind.now, "base_link", "laser", 0.2, 0.0, 0.0)
        link.transform.rotation.x, link.transform.rotation.w = 1.0, 0.0
        return TFMessage(transforms=[link])

    def mirrored():
        message = upright()
        message.ranges.reverse()
        return message

    upright = laser(blind, {"circle": [1.5, 1.0, 0.3]}, frame="laser", offset=0.2)
    blind.inputs |= {"tf": mounted, "scan": mirrored}
    blind.until(lambda: blind.healthy)
    assert np.hypot(*(drawn(blind) - (1.5, 1)).T) == pytest.approx(0.3, abs=0.03)


def test_the_mount_comes_from_a_transform_and_must_be_level():
    over = Transform(np.array([[0.0, 1, 0], [1, 0, 0], [0, 0, -1]]), np.array([0.2, -0.1, 0.4]))
    mount = mount_of(over)
    assert (mount.x, mount.y, mount.yaw, mount.upside_down) == pytest.approx((0.2, -0.1, math.pi / 2, True))
    with pytest.raises(InputError, match="tilted by 37 degrees"):
        mount_of(Transform(np.array([[0.8, 0, 0.6], [0, 1, 0], [-0.6, 0, 0.8]]), np.zeros(3)))


def test_a_scan_is_drawn_from_where_the_robot_was_at_its_time():
    def circling(t):
        return Odometry(t, math.sin(2 * t), 1 - math.cos(2 * t), 2 * t, 2.0, 0.0, 2.0)

    history = deque(map(circling, (0.0, 0.05, 0.1)))
    for time in (0.02, 0.08, 0.13):
        true = circling(time)
        assert motion_at(history, time)[0] == pytest.approx((true.x, true.y, true.yaw), abs=1e-4)
    assert motion_at(history, 0.5) is None
