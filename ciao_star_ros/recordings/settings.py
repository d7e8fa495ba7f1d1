"""What the user chooses for a bag: topics and frames by flags, and parameters by `--set`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..errors import InputError
from ..files import naming
from ..parameters import Robot
from ..perception.settings import Laser, LaserSettings
from .lasers import Source


@dataclass(frozen=True, kw_only=True)
class Choices:
    """The flags of `ciao-star bag`. What is empty is found from the bag.

    start, duration: s of the bag's own time, from its first message.
    """

    scans: Sequence[str]
    odom: str
    odom_frame: str
    start: float
    duration: float


def configure(overrides: Mapping[str, Any], frames: Mapping[str, str]) -> tuple[Robot, LaserSettings, list[Source]]:
    """Return the robot, the settings and each laser's own, for the lasers whose topics have these frames."""
    prefixes = [Laser.prefix, *(f"laser_{number}." for number in range(2, len(frames) + 1))]
    groups: dict[str, dict[str, Any]] = {prefix: {} for prefix in (Robot.prefix, *prefixes)}
    for key, value in overrides.items():
        group, dot, name = key.partition(".")
        if group + dot not in groups:
            raise InputError(f"--set {key:.80}: expected a key that begins with {' or '.join(groups)}")
        groups[group + dot][name] = value
    settings = LaserSettings().updated(groups[Laser.prefix])
    first = settings.of_one_laser()
    sources = []
    for (topic, frame), prefix in zip(frames.items(), prefixes, strict=True):
        with naming(prefix.rstrip(".")):
            own = first if prefix == Laser.prefix else first.updated(groups[prefix])
        sources.append(Source(topic, frame, prefix, own))
    return Robot().updated(groups[Robot.prefix]), settings, sources
