"""What a host makes of a tick's outcome."""

import math
from dataclasses import dataclass
from typing import Any

from ..messages import State
from .faults import Fault
from .planning_thread import Outcome

_ROLLING = 0.3  # m/s, which is more than goal checkers take for standing


@dataclass(frozen=True, eq=False)
class Report:
    """An outcome, with the target and the faults that its tick had."""

    outcome: Outcome
    target: Any
    faults: list[Fault]

    @property
    def failure(self) -> str:
        """Why the planner failed on good inputs, if it did."""
        command, told_to_stop = self.outcome.command, bool(self.outcome.tick.stop)
        gave_up = command.state is State.STOPPING and not told_to_stop
        return self.outcome.failure or (command.reason or "no plan" if gave_up else "")

    @property
    def unsafe(self) -> bool:
        """Whether the command is not certified, and the robot is not simply driving on with caution."""
        command = self.outcome.command
        return not command.certified and command.state in (State.EVADING, State.STOPPING, State.BLOCKED)

    @property
    def cautious(self) -> bool:
        """Whether the robot has a target, and its command is not certified or it has slowed down for its drive."""
        return self.target is not None and (not self.outcome.command.certified or self.outcome.command.pace < 1)

    @property
    def arrived(self) -> bool:
        """Whether the robot rests at the target."""
        return self.outcome.command.state is State.ARRIVED and self.outcome.resting

    @property
    def passed(self) -> bool:
        """Whether the robot has reached a target that may be passed at speed, and is still fast."""
        command = self.outcome.command
        return command.state is State.ARRIVED and math.hypot(*command.velocity[:2]) > _ROLLING
