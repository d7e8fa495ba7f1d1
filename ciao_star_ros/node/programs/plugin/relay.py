"""The context of a planner inside Nav2's server: the plugin subscribes, publishes and looks up for it.

So the child is no node. It has the server's remappings, clock and tf buffer, and spins no executor.
"""

import functools
from collections.abc import Callable, Mapping
from typing import Any

from rclpy.serialization import deserialize_message, serialize_message

from ....errors import InputError
from ....parameters import Robot, Settings, Spec
from ....runtime.options import Options, Wiring
from ...common.context import Context
from ...common.frames import Frames, Transform, from_quaternion
from ...common.groups import Groups, Live
from .wire import Wire, numbers, parameter_fields, text

COSTMAP = "local_costmap"  # stands for a topic: the grid comes straight from the server
# The server decides these, so they are no parameters of the plugin.
SERVERS_OWN = ("enable_stamped_cmd_vel", "map_topic", "map_kind", "robot_base_frame", "planner.rate")


class RelayGroups(Groups):
    """Parameters of the server, under the controller's id. names: all that were declared."""

    def __init__(self, wire: Wire, given: Mapping[str, Any]) -> None:
        super().__init__({name: value for name, value in given.items() if name not in SERVERS_OWN})
        self._wire = wire
        self.names: set[str] = set()

    def _announce(self, name: str, value: Any, spec: Spec, read_only: bool) -> None:
        if name not in SERVERS_OWN:
            self.names.add(name)
            description = f"{spec.description} [{spec.unit}]" if spec.unit else spec.description
            self._wire.send("declare", *parameter_fields(name, value), description, [float(read_only)])


class _Publisher:
    def __init__(self, wire: Wire, index: int) -> None:
        self._wire, self._index, self.listeners = wire, index, 0

    def publish(self, message: Any) -> None:
        self._wire.send("publish", [self._index], serialize_message(message))

    def get_subscription_count(self) -> int:
        return self.listeners


class RelayTopics:
    """Of each topic, the newest message comes with the next tick."""

    def __init__(self, wire: Wire) -> None:
        self._wire = wire
        self._subscriptions: list[tuple[Any, Callable[[Any], None]]] = []
        self._publishers: list[_Publisher] = []
        self.on_costmap: Callable[[Any], None] | None = None

    def listen(
        self, kind: Any, topic: str, callback: Any, *, stored: bool = True, raw: bool = False, depth: int = 1
    ) -> str:
        """Subscribe, and return the topic's full name."""
        if topic == COSTMAP:
            self.on_costmap = callback
        if topic in (COSTMAP, f"{COSTMAP}_updates"):
            return topic
        name = self._create("subscribe", len(self._subscriptions), kind, topic, depth)
        self._subscriptions.append((None if raw else kind, callback))
        return name

    def listen_to_sensor(self, kind: Any, topic: str, callback: Any) -> str:
        """The same as `listen`, for serialized messages."""
        return self.listen(kind, topic, callback, raw=True)

    def advertise(self, kind: Any, topic: str, depth: int) -> _Publisher:
        """Return a publisher."""
        self._create("advertise", len(self._publishers), kind, topic, depth)
        self._publishers.append(_Publisher(self._wire, len(self._publishers)))
        return self._publishers[-1]

    def deliver(self, index: int, data: bytes) -> None:
        """Hand a serialized message to its subscription."""
        kind, callback = self._subscriptions[index]
        callback(deserialize_message(data, kind) if kind else data)

    def count_listeners(self, counts: list[float]) -> None:
        """Take the number of subscribers of each publisher."""
        for publisher, count in zip(self._publishers, counts, strict=False):
            publisher.listeners = int(count)

    def _create(self, what: str, index: int, kind: Any, topic: str, depth: int) -> str:
        type_name = f"{kind.__module__.partition('.')[0]}/msg/{kind.__name__}"
        name, error = self._wire.ask(what, [index, depth], topic, type_name)
        if error:
            raise InputError(f"topic {topic!r:.60}: {' '.join(text(error).split())}")
        return text(name)


@functools.lru_cache(maxsize=16)
def _transform(field: bytes) -> tuple[Transform, bool]:
    known, stamp, *pose = numbers(field).tolist()
    return from_quaternion(pose[:3], pose[3:], stamp), bool(known)


class RelayFrames(Frames):
    """The server's tf buffer. The newest of each transform that was once asked for comes with every tick."""

    def __init__(self, wire: Wire, options: Live[Options]) -> None:
        super().__init__(options)
        self._wire = wire
        self._newest: dict[tuple[str, str], bytes] = {}

    def take_newest(self, fields: list[bytes]) -> None:
        """Take a target, a source and their transform, and so on."""
        pairs = zip(map(text, fields[::3]), map(text, fields[1::3]), strict=True)
        self._newest = dict(zip(pairs, fields[2::3], strict=True))

    def _find(self, target: str, source: str, at: float | None) -> tuple[Transform, bool]:
        if newest := self._newest.get((target, source)):
            transform, _ = _transform(newest)
            if at is None or not transform.stamp:  # A static one holds at all times.
                return transform, False
        if found := self._wire.ask("lookup", target, source, [at or 0.0])[0]:
            return _transform(found)
        raise LookupError("is missing on tf")

    def clear(self) -> None:
        """The server's buffer clears itself."""


class _Log:
    def __init__(self, wire: Wire) -> None:
        self._wire = wire

    def info(self, message: str) -> None:
        self._wire.send("log", "info", message)

    def warning(self, message: str) -> None:
        self._wire.send("log", "warning", message)

    def error(self, message: str) -> None:
        self._wire.send("log", "error", message)


class RelayContext(Context):
    """time, sim_time: as the server said at its last tick."""

    topics: RelayTopics
    frames: RelayFrames
    parameters: RelayGroups

    def __init__(
        self,
        wire: Wire,
        name: str,
        parameters: RelayGroups,
        robot: Robot,
        settings: Settings,
        wiring: Wiring,
        options: Options,
    ) -> None:
        super().__init__(parameters, robot, settings, wiring, options)
        self.name, self.log = name, _Log(wire)
        self.topics, self.frames = RelayTopics(wire), RelayFrames(wire, self.options)
        self.time, self.sim_time = 0.0, False

    def now(self) -> float:
        return self.time

    @property
    def simulated(self) -> bool:
        return self.sim_time
