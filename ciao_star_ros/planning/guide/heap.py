"""A binary heap in a table of (key, item) rows, so that a search can pause between ticks. Row 0 holds the size."""

from ...errors import Floats
from ...jit import leaf


@leaf
def push(heap: Floats, key: float, item: int) -> None:
    """Add an item, unless the heap is full."""
    i = int(heap[0, 0]) + 1
    if i == len(heap):
        return
    heap[0, 0] = i
    while i > 1 and heap[i >> 1, 0] > key:
        heap[i, 0], heap[i, 1] = heap[i >> 1, 0], heap[i >> 1, 1]
        i >>= 1
    heap[i, 0], heap[i, 1] = key, item


@leaf
def pop(heap: Floats) -> int:
    """Remove and return the item with the least key."""
    size, least, i = int(heap[0, 0]), int(heap[1, 1]), 1
    key, item = heap[size, 0], heap[size, 1]
    heap[0, 0] = size - 1
    while 2 * i < size:
        child = 2 * i + (heap[2 * i + 1, 0] < heap[2 * i, 0])
        if heap[child, 0] >= key:
            break
        heap[i, 0], heap[i, 1] = heap[child, 0], heap[child, 1]
        i = child
    heap[i, 0], heap[i, 1] = key, item
    return least
