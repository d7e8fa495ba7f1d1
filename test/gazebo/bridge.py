"""One run: the real `mpc_node` drives the robot in Gazebo Classic over ROS topics. Gazebo waits for each tick."""

import cmath
import itertools
import math
import os
import time
from collections import Counter
from contextlib import ExitStack, closing
from dataclasses import replace
from tempfile import TemporaryDirectory

import numpy as np
import rclpy
from classic import PATIENCE, Classic
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry, Path
from rclpy.executors import SingleThreadedExecutor
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan
from trajectory_msgs.msg import MultiDOFJointTrajectory

from ciao_star_ros.node import staging
from ciao_star_ros.node.common.topics import seconds, set_pose, stamp_of, yaw_of
from ciao_star_ros.node.demo import end_node, start_node
from ciao_star_ros.node.programs.gazebo import planner_parameters
from ciao_star_ros.perception.scan import Scan
from ciao_star_ros.sim import sdf
from ciao_star_ros.sim.hardware.plant import SAMPLE_RATE
from ciao_star_ros.sim.runner import BLOCKED_FOR, RUN_ON
from ciao_star_ros.sim.scenario.parameters import RANGE_MIN
from ciao_star_ros.sim.verdict.judge import Arrival, Contact, judge
from ciao_star_ros.sim.verdict.results import Result

# In samples of 10 ms. The planner is told of neither.
SENSOR_AGE = 1  # from a measurement to the tick that has it
COMMAND_AGE = 2  # from a tick to the motors
TRACKS_PERIOD = 10


class Wheels:
    """Odometry from the wheels' travel and a perfect gyro. It drifts as the wheels slip."""

    def __init__(self, robot, reading):
        self._radius, self._separation = sdf.wheels(robot)
        self.position, self.reading = complex(reading.x, reading.y), reading

    def update(self, reading):
        travel = self._radius * (reading.wheel_angles - self.reading.wheel_angles).mean()
        turn = math.remainder(reading.yaw - self.reading.yaw, math.tau)
        self.position += cmath.rect(travel, self.reading.yaw + turn / 2)
        self.reading = reading

    def speeds(self, forward, omega):
        return (forward + omega * self._separation * np.array([-0.5, 0.5])) / self._radius

    def message(self, now):
        odometry = Odometry(child_frame_id="base_link")
        odometry.header.stamp, odometry.header.frame_id = stamp_of(now), sdf.FRAME
        set_pose(odometry.pose.pose, self.position.real, self.position.imag, self.reading.yaw)
        odometry.twist.twist.linear.x = float(self._radius * self.reading.wheel_speeds.mean())
        odometry.twist.twist.angular.z = self.reading.omega
        return odometry


