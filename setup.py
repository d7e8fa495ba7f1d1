"""The files that ROS looks for under the install prefix, the Nav2 plugin among them. All else is in setup.cfg."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from setuptools import Command, setup
from setuptools.command.develop import develop
from setuptools.command.install import install

PACKAGE = "ciao_star_ros"
INDEX = "share/ament_index/resource_index"
PLUGIN = Path(__file__).resolve().parent / "plugin"


def files(folder: Path) -> list[str]:
    return sorted(str(file) for file in folder.glob("*") if file.is_file())


def install_plugin(command: Command, prefix: Path) -> None:
    """Build the plugin into a workspace that has Nav2. Without the plugin all else works, so that is only a note."""
    if any(name.endswith("_wheel") for name in command.distribution.commands):
        return  # pip's installation is no workspace
    prefixes = filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
    if not any(Path(entry, INDEX, "packages/nav2_core").exists() for entry in prefixes):
        print("Nav2 is not installed or not sourced, so its plugin is left out", file=sys.stderr)
        return
    if not shutil.which("cmake"):
        print("CMake is not installed, so the Nav2 plugin is left out", file=sys.stderr)
        return
    build = Path(command.get_finalized_command("build").build_base).resolve() / "plugin"
    options = [f"-DCIAO_PYTHON={sys.executable}", f"-DCMAKE_INSTALL_PREFIX={prefix}", "-DCMAKE_BUILD_TYPE=Release"]
    for step in ["-S", PLUGIN, "-B", build, *options], ["--build", build], ["--install", build]:
        done = subprocess.run(["cmake", *step], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
        if done.returncode:
            Path(prefix, INDEX, "nav2_core__pluginlib__plugin", PACKAGE).unlink(missing_ok=True)  # an older build's
            print(f"{done.stdout}\nThe Nav2 plugin does not build, and is left out", file=sys.stderr)
            return


class Install(install):
    def run(self) -> None:
        super().run()
        install_plugin(self, Path(self.install_data))


class Develop(develop):
    """For colcon's --symlink-install."""

    def run(self) -> None:
        super().run()
        if not self.uninstall:
            install_plugin(self, Path(self.get_finalized_command("install").install_data))


shared = [
    folder for top in ("launch", "config", "rviz", "scenarios") for folder in Path(top).glob("**") if folder.is_dir()
]
setup(
    name=PACKAGE,
    python_requires=">=3.10",  # colcon cannot read this from setup.cfg
    cmdclass={"install": Install, "develop": Develop},
    data_files=[
        (f"{INDEX}/packages", [f"resource/{PACKAGE}"]),
        (f"share/{PACKAGE}", ["package.xml"]),
        # Entry points go to bin/, under pip and colcon alike; `ros2 run` and `ros2 launch` look here.
        (f"lib/{PACKAGE}", files(Path("resource/libexec"))),
        *((f"share/{PACKAGE}/{folder}", files(folder)) for folder in shared if folder.name != "__pycache__"),
    ],
)
