"""Finds the directions in which a laser never sees the world."""

import math

import numpy as np
from numpy.typing import NDArray

from ..perception.readings import BLIND, RETURN, TOO_CLOSE, Readings

Sector = tuple[float, float]  # from and to, rad in the scan's own angles

# Directions are kept by angle, since some drivers send another number of rays in each scan.
_BINS = 1440
_WIDTH = math.tau / _BINS
_LEAST_SCANS = 20
_NEVER, _ALWAYS = 0.005, 0.9  # shares of a direction's readings
_NARROWEST_SILENCE = math.radians(2)  # less is bridged as a dropout
_ON_THE_ROBOT, _STEADY = 1.0, 0.04  # m: how far a part of the robot is at most, and the deviation of its readings


class Sectors:
    """Counts what each direction reads."""

    def __init__(self) -> None:
        self._rays, self._returns, self._near, self._blind, self._sum, self._squares = np.zeros((6, _BINS))
        self._scans, self._first, self._step = 0, 0.0, 0.0

    def add(self, readings: Readings) -> None:
        """Take a scan."""
        scan, kinds = readings.scan, readings.kinds
        angles = scan.angle_min + scan.angle_increment * np.arange(len(kinds))
        if not self._scans:
            self._step = abs(scan.angle_increment)
            self._first = float(angles.min()) - self._step / 2
        self._scans += 1
        bins = np.floor((angles - self._first) / _WIDTH).astype(int) % _BINS
        met = (kinds == RETURN) | (kinds == TOO_CLOSE)
        near = met & (readings.lengths < _ON_THE_ROBOT)
        lengths = np.where(near, readings.lengths, 0.0)
        sums = self._rays, self._returns, self._near, self._blind, self._sum, self._squares
        for total, values in zip(sums, (None, met, near, kinds == BLIND, lengths, lengths**2), strict=True):
            total += np.bincount(bins, values, _BINS)

    def silent(self) -> list[Sector]:
        """Return the sectors that never have a return, but for those known to be blind."""
        sectors = self._runs(self._returns <= _NEVER * self._rays)
        return [(start, end) for start, end in sectors if end - start >= _NARROWEST_SILENCE + self._step]

    def steady(self) -> list[Sector]:
        """Return the sectors whose returns all have the same short range. If the robot moved, they are of itself."""
        count = np.maximum(self._near, 1)
        variance = self._squares / count - (self._sum / count) ** 2
        often = (self._near >= _ALWAYS * self._returns) & (self._near >= self._rays / 2)
        return self._runs(often & (variance < _STEADY**2))

    def _runs(self, flags: NDArray[np.bool_]) -> list[Sector]:
        if self._scans < _LEAST_SCANS:
            return []
        used = np.flatnonzero(self._rays)
        flagged = (flags & (self._blind == 0))[used]
        edges = np.flatnonzero(np.diff(flagged, prepend=False, append=False))
        starts, ends = (self._first + _WIDTH * bins for bins in (used[edges[::2]], used[edges[1::2] - 1] + 1))
        # Outwards to a thousandth, so that the rays at the edges are within.
        lows, highs = np.floor(1e3 * starts) / 1e3, np.ceil(1e3 * ends) / 1e3
        return list(zip(lows.tolist(), highs.tolist(), strict=True))
