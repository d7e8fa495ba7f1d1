"""Where machine code is kept."""

import os
import tempfile
from collections.abc import Iterable
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]


def installed() -> Path | None:
    """Return the installation's own folder, which all its users share. A checkout has none."""
    prefixes = list(_PACKAGE.parents)
    if _PACKAGE.is_symlink():  # `colcon build --symlink-install` leaves the modules outside the prefix
        prefixes = [Path(prefix) for prefix in os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep) if prefix]
    for prefix in prefixes:
        if os.path.isfile(prefix / "share/ciao_star_ros/package.xml"):
            return prefix / "lib/ciao_star_ros/kernels"
    return None


def searched() -> list[Path]:
    """Return the folders to load from, best first."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen, "ciao_star_ros")]
    users = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "ciao_star_ros")
    return [folder for folder in (installed(), users) if folder and folder.is_absolute()]  # `~` stays without a home


def first_writable(folders: Iterable[Path]) -> Path | None:
    """Return the first folder that can be written, and make it if need be."""
    for folder in folders:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None
