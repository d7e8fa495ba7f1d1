"""Slows the robot before someone who comes towards it, so that it can stop if they turn into its way.

A predicted set allows for little turning, and head-on there is the least time to answer one. This is no promise: the
robot keeps half of its speed, and counts on a turn of some 35 degrees at most.

A robot that cannot see behind itself is also kept from backing away from people, since someone else may stand there.
"""

import math

import numpy as np

from ..arrays import Fields
from ..jit import kernel, leaf, plain
from ..messages import Goal
from ..robot.dynamics import V1, V2, YAW, wrap
from ..safety.situation import Situation
from ..world.forecast import MOVING_CAPSULE, Forecast, MovingCapsule, cover, sweep

_LEAST_SHARE, _STEP = 0.5, 0.1  # of the top speed; m/s to which the limit is rounded, so that it seldom changes
_NEAR_GOAL = 2.0  # m: there the robot is about to stop, and a slower one misses its gap at a busy goal
_TURN = 0.6  # rad
_REACTION = 0.3  # s until the turn has been seen, and the drive answers
_COMPANY, _COMPANY_TIME = 1.0, 4.0  # m from the body, and s, within which a track is something to back away from
_WALKING, _AHEAD = 0.3, 0.3  # m/s; and the cosine of the widest bearing at which someone counts


@leaf
def _can_head_for(track: MovingCapsule, x: float, y: float, size: float) -> bool:
    """Tell whether a turn of `_TURN` at most puts someone on course for a disc."""
    dx, dy = x - track.ax, y - track.ay
    width = math.asin(min((track.radius + size) / max(math.hypot(dx, dy), 1e-9), 1.0))
    return abs(wrap(math.atan2(dy, dx) - math.atan2(track.vy, track.vx))) <= _TURN + width


@kernel
def _speed_to_stop(
    tracks: Fields, now: float, x: float, y: float, course: float, size: float, decel: float, stop: float
) -> float:
    """Return the greatest v with gap >= (u + v) reaction + u v / decel + v^2 / (2 decel), for each closing speed u.

    stop: the metres ahead at which the robot would come to rest from its top speed.
    """
    forecast, room, least = Forecast(*tracks), np.empty(1, MOVING_CAPSULE), math.inf
    for part in range(len(forecast.parts)):
        track = room[0]
        if forecast.parts[part].spread_limit == 0 or not cover(forecast, plain(part), now, now + _REACTION, track):
            continue
        dx, dy, speed = track.ax - x, track.ay - y, math.hypot(track.vx, track.vy)
        away = math.hypot(dx, dy)
        if speed < _WALKING or dx * math.cos(course) + dy * math.sin(course) < _AHEAD * away:
            continue
        u = speed * math.cos(max(abs(wrap(math.atan2(-dy, -dx) - math.atan2(track.vy, track.vx))) - _TURN, 0.0))
        ahead_x, ahead_y = x + stop * math.cos(course), y + stop * math.sin(course)
        if u > 0 and (_can_head_for(track, x, y, size) or _can_head_for(track, ahead_x, ahead_y, size)):
            b, gap = _REACTION + u / decel, away - track.radius - size - _REACTION * u
            least = min(least, decel * (math.sqrt(max(b * b + 2 * gap / decel, 0.0)) - b))
    return least


def courteous_speed(last: Situation | None, now: float, forecast: Forecast, goal: Goal | None) -> float:
    """Return the speed limit for this tick, from where the robot was at the `last`; infinite if there is none."""
    if last is None or not forecast.guessed:
        return math.inf
    if goal is not None and math.hypot(goal.x - last.x, goal.y - last.y) < _NEAR_GOAL:
        return math.inf
    limit, start = last.stated_limits.values, last.start.tolist()
    course = math.atan2(start[V2], start[V1]) if last.holonomic else start[YAW]
    size, stop = last.body.arm + last.body.radius, limit.speed * (_REACTION + limit.speed / (2 * limit.decel))
    speed = _speed_to_stop(tuple(forecast), now, last.x, last.y, course, size, limit.decel, stop)
    return max(_STEP * round(speed / _STEP), _LEAST_SHARE * limit.speed) if speed < limit.speed else math.inf


def reverse_speed(last: Situation | None, now: float, forecast: Forecast) -> float:
    """Return the limit on the speed backwards for this tick, from where the robot was at the `last`."""
    grid = None if last is None else last.scene.grid
    if last is None or last.holonomic or grid is None or grid.recency is None or grid.recency.sees_behind:
        return math.inf
    times, reach = now + np.array([0.0, _COMPANY_TIME]), last.body.arm + last.body.radius + _COMPANY
    if not last.settings.follow_headings and len(sweep(forecast, times, last.x, last.y, reach, 0.0).rows):
        return 0.0
    return last.settings.blind_speed
