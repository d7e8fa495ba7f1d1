"""What goes into a tick and what comes out. All is in one planning frame, on one clock, in SI units."""

import enum
import math
from dataclasses import dataclass, field

import numpy as np

from .arrays import Floats
from .robot.dynamics import Plan
from .validation import MAX_COORDINATE, number, table

Pose = tuple[float, float, float]  # x, y, yaw
Velocity = tuple[float, float, float]  # vx, vy and omega in the robot's frame

MAX_PATH_POINTS = 100_000
STRIP = 0.1  # m across each of `View.someone`
_MAX_MEASURED_SPEED = 1e3  # m/s and rad/s


@dataclass(frozen=True, eq=False)
class Goal:
    """Where to come to rest. Without `yaw` any heading will do.

    path: (n, 2) points to drive along, or (n, 3) with the yaw at each. Without it the planner finds its own way.
    """

    x: float
    y: float
    yaw: float | None = None
    path: Floats | None = None
    tolerance: float = 0.1
    yaw_tolerance: float = 0.1
    stop_speed: float = 0.05

    def __post_init__(self) -> None:
        for name in ("x", "y") if self.yaw is None else ("x", "y", "yaw"):
            object.__setattr__(self, name, number(f"goal {name}", getattr(self, name), -MAX_COORDINATE, MAX_COORDINATE))
        for name in ("tolerance", "yaw_tolerance", "stop_speed"):
            object.__setattr__(self, name, number(f"goal {name}", getattr(self, name), 1e-4, 1e3))
        if self.path is not None:
            object.__setattr__(self, "path", table("path", self.path, (2, 3), 1, MAX_PATH_POINTS))


@dataclass(frozen=True)
class Odometry:
    """The pose at `time`, and the velocity in the robot's own frame."""

    time: float
    x: float
    y: float
    yaw: float = 0.0
    vx: float = 0.0
    vy: float = 0.0
    omega: float = 0.0

    def __post_init__(self) -> None:
        bounds = (math.inf,) + (MAX_COORDINATE,) * 3 + (_MAX_MEASURED_SPEED,) * 3
        for name, bound in zip(("time", "x", "y", "yaw", "vx", "vy", "omega"), bounds, strict=True):
            object.__setattr__(self, name, number(f"odometry {name}", getattr(self, name), -bound, bound))


class State(enum.Enum):
    """What the planner is doing."""

    IDLE = "idle"  # no goal
    SEARCHING = "searching"  # a long search for the way is spread over several ticks
    DRIVING = "driving"
    WAITING = "waiting"  # for something to move
    BLOCKED = "blocked"  # no way through
    ARRIVED = "arrived"
    STOPPING = "stopping"  # told to stop, or no new plan could be made
    EVADING = "evading"  # no safe plan exists: this is the least harmful motion


@dataclass(frozen=True, eq=False)
class Command:
    """The result of a tick.

    velocity: vx, vy and omega in the robot's frame, to hold until the next tick.
    jerk: x and y in the robot's frame.
    plan: starts at this tick and ends at rest.
    certified: the promise of docs/safety.md holds for it. If not, `reason` says why.
    delay: seconds after which the plan is expected to take effect.
    distance_to_goal: metres along the way that is left.
    seconds: time spent in each step of the tick.
    tracking_error: metres by which the body has missed its commanded motion over the last half second.
    pace: the share of its limits that the robot uses; below 1 after its drive has not done as it was told.
    advice: which stated limit or delay looks wrong, or nothing.
    done: the goal may be dropped. The state is ARRIVED, the robot rests or has stayed there for 0.6 s, and nobody is
        predicted to walk into it within a second.
    """

    state: State
    reason: str
    velocity: Velocity
    jerk: tuple[float, float]
    plan: Plan
    certified: bool
    delay: float = 0.0
    distance_to_goal: float = 0.0
    seconds: dict[str, float] = field(default_factory=dict)
    tracking_error: float = 0.0
    pace: float = 1.0
    advice: str = ""
    done: bool = False


@dataclass(frozen=True, eq=False)
class View:
    """The last tick, for drawing.

    regions: the (n, 2) outline of each interval's free region.
    guide: (n, 2) points of the way that the guide chose.
    obstacles: (n, 6) predicted sets as capsules: seconds from now, both ends' x and y, radius.
    someone: (n, 4) both ends' x and y of strips, 0.1 m wide, that cover where the guard takes someone to be.
    """

    regions: list[Floats]
    guide: Floats
    obstacles: Floats
    someone: Floats = field(default_factory=lambda: np.empty((0, 4)))
