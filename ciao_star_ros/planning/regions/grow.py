"""Grows the kind of region that the settings name around a guess."""

import math

import numpy as np

from ...robot.dynamics import OMEGA, Plan
from ...safety.situation import Situation
from ...world.distance import SignedDistance
from .balls import balls, centres_of, control_points
from .padding import action_radius, comfort_of
from .polytopes import polytopes
from .shapes import BUFFER, Regions

_TRACK_LOOK = 0.5  # m beyond their preferred room within which tracks are looked at
_TURNING_BUFFER = 0.01  # m for the error of the linear model in a ball, which has no room that is merely preferred
_BALL_ROOM, _BALL_SECONDS = 2.0, 2.0  # m, and s at top speed: about the greatest radius that is left to a ball


def _polytopes(situation: Situation, guess: Plan, rho: float) -> Regions:
    settings, limit = situation.settings, situation.limits.values
    body = situation.body._replace(radius=situation.body.radius + rho) if rho else situation.body
    look = body.arm + body.radius + settings.safety_margin + settings.comfort_distance + _TRACK_LOOK
    index, vicinity = situation.scene.index, (situation.delay, situation.x, situation.y, look, limit.speed)
    return polytopes(
        guess, body, index, situation.forecast, vicinity, situation.clearance, limit.jerk, comfort_of(situation)
    )


def _polytopes_at_knots(situation: Situation, guess: Plan, rho: float) -> Regions:
    """For the action radius: polytopes around a body that stands at each interval's start, clear of all of O_k."""
    states = np.repeat(guess.states, 2, axis=0)[:-1]
    states[:, OMEGA:] = 0.0
    # Every other interval takes no time, and carries the body to the next knot.
    standing = Plan(guess.holonomic, np.repeat(guess.times, 2)[1:], states, np.repeat(guess.controls, 2, axis=0))
    planes, starts, discs, reach = _polytopes(situation, standing, rho)
    counts = np.diff(starts)
    planes = planes[np.repeat(np.arange(len(counts)) % 2 == 0, counts)]
    planes["offset"] += np.minimum(planes["rate"], 0.0) * np.repeat(np.diff(guess.times), counts[::2])
    planes["rate"] = 0.0
    return Regions(planes, np.r_[0, np.cumsum(counts[::2])], discs, reach[::2].copy())


def _balls(situation: Situation, guess: Plan, rho: float, previous: tuple[Plan, Regions] | None) -> Regions:
    settings, body, times = situation.settings, situation.body, guess.times
    points = control_points(guess, body, settings.containment == "hull")
    buffer = BUFFER if situation.holonomic and not body.arm else _TURNING_BUFFER
    pad = body.radius + settings.safety_margin + rho + buffer
    reach = 2 * (body.arm + pad) + _BALL_ROOM + _BALL_SECONDS * situation.limits.values.speed
    sd = SignedDistance(settings.regions, situation.scene, situation.forecast, times + situation.delay, points, reach)
    before = None
    if previous is not None:
        old_plan, old_regions = previous
        if math.isinf(old_regions.reach[0]):  # They were balls too.
            before = centres_of(old_regions)[np.searchsorted(old_plan.times[1:-1], (times[:-1] + times[1:]) / 2)]
    return balls(sd, points, len(body.vertices), pad, reach, before)


def grow_regions(situation: Situation, guess: Plan, previous: tuple[Plan, Regions] | None = None) -> Regions:
    """Return a free region for each interval of the guess. Balls fall back on those of the `previous` iteration."""
    hull = situation.settings.containment == "hull"
    rho = 0.0 if hull else action_radius(situation, float(np.diff(guess.times).max()))
    if situation.settings.regions != "polytope":
        return _balls(situation, guess, rho, previous)
    return _polytopes(situation, guess, rho) if hull else _polytopes_at_knots(situation, guess, rho)
