"""Finds in which order a laser measures its rays, and which end of the sweep its stamp belongs to.

Drivers often say otherwise than they do. Under the true timing, walls stay in place while the robot turns.
"""

import math
from collections import deque

import numpy as np

from ..jit import leaf
from .fan import Fan, fan_of, sector_at
from .rays import Rays, Timing, place
from .readings import RETURN, Readings
from .settings import Laser
from .trail import Trail, pose_at

_TIMINGS = {
    ("forward", "first"): Timing(1.0, 0.5),
    ("backward", "first"): Timing(-1.0, 0.5),
    ("forward", "last"): Timing(1.0, -0.5),
    ("backward", "last"): Timing(-1.0, -0.5),
    ("instant", "first"): Timing(0.0, 0.0),
}
_BASELINE = 0.45  # s between the two scans that are compared
_LEAST_TURN = 0.01  # rad during either sweep, below which all timings look alike
_SECTORS, _SAMPLES, _DROPOUTS = 1024, 360, 2
_MATCH = 0.08  # m at which a return no longer agrees with the earlier scan at all
_FADING = 0.7  # share of the evidence that is left after each comparison
_LEAD_SHARE, _LEAD = 0.08, 10.0  # more agreeing returns that count as better
_WINS = 10  # comparisons lost, after which a timing is no longer tried


@leaf
def _agreement(rays: Rays, earlier: Fan) -> float:
    """Return how many of _SAMPLES rays end where an earlier scan's did."""
    total, stride, sectors = 0.0, max(len(rays.rows) // _SAMPLES, 1), len(earlier.clear)
    for i in range(0, len(rays.rows), stride):
        if rays.rows[i].kind == RETURN:
            dx, dy = rays.rows[i].x - earlier.x, rays.rows[i].y - earlier.y
            error = math.hypot(dx, dy) - earlier.clear[sector_at(math.atan2(dy, dx), sectors) % sectors]
            total += max(1.0 - (error / _MATCH) ** 2, 0.0)
    return total * stride * _SAMPLES / len(rays.rows)


def agreement(readings: Readings, earlier: Readings, timing: Timing, trail: Trail) -> float:
    """Return how well two scans fit each other under a timing."""
    fan = fan_of(place(earlier, timing, trail), _SECTORS, _DROPOUTS, math.inf)
    return _agreement(place(readings, timing, trail), fan)


class TimingFinder:
    """Starts from what the message says, and changes to another timing as soon as that fits clearly better."""

    def __init__(self, laser: Laser) -> None:
        allowed = [
            (sweep, stamp)
            for sweep, stamp in _TIMINGS
            if laser.sweep in ("auto", sweep) and (laser.stamp in ("auto", stamp) or sweep == "instant")
        ]
        self._evidence = dict.fromkeys(allowed, 0.0)
        self._losses = dict.fromkeys(allowed, 0)
        self._first = self._best = None if len(allowed) > 1 else allowed[0]
        self._earlier: deque[Readings] = deque(maxlen=100)

    @property
    def advice(self) -> str:
        """What was found, if it is not what the messages say."""
        if self._best is None or self._best == self._first:
            return ""
        sweep, stamp = self._best
        return f"the scans fit laser.sweep: {sweep}" + ("" if sweep == "instant" else f" and laser.stamp: {stamp}")

    def forget_scans(self) -> None:
        """Compare no later scan with one so far, since the pose has jumped."""
        self._earlier.clear()

    def timing(self, readings: Readings, trail: Trail) -> Timing:
        """Learn from a scan, and return the timing to draw it with."""
        scan = readings.scan
        if self._best is None:
            stated = ("backward", "last") if scan.time_increment < 0 else ("forward", "first")
            self._first = self._best = stated if stated in self._evidence else next(iter(self._evidence))
        if len(self._evidence) > 1 and scan.duration:
            while len(self._earlier) > 1 and self._earlier[1].scan.time <= scan.time - _BASELINE:
                self._earlier.popleft()
            if self._earlier and _tells(readings, self._earlier[0], trail):
                self._compare(readings, self._earlier[0], trail)
            self._earlier.append(readings)
        return _TIMINGS[self._best]

    def _compare(self, readings: Readings, earlier: Readings, trail: Trail) -> None:
        evidence = self._evidence
        for name in evidence:
            evidence[name] = _FADING * evidence[name] + agreement(readings, earlier, _TIMINGS[name], trail)
        leader = max(evidence, key=evidence.__getitem__)
        assert self._best is not None
        if _beats(evidence[leader], evidence[self._best]):
            self._best, self._losses = leader, dict.fromkeys(evidence, 0)
        for name in list(evidence):
            self._losses[name] += _beats(evidence[self._best], evidence[name])
            if self._losses[name] >= _WINS:
                del evidence[name]


def _beats(evidence: float, other: float) -> bool:
    return evidence > other * (1 + _LEAD_SHARE) + _LEAD


def _tells(readings: Readings, earlier: Readings, trail: Trail) -> bool:
    """Tell whether two scans can be compared, and the robot turned enough for that to show something."""
    if not trail.covers(earlier.scan.time):
        return False
    turns = [
        pose_at(trail.steps, scan.time)[2] - pose_at(trail.steps, scan.time - scan.duration)[2]
        for scan in (readings.scan, earlier.scan)
    ]
    return bool(np.abs(turns).max() > _LEAST_TURN)
