"""The robot's pose and velocity."""

import cmath
import math
from dataclasses import replace

from nav_msgs import msg

from ...messages import Odometry
from ...runtime.faults import Cause, Fault, Input
from ...runtime.frozen import FrozenOdometry
from ..common.cdr import Reader
from ..common.context import Context
from ..common.frames import IDENTITY
from ..common.topics import heading

_NO_TWIST = 10  # messages in a row whose pose moves while their twist is exactly zero


class OdometryInput(Input):
    """Reads `odom`.

    frame, base_frame: those of the newest good message.
    fallback_frame: until the topic is first heard, the poses in this frame of tf stand in for it.
    """

    def __init__(self, context: Context) -> None:
        topic = context.topics.listen_to_sensor(msg.Odometry, context.wiring.odom_topic, self._on_message)
        super().__init__(topic, Cause.ODOMETRY)
        self._context = context
        self.frame, self.base_frame = "", context.wiring.robot_base_frame or "base_link"
        self._newest = Odometry(0.0, 0.0, 0.0)
        self._commanded = (0.0, 0.0, 0.0)
        self.frozen = FrozenOdometry()
        self._without_twist = 0
        self._pose_from_tf = self._heard = False
        self.fallback_frame = ""

    def _on_message(self, data: bytes) -> None:
        self._heard = True
        with self.receiving():
            reader, old = Reader(data), self._newest
            stamp, frame, base_frame = reader.time(), reader.text(), reader.text()
            x, y, _, *orientation = reader.floats(1, 7)[0].tolist()
            reader.floats(6, 6)  # the covariance
            vx, vy, *_, omega = reader.floats(1, 6)[0].tolist()
            new = Odometry(stamp or self._context.now(), x, y, heading("orientation", *orientation), vx, vy, omega)
            moved = (new.x, new.y, new.yaw) != (old.x, old.y, old.yaw)
            if moved:
                self.frozen.trust_again()
            if new.vx or new.vy or new.omega:
                self._without_twist = 0
            elif any(self._commanded) and moved:
                self._without_twist += 1
            if self._without_twist >= _NO_TWIST and new.time > old.time:
                new = _differenced(old, new)
            self._newest, self.stamp, self.frame = new, new.time, frame.lstrip("/")
            self.base_frame = self._context.wiring.robot_base_frame or base_frame or self.base_frame

    def commanded(self, velocity: tuple[float, float, float], duration: float) -> None:
        """Note a command, which odometry should answer."""
        self._commanded = velocity
        self.frozen.commanded(velocity, duration)

    @property
    def warning(self) -> str:
        """What is wrong, if the robot may drive all the same."""
        if self.fallback_frame and not self._heard:
            return f"{self.topic}: no message has come, so velocity is estimated from tf; set odom_topic"
        no_twist = self._without_twist >= _NO_TWIST
        return f"{self.topic}: the twist is all zero, so velocity is estimated from the poses" if no_twist else ""

    def _follow_tf(self, now: float) -> None:
        base, old = self._context.frames.lookup(self.fallback_frame, self.base_frame, now, self.topic), self._newest
        new = Odometry(base.stamp or now, *base.pose(0.0, 0.0, 0.0))
        if new.time != old.time:
            if (new.x, new.y, new.yaw) != (old.x, old.y, old.yaw):
                self.frozen.trust_again()
            follows = self.stamp is not None and 0 < new.time - old.time < self._context.options.value.odom_timeout
            self._newest = _differenced(old, new) if follows else new
            self.stamp, self.frame = new.time, self.fallback_frame

    def read(self, now: float, frame: str) -> Odometry:
        """Return the newest odometry in `frame`, or raise a Fault."""
        if self.fallback_frame and not self._heard:
            self._follow_tf(now)
        timeout, frames, odometry = self._context.options.value.odom_timeout, self._context.frames, self._newest
        self.check(now, timeout)
        if self.frozen.fault:
            raise self.fault(self.frozen.fault)
        time, pose = odometry.time, (odometry.x, odometry.y, odometry.yaw)
        if self._context.wiring.robot_base_frame:
            # A filter may own the odometry frame on tf while the topic still has the wheels' own, drifting pose.
            try:
                base = frames.lookup(self.frame, self.base_frame, now, self.topic)
            except Fault:
                if self._pose_from_tf:
                    raise
            else:
                if base.stamp and now - base.stamp > timeout:
                    name = f"transform from {self.base_frame!r} to {self.frame!r}"
                    raise Fault(Cause.TRANSFORM, f"{self.topic}: {name} is stale, more than {timeout:g} s old on tf")
                if base is not IDENTITY:
                    self._pose_from_tf, time, pose = True, base.stamp or time, base.pose(0.0, 0.0, 0.0)
        x, y, yaw = frames.lookup(frame, self.frame, now, self.topic).pose(*pose)
        if (x, y, yaw, time) == (odometry.x, odometry.y, odometry.yaw, odometry.time) and time <= now:
            return odometry
        return replace(odometry, time=min(time, now), x=x, y=y, yaw=yaw)


def _differenced(old: Odometry, new: Odometry) -> Odometry:
    elapsed = new.time - old.time
    velocity = complex(new.x - old.x, new.y - old.y) * cmath.rect(1 / elapsed, -new.yaw)
    return replace(new, vx=velocity.real, vy=velocity.imag, omega=math.remainder(new.yaw - old.yaw, math.tau) / elapsed)
