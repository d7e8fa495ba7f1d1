"""Judge a trajectory by itself: contacts, limits and arrival. Nothing that the planner says is believed."""

import math
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from ...messages import Goal
from ...parameters import Robot
from ..hardware.plant import SAMPLE_RATE
from ..scenario.format import Scenario, position_of
from .clearance import CONTACT_DEPTH, Bodies, static_gaps

STATIC = "a static obstacle"
SETTLE_SAMPLES = SAMPLE_RATE // 2  # for which the robot must meet the goal's tolerances
PATH_DISTANCE = 1.0  # m within which a path's points must be passed
RESTING_SPEED = 0.01  # m/s and rad/s
_LIMIT_FACTOR, _LIMIT_OFFSET = 1.02, 1e-3  # allowance for finite differences
_CREEP_FACTOR, _CREEP_OFFSET = 1.002, 1e-3  # allowance for rounding; m/s
_CLOSING_SPEED = 0.1  # m/s towards a track, above which the robot drove into it
_NOTICE = 1.0  # s for which a track must have existed before the robot can be blamed


class Arrival:
    """Finds the time of arrival in a trajectory that comes piece by piece.

    since: the start of the present stay within the goal's tolerances.
    time: the start of the first stay that lasted long enough.
    """

    def __init__(self, goal: Goal) -> None:
        self.since: float | None = None
        self.time: float | None = None
        self._goal, self._stay = goal, 0
        self._ahead = [] if goal.path is None else goal.path[::-1, :2].tolist()

    def add(self, rows: Floats) -> None:
        """Take the next (n, 7) rows."""
        goal = self._goal
        for t, x, y, yaw, vx, vy, _ in rows.tolist():
            if self.time is not None:
                return
            while self._ahead and math.dist(self._ahead[-1], (x, y)) <= PATH_DISTANCE:
                self._ahead.pop()
            there = (
                not self._ahead
                and math.hypot(x - goal.x, y - goal.y) <= goal.tolerance
                and math.hypot(vx, vy) <= goal.stop_speed
                and (goal.yaw is None or abs(math.remainder(yaw - goal.yaw, math.tau)) <= goal.yaw_tolerance)
            )
            self._stay = self._stay + 1 if there else 0
            if self._stay <= 1:
                self.since = t if there else None
            if self._stay == SETTLE_SAMPLES:
                self.time = self.since


@dataclass(frozen=True)
class Contact:
    """The first instant of a touch.

    obstacle: `STATIC`, or `track` and its name.
    moving: the robot was not at rest.
    at_fault: it hit something static, or was closing on a track that had been there for a second.
    speed: m/s of the body's fastest corner, or of a disc's centre, if it was measured.
    """

    time: float
    obstacle: str
    moving: bool
    at_fault: bool
    speed: float | None = None


@dataclass(frozen=True, eq=False)
class Verdict:
    """What a trajectory achieved.

    outcome: arrived, blocked, contact or timeout.
    passed: the outcome is the expected one, and no limit was broken.
    clearance: (n,) metres from the nearest obstacle or track, at each sample.
    peaks: the highest value of each quantity that the robot limits, by the limit's name.
    """

    outcome: str
    passed: bool
    time_to_goal: float | None
    clearance: Floats
    contacts: list[Contact]
    peaks: dict[str, float]
    broken_limits: list[str]


def judge(scenario: Scenario, trajectory: Floats, blocked: bool = False) -> Verdict:
    """Judge the (n, 7) rows of a plant. `blocked`: the run ended because the planner saw no way through."""
    arrival = Arrival(scenario.goal)
    arrival.add(trajectory)
    time = arrival.time if arrival.time is not None and arrival.time <= scenario.time_limit else None
    clearance, contacts = _contacts(scenario, trajectory)
    outcome = "contact" if contacts else "arrived" if time is not None else "blocked" if blocked else "timeout"
    peaks = {name: float(values.max(initial=0.0)) for name, values in motion(scenario.robot, trajectory).items()}
    # A disturbed drive, not the planner, decides how the velocity changes.
    broken = [name for name in peaks if not scenario.disturbance and _beyond(peaks[name], bound(scenario.robot, name))]
    speed, omega = np.hypot(trajectory[:, 4], trajectory[:, 5]), np.abs(trajectory[:, 6])
    if np.any(_beyond(omega * scenario.robot.min_turn_radius, speed)):
        broken.append("min_turn_radius")
    return Verdict(outcome, outcome == scenario.expect and not broken, time, clearance, contacts, peaks, broken)


