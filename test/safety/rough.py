"""A closed loop with a drive that takes velocities and has faults."""

from dataclasses import dataclass

import numpy as np
from worlds import box

from ciao_star_ros.sim.runner import simulate
from ciao_star_ros.sim.scenario.format import make_scenario
from ciao_star_ros.sim.verdict.results import Result

JACKAL = {
    "footprint": box(-0.254, -0.216, 0.254, 0.216),
    **{"max_speed": 2.0, "max_reverse_speed": 0.5, "max_accel": 2.0, "max_jerk": 20.0},
    **{"max_turn_rate": 2.0, "max_turn_accel": 4.0},
}
# A corridor 1.5 m wide, which turns left after 3 m.
CORNER = {
    "obstacles": [{"polygon": wall} for wall in (box(-1, 0.75, 3, 6), box(-1, -2, 6, -0.75), box(4.5, -0.75, 6, 6))],
    "goal": [3.75, 4.5],
}


@dataclass
class Run:
    result: Result
    times: np.ndarray
    commands: list

    @property
    def arrived(self):
        return self.result.verdict.outcome == "arrived"

    @property
    def clearance(self):
        return self.result.verdict.clearance.min()

    def between(self, start, end):
        return [command for time, command in zip(self.times, self.commands, strict=True) if start <= time < end]


def drive(faults, each=None, **scenario):
    """`each(now, planner, command)` is called after each tick. The scenario is a Jackal's unless it says otherwise."""
    document = {"robot": JACKAL, "planner": {"safety_margin": 0.05}, "start": [0, 0, 0], "time_limit": 30}
    times, commands = [], []

    def note(now, planner, command):
        times.append(now)
        commands.append(command)
        if each:
            each(now, planner, command)

    result = simulate(make_scenario(document | scenario | {"disturbance": faults}), note)
    return Run(result, np.array(times), commands)
