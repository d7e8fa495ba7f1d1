"""What a robot does when it finds no way: it looks again at what it has not seen for a while, and waits for people."""

import math

import numpy as np

from ..messages import State
from ..safety.situation import Situation
from ..world.scene import Scene
from ..world.stale import doubting

_RECENT = 1.0  # s: a mark that is no older is not doubted
_PATIENCE = 15.0  # s for which no way counts as waiting, while someone stands nearby who may be what closes it
_NEARBY = 5.0  # m
_LEAVING = 2.0  # s for which the marks of someone who has walked on may outlast them
_REST = 10.0  # s for which the robot stays blocked between two rounds


class SecondLook:
    """While the robot is blocked, all marks that have gone stale are doubted. If that opens a way, a round begins.

    Each mark that is seen again during a round counts again, so the round ends. The next one comes after a rest.
    """

    def __init__(self) -> None:
        self._since = -math.inf  # marks from before this time are doubted
        self._next_at = -math.inf
        self._blocked_at = math.inf
        self._stood_at = -math.inf  # when someone last may have stood nearby
        self._last: tuple[Scene, Scene] | None = None  # the scene that was given, and the one made of it

    def review(self, situation: Situation, state: State, reason: str) -> tuple[State, str]:
        """Take what planning has come to in a tick, and return what to report."""
        now, people = situation.now, situation.envelope.people
        if len(people) and (np.hypot(people["x"] - situation.x, people["y"] - situation.y) < _NEARBY).any():
            self._stood_at = now
        if state is not State.BLOCKED:
            self._blocked_at = math.inf
            self._next_at = now + _REST if self._since > -math.inf else self._next_at
            return state, reason
        self._blocked_at = min(self._blocked_at, now)
        if now >= self._next_at:
            self._since = now - _RECENT
        lately = _LEAVING if situation.forecast.guessed else 0.0  # Someone who has walked on is an observed track.
        if now - self._stood_at <= lately and now - self._blocked_at < _PATIENCE:
            return State.WAITING, f"waiting for what may be a standing person: {reason}"
        return state, reason

    def scene(self, scene: Scene) -> Scene:
        """Return the scene to plan in. All that is solid in `scene` is solid in it too."""
        if self._since == -math.inf or scene.grid is None:
            return scene
        if self._last is None or self._last[0] is not scene:
            grid = doubting(scene.grid, self._since)
            self._last = scene, scene if grid is scene.grid else Scene(grid, scene.circles, scene.polygons)
        return self._last[1]
