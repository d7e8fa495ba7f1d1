"""Turns a robot on the spot when unseen space holds it up, so that a narrow sensor gets to see that space.

A look sweeps one way until the way ahead has been seen, or for one full turn, and then faces the way. Nothing is
assumed of the sensor or of unknown cells, and each turn is a plan like any other: it goes on only while it is clear.
"""

import cmath
import math
from dataclasses import dataclass

from ..messages import Pose
from ..robot.dynamics import OMEGA, YAW, X, Y
from ..safety.candidates import Candidates
from ..safety.situation import Situation
from .guide.field import March
from .guide.outlook import Outlook, downhill, outlook
from .spin import spin

_HELD_UP, _HELD_UP_BY_TRACKS = 0.5, 2.0  # s without getting on before a look; tracks may hide the way for a while
_HELD_UP_UNDER_GUARD = 8.0  # s: the guard holds the robot up by itself
_MOVED, _MOVED_SECONDS = 0.03, 0.1  # m that count as having moved, or for a slow robot so many s at top speed
_RESTING = 0.05  # m/s
_ASTRAY = 0.7  # rad off the way, from which a holonomic robot is not getting on
_RATE = 1.5  # rad/s at most, so that the scans of a narrow and slow sensor overlap
_SHORT_TURN = 0.3  # rad that a polygon tries if the whole turn is not clear, since it sees more as it goes
_FACING, _TURNING = 0.05, 0.2  # rad and rad/s within which the robot faces the way

# The bounds, so that a robot that is shut in comes to rest.
_SAME_PLACE, _LOOKS_AT_A_PLACE = 0.25, 3  # m; a sweep that can show no more counts as all of them
_MOST_PLACES = 64  # that are remembered
_SLOWEST_TURNS = 3  # a look may last as long as so many full turns, in case the drive does not follow


@dataclass
class _Look:
    """side: 1 to the left, or -1. yaw: at the last tick. ticks: that it may still take. swept: rad so far, to the left.

    facing: the heading to end at, once the sweep is over. may_reverse: the other side has not been tried.
    complete: it has gone all round.
    """

    side: float
    yaw: float
    ticks: float
    swept: float = 0.0
    facing: float | None = None
    may_reverse: bool = True
    complete: bool = False

    def offer(self, candidates: Candidates, ahead: Outlook) -> bool:
        """Offer the rest of the look. False if it is over, or if no turn is clear."""
        yaw, omega = candidates.situation.start[[YAW, OMEGA]].tolist()
        self.swept += math.remainder(yaw - self.yaw, math.tau)
        self.yaw, self.ticks = yaw, self.ticks - 1
        self.complete |= abs(self.swept) > math.tau - _FACING
        if self.ticks < 0:
            return False
        if self.facing is None and (self.complete or ahead.unseen is None):
            self.facing = ahead.bearing
        if self.facing is not None:
            angle = math.remainder(self.facing - yaw, math.tau)
            return (abs(angle) > _FACING or abs(omega) > _TURNING) and _turn(candidates, angle)
        if not _turn(candidates, self.side * math.tau - self.swept) and self.may_reverse:
            self.side, self.may_reverse = -self.side, False
            _turn(candidates, self.side * math.tau - self.swept)
        return candidates.clear


class Lookout:
    """held_up: the robot gets nowhere, and unseen space is in its way."""

    def __init__(self) -> None:
        self.held_up = False
        self._look: _Look | None = None
        self._places: list[tuple[float, float]] = []  # where each look ended
        self._anchor: Pose | None = None  # from which the robot's motion is measured
        self._moved_at = math.inf  # when it last got on

    @property
    def looking(self) -> bool:
        """Whether a look is under way."""
        return self._look is not None

    def offer(self, candidates: Candidates, march: March | None, hindered: bool) -> bool:
        """Offer a turn if the robot should look round, and tell whether it is clear.

        march: the cost to go. hindered: tracks cost the robot time.
        """
        situation, self.held_up = candidates.situation, False
        if march is None or not situation.scene.partial or not situation.limits.values.turn_rate:
            self._end(situation)
            return False
        patience = _HELD_UP_UNDER_GUARD if situation.guard else _HELD_UP_BY_TRACKS if hindered else _HELD_UP
        if self._seconds_lost(situation, march) <= patience and not self.looking:
            return False
        ahead = outlook(situation, march.field)
        self.held_up = ahead.unseen is not None
        if self._look is not None:
            if not self._look.offer(candidates, ahead):
                self._end(situation)
        elif ahead.unseen is not None and self._may_look(situation):
            look = _begin(situation, ahead.unseen)
            self._look = look if look.offer(candidates, ahead) else None
        return self.looking

    def _seconds_lost(self, situation: Situation, march: March) -> float:
        """Return for how long the robot has not got on.

        With wheels any motion counts, since it turns the sensor. A holonomic robot must move along the way, or it
        would slide to and fro along the edge of what it has seen.
        """
        x, y, yaw = situation.start[: YAW + 1].tolist()
        if self._anchor is None:  # A polygon does not wait, since it may have room to turn only where it starts.
            at_once = situation.body.arm and situation.speed < _RESTING
            self._anchor, self._moved_at = (x, y, yaw), -math.inf if at_once else situation.now
        shift = complex(x - self._anchor[X], y - self._anchor[Y])
        swung = situation.body.arm * abs(math.remainder(yaw - self._anchor[YAW], math.tau))
        if abs(shift) + swung > min(_MOVED, _MOVED_SECONDS * situation.limits.values.speed):
            way = downhill(situation, march.field, x, y) if situation.holonomic else 0j
            astray = way and abs(cmath.phase(shift / way)) > _ASTRAY
            self._anchor, self._moved_at = (x, y, yaw), self._moved_at if astray else situation.now
        return situation.now - self._moved_at

    def _may_look(self, situation: Situation) -> bool:
        here = sum(math.dist(place, (situation.x, situation.y)) < _SAME_PLACE for place in self._places)
        return here < _LOOKS_AT_A_PLACE and not situation.limits.values.turn_radius

    def _end(self, situation: Situation) -> None:
        look, self._look = self._look, None
        if look is not None:
            stopped_both_ways = situation.body.arm and look.facing is None and not look.may_reverse
            count = _LOOKS_AT_A_PLACE if look.complete or stopped_both_ways or look.ticks < 0 else 1
            self._places = (self._places + count * [(situation.x, situation.y)])[-_MOST_PLACES:]
            self._moved_at = situation.now


def _begin(situation: Situation, unseen: float) -> _Look:
    """Sweep on in the direction in which the robot is turning, or else towards the bearing `unseen`."""
    yaw, omega = situation.start[[YAW, OMEGA]].tolist()
    side = math.copysign(1.0, omega if abs(omega) > _TURNING else math.remainder(unseen - yaw, math.tau))
    limit = situation.limits.values
    rate = min(_RATE, limit.turn_rate)
    seconds = _SLOWEST_TURNS * (math.tau / rate + rate / limit.turn_accel)
    return _Look(side, yaw, seconds * situation.settings.rate)


def _turn(candidates: Candidates, angle: float) -> bool:
    """Offer a turn by `angle`, or failing that the start of it. Tell whether one is clear."""
    candidates.offer_new(spin(candidates.situation, angle, _RATE))
    if not candidates.clear and candidates.situation.body.arm and abs(angle) > _SHORT_TURN:
        candidates.offer_new(spin(candidates.situation, math.copysign(_SHORT_TURN, angle), _RATE))
    return candidates.clear
