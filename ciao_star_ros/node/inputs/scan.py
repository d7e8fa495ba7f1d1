"""`grid_source: scan`: the node keeps its own rolling grid, in the odometry's frame."""

import array
import math
from collections import deque
from dataclasses import replace

import numpy as np
from nav_msgs.msg import OccupancyGrid
from sensor_msgs.msg import LaserScan

from ...errors import InputError
from ...messages import Odometry
from ...perception.laser_grid import LaserGrid, LaserSettings
from ...perception.scan import Mount, Scan, motion_at
from ...runtime.continuity import Continuity
from ...runtime.faults import Cause
from ...world.grid import Grid
from ...world.scene import Scene
from ..common.context import Context
from ..common.frames import Transform
from ..common.topics import seconds, set_pose, stamp_of
from .grid_source import GridSource, OtherInputs

_MAX_TILT = math.radians(10)
_SHOW_PERIOD = 0.5  # s
_HISTORY = 50  # ticks of odometry


def mount_of(transform: Transform) -> Mount:
    """Return the mount of a laser whose frame `transform` takes to the robot's."""
    up = transform.rotation[2, 2]
    if abs(up) < math.cos(_MAX_TILT):
        raise InputError(f"the laser is tilted by {math.degrees(math.acos(abs(up))):.0f} degrees, and must be level")
    return Mount(*transform.pose(0.0, 0.0, 0.0), upside_down=bool(up < 0))


class ScanSource(GridSource):
    """Draws the newest scan at each tick, when the odometry and the tracks around its time are known."""

    def __init__(self, context: Context) -> None:
        topic = context.topics.listen_to_sensor(LaserScan, context.wiring.scan_topic, self._on_scan)
        super().__init__(topic, Cause.GRID)
        self._context = context
        settings = context.parameters.declare(LaserSettings(), read_only=True).value
        self._grid = LaserGrid(context.robot.value, context.settings.value.safety_margin, settings)
        self._history: deque[Odometry] = deque(maxlen=_HISTORY)
        self._continuity = Continuity()
        self._waiting: tuple[Scan, str] | None = None
        self._scene: Scene | None = None
        self._drawn = -math.inf  # the stamp of the newest scan in the scene
        self._shown, self._display = -math.inf, context.node.create_publisher(OccupancyGrid, "laser_grid", 1)

    def clear(self) -> None:
        super().clear()
        self._forget()

    def _forget(self) -> None:
        self._grid.reset()
        self._history.clear()
        self._waiting, self._scene, self._drawn = None, None, -math.inf

    def _on_scan(self, message: LaserScan) -> None:
        with self.receiving():
            stamp = seconds(message.header.stamp) or self._context.now()
            angles, limits = (message.angle_min, message.angle_increment), (message.range_min, message.range_max)
            scan = Scan(stamp, np.asarray(message.ranges), *angles, *limits, message.time_increment)
            # Drivers disagree by a ray or two. More than that, and the rays' directions cannot be trusted.
            expected = (message.angle_max - message.angle_min) / message.angle_increment + 1
            if message.angle_max and not abs(expected - len(scan.ranges)) < 2.5 + expected / 100:
                raise InputError(f"has {len(scan.ranges)} ranges, but its angles make {expected:.0f}")
            self.stamp, self._waiting = stamp, (scan, message.header.frame_id)

    def read(self, others: OtherInputs) -> Scene:
        if others.odometry is not None:
            self._note(others.odometry)
        timeout = self._context.options.value.scan_timeout
        self.check(others.now, timeout)
        if self._waiting and self._history:
            self._draw(*self._waiting, others)
        if self._scene is None or others.now - self._drawn > timeout:
            raise self.fault("waiting for a scan with odometry near its stamp")
        return self._scene

    def _note(self, odometry: Odometry) -> None:
        pose, speed = (odometry.x, odometry.y, odometry.yaw), math.hypot(odometry.vx, odometry.vy)
        jump = self._continuity.jump("", odometry.time, pose, speed, odometry.omega)
        if jump > self._context.options.value.max_pose_jump:
            self._forget()  # all in the grid is now in the wrong place
        if not self._history or odometry.time > self._history[-1].time:
            self._history.append(odometry)

    def _draw(self, scan: Scan, frame: str, others: OtherInputs) -> None:
        transform = self._context.frames.lookup(others.base_frame, frame, others.now, self.topic, at=scan.time)
        if (motion := motion_at(self._history, scan.middle)) is None:
            return
        self._grid.robot, self._grid.margin = self._context.robot.value, self._context.settings.value.safety_margin
        try:
            grid = self._grid.add(replace(scan, mount=mount_of(transform)), *motion, others.tracks)
        except InputError as error:
            raise self.fault(str(error)) from None
        self._scene, self._drawn, self._waiting = Scene(grid), scan.time, None
        if abs(scan.time - self._shown) >= _SHOW_PERIOD and self._display.get_subscription_count():
            self._show(grid, others.frame, scan.time)

    def _show(self, grid: Grid, frame: str, time: float) -> None:
        self._shown, message = time, OccupancyGrid(data=array.array("b", grid.cells.tobytes()))
        message.header.stamp, message.header.frame_id = stamp_of(time), frame
        (message.info.height, message.info.width), message.info.resolution = grid.cells.shape, grid.resolution
        set_pose(message.info.origin, *grid.origin)
        self._display.publish(message)
