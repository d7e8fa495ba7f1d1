"""The index of the ROS packages that are sourced, read without ROS."""

import os
from pathlib import Path


def prefixes() -> list[Path]:
    """Return the sourced install prefixes, the topmost first."""
    return [Path(prefix) for prefix in os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep) if prefix]


def prefix_of(package: str, resource: str = "packages") -> Path | None:
    """Return the prefix in which a package has registered a resource; by default, itself."""
    marker = Path("share/ament_index/resource_index", resource, package)
    return next((prefix for prefix in prefixes() if os.path.isfile(prefix / marker)), None)


def apt_command(package: str) -> str:
    """Return the command that installs a ROS package."""
    return f"sudo apt install ros-{os.environ.get('ROS_DISTRO') or '$ROS_DISTRO'}-{package.replace('_', '-')}"
