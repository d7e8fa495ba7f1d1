"""A costmap's layers and their sensors, with Nav2's defaults for absent keys."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from ..errors import InputError
from ..validation import number

DEFAULT = " (Nav2's default)"  # ends the source of a value whose key is absent
_DEFAULT_LAYERS = {
    "static_layer": "StaticLayer",
    "obstacle_layer": "ObstacleLayer",
    "inflation_layer": "InflationLayer",
}
_DEFAULT_RANGE = 2.5  # m
_RANGE_LAYER = "RangeSensorLayer"


class Sensor(NamedTuple):
    """One of a layer's `observation_sources`, or of a range layer's `topics`, which does not count as marking.

    key: its prefix among the costmap's keys, or its layer's. topic: as written. kind: the message type.
    nearest, farthest: m from the sensor within which it marks. range_key: where the latter comes from.
    timeout: the seconds of silence after which Nav2 stops the robot; 0 for never.
    lowest, highest: m above the floor between which it marks; 0 if not given.
    """

    key: str
    topic: str
    kind: str
    marking: bool
    nearest: float
    farthest: float
    range_key: str
    timeout: float
    lowest: float = 0.0
    highest: float = 0.0


def names_in(costmap: Mapping[str, Any], key: str) -> list[str]:
    """Return the names under a key, which are a list or stand in one text."""
    names = costmap.get(key) or []
    names = names.split() if isinstance(names, str) else names
    if not isinstance(names, list | tuple) or not all(isinstance(name, str) for name in names):
        raise InputError(f"{key}: expected names, got {names!r:.60}")
    return list(filter(None, names))


def layers_of(costmap: Mapping[str, Any], prefix: str = "") -> dict[str, str]:
    """Return the class of each layer that is loaded and enabled, also of those in a container."""
    found = {}
    for name in names_in(costmap, f"{prefix}plugins") if prefix or "plugins" in costmap else _DEFAULT_LAYERS:
        key = prefix + name
        if costmap.get(f"{key}.enabled") is not False:
            kind = str(costmap.get(f"{key}.plugin", _DEFAULT_LAYERS.get(key, "")))
            found[key] = kind.replace("/", "::").rpartition("::")[2]
            if found[key] == "PluginContainerLayer":
                found |= layers_of(costmap, f"{key}.")
    return found


def sensors_of(costmap: Mapping[str, Any]) -> list[Sensor]:
    """Return the sources of all layers that are loaded and enabled."""
    found = []
    for layer, kind in layers_of(costmap).items():
        if kind == _RANGE_LAYER:
            timeout = number(key := f"{layer}.no_readings_timeout", costmap.get(key, 0.0), 0.0)
            topics = names_in(costmap, f"{layer}.topics")
            found += [Sensor(layer, topic, "Range", False, 0.0, 0.0, "", timeout) for topic in topics]
        for name in names_in(costmap, f"{layer}.observation_sources"):
            temporal = kind == "SpatioTemporalVoxelLayer"  # which has names and defaults of its own
            if not (temporal and costmap.get(f"{layer}.{name}.enabled") is False):
                found.append(_sensor(costmap, f"{layer}.{name}", name, temporal))
    return found


def _sensor(costmap: Mapping[str, Any], key: str, name: str, temporal: bool) -> Sensor:
    def amount(ending: str, default: float) -> float:
        return number(f"{key}.{ending}", costmap.get(f"{key}.{ending}", default), 0.0)

    def height(ending: str) -> float:
        """A source and its layer each have a limit."""
        names = f"{key}.{ending}", f"{key.rpartition('.')[0]}.{ending}"
        given = [value for name in names if (value := number(name, costmap.get(name, 0.0))) > 0]
        return (max if ending.startswith("min") else min)(given, default=0.0)

    topic, reach = costmap.get(f"{key}.topic", name), "obstacle_range" if temporal else "obstacle_max_range"
    if not isinstance(topic, str) or not topic:
        raise InputError(f"{key}.topic: expected a topic, got {topic!r:.60}")
    return Sensor(
        key=key,
        topic=topic,
        kind=str(costmap.get(f"{key}.data_type", "PointCloud2" if temporal else "LaserScan")),
        marking=costmap.get(f"{key}.marking") is not False,
        nearest=amount("obstacle_min_range", 0.0),
        farthest=amount(reach, _DEFAULT_RANGE),
        range_key=f"{key}.{reach}" + DEFAULT * (f"{key}.{reach}" not in costmap),
        timeout=amount("expected_update_rate", 0.0),
        lowest=height("min_obstacle_height"),
        highest=height("max_obstacle_height"),
    )


def absolute(topic: str, namespace: str) -> str:
    """Return a source's full topic. A relative one is meant in the robot's namespace, not the costmap's."""
    if topic.startswith(("/", "~", "$(")):  # The last is for launch to fill in.
        return topic
    return "/".join(["", *filter(None, namespace.split("/")), topic])


def absolute_topics(costmap: Mapping[str, Any], namespace: str) -> dict[str, Any]:
    """Return the keys that give all of a costmap's sources their full topics, as Nav2 does from Kilted on."""
    keys: dict[str, Any] = {}
    for sensor in sensors_of(costmap):
        if sensor.kind == "Range":
            keys.setdefault(f"{sensor.key}.topics", []).append(absolute(sensor.topic, namespace))
        else:
            keys[f"{sensor.key}.topic"] = absolute(sensor.topic, namespace)
    return keys
