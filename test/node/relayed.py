"""A host's real inputs and tick in this process, fed through the plugin's relay from a simulated scenario."""

import itertools
import math

import numpy as np
from nav_msgs.msg import Odometry
from rclpy.serialization import serialize_message

from ciao_star_ros.node import staging
from ciao_star_ros.node.common.topics import header_of, set_pose
from ciao_star_ros.node.programs.plugin.answers import Answers, Request
from ciao_star_ros.node.programs.plugin.relay import COSTMAP, RelayContext, RelayGroups
from ciao_star_ros.node.programs.plugin.start import start
from ciao_star_ros.runtime.options import Options, Wiring
from ciao_star_ros.sim.hardware.drive import Drive
from ciao_star_ros.sim.hardware.lidar import Lidar
from ciao_star_ros.sim.scenario.painting import painted_grid
from ciao_star_ros.sim.scenario.parameters import Disturbance
from ciao_star_ros.sim.verdict.judge import judge
from ciao_star_ros.world.grid import OCCUPIED, Grid

PERIOD, EPOCH, CELL, SIDE = 0.05, 100.0, 0.05, 120


def obstacle_layers(*sources, **more):
    """Return a costmap's keys, with a layer for each laser. sources: a dictionary of further keys for each."""
    keys = {"plugins": [f"layer{n}" for n in range(len(sources))]}
    for n, own in enumerate(sources):
        keys |= {f"layer{n}.plugin": "nav2_costmap_2d::ObstacleLayer", f"layer{n}.observation_sources": f"scan{n}"}
        keys |= {f"layer{n}.scan{n}.{key}": value for key, value in own.items()}
    return keys | more


