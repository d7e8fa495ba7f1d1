"""A planner node and a simulated robot on DDS. Simulated time waits for each tick, so load changes nothing."""

import itertools
import math
import os
import threading
import time

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import PoseStamped, Transform, Twist, Vector3
from nav_msgs.msg import OccupancyGrid, Odometry, Path
from rclpy.duration import Duration
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rosgraph_msgs.msg import Clock
from trajectory_msgs.msg import MultiDOFJointTrajectory, MultiDOFJointTrajectoryPoint

from ciao_star_ros.messages import Goal
from ciao_star_ros.node import staging
from ciao_star_ros.node.common.topics import seconds, set_pose, stamp_of
from ciao_star_ros.node.programs.mpc import MpcNode
from ciao_star_ros.parameters import Robot
from ciao_star_ros.sim.hardware.drive import Drive
from ciao_star_ros.sim.scenario.parameters import Disturbance
from ciao_star_ros.world.grid import Grid

DEADLINE = 60.0  # s of wall time for anything that should take a moment
PERIOD = 0.05
LIMITS = {"max_speed": 1.0, "max_accel": 1.5, "max_jerk": 10.0, "max_turn_rate": 2.0, "max_turn_accel": 4.0}
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
BEST_EFFORT = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
_numbers = itertools.count()


def hall():
    """Free from -5 to 15 in x, and from -5 to 5 in y."""
    return Grid(np.zeros((100, 200), np.int8), 0.1, (-5.0, -5.0, 0.0))


def tracks_message(now, walkers, frame="map", ahead=(0.0, 1.0)):
    """`walkers` are rows of x, y, vx and vy."""
    message = MultiDOFJointTrajectory(joint_names=[str(i) for i in range(len(walkers))])
    message.header.stamp, message.header.frame_id = stamp_of(now), frame
    for t in ahead:
        point = MultiDOFJointTrajectoryPoint(time_from_start=Duration(seconds=t).to_msg())
        for x, y, vx, vy in np.array(walkers, float).tolist():
            point.transforms.append(Transform(translation=Vector3(x=x + t * vx, y=y + t * vy)))
            point.velocities.append(Twist(linear=Vector3(x=vx, y=vy)))
        message.points.append(point)
    return message


def line(*corners, spacing=0.1):
    """A goal at the end of a path through the corners."""
    points = [
        point
        for a, b in itertools.pairwise(corners)
        for point in np.linspace(a, b, math.ceil(math.dist(a, b) / spacing), endpoint=False)
    ]
    heading = np.subtract(corners[-1], corners[-2])
    return Goal(*corners[-1], math.atan2(heading[1], heading[0]), np.array(points))


