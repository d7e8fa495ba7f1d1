"""Every `laser.*` parameter, defined once, and what is known of common drivers."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar

from ..errors import InputError
from ..parameters import Group, parameter

MAX_SIDE = 2000  # cells

# What each driver's source does. What depends on its options is left to `auto`.
DRIVERS: dict[str, dict[str, Any]] = {
    "generic": {},
    "hls_lfcd_lds": {"sweep": "backward", "stamp": "last", "invalid_is_clear": True},
    "ld08": {"sweep": "backward", "stamp": "last", "invalid_is_clear": True},
    "coin_d4": {"stamp": "last"},
    "rplidar": {"stamp": "first"},
    "ydlidar": {"invalid_is_clear": True},
    "urg_node": {"sweep": "forward", "stamp": "first", "invalid_is_clear": True},
    "pointcloud_to_laserscan": {"sweep": "instant", "invalid_is_clear": True},
}


@dataclass(frozen=True, kw_only=True)
class Laser(Group):
    """How a laser's messages are read. A second laser takes these from `laser_2.*` where given, and so on."""

    prefix: ClassVar[str] = "laser."

    driver: str = parameter("generic", "Sets those of the next three that you leave alone.", choices=tuple(DRIVERS))
    sweep: str = parameter(
        "auto",
        "The order in which the ranges were measured. `auto` finds it while the robot turns.",
        choices=("auto", "forward", "backward", "instant"),
    )
    stamp: str = parameter("auto", "Which end of the sweep the stamp belongs to.", choices=("auto", "first", "last"))
    invalid_is_clear: bool = parameter(False, 'The driver reports "no return" as 0, NaN or beyond `range_max`.')
    clear_range: float = parameter(4.0, "How far such a reading shows free space, at most.", "m", 0.1, 100.0)
    blind_sectors: tuple[tuple[float, float], ...] = parameter(
        (), "Angles [[from, to], ...] of the scan, anticlockwise, whose readings mean nothing.", "rad"
    )
    ignore_within: float = parameter(0.0, "Returns nearer than this are of the robot itself.", "m", 0.0, 10.0)
    min_height: float = parameter(0.03, "A tilted laser's returns below this are the floor.", "m", -10.0, 10.0)
    max_height: float = parameter(2.0, "Those above this are no obstacle.", "m", 0.0, 100.0)

    def with_driver(self) -> "Laser":
        """Return the settings with the driver's values in place of the defaults."""
        known = DRIVERS[self.driver].items()
        return replace(self, **{name: value for name, value in known if getattr(self, name) == getattr(Laser, name)})


@dataclass(frozen=True, kw_only=True)
class LaserSettings(Laser):
    """How scans are read, and the grid and the tracks that are kept from them."""

    size: float = parameter(10.0, "Side of the square grid around the robot.", "m", 1.0, 200.0)
    resolution: float = parameter(0.015, "Side of a cell. A gap looks up to two cells narrower.", "m", 0.005, 0.5)
    track_padding: float = parameter(0.1, "Returns this close to an outside track belong to it.", "m", 0.0, 1.0)
    start_clearance: float = parameter(
        0.0, "Room around the robot, beyond its margin, that you vouch is free where it starts.", "m", 0.0, 2.0
    )
    tracker: bool = parameter(True, "Find and follow what moves in the scans.")
    person_radius: float = parameter(0.28, "Least radius of a track: a body is wider than its legs.", "m", 0.0, 2.0)

    def of_one_laser(self) -> Laser:
        """Return those settings in which a further laser may differ."""
        return Laser(**{name: getattr(self, name) for name in Laser.specs()})

    def __post_init__(self) -> None:
        super().__post_init__()
        side = round(self.size / self.resolution)
        if not 20 <= side <= MAX_SIDE:
            raise InputError(f"laser.size: is {side} cells of laser.resolution, and must be 20 to {MAX_SIDE}")
