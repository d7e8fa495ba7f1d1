"""Subscriptions that hear any publisher, and what reading most messages needs."""

import importlib
import importlib.metadata
import math
import os
from collections.abc import Callable
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from std_msgs.msg import Header

from ...errors import InputError

_UNIT = 0.1  # how far a quaternion's squared length may be from 1
_KILTED_RCLPY = 9


def seconds(stamp: Any) -> float:
    """Return a Time or Duration message in seconds."""
    return stamp.sec + stamp.nanosec * 1e-9


def stamp_of(time: float) -> Time:
    """Return seconds as a Time message."""
    whole, nanoseconds = divmod(round(time * 1e9), 1_000_000_000)
    return Time(sec=whole, nanosec=nanoseconds)


def header_of(time: float, frame: str) -> Header:
    """Return a Header message."""
    return Header(stamp=stamp_of(time), frame_id=frame)


def unit_quaternion(key: str, x: float, y: float, z: float, w: float) -> tuple[float, float, float, float]:
    """Return the quaternion at length 1, or refuse it if it is no rotation."""
    square = x * x + y * y + z * z + w * w
    if not abs(square - 1) < _UNIT:
        cause = "a zero quaternion" if square == 0 else "NaN" if math.isnan(square) else "not a unit quaternion"
        raise InputError(f"{key}: is {cause}")
    length = math.sqrt(square)
    return x / length, y / length, z / length, w / length


def yaws(x: Any, y: Any, z: Any, w: Any) -> Any:
    """Return the yaw of quaternions of any length, whose components are numbers or arrays."""
    return np.arctan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)


def heading(key: str, *quaternion: float) -> float:
    """Return the yaw of the quaternion x, y, z, w."""
    return float(yaws(*unit_quaternion(key, *quaternion)))


def yaw_of(key: str, orientation: Any) -> float:
    """Return the yaw of a Quaternion message."""
    return heading(key, orientation.x, orientation.y, orientation.z, orientation.w)


def set_pose(pose: Any, x: float, y: float, yaw: float) -> None:
    """Write a planar pose into a Pose message."""
    pose.position.x, pose.position.y = float(x), float(y)
    pose.orientation.z, pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)


def need(module: str, purpose: str) -> Any:
    """Import a module that only some features use, or raise InputError that says what to install."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = (error.name or module).partition(".")[0]
        raise InputError(f"{purpose} needs the ROS package {package}, which is not installed") from None


def stamps_commands() -> bool:
    """Tell whether this ROS distribution's robots expect TwistStamped, as they do from Kilted on."""
    if distribution := os.environ.get("ROS_DISTRO"):
        return distribution >= "kilted"  # the names rise through the alphabet, and so does rolling
    try:
        return int(importlib.metadata.version("rclpy").partition(".")[0]) >= _KILTED_RCLPY
    except importlib.metadata.PackageNotFoundError:
        return False


class Topics:
    """Keeps each subscription's quality of service like that of its publishers.

    No one setting hears all: a reliable subscriber misses best-effort publishers, a best-effort one loses large
    messages, and a volatile one misses a stored map.
    """

    def __init__(self, node: Node) -> None:
        self._node = node
        self._updates: list[Callable[[], None]] = []

    def listen(
        self, kind: Any, topic: str, callback: Any, *, stored: bool = True, raw: bool = False, depth: int = 1
    ) -> str:
        """Subscribe, and return the topic's full name. Without `stored`, what was latched earlier is not wanted."""
        name = self._node.resolve_topic_name(topic)
        subscriptions: dict[tuple[bool, bool], Any] = {}

        def update() -> None:
            wanted = set()
            for publisher in self._node.get_publishers_info_by_topic(name):
                reliable = publisher.qos_profile.reliability == ReliabilityPolicy.RELIABLE
                latched = publisher.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL
                wanted.add((reliable, reliable and latched and stored))
            wanted = wanted or {(True, False)}
            for reliable, latched in wanted - subscriptions.keys():
                qos = QoSProfile(
                    depth=depth,
                    reliability=ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT,
                    durability=DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE,
                )
                subscription = self._node.create_subscription(kind, topic, callback, qos, raw=raw, **_quiet())
                subscriptions[reliable, latched] = subscription
            # The plain one stays unless it would bring a latched map twice: it is ready for a short-lived publisher.
            spare = subscriptions.keys() - wanted - (set() if (True, True) in wanted else {(True, False)})
            for key in spare:
                self._node.destroy_subscription(subscriptions.pop(key))

        update()
        self._updates.append(update)
        return name

    def listen_to_sensor(self, kind: Any, topic: str, callback: Any) -> str:
        """Subscribe to small, frequent messages of which only the newest matters. Return the topic's full name.

        They come serialized.
        """
        qos = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
        return self._node.create_subscription(kind, topic, callback, qos, raw=True, **_quiet()).topic_name

    def advertise(self, kind: Any, topic: str, depth: int) -> Any:
        """Return a publisher."""
        return self._node.create_publisher(kind, topic, depth)

    def update(self) -> None:
        """Follow the publishers that have come and gone."""
        for update in self._updates:
            update()


def _quiet() -> dict[str, Any]:
    """No warnings about publishers that another of our subscriptions hears."""
    try:
        from rclpy.event_handler import SubscriptionEventCallbacks
    except ImportError:  # Humble
        from rclpy.qos_event import SubscriptionEventCallbacks  # type: ignore[no-redef]
    return {"event_callbacks": SubscriptionEventCallbacks(use_default_callbacks=False)}