class Link:
    """The simulator's end of the topics. `status`, `command` and `plans` are what the planner has said."""

    def __init__(self, scenario, namespace, planner):
        self._scenario, self._planner = scenario, planner
        self.node = node = rclpy.create_node("gazebo", namespace=namespace)
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)
        self._goal = staging.goal_message(scenario.goal, 0.0, sdf.FRAME)
        self.goal = node.create_publisher(type(self._goal), "plan" if type(self._goal) is Path else "goal_pose", 1)
        self.clock, self.odom = node.create_publisher(Clock, "clock", 1), node.create_publisher(Odometry, "odom", 1)
        self.scan = node.create_publisher(LaserScan, "scan", 1)
        self.tracks = node.create_publisher(MultiDOFJointTrajectory, "tracks", 1)
        self.status, self.command, self.plans = {"state": "", "time": 0.0}, TwistStamped(), []
        node.create_subscription(DiagnosticArray, "diagnostics", self._on_diagnostics, 10)
        node.create_subscription(TwistStamped, "cmd_vel", lambda message: setattr(self, "command", message), 10)
        node.create_subscription(Path, "local_plan", self._on_plan, 10)

    def _on_diagnostics(self, message):
        values = {pair.key: pair.value for pair in message.status[0].values}
        self.status = values | {"time": seconds(message.header.stamp), "message": message.status[0].message}

    def _on_plan(self, message):
        poses = [(seconds(p.header.stamp), p.pose.position, p.pose.orientation) for p in message.poses[:4]]
        self.plans.append([(time, at.x, at.y, yaw_of("plan", turn)) for time, at, turn in poses])

    def send_goal(self):
        self.goal.publish(self._goal)

    def send_scan(self, now, ranges):
        laser = self._scenario.laser
        first, second = laser.angles[:2]
        scan = Scan(now, ranges, first, second - first, RANGE_MIN, laser.range)
        self.scan.publish(staging.scan_message(scan, now, "base_link"))

    def send_tracks(self, now, elapsed, drift):
        """A tracker on the robot reports in the odometry's frame, drift and all."""
        if self._scenario.prediction == "laser":
            return
        message = staging.tracks_message(self._scenario, elapsed, now)
        message.header.frame_id = sdf.FRAME
        for point in message.points:
            for transform in point.transforms:
                transform.translation.x += drift.real
                transform.translation.y += drift.imag
        self.tracks.publish(message)

    def has_tracks(self):
        """Tell whether the planner has all that it is going to be told of the tracks."""
        return self._scenario.prediction == "laser" or self.status["tracks_age"] != "never"

    def tick(self, now, patience=PATIENCE):
        """Set the clock, and tell whether the planner answered within `patience` seconds."""
        self.clock.publish(Clock(clock=stamp_of(now)))
        deadline = time.monotonic() + patience
        while time.monotonic() < deadline:
            silent = self.status["state"] in ("idle", "arrived")
            if self.status["time"] > now - 1e-6 and (silent or seconds(self.command.header.stamp) > now - 1e-6):
                return True
            if self._planner.poll() is not None:
                raise RuntimeError("mpc_node has ended: see mpc_node.log")
            self._executor.spin_once(timeout_sec=0.05)
        return False

    def close(self):
        self._executor.shutdown()
        self.node.destroy_node()


def tracking_error(robot, plans, odometry, trajectory):
    """Return the furthest that a corner of the robot strayed from a plan while that plan was the newest, m.

    plans: rows of time, x, y, yaw. Those are in the odometry's frame, which each plan is taken out of at its start.
    """
    times, _, _, yaws = trajectory[:, :4].T
    truth = trajectory[:, 1] + 1j * trajectory[:, 2]
    corners = np.array(robot.footprint or [(0.0, 0.0)]) @ [1, 1j]
    worst = 0.0
    for plan, following in itertools.pairwise(plans):
        drift = np.interp(plan[0][0], times, odometry - truth)
        for when, x, y, yaw in plan:
            if 0 <= when <= min(following[0][0] + 1e-3, times[-1]):
                true = np.interp(when, times, truth) + corners * cmath.rect(1, np.interp(when, times, np.unwrap(yaws)))
                worst = max(worst, np.abs(complex(x, y) - drift + corners * cmath.rect(1, yaw) - true).max())
    return float(worst)


def _warm_up(link, wheels, period):
    """Tick with the world at a standstill until the planner has all its inputs, and return the time on the clock."""
    now, deadline = 1.0, time.monotonic() + 3 * PATIENCE  # its first start compiles
    while time.monotonic() < deadline:
        now += period
        link.odom.publish(wheels.message(now))
        link.send_scan(now, wheels.reading.ranges)
        link.send_tracks(now, 0.0, 0j)
        heard = all(link.node.count_publishers(topic) for topic in ("cmd_vel", "local_plan"))
        if link.tick(now, 0.2) and link.status["message"] == "idle" and link.has_tracks() and heard:
            link.send_goal()
            time.sleep(0.1)
            return now
    raise RuntimeError(f"mpc_node did not become ready: {link.status}")


