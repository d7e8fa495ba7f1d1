"""The stand-in for Nav2's controller, driven as Nav2 drives it."""

import math

import numpy as np
import pytest
from action_msgs.msg import GoalStatus
from geometry_msgs.msg import PoseStamped
from lifecycle_msgs.msg import State, Transition
from lifecycle_msgs.srv import ChangeState, GetState
from nav_msgs.msg import Path
from rclpy.action import ActionClient
from rig import PERIOD, Rig, line, tracks_message

from ciao_star_ros import Goal
from ciao_star_ros.node import staging
from ciao_star_ros.node.programs.controller.server import ControllerServer
from ciao_star_ros.world.grid import Grid

pytestmark = pytest.mark.usefixtures("interfaces")

FAR, NEAR = line((0, 0), (12, 0)), line((0, 0), (1.5, 0))


class Nav2(Rig):
    """Adds what the lifecycle manager and the behaviour tree do."""

    def __init__(self, context, action=None, active=True, **options):
        from bond.msg import Status
        from nav2_msgs.action import FollowPath

        super().__init__(context, action=action, **options)
        self.action, self.feedback, self.beats = action or FollowPath, [], []
        self.client = ActionClient(self.world, self.action, "follow_path")
        self.world.create_subscription(Status, "bond", self.beats.append, 100)
        if active:
            assert self.change(Transition.TRANSITION_CONFIGURE) and self.change(Transition.TRANSITION_ACTIVATE)
            self.step(3)

    def make_node(self, **arguments):
        return ControllerServer(**arguments)

    def close(self):
        self.client.destroy()
        super().close()

    def answer(self, future):
        self.wait(future.done)
        return future.result()

    def call(self, kind, name, request):
        client = self.world.create_client(kind, f"controller_server/{name}")
        self.wait(client.service_is_ready)
        return self.answer(client.call_async(request))

    def change(self, transition):
        return self.call(ChangeState, "change_state", ChangeState.Request(transition=Transition(id=transition))).success

    @property
    def state(self):
        return self.call(GetState, "get_state", GetState.Request()).current_state.id

    def follow(self, goal, frame="map", **ids):
        """Send a goal. Return its handle, whose `ended` is the future of its result."""
        path = goal if isinstance(goal, Path) else staging.goal_message(goal, self.now, frame)
        self.wait(self.client.server_is_ready)
        request = self.action.Goal(path=path, **ids)
        handle = self.answer(
            self.client.send_goal_async(request, lambda message: self.feedback.append(message.feedback))
        )
        handle.ended = handle.accepted and handle.get_result_async()
        return handle

    def finish(self, handle, seconds=20.0):
        """Drive until the goal has ended, and return its status and result."""
        self.until(handle.ended.done, seconds)
        return handle.ended.result().status, handle.ended.result().result

    def assert_silent_after_a_zero(self):
        self.step()
        count = len(self.commands)
        self.step(10)
        assert len(self.commands) == count and self.stopped


def assert_aborts(nav2, handle, code, words, seconds=20.0):
    status, result = nav2.finish(handle, seconds)
    assert (status, result.error_code) == (GoalStatus.STATUS_ABORTED, getattr(result, code)), result.error_msg
    assert words in result.error_msg
    nav2.assert_silent_after_a_zero()


@pytest.fixture
def nav2(make_rig):
    return make_rig(Nav2)


def test_the_lifecycle_and_the_bond(make_rig):
    nav2 = make_rig(Nav2, active=False)
    assert nav2.state == State.PRIMARY_STATE_UNCONFIGURED
    assert not nav2.change(Transition.TRANSITION_ACTIVATE)
    for _ in range(2):
        assert nav2.change(Transition.TRANSITION_CONFIGURE)
        assert not nav2.follow(FAR).accepted and not nav2.beats
        assert nav2.change(Transition.TRANSITION_ACTIVATE) and nav2.state == State.PRIMARY_STATE_ACTIVE
        nav2.wait(lambda: len(nav2.beats) >= 3)  # with the clock standing still
        assert {(beat.id, beat.active) for beat in nav2.beats} == {("controller_server", True)}
        handle = nav2.follow(FAR)
        nav2.until(lambda: nav2.speed > 0.9)
        since = len(nav2.commands) - 2
        assert nav2.change(Transition.TRANSITION_DEACTIVATE)
        assert nav2.answer(handle.ended).status == GoalStatus.STATUS_ABORTED
        nav2.wait(lambda: nav2.stopped and not nav2.beats[-1].active)
        nav2.assert_within_limits(since)
        assert nav2.change(Transition.TRANSITION_CLEANUP) and nav2.state == State.PRIMARY_STATE_UNCONFIGURED
        nav2.beats.clear()
    assert nav2.change(Transition.TRANSITION_UNCONFIGURED_SHUTDOWN) and nav2.state == State.PRIMARY_STATE_FINALIZED


