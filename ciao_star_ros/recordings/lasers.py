"""The lasers of a bag: their topics, their mounts and their scans."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..arrays import Floats
from ..errors import InputError
from ..perception.perception import MAX_LASERS
from ..perception.scan import Mount, Scan
from ..perception.settings import Laser
from .bag import Bag, Entry, frame_name, shown

SCAN = "sensor_msgs/msg/LaserScan"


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
    return Mount() if pose is None else Mount.from_transform(pose[:3, :3], pose[:3, 3])


def scan_of(entry: Entry, mount: Mount) -> Scan:
    """Return a LaserScan message as a Scan, or raise InputError."""
    message = entry.message
    angles, limits = (message.angle_min, message.angle_increment), (message.range_min, message.range_max)
    return Scan(entry.stamp, message.ranges, *angles, *limits, message.time_increment, mount)
