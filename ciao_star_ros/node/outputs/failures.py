"""Saves the first tick of each run of failures, for `ciao-star replay`."""

import re
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from ...runtime.planning_thread import Outcome
from ...runtime.report import Report
from ...runtime.saved_tick import save_tick
from ..common.context import Context

MAX_SAVED_TICKS = 20  # in one run of a node


class FailureSaver:
    """Writes to `failure_folder`, on a thread of its own."""

    def __init__(self, context: Context) -> None:
        self._context, self._writer = context, ThreadPoolExecutor(1, "save")
        self._saved, self._failing = 0, False

    def take(self, report: Report) -> None:
        """Take a tick, and save it if it is the first to fail."""
        outcome, folder = report.outcome, self._context.options.value.failure_folder
        failing = report.failure or (outcome.command.reason if report.unsafe and not outcome.resting else "")
        if failing and not self._failing and folder and self._saved < MAX_SAVED_TICKS:
            self._saved += 1
            host = re.sub(r"\W+", "-", self._context.name.strip("/"))
            path = Path(folder).expanduser() / f"{host}-{time.strftime('%Y%m%d-%H%M%S')}-{self._saved}.npz"
            self._writer.submit(self._write, path, outcome, failing)
        self._failing = bool(failing)

    def close(self) -> None:
        """Finish what is being written."""
        self._writer.shutdown()

    def _write(self, path: Path, outcome: Outcome, reason: str) -> None:
        try:
            save_tick(path, outcome.late or outcome.tick, outcome.before, reason)
        except (OSError, ValueError) as error:
            self._context.log.error(f"failure_folder: cannot save the tick: {error}")
        else:
            self._context.log.info(f"saved the failing tick: ciao-star replay {path}")
