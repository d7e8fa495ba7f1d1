"""All lasers together: their grid, and the tracks that are found in their scans."""

import math
from dataclasses import replace

from ...errors import InputError
from ...files import naming
from ...messages import Odometry
from ...parameters import Settings
from ...perception.perception import MAX_LASERS, Perception
from ...perception.settings import LaserSettings
from ...runtime.continuity import Continuity
from ...runtime.faults import Fault
from ...world.grid import Grid
from ...world.scene import Scene
from ...world.tracks import Track
from ...world.whereabouts import Whereabouts
from ..common.context import Context
from ..common.frames import IDENTITY, Transform
from .odometry import OdometryInput
from .scan import ScanInput

_SHIFT = 0.005  # m and rad


class Lasers:
    """Uses each laser's newest scan at a tick, when the odometry and the tracks around its time are known.

    Scans are gathered in the odometry's own frame, which does not jump as a map's does. Beside a map a laser is
    optional, but once it has been used it must keep coming.

    time: of the newest scan that was used. tracks: the tracker's own at that time, in the planning frame.
    whereabouts: where someone may be, likewise.
    warning: why a laser that is heard has never been used.
    """

    def __init__(self, context: Context, odometry: OdometryInput) -> None:
        self._context, self._odometry = context, odometry
        settings = context.parameters.declare(LaserSettings(), read_only=True).value
        topics = context.wiring.scan_topic.replace(",", " ").split()
        makes_grid = context.wiring.grid_source == "scan"
        if len(topics) > MAX_LASERS or (makes_grid and not topics):
            raise InputError(f"scan_topic: expected 1 to {MAX_LASERS} topics, got {len(topics)}")
        self.inputs = [ScanInput(context, topic) for topic in topics]
        self.veto(context.settings.value)
        self._needed = set(self.inputs if makes_grid else ())
        self._perception = Perception(context.robot.value, context.settings.value, settings)
        for number, scans in enumerate(self.inputs[1:], 2):
            with naming(f"laser_{number}"):
                own = context.parameters.declare(settings.of_one_laser(), f"laser_{number}.", read_only=True).value
            self._perception.set_laser(scans.topic, own)
        self._continuity, self.warning = Continuity(across_gaps=True), ""
        self._map: Grid | None = None  # in the planning frame
        self._forget()

    def veto(self, settings: Settings) -> None:
        """Raise InputError for settings that need a laser, if none is listened to."""
        if settings.guard_speed and not self.inputs:
            raise InputError("planner.guard_speed: the guard needs a laser, and there is no scan_topic")

    def _forget(self) -> None:
        self._perception.reset()
        self.time, self._to_planning = -math.inf, IDENTITY
        self.tracks: list[Track] = []
        self.whereabouts: Whereabouts | None = None
        self._merged: tuple[list[Track], list[Track]] | None = None  # the outside tracks, and all
        self._world: tuple[Scene, Scene] | None = None  # the map alone, and with the last scan
        for scans in self.inputs:
            scans.waiting, scans.used = None, -math.inf

    def clear(self) -> None:
        """Forget all that has expired now that the clock has been set."""
        for scans in self.inputs:
            scans.clear()
        self._forget()

    def reframe(self) -> None:
        """Drop what is in the old planning frame. The next scan brings it in the new one."""
        self.tracks, self.whereabouts = [], None
        self.time, self._world = -math.inf, None
        for scans in self.inputs:
            scans.used = -math.inf

    @property
    def advice(self) -> str:
        """What looks wrong in the lasers' settings."""
        return "; ".join(self._perception.advice)

    def grid(self, under: Grid | None = None, marks: bool = True) -> Grid | None:
        """Return the lasers' grid in the planning frame, as `Perception.grid_over` does."""
        grid = self._perception.grid_over(under, marks)
        if grid is None or self._to_planning is IDENTITY:
            return grid
        return replace(grid, origin=self._to_planning.pose(*grid.origin))

    def added_to(self, mapped: Scene) -> Scene:
        """Return a map's scene with what the lasers have seen, the same object while nothing changes."""
        if self.time == -math.inf:
            return mapped
        if self._world is None or self._world[0] is not mapped:
            marks = not self._context.wiring.map_holds_scan
            self._world, self._map = (mapped, Scene(self.grid(mapped.grid, marks))), mapped.grid
        return self._world[1]

    def update(self, now: float, frame: str, odometry: Odometry | None, outside: list[Track]) -> None:
        """Use the scans that have come. All is in the planning `frame`. Raises the first Fault of a needed laser."""
        to_planning = None
        if odometry is not None and self.inputs:
            to_planning = self._context.frames.lookup(frame, self._odometry.frame, now, self._odometry.topic)
            self._note(odometry, to_planning.inverse())
        faults, self.warning, guarded = [], "", self._context.settings.value.guard_speed > 0
        for scans in self.inputs:
            try:
                self._use(scans, now, to_planning, outside)
            except Fault as fault:
                if scans in self._needed or self._context.options.value.require_scan:
                    faults.append(fault)
                elif guarded and not self._needed:
                    faults.append(Fault(fault.cause, f"{fault}; planner.guard_speed needs a laser"))
                elif scans.error or scans.stamp is not None:
                    self.warning = f"{fault}, so this laser is not used"
        if to_planning is not None:  # At every tick, so that a correction of the pose moves robot and people alike.
            if odometry is not None and self.time > -math.inf and self._has_shifted(to_planning, odometry):
                self._place(to_planning)
            self.whereabouts = seen = self._perception.whereabouts
            if seen is not None and to_planning is not IDENTITY:
                self.whereabouts = replace(seen, origin=to_planning.pose(*seen.origin))
        if faults:
            raise faults[0]

    def merged(self, outside: list[Track]) -> list[Track]:
        """Return the tracks for the planner, the same list while nothing changes."""
        if not self.tracks:
            return outside
        if self._merged is None or self._merged[0] is not outside:
            own = {track.name for track in self._perception.merged(outside)[len(outside) :]}
            self._merged = outside, [*outside, *(track for track in self.tracks if track.name in own)]
        return self._merged[1]

    def _place(self, to_planning: Transform) -> None:
        self._to_planning, self._merged, self._world = to_planning, None, None
        self.tracks = to_planning.tracks(self._perception.tracks)

    def _has_shifted(self, to_planning: Transform, odometry: Odometry) -> bool:
        """Tell whether the pose has been corrected since what the lasers have seen was last placed."""
        x, y, yaw = self._to_planning.pose(*to_planning.inverse().pose(odometry.x, odometry.y, odometry.yaw))
        return math.hypot(x - odometry.x, y - odometry.y, math.remainder(yaw - odometry.yaw, math.tau)) > _SHIFT

    def _note(self, odometry: Odometry, to_odometry: Transform) -> None:
        x, y, yaw = pose = to_odometry.pose(odometry.x, odometry.y, odometry.yaw)
        jump = self._continuity.jump("", odometry.time, pose, math.hypot(odometry.vx, odometry.vy), odometry.omega)
        if jump > self._context.options.value.max_pose_jump:
            self._forget()  # all that was seen is now in the wrong place
        self._perception.add_odometry(odometry if to_odometry is IDENTITY else replace(odometry, x=x, y=y, yaw=yaw))

    def _use(self, scans: ScanInput, now: float, to_planning: Transform | None, outside: list[Track]) -> None:
        context, perception, timeout = self._context, self._perception, self._context.options.value.scan_timeout
        scans.check(now, timeout)
        if scans.waiting and to_planning:
            perception.robot, perception.settings = context.robot.value, context.settings.value
            to_odometry, static = to_planning.inverse(), self._map if self._map and not self._map.partial else None
            perception.set_map(static and replace(static, origin=to_odometry.pose(*static.origin)))
            try:
                scan = scans.mounted(scans.waiting, self._odometry.base_frame, now)
                used = perception.add_scan(scan, scans.topic, to_odometry.tracks(outside))
            except InputError as error:
                raise scans.fault(str(error).removeprefix("scan: ")) from None
            if used:
                scans.waiting, scans.used = None, scan.time
                self._needed.add(scans)
                self.time = perception.time
                self._place(to_planning)
        if now - scans.used > timeout:
            raise scans.fault("waiting for a scan with odometry near its stamp")
