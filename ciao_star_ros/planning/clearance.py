"""How much room a plan must leave to each static obstacle."""

from typing import NamedTuple

import numpy as np

from ..errors import Floats
from ..jit import leaf
from ..robot.footprint import Body
from ..world.scene import GAP_RANGE, Index, body_gaps

GIVE = 5e-4  # m that a robot inside its margin may give up, once, since any turn swings some corner outwards
_BESIDE = 0.15  # m beyond the margin within which the floor applies too, such as the next piece of a wall


class Clearance(NamedTuple):
    """The safety margin, and a lower figure for each capsule if the robot is inside the margin (else empty)."""

    margin: float
    relaxed: Floats


@leaf
def needed(clearance: Clearance, capsule: int) -> float:
    """Return the metres to keep from a capsule."""
    return clearance.relaxed[capsule] if len(clearance.relaxed) else clearance.margin


class Floor:
    """Lets a robot that is inside its margin leave, without getting closer.

    The floor follows the clearance upwards, and downwards only if the robot is found below it, so that the small
    allowance cannot add up from tick to tick.
    """

    def __init__(self) -> None:
        self.gap = GAP_RANGE
        self._floor = GAP_RANGE

    def update(self, index: Index, body: Body, state: Floats, margin: float) -> Clearance:
        """Return the clearance for a plan that starts at `state`."""
        capsules, gaps = body_gaps(index, body, state[0], state[1], state[2])
        self.gap = gap = float(gaps.min(initial=np.inf))
        lowest = gap - (min(GIVE, gap / 2) if gap >= 0 else GIVE)
        if gap < self._floor or lowest > self._floor:
            self._floor = lowest
        if self._floor >= margin:
            return Clearance(margin, np.empty(0))
        relaxed = np.full(len(index.capsules), margin)
        # An overlap excuses only the obstacles that are overlapped.
        near = gaps < margin + _BESIDE
        relaxed[capsules[near]] = np.maximum(self._floor, np.minimum(gaps[near] - GIVE, 0.0))
        return Clearance(margin, relaxed)
