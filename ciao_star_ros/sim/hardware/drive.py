"""A base that takes velocity commands, with the faults of a scenario's `disturbance`."""

import cmath
import math
from collections import deque
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...messages import Command, Odometry
from ...parameters import Robot
from ..scenario.format import Scenario
from ..scenario.parameters import Disturbance
from .plant import COLUMNS, EARLY, SAMPLE_RATE, ExactPlant, Plant, measurement

_LOSSES, _TWISTS, _CORRECTIONS = range(3)  # each has random numbers of its own


class _State(NamedTuple):
    """`velocity` is in the robot's frame."""

    position: complex
    yaw: float
    velocity: complex
    omega: float


def _clipped(value: complex, most: float) -> complex:
    """A limit of 0 is none."""
    return value * most / abs(value) if 0 < most < abs(value) else value


class Drive(Plant):
    """Like a motor controller it reads its command at `SAMPLE_RATE`, and its velocity is linear between readings.

    Wheels do not slide and steering has a stop, but it keeps only the limits that the disturbance gives it.
    """

    def __init__(self, robot: Robot, start: tuple[float, float, float], disturbance: Disturbance) -> None:
        super().__init__()
        self._robot, self._faults, seed = robot, disturbance, int(disturbance.seed)
        self._pose_noise = np.random.default_rng(seed)
        self._losses, self._twist_noise = (np.random.default_rng([seed, stream]) for stream in (_LOSSES, _TWISTS))
        self._decay = math.exp(-1 / (SAMPLE_RATE * max(disturbance.velocity_lag, 1e-9)))
        self._on_the_way: deque[tuple[float, complex, float]] = deque()
        self._command = 0.0, 0j, 0.0  # when it arrived, its velocity and its yaw rate
        self._state, self._reading = _State(complex(start[0], start[1]), start[2], 0j, 0.0), 0
        self._past = deque([self._row(0.0, self._state)], round(disturbance.odom_delay * SAMPLE_RATE) + 1)

    def apply(self, command: Command) -> None:
        self.set_velocity(*command.velocity)

    def set_velocity(self, vx: float, vy: float, omega: float) -> None:
        """Command a velocity in the robot's frame, at the present time. It holds until the next."""
        if self._faults.lost_commands and self._losses.random() < self._faults.lost_commands:
            return
        velocity = complex(vx, vy if self._robot.model == "holonomic" else 0.0)
        self._on_the_way.append((self.time + self._faults.command_delay, velocity, omega))

    def truth(self) -> tuple[float, ...]:
        ahead = self.time - self._reading / SAMPLE_RATE
        return self._row(self.time, self._after(ahead) if ahead > EARLY else self._state)

    def odometry(self) -> Odometry:
        faults = self._faults
        true = measurement(self._past[0] if faults.odom_delay else self.truth())
        dx, dy, turn = self._pose_noise.normal(0.0, faults.odom_noise, 3).tolist()
        error = complex(dx, dy) + self._localization_error(true.time)
        moving = any((true.vx, true.vy, true.omega))  # encoders at rest read zero
        dvx, dvy, spin = self._twist_noise.normal(0.0, faults.twist_noise * moving, 3).tolist()
        return replace(
            true,
            time=min(true.time + faults.stamp_error, self.time),
            x=true.x + error.real,
            y=true.y + error.imag,
            yaw=math.remainder(true.yaw + turn, math.tau),
            vx=true.vx + dvx,
            vy=true.vy + dvy * (self._robot.model == "holonomic"),
            omega=true.omega + spin,
        )

    def _localization_error(self, time: float) -> complex:
        """It grows evenly in some direction, and a correction takes it back to zero."""
        if not self._faults.pose_error:
            return 0j
        count, share = divmod(time / self._faults.correction_period, 1.0)
        direction = np.random.default_rng([int(self._faults.seed), _CORRECTIONS, int(count)]).uniform(0, math.tau)
        return cmath.rect(share * self._faults.pose_error, direction)

    def _move(self, until: float, samples: range) -> Floats:
        rows = []
        for sample in samples:
            if sample:
                self._state, self._reading = self._after(1 / SAMPLE_RATE), sample
            rows.append(self._row(sample / SAMPLE_RATE, self._state))
        self._past.extend(rows)
        return np.array(rows).reshape(-1, len(COLUMNS))

    def _wanted(self, now: float) -> tuple[complex, float]:
        """Return the velocity and the yaw rate that the motors are set to."""
        faults = self._faults
        while self._on_the_way and self._on_the_way[0][0] <= now + EARLY:
            self._command = self._on_the_way.popleft()
        arrived, velocity, omega = self._command
        if 0 < faults.command_timeout < now - arrived:
            return 0j, 0.0
        if faults.slow_from <= now < faults.slow_from + faults.slow_for:
            velocity, omega = faults.slow_share * velocity, faults.slow_share * omega
        velocity = _clipped(faults.gain * velocity * (abs(velocity) >= faults.dead_band), faults.max_speed)
        omega = _clipped(faults.turn_gain * omega * (abs(omega) >= faults.turn_dead_band), faults.max_turn_rate).real
        return velocity, omega + faults.veer * self._state.velocity.real

    def _after(self, h: float) -> _State:
        """Return the state `h` seconds after the last reading, at most one period."""
        faults, (position, yaw, v0, omega0) = self._faults, self._state
        velocity, omega = self._wanted(self._reading / SAMPLE_RATE)
        share = (1 - self._decay) * h * SAMPLE_RATE
        braking = ((velocity - v0) * v0.conjugate()).real < 0
        accel = faults.max_decel if braking and faults.max_decel else faults.max_accel
        v1 = v0 + _clipped(share * (velocity - v0), accel * h)
        omega1 = omega0 + _clipped(share * (omega - omega0), faults.max_turn_accel * h).real
        if self._robot.min_turn_radius:
            omega1 = math.copysign(min(abs(omega1), abs(v1) / self._robot.min_turn_radius), omega1)
        turn = h * (omega0 + omega1) / 2
        return _State(position + h * (v0 + v1) / 2 * cmath.rect(1, yaw + turn / 2), yaw + turn, v1, omega1)

    @staticmethod
    def _row(time: float, state: _State) -> tuple[float, ...]:
        velocity = state.velocity * cmath.rect(1, state.yaw)
        return time, state.position.real, state.position.imag, state.yaw, velocity.real, velocity.imag, state.omega


def make_plant(scenario: Scenario) -> Plant:
    """Return a drive if the scenario has a disturbance; otherwise a robot that is just what the planner assumes."""
    if scenario.disturbance:
        return Drive(scenario.robot, scenario.start, scenario.disturbance)
    return ExactPlant(scenario.robot, scenario.start, scenario.settings.command_delay)
