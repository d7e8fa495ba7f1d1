"""Gives a bag's odometry and scans to the perception, as a node would get them."""

import math

from ..arrays import Floats
from ..messages import Odometry
from ..perception.perception import Perception
from ..perception.scan import Scan
from ..runtime.continuity import Continuity
from ..runtime.options import Options
from .bag import shown
from .lasers import Source
from .motion import Motion

_LEAD = 0.05  # s of odometry beyond the end of a sweep
_RUN_UP = 1.0  # s of odometry before the first scan
_REWOUND = 1.0  # s by which a scan is older than the newest, when the clock has been set back


class Player:
    """Starts afresh where the pose or the clock jumps.

    jumps: the stamps at which the odometry did.
    """

    def __init__(self, perception: Perception, motion: Motion, sources: list[Source]) -> None:
        self._perception, self._motion = perception, motion
        self._names = {source.topic: shown(source.topic) for source in sources}
        for source in sources:
            perception.set_laser(self._names[source.topic], source.settings)
        self._continuity = Continuity(across_gaps=True)
        self._next, self._newest = 0, math.inf
        self.jumps: set[float] = set()

    def add(self, topic: str, scan: Scan) -> Floats | None:
        """Take a scan. Return (n, 2) where its readings ended, or None if there is no odometry near its time."""
        times = self._motion.rows[:, 0]
        if len(times) and not times[0] - _RUN_UP <= scan.time <= times[-1] + _RUN_UP:
            return None  # before a wild stamp uses up the odometry
        if scan.time < self._newest - _REWOUND:
            self._perception.reset()
            self._next, self._continuity = int(times.searchsorted(scan.time - _RUN_UP)), Continuity(across_gaps=True)
        self._newest = scan.time
        if not len(times):
            self._add_odometry(Odometry(scan.time, 0.0, 0.0))
        while self._next < len(times) and times[self._next] <= scan.time + scan.duration + _LEAD:
            self._add_odometry(Odometry(*self._motion.rows[self._next]))
            self._next += 1
        return self._perception.returns if self._perception.add_scan(scan, self._names[topic]) else None

    def _add_odometry(self, odometry: Odometry) -> None:
        pose, speed = (odometry.x, odometry.y, odometry.yaw), math.hypot(odometry.vx, odometry.vy)
        if self._continuity.jump("", odometry.time, pose, speed, odometry.omega) > Options.max_pose_jump:
            self.jumps.add(odometry.time)
            self._perception.reset()
        self._perception.add_odometry(odometry)
