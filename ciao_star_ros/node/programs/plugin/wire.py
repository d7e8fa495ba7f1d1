"""Messages to and from the plugin, as plugin/link/message.hpp writes and reads them."""

import socket
import struct
import threading
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np

from ....arrays import Floats

Field = bytes | str | Sequence[float] | Floats
_SIZE = struct.Struct("=I")


def text(field: bytes) -> str:
    """Return a field as text."""
    return field.decode(errors="replace")


def texts(field: bytes) -> list[str]:
    """Return a field as a list of texts, each of which ends with a zero byte."""
    return text(field).split("\0")[:-1]


def numbers(field: bytes) -> Floats:
    """Return a field as float64 numbers."""
    return np.frombuffer(field, np.float64)


def parameters(fields: Sequence[bytes]) -> dict[str, Any]:
    """Return the values of ROS parameters, each of which is three fields: name, type and value."""
    values: dict[str, Any] = {}
    for name, kind, value in zip(fields[::3], fields[1::3], fields[2::3], strict=True):
        if kind in (b"text", b"texts"):
            values[text(name)] = text(value) if kind == b"text" else texts(value)
        elif kind in (b"bool", b"integer", b"number", b"numbers"):
            row = numbers(value).tolist()
            single = {b"bool": bool, b"integer": int, b"number": float}.get(kind)
            values[text(name)] = single(row[0]) if single else row
        else:
            values[text(name)] = None
    return values


def parameter_fields(name: str, value: bool | float | str) -> list[Field]:
    """Return the three fields of one parameter."""
    if isinstance(value, str):
        return [name, "text", value]
    return [name, "bool" if isinstance(value, bool) else "number", [float(value)]]


def _encoded(field: Field) -> bytes:
    if isinstance(field, str):
        return field.encode(errors="replace")
    return field if isinstance(field, bytes) else np.asarray(field, np.float64).tobytes()


class Wire:
    """The child's end of the socket. A message is a kind and some fields. EOFError means that the server has gone."""

    def __init__(self, connection: socket.socket) -> None:
        self._connection, self._stream = connection, connection.makefile("rb")
        self._put_off: deque[tuple[str, list[bytes]]] = deque()
        self._sending = threading.Lock()

    def send(self, kind: str, *fields: Field) -> None:
        """Send a message, from any thread."""
        body = b"".join(_SIZE.pack(len(part)) + part for part in map(_encoded, (kind, *fields)))
        try:
            with self._sending:
                self._connection.sendall(_SIZE.pack(len(body)) + body)
        except OSError:
            raise EOFError from None

    def receive(self) -> tuple[str, list[bytes]]:
        """Wait for the next message."""
        return self._put_off.popleft() if self._put_off else self._read()

    def ask(self, kind: str, *fields: Field) -> list[bytes]:
        """Send a question, and wait for the fields of its answer. What comes meanwhile keeps its turn."""
        self.send(kind, *fields)
        while (message := self._read())[0] != "answer":
            self._put_off.append(message)
        return message[1]

    def _read(self) -> tuple[str, list[bytes]]:
        body, fields, at = self._exactly(_SIZE.unpack(self._exactly(_SIZE.size))[0]), [], 0
        while at < len(body):
            start = at + _SIZE.size
            at = start + _SIZE.unpack_from(body, at)[0]
            fields.append(body[start:at])
        return text(fields[0]), fields[1:]

    def _exactly(self, size: int) -> bytes:
        try:
            data = self._stream.read(size)
        except OSError:
            raise EOFError from None
        if len(data) < size:
            raise EOFError
        return data
