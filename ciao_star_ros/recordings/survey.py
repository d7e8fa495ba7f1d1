"""What only a whole recording shows of a laser: advice on its driver and its settings."""

import json
from collections import Counter
from collections.abc import Iterator

import numpy as np

from ..parameters import MAX_FOOTPRINT_POINTS
from ..perception.readings import Readings
from ..runtime.options import Options
from .bag import Entry, shown
from .lasers import Source
from .motion import Motion
from .sectors import Sector, Sectors

_CLOCKS_APART = 1.0  # s between a stamp and its recording
_AGES_APART = 0.2  # s by which scans may be older or newer than the odometry, beyond one sweep
_SLOWEST_RATE = 4.5  # Hz: below the 5 Hz of the slowest common lasers, a walker's legs move too far between scans
_MOVED = 1.0  # m or rad after which nothing of the world stays at one range
_MOST_CAUSES = 3


class Survey:
    """Gathers one laser's scans.

    used: the number of scans that the perception took.
    skipped: the number of the others, by cause.
    mounted: tf says where the laser sits.
    """

    def __init__(self, source: Source) -> None:
        self.source, self.used, self.skipped, self.mounted = source, 0, Counter[str](), True
        self._sectors = Sectors()
        self._stamps: list[float] = []
        self._ages: list[float] = []
        self._untimed, self._sweep, self._miscount = 0, 0.0, ""

    def add(self, entry: Entry, readings: Readings) -> None:
        """Take a scan that is well formed."""
        scan = readings.scan
        self._sectors.add(readings)
        self._stamps.append(scan.time)
        self._ages.append(entry.recorded - scan.time)
        self._untimed += scan.time_increment == 0
        self._sweep = scan.duration
        self._miscount = scan.disagreement(entry.message.angle_max) or self._miscount

    def tally(self) -> str:
        """Return how many scans were used, and why the others were not."""
        text = f"{shown(self.source.topic)}: {self.used} scans used"
        if self.skipped:
            causes = "; ".join(f"{count}: {cause}" for cause, count in self.skipped.most_common(_MOST_CAUSES))
            text += f", {self.skipped.total()} skipped ({causes})"
        return text

    def clock_advice(self, motion: Motion) -> list[str]:
        """Return what looks wrong in the stamps."""
        if not self._ages:
            return []
        advice, age = [], float(np.median(self._ages))
        if abs(age) > _CLOCKS_APART:
            advice.append(
                f"the stamps are {_offset(age)} the bag's time; unless it was recorded in simulation or from a replay,"
                " set the clocks right, or the node refuses the scans"
            )
        if motion.age is not None and abs(age - motion.age) > _AGES_APART + self._sweep:
            advice.append(
                f"the stamps are {_offset(age - motion.age)} those of the odometry that was recorded with them;"
                " both must come from one clock"
            )
        return advice

    def advice(self, motion: Motion) -> list[str]:
        """Return all that looks wrong, each line with the topic."""
        lines = [*self.clock_advice(motion), *self._driver_advice(motion), *self._sector_advice(motion)]
        return [f"{shown(self.source.topic)}: {line}" for line in lines]

    def _driver_advice(self, motion: Motion) -> Iterator[str]:
        if not self.mounted:
            frames = f"{shown(self.source.frame)} to {shown(motion.base)}"
            yield f"tf does not lead from {frames}, so the laser is drawn at the robot's origin; the node needs that tf"
        if self._miscount:
            yield f"a scan {self._miscount}; the node refuses such scans, so mend the driver's angles"
        if self._untimed > len(self._stamps) / 2 and self.source.settings.with_driver().sweep != "instant":
            yield (
                "time_increment is 0, so a sweep cannot be straightened while the robot turns; have the driver fill it"
                f" in, or set {self.source.prefix}sweep=instant if all rays are measured at once"
            )
        gaps = np.diff(np.unique(self._stamps))
        if len(gaps) and (rate := 1 / np.median(gaps)) < _SLOWEST_RATE:
            yield f"scans come at only {rate:.2g} Hz, which is too slow to follow people well"
        if late := int((gaps > Options.scan_timeout).sum()):
            yield (
                f"{late} of the gaps between scans, up to {gaps.max():.2g} s, are longer than the default"
                f" scan_timeout of {Options.scan_timeout:g} s, and would stop the robot"
            )

    def _sector_advice(self, motion: Motion) -> Iterator[str]:
        moved = bool(self._stamps) and _travel(motion, min(self._stamps), max(self._stamps)) > _MOVED
        silent, steady = self._sectors.silent(), self._sectors.steady() if moved else []
        findings = [f"never a return at {_degrees(silent)}"] if silent else []
        findings += [f"always the robot itself at {_degrees(steady)}"] if steady else []
        if findings:
            known = self.source.settings.blind_sectors
            value = json.dumps([*known, *sorted(silent + steady)][:MAX_FOOTPRINT_POINTS], separators=(",", ":"))
            doubt = "unless there was only open space, " if silent else ""
            yield f"{', and '.join(findings)}; {doubt}set '{self.source.prefix}blind_sectors={value}'"


def _travel(motion: Motion, start: float, end: float) -> float:
    """Return how far the robot's poses between two times are spread, in metres or radians, whichever is more."""
    rows = motion.rows[(motion.rows[:, 0] >= start) & (motion.rows[:, 0] <= end)]
    return float(max(np.ptp(rows[:, 1:3], axis=0).max(), np.ptp(np.unwrap(rows[:, 3])))) if len(rows) else 0.0


def _offset(age: float) -> str:
    return f"{abs(age):,.2f} s {'behind' if age > 0 else 'ahead of'}"


def _degrees(sectors: list[Sector]) -> str:
    return ", ".join(f"{start:.0f}° to {end:.0f}°" for start, end in np.degrees(sectors))
