"""What every input and output is made with."""

import abc
from typing import Any, Protocol

from ...parameters import Robot, Settings
from ...runtime.options import Options, Wiring
from .frames import Frames
from .groups import Groups


class Publisher(Protocol):
    """The part of rclpy's that outputs use."""

    def publish(self, message: Any) -> None: ...

    def get_subscription_count(self) -> int: ...


class Wires(Protocol):
    """A host's topics. Both ways to listen return the topic's full name."""

    def listen(
        self, kind: Any, topic: str, callback: Any, *, stored: bool = True, raw: bool = False, depth: int = 1
    ) -> str: ...

    def listen_to_sensor(self, kind: Any, topic: str, callback: Any) -> str: ...

    def advertise(self, kind: Any, topic: str, depth: int) -> Publisher: ...


class Log(Protocol):
    """A host's logger."""

    def info(self, message: str, /) -> Any: ...

    def warning(self, message: str, /) -> Any: ...

    def error(self, message: str, /) -> Any: ...


class Context(abc.ABC):
    """A host's parameters, topics, transforms and clock. The groups given are the defaults.

    The host is a node of our own, or Nav2's server.
    """

    name: str
    log: Log
    topics: Wires
    frames: Frames

    def __init__(self, parameters: Groups, robot: Robot, settings: Settings, wiring: Wiring, options: Options) -> None:
        self.parameters = parameters
        self.robot, self.settings = parameters.declare(robot), parameters.declare(settings)
        self.wiring = parameters.declare(wiring, read_only=True).value
        # Whoever names a tracker counts on it.
        if (self.wiring.tracks_type, self.wiring.tracks_topic) != (Wiring.tracks_type, Wiring.tracks_topic):
            options = options.updated({"require_tracks": True})
        self.options = parameters.declare(options)

    @abc.abstractmethod
    def now(self) -> float:
        """Return the host's time in seconds."""

    @property
    @abc.abstractmethod
    def simulated(self) -> bool:
        """Whether that time comes from /clock."""
