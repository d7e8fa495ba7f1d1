"""Gather a tick's inputs in one frame, and find the faults among them."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from ...errors import InputError
from ...messages import Goal, Odometry
from ...runtime.continuity import Continuity
from ...runtime.faults import Cause, Fault
from ...runtime.tick import Tick
from ...world.scene import Scene
from ...world.tracks import Track
from ..common.context import Context
from .goals import Follower, Target
from .grid_source import GridSource, OpenSpace, OtherInputs
from .lasers import Lasers
from .map import MapSource
from .odometry import OdometryInput
from .tracks import TracksInput

_Value = TypeVar("_Value")

_GRID_SOURCES: dict[str, Callable[[Context], GridSource]] = {"map": MapSource, "scan": OpenSpace, "none": OpenSpace}
_SETTLING = 0.5  # s without a jump before the robot drives again
_SAME_GOAL = 0.5  # m


class Inputs:
    """Odometry, lasers, grid, tracks and goal. An input at fault keeps its last good value, to check the stop against.

    frame: the planning frame.
    faults: those of the last tick gathered.
    """

    def __init__(self, context: Context) -> None:
        self._context = context
        self.odometry = OdometryInput(context)
        self.lasers = Lasers(context, self.odometry)
        self.grid = _GRID_SOURCES[context.wiring.grid_source](context)
        self.tracks = TracksInput(context)
        self.frame = ""
        self.faults: list[Fault] = []
        self._follower: Follower | None = None
        self._mapped = Scene()  # the grid source's last good scene
        self._outside: list[Track] = []  # the outside tracker's last good tracks
        self._here, self._there = Continuity(), Continuity()
        self._upset: tuple[Fault, float] | None = None
        self._tick = Tick(now=0.0, robot=context.robot.value, settings=context.settings.value, scene=Scene(), tracks=[])

    @property
    def target(self) -> Target | None:
        """Where to go."""
        return self._follower.target if self._follower else None

    def follow(self, target: Target | None) -> None:
        """Set or drop the goal."""
        old, new = self.target and self.target.goal, target and target.goal
        if new and (old is None or new.path is None or math.dist((old.x, old.y), (new.x, new.y)) > _SAME_GOAL):
            self.odometry.frozen.trust_again()  # but not for a path that is merely replanned
        self._follower = Follower(target) if target else None

    def restart(self, now: float, fault: Fault) -> None:
        """Drop all that was stamped by a clock that has since been set, and stop once."""
        for source in (self.odometry, self.lasers, self.grid, self.tracks, self._context.frames):
            source.clear()
        self._here, self._there, self._upset = Continuity(), Continuity(), (fault, now)
        self._outside = []
        self._tick = replace(self._tick, tracks=[], whereabouts=None, epoch=self._tick.epoch + 1)

    def blind(self, now: float) -> Tick:
        """Return a tick without new inputs."""
        return replace(self._tick, now=now, odometry=None)

    def gather(self, now: float, moving: bool) -> Tick:
        """Return the inputs at `now`. `moving`: the last command was not zero."""
        self.faults, last, epoch = [], self._tick, self._tick.epoch
        frame = self.grid.frame or self.odometry.frame
        if frame != self.frame:
            if moving:  # the plan is in the old frame, and must end there
                self.faults = [Fault(Cause.JUMP, f"{self.grid.topic or self.odometry.topic}: its frame has changed")]
                return self.blind(now)
            self.frame, epoch, last = frame, epoch + 1, replace(last, scene=Scene())
            self._outside, self._mapped = [], Scene()
            self.lasers.reframe()
        odometry = self._read(lambda: self.odometry.read(now, frame))
        outside = self._read(lambda: self.tracks.read(now, frame))
        self._outside = self._outside if outside is None else outside
        self._read(lambda: self.lasers.update(now, frame, odometry, outside or []))
        tracks = self.lasers.merged(self._outside)
        goal = self._read(lambda: self._goal(now, odometry))
        followed = self.lasers.merged([]) if outside is None else tracks
        others = OtherInputs(now, odometry, followed, goal, self.lasers, frame)
        scene = self._read(lambda: self.grid.read(others))
        if scene and (self.grid.frame or frame) != frame:
            scene = None
            self.faults.append(Fault(Cause.JUMP, f"{self.grid.topic}: its frame has changed"))
        self._mapped = scene or self._mapped
        if odometry:
            self._watch(self._here, frame, odometry, (odometry.x, odometry.y, odometry.yaw), now)
        if self._upset and not moving and now - self._upset[1] > _SETTLING:
            self._upset = None
        if self._upset:
            self.faults.insert(0, self._upset[0])
        self._tick = Tick(
            now=now,
            robot=self._context.robot.value,
            settings=self._context.settings.value,
            scene=self._read(lambda: self.lasers.added_to(self._mapped)) or last.scene,
            tracks=tracks,
            whereabouts=self.lasers.whereabouts,
            odometry=odometry,
            goal=goal or (last.goal if self._follower and epoch == last.epoch else None),
            epoch=epoch,
        )
        return self._tick

    def _read(self, read: Callable[[], _Value]) -> _Value | None:
        try:
            return read()
        except Fault as fault:
            self.faults.append(fault.with_traceback(None))
        except InputError as error:  # a good message that a transform has thrown out of range
            self.faults.append(Fault(Cause.TRANSFORM, f"tf: {error}"))
        return None

    def _goal(self, now: float, odometry: Odometry | None) -> Goal | None:
        if self._follower is None or odometry is None:
            return None
        target = self._follower.target
        transform = self._context.frames.lookup(self.frame, target.frame, now, target.topic)
        pose = transform.inverse().pose(odometry.x, odometry.y, odometry.yaw)
        self._watch(self._there, target.frame, odometry, pose, now)
        return self._follower.goal(transform, pose[:2])

    def _watch(
        self, continuity: Continuity, frame: str, odometry: Odometry, pose: tuple[float, float, float], now: float
    ) -> None:
        jump = continuity.jump(frame, odometry.time, pose, math.hypot(odometry.vx, odometry.vy), odometry.omega)
        if jump > self._context.options.value.max_pose_jump and (frame or self.frame):
            message = f"the pose or its transform to {frame or self.frame!r:.60} jumped by more than max_pose_jump"
            self._upset = Fault(Cause.JUMP, f"{self.odometry.topic}: {message}"), now
