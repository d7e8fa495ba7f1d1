"""The plain node on good inputs."""

import math
import time

import numpy as np
import pytest
import rclpy
from geometry_msgs.msg import Twist, TwistStamped, Vector3Stamped
from nav_msgs.msg import Path
from rig import BEST_EFFORT, LIMITS, hall, line, tracks_message
from visualization_msgs.msg import MarkerArray

from ciao_star_ros.errors import InputError
from ciao_star_ros.messages import Goal
from ciao_star_ros.node import staging
from ciao_star_ros.node.common.topics import seconds, stamps_commands
from ciao_star_ros.node.outputs.markers import read_drawing
from ciao_star_ros.sim.scenario.parameters import Disturbance


def listen(rig, kind, topic):
    heard = []
    rig.world.create_subscription(kind, topic, heard.append, 100)
    return heard


@pytest.mark.parametrize("model", ["differential", "holonomic"])
def test_it_arrives_from_a_quarter_turn_and_falls_silent(make_rig, model):
    """Row 20: at a yaw of 90 degrees, a twist read in the wrong frame would show."""
    rig = make_rig(parameters={"robot.model": model}, start=(0.0, 0.0, math.pi / 2))
    rig.until(lambda: rig.healthy)
    assert not rig.commands
    rig.send_goal(Goal(0.5, 3.0, math.pi / 2))
    rig.until(lambda: rig.commands and rig.arrived, 8.0)
    assert rig.pose == pytest.approx((0.5, 3.0, math.pi / 2), abs=0.1)
    if model == "differential":
        rig.assert_within_limits()
    rig.step(3)
    count = len(rig.commands)
    rig.step(10)
    assert len(rig.commands) == count and rig.stopped


def test_a_goal_that_allows_speed_is_done_before_the_robot_rests(make_rig):
    rig = make_rig(parameters={"goal_tolerance": 2.0, "stop_speed": 1.5})
    rig.until(lambda: rig.healthy)
    rig.send_goal(Goal(4.0, 0.0, 0.0))
    rig.until(lambda: rig.speed > 0.9)
    rig.until(lambda: rig.stopped)
    assert 2.5 < rig.pose[0] < 3.5
    rig.assert_within_limits()


def test_it_does_not_answer_a_joystick_that_moves_the_idle_robot(rig):
    rig.plant.set_velocity(0.8, 0.0, 1.0)
    rig.step(20)
    assert not rig.commands


def test_it_gives_way_to_a_crossing_track_and_shows_it(rig):
    def walker():
        return [(2.5, -3.0 + rig.now - began, 0.0, 1.0)]

    began, gaps = rig.now, []
    markers, plans, jerks = (
        listen(rig, MarkerArray, "markers"),
        listen(rig, Path, "local_plan"),
        listen(rig, Vector3Stamped, "cmd_jerk"),
    )
    rig.inputs["tracks"] = lambda: tracks_message(rig.now, walker())
    rig.send_goal(line((0, 0), (5, 0)))
    rig.until(lambda: gaps.append(math.dist(rig.pose[:2], walker()[0][:2])) or (rig.commands and rig.arrived))
    assert min(gaps) > 0.22 + 0.3

    plan = plans[len(plans) // 4]
    times = [seconds(pose.header.stamp) for pose in plan.poses]
    assert plan.header.frame_id == "map" and times[0] == pytest.approx(seconds(plan.header.stamp), abs=0.1)
    assert np.all(np.diff(times) > 0) and times[-1] > times[0] + 1
    assert 0 < max(abs(jerk.vector.x) for jerk in jerks) <= 1.001 * LIMITS["max_jerk"]
    drawing = markers[len(markers) // 4]
    path, view = read_drawing(drawing)
    assert len(path) > 5 and len(view.regions) > 3
    ahead, x, y, _, _, radius = view.obstacles[0]
    now = seconds(drawing.markers[0].header.stamp)
    assert (x, y, radius) == pytest.approx((2.5, -3.0 + now + ahead - began, 0.3), abs=0.02)
    assert {"state", "reason", "tick_ms", "odom_age", "map_age", "tracks_age"} <= rig.values.keys()


def test_markers_are_not_built_for_nobody(rig):
    rig.planner.view = lambda: calls.append(1)
    calls = []
    rig.cruise()
    assert not calls


def test_an_empty_plan_stops_the_robot(rig):
    rig.cruise()
    rig.send("plan", Path())
    rig.until(lambda: rig.stopped, 1.5)
    rig.assert_within_limits()
    assert rig.healthy


@pytest.mark.parametrize("qos", [BEST_EFFORT, 10], ids=["best effort", "reliable"])
def test_any_publisher_is_heard(make_rig, qos):
    """Row 21. Each other test has a map that was stored before the node started."""
    rig = make_rig(qos=dict.fromkeys(["odom", "map", "tracks", "goal_pose"], qos), grid=None)
    rig.inputs |= {"map": rig.costmap, "tracks": lambda: tracks_message(rig.now, [])}
    rig.cruise()
    assert "never" not in rig.values.values()


def test_limits_change_while_it_drives_and_bad_values_are_refused(rig):
    rig.cruise()
    for values, words in [
        ({"robot__max_speed": -1}, "robot.max_speed: must be at least"),
        ({"robot__max_accel": math.nan}, "robot.max_accel"),
        ({"robot__max_speed": 0.3, "planner__solver": "best"}, "planner.solver: expected auto"),
        ({"robot__footprint": "[[0, 0], [1, 1]]"}, "robot.footprint: needs at least three points"),
        ({"robot__model": "holonomic"}, "robot.model: cannot change"),
        ({"odom_timeout": "soon"}, "odom_timeout: expected a number"),
        ({"odom_topic": "other"}, "read-only"),
    ]:
        result = rig.set(**values)
        assert not result.successful and words in result.reason
    rig.step(10)
    assert rig.speed > 0.9
    assert rig.set(
        robot__max_speed=0.4, robot__max_turn_rate=1, robot__footprint=[0.3, 0.0, -0.2, 0.2, -0.2, -0.2]
    ).successful
    rig.step(30)
    assert 0.35 < rig.speed <= 0.401
    rig.assert_within_limits()
    assert rig.planner.robot.footprint == ((0.3, 0.0), (-0.2, 0.2), (-0.2, -0.2))


def test_parameters_have_descriptions_and_ranges(rig):
    descriptor = rig.node.describe_parameter("robot.max_speed")
    assert "m/s" in descriptor.description and descriptor.floating_point_range[0].to_value == 20.0


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ({"robot.max_sped": 1.0}, "did you mean robot.max_speed"),
        ({"planner.rate": 0}, "planner.rate: must be at least"),
    ],
)
def test_a_bad_parameter_at_the_start_is_named(make_rig, parameters, words):
    with pytest.raises(InputError, match=words):
        make_rig(parameters=parameters)


