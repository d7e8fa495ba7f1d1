"""What `controller_server` makes of the rest of a Nav2 file: sensors, further controllers, checkers."""

import math
from dataclasses import replace

import numpy as np
import pytest
import yaml
from action_msgs.msg import GoalStatus
from nav_msgs.msg import Path
from rcl_interfaces.msg import ParameterType
from rcl_interfaces.srv import GetParameters
from rig import line
from sensor_msgs.msg import PointCloud2, Range
from test_controller import FAR, NEAR, Nav2, assert_aborts
from test_scan import laser

pytestmark = pytest.mark.usefixtures("interfaces")

LASER = {"plugins": ["seen"], "seen.plugin": "nav2_costmap_2d::ObstacleLayer", "seen.observation_sources": "front"}
SMALL = {"laser.size": 6.0, "laser.resolution": 0.04}


@pytest.fixture
def start(make_rig, tmp_path):
    def start(server=(), costmap=(), parameters=(), **options):
        nodes = {"controller_server": dict(server), "local_costmap/local_costmap": dict(costmap)}
        (file := tmp_path / "nav2.yaml").write_text(
            yaml.safe_dump({name: {"ros__parameters": keys} for name, keys in nodes.items()})
        )
        return make_rig(Nav2, parameters={"nav2_params_file": str(file), **dict(parameters)}, **options)

    return start


def test_the_robot_does_not_set_off_without_the_costmaps_laser(start):
    nav2 = start(SMALL, LASER)
    assert nav2.node.get_parameter("grid_source").value == "map"
    assert_aborts(nav2, nav2.follow(NEAR), "CONTROLLER_TIMED_OUT", f"{nav2.namespace}/front: missing")
    assert nav2.pose[0] == 0
    nav2.inputs["front"] = laser(nav2)
    nav2.step(5)
    assert nav2.finish(nav2.follow(NEAR))[0] == GoalStatus.STATUS_SUCCEEDED


@pytest.mark.parametrize("own", [{"require_scan": False}, {"scan_topic": ""}, {"grid_source": "none"}])
def test_a_user_can_do_without_the_costmaps_laser(start, own):
    nav2 = start(own, LASER)
    assert nav2.finish(nav2.follow(NEAR))[0] == GoalStatus.STATUS_SUCCEEDED


@pytest.mark.parametrize(
    ("kind", "keys"),
    [
        (PointCloud2, {"seen.front.data_type": "PointCloud2", "seen.front.expected_update_rate": 0.3}),
        (Range, {"seen.plugin": "RangeSensorLayer", "seen.topics": ["front"], "seen.no_readings_timeout": 0.3}),
    ],
)
def test_any_source_that_falls_silent_for_longer_than_the_file_allows_stops_the_robot(start, kind, keys):
    nav2 = start(costmap=LASER | keys | ({"seen.observation_sources": ""} if kind is Range else {}))
    nav2.inputs["front"] = kind
    nav2.step(3)
    handle = nav2.follow(FAR)
    nav2.until(lambda: nav2.speed > 0.9)
    del nav2.inputs["front"]
    assert_aborts(nav2, handle, "CONTROLLER_TIMED_OUT", "front: stale", 3.0)
    nav2.assert_within_limits()


def test_the_robot_stops_before_a_wall_that_the_costmap_marks_late(start):
    cloud = {"seen.front.data_type": "PointCloud2", "seen.front.obstacle_max_range": 1.0}
    nav2 = start(costmap=LASER | cloud, parameters={"robot.max_decel": 0.3, "map_kind": "rolling"}, grid=None)

    def marked(x, y):
        return (abs(x - 3.2) < 0.2) & (np.hypot(x - nav2.pose[0], y - nav2.pose[1]) < 1.0)

    nav2.inputs["map"] = lambda: nav2.costmap(marked, side=100)
    nav2.until(lambda: nav2.healthy)
    nav2.follow(FAR)
    nav2.until(lambda: nav2.pose[0] > 2.0)
    nav2.step(50)
    assert np.array(nav2.trajectory)[:, 1].max() < 3.0 - 0.22


@pytest.mark.parametrize("checker", ["SimpleProgressChecker", "PoseProgressChecker"])
def test_a_closed_door_is_given_up(start, checker):
    server = {"progress_checker": {"plugin": checker, "movement_time_allowance": 3.0}, "planner.max_detour": 1000.0}
    nav2 = start(server, parameters={"map_kind": "rolling"}, grid=None)
    nav2.inputs["map"] = lambda: nav2.costmap(lambda x, y: abs(x - 1.5) < 0.1, side=40)
    nav2.until(lambda: nav2.healthy)
    assert_aborts(nav2, nav2.follow(line((0, 0), (6, 0))), "FAILED_TO_MAKE_PROGRESS", "no progress for 3 s", 15.0)


