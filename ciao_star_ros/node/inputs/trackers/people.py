"""people_msgs/People: positions and velocities, without a size."""

from typing import Any

from people_msgs.msg import People

from . import Sighting, Tracker, header_of, xyz


class Adapter(Tracker):
    message = People

    def read(self, message: Any, now: float) -> tuple[float, list[Sighting]]:
        frame, stamp = header_of(message, now)
        return stamp, [
            Sighting(person.name, frame, stamp, xyz(person.position), xyz(person.velocity)[0])
            for person in message.people
        ]
