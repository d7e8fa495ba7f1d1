"""Decides when the robot is near enough to the goal to stop correcting, so that it does not chase noise."""

import math
from dataclasses import replace

from ..messages import Goal, Odometry
from ..robot.dynamics import OMEGA, YAW
from ..safety.collision import shortfall
from ..safety.situation import Situation

_CRAWL = 0.05  # m/s, and twice as many rad/s
_STILL, _STALLED = 0.01, 0.5  # m/s, and s beyond the delay: a drive with a dead band ignores the last corrections
_WELL_WITHIN, _WITHIN = 0.7, 0.85  # shares of a tolerance: as a rule, and among people
_ANY_HEADING = 3.14  # rad of tolerance, which is how users write pi
_LEAST_ROLLING = 1.0  # m of tolerance: a smaller one marks a place to stop at
_DWELL = 0.6  # s within all tolerances, after which a robot that has not come to rest is done all the same
_NOTICE = 1.0  # s that someone needs to walk round a robot which stands, as one without a goal does
_STAY = 1.5  # s at the goal for which no observed track may come


def _misses(goal: Goal, x: float, y: float, yaw: float) -> tuple[float, float]:
    """Return the errors in position and heading, as shares of their tolerances."""
    turned = 0.0 if goal.yaw is None else abs(math.remainder(yaw - goal.yaw, 2 * math.pi))
    return math.hypot(x - goal.x, y - goal.y) / goal.tolerance, turned / goal.yaw_tolerance


def attainable(goal: Goal, turns: bool) -> Goal:
    """Return the goal without its heading, if any will do or the robot never `turns`."""
    return goal if goal.yaw is None or (turns and goal.yaw_tolerance < _ANY_HEADING) else replace(goal, yaw=None)


def _rolls(situation: Situation, goal: Goal) -> bool:
    """Tell whether the goal may be passed at any speed: `planner.rolling_arrival`."""
    limit = situation.stated_limits.values
    stopping = limit.speed * (limit.speed / limit.decel + limit.decel / limit.jerk) / 2
    return situation.settings.rolling_arrival and goal.tolerance >= max(stopping, _LEAST_ROLLING)


class Arrival:
    """parked: the position will do, and only the heading is left. settled: both will do. arrived: as the goal defines.

    The first two begin well within the tolerances, and last until the robot is outside them.
    stayed: it has at some time been arrived for a while on end.
    """

    def __init__(self) -> None:
        self.parked = self.settled = self.arrived = self.stayed = self._rested = False
        self._moved_at = self._arrived_at = math.inf

    def horizon(self, full: float, arrives_in: float) -> float:
        """Return the seconds that a plan should last among observed tracks, if the way `arrives_in` so many.

        At a busy goal someone is always predicted to come within the `full` horizon, and the robot would never arrive.
        So its first stop at the goal need be undisturbed only for a short stay.
        """
        if self._rested:
            return full
        return min(_STAY + (0.0 if self.arrived or self.settled else max(arrives_in, 0.0)), full)

    def update(self, situation: Situation, goal: Goal, odometry: Odometry, last_leg: bool, stuck: bool) -> None:
        """last_leg: no part of a path is left to pass. stuck: the robot gets no nearer, so any place within will do."""
        position, heading = _misses(goal, *situation.start.tolist()[: YAW + 1]) if last_leg else (math.inf, math.inf)
        speed, within = situation.speed, max(position, heading) <= 1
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
        slow = max(speed, math.hypot(odometry.vx, odometry.vy)) <= goal.stop_speed or _rolls(situation, goal)
        self.arrived = within and slow and max(_misses(goal, odometry.x, odometry.y, odometry.yaw)) <= 1
        self._arrived_at = min(self._arrived_at, situation.now) if self.arrived else math.inf
        self.stayed |= situation.now - self._arrived_at >= _DWELL - 1e-6
        if self.arrived and not self.settled and situation.forecast.guessed:  # Later it may not get to rest.
            self.settled = max(_misses(goal, *situation.brake().states[-1, : YAW + 1].tolist())) <= _WITHIN

    def finish(self, situation: Situation, goal: Goal, resting: bool) -> bool:
        """Tell whether a robot that has arrived is done: it may be leaving just now, or have to step aside at once."""
        if not (resting or self.stayed):
            return False
        stop = situation.brake()
        lack = shortfall(stop, situation.now + _NOTICE, situation.body, situation.obstacles)
        if resting:
            done = not (lack.touch_in_motion or lack.touch_at_rest)
        else:
            within = max(_misses(goal, *stop.states[-1, : YAW + 1].tolist())) <= 1
            done = within and not (lack.track_in_motion or lack.track_at_rest)
        self._rested |= done and resting
        return done
