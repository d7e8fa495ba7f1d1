"""The server's costmap and footprint, in the planner's terms."""

import array
from typing import Any

import numpy as np
from nav_msgs.msg import OccupancyGrid

from ....arrays import Floats
from ....world.grid import FREE, OCCUPIED, UNKNOWN
from ...common.topics import header_of, set_pose

OUTLINE = frozenset({"robot.radius", "robot.footprint"})

_INSCRIBED, _LETHAL, _NO_INFORMATION = 253, 254, 255
_CIRCLE_CORNERS = 16  # of the polygon that Nav2 makes of a radius

# From Nav2's costs to occupancy, with the values that its published costmap has.
_OCCUPANCY = (1 + 97 * (np.arange(256) - 1) // 251).astype(np.int8)
_OCCUPANCY[[0, _INSCRIBED, _LETHAL, _NO_INFORMATION]] = FREE, OCCUPIED - 1, OCCUPIED, UNKNOWN


def grid_message(frame: str, layout: Floats, costs: bytes) -> OccupancyGrid:
    """`layout` is the stamp, the resolution, the origin's x and y, and the numbers of columns and rows."""
    stamp, resolution, x, y, columns, rows = layout.tolist()
    message = OccupancyGrid(header=header_of(stamp, frame))
    message.data = array.array("b", _OCCUPANCY[np.frombuffer(costs, np.uint8)].tobytes())
    message.info.resolution, message.info.width, message.info.height = resolution, int(columns), int(rows)
    set_pose(message.info.origin, x, y, 0.0)
    return message


def outline_of(corners: Floats) -> dict[str, Any]:
    """Return `robot.*` values for the (n, 2) corners of a footprint.

    Nav2's polygon for a round robot lies inside its circle, so the circle is taken.
    """
    points = corners @ (1, 1j)
    if len(points) == _CIRCLE_CORNERS:
        radius = float(np.abs(points).max())
        circle = radius * np.exp(2j * np.pi * np.arange(_CIRCLE_CORNERS) / _CIRCLE_CORNERS)
        if np.abs(points - circle).max() < 1e-4:
            return {"robot.radius": round(radius, 6), "robot.footprint": "[]"}
    return {"robot.footprint": corners.ravel().tolist()}
