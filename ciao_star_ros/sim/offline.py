"""Optimize a scenario offline, and judge and report the trajectory like a run."""

import logging
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..messages import Command, State
from ..offline.optimize import Optimized, optimize
from ..world.scene import Scene
from .hardware.plant import ExactPlant
from .report.html import write_report
from .report.recording import Recorder
from .runner import BLOCKED_FOR, RUN_ON
from .scenario.format import Scenario
from .verdict.judge import judge
from .verdict.results import Result

_SHOWN = 4.0  # s of the regions ahead that a frame of the report shows


def optimize_scenario(scenario: Scenario) -> tuple[Result, Optimized]:
    """Return the judged motion of a robot that follows the optimized controls. Without a plan it stays where it is."""
    if scenario.ambushers:
        raise InputError("ambushers: they react to a run, so there is no whole trip to optimize")
    partly_known = scenario.has_laser or scenario.unmapped or (scenario.tracks and scenario.prediction != "exact")
    if scenario.disturbance or partly_known:
        logging.getLogger(__name__).warning("offline, the whole world is known and the robot follows its plan exactly")
    scenario = replace(scenario, disturbance=None)
    scene = Scene(scenario.grid, scenario.circles, scenario.polygons)
    task = scenario.robot, scenario.start, scenario.goal, scene, scenario.tracks, scenario.settings
    found, plant = optimize(*task, scenario.time_limit), ExactPlant(scenario.robot, scenario.start)
    if found.plan is not None:
        plant.apply(Command(State.DRIVING, "", (0.0, 0.0, 0.0), (0.0, 0.0), found.plan, True))
    trajectory = plant.advance(BLOCKED_FOR if found.plan is None else found.arrival + RUN_ON + 0.01)
    notes = {"reason": found.reason, "iterations": len(found.seconds), "iterations_to_feasible": found.first_feasible}
    return Result(scenario, trajectory, judge(scenario, trajectory, found.plan is None), found.seconds, notes), found


def write_offline_report(result: Result, found: Optimized, path: Path) -> None:
    """Write the report, with the first guess in the place of the guide's way."""
    recorder, plan = Recorder(), found.plan
    if plan is None:
        recorder.add(0.0, State.BLOCKED.value, found.reason, guide=found.path)
    else:
        for k in np.flatnonzero(plan.times <= result.trajectory[-1, 0]):
            now = float(plan.times[k])
            state, end = State.DRIVING if now < found.arrival else State.ARRIVED, plan.times.searchsorted(now + _SHOWN)
            recorder.add(now, state.value, "", plan.states[k:, :2], found.regions[k:end], found.path)
    write_report(result, recorder.frames, path)
