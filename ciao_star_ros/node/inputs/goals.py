"""The goal, from its messages into the planning frame."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Floats
from ...errors import InputError
from ...messages import MAX_PATH_POINTS, Goal
from ...runtime.options import Tolerances
from ..common.cdr import Reader
from ..common.frames import IDENTITY, Transform
from ..common.topics import heading, yaw_of, yaws

_DRIFT = 2e-3  # m by which a transform may move the goal or the robot before the path is transformed anew


class Target(NamedTuple):
    """A goal in the frame in which it was given, and the topic or action that gave it."""

    goal: Goal
    frame: str
    topic: str


def _goal(x: float, y: float, yaw: float, path: Floats | None, tolerances: Tolerances) -> Goal:
    return Goal(x, y, yaw, path, tolerances.goal_tolerance, tolerances.yaw_tolerance, tolerances.stop_speed)


def _path(poses: Floats) -> Floats:
    """Return x, y and yaw for rows of a position and a quaternion; without yaws if an orientation is invalid."""
    if not (abs(abs(poses[:, 3:]).max(axis=1) - 1) < 1).all():  # Many global planners leave them unset.
        return poses[:, :2]
    return np.column_stack([poses[:, :2], yaws(*poses[:, 3:].T)])


def from_pose(message: Any, topic: str, tolerances: Tolerances) -> Target:
    """Read a PoseStamped."""
    position, yaw = message.pose.position, yaw_of("orientation", message.pose.orientation)
    return Target(_goal(position.x, position.y, yaw, None, tolerances), message.header.frame_id, topic)


def from_path(message: Any, topic: str, tolerances: Tolerances) -> Target:
    """Read a Path."""
    if not message.poses:
        raise InputError("path: has no poses")
    end = from_pose(message.poses[-1], topic, tolerances)
    poses = [(stamped.pose.position, stamped.pose.orientation) for stamped in message.poses]
    path = _path(np.array([(p.x, p.y, p.z, q.x, q.y, q.z, q.w) for p, q in poses]))
    return Target(replace(end.goal, path=path), message.header.frame_id or end.frame, topic)


def from_serialized_path(data: bytes, topic: str, tolerances: Tolerances) -> Target | None:
    """Like `from_path`, but None for a path without poses."""
    reader = Reader(data)
    reader.time()
    frame, poses = reader.text(), []
    for _ in range(reader.count("path", MAX_PATH_POINTS)):
        reader.time()
        own_frame = reader.text()
        poses.append(reader.floats(1, 7))
    return from_poses(np.concatenate(poses), frame or own_frame, topic, tolerances) if poses else None


def from_poses(poses: Floats, frame: str, topic: str, tolerances: Tolerances) -> Target:
    """Read a path from rows of a position and a quaternion."""
    x, y, _, *quaternion = poses[-1].tolist()
    return Target(_goal(x, y, heading("orientation", *quaternion), _path(poses), tolerances), frame, topic)


class Follower:
    """Keeps a target in the planning frame while localization moves the one frame against the other."""

    def __init__(self, target: Target) -> None:
        self.target = target
        self._goal, self._transform = target.goal, IDENTITY

    def goal(self, transform: Transform, robot: tuple[float, float]) -> Goal:
        """Return the goal under `transform`. `robot` is the robot's position in the target's frame."""
        given = self.target.goal
        if transform is not self._transform:
            probes = np.array([robot, (given.x, given.y), (given.x + 1.0, given.y)])
            if np.abs(transform.points(probes) - self._transform.points(probes)).max() > _DRIFT:
                x, y, yaw = transform.pose(given.x, given.y, given.yaw or 0.0)
                path = None if given.path is None else given.path.copy()
                if path is not None:
                    path[:, :2] = transform.points(path[:, :2])
                    path[:, 2:] += yaw - (given.yaw or 0.0)
                self._goal = replace(given, x=x, y=y, yaw=None if given.yaw is None else yaw, path=path)
                self._transform = transform
        return self._goal
