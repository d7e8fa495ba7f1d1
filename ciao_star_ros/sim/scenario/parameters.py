"""The groups of parameters that only a scenario has: how its drive and its lasers behave."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...arrays import Floats
from ...errors import InputError
from ...parameters import MAX_BODY_SIZE, Group, parameter
from ...perception.scan import MAX_RAYS, Mount
from ...perception.settings import Laser, LaserSettings

RANGE_MIN = 0.05  # m


@dataclass(frozen=True, kw_only=True)
class Disturbance(Group):
    """How a simulated drive departs from the ideal."""

    prefix: ClassVar[str] = "disturbance."

    command_delay: float = parameter(0.0, "Time before a command reaches the drive.", "s", 0.0, 10.0)
    velocity_lag: float = parameter(0.0, "Time constant with which the drive follows it.", "s", 0.0, 10.0)
    odom_noise: float = parameter(0.0, "Standard deviation of the measured pose.", "m and rad", 0.0, 1.0)
    twist_noise: float = parameter(0.0, "Standard deviation of the measured velocity.", "m/s and rad/s", 0.0, 1.0)
    slow_from: float = parameter(0.0, "When a collision monitor or a mux steps in.", "s", 0.0, 3600.0)
    slow_for: float = parameter(0.0, "For how long.", "s", 0.0, 3600.0)
    slow_share: float = parameter(0.0, "Share of the commands that it passes on; 0 holds the robot.", "", 0.0, 1.0)
    gain: float = parameter(1.0, "Factor on the commanded speed.", "", 0.0, 3.0)
    turn_gain: float = parameter(1.0, "Factor on the commanded yaw rate.", "", 0.0, 3.0)
    max_speed: float = parameter(0.0, "The drive's true limit; 0 for none.", "m/s", 0.0, 100.0)
    max_turn_rate: float = parameter(0.0, "Likewise.", "rad/s", 0.0, 100.0)
    max_accel: float = parameter(0.0, "Likewise.", "m/s²", 0.0, 1000.0)
    max_decel: float = parameter(0.0, "Likewise, for braking; 0 for the same as `max_accel`.", "m/s²", 0.0, 1000.0)
    max_turn_accel: float = parameter(0.0, "Likewise.", "rad/s²", 0.0, 1000.0)
    veer: float = parameter(0.0, "Unasked turning to the left, as from unequal wheels.", "rad/m", -10.0, 10.0)
    dead_band: float = parameter(0.0, "Commands below this speed move nothing.", "m/s", 0.0, 10.0)
    turn_dead_band: float = parameter(0.0, "Likewise for the yaw rate.", "rad/s", 0.0, 10.0)
    late_ticks: float = parameter(0.0, "How often a tick comes late.", "1/s", 0.0, 100.0)
    tick_lateness: float = parameter(0.2, "By how much, at most.", "s", 0.0, 10.0)
    lost_commands: float = parameter(0.0, "Share of the ticks whose command never arrives.", "", 0.0, 1.0)
    command_timeout: float = parameter(0.0, "The drive stops after this long without one; 0 for never.", "s", 0.0, 60.0)
    odom_delay: float = parameter(0.0, "Age of the odometry when the planner gets it.", "s", 0.0, 10.0)
    stamp_error: float = parameter(0.0, "Added to its stamp, which never lies in the future.", "s", -10.0, 10.0)
    pose_error: float = parameter(0.0, "How far the measured position drifts off before a correction.", "m", 0.0, 10.0)
    correction_period: float = parameter(1.0, "Time between corrections.", "s", 0.01, 3600.0)
    seed: float = parameter(0.0, "Seed of all that is random.", "", 0.0, 1e18)


@dataclass(frozen=True, kw_only=True)
class Scanner(Laser):
    """A simulated laser: where it sits, what it measures, and how its scans are read. An entry of `lasers`."""

    x: float = parameter(0.0, "Its place in the robot's frame.", "m", -MAX_BODY_SIZE, MAX_BODY_SIZE)
    y: float = parameter(0.0, "Likewise.", "m", -MAX_BODY_SIZE, MAX_BODY_SIZE)
    yaw: float = parameter(0.0, "Where it looks, in the robot's frame.", "rad", -6.2832, 6.2832)
    height: float = parameter(0.3, "Above the floor. It sees only obstacles that are higher.", "m", 0.0, MAX_BODY_SIZE)
    field_of_view: float = parameter(math.tau, "Angle that the rays span, centred on `yaw`.", "rad", 0.1, 6.2832)
    rays: float = parameter(720.0, "Rays in a scan.", "", 8.0, MAX_RAYS)
    range: float = parameter(30.0, "Longest reading.", "m", 0.2, 1000.0)
    min_range: float = parameter(RANGE_MIN, "Shortest reading.", "m", 0.0, 1000.0)
    too_near: str = parameter("-inf", "What anything nearer reads as.", choices=("-inf", "nan"))
    rate: float = parameter(10.0, "Scans per second.", "Hz", 1.0, 100.0)
    noise: float = parameter(0.0, "Standard deviation of a reading.", "m", 0.0, 1.0)
    noise_share: float = parameter(0.0, "Share of the distance that is added to `noise`.", "", 0.0, 0.2)
    dropouts: float = parameter(0.0, "Share of the rays that fail, and read as no return.", "", 0.0, 0.9)
    no_return: str = parameter("inf", "What no return reads as.", choices=("inf", "zero", "nan", "beyond"))
    spinning: bool = parameter(False, "The rays are measured one after the other, in one turn for each scan.")
    strays: float = parameter(0.0, "Single false returns in a scan, on average.", "", 0.0, MAX_RAYS)
    seed: float = parameter(0.0, "Seed of its noise, dropouts and strays.", "", 0.0, 4e9)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.min_range >= self.range:
            raise InputError(f"laser.min_range: must be below the range of {self.range:g} m, got {self.min_range:g}")
        if self.strays > int(self.rays):
            raise InputError(f"laser.strays: must be at most the {int(self.rays)} rays, got {self.strays:g}")

    @property
    def angles(self) -> Floats:
        """The rays' directions in the laser's frame."""
        return (np.arange(int(self.rays)) - (int(self.rays) - 1) / 2) * self.field_of_view / int(self.rays)

    @property
    def mount(self) -> Mount:
        """Where it sits on the robot."""
        return Mount(self.x, self.y, self.yaw, z=self.height)

    @property
    def reading(self) -> Laser:
        """How its scans are read."""
        return Laser(**{name: getattr(self, name) for name in Laser.specs()})


@dataclass(frozen=True, kw_only=True)
class SimulatedLaser(Scanner, LaserSettings):
    """A scenario's `laser`: the first laser, and the grid and the tracks that are kept from all."""
