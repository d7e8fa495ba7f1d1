"""Tells whether a disturbed drive made a contact with something static physically unavoidable.

That is tried, not argued. The run is repeated up to the first tick at which one of the faults could be known, and from
there the robot is told to brake at its stated limits, on its arc and again straight. The contact was unavoidable if
both stops end in one too, although the plan before that tick was free. A lasting fault counts from the first time that
it showed in the run, since that was a warning. Late ticks and lost commands count from the last
that found the plan still free.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...messages import Command, Velocity
from ...robot.braking import brake
from ...robot.dynamics import YAW, Plan, body_velocity
from ...robot.limits import limit_of
from ..hardware.drive import Drive
from ..hardware.plant import SAMPLE_RATE
from ..scenario.format import Scenario
from ..scenario.parameters import Disturbance
from .clearance import CONTACT_DEPTH, Bodies, static_gaps

# The keys of each fault that shows in the measured velocity.
_FAULTS = (
    ("command_delay", "velocity_lag"),
    ("slow_for",),
    ("gain", "turn_gain"),
    ("max_speed",),
    ("max_turn_rate",),
    ("max_accel", "max_decel"),
    ("max_decel",),
    ("max_turn_accel",),
    ("veer",),
    ("dead_band", "turn_dead_band"),
    ("lost_commands",),
)
_SHOWS = 0.05, 0.05, 0.1  # m/s and rad/s by which a fault must change vx, vy or omega
_LEAD = 1.0  # s beyond the stopping time, by which a fault may precede the contact that it causes
_LATE = 1.5  # periods
_RUN_ON = 3.0  # s after the last command of a stop
_STOPPED = 0.2  # m/s


class Sent(NamedTuple):
    """A tick's command."""

    time: float
    command: Command


def unavoidable(scenario: Scenario, ticks: Sequence[Sent], contact: float) -> bool:
    """Tell whether no braking could have prevented the contact at this time, and the robot braked and said so."""
    faults = scenario.disturbance
    if faults is None or not _owned_up(scenario, ticks, contact):
        return False
    earliest = contact - scenario.robot.stopping_time - _LEAD
    return any(
        all(_stop_hits(scenario, faults, ticks, known, straighten) for straighten in (False, True))
        for known in _first_known(scenario, faults, ticks, contact)
        if ticks[known].time >= earliest and _was_free(scenario, ticks, known)
    )


def _first_known(scenario: Scenario, faults: Disturbance, ticks: Sequence[Sent], contact: float) -> Iterator[int]:
    """Yield, for each fault that began before the contact, the first tick at which it could be known."""
    times, period = [tick.time for tick in ticks], 1 / scenario.settings.rate
    late = [k for k in range(1, len(times)) if times[k] - times[k - 1] > _LATE * period and times[k - 1] < contact]
    yield from _last_while_free(scenario, ticks, late)
    quiet = faults.updated({"twist_noise": 0.0})
    measured = _replay(scenario, quiet, ticks)
    for keys in _FAULTS:
        without = quiet.updated({key: getattr(Disturbance, key) for key in keys})
        if without != quiet and not _is_sound(scenario, faults, keys):
            misses = abs(measured - _replay(scenario, without, ticks))
            shows = np.flatnonzero((misses > _SHOWS).any(axis=1) & (np.array(times) <= contact + period))
            if keys == ("lost_commands",):  # That is over at once. Of the others, the first sign was a warning.
                yield from _last_while_free(scenario, ticks, shows[np.diff(shows, prepend=-2) > 1].tolist())
            else:
                yield from shows[:1].tolist()


def _last_while_free(scenario: Scenario, ticks: Sequence[Sent], onsets: list[int]) -> Iterator[int]:
    return islice((onset for onset in reversed(onsets) if _was_free(scenario, ticks, onset)), 1)


def _was_free(scenario: Scenario, ticks: Sequence[Sent], tick: int) -> bool:
    """Tell whether the plan before a tick touched nothing static."""
    return not _hits(scenario, _planned_poses(ticks[max(tick - 1, 0)].command.plan))


def _is_sound(scenario: Scenario, faults: Disturbance, keys: Sequence[str]) -> bool:
    """A limit of the drive is no fault unless it is below the stated one."""
    stated = scenario.robot.braking if keys[0] == "max_decel" else getattr(scenario.robot, keys[0], None)
    return stated is not None and getattr(faults, keys[0]) >= stated


def _replay(scenario: Scenario, faults: Disturbance, ticks: Sequence[Sent]) -> Floats:
    """Return the (n, 3) velocities that a drive measures under the commands of a run."""
    drive, velocities = Drive(scenario.robot, scenario.start, faults), []
    for time, command in ticks:
        drive.advance(time)
        odometry = drive.odometry()
        velocities.append((odometry.vx, odometry.vy, odometry.omega))
        drive.apply(command)
    return np.array(velocities)


def _stop_hits(scenario: Scenario, faults: Disturbance, ticks: Sequence[Sent], known: int, straighten: bool) -> bool:
    holonomic, period = scenario.robot.model == "holonomic", 1 / scenario.settings.rate
    stop = brake(holonomic, limit_of(scenario.robot), 0.0, ticks[known].command.plan.states[0], straighten)
    commands: list[tuple[float, Velocity]] = [(time, command.velocity) for time, command in ticks[:known]]
    for ahead in np.arange(0.0, stop.times[-1] + _RUN_ON, period).tolist():
        commands.append((ticks[known].time + ahead, body_velocity(holonomic, stop.sample(ahead + period / 2)[0])))
    drive, rows = Drive(scenario.robot, scenario.start, faults), []
    for time, velocity in commands:
        rows.append(drive.advance(time))
        drive.set_velocity(*velocity)
    return _hits(scenario, np.concatenate(rows)[:, 1:4])


def _planned_poses(plan: Plan) -> Floats:
    return plan.sample(np.arange(plan.times[0], plan.times[-1] + 1 / SAMPLE_RATE, 1 / SAMPLE_RATE))[:, : YAW + 1]


def _hits(scenario: Scenario, poses: Floats) -> bool:
    return bool(static_gaps(scenario, Bodies(scenario.robot, poses)).min() < -CONTACT_DEPTH)


def _owned_up(scenario: Scenario, ticks: Sequence[Sent], contact: float) -> bool:
    """The first command from the contact on is not certified, and a stop follows within the stopping time."""
    after = [tick for tick in ticks if tick.time >= contact]
    if not after or after[0].command.certified:
        return False
    end = after[0].time + scenario.robot.stopping_time + 2 * scenario.robot.hardest_accel / scenario.robot.max_jerk
    return any(math.hypot(*command.velocity[:2]) < _STOPPED for time, command in after if time <= end)
