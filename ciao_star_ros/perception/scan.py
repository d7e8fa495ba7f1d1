"""One sweep of a laser as its driver sends it, and where the laser sits."""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..parameters import MAX_BODY_SIZE
from ..validation import MAX_COORDINATE, number

MAX_RAYS = 20_000
_LEVEL, _STEEP = math.radians(1), math.radians(10)
_CLOSING = 2.5  # steps between the last ray and the first, up to which a scan is a full circle
_RAYS_OFF, _SHARE_OFF = 2.5, 0.01  # by which drivers' angles and numbers of ranges disagree


@dataclass(frozen=True)
class Mount:
    """Where the laser sits in the robot's frame. The angles of one that is `upside_down` run clockwise.

    z: m above that frame's origin, or 0 if not known. pitch, roll: rad after the yaw; a positive pitch looks down.
    """

    x: float = 0.0
    y: float = 0.0
    yaw: float = 0.0
    upside_down: bool = False
    z: float = 0.0
    pitch: float = 0.0
    roll: float = 0.0

    def __post_init__(self) -> None:
        for name in ("x", "y", "yaw", "z"):
            object.__setattr__(self, name, number(f"laser {name}", getattr(self, name), -MAX_BODY_SIZE, MAX_BODY_SIZE))
        for name in ("pitch", "roll"):
            object.__setattr__(self, name, number(f"laser {name}", getattr(self, name), -math.pi / 2, math.pi / 2))

    @classmethod
    def from_transform(cls, rotation: Floats, translation: Floats) -> "Mount":
        """Return the mount of a laser with this (3, 3) rotation and (3,) position in the robot's frame."""
        upside_down = bool(rotation[2, 2] < 0)
        sense, (x, y, z) = -1.0 if upside_down else 1.0, map(float, translation)
        pitch = math.atan2(-rotation[2, 0], math.hypot(rotation[0, 0], rotation[1, 0]))
        if math.cos(pitch) < 1e-6:  # It looks straight down or up, so its yaw shows only in its left side.
            return cls(x, y, math.atan2(-sense * rotation[0, 1], sense * rotation[1, 1]), upside_down, z, pitch)
        roll = math.atan2(sense * rotation[2, 1], abs(rotation[2, 2]))
        return cls(x, y, math.atan2(rotation[1, 0], rotation[0, 0]), upside_down, z, pitch, roll)

    @property
    def tilt(self) -> float:
        """The angle between the scan's plane and the floor."""
        return math.acos(math.cos(self.pitch) * math.cos(self.roll))

    @property
    def level(self) -> bool:
        """Whether the tilt is too small to count."""
        return self.tilt < _LEVEL

    @property
    def steep(self) -> bool:
        """Whether the scan meets a thing at quite another height whenever the robot has moved."""
        return self.tilt > _STEEP

    def leaning(self) -> Floats:
        """Return (3, 2) columns along the scan's plane: ahead and to the left, before the yaw."""
        cp, sp, cr, sr = math.cos(self.pitch), math.sin(self.pitch), math.cos(self.roll), math.sin(self.roll)
        return np.array([[cp, sp * sr], [0.0, cr], [-sp, cp * sr]])


@dataclass(frozen=True, eq=False)
class Scan:
    """One sweep, with the fields of sensor_msgs/LaserScan. `LaserSettings` says how its ranges and stamp are read.

    ranges: (n,) m, as the driver sent them.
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
        for name in ("time", "angle_min", "angle_increment", "range_min", "range_max", "time_increment"):
            object.__setattr__(self, name, float(getattr(self, name)))  # kernels are compiled for one kind of number
        try:
            with np.errstate(invalid="ignore"):  # a signalling NaN
                object.__setattr__(self, "ranges", np.array(self.ranges, np.float64).reshape(rays))
        except (TypeError, ValueError):
            raise InputError("scan ranges: expected one number for each ray") from None

    @property
    def duration(self) -> float:
        """The seconds from the first ray that was measured to the last."""
        return abs(self.time_increment) * (len(self.ranges) - 1)

    @property
    def closed(self) -> bool:
        """Whether the last ray lies beside the first."""
        return abs(self.angle_increment) * (len(self.ranges) - 1 + _CLOSING) > math.tau

    def disagreement(self, angle_max: float) -> str:
        """Say why the rays' directions cannot be trusted beside the message's `angle_max`, or nothing."""
        expected = (angle_max - self.angle_min) / self.angle_increment + 1
        if not angle_max or abs(expected - len(self.ranges)) < _RAYS_OFF + _SHARE_OFF * expected:
            return ""
        return f"has {len(self.ranges)} ranges, but its angles make {expected:.0f}"
