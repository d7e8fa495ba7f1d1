"""The node with lasers: alone, and beside a map."""

import array
import importlib.util
import math

import numpy as np
import pytest
from nav_msgs.msg import OccupancyGrid
from rig import BEST_EFFORT, tracks_message
from sensor_msgs.msg import LaserScan
from test_faults import assert_recovers, assert_stops, assign
from trajectory_msgs.msg import MultiDOFJointTrajectory
from visualization_msgs.msg import MarkerArray

from ciao_star_ros.errors import InputError
from ciao_star_ros.messages import Goal
from ciao_star_ros.node import staging
from ciao_star_ros.node.common.frames import from_quaternion
from ciao_star_ros.node.common.topics import seconds, stamp_of
from ciao_star_ros.node.outputs.markers import read_drawing
from ciao_star_ros.sim.hardware.lidar import Lidar
from ciao_star_ros.sim.scenario.format import make_scenario

PILLAR = {"circle": [1.5, 0.0, 0.3]}


def laser(rig, *obstacles, tracks=(), frame="base_link", offset=0.0, **keys):
    """Return a function that makes the rig's scans, from `offset` metres ahead of the robot."""
    world = {"robot": {}, "start": [0, 0], "goal": [0, 0], "obstacles": list(obstacles), "tracks": list(tracks)}
    lidar = Lidar(make_scenario(world | {"laser": {"rays": 360} | keys}))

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


def test_detected_tracks_and_their_markers_come_without_a_goal(blind):
    heard, markers = [], []
    blind.world.create_subscription(MultiDOFJointTrajectory, "detected_tracks", heard.append, 10)
    blind.world.create_subscription(MarkerArray, "detected_markers", markers.append, 10)
    blind.inputs["scan"] = laser(blind, tracks=[{"radius": 0.25, "waypoints": [[0, 2, -1], [100, 2, 49]]}])
    blind.until(lambda: blind.plant.time > 2 and heard and markers)
    (point,), time = heard[-1].points, seconds(heard[-1].header.stamp) - 100
    (place,), (velocity,) = point.transforms, point.velocities
    assert heard[-1].header.frame_id == "map" and len(heard[-1].joint_names) == 1
    assert (place.translation.x, place.translation.y) == pytest.approx((2, time / 2 - 1), abs=0.1)
    assert (velocity.linear.x, velocity.linear.y) == pytest.approx((0, 0.5), abs=0.1)
    assert all(marker.points for marker in markers[-1].markers)


def test_beside_a_map_a_walker_is_avoided_by_laser_which_must_then_keep_coming(rig):
    rig.inputs["scan"] = laser(rig, tracks=[{"radius": 0.25, "waypoints": [[0, 7, 0.05], [14, -7, 0.05]]}])
    rig.cruise()
    rig.until(lambda: rig.pose[0] > 4.5)
    t, x, y = np.array(rig.trajectory)[:, :3].T
    assert np.hypot(x - 7 + t, y - 0.05).min() > 0.25 + 0.22
    del rig.inputs["scan"]
    assert_stops(rig, "/scan: stale", within=2.0)


def test_beside_a_map_a_laser_that_never_worked_only_warns(rig):
    rig.inputs["scan"] = laser(rig, frame="nowhere")
    rig.send_goal(Goal(1.0, 0.0, 0.0))
    rig.until(lambda: rig.arrived)
    assert "so this laser is not used" in rig.said[-1]


def test_two_lasers_are_each_read_by_their_own_settings_and_both_are_needed(make_rig):
    own = {"scan_topic": "front, rear", "laser.blind_sectors": "[[1.6, -1.6]]", "laser_2.invalid_is_clear": True}
    own |= {"laser_2.blind_sectors": "[[-1.5, 1.5]]", "grid_source": "scan", "laser.resolution": 0.04}
    rig = make_rig(grid=None, parameters=own)
    rig.inputs["front"] = laser(rig, PILLAR)
    rig.until(lambda: "rear: missing" in "".join(rig.said[-1:]))
    rig.inputs["rear"] = laser(rig, {"circle": [-2, 0, 0.3]}, {"circle": [1, 2, 0.3]}, no_return="zero")
    rig.until(lambda: rig.healthy)
    assert np.abs((cells := drawn(rig))[:, 1]).max() < 0.35
    assert cells[:, 0].min() < -1.6 and cells[:, 0].max() > 1.2


def test_when_invalid_readings_hold_the_robot_the_reason_names_the_parameter(blind):
    blind.inputs["scan"] = laser(blind, {"circle": [-1, 0, 0.3]}, no_return="zero")
    blind.send_goal(Goal(2.0, 0.0, 0.0))
    blind.until(lambda: "laser.invalid_is_clear" in blind.values.get("reason", ""), 40.0)
    assert math.hypot(*blind.pose[:2]) < 1.0


def test_a_required_laser_must_be_heard_beside_a_map_but_may_be_tilted(make_rig, monkeypatch):
    rig = make_rig(parameters={"require_scan": True})
    rig.send_goal(Goal(12.0, 0.0, 0.0))
    rig.until(lambda: "scan: missing" in "".join(rig.said[-1:]))
    assert rig.stopped
    nose_down = from_quaternion((0.0, 0.0, 0.5), (0.0, math.sin(0.4), 0.0, math.cos(0.4)), 0.0)
    monkeypatch.setattr(rig.node.loop.inputs._context.frames, "_find", lambda *_: (nose_down, True))
    rig.inputs["scan"] = laser(rig, frame="laser")
    rig.until(lambda: rig.speed > 0.5)
    assert "not used" not in rig.said[-1]


def test_the_guard_waits_for_a_laser_then_slows_the_robot_says_so_and_draws(make_rig):
    rig, drawings = make_rig(parameters={"planner.guard_speed": 1.6, "laser.tracker": False}), []
    rig.world.create_subscription(MarkerArray, "markers", drawings.append, 1)
    rig.send_goal(Goal(6.0, 0.0, 0.0), "map")
    rig.until(lambda: "scan: missing" in (said := "".join(rig.said[-1:])) and "guard_speed needs a laser" in said)
    assert rig.stopped
    rig.inputs["scan"] = laser(rig, {"circle": [2.5, 1.5, 0.25]})
    rig.until(lambda: "the guard limits the speed" in rig.said[-1] and rig.pose[0] > 1.5 and drawings)
    assert rig.speed < 0.8
    ends = read_drawing(drawings[-1])[1].someone.reshape(-1, 2)
    assert np.hypot(*(ends - (2.5, 1.5)).T).min() < 0.8 < np.hypot(*(ends - rig.pose[:2]).T).min()
    assert rig.set(planner__guard_speed=0.0).successful
    rig.until(lambda: rig.speed > 0.9)


def test_the_guard_is_refused_without_a_scan_topic(make_rig):
    with pytest.raises(InputError, match="the guard needs a laser, and there is no scan_topic"):
        make_rig(parameters={"planner.guard_speed": 1.6, "scan_topic": ""})
    assert "needs a laser" in make_rig(parameters={"scan_topic": ""}).set(planner__guard_speed=1.6).reason