def test_a_goal_succeeds_with_feedback(nav2):
    status, result = nav2.finish(nav2.follow(line((0, 0), (2, 0), (2, 2)), controller_id="FollowPath"))
    assert (status, result.error_code) == (GoalStatus.STATUS_SUCCEEDED, 0)
    assert nav2.pose == pytest.approx((2, 2, math.pi / 2), abs=0.25)
    distances = [feedback.distance_to_goal for feedback in nav2.feedback]
    assert max(distances) == pytest.approx(4, abs=0.6) and distances[-1] < 0.3
    assert max(feedback.speed for feedback in nav2.feedback) == pytest.approx(1, abs=0.05)
    nav2.assert_within_limits()
    nav2.assert_silent_after_a_zero()


def test_the_poses_of_a_path_can_ask_for_reversing(make_rig):
    nav2 = make_rig(Nav2, parameters={"planner.follow_headings": True, "robot.max_reverse_speed": 0.5})
    handle = nav2.follow(Goal(-1.5, 0.0, 0.0, [[0.0, 0.0, 0.0], [-1.5, 0.0, 0.0]]))
    nav2.until(lambda: nav2.pose[0] < -0.7)
    assert nav2.pose[2] == pytest.approx(0, abs=0.02)
    assert nav2.finish(handle)[0] == GoalStatus.STATUS_SUCCEEDED


def test_a_waypoint_succeeds_at_speed_and_the_robot_brakes_if_none_follows(make_rig):
    nav2 = make_rig(Nav2, parameters={"planner.rolling_arrival": True, "goal_checker.xy_goal_tolerance": 1.5})
    assert nav2.finish(nav2.follow(line((0, 0), (4, 0))))[0] == GoalStatus.STATUS_SUCCEEDED
    assert nav2.speed > 0.8
    nav2.until(lambda: nav2.stopped)
    nav2.assert_within_limits()


def test_a_path_of_one_pose_at_the_robot_succeeds_at_once(nav2):
    path = Path(poses=[PoseStamped()])
    assert nav2.finish(nav2.follow(path), 0.5)[0] == GoalStatus.STATUS_SUCCEEDED


def test_preemption_leaves_one_live_goal_and_the_motion_alone(nav2):
    """Row 19."""
    handles = [nav2.follow(FAR)]
    nav2.until(lambda: nav2.speed > 0.95)
    for _ in range(15):
        handles.append(nav2.follow(line(nav2.pose[:2], (12, 0))))
        nav2.step(2)
        assert nav2.speed > 0.9
    ended = [nav2.answer(handle.ended) for handle in handles[:-1]]
    assert {(end.status, end.result.error_code) for end in ended} == {(GoalStatus.STATUS_ABORTED, 0)}
    assert not handles[-1].ended.done()


def test_goals_and_a_cancel_are_answered_while_the_solver_hangs(nav2):
    """Row 19."""
    nav2.follow(FAR)
    nav2.until(lambda: nav2.speed > 0.9)
    release = nav2.hang_solver()
    handle = nav2.follow(FAR)
    assert handle.accepted and nav2.answer(handle.cancel_goal_async()).goals_canceling
    assert nav2.finish(handle, 1.5)[0] == GoalStatus.STATUS_CANCELED
    release()
    nav2.assert_silent_after_a_zero()
    nav2.assert_within_limits()


