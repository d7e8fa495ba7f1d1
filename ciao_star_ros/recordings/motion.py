"""How the robot of a bag moved: from an odometry topic, from tf, or not at all."""

import contextlib
import itertools
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from .bag import Bag, frame_name, shown
from .transforms import Transforms, matrix_of, planar, pose_row

_ODOMETRY = "nav_msgs/msg/Odometry"
_BASES = ("base_link", "base_footprint")
_FASTEST = 100.0  # m/s and rad/s: a message with more is malformed, and a step on tf is a jump
_TF_BASELINE = 0.1  # s over which poses from tf give a velocity: stamps jitter too much for less


@dataclass(frozen=True, eq=False)
class Motion:
    """The odometry of the frame `base`.

    source: where it came from, in words.
    rows: (n, 7) fields of `Odometry` at rising times; none if the laser is taken to be fixed.
    age: the usual seconds from a message's stamp to its recording, where that is known.
    skipped: the number of malformed messages.
    """

    base: str
    source: str
    rows: Floats = field(default_factory=lambda: np.empty((0, 7)))
    age: float | None = None
    skipped: int = 0


def find_motion(bag: Bag, transforms: Transforms, laser_frame: str, choice: str, odom_frame: str) -> Motion:
    """Return the motion from `choice`: a topic, `tf`, `none`, or if empty the first of these that the bag has.

    odom_frame: the frame on tf to take poses in; if empty, one above the laser's with a name like `odom`.
    """
    if choice not in ("", "tf", "none"):
        return _from_topic(bag, bag.choose(choice, _ODOMETRY), transforms, laser_frame)
    if not choice and not odom_frame and (topics := bag.topics(_ODOMETRY)):
        topic = next((topic for topic in topics if topic.rpartition("/")[2] == "odom"), topics[0])
        return _from_topic(bag, topic, transforms, laser_frame)
    chain = transforms.chain(laser_frame)
    if choice != "none":
        for child, frame in itertools.pairwise(chain):
            if frame == frame_name(odom_frame) if odom_frame else frame.rpartition("/")[2].startswith("odom"):
                return _from_tf(transforms, frame, child)
        if choice or odom_frame:
            frames = ", ".join(map(shown, chain[1:])) or "none"
            raise InputError(f"tf has no odometry frame above the laser's; name one of these in --odom-frame: {frames}")
    cause = "as asked" if choice else "the bag has none"
    return Motion(_likely_base(chain), f"none ({cause}), so the laser is taken to stand still")


def _likely_base(chain: list[str]) -> str:
    return next((frame for frame in chain if frame.rpartition("/")[2] in _BASES), chain[0])


def _rising(rows: Floats) -> Floats:
    return rows[np.unique(rows[:, 0], return_index=True)[1]]


def _from_topic(bag: Bag, topic: str, transforms: Transforms, laser_frame: str) -> Motion:
    rows, ages, base = [], [], ""
    for entry in bag.read([topic], _ODOMETRY):
        pose, twist = entry.message.pose.pose, entry.message.twist.twist
        velocity = twist.linear.x, twist.linear.y, twist.angular.z
        with contextlib.suppress(InputError):
            if all(abs(value) <= _FASTEST for value in velocity):
                rows.append((entry.stamp, *planar(matrix_of(pose_row(pose.position, pose.orientation))), *velocity))
                ages.append(entry.recorded - entry.stamp)
                base = frame_name(entry.message.child_frame_id)
    if not rows:
        raise InputError(f"{shown(topic)}: every message is malformed; choose other odometry with --odom")
    base = base or _likely_base(transforms.chain(laser_frame))
    return Motion(base, shown(topic), _rising(np.array(rows)), float(np.median(ages)), bag.count([topic]) - len(rows))


def _from_tf(transforms: Transforms, frame: str, base: str) -> Motion:
    times = np.unique(transforms.times(base))
    source = f"tf, {shown(base)} in {shown(frame)}"
    if len(times) == 1:
        return Motion(base, f"{source}, has one pose, so the laser is taken to stand still")
    poses = np.array([planar(pose) for time in times if (pose := transforms.lookup(frame, base, time)) is not None])
    places, yaws = poses[:, :2] @ [1, 1j], np.unwrap(poses[:, 2])
    early, late = (np.clip(times + shift * _TF_BASELINE, times[0], times[-1]) for shift in (-0.5, 0.5))
    velocity, omega = (
        (np.interp(late, times, v) - np.interp(early, times, v)) / (late - early) for v in (places, yaws)
    )
    velocity = velocity * np.exp(-1j * yaws)
    rates = np.column_stack([velocity.real, velocity.imag, omega])
    rates[np.abs(rates).max(axis=1) > _FASTEST] = 0.0
    return Motion(base, source, np.column_stack([times, poses, rates]))
