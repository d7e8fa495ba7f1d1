"""Small bags, written with rosbags, of a robot that drives through a room while someone walks by."""

import math

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from ciao_star_ros.sim.hardware.lidar import Lidar
from ciao_star_ros.sim.scenario.format import make_scenario

EPOCH = 1.7e9  # s
SPEED = 0.5  # m/s along x
WALL = 3.0  # m from the origin, on all four sides
WALKER = {"radius": 0.25, "waypoints": [[0, 2.2, -2], [4, 2.2, 2]]}


class Writer:
    """Collects messages, and writes them as a ROS 1 bag if the path ends in .bag, and else as a ROS 2 bag."""

    def __init__(self, path):
        self.path, self.ros1, self._messages = path, path.suffix == ".bag", []
        self.store = get_typestore(Stores.ROS1_NOETIC if self.ros1 else Stores.ROS2_HUMBLE)
        if "tf2_msgs/msg/TFMessage" not in self.store.types:
            self.store.register(get_types_from_msg("geometry_msgs/TransformStamped[] transforms", "tf2_msgs/TFMessage"))

    def make(self, kind, *fields, **named):
        return self.store.types[kind.replace("/", "/msg/")](*fields, **named)

    def header(self, time, frame):
        stamp = self.make("builtin_interfaces/Time", *divmod(round((EPOCH + time) * 1e9), 10**9))
        return self.make("std_msgs/Header", *[0] * self.ros1, stamp, frame)

    def add(self, topic, time, message, cut=None):
        data = (self.store.serialize_ros1 if self.ros1 else self.store.serialize_cdr)(message, message.__msgtype__)
        self._messages.append((round((EPOCH + time) * 1e9), topic, message.__msgtype__, bytes(data)[:cut]))

    def scan(self, topic, time, frame, ranges, lag=0.0, cut=None, **changes):
        step = math.tau / 360
        fields = {"angle_min": step / 2 - math.pi, "angle_max": math.pi - step / 2, "angle_increment": step}
        fields |= {"time_increment": 1e-6, "scan_time": 0.1, "range_min": 0.05, "range_max": 12.0} | changes
        arrays = {"ranges": np.asarray(ranges, np.float32), "intensities": np.empty(0, np.float32)}
        message = self.make("sensor_msgs/LaserScan", self.header(time - lag, frame), **fields, **arrays)
        self.add(topic, time, message, cut)

    def odometry(self, time, x, y=0.0, yaw=0.0, speed=SPEED, omega=0.0):
        turn = self.make("geometry_msgs/Quaternion", 0, 0, math.sin(yaw / 2), math.cos(yaw / 2))
        pose = self.make("geometry_msgs/Pose", self.make("geometry_msgs/Point", x, y, 0), turn)
        rates = (self.make("geometry_msgs/Vector3", *values) for values in ((speed, 0, 0), (0, 0, omega)))
        twist = self.make("geometry_msgs/TwistWithCovariance", self.make("geometry_msgs/Twist", *rates), np.zeros(36))
        pose = self.make("geometry_msgs/PoseWithCovariance", pose, np.zeros(36))
        self.add("/odom", time, self.make("nav_msgs/Odometry", self.header(time, "odom"), "base_link", pose, twist))

    def transform(self, topic, time, parent, child, x, y=0.0, quaternion=(0, 0, 0, 1)):
        parts = self.make("geometry_msgs/Vector3", x, y, 0), self.make("geometry_msgs/Quaternion", *quaternion)
        link = self.header(time, parent), child, self.make("geometry_msgs/Transform", *parts)
        self.add(topic, time, self.make("tf2_msgs/TFMessage", [self.make("geometry_msgs/TransformStamped", *link)]))

    def write(self, **options):
        links = {}
        with rosbag1.Writer(self.path) if self.ros1 else rosbag2.Writer(self.path, version=8, **options) as bag:
            for nanoseconds, topic, kind, data in sorted(self._messages):
                if topic not in links:
                    links[topic] = bag.add_connection(topic, kind, typestore=self.store)
                bag.write(links[topic], nanoseconds, data)
        return self.path


def room(*tracks):
    """Return a function that gives the 360 ranges at a time, from x, y and yaw."""
    corners = [[-WALL, -WALL], [WALL, -WALL], [WALL, WALL], [-WALL, WALL]]
    walls = [
        {"polygon": [a, b, [1.1 * b[0], 1.1 * b[1]]]}
        for a, b in zip(corners, np.roll(corners, 1, 0).tolist(), strict=True)
    ]
    world = {"robot": {}, "start": [0, 0], "goal": [0, 0], "obstacles": walls, "tracks": list(tracks)}
    lidar = Lidar(make_scenario(world | {"sensing": "lidar", "prediction": "laser", "laser": {"rays": 360}}))
    return lambda time, *pose: lidar.scan(time, pose).ranges


def drive(path, odometry="topic", spoil=lambda ranges: ranges, period=0.1, topic="/scan", tracks=(), **scan):
    """Return a Writer with three seconds of driving. The laser sits 0.2 m ahead, and looks to the left."""
    bag, look = Writer(path), room(*tracks)
    bag.transform("/tf_static", 0.0, "base_link", "/laser", 0.2, quaternion=(0, 0, math.sqrt(0.5), math.sqrt(0.5)))
    speed = SPEED if odometry else 0.0
    for time in np.arange(0.0, 3.01, 0.05):
        if odometry == "topic":
            bag.odometry(time, speed * time)
        elif odometry == "tf":
            bag.transform("/tf", time, "odom", "base_link", speed * time)
    for time in np.arange(0.0, 2.99, period):
        bag.scan(topic, time, "laser", spoil(look(time, speed * time + 0.2, 0.0, math.pi / 2)), **scan)
    return bag
