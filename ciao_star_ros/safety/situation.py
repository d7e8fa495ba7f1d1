"""All that one tick knows, gathered so that each step takes the same thing."""

import math
from dataclasses import dataclass, field

from ..arrays import Floats
from ..parameters import Settings
from ..robot.braking import brake
from ..robot.dynamics import OMEGA, Plan
from ..robot.footprint import Body, body_centre
from ..robot.limits import Limits
from ..world.forecast import Forecast
from ..world.scene import Scene
from .clearance import Clearance
from .collision import Obstacles
from .envelope import Envelope
from .guard.check import Guard


@dataclass(frozen=True, eq=False, kw_only=True)
class Situation:
    """A plan starts at the time `now` from the state `start`, and takes effect `delay` seconds later.

    horizon: seconds for which a plan is checked, even if it comes to rest earlier.
    limits: for new plans. stated_limits: the robot's own, for the brake. reserve: as in `Limiter`.
    tracking_error: the greatest of the last seconds, m.
    in_doubt: the drive is in doubt. stalled: it ignores its commands altogether.
    gap: metres from the body at the start to the nearest static obstacle. x, y, speed: of the start.
    guard: None while it is off, or has no scan to go by.
    buried: the plan starts inside something solid, where the distance to outlines says nothing.
    """

    now: float
    start: Floats
    delay: float
    horizon: float
    holonomic: bool
    body: Body
    limits: Limits
    stated_limits: Limits
    settings: Settings
    scene: Scene
    forecast: Forecast
    clearance: Clearance
    gap: float
    envelope: Envelope
    reserve: Limits | None = None
    tracking_error: float = 0.0
    in_doubt: bool = False
    stalled: bool = False
    guard: Guard | None = None
    x: float = field(init=False)
    y: float = field(init=False)
    speed: float = field(init=False)
    buried: bool = field(init=False)

    def __post_init__(self) -> None:
        x, y, yaw, _, v1, v2, _, _ = self.start.tolist()
        buried = self.scene.contains(*body_centre(self.body, x, y, yaw))
        vars(self).update(x=x, y=y, speed=math.hypot(v1, v2), buried=buried)

    @property
    def body_speed(self) -> float:
        """A bound on the speed of the body's fastest point at the start."""
        return self.speed + self.body.arm * abs(self.start.item(OMEGA))

    @property
    def until(self) -> float:
        """The time at which the horizon ends."""
        return self.now + self.horizon

    @property
    def obstacles(self) -> Obstacles:
        """What a motion is checked against."""
        return Obstacles(self.scene.index, self.clearance, self.forecast, self.delay)

    @property
    def statics(self) -> Obstacles:
        """The same without the tracks."""
        return Obstacles(self.scene.index, self.clearance, self.forecast._replace(parts=self.forecast.parts[:0]), 0.0)

    def roll_out(self, times: Floats, controls: Floats) -> Plan:
        """Return the true motion from `start`, now, under controls that change at `times[1:]`."""
        times = times.copy()
        times[0] = self.now
        return Plan.roll_out(self.holonomic, self.start, times, controls)

    def brake(self, straighten: bool = False) -> Plan:
        """Return the quickest stop from `start`. A turning robot keeps to its arc, unless told to `straighten`."""
        return brake(self.holonomic, self.stated_limits.now(self.now), self.now, self.start, straighten)
