"""Names whatever an installation lacks, and how to get it. A library is imported only to try it."""

import importlib
import importlib.metadata
import re
import sys
import traceback
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from ..machine_code import folders
from . import ament

Status = Literal["ok", "note", "MISSING"]

# By module: the name and the least version for pip, as in setup.cfg.
LIBRARIES = {
    "numpy": ("numpy", "1.21"),
    "scipy": ("scipy", "1.8"),
    "numba": ("numba", "0.57"),
    "yaml": ("pyyaml", "5.4"),
    "PIL": ("pillow", "9.2"),
    "shapely": ("shapely", "2.0"),
    "tqdm": ("tqdm", "4.57"),
}
# The same, and what each is for.
OPTIONAL_LIBRARIES = {
    "highspy": ("highspy", "1.7", "planner.solver: highs"),
    "osqp": ("osqp", "0.6.3", "planner.solver: osqp"),
    "ecos": ("ecos", "2.0.10", "planner.solver: ecos"),
    "clarabel": ("clarabel", "0", "planner.solver: clarabel"),
    "rosbags": ("rosbags", "0.11", "ciao-star bag"),
}
_MESSAGES = (
    "builtin_interfaces",
    "diagnostic_msgs",
    "geometry_msgs",
    "nav_msgs",
    "rcl_interfaces",
    "rosgraph_msgs",
    "sensor_msgs",
    "std_msgs",
    "trajectory_msgs",
    "visualization_msgs",
)
_PACKAGE = "ciao_star_ros"
_PLUGIN_LIBRARY = "lib/libciao_star_ros_controller.so"
_INSTALL = "run scripts/install in the workspace, and source its install/setup.bash"


@dataclass(frozen=True)
class Finding:
    """status: a `note` is of something that only some users need. text: what was found, or what to do."""

    status: Status
    subject: str
    text: str = ""

    def __str__(self) -> str:
        return f"{self.status:8}{self.subject}" + (f": {self.text}" if self.text else "")


def findings() -> Iterator[Finding]:
    """Try all that the commands, the nodes and the Nav2 plugin need."""
    needed = [library(module, *wanted) for module, wanted in LIBRARIES.items()]
    yield from needed
    yield from (library(module, *wanted) for module, wanted in OPTIONAL_LIBRARIES.items())
    yield from ros()
    if ament.prefix_of("nav2_core"):
        yield plugin()
        for module in ("nav2_msgs.action", "bond.msg", "map_msgs.msg"):
            yield _ros_module(module, purpose="this package's own controller_server")
    else:
        yield Finding("note", "Nav2", "not found, and so the plugin is not checked")
    if all(finding.status == "ok" for finding in needed):
        yield _kernels()
    else:
        yield Finding("note", "kernels", "not checked, for lack of the libraries above")


def _import_error(module: str) -> Exception | None:
    try:
        importlib.import_module(module)
    except Exception as error:  # a library beside a wrong version of another raises anything
        return error
    return None


def _describe(module: str, error: Exception) -> str:
    if isinstance(error, ModuleNotFoundError) and f"{module}.".startswith(f"{error.name}."):
        return "not installed"
    return f"fails to import ({type(error).__name__}: {' '.join(str(error).split()):.200})"


def _unmet(subject: str, trouble: str, cure: str, purpose: str) -> Finding:
    if purpose:
        return Finding("note", subject, f"{trouble}; only for {purpose}. To get it: {cure}")
    return Finding("MISSING", subject, f"{trouble}. To mend: {cure}")


def _pip(requirement: str) -> str:
    """Return the command that installs into the environment that scripts/install made, or else into this Python's."""
    prefix = ament.prefix_of(_PACKAGE)
    for top in (prefix, prefix.parent) if prefix else ():
        if (pip := top / f"{_PACKAGE}_venv/bin/pip").exists():
            return f"{pip} install '{requirement}'"
    if prefix and sys.prefix == sys.base_prefix:
        return _INSTALL
    return f"{sys.executable} -m pip install '{requirement}'"


def _numbers(version: str) -> list[int]:
    return [int(part) for part in re.findall(r"[0-9]+", version)[:3]]


def library(module: str, name: str, least: str, purpose: str = "") -> Finding:
    """Try a Python library. With a purpose, it is optional."""
    cure = _pip(f"{name}>={least}" if least != "0" else name)
    if error := _import_error(module):
        if any(frame.filename.endswith("coverage_support.py") for frame in traceback.extract_tb(error.__traceback__)):
            return _unmet(name, "fails to import beside an old `coverage`", _pip("coverage>=7.6.1"), purpose)
        return _unmet(name, _describe(module, error), cure, purpose)
    try:
        version = getattr(sys.modules[module], "__version__", None) or importlib.metadata.version(name)
    except importlib.metadata.PackageNotFoundError:
        return Finding("ok", name)
    if _numbers(version) < _numbers(least):
        return _unmet(name, f"{version} is older than {least}", cure, purpose)
    return Finding("ok", name, version)


def _ros_module(module: str, package: str = "", purpose: str = "") -> Finding:
    name = module.partition(".")[0]
    if error := _import_error(module):
        return _unmet(name, _describe(module, error), ament.apt_command(package or name), purpose)
    return Finding("ok", name)


def ros() -> Iterator[Finding]:
    """Try what the nodes need. Where no ROS is sourced, it is optional."""
    sourced = bool(ament.prefixes())
    if not sourced and _import_error("rclpy"):
        yield _unmet("ROS 2", "not sourced", "source /opt/ros/DISTRO/setup.bash", "the nodes")
        return
    yield _ros_module("rclpy.node")
    messages = [_ros_module(f"{package}.msg") for package in _MESSAGES]
    yield from [finding for finding in messages if finding.status != "ok"] or [Finding("ok", "message packages")]
    yield _ros_module("tf2_ros", "tf2_ros_py", "" if sourced else "inputs in more than one frame")
    yield _ros_module("launch_ros.actions", purpose="" if sourced else "ros2 launch")
    if sourced:
        prefix = ament.prefix_of(_PACKAGE)
        yield Finding("ok", _PACKAGE, str(prefix)) if prefix else _unmet(_PACKAGE, "ROS cannot find it", _INSTALL, "")
        if not ament.prefix_of("rviz2"):
            yield _unmet("rviz2", "not installed", ament.apt_command("rviz2"), "rviz:=true")


def plugin() -> Finding:
    """Look for the Nav2 plugin, as pluginlib does."""
    prefix = ament.prefix_of(_PACKAGE, "nav2_core__pluginlib__plugin")
    if prefix and (prefix / _PLUGIN_LIBRARY).is_file():
        return Finding("ok", "Nav2 plugin", str(prefix / _PLUGIN_LIBRARY))
    cure = f"with Nav2 sourced, and CMake and g++ installed, {_INSTALL}. If that was done, colcon's output says why"
    return _unmet("Nav2 plugin", "not built", cure, "")


def _kernels() -> Finding:
    try:
        from .exercise import PARTS
        from .kernels import compiled_in

        used = compiled_in(PARTS)
    except Exception as error:
        return _unmet("kernels", f"fail to run ({type(error).__name__}: {error!s:.200})", _INSTALL, "")
    if used is None:
        return _unmet("kernels", "not compiled, so a start would take minutes", "ciao-star compile", "")
    where = f"compiled, in {' and '.join(sorted(map(str, used)))}"
    if folders.installed() in folders.searched() and used != {folders.installed()}:
        return Finding(
            "note", "kernels", f"{where}. For all users, run `ciao-star compile` as the installation's owner"
        )
    return Finding("ok", "kernels", where)
