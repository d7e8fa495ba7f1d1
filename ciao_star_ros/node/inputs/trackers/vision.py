"""vision_msgs/Detection3DArray: boxes without a velocity, which the planner estimates."""

from typing import Any

from vision_msgs.msg import Detection3DArray

from . import Sighting, Tracker, box, header_of, xyz


class Adapter(Tracker):
    message = Detection3DArray

    def read(self, message: Any, now: float) -> tuple[float, list[Sighting]]:
        frame, stamp = header_of(message, now)
        return stamp, [
            Sighting(
                detection.id,
                *(frame or detection.header.frame_id, stamp, xyz(detection.bbox.center.position)),
                **box(detection.bbox.size, detection.bbox.center.orientation),
            )
            for detection in message.detections
        ]
