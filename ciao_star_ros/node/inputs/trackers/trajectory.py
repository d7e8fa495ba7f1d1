"""trajectory_msgs/MultiDOFJointTrajectory: a joint for each obstacle, and a point for each predicted time."""

import numpy as np
from trajectory_msgs.msg import MultiDOFJointTrajectory

from ....errors import InputError
from ....world.tracks import MAX_TRACKS, MAX_WAYPOINTS
from ...common.cdr import Reader
from . import Sighting, Tracker


class Adapter(Tracker):
    message = MultiDOFJointTrajectory
    raw = True

    def read(self, message: bytes, now: float) -> tuple[float, list[Sighting]]:
        reader = Reader(message)
        stamp, frame = reader.time() or now, reader.text()
        names = [reader.text() for _ in range(reader.count("joint_names", MAX_TRACKS))]
        positions, offsets = [], []
        for _ in range(reader.count("points", MAX_WAYPOINTS)):
            transforms = reader.floats(reader.count("transforms", MAX_TRACKS), 7)
            velocities = reader.floats(reader.count("velocities", MAX_TRACKS), 6)
            reader.floats(reader.count("accelerations", MAX_TRACKS), 6)
            if len(transforms) != len(names) or len(velocities) not in (0, len(names)):
                counts = f"{len(transforms)} transforms and {len(velocities)} velocities"
                raise InputError(f"points: one has {counts} for {len(names)} joint names")
            positions.append(transforms[:, :3])
            offsets.append(reader.time())
        if not names:
            return stamp, []
        if not positions:
            raise InputError(f"points: there are none for {len(names)} joint names")
        if len(offsets) > 1 and 0 < offsets[0] < offsets[1]:
            # The obstacles exist already: trace them back to the stamp.
            positions.insert(0, positions[0] - (positions[1] - positions[0]) * offsets[0] / (offsets[1] - offsets[0]))
            offsets.insert(0, 0.0)
        points, times = np.stack(positions, axis=1), np.array(offsets)
        return stamp, [
            Sighting(name, frame, stamp, points[i], velocities[i, :3] if len(velocities) else None, times=times)
            for i, name in enumerate(names)
        ]
