"""Every `robot.*` and `planner.*` parameter, with its default, range and description, defined once."""

import difflib
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, ClassVar, NamedTuple, TypeVar

from .errors import InputError
from .validation import number, table

MAX_FOOTPRINT_POINTS = 64
MAX_BODY_SIZE = 20.0  # m from the robot's origin
MAX_STOPPING_TIME = 30.0  # s from top speed
MAX_SAFETY_MARGIN = 2.0  # m
ANY_DETOUR = 1000.0  # m of `planner.max_detour` that stand for no bound
MAX_STEPS = 400  # of `planner.step` within `planner.horizon`
_LEAST_LIMIT = 0.01  # in its own unit, of a limit for which 0 has a meaning of its own

_Group = TypeVar("_Group", bound="Group")


class Spec(NamedTuple):
    """What a parameter accepts. Its kind is that of its default: float, bool, str, or a tuple of points."""

    description: str
    unit: str = ""
    low: float = 0.0
    high: float = 0.0
    choices: tuple[str, ...] = ()


def parameter(default: Any, *spec: Any, **named: Any) -> Any:
    """Declare a field of a `Group`; the other arguments are those of `Spec`."""
    return field(default=default, metadata={"spec": Spec(*spec, **named)})


@dataclass(frozen=True, kw_only=True)
class Group:
    """A set of parameters that checks itself when it is made."""

    prefix: ClassVar[str] = ""

    @classmethod
    def specs(cls) -> dict[str, tuple[Any, Spec]]:
        """Return each parameter's default and specification, by its name without the prefix."""
        return {entry.name: (entry.default, entry.metadata["spec"]) for entry in fields(cls)}

    def updated(self: _Group, values: Mapping[str, Any]) -> _Group:
        """Return a checked copy with `values`, whose keys have no prefix."""
        names = list(self.specs())
        for name in values:
            if name not in names:
                close = difflib.get_close_matches(str(name), names, 1)
                hint = f"; did you mean {self.prefix}{close[0]}?" if close else ""
                raise InputError(f"{self.prefix}{name}: unknown key{hint}")
        return replace(self, **values)

    def __post_init__(self) -> None:
        for name, (default, spec) in self.specs().items():
            object.__setattr__(self, name, _checked(self.prefix + name, getattr(self, name), default, spec))


def _checked(key: str, value: Any, default: Any, spec: Spec) -> Any:
    if isinstance(default, bool):
        if not isinstance(value, bool):
            raise InputError(f"{key}: expected true or false, got {value!r:.60}")
        return value
    if isinstance(default, str):
        if not isinstance(value, str) or (spec.choices and value not in spec.choices):
            raise InputError(f"{key}: expected {' or '.join(spec.choices) or 'text'}, got {value!r:.60}")
        return value
    if isinstance(default, tuple):
        return tuple(map(tuple, table(key, value, 2, 0, MAX_FOOTPRINT_POINTS, MAX_BODY_SIZE).tolist()))
    return number(key, value, spec.low, spec.high)


@dataclass(frozen=True, kw_only=True)
class Robot(Group):
    """The robot's kind, outline and limits. The limits hold at every instant."""

    prefix: ClassVar[str] = "robot."

    model: str = parameter(
        "differential",
        "How it moves. An Ackermann robot's position is the middle of its rear axle.",
        choices=("holonomic", "differential", "ackermann"),
    )
    radius: float = parameter(0.22, "Radius of a round robot. Unused with a footprint.", "m", 0.01, MAX_BODY_SIZE)
    footprint: tuple[tuple[float, float], ...] = parameter(
        (), "Outline [[x, y], ...] in the robot's frame, convex or not.", "m"
    )
    max_speed: float = parameter(0.5, "Forward speed; for a holonomic robot, the Euclidean norm.", "m/s", 0.01, 20.0)
    max_reverse_speed: float = parameter(0.0, "Backward speed of a wheeled robot; 0 forbids it.", "m/s", 0.0, 20.0)
    max_accel: float = parameter(1.0, "Acceleration, and braking unless that is given.", "m/s²", 0.01, 100.0)
    max_jerk: float = parameter(10.0, "Rate of change of the acceleration.", "m/s³", 0.01, 1e4)
    max_turn_rate: float = parameter(1.0, "Yaw rate; 0 for a holonomic robot that cannot turn.", "rad/s", 0.0, 20.0)
    max_turn_accel: float = parameter(2.0, "Yaw acceleration.", "rad/s²", 0.01, 200.0)
    min_turn_radius: float = parameter(0.0, "Tightest circle of an Ackermann robot, which needs one.", "m", 0.0, 50.0)
    max_decel: float = parameter(0.0, "Braking; 0 for the same as `max_accel`.", "m/s²", 0.0, 100.0)
    max_lateral_accel: float = parameter(0.0, "Speed times yaw rate of a wheeled robot; 0 for any.", "m/s²", 0.0, 100.0)
    wheel_separation: float = parameter(
        0.0, "Of a differential robot whose wheels must not exceed `max_speed`; 0 if they may.", "m", 0.0, MAX_BODY_SIZE
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.model == "ackermann") != (self.min_turn_radius > 0):
            cause = "must be above 0 for" if self.model == "ackermann" else "applies only to"
            raise InputError(f"robot.min_turn_radius: {cause} an ackermann robot")
        if self.max_lateral_accel and self.model == "holonomic":
            raise InputError(
                "robot.max_lateral_accel: applies only to wheeled robots; max_accel bounds a holonomic one"
            )
        if self.wheel_separation and self.model != "differential":
            raise InputError("robot.wheel_separation: applies only to a differential robot")
        for name in ("max_turn_rate", "max_decel", "max_lateral_accel"):
            may_be_zero = name != "max_turn_rate" or self.model == "holonomic"
            if getattr(self, name) or not may_be_zero:
                number(f"robot.{name}", getattr(self, name), _LEAST_LIMIT)
        if self.footprint:
            x0, y0 = self.footprint[0]
            points = [(x - x0, y - y0) for x, y in self.footprint]
            if max(ax * by - ay * bx for ax, ay in points for bx, by in points) < 1e-6:
                raise InputError("robot.footprint: needs at least three points that are not on one line")
        if self.stopping_time > MAX_STOPPING_TIME:
            name = "max_decel" if self.max_decel else "max_accel"
            raise InputError(
                f"robot.{name}: stopping takes {self.stopping_time:.0f} s with these limits,"
                f" the limit is {MAX_STOPPING_TIME:g} s"
            )

    @property
    def braking(self) -> float:
        """The deceleration, m/s²."""
        return self.max_decel or self.max_accel

    @property
    def hardest_accel(self) -> float:
        """The greater of acceleration and deceleration, m/s²."""
        return max(self.max_accel, self.max_decel)

    @property
    def stopping_time(self) -> float:
        """An upper bound on the seconds from steady top speed to rest."""
        speed = max(self.max_speed, self.max_reverse_speed)
        ramp = min(self.braking / self.max_jerk, 2 * (speed / self.max_jerk) ** 0.5)
        return max(speed / self.braking + ramp, self.max_turn_rate / self.max_turn_accel)


