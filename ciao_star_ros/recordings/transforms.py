"""The tree of frames that a bag's tf and tf_static describe."""

import bisect
import math
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from ..arrays import Floats
from ..errors import InputError
from ..validation import MAX_COORDINATE
from .bag import Bag, frame_name, seconds

_KINDS = ("tf2_msgs/msg/TFMessage", "tf/msg/tfMessage")
_UNIT = 0.05  # how far a quaternion's length may be from 1


class _Link(NamedTuple):
    """A frame's poses in its parent, at rising times."""

    parent: str
    times: list[float]
    poses: list[tuple[float, ...]]


def pose_row(position: Any, rotation: Any) -> tuple[float, ...]:
    """Return x, y, z and the quaternion of a pose's or a transform's two parts, or raise InputError."""
    place, turn = (position.x, position.y, position.z), (rotation.x, rotation.y, rotation.z, rotation.w)
    if not (math.hypot(*place) <= MAX_COORDINATE and abs(math.hypot(*turn) - 1) < _UNIT):
        raise InputError("the pose is not finite, or its rotation is no unit quaternion")
    return (*place, *turn)


def matrix_of(row: tuple[float, ...]) -> Floats:
    """Return a `pose_row` as a (4, 4) matrix."""
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = Rotation.from_quat(row[3:]).as_matrix(), row[:3]
    return matrix


def planar(matrix: Floats) -> tuple[float, float, float]:
    """Return x, y and yaw of a (4, 4) pose."""
    return float(matrix[0, 3]), float(matrix[1, 3]), math.atan2(matrix[1, 0], matrix[0, 0])


class Transforms:
    """All of a bag's transforms. A frame keeps the first parent that it was given.

    refused: the number of transforms that were malformed.
    """

    def __init__(self, bag: Bag) -> None:
        self._links: dict[str, _Link] = {}
        self.refused = 0
        topics = [topic for topic in bag.topics(*_KINDS) if topic.rpartition("/")[2] in ("tf", "tf_static")]
        for entry in bag.read(topics, *_KINDS):
            for stamped in entry.message.transforms:
                try:
                    self._add(stamped)
                except InputError:
                    self.refused += 1
        self.refused += sum(bag.unreadable[topic] for topic in topics)

    def _add(self, stamped: Any) -> None:
        pose = pose_row(stamped.transform.translation, stamped.transform.rotation)
        parent, time = frame_name(stamped.header.frame_id), seconds(stamped.header.stamp)
        link = self._links.setdefault(frame_name(stamped.child_frame_id), _Link(parent, [], []))
        if link.parent == parent:
            index = bisect.bisect(link.times, time)
            link.times.insert(index, time)
            link.poses.insert(index, pose)

    def chain(self, frame: str) -> list[str]:
        """Return a frame, its parent, and so on up to the root."""
        frames = [frame]
        while frames[-1] in self._links and self._links[frames[-1]].parent not in frames:
            frames.append(self._links[frames[-1]].parent)
        return frames

    def times(self, frame: str) -> list[float]:
        """Return the stamps of a frame's poses in its parent."""
        return self._links[frame].times

    def lookup(self, target: str, source: str, time: float) -> Floats | None:
        """Return the (4, 4) pose of `source` in `target` by the newest transforms at `time`; None if none join them."""
        up, down = self.chain(source), self.chain(target)
        common = next((frame for frame in up if frame in down), None)
        if common is None:
            return None
        source_pose, target_pose = (self._along(frames[: frames.index(common)], time) for frames in (up, down))
        return np.linalg.inv(target_pose) @ source_pose

    def _along(self, frames: list[str], time: float) -> Floats:
        matrix = np.eye(4)
        for frame in frames:
            link = self._links[frame]
            matrix = matrix_of(link.poses[max(bisect.bisect(link.times, time) - 1, 0)]) @ matrix
        return matrix
