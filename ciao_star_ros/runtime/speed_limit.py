"""Nav2's speed limits."""

from ..parameters import Robot

_LEAST, _MOST = 0.01, 100.0  # m/s


def in_metres_per_second(value: float, percentage: bool, robot: Robot) -> float | None:
    """Return a limit, or None for zero, which lifts it."""
    return min(max(value * robot.max_speed / 100 if percentage else value, _LEAST), _MOST) if value else None
