"""When the simulated computer runs the planner."""

import itertools
from collections.abc import Iterator
from random import Random

from ..scenario.format import Scenario


def tick_times(scenario: Scenario) -> Iterator[float]:
    """Yield the times of the ticks after the first. A late one takes the place of all that fell due before it."""
    rate, faults = scenario.settings.rate, scenario.disturbance
    random, last = Random(f"ticks {faults.seed if faults else 0}"), 0.0
    for tick in itertools.count(1):
        if tick / rate > last:
            last = tick / rate
            if faults and random.random() < faults.late_ticks / rate:
                last += random.uniform(0.0, faults.tick_lateness)
            yield last
