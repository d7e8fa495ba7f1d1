"""One sweep of a laser, where the laser sits, and how the robot moved meanwhile."""

import cmath
import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..messages import Odometry, Pose
from ..parameters import MAX_BODY_SIZE
from ..validation import MAX_COORDINATE, number

MAX_RAYS = 20_000
_MAX_EXTRAPOLATION = 0.25  # s from the nearest odometry to a scan


@dataclass(frozen=True)
class Mount:
    """Where the laser sits in the robot's frame. The angles of one that is `upside_down` run clockwise."""

    x: float = 0.0
    y: float = 0.0
    yaw: float = 0.0
    upside_down: bool = False

    def __post_init__(self) -> None:
        for name in ("x", "y", "yaw"):
            number(f"laser {name}", getattr(self, name), -MAX_BODY_SIZE, MAX_BODY_SIZE)


@dataclass(frozen=True, eq=False)
class Scan:
    """One sweep, with the fields of sensor_msgs/LaserScan. Ray i is measured at `time + i * time_increment`.

    ranges: (n,) m, as in REP 117: +inf is no return, -inf is too close to measure, and NaN or any other reading
        outside [range_min, range_max] says nothing. `range_max` itself is no return, as some drivers have it.
    """

    time: float
    ranges: Floats
    angle_min: float
    angle_increment: float
    range_min: float
    range_max: float
    time_increment: float = 0.0
    mount: Mount = Mount()

    def __post_init__(self) -> None:
        rays = len(self.ranges)
        if not 2 <= rays <= MAX_RAYS:
            raise InputError(f"scan: has {rays} rays, and must have 2 to {MAX_RAYS}")
        number("scan time", self.time)
        number("scan angle_min", self.angle_min, -4 * math.pi, 4 * math.pi)
        if not 1e-6 <= abs(self.angle_increment) <= 4 * math.pi / rays:
            raise InputError(f"scan angle_increment: {rays} rays cannot be {self.angle_increment:g} rad apart")
        number("scan time_increment", self.time_increment, -1 / rays, 1 / rays)
        if not number("scan range_min", self.range_min, 0.0, MAX_COORDINATE) < self.range_max:
            raise InputError(f"scan range_max: must be above range_min, got {self.range_max:g}")
        with np.errstate(invalid="ignore"):
            ranges = np.array(self.ranges, np.float64)
            ranges[np.isfinite(ranges) & ((ranges < self.range_min) | (ranges > self.range_max) | (ranges <= 0))] = (
                np.nan
            )
        ranges[ranges == self.range_max] = np.inf
        if np.isnan(ranges).all():
            raise InputError("scan: every reading is NaN or outside range_min and range_max")
        object.__setattr__(self, "ranges", ranges)

    @property
    def middle(self) -> float:
        """The time halfway through the sweep."""
        return self.time + self.time_increment * (len(self.ranges) - 1) / 2


def motion_at(history: deque[Odometry], time: float) -> tuple[Pose, Pose] | None:
    """Return the pose and the velocity in the robot's frame at `time`, or None if no odometry is near that time."""
    near = min(history, key=lambda odometry: abs(odometry.time - time))
    elapsed = time - near.time
    if abs(elapsed) > _MAX_EXTRAPOLATION:
        return None
    times, *rates = zip(*((past.time, past.vx, past.vy, past.omega) for past in history), strict=True)
    vx, vy, omega = (float(np.interp(time, times, values)) for values in rates)
    turn = elapsed * (near.omega + omega) / 2
    step = complex(near.vx + vx, near.vy + vy) * cmath.rect(elapsed / 2, near.yaw + turn / 2)
    return (near.x + step.real, near.y + step.imag, near.yaw + turn), (vx, vy, omega)
