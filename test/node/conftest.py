"""Real rclpy over real DDS, on loopback and in a private domain. Without ROS these tests are not collected."""

import importlib.util
import os
import subprocess
import sys
from pathlib import Path

import pytest

from ciao_star_ros.node.demo import private_environment

collect_ignore_glob = [] if importlib.util.find_spec("rclpy") else ["test_*.py"]


@pytest.fixture(scope="session")
def ros():
    """A context, and the environment with which child processes join it."""
    import rclpy

    os.environ.update(private_environment())
    context = rclpy.Context()
    context.init()
    yield context
    context.shutdown()


@pytest.fixture(scope="session")
def interfaces():
    """Makes nav2_msgs and the trackers' messages importable: the real ones where installed, or else our stand-ins."""
    script = Path(__file__).parents[1] / "interfaces" / "build.py"
    built = subprocess.run([sys.executable, script], capture_output=True, text=True)
    if built.returncode and "AMENT_PREFIX_PATH" not in os.environ:
        pytest.fail(built.stderr)
    if built.returncode or not built.stdout:
        pytest.skip(f"the stand-in interface packages cannot be built here: {built.stderr[-200:]}")
    folder = built.stdout.strip()
    sys.path.append(folder)
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), folder]))


@pytest.fixture
def make_rig(ros):
    """Makes rigs, and takes them down afterwards."""
    from rig import Rig

    rigs = []

    def make(kind=Rig, **options):
        rigs.append(kind(ros, **options))
        return rigs[-1]

    yield make
    for rig in rigs:
        rig.close()


@pytest.fixture
def rig(make_rig):
    """An `mpc_node` at rest in an empty hall, with good inputs."""
    rig = make_rig()
    rig.until(lambda: rig.healthy)
    return rig
