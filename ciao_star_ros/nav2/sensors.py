"""Which lasers to listen to, how far the sensors see, and whose grid to plan in, from the local costmap's layers."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from ..files import naming
from ..parameters import Robot
from ..perception.perception import MAX_LASERS
from ..perception.settings import Laser
from ..validation import number
from .config import Nav2Config
from .layers import Sensor, absolute, layers_of, names_in, sensors_of

COSTMAP = "local_costmap"
_PLAIN_LAYERS = ("ObstacleLayer", "VoxelLayer", "InflationLayer", "DenoiseLayer")  # add nothing to their sources
_ADDING = {*_PLAIN_LAYERS, "StaticLayer", "RangeSensorLayer", "SpatioTemporalVoxelLayer", "NonPersistentVoxelLayer"}
_ADDING |= {"PluginContainerLayer", "KeepoutFilter", "SpeedFilter", "BinaryFilter"}  # take nothing from them
_SINGLE_CELLS = 2  # the `minimal_group_size` at which a denoise layer does what our filter of strays does
_FILTERS = {
    "min_height": "min_obstacle_height",
    "max_height": "max_obstacle_height",
    "ignore_within": "obstacle_min_range",
}
_LONGEST_FILTER = 10.0  # m
_LEAST_SIGHT = 0.3  # m beyond the outline: a source that ends sooner is a bumper, and no plan fits within its range
_MAX_RANGE = 100.0  # m
_SCAN_TIMEOUTS = 0.5, 60.0  # s: the default of `scan_timeout`, and its most


def take_sensors(config: Nav2Config, costmap: Mapping[str, Any], namespace: str) -> None:
    """Take the lasers, their filters, `sensor_range`, `grid_source` and `map_holds_scan`, after the outline."""
    with naming(COSTMAP):
        config.sensors = sensors_of(costmap)
    marking = [sensor for sensor in config.sensors if sensor.marking]
    heard = _take_lasers(config, [sensor for sensor in marking if sensor.kind == "LaserScan"], namespace)
    slowest = max(heard, key=lambda laser: laser.timeout, default=None)
    if slowest and slowest.timeout > _SCAN_TIMEOUTS[0]:
        source = f"{COSTMAP}.{slowest.key}.expected_update_rate"
        config.take("scan_timeout", min(slowest.timeout, _SCAN_TIMEOUTS[1]), source)
    _take_range(config, marking)
    sources = _sources_by_topic(config, heard, namespace)
    _take_filters(config, sources)
    with naming(COSTMAP):  # A laser that the costmap lacks must mark for itself.
        less = _less_than_lasers(costmap) if sources and all(sources) else ""
    if less:
        config.take("map_holds_scan", True, f"{COSTMAP}, {less}")
    if more := _more_than_lasers(costmap, marking, heard) or less:
        config.take("grid_source", "map", f"{COSTMAP}, {more}")
    else:
        config.take("grid_source", "scan", f"{COSTMAP}, which is made of nothing but the lasers")


def _take_lasers(config: Nav2Config, lasers: Sequence[Sensor], namespace: str) -> list[Sensor]:
    """Return those of the lasers that are listened to."""
    by_topic: dict[str, Sensor] = {}
    for laser in lasers:
        by_topic.setdefault(absolute(laser.topic, namespace), laser)
    taken = list(by_topic.values())[:MAX_LASERS]
    if not taken:
        return []
    keys = ", ".join(f"{COSTMAP}.{laser.key}" for laser in taken)
    config.take("scan_topic", ",".join(laser.topic for laser in taken), keys)
    if len(by_topic) > MAX_LASERS and "scan_topic" not in config.own:
        config.notes.append(f"{COSTMAP} has {len(by_topic)} lasers: people are tracked in the first {MAX_LASERS}")
    topics = str(config.own.get("scan_topic", config.values["scan_topic"])).replace(",", " ").split()
    if topics:
        config.take("require_scan", True, f"{keys}, without which the costmap is blind")
    full = {absolute(topic, namespace) for topic in topics}
    return [laser for laser in lasers if absolute(laser.topic, namespace) in full]


def _sources_by_topic(config: Nav2Config, heard: Sequence[Sensor], namespace: str) -> list[Sensor | None]:
    """Return the costmap's source for each topic of `scan_topic`, if it has one."""
    topics = str(config.own.get("scan_topic", config.values.get("scan_topic", ""))).replace(",", " ").split()
    by_topic = {absolute(laser.topic, namespace): laser for laser in reversed(heard)}
    return [by_topic.get(absolute(topic, namespace)) for topic in topics]


