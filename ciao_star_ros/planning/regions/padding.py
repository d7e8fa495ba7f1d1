"""What is taken off a region, and what is merely preferred, besides the safety margin."""

from ...safety.situation import Situation
from .polytopes import Comfort

_TURNING_COMFORT = 0.02  # m: the least room that is left for the error of the linear model
_MOST_CUTTING = 0.15  # m
_CUTTING_SPEED = 0.5  # share of its top speed from which a holonomic robot may cut in full
_DOUBT_LEAD, _DOUBT_ROOM = 0.3, 0.15  # s of driving, and m at most, of room for a drive that is in doubt
_ERRORS, _NOISE = 2.0, 0.01  # any other drive gets so many times its tracking error, beyond this many metres


def action_radius(situation: Situation, dt: float) -> float:
    """Return rho of the paper's eq. (11), a bound on how far any part of the body moves in `dt`; 0 for hulls."""
    if situation.settings.containment == "hull":
        return 0.0
    p = situation.limits.values
    return p.speed * dt + max(p.accel, p.decel) * dt**2 / 2 + p.jerk * dt**3 / 6 + situation.body.arm * p.turn_rate * dt


def region_padding(situation: Situation, dt: float) -> float:
    """Return the metres from a region's edge to what bounds it."""
    return situation.body.radius + situation.settings.safety_margin + action_radius(situation, dt)


def comfort_of(situation: Situation) -> Comfort:
    """Return the room beyond the margin that a plan prefers. What the drive calls for vanishes at rest."""
    settings, limit = situation.settings, situation.limits.values
    # If all the delay that was learnt is a first-order lag, the drive cuts a corner by lag^2 times its acceleration.
    lag = max(situation.delay - settings.command_delay, 0.0)
    cutting = lag**2 * (limit.accel if situation.holonomic else min(limit.speed * limit.turn_rate, limit.lateral))
    room = (
        _DOUBT_ROOM if situation.in_doubt else min(_ERRORS * max(situation.tracking_error - _NOISE, 0.0), _DOUBT_ROOM)
    )
    return Comfort(
        static=settings.safety_margin if situation.holonomic else max(settings.safety_margin, _TURNING_COMFORT),
        moving=settings.comfort_distance,
        lead=cutting / (limit.speed * (_CUTTING_SPEED if situation.holonomic else 1))
        + _DOUBT_LEAD * room / _DOUBT_ROOM,
        most_lead=min(cutting, _MOST_CUTTING) + room,
    )
