"""The plugin's link, compiled, against the real child process. The server's side is played by test/plugin/host.cpp."""

import math
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message, serialize_message
from rig import DEADLINE, LIMITS, PERIOD
from sensor_msgs.msg import LaserScan

from ciao_star_ros.node.common.topics import header_of, set_pose
from ciao_star_ros.node.programs.plugin.wire import Wire, numbers, parameter_fields, text
from ciao_star_ros.parameters import Robot
from ciao_star_ros.sim.hardware.drive import Drive
from ciao_star_ros.sim.scenario.parameters import Disturbance

ROOT = Path(__file__).parents[2]
WORKER = [sys.executable, "-m", "ciao_star_ros.node.programs.plugin.worker"]
SERVER = {"FollowPath.plugin": "ciao_star_ros::Controller", "FollowPath.diagnostics_period": 0.0}
SERVER |= {f"FollowPath.robot.{name}": value for name, value in LIMITS.items()}
LASER_LAYER = {"plugins": ["seen"], "seen.plugin": "nav2_costmap_2d::ObstacleLayer", "seen.observation_sources": "scan"}
LASER_LAYER |= {"seen.scan.topic": "scan", "seen.scan.data_type": "LaserScan"}
CIRCLE = 0.2 * np.exp(2j * np.pi * np.arange(16) / 16)


@pytest.fixture(scope="session")
def host_program(tmp_path_factory):
    if not shutil.which("g++"):
        pytest.skip("the plugin's link needs g++")
    program = tmp_path_factory.mktemp("plugin") / "host"
    sources = [ROOT / "test/plugin/host.cpp", *sorted(ROOT.glob("plugin/link/*.cpp"))]
    unity = "".join(f'#include "{source}"\n' for source in sources)
    flags = ["-std=c++17", "-Wall", "-Wextra", "-Werror", "-Wno-subobject-linkage", "-pthread", f"-I{ROOT / 'plugin'}"]
    subprocess.run(["g++", *flags, "-x", "c++", "-", "-o", program], input=unity, text=True, check=True)
    return program


def fields_of(values):
    fields = []
    for name, value in values.items():
        listed = isinstance(value, list)
        fields += [name, "texts", "".join(f"{v}\0" for v in value)] if listed else parameter_fields(name, value)
    return fields


