"""What each range of a scan means: REP 117, and the ways in which drivers depart from it."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..errors import InputError
from ..jit import kernel, leaf
from .scan import Scan
from .settings import Laser

# The first three show free space. A DROPOUT is a lone NO_RETURN amid returns. A FAILED reading says nothing, nor does
# a BLIND one, whose direction the laser never sees.
RETURN, NO_RETURN, DROPOUT, TOO_CLOSE, FAILED, BLIND = range(6)

_FARTHEST = 400.0  # m: no grid or track lies further away
_LONGEST_DROPOUT = 3  # rays without a return, between two returns, that are taken to have failed
_NOISE_RANGE, _NOISE_SAMPLES = 3.0, 20  # m within which noise is measured, and the readings that it takes
_NOISE_QUARTILE = 0.3186 * math.sqrt(20)  # the lower quartile of a third difference's size, in standard deviations
_MOST_PAIRS = 30.0  # of neighbours that a return is averaged with
_MOST_NOISE = 0.02  # m: more is not averaged away


class Readings(NamedTuple):
    """kinds: (n,) of RETURN and so on. lengths: (n,) m to the return, or as far as the ray shows free space.

    headings: (n,) rad in the robot's frame. invalid: the share of the readings that were 0, NaN or out of range.
    on_floor: the number of returns that `levelled` has found too low or too high.
    """

    scan: Scan
    kinds: NDArray[np.int8]
    lengths: Floats
    headings: Floats
    invalid: float
    on_floor: int = 0


def read(scan: Scan, laser: Laser) -> Readings:
    """Return what a scan's ranges mean, or raise InputError if all are blind."""
    ranges, kinds = scan.ranges, np.full(len(scan.ranges), RETURN, np.int8)
    lengths = np.minimum(ranges, min(scan.range_max, _FARTHEST))
    invalid = ~np.isinf(ranges) & ~((ranges >= scan.range_min) & (ranges <= scan.range_max) & (ranges > 0))
    kinds[ranges >= min(scan.range_max, _FARTHEST)] = NO_RETURN
    kinds[invalid], lengths[invalid] = FAILED, min(scan.range_max, _FARTHEST)
    if laser.invalid_is_clear:  # A reading between 0 and range_min may be of something very near.
        kinds[invalid & ~((ranges > 0) & (ranges < scan.range_min))] = NO_RETURN
    too_close = ranges == -np.inf
    kinds[too_close], lengths[too_close] = TOO_CLOSE, scan.range_min
    kinds[(kinds == RETURN) & (lengths < laser.ignore_within)] = BLIND
    angles = scan.angle_min + scan.angle_increment * np.arange(len(ranges))
    for start, end in laser.blind_sectors:
        kinds[(angles - start) % math.tau <= (end - start) % math.tau] = BLIND
    if (kinds == BLIND).all():
        raise InputError("scan: every reading lies in laser.blind_sectors or laser.ignore_within")
    _shorten_dropouts(kinds, lengths)
    headings = scan.mount.yaw + (-angles if scan.mount.upside_down else angles)
    return Readings(scan, kinds, lengths, headings, float(invalid[kinds != BLIND].mean()))


@leaf
def _shorten_dropouts(kinds: NDArray[np.int8], lengths: Floats) -> None:
    """Many drivers report a failed reading as "no return". A few such rays reach only as far as those beside them."""
    last_return = -1
    for i in range(len(kinds)):
        if kinds[i] == RETURN:
            if last_return >= 0 and i - last_return - 1 <= _LONGEST_DROPOUT:
                for j in range(last_return + 1, i):
                    if kinds[j] == NO_RETURN:
                        kinds[j], lengths[j] = DROPOUT, min(lengths[j], min(lengths[last_return], lengths[i]))
            last_return = i


@kernel
def _roughness(kinds: NDArray[np.int8], lengths: Floats) -> Floats:
    """Return the sizes of the third differences of near returns, to which a smooth surface adds next to nothing."""
    sizes, count, in_a_row = np.empty(len(kinds)), 0, 0
    for i in range(len(kinds)):
        in_a_row = in_a_row + 1 if kinds[i] == RETURN and lengths[i] < _NOISE_RANGE else 0
        if in_a_row >= 4:
            sizes[count] = abs(lengths[i] - 3 * lengths[i - 1] + 3 * lengths[i - 2] - lengths[i - 3])
            count += 1
    return sizes[:count]


def noise_of(readings: Readings) -> float | None:
    """Return the standard deviation of a near return in metres, or None if there are too few to tell."""
    sizes = _roughness(readings.kinds, readings.lengths)
    if len(sizes) < _NOISE_SAMPLES:
        return None
    return min(float(np.partition(sizes, len(sizes) // 4)[len(sizes) // 4]) / _NOISE_QUARTILE, _MOST_NOISE)


@kernel
def _averaged(kinds: NDArray[np.int8], lengths: Floats, step: float, noise: float) -> Floats:
    result = lengths.copy()
    for i in range(len(kinds)):
        if kinds[i] != RETURN:
            continue
        total, count = lengths[i], 1
        pairs = int(min(noise / (lengths[i] * step), _MOST_PAIRS))
        for k in range(1, min(pairs, min(i, len(kinds) - 1 - i)) + 1):
            pair = lengths[i - k] + lengths[i + k]
            if kinds[i - k] == RETURN and kinds[i + k] == RETURN and abs(pair / 2 - lengths[i]) < 4 * noise:
                total, count = total + pair, count + 2
        result[i] = total / count
    return result


def smoothed(readings: Readings, noise: float) -> Readings:
    """Average each return with those within `noise` metres to its sides.

    Neighbours count in pairs, one from each side, so that a slanted wall stays where it is and an edge stays an edge.
    """
    step = abs(readings.scan.angle_increment)
    return readings._replace(lengths=_averaged(readings.kinds, readings.lengths, step, noise))
