"""One laser's topic."""

import math
from dataclasses import replace

import numpy as np
from sensor_msgs.msg import LaserScan

from ...errors import InputError
from ...perception.scan import Mount, Scan
from ...runtime.faults import Cause, Input
from ..common.context import Context
from ..common.frames import Transform
from ..common.topics import seconds

_MAX_TILT = math.radians(10)


def mount_of(transform: Transform) -> Mount:
    """Return the mount of a laser whose frame `transform` takes to the robot's."""
    up = transform.rotation[2, 2]
    if abs(up) < math.cos(_MAX_TILT):
        raise InputError(f"the laser is tilted by {math.degrees(math.acos(abs(up))):.0f} degrees, and must be level")
    return Mount(*transform.pose(0.0, 0.0, 0.0), upside_down=bool(up < 0))


class ScanInput(Input):
    """waiting: the newest scan, until it has been used. used: the stamp of the newest that has."""

    def __init__(self, context: Context, topic: str) -> None:
        super().__init__(context.topics.listen_to_sensor(LaserScan, topic, self._on_scan), Cause.GRID)
        self._context, self._frame = context, ""
        self.waiting: Scan | None = None
        self.used = -math.inf

    def _on_scan(self, message: LaserScan) -> None:
        with self.receiving():
            stamp = seconds(message.header.stamp) or self._context.now()
            angles, limits = (message.angle_min, message.angle_increment), (message.range_min, message.range_max)
            scan = Scan(stamp, np.asarray(message.ranges), *angles, *limits, message.time_increment)
            # Drivers disagree by a ray or two. More than that, and the rays' directions cannot be trusted.
            expected = (message.angle_max - message.angle_min) / message.angle_increment + 1
            if message.angle_max and not abs(expected - len(scan.ranges)) < 2.5 + expected / 100:
                raise InputError(f"has {len(scan.ranges)} ranges, but its angles make {expected:.0f}")
            self.stamp, self.waiting, self._frame = stamp, scan, message.header.frame_id

    def mounted(self, scan: Scan, base_frame: str, now: float) -> Scan:
        """Return a scan with its laser's mount, or raise a Fault or InputError."""
        transform = self._context.frames.lookup(base_frame, self._frame, now, self.topic, at=scan.time)
        return replace(scan, mount=mount_of(transform))
