"""costmap_converter_msgs/ObstacleArrayMsg, as TEB reads it: a circle, a segment or a polygon, with a velocity."""

from typing import Any

from costmap_converter_msgs.msg import ObstacleArrayMsg

from ....errors import InputError
from . import Sighting, Tracker, header_of, polygon, size, xyz

_NO_ID = -1


def _is_static(obstacle: Any) -> bool:
    """Tell the costmap's own walls, which the converter sends too. Someone who pauses still has an id."""
    twist = obstacle.velocities.twist
    return obstacle.id == _NO_ID and not xyz(twist.linear, twist.angular).any()


class Adapter(Tracker):
    message = ObstacleArrayMsg

    def read(self, message: Any, now: float) -> tuple[float, list[Sighting]]:
        frame, stamp = header_of(message, now)
        sightings = []
        for obstacle in message.obstacles:
            if _is_static(obstacle):  # it is in the grid already, and as a track it would widen until doors close
                continue
            corners = xyz(*obstacle.polygon.points)
            if not len(corners):
                raise InputError(f"obstacle {obstacle.id}: its polygon has no points")
            centre, radius, outline = corners.mean(axis=0, keepdims=True), size(obstacle.radius), None
            if len(corners) > 1:
                radius, outline = radius or 0.0, polygon(corners - centre)
            velocity = xyz(obstacle.velocities.twist.linear)[0]
            own_frame = frame or obstacle.header.frame_id
            name = "" if obstacle.id == _NO_ID else str(obstacle.id)
            sightings.append(Sighting(name, own_frame, stamp, centre, velocity, radius, outline))
        return stamp, sightings
