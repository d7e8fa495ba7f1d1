"""Names the simplest fault that explains why the measured velocities are not the expected ones.

Each kind of fault has one number. It is tried over a range, on the speed and on the yaw rate, and the best fit wins.
"""

import enum
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...parameters import Robot
from .log import STILL
from .watch import Sample

_SHARES = np.linspace(0.01, 1.0, 100)  # of a limit or of the greatest command: the numbers that are tried
_FEWEST = 8  # a best fit at fewer steps than this is a drive that was held
_MOST_GAIN = 1.5
_RECENT = 1.0  # s over which a sample's weight falls to 1 / e
_EXPLAINS = 0.25  # share of the squared mismatch that a fault may leave
_SIMPLER, _NOISE = 1.3, 0.02**2  # the factor, and mean square besides, by which a fault must beat those before it
_TURN_WEIGHT = 0.25  # m²: of the square of a yaw rate, beside that of a speed


class Kind(enum.Enum):
    """What is wrong with the drive."""

    UNKNOWN = enum.auto()
    STALLED = enum.auto()  # it does not move at all
    DEAD_BAND = enum.auto()
    SCALED = enum.auto()
    CLIPPED = enum.auto()
    WEAK = enum.auto()
    CROOKED = enum.auto()


class Finding(NamedTuple):
    """advice: for the user. number: the fault's. limit: the field of `Limit` that it concerns, if any."""

    kind: Kind
    advice: str
    number: float = 0.0
    limit: str = ""


UNEXPLAINED = Finding(Kind.UNKNOWN, "the motion is not the commanded one: check planner.command_delay and the limits")


class _Channel(NamedTuple):
    """The speed or the yaw rate at each sample, as complex numbers; its limits; and the words for it."""

    expected: np.ndarray
    measured: np.ndarray
    limit: float
    rate_limit: float
    limit_name: str
    rate_name: str
    rate_key: str
    name: str
    unit: str


def diagnose(samples: Sequence[Sample], robot: Robot) -> Finding:
    """Return the finding on the channel that is off the most."""
    times = np.array([sample.time for sample in samples])
    expected, measured = np.array([s.expected for s in samples]), np.array([s.measured for s in samples])
    if abs(measured[-2:]).max() < STILL:
        return Finding(Kind.STALLED, "the drive does not move: it is held or switched off, or has a dead band")
    weights, planar, turn = np.exp((times - times[-1]) / _RECENT), [1, 1j, 0], [0, 0, 1 + 0j]
    speed = _Channel(
        expected @ planar,
        measured @ planar,
        robot.max_speed,
        robot.hardest_accel,
        "speed",
        "accel",
        "max_decel" if robot.max_decel > robot.max_accel else "max_accel",
        "speed",
        "m/s",
    )
    turning = _Channel(
        expected @ turn,
        measured @ turn,
        robot.max_turn_rate,
        robot.max_turn_accel,
        "turn_rate",
        "turn_accel",
        "max_turn_accel",
        "yaw rate",
        "rad/s",
    )
    speed_miss, turn_miss = (weights @ abs(c.measured - c.expected) ** 2 for c in (speed, turning))
    channel, miss = (speed, speed_miss) if speed_miss > _TURN_WEIGHT * turn_miss else (turning, turn_miss)
    best, least = UNEXPLAINED, _SIMPLER * _EXPLAINS * miss
    for kind, (numbers, answers) in _answers(
        channel, times, speed.measured.real if channel is turning else None
    ).items():
        misses = weights @ abs(answers - channel.measured[:, None]) ** 2
        handicap = 0.0 if best is UNEXPLAINED else _NOISE * weights.sum()
        if _SIMPLER * misses.min() + handicap < least and (kind is Kind.CROOKED or misses.argmin() >= _FEWEST):
            best, least = _finding(kind, float(numbers[misses.argmin()]), channel), misses.min()
    return best


def _answers(channel: _Channel, times: Floats, forward: Floats | None) -> dict[Kind, tuple[Floats, np.ndarray]]:
    """Return, for each kind, the numbers to try and the (samples, numbers) velocities that they would give."""
    commands = channel.expected[:, None]
    size = np.maximum(abs(commands), 1e-9)
    gains, bands, tops = _MOST_GAIN * _SHARES, _SHARES * size.max(), _SHARES * channel.limit
    rates, limited = _SHARES * channel.rate_limit, np.full((len(times), len(_SHARES)), channel.measured[0])
    for k in range(1, len(times)):
        change = commands[k] - limited[k - 1]
        most = rates * (times[k] - times[k - 1])
        limited[k] = limited[k - 1] + change * (most / np.maximum(abs(change), most))
    answers = {
        Kind.SCALED: (gains, commands * gains),
        Kind.DEAD_BAND: (bands, commands * (size >= bands)),
        Kind.CLIPPED: (tops, commands * np.minimum(tops / size, 1.0)),
        Kind.WEAK: (rates, limited),
    }
    if forward is not None:
        veers = _SHARES - _SHARES.mean()
        answers[Kind.CROOKED] = veers, commands + veers * forward[:, None]
    return answers


def _finding(kind: Kind, number: float, channel: _Channel) -> Finding:
    name, unit = channel.name, channel.unit
    if kind is Kind.CLIPPED:
        advice = f"robot.max_{channel.limit_name} looks too high: the {name} stays at {number:.2f} {unit}"
        return Finding(kind, advice, number, channel.limit_name)
    if kind is Kind.WEAK:
        advice = f"robot.{channel.rate_key} looks too high: the {name} changes at {number:.2f} {unit}²"
        return Finding(kind, advice, number, channel.rate_name)
    if kind is Kind.SCALED:
        return Finding(
            kind,
            f"the {name} is {100 * number:.0f} % of the command: something scales cmd_vel",
            number,
            channel.limit_name,
        )
    if kind is Kind.DEAD_BAND:
        return Finding(kind, f"the drive ignores a {name} below {number:.2f} {unit}: it has a dead band")
    side = "left" if number > 0 else "right"
    return Finding(kind, f"the robot veers {side} by {abs(number):.2f} rad/m: calibrate the wheels")
