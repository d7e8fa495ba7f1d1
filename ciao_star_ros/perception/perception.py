"""Scans and odometry in, a grid and tracks out."""

import math
import threading
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..messages import Odometry
from ..parameters import Robot, Settings
from ..robot.footprint import body_of
from ..safety.guard.memory import Memory, window_side
from ..world.grid import Grid
from ..world.tracks import Track
from ..world.whereabouts import Whereabouts
from .laser_grid import LaserGrid
from .rays import RAY, Rays, place
from .readings import BLIND, DROPOUT, RETURN, noise_of, read, smoothed
from .scan import Scan
from .settings import Laser, LaserSettings
from .shapes import Shape, body_at, flag_within, track_at
from .sweep import sweep_of
from .timing import TimingFinder
from .tracker.standing import Sizes
from .tracker.tracker import Tracker
from .trail import Trail, pose_at

MAX_LASERS = 8

_BLEND = 0.2  # share of the newest scan in a laser's noise and in its share of invalid readings
_MANY_INVALID = 0.25
_MANY_RETURNS = 0.25  # share of the rays, which do not all lose their returns in one scan

_rehearsal = threading.RLock()
_rehearsed = False


@dataclass
class _Sensor:
    """What is known and learnt of one laser. noise: m. invalid, returned: shares of its readings."""

    settings: Laser
    finder: TimingFinder
    noise: float | None = None
    invalid: float = 0.0
    returned: float = 0.0

    def check(self, rays: Rays) -> None:
        """Raise InputError if the laser is covered, or has died and reports "no return" all round."""
        kinds = rays.rows["kind"]
        if not (kinds <= DROPOUT).any():
            raise InputError("scan: every reading is invalid, too close, or of the robot itself; is the laser covered?")
        returned = np.count_nonzero(kinds == RETURN) / np.count_nonzero(kinds != BLIND)
        if not returned and self.returned > _MANY_RETURNS:
            raise InputError("scan: all returns have gone at once; has the laser failed?")
        self.returned = float(returned)


class Perception:
    """Keeps a rolling grid of what stands, and tracks of what moves. Use it from one thread at a time.

    All is in the frame of the odometry, which must not jump. `robot` and `settings` may be replaced at any time.

    time: the middle of the last scan that was used.
    whereabouts: where someone may be, for `Planner.set_whereabouts`; None without `planner.guard_speed`, or a scan.
    """

    def __init__(self, robot: Robot, settings: Settings | None = None, laser: LaserSettings | None = None) -> None:
        self.robot, self.settings, self._laser = robot, settings or Settings(), laser or LaserSettings()
        self._sensors: dict[str, _Sensor] = {}
        self._vouched = self._laser.start_clearance  # for the first start only: after a reset the robot is elsewhere
        self.reset()
        _rehearse()

    def reset(self) -> None:
        """Forget all that was seen, for when the pose or the clock has jumped. What is known of the lasers stays."""
        self._trail, self._grid, self._tracker = Trail(), LaserGrid(self._laser), Tracker()
        self.time, self._rays = -math.inf, np.zeros(0, RAY)
        self._memory: Memory | None = None
        self.whereabouts: Whereabouts | None = None
        for sensor in self._sensors.values():
            sensor.finder.forget_scans()

    def set_laser(self, name: str, laser: Laser) -> None:
        """Read the scans of one laser by settings of its own."""
        if name not in self._sensors and len(self._sensors) == MAX_LASERS:
            raise InputError(f"laser {name!r:.60}: the limit is {MAX_LASERS} lasers")
        laser = laser.with_driver()
        self._sensors[name] = _Sensor(laser, TimingFinder(laser))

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
        sensor.invalid += _BLEND * (readings.invalid - sensor.invalid)
        if (noise := noise_of(readings)) is not None:
            sensor.noise = noise if sensor.noise is None else sensor.noise + _BLEND * (noise - sensor.noise)
        readings = smoothed(readings, sensor.noise or 0.0)
        rays = place(readings, sensor.finder.timing(readings, self._trail), self._trail)

        pose = pose_at(self._trail.steps, rays.time)
        body = body_at(self.robot, pose)
        own = np.zeros(len(rays.rows), np.bool_)
        flag_within(rays.rows, *body, own)
        rays.rows["kind"][own & (readings.kinds == RETURN)] = BLIND
        sensor.check(rays)
        shapes = [shape for track in tracks if (shape := track_at(track, rays.time))]
        hidden = np.zeros(len(rays.rows), np.bool_)
        for corners, radius in shapes:
            flag_within(rays.rows, corners, radius + self._laser.track_padding, hidden)

        if self._laser.tracker:
            hidden = self._tracker.add(laser, rays, hidden, self._sizes(*pose[:2]))
        noise, trust = sensor.noise or 0.0, math.inf
        if sensor.settings.invalid_is_clear:
            trust = sensor.settings.clear_range
        self._grid.clear(rays, noise, (scan.range_min, trust), body, self.settings.safety_margin + self._vouched)
        self._vouched = 0.0
        self._grid.suspect([*shapes, *self._tracker.departures])
        self._grid.mark(rays, hidden, noise, scan.range_min, body)
        self.time, self._rays = rays.time, rays.rows
        self.whereabouts = self._locate_people(laser, scan, rays, body, trust)
        return True

    @property
    def grid(self) -> Grid | None:
        """What stands, or None before the first scan. It is complete only together with the tracks."""
        return self._grid.grid()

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
            if sensor.invalid > _MANY_INVALID and not sensor.settings.invalid_is_clear:
                advice.append(
                    f"{prefix}many readings are 0, NaN or out of range, and show no free space;"
                    ' if that is how the driver says "no return", set laser.invalid_is_clear'
                )
            if sensor.finder.advice:
                advice.append(prefix + sensor.finder.advice)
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

    def _sizes(self, x: float, y: float) -> Sizes:
        body, margin = body_of(self.robot), self.settings.safety_margin
        return Sizes(self._laser.person_radius, 2 * (body.half_width + margin), body.arm + body.radius + margin, x, y)


def _rehearse() -> None:
    """Run every kernel once in a process, so that nothing compiles or loads while a robot moves."""
    global _rehearsed
    with _rehearsal:
        if not _rehearsed:
            _rehearsed = True
            perception = Perception(Robot(), Settings(guard_speed=1.0), laser=LaserSettings(size=1.0))
            for time in (0.0, 0.5):
                perception.add_odometry(Odometry(time, 0.0, 0.0, time, omega=1.0))
                perception.add_scan(Scan(time, np.ones(63), 0.0, 0.1, 0.0, 2.0, 2e-3))
                perception.add_scan(Scan(time, np.ones(30), 0.0, 0.1, 0.0, 2.0), "second")
            perception._grid.grid()
