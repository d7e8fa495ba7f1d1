"""Decides when the robot is near enough to the goal to stop correcting, so that it does not chase noise."""

import math

from ..messages import Goal, Odometry
from ..robot.dynamics import OMEGA, V1, V2, YAW
from ..safety.motion import REST
from ..safety.situation import Situation

_CRAWL = 0.05  # m/s, and twice as many rad/s
_STILL, _STALLED = 0.01, 0.5  # m/s, and s beyond the delay: a drive with a dead band ignores the last corrections
_WELL_WITHIN, _WITHIN = 0.7, 0.85  # shares of a tolerance: as a rule, and among people


def _misses(goal: Goal, x: float, y: float, yaw: float) -> tuple[float, float]:
    """Return the errors in position and heading, as shares of their tolerances."""
    turned = 0.0 if goal.yaw is None else abs(math.remainder(yaw - goal.yaw, 2 * math.pi))
    return math.hypot(x - goal.x, y - goal.y) / goal.tolerance, turned / goal.yaw_tolerance


class Arrival:
    """parked: the position will do, and only the heading is left. settled: both will do. arrived: as the goal defines.

    The first two begin well within the tolerances, and last until the robot is outside them.
    rested: it has at some time been at rest, and arrived.
    """

    def __init__(self) -> None:
        self.parked = self.settled = self.arrived = self.rested = False
        self._moved_at = math.inf

    def update(self, situation: Situation, goal: Goal, odometry: Odometry, last_leg: bool, stuck: bool) -> None:
        """last_leg: no part of a path is left to pass. stuck: the robot gets no nearer, so any place within will do."""
        position, heading = _misses(goal, *situation.start[: YAW + 1].tolist()) if last_leg else (math.inf, math.inf)
        speed, within = math.hypot(situation.start[V1], situation.start[V2]), max(position, heading) <= 1
        self.parked &= position <= 1
        self.settled &= within
        if position > 1 or math.hypot(odometry.vx, odometry.vy) > _STILL or self._moved_at > situation.now:
            self._moved_at = situation.now
        if speed >= _CRAWL and situation.now - self._moved_at > situation.delay + _STALLED:
            self.parked |= not situation.limits.values.turn_radius
            self.settled |= within
        if position <= 1 and speed < _CRAWL and not self.settled:
            position, heading = _misses(goal, *situation.brake().states[-1, : YAW + 1].tolist())
            enough = 1.0 if stuck else _WELL_WITHIN
            self.parked |= position <= enough and not situation.limits.values.turn_radius
            self.parked &= not stuck  # It may have no room to turn here.
            near = (self.parked or position <= enough) and heading <= enough
            self.settled = within and near and abs(situation.start[OMEGA]) < 2 * _CRAWL
        slow = max(speed, math.hypot(odometry.vx, odometry.vy)) <= goal.stop_speed
        self.arrived = within and slow and max(_misses(goal, odometry.x, odometry.y, odometry.yaw)) <= 1
        if self.arrived and not self.settled and situation.forecast.guessed:  # Later it may not get to rest.
            self.settled = max(_misses(goal, *situation.brake().states[-1, : YAW + 1].tolist())) <= _WITHIN
        self.rested |= self.arrived and speed + abs(situation.start[OMEGA]) < REST
