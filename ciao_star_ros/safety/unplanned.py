"""Two motions that are no part of the plan, and are checked like it.

The stretch is what the robot drives before a plan takes effect. The measured stop is where it would end up if it
braked late and weakly from what it measures; while the drive is in doubt, that must stay free whatever the plan says.
"""

import math

import numpy as np

from ..arrays import Floats
from ..messages import Odometry, Pose, Velocity
from ..robot.braking import brake
from ..robot.dynamics import A1, A2, CONTROLS, OMEGA, STATES, V1, V2, YAW, Plan, turn
from ..robot.limits import Limit, capped
from .clearance import Clearance
from .collision import Shortfall, shortfall
from .drive.log import STILL, CommandLog, compose, held, relative
from .situation import Situation

_PIECE = 0.05  # s of the stretch that count as straight
REACTION = 0.1  # s by which the measured stop begins later than the delay in use says
_BRAKING_SHARE = 0.9  # of the deceleration that plans may use now
_MARGIN_SHARE = 0.5  # that the measured stop must keep


def stretch_shortfall(situation: Situation, log: CommandLog) -> Shortfall:
    """Check the commands that are on their way: the motion that ends at the plan's start.

    Like a plan's, its times are those of sending, and so lie one delay before the motion.
    """
    pieces = math.ceil(situation.delay / _PIECE)
    if not pieces:
        return Shortfall()
    times = situation.now - situation.delay * (1 - np.arange(pieces + 1) / pieces)
    poses, start = [log.pose(time) for time in times.tolist()], tuple(situation.start[: YAW + 1].tolist())
    states = np.zeros((pieces + 1, STATES))
    states[:, : YAW + 1] = [compose(start, relative(poses[-1], pose)) for pose in poses]
    states[:-1, [V1, V2, OMEGA]] = np.diff(states[:, : YAW + 1], axis=0) * (pieces / situation.delay)
    motion = Plan(True, times, states, np.zeros((pieces, CONTROLS)))  # as if holonomic: straight from pose to pose
    # Where the plan starts in an overlap, the robot has yet to drive into it, so no lower floor applies.
    obstacles = situation.obstacles._replace(clearance=Clearance(situation.clearance.margin, np.empty(0)))
    return shortfall(motion, situation.now, situation.body, obstacles)


def last_moment_to_brake(situation: Situation, odometry: Odometry, later: float) -> bool:
    """Tell whether a late and weak measured stop comes too near. The drive may be `later` s than the delay in use."""
    if max(abs(odometry.vx), abs(odometry.vy), abs(odometry.omega)) < STILL:
        return False
    return _measured_stop(situation, odometry, weakened(situation.limits.values), later + REACTION).static > 0


def weakened(limit: Limit) -> Limit:
    """Return the braking that a drive in doubt is trusted with."""
    return limit._replace(decel=_BRAKING_SHARE * limit.decel, turn_accel=_BRAKING_SHARE * limit.turn_accel)


def braking_will_not_do(situation: Situation, odometry: Odometry, later: float, shown: dict[str, float]) -> bool:
    """Tell whether even a prompt measured stop, within the limits that the drive has `shown`, touches something."""
    return _measured_stop(situation, odometry, capped(situation.stated_limits.values, **shown), later).driven_into > 0


def _measured_stop(situation: Situation, odometry: Odometry, limit: Limit, reaction: float) -> Shortfall:
    """Check a stop that begins `reaction` seconds after the delay, against half of the static clearance."""
    holonomic, pose = situation.holonomic, (odometry.x, odometry.y, odometry.yaw)
    velocity = odometry.vx, odometry.vy * holonomic, odometry.omega
    coasting = max(situation.now - odometry.time, 0.0) + situation.delay + reaction
    first = _state(holonomic, pose, velocity)
    second = _state(holonomic, compose(pose, held(velocity, coasting)), velocity)
    if situation.start[A1] * second[V1] + situation.start[A2] * second[V2] > 0:  # It is being told to speed up.
        second[A1:] = situation.start[A1:]
    stop = brake(holonomic, limit, coasting, second)
    states, controls = np.vstack([first, stop.states]), np.vstack([np.zeros(CONTROLS), stop.controls])
    motion = Plan(holonomic, np.r_[0.0, stop.times], states, controls)
    margin, relaxed = situation.clearance
    clearance = Clearance(_MARGIN_SHARE * margin, relaxed - (1 - _MARGIN_SHARE) * abs(relaxed))
    return shortfall(motion, 0.0, situation.body, situation.statics._replace(clearance=clearance))


def _state(holonomic: bool, pose: Pose, velocity: Velocity) -> Floats:
    vx, vy, omega = velocity
    planar = complex(vx, vy) * (turn(pose[YAW]) if holonomic else 1)
    return np.array([*pose, omega, planar.real, planar.imag, 0.0, 0.0])