class Host:
    """A robot in a hall. Simulated time waits for each tick, for `patience` seconds at most.

    wall: the x at which the hall ends. senses: what is sent before each tick.
    """

    def __init__(self, program, server=(), costmap=(), command=WORKER, patience=DEADLINE, hang=DEADLINE):
        ours, theirs = socket.socketpair()
        self.process, self.wire = subprocess.Popen([program, *command], stdin=theirs, stdout=theirs), Wire(ours)
        theirs.close()
        self.heard, self.topics, self.status = [], {}, {}
        self.call("greet", "server", *fields_of(SERVER | dict(server)))
        self.call("greet", "costmap", *fields_of({"robot_radius": 0.2, "plugins": []} | dict(costmap)))
        self.call("greet", "start", "/controller_server", "FollowPath", "odom", "base_link", "")
        self.refusal = "".join(map(text, self.call("configure", [PERIOD, hang, patience])))
        self.senses, self.wall, self.window = [self.odometry, self.costmap], 20.0, 160
        self.plant, self.now, self.speed_limit = Drive(Robot(), (0.0, 0.0, 0.0), Disturbance()), 100.0, 0.0
        self.commands, self.late, self.failure = [], False, ("", "")
        self.tolerances = [0.25, 0.25, -1.0]

    def call(self, kind, *fields):
        self.wire.send(kind, *fields)
        (_, reply), (_, heard) = self.wire.receive(), self.wire.receive()
        for what, field in zip(map(text, heard[::2]), heard[1::2], strict=True):
            if what == "diagnostics":
                self.status = {
                    pair.key: pair.value for pair in deserialize_message(field, DiagnosticArray).status[0].values
                }
            elif what.startswith("subscribe "):
                self.topics[what.split()[1].strip("/")] = numbers(field)[0]
            else:
                self.heard.append((what, text(field)))
        return reply

    def close(self):
        self.process.kill()
        self.process.wait()

    @property
    def child(self):
        tasks = Path(f"/proc/{self.process.pid}/task").glob("*/children")
        return next((int(pid) for task in tasks for pid in task.read_text().split()), None)

    @property
    def pose(self):
        return self.plant.truth()[1:4]

    @property
    def speed(self):
        return abs(self.commands[-1][0]) if self.commands else 0.0

    def publish(self, topic, message):
        self.call("post", topic, "message", [self.topics[topic], self.now], serialize_message(message))

    def odometry(self):
        measured, message = self.plant.odometry(), Odometry(header=header_of(self.now, "odom"))
        set_pose(message.pose.pose, measured.x, measured.y, measured.yaw)
        message.twist.twist.linear.x, message.twist.twist.angular.z = measured.vx, measured.omega
        self.publish("odom", message)

    def costmap(self):
        x, y = (round(centre / 0.05 - self.window / 2) * 0.05 for centre in self.pose[:2])
        costs = np.zeros((self.window, self.window), np.uint8)
        costs[:, x + 0.05 * np.arange(1, self.window + 1) > self.wall] = 254
        self.call("post", "grid", "grid", "odom", [self.now, 0.05, x, y, self.window, self.window], costs.tobytes())

    def scan(self):
        """The host's frames all coincide, so the laser is at the robot's centre."""
        angles = self.pose[2] + np.arange(180) * math.tau / 180
        ranges = np.minimum((self.wall - self.pose[0]) / np.maximum(np.cos(angles), 1e-9), 9.0)
        message = LaserScan(header=header_of(self.now, "laser"), angle_increment=math.tau / 180, range_max=10.0)
        message.angle_max, message.ranges = 179 * math.tau / 180, ranges.tolist()
        self.publish("scan", message)

    def set_path(self, length, yaw=0.0, frame="map"):
        poses = np.zeros((round(length / 0.1) + 1, 7))
        poses[:, 0], poses[:, 6] = self.pose[0] + np.linspace(0, length, len(poses)), 1.0
        poses[-1, 5:] = math.sin(yaw / 2), math.cos(yaw / 2)
        self.end = poses[-1, 0], 0.0, yaw
        self.call("keep", "path", "path", frame, poses)

    def set(self, name, value):
        return text(self.call("set", *parameter_fields(name, value))[0])

    def step(self, mode="drive"):
        self.now += PERIOD
        for sense in self.senses:
            sense()
        command, *failure = self.call(mode, [self.now, self.speed_limit, *self.tolerances], [0.0] * 9)
        *velocity, self.late = numbers(command)
        self.failure = tuple(map(text, failure))
        self.commands.append(velocity)
        self.plant.set_velocity(*velocity)
        self.plant.advance(self.plant.time + PERIOD)

    def until(self, condition, mode="drive", ticks=400):
        began = time.monotonic()
        while not condition():
            self.step(mode)
            if self.late or "being prepared" in self.status.get("reason", ""):
                time.sleep(0.01)  # these take wall time
            else:
                ticks -= 1
            assert ticks and time.monotonic() - began < DEADLINE, f"at {self.pose}: {self.status}, {self.failure}"

    def cruise(self, length=12.0):
        self.set_path(length)
        self.until(lambda: self.speed > 0.95)

    def reached(self):
        """As Nav2's plain goal checker has it."""
        return math.dist(self.pose[:2], self.end[:2]) <= 0.25 and abs(self.pose[2] - self.end[2]) <= 0.25

    def assert_within_limits(self):
        speeds = np.array(self.commands)[:, 0]
        assert np.abs(np.diff(speeds)).max() / PERIOD <= 1.02 * LIMITS["max_accel"]
        assert np.abs(np.diff(speeds, 2)).max() / PERIOD**2 <= 1.02 * LIMITS["max_jerk"]


@pytest.fixture
def make_host(host_program):
    hosts = []

    def make(**options):
        hosts.append(Host(host_program, **options))
        return hosts[-1]

    yield make
    for host in hosts:
        host.close()


def test_goals_end_nearly_at_rest_and_the_servers_settings_apply(make_host):
    """One child serves all of these in turn, since each takes seconds to start."""
    host = make_host()
    assert ("declare", "robot.max_speed") in host.heard and ("declare", "planner.rate") not in host.heard
    host.set_path(3.0)
    host.until(host.reached)
    assert max(vx for vx, _, _ in host.commands) > 0.95 and host.speed < 0.15

    host.until(lambda: not host.speed, "cancel")
    host.call("reset")
    host.cruise()
    host.speed_limit = 0.4
    host.until(lambda: host.speed < 0.41, ticks=30)
    assert "robot.max_speed" in host.set("robot.max_speed", -1.0)
    assert host.set("robot.max_speed", 0.3) == ""
    host.until(lambda: host.speed < 0.31, ticks=30)
    host.speed_limit = 0.0
    assert host.set("robot.max_speed", 1.0) == ""
    host.window = 30
    host.until(lambda: "the costmap's window limits the speed" in host.status["reason"])
    host.window = 160
    host.until(lambda: host.speed > 0.95)
    host.until(lambda: not host.speed, "cancel", ticks=25)
    host.assert_within_limits()

    host.call("reset")
    host.set_path(1.0, yaw=1.5)
    host.until(host.reached)
    assert abs(host.commands[-1][2]) < 0.5 and host.speed < 0.05