def _take_filters(config: Nav2Config, sources: Sequence[Sensor | None]) -> None:
    """Give each laser the heights and the least range of its source, where they are not ours anyway."""
    for count, source in enumerate(sources, 1):
        given = (source.lowest, source.highest, source.nearest) if source else (0.0, 0.0, 0.0)
        for (name, key), amount in zip(_FILTERS.items(), given, strict=True):
            default = getattr(Laser, name)
            value = min(amount or default, _LONGEST_FILTER)
            if value != config.values.get(f"laser.{name}", default):  # Further lasers start from the first's values.
                origin = f"{COSTMAP}.{source.key}.{key}" if source else "the default"
                config.take(f"laser_{count}.{name}" if count > 1 else f"laser.{name}", value, origin)


def _take_range(config: Nav2Config, marking: Sequence[Sensor]) -> None:
    least = _body_size(config) + _LEAST_SIGHT
    for sensor in marking:
        if sensor.farthest < least and "sensor_range" not in config.own:
            config.notes.append(f"{COSTMAP}.{sensor.range_key} hardly passes the robot's outline, and bounds no plan")
    ranges = {f"{COSTMAP}.{sensor.range_key}": sensor.farthest for sensor in marking if sensor.farthest >= least}
    config.take_least("sensor_range", {key: min(value, _MAX_RANGE) for key, value in ranges.items()})


def _body_size(config: Nav2Config) -> float:
    """Return how far the outline reaches from the robot's origin."""
    outline = {name: value for name, value in config.plain(Robot).items() if name in ("radius", "footprint")}
    robot = Robot().updated(outline)
    return max((math.hypot(*point) for point in robot.footprint), default=robot.radius)


def _more_than_lasers(costmap: Mapping[str, Any], marking: Sequence[Sensor], heard: Sequence[Sensor]) -> str:
    """Return what the costmap knows that our own laser grid would not, if there is anything."""
    # What is disabled counts too, since it can be enabled while the robot drives.
    loaded = {key: value for key, value in costmap.items() if not key.endswith(".enabled")}
    layers = [name for name, kind in layers_of(loaded).items() if kind not in _PLAIN_LAYERS]
    layers += [sensor.key for sensor in sensors_of(loaded) if sensor.marking and sensor not in marking]
    filters = names_in(costmap, "filters")
    if layers or filters:
        return f"which also has {', '.join(layers + filters)}"
    for sensor in marking:
        if sensor.kind != "LaserScan":
            return f"whose {sensor.key} is no LaserScan"
        if sensor not in heard:
            return f"whose {sensor.key} is not in scan_topic"
        if sensor.nearest:
            return f"whose {sensor.key} has an obstacle_min_range"
    return "" if marking else "which has no laser"


def _less_than_lasers(costmap: Mapping[str, Any]) -> str:
    """Return what may keep returns out of the costmap that our own laser grid would hold, if there is anything."""
    for name, kind in layers_of(costmap).items():
        size = f"{name}.minimal_group_size"
        if kind == "DenoiseLayer" and number(size, costmap.get(size, _SINGLE_CELLS)) > _SINGLE_CELLS:
            return f"whose {name} removes more than single cells"
        if kind and kind not in _ADDING:
            return f"whose {name} may remove obstacles"
    return ""
