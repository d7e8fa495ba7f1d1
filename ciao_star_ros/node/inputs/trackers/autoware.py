"""autoware_perception_msgs/PredictedObjects: each predicted path of an object becomes a track."""

import math
from typing import Any

import numpy as np
from autoware_perception_msgs.msg import PredictedObjects, Shape

from ...common.topics import seconds, yaw_of
from . import Sighting, Tracker, box, header_of, polygon, rotated, size, xyz


class Adapter(Tracker):
    message = PredictedObjects

    def read(self, message: Any, now: float) -> tuple[float, list[Sighting]]:
        frame, stamp = header_of(message, now)
        sightings = []
        for entry in message.objects:
            name, motion = bytes(entry.object_id.uuid).hex(), entry.kinematics
            pose = motion.initial_pose_with_covariance.pose
            # The twist is in the object's own frame.
            velocity = rotated(xyz(motion.initial_twist_with_covariance.twist.linear), pose.orientation)[0]
            seen = Sighting(name, frame, stamp, xyz(pose.position), velocity, **_shape(entry.shape, pose.orientation))
            paths = [path for path in motion.predicted_paths if len(path.path) > 1]
            sightings += [_along(path, seen, yaw_of("orientation", pose.orientation)) for path in paths] or [seen]
        return stamp, sightings


def _shape(shape: Any, orientation: Any) -> dict[str, Any]:
    if shape.type == Shape.CYLINDER:
        return {"radius": size(shape.dimensions.x / 2)}
    if shape.type == Shape.POLYGON and len(shape.footprint.points) > 1:
        return {"radius": 0.0, "outline": polygon(rotated(xyz(*shape.footprint.points), orientation))}
    return box(shape.dimensions, orientation)


def _along(path: Any, seen: Sighting, yaw: float) -> Sighting:
    points, step = xyz(*(pose.position for pose in path.path)), seconds(path.time_step)
    velocity = (points[-1] - points[-2]) / step if step else None
    seen = seen._replace(
        points=points, times=np.linspace(0.0, step * (len(points) - 1), len(points)), velocity=velocity
    )
    if seen.outline is None:
        return seen
    # A track does not turn, so its outline is padded by as much as the path's turning moves a corner.
    turn = max(abs(math.remainder(yaw_of("path", pose.orientation) - yaw, math.tau)) for pose in path.path)
    reach = float(np.hypot(*seen.outline[:, :2].T).max())
    padding = 2 * reach * math.sin(turn / 2)
    return seen._replace(radius=padding) if padding < reach / 2 else seen._replace(radius=reach, outline=None)
