"""A binary heap in a table, so that a search can pause between ticks. Row 0 holds the size as its `number`."""

import numpy as np

from ...arrays import Records
from ...jit import inlined, record_type


class Entry:
    """The node `number` waits with the priority `key`."""

    key: float
    number: int


_ENTRY = record_type(Entry)


def make_heap(capacity: int) -> Records:
    """Return an empty heap."""
    heap = np.empty(capacity + 1, _ENTRY)
    heap[0] = 0.0, 0
    return heap


@inlined
def size_of(heap: Records) -> int:
    """Return the number of entries."""
    return heap[0].number


@inlined
def push(heap: Records, key: float, number: int) -> None:
    """Add an entry, unless the heap is full."""
    i = heap[0].number + 1
    if i == len(heap):
        return
    heap[0].number = i
    while i > 1 and heap[i >> 1].key > key:
        heap[i].key, heap[i].number = heap[i >> 1].key, heap[i >> 1].number
        i >>= 1
    heap[i].key, heap[i].number = key, number


@inlined
def pop(heap: Records) -> int:
    """Remove the entry with the least key, and return its number."""
    size, least, i = heap[0].number, heap[1].number, 1
    key, number = heap[size].key, heap[size].number
    heap[0].number = size - 1
    while 2 * i < size:
        child = 2 * i + (heap[2 * i + 1].key < heap[2 * i].key)
        if heap[child].key >= key:
            break
        heap[i].key, heap[i].number = heap[child].key, heap[child].number
        i = child
    heap[i].key, heap[i].number = key, number
    return least
