"""From a plan to the numbers that a drive takes: a velocity that is held for one tick."""

from ..messages import Velocity
from ..parameters import MAX_SAFETY_MARGIN, Robot, Settings
from ..robot.dynamics import J1, J2, YAW, Plan, body_velocity, turn
from ..robot.footprint import Body

_ZERO = 1e-5  # m/s and rad/s: less is rounding
_STRAY_REVERSE = 1e-2  # m/s: less than this backwards is the solver's tolerance, and no order to reverse
_HELD_ALLOWANCE = 2e-3  # m of departure from the plan that the margin is left to cover


def held_velocity(plan: Plan, robot: Robot, rate: float, tick: int = 0) -> Velocity:
    """Return the velocity in the robot's frame at the middle of one of the plan's ticks."""
    middle = body_velocity(plan.holonomic, plan.state(plan.times.item(0) + (tick + 0.5) / rate))
    vx, vy, omega = [value if abs(value) > _ZERO else 0.0 for value in middle]
    if not plan.holonomic and not robot.max_reverse_speed and vx > -_STRAY_REVERSE:
        vx = max(vx, 0.0)
    return vx, vy, omega


def first_jerk(plan: Plan) -> tuple[float, float]:
    """Return the jerk with which a plan starts, along x and y of the robot's frame."""
    jerk = complex(plan.controls.item(0, J1), plan.controls.item(0, J2)) if len(plan.controls) else 0j
    if plan.holonomic:
        jerk *= turn(-plan.states.item(0, YAW))
    return jerk.real, jerk.imag


def held_margin(robot: Robot, body: Body, settings: Settings) -> float:
    """Return the safety margin in force. A held velocity departs from its plan by up to accel / (8 rate^2)."""
    departure = (robot.hardest_accel + body.arm * robot.max_turn_accel) / (8 * settings.rate**2)
    return min(settings.safety_margin + max(departure - _HELD_ALLOWANCE, 0.0), MAX_SAFETY_MARGIN)
