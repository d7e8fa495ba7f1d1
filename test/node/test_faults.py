"""Each fault ends in a stop within the limits and a diagnostic that names it, and the robot drives on afterwards."""

import math
import subprocess
import sys

import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from rig import PERIOD, hall, line, tracks_message

from ciao_star_ros.messages import Goal
from ciao_star_ros.node import staging
from ciao_star_ros.node.common.topics import stamp_of
from ciao_star_ros.sim.scenario.parameters import Disturbance


def assert_stops(rig, *words, within=1.5):
    since = len(rig.commands) - 2
    rig.until(lambda: rig.stopped, within)
    rig.step(2)
    assert rig.stopped and rig.status.level == DiagnosticStatus.ERROR
    assert all(word in rig.status.message for word in words), rig.status.message
    rig.assert_within_limits(since)


def assert_recovers(rig):
    rig.until(lambda: rig.healthy and rig.speed > 0.5, 5.0)


def assign(path, value):
    """Return a function that spoils a message."""

    def spoil(message):
        *parents, name = path.split(".")
        part = message
        for parent in parents:
            part = part[int(parent)] if parent.isdigit() else getattr(part, parent)
        setattr(part, name, value)
        return message

    return spoil


@pytest.fixture
def busy(make_rig):
    """Driving fast, with a rolling costmap and a tracker."""
    rig = make_rig(grid=None)
    rig.inputs |= {"map": rig.costmap, "tracks": lambda: tracks_message(rig.now, [(0.0, 4.0, 0.1, 0.0)])}
    rig.cruise(line((0, 0), (40, 0), spacing=0.5))
    return rig


SPOILT = {
    "odom": [
        (assign("pose.pose.position.x", math.nan), "must be finite"),
        (assign("twist.twist.angular.z", math.inf), "must be finite"),
        (assign("pose.pose.orientation.w", 0.0), "quaternion"),
        (assign("header.stamp", stamp_of(100.0)), "stale"),
        (assign("header.stamp", stamp_of(1e9)), "use_sim_time"),
    ],
    "map": [
        (assign("info.width", 61), "does not match its data"),
        (assign("info.resolution", math.nan), "must be finite"),
        (assign("info.origin.position.y", math.nan), "must be finite"),
        (assign("info.origin.orientation.w", 0.0), "zero quaternion"),
    ],
    "tracks": [
        (assign("points.1.transforms.0.translation.x", math.nan), "must be finite"),
        (assign("points.1.velocities.0.linear.x", 500.0), "must lie within 100"),
        (assign("joint_names", ["one", "two"]), "1 transforms and 1 velocities for 2 joint names"),
        (assign("joint_names", [""] * 1001), "the limit is 1000"),
        (assign("header.frame_id", "camera"), "transform from 'camera' to 'map' is missing"),
    ],
}


@pytest.mark.parametrize("topic", SPOILT)
def test_spoilt_messages(busy, topic):
    good = busy.inputs[topic]
    for spoil, cause in SPOILT[topic]:
        busy.inputs[topic] = lambda spoil=spoil: spoil(good())
        assert_stops(busy, f"{busy.namespace}/{topic}: ", cause)
        busy.inputs[topic] = good
        assert_recovers(busy)


@pytest.mark.parametrize(("topic", "timeout"), [("odom", 0.5), ("map", 2.0), ("tracks", 1.0)])
def test_a_topic_that_stops_coming(busy, topic, timeout):
    good = busy.inputs.pop(topic)
    busy.step(round(timeout / PERIOD) - 3)
    assert "the odometry is old" in busy.status.message if topic == "odom" else busy.healthy
    assert_stops(busy, f"{busy.namespace}/{topic}: stale")
    busy.inputs[topic] = good
    assert_recovers(busy)


@pytest.mark.parametrize("topic", ["odom", "map", "tracks"])
def test_a_topic_that_never_came(make_rig, topic):
    rig = make_rig(grid=None, parameters={"require_tracks": True})
    rig.inputs |= {"map": rig.costmap, "tracks": lambda: tracks_message(rig.now, [])}
    good = rig.inputs.pop(topic)
    rig.send_goal(Goal(2.5, 0.0))
    rig.step(10)
    assert rig.commands and not any(map(any, rig.commands))
    assert f"{rig.namespace}/{topic}: missing" in rig.status.message
    rig.inputs[topic] = good
    assert_recovers(rig)


def test_a_static_map_never_expires_even_if_it_is_sent_again(rig):
    rig.cruise()
    for _ in range(3):
        rig.send("map", staging.grid_message(hall(), rig.now))
        rig.step(4)
    rig.step(60)
    assert rig.healthy and rig.speed > 0.9


def test_odometry_that_stays_all_zero(rig):
    """Row 20."""
    zero = rig.odometry()
    rig.inputs["odom"] = lambda: assign("header.stamp", stamp_of(rig.now))(zero)
    rig.send_goal(Goal(12.0, 0.0))
    rig.until(lambda: "odom: frozen" in rig.said[-1], 3.0)
    assert_stops(rig, f"{rig.namespace}/odom: frozen")
    rig.step(20)
    assert rig.stopped and rig.pose[0] < 1.0
    rig.inputs["odom"] = rig.odometry
    rig.until(lambda: rig.speed > 0.5, 5.0)