def test_bad_goals_get_their_codes(nav2):
    unturned = staging.goal_message(NEAR, nav2.now)
    unturned.poses[-1].pose.orientation.w = 0.0
    for goal, options, code, words in [
        (Path(), {}, "INVALID_PATH", "has no poses"),
        (unturned, {}, "INVALID_PATH", "zero quaternion"),
        (NEAR, {"controller_id": "Other"}, "INVALID_CONTROLLER", "'Other' is not one of FollowPath"),
        (NEAR, {"goal_checker_id": "other"}, "UNKNOWN", "goal_checker_id"),
        (NEAR, {"progress_checker_id": "other"}, "UNKNOWN", "progress_checker_id"),
        # Row 22: the goal and the robot are both at zero, each in its own frame.
        (Path(poses=[staging.goal_message(FAR, 1.0, "world").poses[0]]), {}, "TF_ERROR", "from 'world' to 'map'"),
    ]:
        assert_aborts(nav2, nav2.follow(goal, **options), code, words, 2.0)
    assert nav2.finish(nav2.follow(NEAR))[0] == GoalStatus.STATUS_SUCCEEDED


def test_lost_inputs_get_their_codes(make_rig):
    nav2 = make_rig(Nav2, grid=None, parameters={"map_kind": "rolling", "map_timeout": 0.5})
    nav2.inputs["map"] = nav2.costmap
    for topic, code in (("map", "CONTROLLER_TIMED_OUT"), ("odom", "TF_ERROR")):
        handle = nav2.follow(FAR)
        nav2.until(lambda: nav2.speed > 0.9)
        good = nav2.inputs.pop(topic)
        assert_aborts(nav2, handle, code, f"{topic}: stale", 3.0)
        nav2.inputs[topic] = good


@pytest.mark.parametrize(
    ("tolerance", "code", "seconds"),
    [(0, "NO_VALID_CONTROL", 0.0), (1, "PATIENCE_EXCEEDED", 1.0), (-1, "FAILED_TO_MAKE_PROGRESS", 2.0)],
)
def test_a_failing_solver_is_tolerated_as_told(make_rig, tolerance, code, seconds):
    nav2 = make_rig(Nav2, parameters={"failure_tolerance": tolerance, "progress_checker.movement_time_allowance": 2})
    nav2.until(lambda: nav2.healthy)
    nav2.planner.step = lambda *_: 1 / 0
    began, handle = nav2.now, nav2.follow(FAR)
    nav2.finish(handle)
    assert nav2.now - began == pytest.approx(seconds, abs=0.35)
    assert_aborts(nav2, handle, code, "division by zero")


def test_waiting_for_a_person_is_no_lack_of_progress_up_to_a_limit(make_rig):
    def corridor():
        return Grid(np.zeros((10, 150), np.int8), 0.1, (-1.0, -0.5, 0.0))

    nav2 = make_rig(Nav2, grid=corridor, parameters={"progress_checker.movement_time_allowance": 2, "max_wait_time": 4})
    nav2.inputs["tracks"] = lambda: tracks_message(nav2.now, [(0.8, 0.0, 0.0, 0.0)])
    nav2.step(5)
    began, handle = nav2.now, nav2.follow(FAR)
    assert_aborts(nav2, handle, "FAILED_TO_MAKE_PROGRESS", "max_wait_time")
    assert nav2.now - began > 4


def test_a_wall_is_lack_of_progress_however_often_the_path_is_sent(make_rig):
    nav2 = make_rig(Nav2, grid=None, parameters={"progress_checker.movement_time_allowance": 2})
    nav2.inputs["map"] = lambda: nav2.costmap(lambda x, y: np.maximum(abs(x), abs(y)) > 0.45)
    nav2.step(5)
    for _ in range(3):
        handle = nav2.follow(FAR)
        nav2.step(10)
    assert_aborts(nav2, handle, "FAILED_TO_MAKE_PROGRESS", "no progress for 2 s", 1.0)


