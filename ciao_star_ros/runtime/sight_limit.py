"""Tells when the robot is slow because it must be able to stop within what it sees."""

import math

from ..messages import Command
from ..robot.footprint import body_of
from .tick import Tick

_NEAR = 0.6  # share of the speed that sight allows, from which a plan is taken to be held by it


def sight_limit(tick: Tick, command: Command, window: str, sensor_range: float) -> str:
    """Say what limits the speed, if a grid's `window` or the `sensor_range` does. A range of 0 is no limit."""
    grid, robot = tick.scene.grid, tick.robot
    if grid is None or not grid.partial:
        return ""
    half_side = min(grid.cells.shape) * grid.resolution / 2
    sight, cause = (sensor_range, "sensor_range") if 0 < sensor_range < half_side else (half_side, window)
    body = body_of(robot)
    room = max(sight - body.arm - body.radius - tick.settings.safety_margin, 0.0)
    # The speed v with v * lead + v² / (2 * braking) = room. A grid is renewed some ticks after the robot has moved.
    lead = command.delay + robot.braking / (2 * robot.max_jerk) + 4 / tick.settings.rate
    speed = robot.braking * (math.sqrt(lead**2 + 2 * room / robot.braking) - lead)
    if speed >= min(robot.max_speed, tick.speed_limit or math.inf) or math.hypot(*command.velocity[:2]) < _NEAR * speed:
        return ""
    return f"{cause} limits the speed, since the robot must be able to stop within {sight:.1f} m"
