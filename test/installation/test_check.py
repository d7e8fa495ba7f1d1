"""`ciao-star check`, what the launch files make sure of, and what is refused for lack of something."""

import configparser
import os
import subprocess
import sys
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from ciao_star_ros import InputError
from ciao_star_ros.installation import check, launching
from ciao_star_ros.solvers import make_solver

TOP = Path(__file__).parents[2]


def register(prefix, package, resource="packages"):
    folder = prefix / "share/ament_index/resource_index" / resource
    folder.mkdir(parents=True, exist_ok=True)
    (folder / package).touch()


@pytest.fixture
def prefix(tmp_path, monkeypatch):
    """A sourced installation of this package."""
    prefix = tmp_path / "install/ciao_star_ros"
    register(prefix, "ciao_star_ros")
    (prefix / "share/ciao_star_ros").symlink_to(TOP)
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(prefix))
    monkeypatch.setenv("ROS_DISTRO", "jazzy")
    monkeypatch.chdir(tmp_path)
    return prefix


def requirements():
    setup = configparser.ConfigParser()
    setup.read(TOP / "setup.cfg")
    return {r.name: r for r in map(Requirement, filter(None, setup["options"]["install_requires"].splitlines()))}


def test_the_command_starts_beside_broken_libraries_and_names_each(tmp_path):
    (tmp_path / "numba").mkdir()
    (tmp_path / "numba/__init__.py").write_text("from . import coverage_support")
    (tmp_path / "numba/coverage_support.py").write_text("raise AttributeError('types')")
    (tmp_path / "shapely.py").write_text("__version__ = '1.8.5'")
    (tmp_path / "osqp.py").write_text("raise ImportError('undefined symbol')")
    path = os.pathsep.join(filter(None, [str(tmp_path), os.environ.get("PYTHONPATH")]))
    command = [sys.executable, "-m", "ciao_star_ros.cli", "check"]
    done = subprocess.run(command, cwd=TOP, env=os.environ | {"PYTHONPATH": path}, capture_output=True, text=True)
    lines = {line[8:].partition(":")[0]: line for line in done.stdout.splitlines()}
    assert done.returncode == 1 and "missing: numba, shapely" in done.stdout
    assert "old `coverage`" in lines["numba"] and "1.8.5 is older than 2.0" in lines["shapely"]
    assert lines["osqp"].startswith("note") and "undefined symbol" in lines["osqp"]
    assert lines["rclpy"].startswith("ok") and lines["message packages"].startswith("ok")


def test_an_absent_library_is_to_go_into_the_workspaces_environment(prefix):
    (pip := prefix.parent / "ciao_star_ros_venv/bin/pip").parent.mkdir(parents=True)
    pip.touch()
    finding = check.library("not_there", "not-there", "1.2")
    assert finding == check.Finding("MISSING", "not-there", f"not installed. To mend: {pip} install 'not-there>=1.2'")


def test_the_plugin_needs_both_its_library_and_its_entry_in_the_index(prefix):
    assert check.plugin().status == "MISSING"
    register(prefix, "ciao_star_ros", "nav2_core__pluginlib__plugin")
    assert check.plugin().status == "MISSING"
    (prefix / "lib").mkdir()
    (prefix / "lib/libciao_star_ros_controller.so").touch()
    assert check.plugin().status == "ok"


def test_the_check_knows_each_requirement_and_its_floor():
    floors = {name: least for name, least, *_ in (check.LIBRARIES | check.OPTIONAL_LIBRARIES).values()}
    for name, requirement in requirements().items():
        assert f">={floors[name]}" in map(str, requirement.specifier)


@pytest.mark.parametrize(
    "machine, python, wanted", [("x86_64", "3.12", True), ("aarch64", "3.10", False), ("x86_64", "3.14", False)]
)
def test_ecos_is_required_only_where_it_has_wheels(machine, python, wanted):
    assert requirements()["ecos"].marker.evaluate({"platform_machine": machine, "python_version": python}) == wanted


def test_a_missing_solver_is_refused_by_name(monkeypatch):
    monkeypatch.setitem(sys.modules, "ecos", None)
    monkeypatch.delitem(sys.modules, "ciao_star_ros.solvers.ecos_", raising=False)
    with pytest.raises(InputError, match=r"planner\.solver: ecos needs the Python package ecos"):
        make_solver("ecos")


@pytest.mark.parametrize("given", ["turtlebot.yaml", "config/turtlebot.yaml"])
def test_a_shipped_file_is_found_from_anywhere_unless_the_user_has_one(prefix, given):
    assert launching.params_file(given).samefile(TOP / "config/turtlebot.yaml")
    Path("config").mkdir()
    Path(given).touch()
    assert launching.params_file(given) == Path.cwd() / given


@pytest.mark.parametrize("given", ["turtle.yaml", "mine/turtlebot.yaml", "/config/turtlebot.yaml", "config"])
def test_any_other_file_is_refused(prefix, given):
    with pytest.raises(InputError, match=r"does not exist; the package has .*turtlebot\.yaml"):
        launching.params_file(given)


def test_rviz_must_be_installed(prefix):
    with pytest.raises(InputError, match="apt install ros-jazzy-rviz2"):
        launching.rviz_layout()
    register(prefix, "rviz2")
    assert launching.rviz_layout().is_file()


def test_the_install_script_needs_a_sourced_ros_and_makes_nothing_without(tmp_path):
    environment = os.environ | {"AMENT_PREFIX_PATH": ""}
    done = subprocess.run([TOP / "scripts/install"], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 2 and "ROS 2 is not sourced" in done.stderr and not list(tmp_path.iterdir())