def test_a_speed_limit_holds_across_goals_until_it_is_lifted(nav2):
    """Row 24."""
    from nav2_msgs.msg import SpeedLimit

    for limit, percentage, speed in ((50.0, True, 0.5), (0.7, False, 0.7), (math.nan, False, 0.7), (0.0, False, 1.0)):
        nav2.send("speed_limit", SpeedLimit(speed_limit=limit, percentage=percentage))
        for _ in range(2):
            since = len(nav2.commands)
            handle = nav2.follow(line(nav2.pose[:2], (nav2.pose[0] + 1.2 * speed, 0), spacing=0.3))
            assert nav2.finish(handle)[0] == GoalStatus.STATUS_SUCCEEDED
            assert 0.9 * speed < max(nav2.commands[since:])[0] <= speed + 1e-3


def test_a_paused_or_rewound_clock_aborts_nothing(make_rig):
    """Row 23."""
    nav2 = make_rig(Nav2, parameters={"progress_checker.movement_time_allowance": 2.5})
    handle = nav2.follow(line((0, 0), (4, 0)))
    nav2.until(lambda: nav2.speed > 0.9)
    nav2.set(clock_timeout=0.1)
    beats = len(nav2.beats)
    nav2.wait(lambda: nav2.stopped and len(nav2.beats) > beats + 15)
    nav2.set(clock_timeout=3600)
    nav2.until(lambda: nav2.speed > 0.9)
    nav2.now -= 1000 * PERIOD
    assert nav2.finish(handle)[0] == GoalStatus.STATUS_SUCCEEDED
    assert all(beat.active for beat in nav2.beats)


def test_humbles_action_has_no_codes(make_rig):
    from follow_path_forms.action import Humble

    nav2 = make_rig(Nav2, action=Humble)
    assert nav2.finish(nav2.follow(Path()))[0] == GoalStatus.STATUS_ABORTED
    assert nav2.finish(nav2.follow(NEAR))[0] == GoalStatus.STATUS_SUCCEEDED
    assert max(feedback.distance_to_goal for feedback in nav2.feedback) > 1


def test_mains_action_has_tracking_feedback(make_rig):
    from follow_path_forms.action import Main
    from follow_path_forms.msg import TrackingFeedback

    nav2, on_topic = make_rig(Nav2, action=Main, start=(0.0, 0.2, 0.1)), []
    nav2.world.create_subscription(TrackingFeedback, "tracking_feedback", on_topic.append, 100)
    assert nav2.finish(nav2.follow(NEAR, path_handler_id="PathHandler"))[0] == GoalStatus.STATUS_SUCCEEDED
    first, last = nav2.feedback[0].tracking_feedback, on_topic[-1]
    assert (first.position_tracking_error, first.heading_tracking_error) == pytest.approx((0.2, -0.1), abs=0.02)
    assert (first.current_path_index, first.remaining_path_length) == (0, pytest.approx(1.5))
    assert last.current_path_index >= 13 and last.robot_pose.pose.position.x > 1.25


def test_the_robot_comes_from_the_nav2_file_and_our_own_parameters_win(make_rig, tmp_path):
    file = tmp_path / "nav2.yaml"
    file.write_text("""
controller_server:
  ros__parameters:
    goal_checker_plugins: [rough, fine]
    rough: {plugin: "nav2_controller::PositionGoalChecker", xy_goal_tolerance: 1}
    FollowPath: {vx_max: 0.4, vx_min: -0.1, wz_max: 0.7}
local_costmap:
  local_costmap:
    ros__parameters: {footprint: "[[0.3, 0], [-0.2, 0.2], [-0.2, -0.2]]"}
""")
    nav2 = make_rig(Nav2, parameters={"nav2_params_file": str(file), "robot.max_speed": None})
    robot = nav2.planner.robot
    assert (robot.max_speed, robot.max_reverse_speed, robot.max_turn_rate, len(robot.footprint)) == (0.4, 0.1, 2.0, 3)
    assert nav2.node.get_parameter("rough.xy_goal_tolerance").value == 1.0
    assert_aborts(nav2, nav2.follow(NEAR), "UNKNOWN", "is not one of rough, fine")
    handle = nav2.follow(line((0, 0), (0.3, 0), (0.3, -0.1)), goal_checker_id="rough")
    assert nav2.finish(handle)[0] == GoalStatus.STATUS_SUCCEEDED and abs(nav2.pose[2]) < 1.0
