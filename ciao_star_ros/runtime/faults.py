"""Reasons to stop the robot, and the bookkeeping that all inputs share."""

import enum
from collections.abc import Iterator
from contextlib import contextmanager

from ..errors import InputError


class Cause(enum.Enum):
    """Which part is at fault."""

    CLOCK = enum.auto()
    ODOMETRY = enum.auto()
    TRANSFORM = enum.auto()
    JUMP = enum.auto()
    GRID = enum.auto()
    TRACKS = enum.auto()
    GOAL = enum.auto()


class Fault(Exception):
    """The robot may not drive now. The message names the topic and the cause."""

    def __init__(self, cause: Cause, message: str) -> None:
        super().__init__(message)
        self.cause = cause


class Input:
    """The health of a topic. A refused message is a fault until a good one comes.

    stamp: of the newest good message, s.
    error: why the newest message was refused, if it was.
    """

    def __init__(self, topic: str, cause: Cause) -> None:
        self.topic, self._cause = topic, cause
        self.stamp: float | None = None
        self.error = ""

    def clear(self) -> None:
        """Forget all that has expired now that the clock has been set."""
        self.stamp, self.error = None, ""

    def fault(self, message: str) -> Fault:
        """Return a fault of this input."""
        return Fault(self._cause, f"{self.topic}: {message}")

    @contextmanager
    def receiving(self) -> Iterator[None]:
        """Take a message within this block. Whatever it raises refuses the message and leaves the node running."""
        try:
            yield
        except Exception as error:
            self.error = str(error) if isinstance(error, InputError) else f"unreadable message: {error!r:.200}"
        else:
            self.error = ""

    def check(self, now: float, timeout: float) -> None:
        """Raise a Fault unless the newest message is good, and within `timeout` seconds of `now`."""
        if self.error:
            raise self.fault(self.error)
        if self.stamp is None:
            raise self.fault("missing, no message has come")
        if now - self.stamp > timeout:
            raise self.fault(f"stale, the newest stamp is more than {timeout:g} s old")
        if self.stamp - now > max(timeout, 1.0):
            raise self.fault("stamped in the future; do all nodes agree on use_sim_time?")
