"""All that one tick knows, gathered so that each step takes the same thing."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..errors import Floats
from ..parameters import Settings
from ..robot.braking import brake
from ..robot.dynamics import Plan
from ..robot.footprint import Body
from ..robot.limits import ACCEL, JERK, SPEED, TURN_RATE, Limits
from ..world.prediction import Forecast
from ..world.scene import Scene, body_centre
from .certificate import Verdict, certify
from .clearance import Clearance

_MOST_CUTTING = 0.15  # m


@dataclass(frozen=True, eq=False)
class Situation:
    """A plan starts at the time `now` from the state `start`, and takes effect `delay` seconds later.

    gap: metres from the body at the start to the nearest static obstacle.
    """

    now: float
    start: Floats
    delay: float
    horizon: float
    holonomic: bool
    body: Body
    limits: Limits
    settings: Settings
    scene: Scene
    forecast: Forecast
    clearance: Clearance
    gap: float

    @property
    def x(self) -> float:
        """Where the plan starts."""
        return float(self.start[0])

    @property
    def y(self) -> float:
        """Where the plan starts."""
        return float(self.start[1])

    @property
    def until(self) -> float:
        """The time up to which a plan is checked, even if it comes to rest earlier."""
        return self.now + self.horizon

    @cached_property
    def buried(self) -> bool:
        """Whether the plan starts inside something solid, where the distance to outlines says nothing."""
        return self.scene.contains(*body_centre(self.body, self.x, self.y, float(self.start[2])))

    @property
    def corner_cutting(self) -> float:
        """The metres by which the drive may cut a corner, if all the delay that was learnt is a first-order lag."""
        p, lag = self.limits.values, max(self.delay - self.settings.command_delay, 0.0)
        return min(lag**2 * float(p[ACCEL] if self.holonomic else p[SPEED] * p[TURN_RATE]), _MOST_CUTTING)

    def action_radius(self, dt: float) -> float:
        """Return rho, the Taylor bound on how far any part of the body moves in `dt`; 0 under hull containment."""
        if self.settings.containment == "hull":
            return 0.0
        p = self.limits.values
        return float(p[SPEED] * dt + p[ACCEL] * dt**2 / 2 + p[JERK] * dt**3 / 6 + self.body.arm * p[TURN_RATE] * dt)

    def brake(self, straighten: bool = False) -> Plan:
        """Return the quickest stop from `start`."""
        return brake(self.holonomic, self.limits.at(np.array([self.now]))[0], self.now, self.start, straighten)

    def certify(self, plan: Plan, known: bool = False, stop: bool = False) -> Verdict:
        """Check a plan from `start`.

        known: its controls have passed before, and keep the limits they had then. stop: it keeps the present limits.
        """
        # A falling limit is imposed at the knots only, so it gets a moment's grace in between.
        times = np.minimum(plan.times, self.now if stop else np.inf) - 2 * self.settings.step
        limits = np.empty((0, 7)) if known else self.limits.at(times)
        return certify(plan, limits, self.until, self.delay, self.body, self.scene.index, self.forecast, self.clearance)