def test_a_base_that_was_held_drives_on_without_a_new_goal(make_rig):
    rig = make_rig(disturbance=Disturbance(slow_for=4.0))
    rig.until(lambda: rig.healthy)
    rig.send_goal(Goal(2.0, 0.0))
    rig.until(lambda: "odom: frozen" in rig.said[-1], 3.0)
    rig.until(lambda: rig.arrived, 15.0)


def test_diagnostics_give_the_tracking_error_and_name_the_limit_that_is_wrong(make_rig):
    rig = make_rig(disturbance=Disturbance(max_speed=0.5))
    rig.until(lambda: rig.healthy)
    rig.send_goal(Goal(12.0, 0.0))
    rig.until(lambda: rig.values["advice"].startswith("robot.max_speed looks too high"), 4.0)
    assert rig.status.level == DiagnosticStatus.WARN and "stays at 0.50 m/s" in rig.status.message
    assert rig.values["certified"] == "false" and float(rig.values["tracking_error"]) > 0.1
    rig.until(lambda: rig.values["certified"] == "true", 3.0)
    assert float(rig.values["pace"]) < 1


def test_odometry_without_a_twist_is_warned_of_and_made_do_with(rig):
    """Row 20."""
    rig.inputs["odom"] = lambda: assign("twist.twist.angular.z", 0.0)(
        assign("twist.twist.linear.x", 0.0)(rig.odometry())
    )
    rig.send_goal(Goal(3.0, 0.0, 0.0))
    rig.until(lambda: rig.commands and rig.arrived, 8.0)
    assert rig.status.level == DiagnosticStatus.WARN and "odom: the twist is all zero" in rig.status.message


@pytest.mark.parametrize(
    ("goal", "spoil", "words"),
    [
        (Goal(1.0, 1.0), assign("pose.orientation.w", 0.0), "goal_pose: orientation: is a zero quaternion"),
        (line((0, 0), (1, 0)), assign("poses.3.pose.position.x", math.nan), "plan: path: must be finite"),
        (Goal(0.0, 0.0), assign("header.frame_id", "world"), "goal_pose: transform from 'world' to 'map' is missing"),
    ],
    ids=["zero quaternion", "NaN", "missing transform"],
)
def test_a_bad_goal_replaces_the_good_one(rig, goal, spoil, words):
    rig.cruise()
    rig.send("goal_pose" if goal.path is None else "plan", spoil(staging.goal_message(goal, rig.now)))
    assert_stops(rig, words)
    rig.send_goal(Goal(12.0, 0.0))
    assert_recovers(rig)


def test_a_jumping_pose(rig):
    rig.cruise()
    rig.inputs["odom"] = lambda: assign("pose.pose.position.y", rig.pose[1] + 1.5)(rig.odometry())
    rig.until(lambda: not rig.healthy, 0.2)
    assert "odom: the pose or its transform to 'map' jumped" in rig.status.message
    rig.until(lambda: rig.stopped, 1.0)
    rig.assert_within_limits()
    assert_recovers(rig)


def test_a_paused_clock(rig):
    """Row 23. The robot may be real although the clock is not, so it brakes by wall time."""
    rig.cruise()
    assert rig.set(clock_timeout=0.1).successful
    rig.wait(lambda: rig.stopped and "/clock: the clock is paused" in rig.said[-1])
    rig.set(clock_timeout=3600)
    assert rig.commands[-3][0] < 0.1
    assert_recovers(rig)


def test_a_rewound_clock_drops_the_tracks(busy):
    """Row 23."""
    tracker = busy.inputs.pop("tracks")
    busy.now -= 50.0
    assert_stops(busy, "tracks: missing")
    assert any("/clock: the clock was rewound" in message for message in busy.said)
    busy.inputs["tracks"] = tracker
    assert_recovers(busy)


def test_a_solver_that_fails(rig):
    rig.cruise()
    solver = rig.planner.solver
    solve = solver.solve
    solver.solve = lambda *arguments: solve(*arguments)._replace(z=None, status="infeasible")
    assert_stops(rig, "the solver failed: infeasible")
    del solver.solve
    assert_recovers(rig)


@pytest.mark.parametrize("method", ["solve", "step"])
def test_a_solver_or_planner_that_throws(rig, method):
    rig.cruise()
    victim = rig.planner.solver if method == "solve" else rig.planner
    setattr(victim, method, lambda *_: 1 / 0)
    assert_stops(rig, "failed", "division by zero")
    delattr(victim, method)
    assert_recovers(rig)


def test_a_solver_that_hangs_and_its_tick_replayed_without_ros(rig, tmp_path):
    rig.inputs["tracks"] = lambda: tracks_message(rig.now, [(5.0, 0.2, 0.0, 0.0)])
    assert rig.set(failure_folder=str(tmp_path)).successful
    rig.cruise()
    release = rig.hang_solver()
    rig.step()
    assert_stops(rig, "the planner overran its tick")
    release()
    rig.wait(lambda: rig.node.loop._thread._planning is None)
    assert_recovers(rig)
    rig.assert_within_limits()

    rig.wait(lambda: list(tmp_path.glob("*.npz")))
    (saved,) = tmp_path.iterdir()
    code = "import sys; sys.modules['rclpy'] = None; from ciao_star_ros.cli import main; sys.exit(main())"
    replay = subprocess.run(
        [sys.executable, "-c", code, "replay", saved, "--out", tmp_path], capture_output=True, text=True
    )
    assert replay.returncode == 0, replay.stderr
    assert "overran" in replay.stdout and "replayed: driving" in replay.stdout