class Relayed:
    """With `costmap`, its keys set the plugin up as under Nav2. Otherwise `wiring` does, as for a node.

    cells: the costmap's occupied cells, as columns and rows from the origin. Returns add to them, and none is cleared.
    pitches: of the lasers on tf. change: alters each scan.
    """

    def __init__(self, scenario, costmap=None, wiring=None, pitches=(), change=lambda number, scan: scan):
        self.scenario, self.change, self.pitches = scenario, change, dict(pitches)
        self.plant = Drive(scenario.robot, scenario.start, Disturbance())
        self.lidars = [Lidar(scenario, index) for index in range(len(scenario.scanners))]
        self.topics, self.cells, self.rows, self.velocity, self.failure = {}, set(), [], (0.0, 0.0, 0.0), ""
        self.marks_costmap, self.history, self.ticks = True, "other", 0
        if costmap is None:
            topics = {"scan_topic": ",".join(f"scan{n}" for n in range(len(self.lidars))), "map_topic": COSTMAP}
            groups = scenario.robot, scenario.settings, Wiring(**topics | wiring), Options()
            self.context = RelayContext(self, "node", RelayGroups(self, {}), *groups)
            self.answers = Answers(self.context, self, own_outline=True)
        else:
            limits = ("radius", "max_speed", "max_reverse_speed", "max_accel")
            server = {f"FollowPath.robot.{name}": getattr(scenario.robot, name) for name in limits}
            server |= {"FollowPath.plugin": "ciao_star_ros::Controller"}
            fields = [b"/controller_server", b"FollowPath", b"map", b"base_link", b""]
            self.context, self.answers = start(self, fields, server, costmap)

    def send(self, kind, *fields):
        if kind == "command":
            self.velocity, self.failure = tuple(fields[0][0]), fields[1]

    def ask(self, kind, *fields):
        if kind == "subscribe":
            self.topics[fields[1].strip("/")] = fields[0][0]
        if kind != "lookup":
            return [fields[1].encode(), b""]
        stamp, (x, y, yaw), z, pitch = self.now, self.plant.truth()[1:4], 0.0, 0.0
        if fields[1].startswith("scan"):
            mount, pitch = self.lidars[int(fields[1][4:])].laser.mount, self.pitches.get(int(fields[1][4:]), 0.0)
            stamp, x, y, yaw, z = 0.0, mount.x, mount.y, 0.0, mount.z
        turn = 0.0, math.sin(pitch / 2), math.sin(yaw / 2), math.cos(pitch / 2) * math.cos(yaw / 2)
        return [np.array([0.0, stamp, x, y, z, *turn]).tobytes()]

    @property
    def now(self):
        return EPOCH + self.plant.time

    @property
    def tick(self):
        """What the planner was last told."""
        return self.answers.inputs.blind(self.now)

    @property
    def verdict(self):
        return judge(self.scenario, np.concatenate(self.rows))

    def follow(self, *corners):
        points = np.concatenate([np.linspace(a, b, 40) for a, b in itertools.pairwise(corners)])
        poses = np.zeros((len(points), 7))
        yaw = math.atan2(*(points[-1] - points[-2])[::-1])
        poses[:, :2], poses[:, 5:] = points, (math.sin(yaw / 2), math.cos(yaw / 2))
        self.answers.errand.take_path("map", poses)

    def step(self, mode="drive"):
        self.plant.set_velocity(*self.velocity)
        self.rows.append(self.plant.advance(self.plant.time + PERIOD))
        self.context.time, measured = self.now, self.plant.odometry()
        odometry = Odometry(header=header_of(self.now, "map"), child_frame_id="base_link")
        set_pose(odometry.pose.pose, measured.x, measured.y, measured.yaw)
        odometry.twist.twist.linear.x, odometry.twist.twist.angular.z = measured.vx, measured.omega
        self._deliver("odom", odometry)
        if self.ticks % 2 == 0:
            self._sense(measured)
        self.answers.answer(Request(mode, self.history, self.now, True, 0.0, False, [0.15, 4.0, -1.0]))
        self.history, self.ticks = "answer" if mode == "drive" else "other", self.ticks + 1

    def drive(self, *corners, seconds=30.0, each=lambda: None):
        """Follow a path until near its end, and tell whether the robot got there."""
        for _ in range(6):
            self.step("idle")
        self.follow(*corners)
        while self.plant.time < seconds and math.dist(self.plant.truth()[1:3], corners[-1]) > 0.2:
            each()
            self.step()
        self.answers.close()
        return self.plant.time < seconds

    def _deliver(self, topic, message):
        if topic in self.topics:
            self.context.topics.deliver(self.topics[topic], serialize_message(message))

    def _sense(self, at):
        for number, lidar in enumerate(self.lidars):
            scan = self.change(number, lidar.scan(self.plant.time, (at.x, at.y, at.yaw)))
            self._deliver(f"scan{number}", staging.scan_message(scan, self.now, f"scan{number}"))
            if self.marks_costmap:
                self.cells |= set(map(tuple, np.floor(lidar.met[:, 1:] / CELL).astype(int).tolist()))
        if self.scenario.prediction == "observed":
            self._deliver("tracks", staging.tracks_message(self.scenario, self.plant.time, self.now))
        if self.context.topics.on_costmap and (self.context.wiring.map_kind == "rolling" or not self.ticks):
            grid = self._costmap(at) if self.context.wiring.map_kind == "rolling" else painted_grid(self.scenario)
            self.context.topics.on_costmap(staging.grid_message(grid, self.now))
            if building := self.answers.inputs.grid._building:
                building.result()

    def _costmap(self, at):
        corner, cells = np.round(np.array([at.x, at.y]) / CELL).astype(int) - SIDE // 2, np.zeros((SIDE, SIDE), np.int8)
        marks = np.array([*self.cells, corner - 1]) - corner
        cells[tuple(marks[((marks >= 0) & (marks < SIDE)).all(axis=1)].T[::-1])] = OCCUPIED
        return Grid(cells, CELL, (*(CELL * corner).tolist(), 0.0))
