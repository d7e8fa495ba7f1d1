"""What is taken off a region, and what is merely preferred, besides the safety margin."""

from ...safety.situation import Situation

_TURNING_COMFORT = 0.02  # m: the least room that is left for the error of the linear model
_MOST_CUTTING = 0.15  # m


def action_radius(situation: Situation, dt: float) -> float:
    """Return rho of the paper's eq. (11), a bound on how far any part of the body moves in `dt`; 0 for hulls."""
    if situation.settings.containment == "hull":
        return 0.0
    p = situation.limits.values
    return p.speed * dt + p.accel * dt**2 / 2 + p.jerk * dt**3 / 6 + situation.body.arm * p.turn_rate * dt


def region_padding(situation: Situation, dt: float) -> float:
    """Return the metres from a region's edge to what bounds it."""
    return situation.body.radius + situation.settings.safety_margin + action_radius(situation, dt)


def static_comfort(situation: Situation) -> float:
    """Return the metres beyond the margin that a plan prefers to keep from static obstacles."""
    margin = situation.settings.safety_margin
    return (margin if situation.holonomic else max(margin, _TURNING_COMFORT)) + _corner_cutting(situation)


def _corner_cutting(situation: Situation) -> float:
    """The metres by which the drive may cut a corner, if all the delay that was learnt is a first-order lag."""
    limit, lag = situation.limits.values, max(situation.delay - situation.settings.command_delay, 0.0)
    return min(lag**2 * (limit.accel if situation.holonomic else limit.speed * limit.turn_rate), _MOST_CUTTING)
