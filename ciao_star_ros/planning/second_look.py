"""Sends a robot that is blocked to look again at the obstacles that it has not seen for a while."""

import math

from ..world.scene import Scene
from ..world.stale import doubting

_RECENT = 3.0  # s: a mark that is no older is not doubted
_REST = 10.0  # s for which the robot stays blocked between two rounds


class SecondLook:
    """A round doubts all marks that are stale when it begins. Each that is seen again counts again, so it ends.

    The first round begins as soon as the robot is blocked.
    """

    def __init__(self) -> None:
        self._since = -math.inf  # marks from before this time are doubted
        self._next_at = -math.inf
        self._last: tuple[Scene, Scene] | None = None  # the scene that was given, and the one made of it

    def note(self, now: float, blocked: bool) -> None:
        """Take the outcome of a tick."""
        if blocked and now >= self._next_at:
            self._since, self._next_at, self._last = now - _RECENT, now + _REST, None
        elif not blocked and self._since > -math.inf:
            self._next_at = now + _REST

    def scene(self, scene: Scene) -> Scene:
        """Return the scene to plan in. All that is solid in `scene` is solid in it too."""
        if self._since == -math.inf or scene.grid is None:
            return scene
        if self._last is None or self._last[0] is not scene:
            grid = doubting(scene.grid, self._since)
            self._last = scene, scene if grid is scene.grid else Scene(grid, scene.circles, scene.polygons)
        return self._last[1]
