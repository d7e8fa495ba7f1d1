"""A ROS 1 or ROS 2 bag, read through the library `rosbags`."""

from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import InputError

_KINDS = "expected a ROS 1 .bag file, or a ROS 2 bag's folder, .mcap or .db3 file"


class Entry(NamedTuple):
    """A message, and when it was recorded, s."""

    topic: str
    recorded: float
    message: Any

    @property
    def stamp(self) -> float:
        """The header's time. Zero means now, as it does to the node."""
        return seconds(self.message.header.stamp) or self.recorded


def seconds(stamp: Any) -> float:
    """Return a Time message in seconds."""
    return stamp.sec + stamp.nanosec * 1e-9


def frame_name(text: str) -> str:
    """Return a frame's name without ROS 1's leading slash."""
    return text.lstrip("/")


def shown(name: str) -> str:
    """Return a name from a bag as text that is safe to print: short, and without control characters."""
    return repr(name[:100])[1:-1]


@contextmanager
def _reading(problem: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # damage shows as any error of the containers' and the decompressors' libraries
        raise InputError(f"{problem} ({shown(str(error) or type(error).__name__)})") from None


class Bag:
    """An open bag.

    start: when its first message was recorded, s.
    unreadable: the number of messages on each topic that could not be decoded, in the last pass over that topic.
    """

    def __init__(self, reader: Any) -> None:
        self._reader = reader
        self.start: float = reader.start_time * 1e-9
        self.unreadable = Counter[str]()

    def topics(self, *kinds: str) -> list[str]:
        """Return the topics that have messages of these types, the shortest name first."""
        names = {link.topic for link in self._reader.connections if link.msgtype in kinds and link.msgcount}
        return sorted(names, key=lambda name: (len(name), name))

    def choose(self, wanted: str, kind: str) -> str:
        """Return the topic of this type that the user means, with or without its leading slash."""
        topics = self.topics(kind)
        for topic in topics:
            if topic.lstrip("/") == wanted.lstrip("/"):
                return topic
        have = ", ".join(map(shown, topics[:10])) or "none"
        raise InputError(f"{shown(wanted)} is not among its topics with {kind} messages: {have}")

    def count(self, topics: Collection[str]) -> int:
        """Return the number of messages on these topics."""
        return sum(link.msgcount for link in self._reader.connections if link.topic in topics)

    def read(self, topics: Collection[str], *kinds: str) -> Iterator[Entry]:
        """Yield the messages of these types on these topics, as they were recorded."""
        links = [link for link in self._reader.connections if link.topic in topics and link.msgtype in kinds]
        if not links:  # to the library, none means all
            return
        for topic in topics:
            self.unreadable[topic] = 0
        with _reading("is damaged or cut short"):
            for link, nanoseconds, data in self._reader.messages(links):
                try:
                    message = self._reader.deserialize(data, link.msgtype)
                except Exception:  # as in `_reading`
                    self.unreadable[link.topic] += 1
                else:
                    yield Entry(link.topic, nanoseconds * 1e-9, message)


@contextmanager
def open_bag(path: Path) -> Iterator[Bag]:
    """Open a bag, or raise InputError."""
    try:
        from rosbags.highlevel import AnyReader
        from rosbags.typesys import Stores, get_typestore
    except ImportError:
        raise InputError("reading a bag needs the extra `bags`: pip install rosbags") from None
    if not path.exists():
        raise InputError("does not exist")
    if not ((path / "metadata.yaml").is_file() or (path.is_file() and path.suffix in (".bag", ".mcap", ".db3"))):
        raise InputError(f"is not a bag: {_KINDS}")
    with _reading("is not a bag, or is damaged or cut short"):
        # Bags from before Iron do not describe their types.
        reader = AnyReader([path], default_typestore=get_typestore(Stores.ROS2_HUMBLE))
        reader.open()
    try:
        yield Bag(reader)
    finally:
        reader.close()