class Rig:
    """Each step publishes what the functions in `inputs` return, by topic, then the clock, and waits for the tick.

    commands: rows of vx, vy and omega, as received. said: each diagnostic message.
    """

    def __init__(self, context, parameters=(), start=(0.0, 0.0, 0.0), disturbance=None, qos=(), grid=hall, **options):
        self.namespace = f"/robot_{os.getpid()}_{next(_numbers)}"
        remaps = [word for name in ("clock", "tf", "tf_static") for word in ("-r", f"/{name}:={self.namespace}/{name}")]
        common = {"context": context, "namespace": self.namespace, "cli_args": ["--ros-args", *remaps]}
        self.world = Node("world", start_parameter_services=False, **common)
        values = {f"robot.{name}": value for name, value in LIMITS.items()}
        values |= {"use_sim_time": True, "diagnostics_period": 0.0, "clock_timeout": 3600.0}
        values |= {"enable_stamped_cmd_vel": False, **dict(parameters)}
        self.plant = Drive(Robot(model=values.get("robot.model", "differential")), start, disturbance or Disturbance())
        self.now, self.trajectory = 100.0, []
        self.commands, self.said, self.status, self.values, self._ticked = [], [], None, {}, None
        self.inputs = {"odom": self.odometry}
        kinds = {"/clock": Clock, "odom": Odometry, "map": OccupancyGrid, "goal_pose": PoseStamped, "plan": Path}
        if "tracks_type" not in values:
            kinds["tracks"] = MultiDOFJointTrajectory
        qos = {"map": LATCHED, **dict(qos)}
        self.publishers = {
            name: self.world.create_publisher(kind, name, qos.get(name, 10)) for name, kind in kinds.items()
        }
        if grid:  # stored before the node starts
            self.publishers["map"].publish(staging.grid_message(grid(), 1.0))
        if not values["enable_stamped_cmd_vel"]:
            self.world.create_subscription(Twist, "cmd_vel", self._on_command, 1000)
        self.world.create_subscription(DiagnosticArray, "diagnostics", self._on_diagnostics, 1000)
        self.executor = SingleThreadedExecutor(context=context)
        self.executor.add_node(self.world)
        overrides = [Parameter(name, value=value) for name, value in values.items() if value is not None]
        self.node = self.make_node(parameter_overrides=overrides, **common, **options)
        self.executor.add_node(self.node)
        self._hang = threading.Event()

    def make_node(self, **arguments):
        return MpcNode(**arguments)

    def close(self):
        self._hang.set()
        self.node.close(0.0)
        self.executor.shutdown()
        self.node.destroy_node()
        self.world.destroy_node()

    def _on_command(self, twist):
        self.commands.append((twist.linear.x, twist.linear.y, twist.angular.z))

    def _on_diagnostics(self, message):
        (self.status,) = message.status
        self.values = {pair.key: pair.value for pair in self.status.values}
        self.said.append(self.status.message)
        self._ticked = seconds(message.header.stamp)

    def odometry(self, frame="map"):
        measured, message = self.plant.odometry(), Odometry(child_frame_id="base_link")
        message.header.stamp, message.header.frame_id = stamp_of(self.now), frame
        set_pose(message.pose.pose, measured.x, measured.y, measured.yaw)
        twist = message.twist.twist
        twist.linear.x, twist.linear.y, twist.angular.z = measured.vx, measured.vy, measured.omega
        return message

    def costmap(self, occupied=lambda x, y: x > math.inf, side=60, frame="map"):
        """A rolling window around the robot. `occupied` maps the cells' centres to their values or to a mask."""
        x0, y0 = (round(centre / 0.1) * 0.1 - side * 0.05 for centre in self.pose[:2])
        y, x = (np.mgrid[:side, :side] + 0.5) * 0.1
        return staging.grid_message(Grid(occupied(x + x0, y + y0), 0.1, (x0, y0, 0.0)), self.now, frame)

    @property
    def pose(self):
        return self.plant.truth()[1:4]

    @property
    def speed(self):
        return math.hypot(*self.commands[-1][:2]) if self.commands else 0.0

    @property
    def stopped(self):
        return not self.commands or not any(self.commands[-1])

    @property
    def healthy(self):
        return self.status is not None and self.status.level == DiagnosticStatus.OK

    @property
    def arrived(self):
        return self.values.get("state") == "arrived" and self.stopped

    @property
    def planner(self):
        """For tests that break it."""
        return self.node.loop._thread._main.planner

    def wait(self, condition, meanwhile=lambda: None):
        """Spin, without moving the clock, until the condition holds."""
        began = repeated = time.monotonic()
        while not condition():
            assert time.monotonic() - began < DEADLINE, f"waited in vain; last diagnostic: {self.said[-1:]}"
            self.executor.spin_once(0.02)
            if time.monotonic() - repeated > 0.1:
                repeated = time.monotonic()
                meanwhile()

    def send(self, topic, message):
        if topic not in self.publishers:
            self.publishers[topic] = self.world.create_publisher(type(message), topic, 10)
        if topic != "tf":  # which is heard only once it is needed
            self.wait(self.publishers[topic].get_subscription_count)
        self.publishers[topic].publish(message)

    def send_goal(self, goal, frame="map"):
        self.send("goal_pose" if goal.path is None else "plan", staging.goal_message(goal, self.now, frame))

    def step(self, count=1, done=None):
        for _ in range(count):
            if self.commands and np.isfinite(self.commands[-1]).all():
                self.plant.set_velocity(*self.commands[-1])
            self.trajectory.extend(self.plant.advance(self.plant.time + PERIOD))
            self.now += PERIOD
            for topic, make in self.inputs.items():
                self.send(topic, make())

            def tell_time():
                self.send("/clock", Clock(clock=stamp_of(self.now)))

            tell_time()
            self.wait(done or (lambda: self._ticked is not None and abs(self._ticked - self.now) < 1e-6), tell_time)

    def until(self, condition, seconds=20.0):
        """Step until the condition holds, for at most this much simulated time."""
        for _ in range(round(seconds / PERIOD)):
            if condition():
                return
            self.step()
            if "being prepared" in self.said[-1] or "no message has come" in self.said[-1]:
                time.sleep(0.01)  # these take wall time
        raise AssertionError(f"not within {seconds} s; at {self.pose}; last diagnostic: {self.said[-1:]}")

    def cruise(self, goal=None):
        """Set off, and reach nearly top speed."""
        self.until(lambda: self.healthy)
        self.send_goal(goal or Goal(12.0, 0.0, 0.0))
        self.until(lambda: self.speed > 0.9)

    def set(self, **values):
        """Set parameters, with `__` for a dot, and return the result."""
        parameters = [Parameter(name.replace("__", "."), value=value) for name, value in values.items()]
        return self.node.set_parameters_atomically(parameters)

    def hang_solver(self):
        """Make the next solve hang. Return a function that lets it go on."""
        solver, entered = self.planner.solver, threading.Event()
        solve = solver.solve

        def hanging(*arguments):
            entered.set()
            self._hang.wait()
            return solve(*arguments)

        solver.solve = hanging
        self.step(done=entered.is_set)
        self.commands.append((math.nan,) * 3)  # this tick has none, and the drive holds the last
        return self._hang.set

    def assert_within_limits(self, since=0):
        """Check the commands, which are one tick apart."""
        commands = np.array(self.commands[since:])
        velocity, omega = commands[:, 0] + 1j * commands[:, 1], commands[:, 2]
        for name, values, order in (
            *(("max_speed", velocity, 0), ("max_accel", velocity, 1), ("max_jerk", velocity, 2)),
            *(("max_turn_rate", omega, 0), ("max_turn_accel", omega, 1)),
        ):
            peak = np.nanmax(np.abs(np.diff(values, order))) / PERIOD**order
            assert peak <= 1.02 * LIMITS[name], f"{name}: {peak}"
