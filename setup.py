"""The files that ROS looks for under the install prefix. All else is in setup.cfg."""

from pathlib import Path

from setuptools import setup

PACKAGE = "ciao_star_ros"


def files(folder: Path) -> list[str]:
    return sorted(str(file) for file in folder.glob("*") if file.is_file())


shared = [
    folder for top in ("launch", "config", "rviz", "scenarios") for folder in Path(top).glob("**") if folder.is_dir()
]
setup(
    name=PACKAGE,
    python_requires=">=3.10",  # colcon cannot read this from setup.cfg
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{PACKAGE}"]),
        (f"share/{PACKAGE}", ["package.xml"]),
        # Entry points go to bin/, under pip and colcon alike; `ros2 run` and `ros2 launch` look here.
        (f"lib/{PACKAGE}", files(Path("resource/libexec"))),
        *((f"share/{PACKAGE}/{folder}", files(folder)) for folder in shared if folder.name != "__pycache__"),
    ],
)
