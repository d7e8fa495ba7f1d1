"""A scan as seen from above: each ray's heading on the robot, and how far it reaches between floor and ceiling."""

import math

import numpy as np

from .readings import DROPOUT, NO_RETURN, RETURN, Readings
from .settings import Laser


def levelled(readings: Readings, laser: Laser) -> Readings:
    """Return the readings of a tilted laser projected onto the floor, and those of a level one as they are.

    A ray ends without a return where it leaves the heights from `laser.min_height` to `laser.max_height`.
    """
    mount = readings.scan.mount
    if mount.level:
        return readings
    angles = readings.headings - mount.yaw
    forward, left, up = mount.leaning() @ [np.cos(angles), np.sin(angles)]
    within = np.full(len(angles), math.inf)
    for height, leaves in ((laser.min_height, up < 0), (laser.max_height, up > 0)):
        if laser.min_height < mount.z < laser.max_height:  # Otherwise the laser's own height is not known.
            within[leaves] = (height - mount.z) / up[leaves]
    cut = (readings.kinds <= DROPOUT) & (readings.lengths > within)
    return readings._replace(
        kinds=np.where(cut, np.int8(NO_RETURN), readings.kinds),
        lengths=np.minimum(readings.lengths, within) * np.maximum(np.hypot(forward, left), 1e-3),
        headings=mount.yaw + np.arctan2(left, forward),
        on_floor=int(np.count_nonzero(cut & (readings.kinds == RETURN))),
    )
