"""CIAO*: model predictive control inside convex free regions. These names are the public Python API."""

from .errors import InputError
from .messages import Command, Goal, Odometry, State, View
from .offline.optimize import Optimized, optimize
from .parameters import Robot, Settings
from .perception.perception import Perception
from .perception.scan import Mount, Scan
from .perception.settings import LaserSettings
from .planner import Planner
from .robot.dynamics import Plan
from .world.grid import Grid
from .world.maps import load_map
from .world.scene import Scene
from .world.tracks import Track

__all__ = [
    "Command",
    "Goal",
    "Grid",
    "InputError",
    "LaserSettings",
    "Mount",
    "Odometry",
    "Optimized",
    "Perception",
    "Plan",
    "Planner",
    "Robot",
    "Scan",
    "Scene",
    "Settings",
    "State",
    "Track",
    "View",
    "load_map",
    "optimize",
]
