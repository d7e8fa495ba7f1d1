"""`sensing: lidar`: the simulated laser, and the same perception that the node has."""

from collections import deque

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..messages import Odometry
from ..perception.perception import Perception
from ..perception.scan import Scan
from ..planner import Planner
from ..world.grid import UNKNOWN, Grid
from ..world.tracks import Track
from .hardware.lidar import Lidar
from .scenario.format import Scenario

_NOTHING_SEEN = np.full((1, 1), UNKNOWN, np.int8)


class LaserSensing:
    """Tells the planner only what the laser has seen. refusal: why the last scan could not be used, or nothing."""

    def __init__(self, scenario: Scenario) -> None:
        self.lidar = Lidar(scenario)
        self.perception = Perception(scenario.robot, scenario.settings, scenario.laser)
        self._period, self._due = 1 / scenario.laser.rate, 0.0
        self._waiting: deque[Scan] = deque()
        self._has_seen, self.refusal = False, ""

    @property
    def advice(self) -> list[str]:
        """What looks wrong in the laser's settings."""
        return self.perception.advice

    def follow(self, trajectory: Floats) -> None:
        """Take the next rows of the true trajectory."""
        self.lidar.follow(trajectory)

    def measure(self, now: float, pose: tuple[float, ...]) -> None:
        """Scan from the true x, y and yaw, if one is due. This is the simulator's work, and is not timed."""
        if now >= self._due - 1e-6:
            self._due = max(self._due + self._period, now)
            self._waiting.append(self.lidar.scan(now, pose))

    def update(self, planner: Planner, odometry: Odometry, tracks: list[Track]) -> list[Track]:
        """Hand the planner the grid, and return `tracks` with the laser's own. This is part of the tick."""
        self.perception.add_odometry(odometry)
        drawn = False
        while self._waiting:
            try:
                if self.perception.add_scan(self._waiting[0], tracks=tracks):
                    drawn, self.refusal = True, ""
                elif self._waiting[0].time > odometry.time:
                    break  # the odometry is late, and will catch up
            except InputError as error:
                self.refusal = str(error)
            self._waiting.popleft()
        if drawn:
            self._has_seen = True
            planner.set_map(self.perception.grid)
            planner.set_whereabouts(self.perception.whereabouts)
        elif not self._has_seen:  # to a planner without a map, all is free
            planner.set_map(Grid(_NOTHING_SEEN, 1.0, (odometry.x, odometry.y, 0.0), partial=True))
        return self.perception.merged(tracks)
