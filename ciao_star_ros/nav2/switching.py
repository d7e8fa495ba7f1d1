"""The robot under a further controller, for a server in which one planner stands in for all."""

from ..parameters import Robot
from .config import Nav2Config

_LIMITS = ("max_speed", "max_reverse_speed", "max_accel", "max_turn_rate", "max_turn_accel")


def robot_under(first: Nav2Config, other: Nav2Config) -> Robot:
    """Return the first controller's robot with the other's limits. Or raise InputError.

    It is the same machine, so its model stays. A limit may exceed the first's only where the other controller's own
    keys state it, for the same model: a default says nothing about what the base can do.
    """
    robot, theirs = first.robot(), other.robot()
    changes = {}
    for field in _LIMITS:
        name, ours, wanted = Robot.prefix + field, getattr(robot, field), getattr(theirs, field)
        stated = theirs.model == robot.model and other.states(name)
        if stated or name in other.merged():
            changes[field] = wanted if stated else min(ours, wanted)
            if field == "max_accel":
                braking = theirs.braking if stated else min(robot.braking, theirs.braking)
                changes["max_decel"] = 0.0 if braking == changes[field] else braking
    if robot.model == "ackermann":
        changes["min_turn_radius"] = max(robot.min_turn_radius, theirs.min_turn_radius)
    return robot.updated(changes)
