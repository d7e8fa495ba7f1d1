"""Transforms between frames."""

import abc
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...errors import InputError
from ...messages import Pose
from ...runtime.faults import Cause, Fault
from ...runtime.options import Options
from ...validation import MAX_COORDINATE, table
from ...world.tracks import Track
from .groups import Live
from .topics import unit_quaternion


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


def from_quaternion(translation: Sequence[float], quaternion: Sequence[float], stamp: float) -> Transform:
    """Return the transform of x, y, z and x, y, z, w, or raise InputError."""
    x, y, z, w = unit_quaternion("rotation", *quaternion)
    rotation = [
        [1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w)],
        [2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w)],
        [2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y)],
    ]
    return Transform(np.array(rotation), table("translation", [translation], 3, 1, 1, MAX_COORDINATE)[0], stamp)


class Frames(abc.ABC):
    """Looks up transforms, and never waits for one."""

    def __init__(self, options: Live[Options]) -> None:
        self._options = options

    @abc.abstractmethod
    def _find(self, target: str, source: str, at: float | None) -> tuple[Transform, bool]:
        """Return the transform at a time and True, or else the newest and False, or raise LookupError."""

    @abc.abstractmethod
    def clear(self) -> None:
        """Forget what was stamped by a clock that has since been set."""

    def lookup(self, target: str, source: str, now: float, topic: str, at: float | None = None) -> Transform:
        """Return the newest transform, or the one at the time `at` if tf has it. An empty frame matches any.

        Raises a Fault that names `topic` if there is none, or only a stale one.
        """
        target, source = target.lstrip("/"), source.lstrip("/")
        if target == source or not target or not source:
            return IDENTITY
        name = f"{topic}: transform from {source!r:.60} to {target!r:.60}"
        try:
            transform, known = self._find(target, source, at)
        except LookupError as error:
            raise Fault(Cause.TRANSFORM, f"{name} {error}") from None
        except InputError as error:
            raise Fault(Cause.TRANSFORM, f"{name}: {error}") from None
        timeout = self._options.value.transform_timeout
        if transform.stamp and not known and now - transform.stamp > timeout:
            raise Fault(Cause.TRANSFORM, f"{name} is stale, more than {timeout:g} s old on tf")
        return transform
