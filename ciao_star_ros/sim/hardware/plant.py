"""The simulated robot. Its clock starts at zero, with the robot at rest."""

import abc
import cmath
import math
from collections import deque

import numpy as np

from ...arrays import Floats
from ...messages import Command, Odometry
from ...parameters import Robot
from ...robot.dynamics import CONTROLS, OMEGA, STATES, V1, V2, YAW, Plan, X, Y
from ..scenario.format import Scenario
from ..scenario.parameters import Disturbance

SAMPLE_RATE = 100  # Hz
COLUMNS = ("t", "x", "y", "yaw", "vx", "vy", "omega")  # of a trajectory; velocities are in the world frame
_EARLY = 1e-9  # s: instants this close are the same


class Plant(abc.ABC):
    """A robot that is given commands and moved on in time.

    time: its clock, s.
    """

    def __init__(self) -> None:
        self.time = 0.0
        self._samples = 0

    @abc.abstractmethod
    def apply(self, command: Command) -> None:
        """Take a tick's command at the present time."""

    @abc.abstractmethod
    def truth(self) -> tuple[float, ...]:
        """Return the present row of the trajectory: `COLUMNS`."""

    @abc.abstractmethod
    def _move(self, until: float, samples: range) -> Floats:
        """Move on, and return the trajectory's rows with these numbers."""

    def advance(self, until: float) -> Floats:
        """Move on to the time `until`. Return the (n, 7) rows of the true trajectory that were not returned before."""
        until = max(until, self.time)
        samples = range(self._samples, math.floor((until + _EARLY) * SAMPLE_RATE) + 1)
        rows = self._move(until, samples)
        self.time, self._samples = until, samples.stop
        return rows

    def odometry(self) -> Odometry:
        """Return what the robot measures now."""
        time, x, y, yaw, vx, vy, omega = self.truth()
        body = complex(vx, vy) * cmath.rect(1, -yaw)
        dx, dy, turn = self._noise()
        return Odometry(time, x + dx, y + dy, math.remainder(yaw + turn, math.tau), body.real, body.imag, omega)

    def _noise(self) -> list[float]:
        return [0.0, 0.0, 0.0]


class ExactPlant(Plant):
    """Integrates each plan's controls, `delay` seconds late, from its own state: a plan's states are never used."""

    def __init__(self, robot: Robot, start: tuple[float, float, float], delay: float = 0.0) -> None:
        super().__init__()
        self._holonomic, self._delay = robot.model == "holonomic", delay
        self._state = np.zeros(STATES)
        self._state[[X, Y, YAW]] = start
        # Control i acts from switch i to the next.
        self._switches, self._controls = np.zeros(1), np.zeros((1, CONTROLS))

    def apply(self, command: Command) -> None:
        switches = command.plan.times + self._delay
        first, last = self._switches.searchsorted((self.time, switches[0]))
        kept = slice(max(first - 1, 0), last)
        self._switches = np.concatenate([self._switches[kept], switches])
        self._controls = np.concatenate([self._controls[kept], command.plan.controls, np.zeros((1, CONTROLS))])

    def truth(self) -> tuple[float, ...]:
        return tuple(self._rows(np.array([self.time]), self._state[None])[0].tolist())

    def _move(self, until: float, samples: range) -> Floats:
        at = np.arange(samples.start, samples.stop) / SAMPLE_RATE
        first, last = self._switches.searchsorted((self.time, until))
        stops = np.minimum(at, until)
        times = np.sort(np.concatenate([[self.time, until], stops, self._switches[first:last]]))
        controls = self._controls[self._switches.searchsorted(times[:-1], "right") - 1]
        states = Plan.roll_out(self._holonomic, self._state, times, controls).states
        self._state = states[-1]
        return self._rows(at, states[times.searchsorted(stops)])

    def _rows(self, times: Floats, states: Floats) -> Floats:
        rows = states[:, [X, X, Y, YAW, V1, V2, OMEGA]]
        rows[:, 0] = times
        if not self._holonomic:
            rows[:, 4], rows[:, 5] = states[:, V1] * np.cos(states[:, YAW]), states[:, V1] * np.sin(states[:, YAW])
        return rows


class Drive(Plant):
    """Follows velocity commands late and through a first-order lag, and measures its pose with noise.

    Like a motor controller it reads its command at `SAMPLE_RATE`, and its velocity is linear between readings.
    Wheels do not slide and steering has a stop, but it enforces no other limit: keeping those is the planner's job.
    """

    def __init__(self, robot: Robot, start: tuple[float, float, float], disturbance: Disturbance) -> None:
        super().__init__()
        self._robot, self._disturbance = robot, disturbance
        self._random = np.random.default_rng(int(disturbance.seed))
        self._decay = math.exp(-1 / (SAMPLE_RATE * max(disturbance.velocity_lag, 1e-9)))
        self._on_the_way: deque[tuple[float, complex, float]] = deque()
        self._wanted = (0j, 0.0)
        # At the last reading: position, yaw, velocity in the robot's frame, and yaw rate.
        self._state = (complex(start[0], start[1]), start[2], 0j, 0.0)
        self._reading = 0

    def apply(self, command: Command) -> None:
        self.set_velocity(*command.velocity)

    def set_velocity(self, vx: float, vy: float, omega: float) -> None:
        """Command a velocity in the robot's frame, at the present time. It holds until the next."""
        velocity = complex(vx, vy if self._robot.model == "holonomic" else 0.0)
        self._on_the_way.append((self.time + self._disturbance.command_delay, velocity, omega))

    def truth(self) -> tuple[float, ...]:
        ahead = self.time - self._reading / SAMPLE_RATE
        return self._row(self.time, self._after(ahead) if ahead > _EARLY else self._state)

    def _noise(self) -> list[float]:
        return self._random.normal(0.0, self._disturbance.odom_noise, 3).tolist()

    def _move(self, until: float, samples: range) -> Floats:
        rows = []
        for sample in samples:
            if sample:
                self._state, self._reading = self._after(1 / SAMPLE_RATE), sample
            rows.append(self._row(sample / SAMPLE_RATE, self._state))
        return np.array(rows).reshape(-1, len(COLUMNS))

    def _after(self, h: float) -> tuple[complex, float, complex, float]:
        """Return the state `h` seconds after the last reading, at most one period."""
        while self._on_the_way and self._on_the_way[0][0] <= self._reading / SAMPLE_RATE + _EARLY:
            self._wanted = self._on_the_way.popleft()[1:]
        position, yaw, v0, omega0 = self._state
        share = (1 - self._decay) * h * SAMPLE_RATE
        v1, omega1 = v0 + share * (self._wanted[0] - v0), omega0 + share * (self._wanted[1] - omega0)
        if self._robot.min_turn_radius:
            omega1 = math.copysign(min(abs(omega1), abs(v1) / self._robot.min_turn_radius), omega1)
        turn = h * (omega0 + omega1) / 2
        return position + h * (v0 + v1) / 2 * cmath.rect(1, yaw + turn / 2), yaw + turn, v1, omega1

    @staticmethod
    def _row(time: float, state: tuple[complex, float, complex, float]) -> tuple[float, ...]:
        position, yaw, body, omega = state
        velocity = body * cmath.rect(1, yaw)
        return time, position.real, position.imag, yaw, velocity.real, velocity.imag, omega


def make_plant(scenario: Scenario) -> Plant:
    """Return a drive if the scenario has a disturbance; otherwise a robot that is just what the planner assumes."""
    if scenario.disturbance:
        return Drive(scenario.robot, scenario.start, scenario.disturbance)
    return ExactPlant(scenario.robot, scenario.start, scenario.settings.command_delay)
