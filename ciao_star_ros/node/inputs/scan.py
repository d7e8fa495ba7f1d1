"""One laser's topic."""

import math
from dataclasses import replace
from typing import Any

from sensor_msgs.msg import LaserScan

from ...errors import InputError
from ...perception.scan import Mount, Scan
from ...runtime.faults import Cause, Input
from ..common.cdr import Reader
from ..common.context import Context


class ScanInput(Input):
    """waiting: the newest scan, until it has been used. used: the stamp of the newest that has."""

    def __init__(self, context: Context, topic: str) -> None:
        super().__init__(context.topics.listen_to_sensor(LaserScan, topic, self._on_scan), Cause.GRID)
        self._context, self._frame = context, ""
        self.waiting: Scan | None = None
        self.used = -math.inf

    def _on_scan(self, data: bytes) -> None:
        with self.receiving():
            reader = Reader(data)
            stamp, frame = reader.time() or self._context.now(), reader.text()
            angle_min, angle_max, step, time_increment, _, range_min, range_max = reader.singles(7).tolist()
            ranges: Any = reader.singles(reader.count("ranges", len(data)))
            scan = Scan(stamp, ranges, angle_min, step, range_min, range_max, time_increment)
            if disagreement := scan.disagreement(angle_max):
                raise InputError(disagreement)
            self.stamp, self.waiting, self._frame = stamp, scan, frame

    def mounted(self, scan: Scan, base_frame: str, now: float) -> Scan:
        """Return a scan with its laser's mount, or raise a Fault or InputError."""
        transform = self._context.frames.lookup(base_frame, self._frame, now, self.topic, at=scan.time)
        return replace(scan, mount=Mount.from_transform(transform.rotation, transform.translation))
