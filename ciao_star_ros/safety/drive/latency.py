"""Learns by how much the drive's delay differs from `planner.command_delay`.

A delay moves the start of each plan forward, so it must not be learnt from a drive that is merely slow or held. Each
candidate, a delay with a first-order lag, is therefore scored with the gain that suits it best: a slow drive then
fits without any delay. A longer delay is taken only if it explains the odometry well. And since a start that was held
looks just like a late one, a long delay must also have been seen while the robot slowed down.
"""

import math
import operator

import numpy as np

from ...arrays import Floats, Records
from ...jit import kernel, leaf, record_type
from ...messages import Velocity
from .log import LAGS, TURN_RATE, VX, VY, CommandLog, Span, ignored, locate

MOST_DELAY = 0.6  # s, with the lag
LONG_DELAY = 0.25  # s
_STEP = 0.0125  # s
_DELAYS = _STEP * np.arange(-40, 49)  # below 0: the stated delay is too long, or the odometry's stamps are early
_NO_DELAY = 40
_TURN_WEIGHT = 0.1  # m²: of the square of a yaw rate, beside that of a speed
_LEAST_GAIN, _MOST_GAIN = 0.0, 1.5
_INFORMATIVE = 0.01  # m/s by which the candidates must differ for a message to count
_MEMORY = 2.0  # s of such messages
_LEAST_EVIDENCE = 0.2  # s of them; for a long delay, as many of speeding up and of slowing down
_CHANGE = 0.1  # m/s or rad/s within MOST_DELAY that count as either
# Scores are mean squares of a speed.
_CLEARLY_BETTER, _NOISE = 1.5, 0.01**2  # the factor, and the score besides, by which a candidate must win
_GOOD_FIT, _GOOD_SHARE = 0.03**2, 0.05  # a good score, or share of the present candidate's
_NOISE_FACTOR = 1.5  # on the noise's variance, which is itself an estimate
_SLOW = 0.6  # m/s
_MISFIT = 0.12**2  # no candidate explains what has been gathered, so it is dropped
_SHORTER_IS_BETTER = 1e-4  # score for a second of delay or lag, which settles ties


class _Sums:
    """Weighted sums over the messages, for a candidate: e is what it expects, m what was measured."""

    speed_ee: float
    speed_em: float
    turn_ee: float
    turn_em: float


_SUMS = record_type(_Sums)


@leaf
def _explained(ee: float, em: float) -> float:
    """Return by how much the best gain g lowers sum (m - g e)^2 below sum m^2."""
    gain = min(max(em / max(ee, 1e-12), _LEAST_GAIN), _MOST_GAIN)
    return gain * (2 * em - gain * ee)


@leaf
def _explained_by(sums: Records, lag: int, delay: int) -> float:
    """Return what a candidate explains."""
    own = sums[lag, delay]
    turning = _TURN_WEIGHT * _explained(own.turn_ee, own.turn_em)
    return _explained(own.speed_ee, own.speed_em) + turning


@kernel
def _explained_by_each(sums: Records) -> Floats:
    explained = np.empty(sums.shape)
    for lag in range(len(LAGS)):
        for delay in range(len(_DELAYS)):
            explained[lag, delay] = _explained_by(sums, lag, delay)
    return explained


@leaf
def _gather(
    times: Floats,
    answers: Floats,
    sent: float,
    m: Velocity,
    keep: float,
    weight: float,
    sums: Records,
    chosen: tuple[int, int],
) -> float:
    """Add a message to the sums, and return what the `chosen` candidate explains."""
    speed = math.hypot(m[VX], m[VY])
    for delay in range(len(_DELAYS)):
        low, high, share = locate(times, sent - _DELAYS[delay])
        for lag in range(len(LAGS)):
            a, b, own = answers[lag, low], answers[lag, high], sums[lag, delay]
            vx, vy = a[VX] + share * (b[VX] - a[VX]), a[VY] + share * (b[VY] - a[VY])
            omega = a[TURN_RATE] + share * (b[TURN_RATE] - a[TURN_RATE])
            if ignored(math.sqrt(vx * vx + vy * vy), speed):  # Nor must a dead band be taken for a delay.
                vx = vy = 0.0
            if ignored(omega, m[TURN_RATE]):
                omega = 0.0
            own.speed_ee = keep * own.speed_ee + weight * (vx * vx + vy * vy)
            own.speed_em = keep * own.speed_em + weight * (vx * m[VX] + vy * m[VY])
            own.turn_ee = keep * own.turn_ee + weight * omega * omega
            own.turn_em = keep * own.turn_em + weight * omega * m[TURN_RATE]
    return _explained_by(sums, chosen[0], chosen[1])


