"""Tells when the robot is slow because it must be able to stop within what it sees."""

import math

from ..messages import Command
from ..robot.footprint import body_of
from ..world.grid import Grid
from .tick import Tick

_NEAR = 0.6  # share of the speed that sight allows, from which a plan is taken to be held by it


def _window(grid: Grid) -> tuple[float, str]:
    """Return the metres from a grid's middle to its edge, and what sets them."""
    if grid.recency is not None:
        return min(grid.recency.doubtful.shape) * grid.recency.tile / 2, "laser.size"
    return min(grid.cells.shape) * grid.resolution / 2, "the costmap's window"


def sight_limit(tick: Tick, command: Command, sensor_range: float) -> str:
    """Say what limits the speed, if a grid's window or a costmap's `sensor_range` does. A range of 0 is no limit."""
    robot, limits = tick.robot, [_window(grid) for grid in tick.scene.grids if grid.partial]
    if not limits:
        return ""
    sight, cause = min([*limits, (sensor_range or math.inf, "sensor_range")])
    body = body_of(robot)
    room = max(sight - body.arm - body.radius - tick.settings.safety_margin, 0.0)
    # The speed v with v * lead + v² / (2 * braking) = room. A grid is renewed some ticks after the robot has moved.
    lead = command.delay + robot.braking / (2 * robot.max_jerk) + 4 / tick.settings.rate
    speed = robot.braking * (math.sqrt(lead**2 + 2 * room / robot.braking) - lead)
    if speed >= min(robot.max_speed, tick.speed_limit or math.inf) or math.hypot(*command.velocity[:2]) < _NEAR * speed:
        return ""
    return f"{cause} limits the speed, since the robot must be able to stop within {sight:.1f} m"
