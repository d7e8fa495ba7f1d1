"""nav2_dynamic_msgs/ObstacleArray. Its boxes have no orientation, and lie along the frame's axes."""

from typing import Any

from geometry_msgs.msg import Quaternion
from nav2_dynamic_msgs.msg import ObstacleArray

from . import Sighting, Tracker, box, header_of, xyz


class Adapter(Tracker):
    message = ObstacleArray

    def read(self, message: Any, now: float) -> tuple[float, list[Sighting]]:
        frame, stamp = header_of(message, now)
        return stamp, [
            Sighting(
                bytes(obstacle.uuid.uuid).hex(),
                *(frame, stamp, xyz(obstacle.position), xyz(obstacle.velocity)[0]),
                **box(obstacle.size, Quaternion()),
            )
            for obstacle in message.obstacles
        ]
