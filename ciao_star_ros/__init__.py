"""CIAO*: model predictive control inside convex free regions. These names are the public Python API.

Each is imported when first used, so that `ciao-star check` starts even where the libraries do not.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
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
    from .world.whereabouts import Whereabouts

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
    "Whereabouts",
    "load_map",
    "optimize",
]

_MODULES = {
    "Command": ".messages",
    "Goal": ".messages",
    "Grid": ".world.grid",
    "InputError": ".errors",
    "LaserSettings": ".perception.settings",
    "Mount": ".perception.scan",
    "Odometry": ".messages",
    "Optimized": ".offline.optimize",
    "Perception": ".perception.perception",
    "Plan": ".robot.dynamics",
    "Planner": ".planner",
    "Robot": ".parameters",
    "Scan": ".perception.scan",
    "Scene": ".world.scene",
    "Settings": ".parameters",
    "State": ".messages",
    "Track": ".world.tracks",
    "View": ".messages",
    "Whereabouts": ".world.whereabouts",
    "load_map": ".world.maps",
    "optimize": ".offline.optimize",
}

if not TYPE_CHECKING:  # a type checker would take any misspelt name for valid

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = getattr(importlib.import_module(_MODULES[name], __name__), name)
        return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
