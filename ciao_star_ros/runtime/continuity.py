"""Notices jumps of the pose."""

import math

from ..messages import Pose

_GAP = 1.0  # s without a pose, in which the robot may have been moved unseen


class Continuity:
    """Notices when the robot's pose in some frame moves further than its speed explains.

    across_gaps: a long way made while no pose came counts too, as when the base's driver has started anew.
    """

    def __init__(self, across_gaps: bool = False) -> None:
        self._across_gaps = across_gaps
        self._last: tuple[str, float, Pose, float, float] | None = None

    def jump(self, frame: str, time: float, pose: Pose, speed: float, turn_rate: float) -> float:
        """Take the next pose. Return the unexplained metres or radians, whichever is more."""
        last, self._last = self._last, (frame, time, pose, speed, turn_rate)
        if last is None or last[0] != frame or (abs(time - last[1]) > _GAP and not self._across_gaps):
            return 0.0
        _, before, old, old_speed, old_turn_rate = last
        elapsed = min(abs(time - before), _GAP)
        return max(
            math.dist(pose[:2], old[:2]) - elapsed * max(speed, old_speed),
            abs(math.remainder(pose[2] - old[2], math.tau)) - elapsed * max(abs(turn_rate), abs(old_turn_rate)),
        )
