"""The limits in force: the robot's own, and the lower ones that new plans must keep."""

import math

from ..arrays import Floats
from ..parameters import Robot
from ..robot.dynamics import speed_of
from ..robot.limits import Limit, Limits, capped, limit_of
from .drive.caution import Caution

_LEAST_SPEED, _LEAST_TURN_RATE = 0.35, 0.5  # m/s and rad/s that a lower pace leaves, since motors ignore a crawl
_SHOWN_SHARE = 0.8  # share of a limit that was measured which plans may use
_HEADROOM = 0.85  # share of its agility that an inexact drive's plans may use, so that errors can be made up
_SPIN_SHARE, _LEAST_SPIN = 0.3, 0.2  # of its acceleration, and rad/s at least, for such a holonomic drive's turning
_STALLED_SPEED = 0.4  # m/s: above any dead band, and no great leap for a drive that is let go
_STEP = 0.05  # of the pace


def _paced(limit: Limit, pace: float, agility: float) -> Limit:
    """Scale the speeds by `pace`, and the accelerations and the yaw rate by `agility`. The jerk stays."""
    return limit._replace(
        speed=max(pace * limit.speed, min(limit.speed, _LEAST_SPEED)),
        reverse=max(pace * limit.reverse, min(limit.reverse, _LEAST_SPEED)),
        accel=agility * limit.accel,
        decel=agility * limit.decel,
        turn_rate=max(agility * limit.turn_rate, min(limit.turn_rate, _LEAST_TURN_RATE)),
        turn_accel=agility * limit.turn_accel,
    )


def _agile(limit: Limit, other: Limit) -> Limit:
    """Return the speeds of `limit` with the agility of `other`."""
    return other._replace(speed=limit.speed, reverse=limit.reverse)


class Limiter:
    """stated: the robot's own limits, which the brake may use in full. planned: those for new plans.

    reserve: for a new plan when no other is clear, if `planned` is lowered for the drive: all the agility it has shown.
    """

    def __init__(self, robot: Robot) -> None:
        self._robot = robot
        self.stated = self.planned = Limits(robot)
        self.reserve: Limits | None = None
        self._agility = 1.0

    def update(
        self,
        robot: Robot,
        now: float,
        start: Floats,
        caution: Caution,
        *,
        speed_limit: float,
        reverse_limit: float,
        creep_turn_rate: float,
        exceeded: bool,
    ) -> None:
        """Follow the robot's limits, the caution, and limits on the speed and on the speed backwards.

        creep_turn_rate: rad/s, if the robot must creep, else infinite.
        exceeded: the last plan may have gone beyond `planned`.
        """
        stated = self.stated.values if robot is self._robot else limit_of(robot)
        self._robot = robot
        wanted = self._for_the_drive(stated, robot.model == "holonomic", start, caution)
        if speed_limit < math.inf:
            wanted = capped(wanted, speed=speed_limit)
        if reverse_limit < wanted.reverse:
            wanted = wanted._replace(reverse=reverse_limit)
        if creep_turn_rate < math.inf:
            wanted = capped(wanted, turn_rate=creep_turn_rate)
        # A limit that falls below the present motion is reached by braking: `after` allows for that.
        if exceeded and self.reserve is not None:  # The motion may be beyond `planned`, and must be brought back.
            before = self.planned.raised(_agile(self.planned.values, self.stated.values))
            self.planned = Limits(robot, wanted).after(before, now, start)
        elif wanted != self.planned.values:
            self.planned = Limits(robot, wanted).after(self.planned, now, start)
        if stated != self.stated.values:
            self.stated = Limits(robot).after(self.stated, now, start)
        self.reserve = None
        if (self._agility < 1 or caution.shown) and creep_turn_rate == math.inf:
            self.reserve = self.planned.raised(_agile(wanted, capped(stated, **caution.shown)))

    def _for_the_drive(self, stated: Limit, holonomic: bool, start: Floats, caution: Caution) -> Limit:
        """Return the limits that the caution leaves."""
        wanted = stated
        # A robot that is still fast needs all its agility to finish its manoeuvre, so that falls with the speed.
        by_speed = _STEP * math.floor(speed_of(start) / stated.speed / _STEP)
        self._agility = min(max(caution.pace, min(self._agility, by_speed)), _HEADROOM if caution.inexact else 1.0)
        if min(self._agility, caution.pace) < 1:
            pace = min(_STEP * round(caution.pace / caution.gain / _STEP), 1.0)  # It is the true speed that counts.
            wanted = _paced(wanted, pace, self._agility)
        if caution.inexact and holonomic:
            # In the drive's own frame, turning at speed is an acceleration too, of the yaw rate times the speed.
            turn_rate = _SPIN_SHARE * stated.accel / (max(by_speed, _STEP) * stated.speed)
            wanted = capped(wanted, turn_rate=max(turn_rate, _LEAST_SPIN))
        if caution.shown:
            wanted = capped(wanted, **{name: _SHOWN_SHARE * value for name, value in caution.shown.items()})
        if caution.stalled:
            wanted = capped(wanted, speed=_STALLED_SPEED)
        return wanted
