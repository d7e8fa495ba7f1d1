"""Notices odometry that does not answer the commands at all.

Either the drive is held, as by a mux, or the odometry is dead and the robot is driving blind. Nothing tells the two
apart, so the robot stops, and then tries again with short nudges, of which there are only so many.
"""

import math

from ..messages import Velocity

_TRAVEL, _TURN, _TIME = 0.3, 1.0, 1.0  # m or rad, and s, of commands without an answer
_NUDGE_TRAVEL, _NUDGE_TURN = 0.01, 0.03  # m or rad, after which a nudge is braked
_NUDGES = 12
_FIRST_PAUSE, _PAUSE_GROWTH = 1.5, 1.3  # s at rest before the first nudge, and the factor to each next pause


class FrozenOdometry:
    """Adds up the commands since the pose last changed."""

    def __init__(self) -> None:
        self.trust_again()

    def trust_again(self) -> None:
        """Start afresh: the pose has changed, or there is a new goal."""
        self._travel = self._turn = self._time = self._rested = 0.0
        self._nudges = 0

    def commanded(self, velocity: Velocity, duration: float) -> None:
        """Note a command."""
        vx, vy, omega = velocity
        if any(velocity):
            self._travel += math.hypot(vx, vy) * duration
            self._turn += abs(omega) * duration
            self._time += duration
        elif self.fault and self._nudges < _NUDGES:
            self._rested += duration
            if self._rested >= _FIRST_PAUSE * _PAUSE_GROWTH**self._nudges:
                self._travel = self._turn = self._rested = 0.0
                self._nudges += 1

    @property
    def fault(self) -> str:
        """Why the robot may not drive now, or nothing."""
        if self._nudges:
            frozen = self._travel > _NUDGE_TRAVEL or self._turn > _NUDGE_TURN
        else:
            frozen = self._time > _TIME and (self._travel > _TRAVEL or self._turn > _TURN)
        outlook = "will try again" if self._nudges < _NUDGES else "waiting for it to change or a new goal"
        return f"frozen, the pose does not answer the commands; {outlook}" if frozen else ""
