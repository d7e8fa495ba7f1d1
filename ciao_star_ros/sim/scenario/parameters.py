"""The groups of parameters that only a scenario has: how its drive and its laser behave."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...arrays import Floats
from ...parameters import Group, parameter
from ...perception.laser_grid import LaserSettings
from ...perception.scan import MAX_RAYS


@dataclass(frozen=True, kw_only=True)
class Disturbance(Group):
    """How a simulated drive departs from the ideal."""

    prefix: ClassVar[str] = "disturbance."

    command_delay: float = parameter(0.0, "Time before a command reaches the drive.", "s", 0.0, 10.0)
    velocity_lag: float = parameter(0.0, "Time constant with which the drive follows it.", "s", 0.0, 10.0)
    odom_noise: float = parameter(0.0, "Standard deviation of the measured pose.", "m and rad", 0.0, 1.0)
    seed: float = parameter(0.0, "Seed of the noise.", "", 0.0, 1e18)


@dataclass(frozen=True, kw_only=True)
class SimulatedLaser(LaserSettings):
    """A scenario's `laser`: the sensor, besides the grid that is kept from it."""

    field_of_view: float = parameter(math.tau, "Angle that the rays span, centred ahead.", "rad", 0.1, 6.2832)
    rays: float = parameter(720.0, "Rays in a scan.", "", 8.0, MAX_RAYS)
    range: float = parameter(30.0, "Longest reading.", "m", 0.2, 1000.0)
    rate: float = parameter(10.0, "Scans per second.", "Hz", 1.0, 100.0)
    noise: float = parameter(0.0, "Standard deviation of a reading.", "m", 0.0, 1.0)

    @property
    def angles(self) -> Floats:
        """The rays' directions in the robot's frame."""
        return (np.arange(int(self.rays)) - (int(self.rays) - 1) / 2) * self.field_of_view / int(self.rays)
