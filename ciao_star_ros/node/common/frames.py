"""Transforms between frames. tf2_ros is loaded only once two frames differ."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from rclpy.node import Node
from rclpy.time import Time

from ...arrays import Floats
from ...errors import InputError
from ...messages import Pose
from ...runtime.faults import Cause, Fault
from ...runtime.options import Options
from ...validation import MAX_COORDINATE, table
from ...world.tracks import Track
from .parameters import Live
from .topics import need, seconds, unit_quaternion


class Transform(NamedTuple):
    """Takes coordinates from a source frame to a target frame. `stamp` is 0 for a static one."""

    rotation: Floats
    translation: Floats
    stamp: float = 0.0

    def points(self, points: Floats) -> Floats:
        """Return (n, 2) x and y in the target frame, for (n, 2) or (n, 3) points."""
        return self.vectors(points) + self.translation[:2]

    def vectors(self, vectors: Floats) -> Floats:
        """Like `points`, for directions."""
        return vectors @ self.rotation[:2, : vectors.shape[-1]].T

    def pose(self, x: float, y: float, yaw: float) -> Pose:
        """Return a planar pose in the target frame."""
        if self is IDENTITY:
            return x, y, yaw
        (x, y), (dx, dy) = self.points(np.array([x, y])), self.vectors(np.array([math.cos(yaw), math.sin(yaw)]))
        return float(x), float(y), math.atan2(dy, dx)

    def tracks(self, tracks: list[Track]) -> list[Track]:
        """Return tracks in the target frame."""
        if self is IDENTITY:
            return tracks
        return [
            replace(
                track,
                waypoints=np.column_stack([track.waypoints[:, 0], self.points(track.waypoints[:, 1:])]),
                velocity=track.velocity and tuple(self.vectors(np.array(track.velocity))),
                outline=None if track.outline is None else self.vectors(track.outline),
            )
            for track in tracks
        ]

    def inverse(self) -> "Transform":
        """Return the transform the other way."""
        return self if self is IDENTITY else Transform(self.rotation.T, -self.rotation.T @ self.translation, self.stamp)


IDENTITY = Transform(np.eye(3), np.zeros(3))


def _from_message(message: Any) -> Transform:
    q, t = message.transform.rotation, message.transform.translation
    x, y, z, w = unit_quaternion("rotation", q.x, q.y, q.z, q.w)
    rotation = [
        [1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w)],
        [2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w)],
        [2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y)],
    ]
    translation = table("translation", [[t.x, t.y, t.z]], 3, 1, 1, MAX_COORDINATE)[0]
    return Transform(np.array(rotation), translation, seconds(message.header.stamp))


class Frames:
    """Looks up transforms, and never waits for one."""

    def __init__(self, node: Node, options: Live[Options]) -> None:
        self._node, self._options = node, options
        self._tf2: Any = None
        self._buffer: Any = None
        self._listener: Any = None
        self._missing = ""

    def listen(self) -> bool:
        """Start listening to tf. Return whether tf2_ros is installed."""
        if not self._tf2 and not self._missing:
            try:
                self._tf2 = need("tf2_ros", "that")
            except InputError as error:
                self._missing = str(error)
            else:
                self._buffer = self._tf2.Buffer()
                self._listener = self._tf2.TransformListener(self._buffer, self._node)
                self._listener.tf_sub.callback = self._on_transforms
        return not self._missing

    def _on_transforms(self, message: Any) -> None:
        """Take all that are waiting. The executor takes one in each round, and would fall behind a busy tf."""
        subscription = self._listener.tf_sub
        self._listener.callback(message)
        with subscription.handle:
            for _ in range(subscription.qos_profile.depth):
                if (taken := subscription.handle.take_message(subscription.msg_type, False)) is None:
                    break
                self._listener.callback(taken[0])

    def clear(self) -> None:
        """Forget all but static transforms: tf refuses those older than the ones it has."""
        if self._buffer:
            self._buffer.clear()

    def lookup(self, target: str, source: str, now: float, topic: str, at: float | None = None) -> Transform:
        """Return the newest transform, or the one at the time `at` if tf has it. An empty frame matches any.

        Raises a Fault that names `topic` if there is none, or only a stale one.
        """
        target, source = target.lstrip("/"), source.lstrip("/")
        if target == source or not target or not source:
            return IDENTITY
        name = f"{topic}: transform from {source!r:.60} to {target!r:.60}"
        if not self.listen():
            raise Fault(Cause.TRANSFORM, f"{name} is missing: {self._missing}")
        try:
            time = Time(nanoseconds=max(round((at or 0.0) * 1e9), 0))
            known = at is not None and self._buffer.can_transform_core(target, source, time)[0]
            transform = _from_message(self._buffer.lookup_transform_core(target, source, time if known else Time()))
        except self._tf2.TransformException:
            raise Fault(Cause.TRANSFORM, f"{name} is missing on tf") from None
        except InputError as error:
            raise Fault(Cause.TRANSFORM, f"{name}: {error}") from None
        timeout = self._options.value.transform_timeout
        if transform.stamp and not known and now - transform.stamp > timeout:
            raise Fault(Cause.TRANSFORM, f"{name} is stale, more than {timeout:g} s old on tf")
        return transform
