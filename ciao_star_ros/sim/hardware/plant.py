"""The simulated robot. Its clock starts at zero, with the robot at rest."""

import abc
import cmath
import math

import numpy as np

from ...arrays import Floats
from ...messages import Command, Odometry
from ...parameters import Robot
from ...robot.dynamics import CONTROLS, OMEGA, STATES, V1, V2, YAW, Plan, X, Y

SAMPLE_RATE = 100  # Hz
COLUMNS = ("t", "x", "y", "yaw", "vx", "vy", "omega")  # of a trajectory; velocities are in the world frame
EARLY = 1e-9  # s: instants this close are the same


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
        samples = range(self._samples, math.floor((until + EARLY) * SAMPLE_RATE) + 1)
        rows = self._move(until, samples)
        self.time, self._samples = until, samples.stop
        return rows

    def odometry(self) -> Odometry:
        """Return what the robot measures now."""
        return measurement(self.truth())


def measurement(row: tuple[float, ...]) -> Odometry:
    """Return a row of a trajectory as exact odometry."""
    time, x, y, yaw, vx, vy, omega = row
    body = complex(vx, vy) * cmath.rect(1, -yaw)
    return Odometry(time, x, y, math.remainder(yaw, math.tau), body.real, body.imag, omega)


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