def test_stamped_commands_are_in_the_robots_frame(make_rig):
    rig = make_rig(parameters={"enable_stamped_cmd_vel": True})
    heard = listen(rig, TwistStamped, "cmd_vel")
    rig.until(lambda: rig.healthy)
    rig.send_goal(Goal(3.0, 0.0))
    rig.until(lambda: heard and heard[-1].twist.linear.x > 0)
    assert heard[-1].header.frame_id == "base_link"
    assert seconds(heard[-1].header.stamp) == pytest.approx(rig.now, abs=0.06)


@pytest.mark.parametrize("setting", [None, False])
def test_commands_take_the_subscribers_type_or_the_mismatch_is_named(make_rig, setting):
    if stamps_commands():
        pytest.skip("the rig begins with a Twist subscriber")
    rig = make_rig(parameters={"enable_stamped_cmd_vel": setting})
    rig.world.destroy_subscription(next(s for s in rig.world.subscriptions if s.msg_type is Twist))
    context, heard = rclpy.Context(), []  # A topic has one type in each context.
    context.init()
    base = rclpy.create_node("base", namespace=rig.namespace, context=context)
    try:
        base.create_subscription(TwistStamped, "cmd_vel", heard.append, 10)
        if setting is None:
            rig.wait(lambda: any(publisher.msg_type is TwistStamped for publisher in rig.node.publishers))
            rig.until(lambda: rig.healthy)
        else:
            rig.wait(lambda: "a subscriber takes TwistStamped" in "".join(rig.said), rig.step)
    finally:
        base.destroy_node()
        context.shutdown()


@pytest.mark.parametrize(
    ("name", "stamped"), [("humble", False), ("jazzy", False), ("kilted", True), ("rolling", True)]
)
def test_the_distribution_picks_the_commands_type(monkeypatch, name, stamped):
    monkeypatch.setenv("ROS_DISTRO", name)
    assert stamps_commands() is stamped


def test_two_robots_do_not_disturb_each_other(make_rig):
    first, second = make_rig(), make_rig(parameters={"robot.max_speed": 0.5})
    first.cruise()
    second.until(lambda: second.healthy)
    assert not second.commands
    second.send_goal(Goal(3.0, 0.0))
    second.until(lambda: second.speed > 0.45)
    del second.inputs["odom"]
    for _ in range(30):
        first.step()
        second.step()
    assert second.stopped and f"{second.namespace}/odom" in second.said[-1]
    assert first.healthy and first.speed > 0.9


