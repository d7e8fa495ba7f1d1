"""Tells the robot's own mast and load from someone who has stepped inside its outline.

It works in the robot's frame, so that neither motion nor the timing of a sweep plays a part.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..jit import inlined, kernel, leaf
from .readings import BLIND, RETURN, Readings
from .shapes import Shape, signed_gap

_BINS, _BINS_ASIDE = 720, 3  # directions from the laser; and those to either side in which a part may show
_SAME_RANGE = 0.04  # m
_LIFETIME = 60.0  # s for which a part that no longer shows is remembered
_STEP, _STEP_SPEED, _LONGEST_STEP = 0.05, 3.0, 0.7  # m, m/s and m: how far a leg gets from one scan to the next
_DEEP = 0.02  # m inside the outline, which is more than the noise of something beside it


class _Parts(NamedTuple):
    """For each direction, the range at which a part of the robot was seen, and when."""

    ranges: Floats
    times: Floats


@inlined
def _bin(heading: float) -> int:
    return int(heading / math.tau % 1.0 * _BINS) % _BINS


@leaf
def _is_known(parts: _Parts, heading: float, length: float, time: float) -> bool:
    for aside in range(-_BINS_ASIDE, _BINS_ASIDE + 1):
        k = (_bin(heading) + aside) % _BINS
        if abs(parts.ranges[k] - length) < _SAME_RANGE and abs(time - parts.times[k]) < _LIFETIME:
            return True
    return False


@leaf
def _is_near(points: Floats, x: float, y: float, step: float) -> bool:
    nearest = math.inf
    for i in range(len(points)):
        nearest = min(nearest, (points[i, 0] - x) ** 2 + (points[i, 1] - y) ** 2)
    return nearest < step**2


@kernel
def _sort(
    kinds: NDArray[np.int8],
    lengths: Floats,
    headings: Floats,
    laser: tuple[float, float, float, float],
    outline: Shape,
    before: Shape,
    parts: _Parts,
    others: Floats,
) -> tuple[NDArray[np.bool_], Floats]:
    """Make the robot's own returns BLIND. Return which of the rest lie inside it, and the (n, 2) that lie near it.

    laser: its x and y, the time, and the metres that a leg may have moved. before: the outline at the last scan.
    others: (n, 2) where that leg may have come from.
    """
    (laser_x, laser_y, time, step), reach = laser, 0.0
    for i in range(len(outline.corners)):
        reach = max(reach, math.hypot(outline.corners[i, 0] - laser_x, outline.corners[i, 1] - laser_y))
    inside, near, count = np.zeros(len(kinds), np.bool_), np.empty((len(kinds), 2)), 0
    for i in range(len(kinds)):
        if kinds[i] != RETURN or lengths[i] > reach + outline.radius + _LONGEST_STEP:
            continue
        x, y = laser_x + lengths[i] * math.cos(headings[i]), laser_y + lengths[i] * math.sin(headings[i])
        gap = signed_gap(outline.corners, x, y) - outline.radius
        known = gap < _DEEP and _is_known(parts, headings[i], lengths[i], time)
        taken_in = signed_gap(before.corners, x, y) > before.radius
        if gap <= 0 and (taken_in or not _is_near(others, x, y, step)):
            kinds[i], parts.ranges[_bin(headings[i])], parts.times[_bin(headings[i])] = BLIND, lengths[i], time
        elif known:
            kinds[i] = BLIND
            if abs(parts.ranges[_bin(headings[i])] - lengths[i]) < _SAME_RANGE:
                parts.times[_bin(headings[i])] = time
        elif gap < _LONGEST_STEP:
            inside[i], near[count, 0], near[count, 1] = gap < -_DEEP, x, y
            count += 1
    return inside, near[:count].copy()


class OwnParts:
    """What one laser sees of the robot.

    A return inside the outline is the robot's unless it has come in from outside. An outline that grows takes in
    whatever it newly covers, since that is how the robot is told what it carries.

    taken_in: the returns of the last scan that were taken in so, as x + iy in the robot's frame.
    """

    def __init__(self) -> None:
        self._parts = _Parts(np.zeros(_BINS), np.full(_BINS, -math.inf))
        self._others: Floats = np.empty((0, 2))
        self._outline: Shape | None = None
        self._time = -math.inf
        self.taken_in: list[complex] = []

    def mask(self, readings: Readings, outline: Shape) -> NDArray[np.bool_]:
        """Make the robot's own readings BLIND, and return which others lie inside the `outline`, in its own frame."""
        scan, before, returned = readings.scan, self._outline or outline, readings.kinds == RETURN
        points = complex(scan.mount.x, scan.mount.y) + readings.lengths * np.exp(1j * readings.headings)
        others, step = self._others, min(_STEP + _STEP_SPEED * abs(scan.time - self._time), _LONGEST_STEP)
        if self._outline is not None and not scan.closed:  # Someone can step in from where the laser does not look.
            ends = [points[i] for i in (0, -1) if returned[i]]
            others = np.vstack([others, *([end.real, end.imag] for end in ends)])
        beams = readings.kinds, readings.lengths, readings.headings
        laser, self._time = (scan.mount.x, scan.mount.y, scan.time, step), scan.time
        inside, self._others = _sort(*beams, laser, outline, before, self._parts, others)
        self._outline, self.taken_in = outline, []
        if before.radius != outline.radius or not np.array_equal(before.corners, outline.corners):
            own = points[returned & (readings.kinds == BLIND)]
            self.taken_in = [p for p in own.tolist() if signed_gap(before.corners, p.real, p.imag) > before.radius]
        return inside