def motion(robot: Robot, trajectory: Floats, stride: int = 1) -> dict[str, Floats]:
    """Return each limited quantity at every `stride`th sample, by the limit's name. A derivative is one shorter."""
    (_, _, _, yaw, vx, vy, omega), rate = trajectory[::stride].T, SAMPLE_RATE / stride
    velocity, series = vx + 1j * vy, {}
    if robot.model != "holonomic":
        velocity = (velocity * np.exp(-1j * yaw)).real
        series["max_reverse_speed"] = np.maximum(-velocity, 0.0)
    accel = np.diff(velocity) * rate
    series |= {"max_speed": np.abs(velocity), "max_accel": np.abs(accel)}
    if robot.max_decel:
        change = np.diff(np.abs(velocity)) * rate
        series |= {"max_accel": np.maximum(change, 0.0), "max_decel": np.maximum(-change, 0.0)}
    if robot.max_lateral_accel:
        series["max_lateral_accel"] = np.abs(velocity * omega)
    if robot.wheel_separation:
        series["max_wheel_speed"] = np.abs(velocity) + robot.wheel_separation / 2 * np.abs(omega)
    return series | {
        "max_jerk": np.abs(np.diff(accel)) * rate,
        "max_turn_rate": np.abs(omega),
        "max_turn_accel": np.abs(np.diff(omega)) * rate,
    }


def bound(robot: Robot, name: str) -> float:
    """Return the limit of a quantity of `motion`."""
    return robot.max_speed if name == "max_wheel_speed" else float(getattr(robot, name))


def above_creep(scenario: Scenario, speed: float) -> bool:
    """Tell whether a speed, in m/s, is above `planner.creep_speed` by more than rounding."""
    return speed > _CREEP_FACTOR * scenario.settings.creep_speed + _CREEP_OFFSET


def _beyond(value: Floats | float, limit: Floats | float) -> np.ndarray | bool:
    return value > _LIMIT_FACTOR * limit + _LIMIT_OFFSET


def onsets(gaps: Floats) -> list[int]:
    """Return the samples at which a contact begins."""
    return np.flatnonzero(np.diff((gaps < -CONTACT_DEPTH).astype(int), prepend=0) == 1).tolist()


def _contacts(scenario: Scenario, trajectory: Floats) -> tuple[Floats, list[Contact]]:
    times, velocity = trajectory[:, 0], trajectory[:, 4] + 1j * trajectory[:, 5]
    moving = (np.abs(trajectory[:, 4:]).max(axis=1) > RESTING_SPEED).tolist()
    bodies = Bodies(scenario.robot, trajectory[:, 1:4])
    clearance, speeds = static_gaps(scenario, bodies), bodies.speeds(trajectory[:, 4:])
    contacts = [Contact(float(times[i]), STATIC, moving[i], True, float(speeds[i])) for i in onsets(clearance)]
    for track in scenario.tracks:
        born, gone = track.waypoints[[0, -1], 0]
        alive = slice(int(times.searchsorted(born)), int(times.searchsorted(gone, "right")))
        x, y = position_of(track, times[alive])
        gaps = bodies.to_disc(alive, x + 1j * y, track.radius, np.maximum(clearance[alive], 0.0))
        clearance[alive] = np.minimum(clearance[alive], gaps)
        for onset in onsets(gaps):
            i = alive.start + onset
            bearing = np.angle(complex(x[onset], y[onset]) - bodies.positions[i])
            at_fault = (velocity[i] * np.exp(-1j * bearing)).real > _CLOSING_SPEED and times[i] - born >= _NOTICE
            speed = float(speeds[i])
            if onset:  # the touch began between two samples, and a robot that brakes was faster then
                pair = slice(i - 1, i + 1)
                before, after = bodies.to_disc(pair, (x + 1j * y)[onset - 1 : onset + 1], track.radius, math.inf)
                speed = float(np.interp(0.0, [after, before], speeds[pair][::-1]))
            contacts.append(Contact(float(times[i]), f"track {track.name}", moving[i], bool(at_fault), speed))
    return clearance, sorted(contacts, key=lambda contact: contact.time)
