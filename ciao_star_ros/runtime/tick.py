"""One tick's inputs, and how they are handed to a planner."""

from dataclasses import dataclass
from typing import Any

from ..messages import Command, Goal, Odometry
from ..parameters import Robot, Settings
from ..planner import Planner
from ..robot.dynamics import Plan
from ..world.scene import Scene
from ..world.tracks import Track
from ..world.whereabouts import Whereabouts

_MEMORY = 1.0  # s for which a planner may miss ticks and still trust what it has learnt


@dataclass(frozen=True, eq=False, kw_only=True)
class Tick:
    """All that the planner is told for one tick. An input that is the same object as before is not set again.

    stop: why to brake; empty to drive.
    epoch: changes when the planner's history no longer applies.
    speak: publish the command even if the robot stands.
    draw: the outcome should have a view.
    began: `time.perf_counter()` when the timer fired.
    note: for the caller, who gets it back with the outcome.
    """

    now: float
    robot: Robot
    settings: Settings
    scene: Scene
    tracks: list[Track]
    whereabouts: Whereabouts | None = None
    odometry: Odometry | None = None
    goal: Goal | None = None
    speed_limit: float | None = None
    stop: str = ""
    epoch: int = 0
    speak: bool = False
    draw: bool = False
    began: float = 0.0
    note: Any = None


class TickRunner:
    """A planner, and the inputs that it was last given."""

    def __init__(self, planner: Planner) -> None:
        self.planner = planner
        self._last: Tick | None = None

    def run(self, tick: Tick, following: Plan | None) -> Command:
        """Plan a tick for a robot that has been `following` a plan, whichever planner made that."""
        planner, last, self._last = self.planner, self._last, None
        if following is None or last is None or tick.epoch != last.epoch or not 0 <= tick.now - last.now < _MEMORY:
            planner.reset()
        if tick.robot is not planner.robot or tick.settings is not planner.settings:
            planner.configure(tick.robot, tick.settings)
        if following is not None and following is not planner.plan:
            planner.resume(following)
        if last is None or tick.scene is not last.scene:
            planner.set_scene(tick.scene)
        if last is None or tick.tracks is not last.tracks or tick.epoch != last.epoch:
            planner.set_tracks(tick.tracks)
        if last is None or tick.goal is not last.goal:
            planner.set_goal(tick.goal)
        if last is None or tick.speed_limit != last.speed_limit:
            planner.set_speed_limit(tick.speed_limit)
        planner.set_whereabouts(tick.whereabouts)
        self._last = tick
        if tick.stop or tick.odometry is None:
            return planner.stop(tick.now, tick.stop, tick.odometry)
        return planner.step(tick.now, tick.odometry)
