"""Read long or frequent messages straight from their serialized form.

rclpy makes several Python objects for each pose. For a crowd's predictions that takes longer than a tick.
"""

import struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...arrays import Floats
from ...errors import InputError

_HEADER = 4  # bytes before the data; alignment counts from their end


class Reader:
    """Takes the fields of a message in plain CDR, one after the other."""

    def __init__(self, data: bytes) -> None:
        if data[:2] not in (b"\0\0", b"\0\1"):
            raise InputError(f"the middleware's encoding {data[:2].hex()} is not plain CDR")
        self._data, self._at = data, _HEADER
        self._order = "<" if data[1] else ">"

    def _skip(self, size: int, alignment: int) -> int:
        start = self._at + (_HEADER - self._at) % alignment
        self._at = start + size
        return start

    def _integers(self, codes: str) -> Any:
        return struct.unpack_from(self._order + codes, self._data, self._skip(4 * len(codes), 4))

    def count(self, key: str, most: int) -> int:
        """Take the length of a list."""
        (count,) = self._integers("I")
        if count > most:
            raise InputError(f"{key}: has {count} entries, the limit is {most}")
        return count

    def time(self) -> float:
        """Take a Time or a Duration, in seconds."""
        whole, nanoseconds = self._integers("iI")
        return whole + nanoseconds * 1e-9

    def text(self) -> str:
        """Take a string."""
        (size,) = self._integers("I")
        return self._data[self._skip(size, 1) : self._at - 1].decode(errors="replace")

    def singles(self, count: int) -> NDArray[np.float32]:
        """Take `count` float32 fields."""
        return np.frombuffer(self._data, self._order + "f4", count, self._skip(4 * count, 4))

    def floats(self, rows: int, columns: int) -> Floats:
        """Take `rows` structures of `columns` float64 fields each."""
        start = self._skip(8 * rows * columns, 8 if rows else 1)
        return np.frombuffer(self._data, self._order + "f8", rows * columns, start).reshape(rows, columns)
