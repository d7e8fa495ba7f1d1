"""The lasers of a bag: their topics, their mounts and their scans."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ..arrays import Floats
from ..errors import InputError
from ..perception.perception import MAX_LASERS
from ..perception.scan import Mount, Scan
from ..perception.settings import Laser
from .bag import Bag, Entry, frame_name, shown
from .transforms import planar

SCAN = "sensor_msgs/msg/LaserScan"
_MAX_TILT = math.radians(10)


@dataclass(frozen=True)
class Source:
    """One laser. `prefix` begins the names of its parameters."""

    topic: str
    frame: str
    prefix: str
    settings: Laser


def find_lasers(bag: Bag, wanted: Sequence[str]) -> dict[str, str]:
    """Return the frame of each wanted topic. By default that is one topic for each frame, the shortest name first."""
    topics = [bag.choose(topic, SCAN) for topic in wanted] or bag.topics(SCAN)
    if not topics:
        raise InputError(f"has no {SCAN} messages")
    frames: dict[str, str] = {}
    for topic in topics:
        if (first := next(bag.read([topic], SCAN), None)) is None:
            raise InputError(f"{shown(topic)}: no message can be decoded; choose other topics with --scan")
        frame = frame_name(first.message.header.frame_id)
        if wanted or frame not in frames.values():  # else it is a filtered copy
            frames[topic] = frame
    if len(frames) > MAX_LASERS:
        raise InputError(f"has {len(frames)} lasers, and the limit is {MAX_LASERS}; choose among them with --scan")
    return frames


def mount_of(pose: Floats | None) -> Mount:
    """Return the mount of a laser with this (4, 4) pose on the robot. Without one it sits at the origin."""
    if pose is None:
        return Mount()
    if abs(up := pose[2, 2]) < math.cos(_MAX_TILT):
        raise InputError(f"the laser is tilted by {math.degrees(math.acos(abs(up))):.0f} degrees, and must be level")
    return Mount(*planar(pose), upside_down=bool(up < 0))


def scan_of(entry: Entry, mount: Mount) -> Scan:
    """Return a LaserScan message as a Scan, or raise InputError."""
    message = entry.message
    angles, limits = (message.angle_min, message.angle_increment), (message.range_min, message.range_max)
    return Scan(entry.stamp, message.ranges, *angles, *limits, message.time_increment, mount)