def test_failures_become_exceptions_once_the_robot_rests(make_host):
    host = make_host()

    def fails(kind, words):
        host.until(lambda: host.failure[0])
        assert host.failure[0] == kind and words in host.failure[1] and not host.speed
        host.call("reset")
        host.failure = "", ""

    host.call("keep", "footprint", "footprint", np.column_stack([2 * CIRCLE.real, 2 * CIRCLE.imag]))
    host.wall = 2.5
    host.cruise()
    fails("NoValidControl", "blocked")
    assert host.pose[0] < 2.5 - 0.4  # the live footprint's radius
    host.wall = 20.0
    host.cruise()
    host.senses.remove(host.costmap)
    fails("ControllerTimedOut", "stale")
    host.senses.append(host.costmap)
    host.set_path(2.0, frame="nowhere")
    fails("ControllerTFError", "nowhere")
    host.call("keep", "path", "path", "map", [math.nan] * 7)
    fails("InvalidPath", "follow_path")
    host.assert_within_limits()


def test_the_robot_brakes_when_the_laser_or_the_child_stops_and_then_goes_on(make_host):
    host = make_host(costmap=LASER_LAYER, patience=0.5, hang=5.0)
    host.senses = [host.odometry, host.scan]
    host.cruise(18.0)
    host.senses.remove(host.scan)
    host.until(lambda: host.failure[0])
    assert "scan: stale" in host.failure[1]
    host.call("reset")
    host.senses.append(host.scan)
    host.until(lambda: host.speed > 0.95)

    first = host.child
    os.kill(first, signal.SIGSTOP)  # late for two ticks
    host.step()
    host.step()
    assert host.late and host.speed < 0.99
    os.kill(first, signal.SIGCONT)
    host.until(lambda: not host.late and host.speed > 0.95)
    host.until(lambda: int(host.status["overruns"]) >= 1, ticks=5)
    assert host.child == first

    os.kill(first, signal.SIGKILL)
    for _ in range(20):
        host.step()
    assert not host.speed and not host.failure[0]
    host.until(lambda: host.speed > 0.95)
    assert ("warn", "the planner is started again, since its process has ended") in host.heard
    host.assert_within_limits()

    child = host.child
    os.kill(child, signal.SIGSTOP)
    host.process.kill()
    began = time.monotonic()
    while (stat := Path(f"/proc/{child}/stat")).exists() and ") Z" not in stat.read_text():
        assert time.monotonic() - began < DEADLINE, "the child has outlived its server"
        time.sleep(0.01)


def scripted(*lines):
    """The command of a child that is ready at once, and then runs `lines`."""
    start = "import socket, time", "from ciao_star_ros.node.programs.plugin.wire import Wire"
    ready = "(wire := Wire(socket.socket(fileno=0))).send('ready', [0.05, 0.0])"
    return [sys.executable, "-c", "\n".join([*start, ready, *lines])]


@pytest.mark.parametrize(("new_goal", "speed"), [(False, 0.7), (True, 0.0)])
def test_the_stop_follows_the_clock_but_is_not_resumed_for_a_new_goal(make_host, new_goal, speed):
    rows = "[[1.0 - tick / 10, 0, 0] for tick in range(10)]"
    lines = "while wire.receive()[0] != 'tick': pass", f"wire.send('command', {rows}, '', '')", "time.sleep(600)"
    host = make_host(command=scripted(*lines), patience=1.0)
    host.senses = []
    host.step()
    host.now += 2 * PERIOD
    if new_goal:
        host.set_path(1.0)
    host.step()
    assert [vx for vx, _, _ in host.commands] == pytest.approx([1.0, speed])


def test_a_child_that_hangs_is_replaced(make_host):
    host = make_host(command=scripted("time.sleep(600)"), patience=0.01, hang=0.05)
    host.senses, first = [], host.child
    host.until(lambda: host.heard and host.child not in (None, first))
    assert not np.any(host.commands) and "does not answer" in host.heard[0][1]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"server": {"FollowPath.robot.max_sped": 1.0}}, "did you mean robot.max_speed"),
        ({"command": ["/no/such/python"]}, "/no/such/python"),
    ],
)
def test_a_child_that_cannot_start_says_why(make_host, options, words):
    assert words in make_host(**options).refusal


def test_the_guard_slows_the_robot_where_the_laser_leaves_room_for_someone(make_host):
    """The host's laser has 180 rays, between which a leg fits from 2.6 m on."""
    host = make_host(server={"FollowPath.planner.guard_speed": 3.0}, costmap=LASER_LAYER)
    host.senses.append(host.scan)
    host.set_path(12.0)
    host.until(lambda: host.pose[0] > 1.5)
    assert 0.3 < host.speed < 0.85 and "the guard limits the speed" in host.status["reason"]
    assert not host.set("planner.guard_speed", 0.0)
    host.until(lambda: host.speed > 0.95)
