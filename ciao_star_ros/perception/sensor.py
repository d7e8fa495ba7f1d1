"""One laser: what is known and learnt of it, and the steps from its scan to rays."""

import math

import numpy as np

from ..errors import InputError
from .levelling import levelled
from .own_parts import OwnParts
from .rays import Rays, place
from .readings import BLIND, DROPOUT, RETURN, TOO_CLOSE, Readings, noise_of, smoothed
from .settings import Laser
from .shapes import Shape
from .strays import StrayFilter
from .timing import TimingFinder
from .trail import Trail

_BLEND = 0.2  # share of the newest scan in a laser's noise and in its share of invalid readings
_MANY_INVALID = 0.25
_MANY_RETURNS = 0.25  # share of the rays, which do not all lose their returns in one scan

_COVERED = "scan: every reading is invalid, too close, or of the robot itself; is the laser covered?"
_ALL_INVALID = (
    "scan: every reading is NaN or outside range_min and range_max;"
    ' if that is how the driver says "no return", set laser.invalid_is_clear'
)


class Sensor:
    """number: counts the lasers from 0. tells_too_close: the driver has reported something as too close to measure."""

    def __init__(self, number: int, settings: Laser) -> None:
        self.number, self.settings, self.tells_too_close = number, settings, False
        self._finder, self.own_parts, self._strays = TimingFinder(settings), OwnParts(), StrayFilter()
        self._noise: float | None = None
        self._last: Readings | None = None
        self._invalid = self._returned = 0.0  # shares of the readings

    @property
    def noise(self) -> float:
        """The standard deviation of a range, m."""
        return self._noise or 0.0

    @property
    def trust(self) -> float:
        """The metres for which a ray without a return shows free space."""
        return self.settings.clear_range if self.settings.invalid_is_clear else math.inf

    @property
    def advice(self) -> list[str]:
        """What looks wrong in the settings."""
        advice = []
        if self._invalid > _MANY_INVALID and not self.settings.invalid_is_clear:
            advice.append(
                "many readings are 0, NaN or out of range, and show no free space;"
                ' if that is how the driver says "no return", set laser.invalid_is_clear'
            )
        return [*advice, self._finder.advice] if self._finder.advice else advice

    def forget_scans(self) -> None:
        """Drop what is in the frame of the odometry."""
        self._finder.forget_scans()
        self._strays = StrayFilter()

    def rays(self, readings: Readings, trail: Trail, outline: Shape) -> Rays:
        """Return the rays without the robot's own parts and stray returns.

        outline: the robot's, in its own frame.
        """
        self._invalid += _BLEND * (readings.invalid - self._invalid)
        if (noise := noise_of(readings)) is not None:
            self._noise = noise if self._noise is None else self._noise + _BLEND * (noise - self._noise)
        self.tells_too_close = self.tells_too_close or bool((readings.kinds == TOO_CLOSE).any())
        readings = levelled(smoothed(readings, self.noise), self.settings)
        inside = self.own_parts.mask(readings, outline)
        self._last = readings
        rays = place(readings, self._finder.timing(readings, trail), trail)
        rays.rows["inside"] = inside
        self._strays.drop(rays, self.noise)
        return rays

    def check(self, explained: int) -> None:
        """Raise InputError if the last scan shows that the laser is covered, or has died.

        explained: the number of its rays that point at a known obstacle which is too close to measure.
        """
        assert self._last is not None
        kinds = self._last.kinds
        seeing, returns = np.count_nonzero(kinds != BLIND), np.count_nonzero(kinds == RETURN) + self._last.on_floor
        if 2 * explained <= seeing:  # A camera that stands before a wall measures nothing, and rightly.
            if not (kinds <= DROPOUT).any():
                raise InputError(_ALL_INVALID if self._last.invalid == 1 else _COVERED)
            if not returns and self._returned > _MANY_RETURNS:
                raise InputError("scan: all returns have gone at once; has the laser failed?")
        self._returned = float(returns / seeing)
