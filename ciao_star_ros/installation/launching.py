"""What the launch files make sure of before they start anything."""

from pathlib import Path

from ..errors import InputError
from . import ament

_PACKAGE = "ciao_star_ros"


def _shipped(folder: str) -> Path:
    prefix = ament.prefix_of(_PACKAGE)
    if prefix is None:
        raise InputError(f"{_PACKAGE}: is not sourced; source its workspace's install/setup.bash")
    return prefix / "share" / _PACKAGE / folder


def params_file(given: str) -> Path:
    """Return the user's file, or else the shipped one that `NAME.yaml` or `config/NAME.yaml` names.

    Launch itself would only warn of a missing file, and drive the default robot.
    """
    file = Path(given).expanduser()
    if file.is_file():
        return file.absolute()
    config = _shipped("config")
    if file.parent in (Path(), Path("config")) and (config / file.name).is_file():
        return config / file.name
    names = ", ".join(sorted(shipped.name for shipped in config.glob("*.yaml")))
    raise InputError(f"params_file: {file} does not exist; the package has {names}")


def rviz_layout() -> Path:
    """Return RViz's configuration. Launch itself would miss RViz only once the nodes run, and leave them running."""
    if ament.prefix_of("rviz2") is None:
        raise InputError(f"rviz: RViz is not installed; leave out rviz:=true, or run `{ament.apt_command('rviz2')}`")
    return _shipped("rviz") / "mpc.rviz"
