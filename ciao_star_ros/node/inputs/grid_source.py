"""What the lasers' marks are added to. A new source is a `GridSource`, and a line in `gather._GRID_SOURCES`."""

import abc
import math
from typing import NamedTuple

from ...messages import Goal, Odometry
from ...runtime.faults import Cause, Input
from ...world.scene import Scene
from ...world.tracks import Track
from ..common.context import Context
from .lasers import Lasers


class OtherInputs(NamedTuple):
    """The other inputs of a tick, in the planning frame. One that is at fault is None or empty."""

    now: float
    odometry: Odometry | None
    tracks: list[Track]
    goal: Goal | None
    lasers: Lasers | None = None
    frame: str = ""


class GridSource(Input, abc.ABC):
    """Something that knows the static obstacles.

    frame: the planning frame. While it is empty, that of the odometry is used.
    """

    frame = ""

    @abc.abstractmethod
    def read(self, others: OtherInputs) -> Scene:
        """Return the scene for this tick, the same object while nothing changes, or raise a Fault. Never wait."""


class OpenSpace(GridSource):
    """No map. That leaves the lasers alone, or no static obstacles at all."""

    def __init__(self, context: Context) -> None:
        super().__init__("", Cause.GRID)
        self._scene = Scene()

    def read(self, others: OtherInputs) -> Scene:
        if others.lasers is not None and others.lasers.time > -math.inf:
            self.stamp = others.lasers.time
        return self._scene
