"""Keeps Python's own pauses short."""

import gc
import sys

_YOUNG_OBJECTS = 10_000  # between two collections: a path or a drawing is thousands, and soon freed anyway
_SWITCH_INTERVAL = 5e-4  # s: Python's default would let a busy thread hold up a tick for 5 ms after each kernel


def tune_interpreter() -> None:
    """Call it once all is loaded."""
    sys.setswitchinterval(_SWITCH_INTERVAL)
    gc.collect()
    gc.freeze()  # a full collection would otherwise walk all of Numba, for longer than a tick
    gc.set_threshold(_YOUNG_OBJECTS)
