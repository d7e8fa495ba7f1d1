"""What the perception made of a bag, thinned out to a bounded size and written as a page."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Floats
from ..parameters import Robot
from ..perception.perception import Perception
from ..sim.report.recording import Recorder
from ..sim.report.template import map_data, motion_data, plot_data, write_page
from ..world.tracks import disc_rows
from .bag import Entry
from .motion import Motion

MAX_GRID_BYTES = 4_000_000  # of all grids' images
_MAX_GRIDS = 400
_GRID_PERIOD = 0.5  # s between grids, until there are too many
_PLOT_POINTS = 2000
_SHORTEST = 0.01  # s that the plots span, for a bag of one scan
_KEPT = 1.0  # s for which a laser's last scan is drawn beside the others'


class Film:
    """Its clock is the bag's, which unlike the stamps never jumps, and begins with the first scan.

    side: m of the world that are shown at once.
    """

    def __init__(self, side: float) -> None:
        self._side, self._recorder = side, Recorder()
        self._returns: dict[str, tuple[float, Floats]] = {}
        self._grids: list[dict[str, Any]] = []
        self._grid_period = _GRID_PERIOD
        self._scans: list[tuple[float, float, int]] = []  # time, stamp and the number of tracks
        self._zero: float | None = None

    def add(self, entry: Entry, returns: Floats, perception: Perception) -> None:
        """Take the state after a scan."""
        self._zero = entry.recorded if self._zero is None else self._zero
        time, tracks = entry.recorded - self._zero, perception.tracks
        self._scans.append((time, entry.stamp, len(tracks)))
        self._returns[entry.topic] = time, returns
        recent = np.concatenate([points for at, points in self._returns.values() if time - at <= _KEPT])
        self._recorder.add(time, "", returns=recent, detected=disc_rows(tracks))
        due = not self._grids or time >= self._grids[-1]["time"] + self._grid_period
        if due and (grid := perception.grid) is not None:
            self._grids.append(map_data(grid, time))
            size = sum(len(kept["image"]) for kept in self._grids)
            if len(self._grids) > 1 and (len(self._grids) > _MAX_GRIDS or size > MAX_GRID_BYTES):
                self._grids, self._grid_period = self._grids[::2], 2 * self._grid_period

    @property
    def duration(self) -> float:
        """The seconds from the first scan to the last."""
        return self._scans[-1][0]

    def write(self, path: Path, name: str, robot: Robot, motion: Motion, summary: str, notes: Sequence[str]) -> None:
        """Write the page."""
        times, stamps, counts = np.array(self._scans).T
        rows = motion.rows.copy() if len(motion.rows) else np.zeros((1, 7))
        rows[:, 3] = np.unwrap(rows[:, 3])
        x, y, yaw, vx, vy, omega = (np.interp(stamps, rows[:, 0], values) for values in rows[:, 1:].T)
        instants, period = np.linspace(0.0, max(self.duration, _SHORTEST), _PLOT_POINTS, retstep=True)
        newest, half = times.searchsorted(instants, "right") - 1, self._side / 2
        series = [("Tracks", "", counts)]
        if len(motion.rows):
            series += [("Speed", "m/s", np.hypot(vx, vy)), ("Turn rate", "rad/s", np.abs(omega))]
        data = {
            **motion_data(robot, np.column_stack([times, x, y, yaw]), self._recorder.frames),
            "bounds": [x[0] - half, y[0] - half, x[0] + half, y[0] + half],
            "follow": bool(len(motion.rows)),
            "maps": self._grids,
            "plots": [plot_data(title, unit, values[newest], float(period)) for title, unit, values in series],
        }
        write_page(path, name, summary, not notes, data, notes)
