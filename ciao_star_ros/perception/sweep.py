"""A scan's rays as the guard takes them."""

import cmath
import math

import numpy as np

from ..arrays import Floats, Records
from ..safety.guard.shadows import FRINGE, NARROW_BLIND, SIGHTLINE, WIDE_BLIND, Sweep
from .rays import Rays
from .readings import BLIND, NO_RETURN, RETURN
from .scan import Scan
from .shapes import Shape

_FINEST = 0.004  # rad between the rays that are used: finer ones cost time, and tell no more at 5 cm a cell
_AHEAD_SHARE = 0.5  # of a sweep
_NARROW = 0.3  # rad of blind rays, up to which they only cast a shadow: it hides nobody within 0.8 m


def sweep_of(rays: Rays, body: Shape, scan: Scan, trust: float, newest: float) -> Sweep:
    """trust: m for which a ray without a return counts. newest: the time of the newest odometry.

    A sweep that seems to end well after that was stamped at its end, whatever has been found so far.
    """
    stride, duration = min(int(_FINEST / rays.step) + 1, len(rays.rows) - 1), scan.duration
    rows = rays.rows[::stride]
    lines, kinds = np.empty(len(rows), SIGHTLINE), rows["kind"]
    lines["x"], lines["y"], lines["off_middle"] = rows["x"], rows["y"], abs(rows["late"])
    lines["returned"], lines["blind"] = kinds == RETURN, NARROW_BLIND * (kinds == BLIND)
    farthest = np.where(kinds == RETURN, np.inf, np.where(kinds == NO_RETURN, trust, 0.0))
    lines["depth"] = np.minimum(rows["distance"], farthest)
    angles = _angles(scan)[::stride]
    blind = _blind_sectors(scan, angles[kinds != BLIND], rays.closed)
    for _, _, start, width in blind:
        lines["blind"][((angles - start) % math.tau <= width) & (lines["depth"] == 0)] = WIDE_BLIND
    doubt = duration * (rays.time + duration / 2 - newest > _AHEAD_SHARE * duration)
    step, times = rays.step * stride, (rays.time, duration, doubt)
    return Sweep(lines, rays.x, rays.y, step, rays.closed, _gap(rows, step), *times, *body, blind)


def _angles(scan: Scan) -> Floats:
    """Return the direction of each ray in the robot's frame."""
    sense = -1.0 if scan.mount.upside_down else 1.0
    return scan.mount.yaw + sense * (scan.angle_min + scan.angle_increment * np.arange(len(scan.ranges), dtype=float))


def _blind_sectors(scan: Scan, seeing: Floats, closed: bool) -> Floats:
    """Return `Sweep.blind`: what lies outside a scan, and each wide gap between the angles of its rays that see."""
    x, y = scan.mount.x, scan.mount.y
    if not len(seeing):
        return np.array([[x, y, 0.0, math.tau]])
    starts = np.sort(seeing)
    widths = np.diff(starts, append=starts[0] + math.tau)
    wide = widths > _NARROW + abs(scan.angle_increment)
    wide[-1] |= not closed
    sectors = [(x, y, starts[i] - FRINGE, min(widths[i] + 2 * FRINGE, math.tau)) for i in np.flatnonzero(wide)]
    return np.array(sectors, float).reshape(-1, 4)


def _gap(rows: Records, step: float) -> float:
    """Return the rad from the last ray on to the first that one step does not cover."""
    first, middle, last = (complex(rows[i]["dx"], rows[i]["dy"]) for i in (0, len(rows) // 8 + 1, -1))
    sense = math.copysign(1.0, (middle / first).imag)
    return max(sense * cmath.phase(first / last) - step, 0.0)
