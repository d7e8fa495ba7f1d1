"""The topics and frames of a scenario's lasers, over ROS and in Gazebo."""

from typing import NamedTuple

from .format import Scenario
from .parameters import Scanner

BASE = "base_link"


class Wire(NamedTuple):
    """name: the prefix of the laser's parameters in the planner node, without its dot."""

    laser: Scanner
    name: str
    topic: str
    frame: str


def wires(scenario: Scenario) -> list[Wire]:
    """Return a wire for each laser. A lone one above the robot's origin has the robot's frame, and needs no tf."""
    first = scenario.laser
    has_frame = scenario.lasers or first.x or first.y or first.yaw
    further = [Wire(laser, f"laser_{n}", f"scan_{n}", f"laser_{n}") for n, laser in enumerate(scenario.lasers, 2)]
    return [Wire(first, "laser", "scan", "laser" if has_frame else BASE), *further]
