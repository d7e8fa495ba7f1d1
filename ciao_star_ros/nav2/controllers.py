"""A controller's keys among the server's. A rotation shim keeps its primary controller's beside or below its own."""

from collections.abc import Mapping
from typing import Any

PLUGIN = "ciao_star_ros::Controller"
PRIMARY = "primary_controller"
_TYPE_KEYS = ("plugin", PRIMARY, f"{PRIMARY}.plugin")


def _under(keys: Mapping[str, Any], prefix: str) -> dict[str, Any]:
    return {key.removeprefix(prefix): value for key, value in keys.items() if key.startswith(prefix)}


def keys_of(server: Mapping[str, Any], name: str) -> dict[str, Any]:
    """Return the keys of a controller and of its primary controller, without their prefixes."""
    beside = {key: value for key, value in _under(server, f"{name}.").items() if not key.startswith(f"{PRIMARY}.")}
    return beside | _under(server, f"{name}.{PRIMARY}.")


def type_key(server: Mapping[str, Any], name: str) -> str:
    """Return the key that names the plugin which does the driving, whether that key is given or not."""
    if "RotationShim" not in str(server.get(f"{name}.plugin")):
        return f"{name}.plugin"
    return f"{name}.{PRIMARY}.plugin" if _under(server, f"{name}.{PRIMARY}.") else f"{name}.{PRIMARY}"


def types_of(server: Mapping[str, Any], name: str) -> str:
    """Return the plugin types of a controller and of its primary controller, in one text."""
    return " ".join(str(server[f"{name}.{key}"]) for key in _TYPE_KEYS if f"{name}.{key}" in server)
