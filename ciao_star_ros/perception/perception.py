"""Scans and odometry in, a grid and tracks out."""

import math
import threading
from collections.abc import Sequence

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..messages import Odometry
from ..parameters import Robot, Settings
from ..safety.guard.memory import Memory, window_side
from ..world.grid import Grid
from ..world.tracks import Track
from ..world.whereabouts import Whereabouts
from .laser_grid import LaserGrid
from .rays import RAY, Rays
from .readings import RETURN, read
from .scan import Scan
from .sensor import Sensor
from .settings import Laser, LaserSettings
from .shapes import Shape, body_at, flag_mapped, flag_within, track_at
from .sweep import sweep_of
from .tracker.tracker import Tracker
from .trail import Trail, pose_at

MAX_LASERS = 8


_rehearsal = threading.RLock()
_rehearsed = False


class Perception:
    """Keeps a rolling grid of what stands, and tracks of what moves. Use it from one thread at a time.

    All is in the frame of the odometry, which must not jump. `robot` and `settings` may be replaced at any time.

    time: the middle of the last scan that was used.
    whereabouts: where someone may be, for `Planner.set_whereabouts`; None without `planner.guard_speed`, or a scan.
    """

    def __init__(self, robot: Robot, settings: Settings | None = None, laser: LaserSettings | None = None) -> None:
        self.robot, self.settings, self._laser = robot, settings or Settings(), laser or LaserSettings()
        self._sensors: dict[str, Sensor] = {}
        self._map: Grid | None = None
        self._vouched = self._laser.start_clearance  # for the first start only: after a reset the robot is elsewhere
        self.reset()
        _rehearse()

    def reset(self) -> None:
        """Forget all that was seen, for when the pose or the clock has jumped. What is known of the lasers stays."""
        self._trail, self._grid, self._tracker = Trail(), LaserGrid(self._laser), Tracker(self._laser.person_radius)
        self.time, self._rays = -math.inf, np.zeros(0, RAY)
        self._memory: Memory | None = None
        self.whereabouts: Whereabouts | None = None
        for sensor in self._sensors.values():
            sensor.forget_scans()

    def set_laser(self, name: str, laser: Laser) -> None:
        """Read the scans of one laser by settings of its own."""
        if name not in self._sensors and len(self._sensors) == MAX_LASERS:
            raise InputError(f"laser {name!r:.60}: the limit is {MAX_LASERS} lasers")
        number = self._sensors[name].number if name in self._sensors else len(self._sensors)
        self._sensors[name] = Sensor(number, laser.with_driver())

    def set_map(self, grid: Grid | None) -> None:
        """Take a static map or a costmap, in the frame of the odometry. `grid` then holds it and the lasers' marks."""
        self._map = grid

    def add_odometry(self, odometry: Odometry) -> None:
        """Take the robot's pose and velocity, at 20 Hz or more."""
        self._trail.add(odometry)

    def add_scan(self, scan: Scan, laser: str = "", tracks: Sequence[Track] = ()) -> bool:
        """Take a scan of the named laser, and tell whether it was used: that needs odometry near its time.

        tracks: an outside tracker's. Their returns leave no mark in the grid.
        """
        if laser not in self._sensors:
            self.set_laser(laser, self._laser)
        sensor = self._sensors[laser]
        readings = read(scan, sensor.settings)
        if not self._trail.covers(scan.time):
            return False
        rays = sensor.rays(readings, self._trail, body_at(self.robot, (0.0, 0.0, 0.0)))
        too_close = self._grid.explain(sensor, rays, scan.range_min)
        sensor.check(len(too_close))
        pose = pose_at(self._trail.steps, rays.time)
        body = body_at(self.robot, pose)
        follows = self._laser.tracker and not scan.mount.steep  # To a steep laser all things come out of free space.
        if scan.mount.steep:
            tracks = [*tracks, *(track for track in self.tracks if track.observed and any(track.velocity or ()))]
        shapes = [shape for track in tracks if not track.passable and (shape := track_at(track, rays.time))]
        hidden = np.zeros(len(rays.rows), np.bool_)
        for corners, radius in shapes:
            flag_within(rays.rows, corners, radius + self._laser.track_padding, hidden)
        if follows:
            if self._map is not None and not self._map.partial:
                flag_mapped(rays.rows, self._map)
            hidden = self._tracker.add(sensor.number, rays, hidden, body)
        self._grid.stand(body, pose, self.settings.safety_margin + self._vouched, rays.time)
        self._grid.load(sensor.own_parts.taken_in, pose)
        self._grid.draw(sensor, scan, rays, hidden, [*shapes, *self._tracker.departures])
        self._grid.draw_too_close(sensor, scan, rays, body, too_close)
        self.time, self._rays, self._vouched = rays.time, rays.rows, 0.0
        if not scan.mount.steep:
            self.whereabouts = self._locate_people(laser, scan, rays, body, sensor.trust)
        return True

    @property
    def grid(self) -> Grid | None:
        """What stands, or None before the first scan. It is complete only together with the tracks."""
        return self._grid.grid(self._map)

    def grid_over(self, under: Grid | None, marks: bool = True) -> Grid | None:
        """Return `grid` for a host that keeps the map itself. Without `marks`, only how lately each place was seen."""
        return self._grid.grid(under, marks or under is None)

    @property
    def tracks(self) -> list[Track]:
        """What the tracker follows."""
        return self._tracker.tracks

    @property
    def returns(self) -> Floats:
        """(n, 2) x and y of the last scan's returns, for drawing."""
        rays = self._rays[self._rays["kind"] == RETURN]
        return np.column_stack([rays["x"], rays["y"]])

    def merged(self, outside: Sequence[Track] = ()) -> list[Track]:
        """Return the tracks for the planner: an outside tracker's, and those of our own that are not among them."""
        return [*outside, *(self._tracker.unshared if outside else self._tracker.tracks)]

    @property
    def advice(self) -> list[str]:
        """What looks wrong in the lasers' settings."""
        advice = []
        for name, sensor in self._sensors.items():
            prefix = f"{name}: " if name else ""
            advice += [prefix + line for line in sensor.advice]
        if self.whereabouts is not None and len(self.whereabouts.blind):
            advice.append(
                "someone may be where the laser does not look, so the guard allows only a creep in that direction,"
                " and cannot slow for them before they come into view"
            )
        return advice

    def _locate_people(self, laser: str, scan: Scan, rays: Rays, body: Shape, trust: float) -> Whereabouts | None:
        speed, radius, memory = self.settings.guard_speed, self._laser.person_radius, self._memory
        if not speed:
            self._memory = None
            return None
        side = window_side(self.robot, self.settings, radius)
        if memory is None or (memory.speed, memory.side) != (speed, side):
            memory = self._memory = Memory(speed, radius, side)
        return memory.add(laser, sweep_of(rays, body, scan, trust, self._trail.steps["time"].item(-1)))


def _rehearse() -> None:
    """Run every kernel once in a process, so that nothing compiles or loads while a robot moves."""
    global _rehearsed
    with _rehearsal:
        if not _rehearsed:
            _rehearsed = True
            perception = Perception(Robot(), Settings(guard_speed=1.0), laser=LaserSettings(size=1.0))
            perception.set_map(Grid(np.zeros((2, 2), np.int8), 1.0))
            for time in (0.0, 0.5):
                perception.add_odometry(Odometry(time, 0.0, 0.0, time, omega=1.0))
                perception.add_scan(Scan(time, np.ones(63), 0.0, 0.1, 0.0, 2.0, 2e-3))
                perception.add_scan(
                    Scan(time, np.ones(30), 0.0, 0.1, 0.0, 2.0), "second", [Track(np.ones((1, 3)), 0.1)]
                )
            perception.robot = Robot(radius=1.5)  # which takes in a load
            perception.add_scan(Scan(0.5, np.linspace(1.0, 1.9, 63), 0.0, 0.1, 0.0, 2.0))
            perception._grid.grid()
