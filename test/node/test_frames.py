"""Inputs in different frames. tf2_ros is in no package index, so most of these run only with a ROS installation."""

import importlib.util
import math

import numpy as np
import pytest
from rig import line, tracks_message

from ciao_star_ros import Goal
from ciao_star_ros.node.common.frames import IDENTITY, Transform
from ciao_star_ros.node.inputs.goals import Follower, Target
from ciao_star_ros.node.staging import link
from ciao_star_ros.runtime.continuity import Continuity

needs_tf = pytest.mark.skipif(not importlib.util.find_spec("tf2_ros"), reason="tf2_ros is not installed")


def transforms(rig, *links):
    from tf2_msgs.msg import TFMessage

    return TFMessage(transforms=[link(rig.now, *arguments) for arguments in links])


def test_a_path_follows_its_transform_but_not_every_tremor():
    target = Target(line((0, 0), (2, 0)), "map", "plan")
    follower, turn = Follower(target), np.array([[0.0, -1, 0], [1, 0, 0], [0, 0, 1]])
    assert follower.goal(IDENTITY, (0, 0)) is target.goal
    goal = follower.goal(Transform(turn, np.array([100.0, 0, 0])), (0, 0))
    assert (goal.x, goal.y, goal.yaw, *goal.path[10]) == pytest.approx((100, 2, math.pi / 2, 100, 1))
    assert follower.goal(Transform(turn, np.array([100.001, 0, 0])), (0, 0)) is goal


def test_a_paths_headings_turn_with_its_frame():
    follower = Follower(Target(Goal(1.0, 0.0, None, [[0.0, 0.0, 0.5]]), "map", "plan"))
    goal = follower.goal(Transform(np.array([[0.0, -1, 0], [1, 0, 0], [0, 0, 1]]), np.zeros(3)), (0, 0))
    assert goal.path[0, 2] == pytest.approx(0.5 + math.pi / 2)


def test_a_jump_is_what_speed_does_not_explain():
    continuity = Continuity()
    assert continuity.jump("map", 0.0, (0, 0, 3.1), 2.0, 0.0) == 0
    assert continuity.jump("map", 1.0, (2, 0, -3.1), 2.0, 0.0) < 0.1
    assert continuity.jump("map", 1.1, (2, 1.2, -3.1), 2.0, 0.0) == pytest.approx(1.0)
    assert continuity.jump("odom", 1.2, (9, 9, 0), 0.0, 0.0) == 0
    assert continuity.jump("odom", 5.0, (9, 9, 2), 0.0, 0.0) == 0  # a recovery has turned it between two goals


def test_a_grid_in_a_new_frame_stops_the_robot_first(make_rig):
    rig = make_rig(grid=None)
    rig.inputs["map"] = rig.costmap
    rig.cruise(line((0, 0), (12, 0)))
    rig.inputs["map"] = lambda: rig.costmap(frame="other")
    rig.until(lambda: rig.stopped and "transform from 'map' to 'other' is missing" in rig.said[-1], 2.0)
    rig.assert_within_limits()
    rig.inputs["map"] = rig.costmap
    rig.until(lambda: rig.speed > 0.9)


@needs_tf
def test_a_far_off_map_frame_that_goes_stale_and_jumps(make_rig):
    """Row 22. Costmap and odometry are in odom, the path in map."""
    rig, origin = make_rig(grid=None), [5e5, 4e6, math.pi / 2]
    rig.inputs = {"odom": lambda: rig.odometry("odom"), "map": lambda: rig.costmap(frame="odom")}
    rig.inputs["tf"] = localization = lambda: transforms(rig, ("map", "odom", *origin))
    rig.cruise(line((5e5, 4e6), (5e5, 4e6 + 8)))
    del rig.inputs["tf"]
    rig.until(lambda: rig.stopped, 2.5)
    assert "plan: transform from 'map' to 'odom' is stale" in rig.said[-1]
    rig.inputs["tf"] = localization
    rig.until(lambda: rig.speed > 0.9)
    origin[0] += 1.0
    rig.until(lambda: rig.stopped, 1.5)
    assert any("transform to 'map' jumped" in message for message in rig.said)
    rig.until(lambda: rig.arrived)
    assert rig.pose == pytest.approx((8, 1, 0), abs=0.1)
    rig.assert_within_limits()


@needs_tf
def test_tracks_in_a_moving_frame_are_placed_where_it_was_at_their_stamp(rig):
    began = rig.now
    rig.inputs["tf"] = lambda: transforms(rig, ("map", "camera", rig.now - began, 0.0, math.pi / 2))
    rig.inputs["tracks"] = lambda: tracks_message(rig.now - 0.3, [(3, 0, 1, 0)], "camera", ahead=[0.0])
    rig.step(20)
    (track,) = rig.node.loop.inputs.tracks.read(rig.now, "map")
    assert (*track.waypoints[0, 1:], *track.velocity) == pytest.approx((0.7, 3, 0, 1), abs=1e-6)


@needs_tf
def test_a_burst_on_tf_is_not_worked_off_one_message_a_round(rig):
    from tf2_msgs.msg import TFMessage

    frames, publisher = rig.node.loop.inputs._context.frames, rig.world.create_publisher(TFMessage, "tf", 100)
    frames.listen()
    rig.wait(publisher.get_subscription_count)
    for x in range(80):
        publisher.publish(TFMessage(transforms=[link(rig.now + x / 1000, "map", "odom", x, 0, 0)]))
    for _ in range(20):
        rig.executor.spin_once(0.1)
    assert frames.lookup("map", "odom", rig.now, "").translation[0] == 79


@needs_tf
def test_the_pose_on_tf_wins_over_drifting_wheel_odometry(make_rig):
    def drifting():
        message = rig.odometry()
        message.pose.pose.position.x *= 1.3
        return message

    rig = make_rig(parameters={"robot_base_frame": "base_link"})
    rig.inputs = {"odom": drifting, "tf": lambda: transforms(rig, ("map", "base_link", *rig.pose))}
    rig.cruise(line((0, 0), (4, 0)))
    rig.until(lambda: rig.arrived)
    assert rig.pose[0] == pytest.approx(4, abs=0.1)
