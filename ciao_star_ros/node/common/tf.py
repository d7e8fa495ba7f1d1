"""Transforms from tf2_ros, which is loaded only once two frames differ."""

from typing import Any

from rclpy.node import Node
from rclpy.time import Time

from ...errors import InputError
from ...runtime.options import Options
from .frames import Frames, Transform, from_quaternion
from .groups import Live
from .topics import need, seconds


class TfFrames(Frames):
    """A node's own tf buffer."""

    def __init__(self, node: Node, options: Live[Options]) -> None:
        super().__init__(options)
        self._node = node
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

    def _find(self, target: str, source: str, at: float | None) -> tuple[Transform, bool]:
        if not self.listen():
            raise LookupError(f"is missing: {self._missing}")
        try:
            time = Time(nanoseconds=max(round((at or 0.0) * 1e9), 0))
            known = at is not None and self._buffer.can_transform_core(target, source, time)[0]
            message = self._buffer.lookup_transform_core(target, source, time if known else Time())
        except self._tf2.TransformException:
            raise LookupError("is missing on tf") from None
        q, t = message.transform.rotation, message.transform.translation
        return from_quaternion((t.x, t.y, t.z), (q.x, q.y, q.z, q.w), seconds(message.header.stamp)), known