def test_a_blocked_robot_gives_up_without_a_progress_checker(start):
    nav2 = start({"progress_checker_plugins": []}, grid=None)
    nav2.inputs["map"] = lambda: nav2.costmap(lambda x, y: np.maximum(abs(x), abs(y)) > 0.45, side=20)
    nav2.until(lambda: nav2.healthy)
    assert_aborts(nav2, nav2.follow(FAR), "NO_VALID_CONTROL", "blocked", 14.0)


def test_success_comes_when_the_planner_is_done_with_the_goal(start):
    nav2 = start()
    nav2.until(lambda: nav2.healthy)
    step, done = nav2.planner.step, False
    nav2.planner.step = lambda *given, **named: replace(step(*given, **named), done=done)
    handle = nav2.follow(NEAR)
    nav2.until(lambda: nav2.arrived)
    nav2.step(5)
    assert not handle.ended.done()
    done = True
    assert nav2.finish(handle, 0.5)[0] == GoalStatus.STATUS_SUCCEEDED


def test_each_controller_drives_with_its_own_limits_until_the_user_sets_one(start):
    server = {"controller_plugins": ["Fast", "Slow", "Bad"], "Fast": {"vx_max": 0.8}, "Slow": {"max_vel_x": 0.3}}
    nav2 = start(server | {"Bad": {"vx_max": "quick"}}, parameters={"robot.max_speed": None})

    def speed_under(name):
        nav2.follow(FAR, controller_id=name)
        nav2.step(25)
        return nav2.speed

    assert [speed_under(name) for name in ("Slow", "Fast", "Slow")] == pytest.approx([0.3, 0.8, 0.3], abs=0.02)
    assert nav2.set(robot__max_speed=0.2).successful and speed_under("Fast") == pytest.approx(0.2, abs=0.02)
    assert_aborts(nav2, nav2.follow(FAR, controller_id="Bad"), "INVALID_CONTROLLER", "Bad.vx_max: expected a number")
    nav2.assert_within_limits()


def test_rvizs_selector_gets_its_lists(start):
    nav2 = start({"controller_plugins": ["A", "B"], "progress_checker_plugins": []})
    names = [f"{kind}_plugins" for kind in ("controller", "goal_checker", "progress_checker", "path_handler")]
    values = nav2.call(GetParameters, "get_parameters", GetParameters.Request(names=names)).values
    assert {value.type for value in values} == {ParameterType.PARAMETER_STRING_ARRAY}
    assert [value.string_array_value for value in values] == [["A", "B"], ["goal_checker"], [""], ["PathHandler"]]


def test_the_newer_checkers_path_handlers_and_the_transformed_plan(start):
    from follow_path_forms.action import Main

    axis = {"plugin": "nav2_controller::AxisGoalChecker", "cross_track_tolerance": 0.05}
    server = {"goal_checker_plugins": ["axis", "fine"], "axis": axis, "fine.plugin": "AdaptiveToleranceGoalChecker"}
    nav2, plans = start(server, action=Main), []
    names = ["axis.xy_goal_tolerance", "axis.yaw_goal_tolerance", "fine.xy_goal_tolerance"]
    assert [parameter.value for parameter in nav2.node.get_parameters(names)] == [0.05, math.tau, 0.1]
    assert_aborts(nav2, nav2.follow(NEAR, goal_checker_id="axis", path_handler_id="x"), "UNKNOWN", "path_handler_id")
    nav2.world.create_subscription(Path, "transformed_global_plan", plans.append, 10)
    assert nav2.finish(nav2.follow(NEAR, goal_checker_id="axis"))[0] == GoalStatus.STATUS_SUCCEEDED
    assert nav2.pose[0] == pytest.approx(1.5, abs=0.05) and [plan.poses[-1].pose.position.x for plan in plans] == [1.5]


def test_on_humble_a_result_outlasts_a_long_drive(start):
    from follow_path_forms.action import Humble

    nav2 = start(action=Humble)
    handle = nav2.follow(Path())
    nav2.finish(handle)
    nav2.now += 60.0
    nav2.step(3)
    assert nav2.answer(handle.get_result_async()).status == GoalStatus.STATUS_ABORTED