def _drive(scenario, gazebo, link, watch):
    per_tick, per_scan = (round(SAMPLE_RATE / rate) for rate in (scenario.settings.rate, scenario.laser.rate))
    wheels = Wheels(scenario.robot, gazebo.step(0.2, (0, 0), scan=True, hold=True))  # it settles on its wheels
    zero = _warm_up(link, wheels, per_tick / SAMPLE_RATE)
    rows, odometry = [(0.0, *wheels.reading[1:7])], [wheels.position]
    arrival, contacts, ticks, commands = Arrival(scenario.goal), [], [], {}
    motors, unblocked_at, blocked, elapsed = (0.0, 0.0), 0.0, False, 0.0
    while not blocked and elapsed < (scenario.time_limit if arrival.time is None else arrival.time) + RUN_ON:
        sample = len(rows)
        elapsed, measured = sample / SAMPLE_RATE, sample + SENSOR_AGE
        motors = commands.pop(sample - 1, motors)
        reading = gazebo.step(1 / SAMPLE_RATE, motors, scan=measured % per_scan == 0)
        wheels.update(reading)
        rows.append((elapsed, *reading[1:7]))
        odometry.append(wheels.position)
        arrival.add(np.array(rows[-1:]))
        if reading.touched:
            contacts.append(Contact(elapsed, reading.touched, math.hypot(*rows[-2][4:6]) > 0.01, True))
            break
        if measured % per_tick == 0:
            link.odom.publish(wheels.message(zero + elapsed))
        if len(reading.ranges):
            link.send_scan(zero + elapsed, reading.ranges)
        if measured % TRACKS_PERIOD == 0:
            link.send_tracks(zero + elapsed, elapsed, wheels.position - complex(reading.x, reading.y))
        if sample % per_tick == 0:
            if not link.tick(zero + elapsed):
                raise RuntimeError(f"mpc_node did not answer at {elapsed} s: {link.status}")
            commands[sample + COMMAND_AGE] = wheels.speeds(link.command.twist.linear.x, link.command.twist.angular.z)
            ticks.append(link.status)
            unblocked_at = unblocked_at if link.status["state"] == "blocked" else elapsed
            blocked = elapsed - unblocked_at >= BLOCKED_FOR
            watch(elapsed, gazebo, link)
    plans = [[(when - zero, *pose) for when, *pose in plan] for plan in link.plans]
    return _result(scenario, np.array(rows), np.array(odometry), plans, ticks, contacts, blocked)


def _result(scenario, trajectory, odometry, plans, ticks, contacts, blocked):
    verdict = judge(scenario, trajectory, blocked)
    # Gazebo's contacts decide. Exact geometry must agree that there were none; limits are for the plan, not the wheels.
    outcome = "contact" if contacts else verdict.outcome
    changes = {"outcome": outcome, "passed": outcome == scenario.expect, "contacts": contacts or verdict.contacts}
    notes = {
        "reason": ticks[-1]["reason"] if ticks else "",
        "ticks": dict(Counter(tick["state"] for tick in ticks)),
        "uncertified_ticks": sum(tick["certified"] != "true" for tick in ticks),
        "tracking_error": round(tracking_error(scenario.robot, plans, odometry, trajectory), 5),
        "odometry_drift": round(float(np.abs(odometry - trajectory[:, 1:3] @ [1, 1j]).max()), 5),
    }
    durations = [float(tick["tick_ms"]) / 1e3 for tick in ticks]
    return Result(scenario, trajectory, replace(verdict, broken_limits=[], **changes), durations, notes)


def drive(scenario, out, watch=lambda elapsed, gazebo, link: None):
    """Run a scenario and return its Result. Logs go to the folder `out`, and `watch` is called after each tick."""
    namespace = f"/gazebo_{os.getpid()}_{time.monotonic_ns()}"
    # The clock stands still for as long as a busy machine needs.
    parameters = planner_parameters(scenario) | {"enable_stamped_cmd_vel": True, "clock_timeout": 3600.0}
    out.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        log, folder = stack.enter_context(open(out / "mpc_node.log", "w")), stack.enter_context(TemporaryDirectory())
        apart = ("-r", f"__ns:={namespace}", "-r", f"/clock:={namespace}/clock")
        planner = start_node("mpc_node", parameters, folder, *apart, stdout=log, stderr=log)
        stack.callback(end_node, planner)
        gazebo = stack.enter_context(Classic(scenario, out / "gzserver.log"))
        link = stack.enter_context(closing(Link(scenario, namespace, planner)))
        return _drive(scenario, gazebo, link, watch)