_TOTALS = LAGS[:, None] + _DELAYS
_HANDICAPS = np.where(_TOTALS > MOST_DELAY + 1e-9, np.inf, _SHORTER_IS_BETTER * (LAGS[:, None] + abs(_DELAYS)))


class Latency:
    """delay: seconds beyond `planner.command_delay`. lag: a place in `LAGS`. extra: both together, in seconds.

    suspected: a longer `extra` that fits well but has not been taken, or else `extra`.
    """

    def __init__(self) -> None:
        self._chosen = 0, _NO_DELAY
        self.lag, self.delay, self.extra = 0, 0.0, 0.0
        self._forget()
        _explained_by_each(self._sums)  # Only a faulty drive needs it, and it must not compile then.

    def _forget(self) -> None:
        self._sums, self._measured = np.zeros(_TOTALS.shape, _SUMS), 0.0  # the latter is the sum of m^2
        self._evidence = self._rising = self._falling = 0.0  # s
        self.suspected = self.extra

    def learn(
        self,
        log: CommandLog,
        sent: float,
        measured: Velocity,
        dt: float,
        commands: Span,
        doubted: bool,
        noise: Velocity,
    ) -> bool:
        """Take a velocity that answers the command of the time `sent`, if the stated delay is right.

        dt: seconds since the message before. commands: those of the last MOST_DELAY.
        doubted: the delay in use has failed the watch. Otherwise it is kept at speed, where a change moves the pose.
        noise: the standard deviations of the measured velocity, which no candidate can explain.
        Return whether another delay, which fits well, has been taken.
        """
        if max(map(operator.sub, commands.high, commands.low)) < _INFORMATIVE:
            return False
        keep, (vx, vy, omega) = math.exp(-dt / _MEMORY), measured
        self._evidence = keep * self._evidence + dt
        change = [abs(new) - abs(old) for old, new in zip(commands.oldest, commands.newest, strict=True)]
        self._rising = keep * self._rising + dt * (max(change) > _CHANGE)
        self._falling = keep * self._falling + dt * (min(change) < -_CHANGE)
        self._measured = keep * self._measured + dt * (vx * vx + vy * vy + _TURN_WEIGHT * omega * omega)
        explained = _gather(log.times, log.answers, sent, measured, keep, dt, self._sums, self._chosen)
        present = (self._measured - explained) / self._evidence
        self.suspected = self.extra
        if self._evidence < _LEAST_EVIDENCE or present < _NOISE or (not doubted and math.hypot(vx, vy) > _SLOW):
            return False
        scores = (self._measured - _explained_by_each(self._sums)) / self._evidence
        lag, delay = divmod(int((scores + _HANDICAPS).argmin()), len(_DELAYS))
        best = scores[lag, delay]
        unexplainable = _NOISE_FACTOR * (noise[VX] ** 2 + noise[VY] ** 2 + _TURN_WEIGHT * noise[TURN_RATE] ** 2)
        fits = best < max(_GOOD_FIT, _GOOD_SHARE * present) + unexplainable
        better = present > _CLEARLY_BETTER * best + _NOISE
        if better and fits:
            self.suspected = float(_TOTALS[lag, delay])
        fits &= _TOTALS[lag, delay] <= LONG_DELAY or min(self._rising, self._falling) >= _LEAST_EVIDENCE
        if better and (fits or 0 <= _TOTALS[lag, delay] < self.extra):
            self._chosen = lag, delay
            self.lag, self.delay, self.extra = lag, float(_DELAYS[delay]), float(_TOTALS[lag, delay])
            self.suspected = self.extra
            return bool(fits)
        if best > _MISFIT:
            self._forget()
        return False