@pytest.mark.parametrize("delay", [0.1, 0.4])
def test_a_late_drive_does_not_oscillate(make_rig, delay):
    """Row 25: a straight, a U-turn and a straight again."""
    rig = make_rig(parameters={"planner.command_delay": delay}, disturbance=Disturbance(command_delay=delay))
    rig.until(lambda: rig.healthy)
    rig.send_goal(line((0, 0), (3, 0), (3.7, 0.3), (4, 1), (3.7, 1.7), (3, 2), (-2, 2)))
    rig.until(lambda: rig.commands and rig.arrived)
    _, x, y, _, _, _, omega = np.array(rig.trajectory).T
    home = (y > 1) & (x < 0.5)
    assert np.abs(y[home] - 2).max() < 0.25 and np.abs(omega[home]).max() < 0.5
    assert rig.pose[:2] == pytest.approx((-2, 2), abs=0.1)


def test_the_pace_of_simulated_time_changes_nothing(make_rig):
    """Row 23, at a fifth of real time and as fast as it goes."""
    runs = []
    for pause in (0.25, 0.0):
        rig = make_rig()
        rig.until(lambda rig=rig: rig.healthy)
        rig.node.loop._thread.forget()  # however many ticks that took, the plans' time grids now start alike
        rig.send_goal(Goal(2.0, 1.0))
        rig.wait(lambda rig=rig: rig.node.loop.inputs.target)
        for _ in range(12):
            resume = time.monotonic() + pause
            rig.wait(lambda resume=resume: time.monotonic() > resume)
            rig.step()
        runs.append(rig.commands[:10])
    assert np.array(runs[0]) == pytest.approx(np.array(runs[1]), abs=1e-3) and any(runs[0][-1])


def test_inflation_is_not_an_obstacle_and_a_wall_is(make_rig):
    def door(x, y):
        wall = (abs(x - 2) < 0.1) & (abs(y) > 0.4)
        return np.where(wall, 100, np.where(abs(x - 2) < 0.6, 99, 0))

    rig = make_rig(grid=None, start=(0.0, 1.0, 0.0))
    rig.inputs["map"] = lambda: rig.costmap(door)
    rig.until(lambda: rig.healthy)
    rig.send_goal(Goal(5.0, 1.0, 0.0))
    rig.until(lambda: rig.commands and rig.arrived)
    _, x, y = np.array(rig.trajectory).T[:3]
    assert np.abs(y[abs(x - 2) < 0.1]).max() < 0.4 - 0.22


def test_it_can_always_stop_within_a_small_window(make_rig):
    rig = make_rig(grid=None, parameters={"robot.max_speed": 3.0})
    plans = listen(rig, Path, "local_plan")
    rig.inputs["map"] = lambda: rig.costmap(side=24)
    rig.until(lambda: rig.healthy)
    rig.send_goal(line((0, 0), (12, 0)))
    rig.until(lambda: rig.pose[0] > 4)
    assert 0.5 < rig.speed < math.sqrt(2 * LIMITS["max_accel"] * (1.25 - 0.22))
    assert max(plan.poses[-1].pose.position.x - plan.poses[0].pose.position.x for plan in plans) < 1.25 - 0.22


def test_a_patch_puts_a_wall_in_the_way_and_a_bad_one_is_a_fault(interfaces, make_rig):
    from map_msgs.msg import OccupancyGridUpdate

    rig = make_rig()
    rig.cruise()
    rig.send("map_updates", OccupancyGridUpdate(x=90, y=0, width=1, height=100, data=[100] * 100))
    rig.until(lambda: rig.stopped and rig.values["state"] == "blocked")
    assert rig.pose[0] < 4 - 0.22
    rig.send("map_updates", OccupancyGridUpdate(x=200, y=0, width=1, height=1, data=[0]))
    rig.until(lambda: "outside the grid" in rig.said[-1])
    rig.send("map", staging.grid_message(hall(), rig.now))
    rig.until(lambda: rig.speed > 0.9)


def test_a_tracked_persons_image_does_not_block_the_corridor(make_rig):
    def person():
        return 1.5 + 0.6 * (rig.now - began)

    def corridor(x, y):
        return (abs(y) > 0.5) | (np.hypot(x - person(), y) < 0.3)

    rig = make_rig(grid=None)
    began = rig.now
    rig.inputs["tracks"] = lambda: tracks_message(rig.now, [(person(), 0.0, 0.6, 0.0)])
    rig.inputs["map"] = lambda: rig.costmap(corridor)
    plans = listen(rig, Path, "local_plan")
    rig.step(10)
    rig.send_goal(line((0, 0), (10, 0)))
    rig.until(lambda: plans and plans[-1].poses[-1].pose.position.x > person(), 5.0)
    assert max(abs(pose.pose.position.y) for plan in plans for pose in plan.poses) < 0.5 - 0.22
