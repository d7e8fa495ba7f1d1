"""The closed loop. Simulated time waits for each tick, so runs repeat exactly."""

import time
from collections import Counter
from collections.abc import Callable
from typing import Protocol

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..messages import Command, Odometry, State
from ..planner import Planner
from ..world.scene import Scene
from ..world.tracks import Track
from .ambush.ambush import Ambush
from .hardware.drive import make_plant
from .hardware.ticks import tick_times
from .scenario.format import Scenario
from .sensing import LaserSensing
from .verdict.judge import RESTING_SPEED, Arrival, judge
from .verdict.results import Result

RUN_ON = 0.6  # s after arrival
BLOCKED_FOR = 2.0  # s at rest, with no way through, that end a run

Observer = Callable[[float, Planner, Command], None]


class Sensor(Protocol):
    """Tells the planner about the static world while the robot drives."""

    @property
    def refusal(self) -> str:
        """Why it cannot now, or nothing."""

    def measure(self, now: float, pose: tuple[float, ...]) -> None:
        """Look from the true x, y and yaw. This is the simulator's work, and is not timed."""

    def update(self, planner: Planner, odometry: Odometry, tracks: list[Track]) -> list[Track]:
        """Hand the planner what was seen, and return the tracks for it. This is part of the tick."""

    def follow(self, trajectory: Floats) -> None:
        """Take the next rows of the true trajectory."""

    @property
    def advice(self) -> list[str]:
        """What looks wrong in the sensor's settings."""


def _ambush(scenario: Scenario, sensor: Sensor | None) -> Ambush | None:
    if not scenario.ambushers:
        return None
    if not isinstance(sensor, LaserSensing):
        raise InputError("ambushers: only the simulated laser can see them, and this run has another sensor")
    return Ambush(scenario, *sensor.lidars)


def simulate(
    scenario: Scenario,
    observer: Observer | None = None,
    planner: Planner | None = None,
    sensor: Sensor | None = None,
    clock: Callable[[], float] = time.perf_counter,
) -> Result:
    """Drive until arrival, until the planner is blocked, or until the time limit.

    With ambushers, a touch by anything that moves ends the run too, and the result's scenario has them as tracks.

    observer: called after each tick, outside its timing, with the time, the planner and the command.
    planner: a fresh one, in place of the scenario's own.
    sensor: in place of the scenario's `sensing`.
    clock: times the ticks.
    """
    if scenario.settings.guard_speed and sensor is None and not scenario.has_laser:
        raise InputError("planner.guard_speed: the guard needs a laser; set sensing: lidar or both")
    planner = planner or Planner(scenario.robot, scenario.settings)
    if sensor is None and scenario.has_laser:
        sensor = LaserSensing(scenario)
    if sensor is None:
        planner.set_scene(Scene(scenario.grid, *scenario.mapped_shapes()))
    ambush = _ambush(scenario, sensor)
    planner.set_goal(scenario.goal)
    plant, arrival = make_plant(scenario), Arrival(scenario.goal)
    pieces, durations, states = [], [], Counter[str]()
    unblocked_at = worst_tracking = 0.0
    uncertified, advice = 0, ""
    for next_tick in tick_times(scenario):
        now, odometry, tracks = plant.time, plant.odometry(), scenario.tracks_at(plant.time)
        if sensor:
            sensor.measure(now, plant.truth()[1:4])

        began = clock()
        if sensor:
            tracks = sensor.update(planner, odometry, tracks)
        planner.set_tracks(tracks)
        refusal = sensor.refusal if sensor else ""
        command = planner.stop(now, refusal, odometry) if refusal else planner.step(now, odometry)
        durations.append(clock() - began)

        states[command.state.value] += 1
        uncertified += not command.certified
        worst_tracking, advice = max(worst_tracking, command.tracking_error), command.advice or advice
        if observer:
            observer(now, planner, command)
        plant.apply(command)
        pieces.append(plant.advance(next_tick))
        arrival.add(pieces[-1])
        if sensor:
            sensor.follow(pieces[-1])
        if ambush:
            ambush.advance(plant.truth())
            if ambush.is_over:
                blocked = False
                break
        if command.state is not State.BLOCKED or np.abs(pieces[-1][:, 4:]).max(initial=0.0) >= RESTING_SPEED / 2:
            unblocked_at = plant.time
        blocked = plant.time - unblocked_at >= BLOCKED_FOR
        settling = arrival.since is not None and arrival.since <= scenario.time_limit
        if arrival.time is not None:
            if plant.time >= arrival.time + RUN_ON + 1e-6:
                break
        elif not settling and (blocked or plant.time >= scenario.time_limit):
            break
    if ambush:
        scenario = ambush.as_it_happened()
    trajectory = np.concatenate(pieces)
    notes = {"reason": command.reason, "ticks": dict(states), "uncertified_ticks": uncertified}
    advice = "; ".join(filter(None, [advice, *(sensor.advice if sensor else ())]))
    notes |= {"tracking_error": round(worst_tracking, 4), "advice": advice}
    return Result(scenario, trajectory, judge(scenario, trajectory, blocked), durations, notes)
