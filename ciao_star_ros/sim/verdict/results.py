"""The result of a run, and its files."""

import dataclasses
import json
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ...arrays import Floats
from ..hardware.plant import COLUMNS
from ..scenario.format import Scenario
from .judge import Verdict


@dataclass(frozen=True, eq=False)
class Result:
    """A judged run.

    trajectory: (n, 7) rows of `plant.COLUMNS` at `plant.SAMPLE_RATE` from time zero.
    tick_seconds: the duration of each tick; offline, of each iteration.
    notes: further entries for the summary.
    """

    scenario: Scenario
    trajectory: Floats
    verdict: Verdict
    tick_seconds: Sequence[float]
    notes: dict[str, Any] = field(default_factory=dict)

    def summary(self) -> dict[str, Any]:
        """Return the contents of summary.json."""
        verdict, clearance = self.verdict, float(self.verdict.clearance.min())
        median, p99, most = np.percentile(1e3 * np.array(self.tick_seconds or [0.0]), [50, 99, 100]).round(4).tolist()
        return {
            "scenario": self.scenario.name,
            "outcome": verdict.outcome,
            "passed": verdict.passed,
            "time_to_goal": verdict.time_to_goal,
            "min_clearance": round(clearance, 6) if math.isfinite(clearance) else None,
            "tick_ms": {"median": median, "p99": p99, "max": most},
            "contacts": [dataclasses.asdict(contact) for contact in verdict.contacts],
            "broken_limits": verdict.broken_limits,
            "peaks": {name: round(peak, 4) for name, peak in verdict.peaks.items()},
            **self.notes,
        }

    def write(self, folder: Path) -> None:
        """Write trajectory.csv and summary.json."""
        folder.mkdir(parents=True, exist_ok=True)
        formats = ["%.2f"] + ["%.9f"] * (len(COLUMNS) - 1)
        np.savetxt(folder / "trajectory.csv", self.trajectory, formats, ",", header=",".join(COLUMNS), comments="")
        (folder / "summary.json").write_text(json.dumps(self.summary(), indent=2) + "\n", encoding="utf-8")


def describe(summary: dict[str, Any]) -> str:
    """Return a summary in one line."""
    parts = [summary["outcome"]]
    if summary["contacts"]:
        parts[0] += " with {obstacle} at {time:.2f} s".format(**summary["contacts"][0])
    elif summary["time_to_goal"] is not None:
        parts[0] += f" in {summary['time_to_goal']:.2f} s"
    elif summary.get("reason"):
        parts[0] += f" ({summary['reason']})"
    if summary["broken_limits"]:
        parts.append(f"broke {' and '.join(summary['broken_limits'])}")
    if summary["min_clearance"] is not None:
        parts.append(f"least clearance {summary['min_clearance']:.3f} m")
    return ", ".join([*parts, f"median tick {summary['tick_ms']['median']:.2f} ms"])
