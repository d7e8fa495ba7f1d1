"""`sensing: lidar` and `both`: the simulated lasers, and the same perception that the node has."""

from collections import deque
from dataclasses import dataclass, field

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
from .scenario.painting import painted_grid

_NOTHING_SEEN = np.full((1, 1), UNKNOWN, np.int8)


@dataclass
class _Feed:
    """One laser's scans. name: empty for the first. due: when the next is, s. refusal: why the last was not used."""

    lidar: Lidar
    name: str
    due: float = 0.0
    waiting: deque[Scan] = field(default_factory=deque)
    refusal: str = ""


class LaserSensing:
    """Tells the planner what the lasers have seen, and with `sensing: both` what is mapped."""

    def __init__(self, scenario: Scenario) -> None:
        self.lidars = [Lidar(scenario, index) for index in range(len(scenario.scanners))]
        self.perception = Perception(scenario.robot, scenario.settings, scenario.laser)
        self._feeds = [_Feed(self.lidars[0], "")]
        for index, lidar in enumerate(self.lidars[1:]):
            self._feeds.append(_Feed(lidar, f"lasers[{index}]"))
            self.perception.set_laser(self._feeds[-1].name, lidar.laser.reading)
        if scenario.sensing == "both":
            self.perception.set_map(painted_grid(scenario))
        self._has_seen = False

    @property
    def refusal(self) -> str:
        """Why a laser's last scan could not be used, or nothing."""
        return next((feed.refusal for feed in self._feeds if feed.refusal), "")

    @property
    def advice(self) -> list[str]:
        """What looks wrong in the lasers' settings."""
        return self.perception.advice

    def follow(self, trajectory: Floats) -> None:
        """Take the next rows of the true trajectory."""
        for lidar in self.lidars:
            lidar.follow(trajectory)

    def measure(self, now: float, pose: tuple[float, ...]) -> None:
        """Scan from the true x, y and yaw, where one is due. This is the simulator's work, and is not timed."""
        for feed in self._feeds:
            if now >= feed.due - 1e-6:
                feed.due = max(feed.due + 1 / feed.lidar.laser.rate, now)
                feed.waiting.append(feed.lidar.scan(now, pose))

    def update(self, planner: Planner, odometry: Odometry, tracks: list[Track]) -> list[Track]:
        """Hand the planner the grid, and return `tracks` with the lasers' own. This is part of the tick."""
        self.perception.add_odometry(odometry)
        drawn = [self._use(feed, odometry, tracks) for feed in self._feeds]
        if any(drawn):
            self._has_seen = True
            planner.set_map(self.perception.grid)
            planner.set_whereabouts(self.perception.whereabouts)
        elif not self._has_seen:  # to a planner without a map, all is free
            planner.set_map(Grid(_NOTHING_SEEN, 1.0, (odometry.x, odometry.y, 0.0), partial=True))
        return self.perception.merged(tracks)

    def _use(self, feed: _Feed, odometry: Odometry, tracks: list[Track]) -> bool:
        """Give the perception a laser's waiting scans, and tell whether it used any."""
        drawn = False
        while feed.waiting:
            try:
                if self.perception.add_scan(feed.waiting[0], feed.name, tracks):
                    drawn, feed.refusal = True, ""
                elif feed.waiting[0].time > odometry.time:
                    break  # the odometry is late, and will catch up
            except InputError as error:
                feed.refusal = f"{feed.name}: {error}" if feed.name else str(error)
            feed.waiting.popleft()
        return drawn
