"""Where one scan leaves room for a leg, by direction from the laser."""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Records
from ...jit import inlined, kernel, leaf, record_type

LEG = 0.09  # m: no leg is thinner
NARROWEST = 0.25  # m: nobody passes a narrower gap, or hides whole in a narrower shadow
SECTORS = 2048
FRINGE = 0.05  # rad by which a blind sector is widened at each edge, and within which failed readings are part of it
NARROW_BLIND, WIDE_BLIND = 1, 2  # flags: behind a strut, say, and in one of `Sweep.blind`

_WIDEST_WEDGE = SECTORS // 8  # sectors between two rays that still count as neighbours


class Sightline:
    """A ray towards (x, y) that met nothing for `depth` m; 0 if it failed. returned: 1 if it met something there.

    off_middle: s between it and the middle of the sweep, either way. blind: a flag if the laser never sees there.
    """

    x: float
    y: float
    depth: float
    off_middle: float
    returned: int
    blind: int


class Sector:
    """shown: m to the nearest leg that shows, or to a shadow that hides a whole person.

    clear: m to the nearest shadow that can hide the second leg. off_middle, blind: as for its rays.
    """

    shown: float
    clear: float
    off_middle: float
    blind: int


SIGHTLINE, SECTOR = record_type(Sightline), record_type(Sector)


class Sweep(NamedTuple):
    """rays: of `Sightline`, `step` rad apart, from (x, y). closed: the last lies beside the first.

    gap: rad by which they are further apart than that, since the robot has turned against the sweep.
    middle, duration: of the sweep, s. doubt: s by which it may have been earlier.
    body, padding: the robot, as (n, 2) corners and the metres around them.
    blind: (n, 4) the laser's blind sectors, as in `Whereabouts.blind` but for its first column.
    """

    rays: Records
    x: float
    y: float
    step: float
    closed: bool
    gap: float
    middle: float
    duration: float
    doubt: float
    body: Floats
    padding: float
    blind: Floats


class Shadows(NamedTuple):
    """sectors: of `Sector`, anticlockwise about (x, y), as `sector_of` counts them."""

    sectors: Records
    x: float
    y: float


@inlined
def sector_of(dx: float, dy: float) -> int:
    """Return a direction's sector. They divide a diamond evenly, not a circle, which spares an arc tangent."""
    rise = dy / (abs(dx) + abs(dy) + 1e-12)
    return int((1.0 + rise if dx >= 0 else 3.0 - rise) * (SECTORS / 4)) & (SECTORS - 1)


@inlined
def sector_width(dx: float, dy: float) -> float:
    """Return the metres across a sector at an offset from the laser."""
    return (abs(dx) + abs(dy)) ** 2 / (math.sqrt(dx * dx + dy * dy) + 1e-12) / (SECTORS / 4)


@inlined
def _depth(sweep: Sweep, i: int) -> float:
    """What a scan's end cuts off may go on, also in a full circle: the other end was measured at another time."""
    return sweep.rays[i].depth if 0 <= i < len(sweep.rays) else 0.0


@leaf
def _hiding_depth(sweep: Sweep, i: int, width: float) -> float:
    """Return the least depth along ray i at which there is a return as wide as a leg, or a shadow of `width`.

    What stops n rays in a row spans up to n + 1 steps, and with n = 0 it lies between two rays.
    """
    first, last, depth, least = i, i, sweep.rays[i].depth, LEG / sweep.step
    while depth < least and last - first < len(sweep.rays):
        angle = (last - first + 2) * sweep.step
        if angle * (depth + LEG / 2) >= LEG:
            return depth
        least = min(least, max(depth, width / angle))
        before, after = _depth(sweep, first - 1), _depth(sweep, last + 1)
        first, last = (first - 1, last) if before < after else (first, last + 1)
        depth = max(depth, min(before, after))
    return least


@leaf
def _fill_wedges(sweep: Sweep, shown: Floats, clear: Floats, sectors: Records) -> None:
    """The wedge between two rays is seen as far as the shorter one, and a sector as far as all its wedges."""
    rays = sweep.rays
    for i in range(len(rays) - (not sweep.closed)):
        j = (i + 1) % len(rays)
        unseen = sweep.gap if j == 0 else 0.0
        least_shown = min(min(shown[i], shown[j]), NARROWEST / unseen)
        least_clear = min(min(clear[i], clear[j]), LEG / unseen)
        start, end = (
            sector_of(rays[i].x - sweep.x, rays[i].y - sweep.y),
            sector_of(rays[j].x - sweep.x, rays[j].y - sweep.y),
        )
        turn = (end - start + SECTORS // 2) % SECTORS - SECTORS // 2
        for k in range(start + min(turn, 0), start + max(turn, 0) + 1 if abs(turn) < _WIDEST_WEDGE else -SECTORS):
            sector = sectors[k & (SECTORS - 1)]
            sector.shown = min(sector.shown, least_shown)
            sector.clear = min(sector.clear, least_clear)
            sector.off_middle = max(sector.off_middle, max(rays[i].off_middle, rays[j].off_middle))
            sector.blind |= rays[i].blind | rays[j].blind


@kernel
def _cast(sweep: Sweep, sectors: Records) -> None:
    rays = sweep.rays
    shown, clear = np.empty(len(rays)), np.empty(len(rays))
    for i in range(len(rays)):
        shown[i] = _hiding_depth(sweep, i, NARROWEST)
        clear[i] = min(rays[i].depth, shown[i]) if rays[i].depth else _hiding_depth(sweep, i, LEG)
    for k in range(SECTORS):
        sector = sectors[k]
        sector.shown, sector.clear, sector.off_middle, sector.blind = math.inf, math.inf, 0.0, 0
    _fill_wedges(sweep, shown, clear, sectors)
    for k in range(SECTORS):
        sector = sectors[k]
        if sector.shown == math.inf:
            sector.shown, sector.clear, sector.off_middle = 0.0, 0.0, sweep.duration / 2
            sector.blind = NARROW_BLIND if sweep.closed else WIDE_BLIND


def shadows_of(sweep: Sweep) -> Shadows:
    """Return what a sweep has not seen."""
    sectors = np.empty(SECTORS, SECTOR)
    _cast(sweep, sectors)
    return Shadows(sectors, sweep.x, sweep.y)