@dataclass(frozen=True, kw_only=True)
class Settings(Group):
    """How the planner works."""

    prefix: ClassVar[str] = "planner."

    rate: float = parameter(20.0, "Ticks per second.", "Hz", 2.0, 100.0)
    safety_margin: float = parameter(
        0.03, "Clearance that every plan keeps; covers tracking error.", "m", 0.0, MAX_SAFETY_MARGIN
    )
    comfort_distance: float = parameter(
        0.2, "Further clearance from tracks, kept where it costs little.", "m", 0.0, 3.0
    )
    command_delay: float = parameter(0.0, "Time from command to effect. More is learnt from odometry.", "s", 0.0, 1.0)
    horizon: float = parameter(4.0, "Length of a plan. Extended if the robot needs longer to stop.", "s", 0.5, 20.0)
    step: float = parameter(0.1, "Length of a plan's first intervals.", "s", 0.02, 0.5)
    regions: str = parameter(
        "polytope",
        "Shape of the free regions: polytopes, or the paper's balls.",
        choices=("polytope", "l1", "l2", "linf"),
    )
    containment: str = parameter(
        "hull",
        "What stays in a region: the hull of an interval's motion, or its start with the paper's action radius.",
        choices=("hull", "action_radius"),
    )
    cost: str = parameter(
        "time", "Nearly time-optimal, or quadratic for gentler motion.", choices=("time", "quadratic")
    )
    alpha: float = parameter(1.15, "Growth of the cost's weight in each 0.1 s of a plan.", "", 1.0, 1.5)
    solver: str = parameter(
        "auto", "Solver of the convex program.", choices=("auto", "stagewise", "highs", "ecos", "osqp", "clarabel")
    )
    path_tolerance: float = parameter(0.15, "How far a given path's corners may be rounded.", "m", 0.02, 5.0)
    spread_rate: float = parameter(0.6, "How fast an observed track's predicted set widens.", "m/s", 0.0, 5.0)
    spread_limit: float = parameter(0.45, "The most by which that set widens.", "m", 0.0, 10.0)
    wall_distance: float = parameter(
        0.25, "Clearance from static obstacles wherever there is room; 0 gives the time-optimal line.", "m", 0.0, 2.0
    )
    max_detour: float = parameter(
        ANY_DETOUR, "How far the robot may leave a given path. At 0 it brakes and waits.", "m", 0.0, ANY_DETOUR
    )
    max_evasion: float = parameter(
        0.0, "How far it may leave it to get out of a track's way, if that is more.", "m", 0.0, ANY_DETOUR
    )
    follow_headings: bool = parameter(False, "A path's headings give the gear, or a holonomic robot's yaw.")
    cost_weight: float = parameter(
        20.0, "Metres of detour that are worth a metre less at a grid's highest graded cost.", "", 0.0, 1000.0
    )
    rolling_arrival: bool = parameter(
        False, "Any speed will do at a goal whose tolerance is wide enough to stop in, whatever its `stop_speed`."
    )
    guard_speed: float = parameter(
        0.0, "The fastest that anyone, seen or unseen, may come from any side; 0 for no guard.", "m/s", 0.0, 10.0
    )
    creep_speed: float = parameter(
        0.08,
        "The speed, of any point of the body, at which a touch counts as harmless. Only the guard goes above 0.15.",
        "m/s",
        0.02,
        20.0,
    )
    blind_speed: float = parameter(
        0.08, "The speed at which the body may enter space that no sensor has seen lately.", "m/s", 0.02, 20.0
    )
    door_swing: float = parameter(
        0.0, "How far a door may swing out of any wall, at up to `guard_speed`; 0 for walls that stay.", "m", 0.0, 3.0
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.horizon / self.step > MAX_STEPS:
            raise InputError(f"planner.horizon: is {self.horizon / self.step:.0f} steps, the limit is {MAX_STEPS}")
