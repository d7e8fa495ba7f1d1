"""nav2_dynamic_msgs/ObstacleArray, whose boxes become discs."""

import math
from typing import Any

from nav2_dynamic_msgs.msg import ObstacleArray

from . import Sighting, Tracker, header_of, size, xyz


class Adapter(Tracker):
    message = ObstacleArray

    def read(self, message: Any, now: float) -> tuple[float, list[Sighting]]:
        frame, stamp = header_of(message, now)
        sightings = []
        for obstacle in message.obstacles:
            # kf_hungarian_tracker may have turned `size` like a vector into its own frame. The sides then mean
            # nothing, even when they are positive, but the diagonal keeps its length.
            radius = size(math.hypot(obstacle.size.x, obstacle.size.y) / 2)
            name, velocity = bytes(obstacle.uuid.uuid).hex(), xyz(obstacle.velocity)[0]
            sightings.append(Sighting(name, frame, stamp, xyz(obstacle.position), velocity, radius))
        return stamp, sightings
