"""The checks that most inputs share."""

import math
from typing import Any

import numpy as np

from .arrays import Floats
from .errors import InputError

MAX_COORDINATE = 1e7  # m: admits UTM, and doubles still resolve nanometres


def number(key: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """Return `value` as a finite float within [low, high]. Text such as `1e-2` counts as a number."""
    try:
        if isinstance(value, bool):
            raise TypeError
        result = float(value)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{key}: expected a number, got {value!r:.60}") from None
    if not math.isfinite(result):
        raise InputError(f"{key}: must be finite, got {result}")
    if result < low:
        raise InputError(f"{key}: must be at least {low:g}, got {result:g}")
    if result > high:
        raise InputError(f"{key}: must be at most {high:g}, got {result:g}")
    return result


def table(
    key: str, value: Any, columns: int | tuple[int, ...], least: int, most: int, bound: float = MAX_COORDINATE
) -> Floats:
    """Return a copy of `value` as an (n, columns) array, with least <= n <= most and no entry beyond `bound`."""
    widths = (columns,) if isinstance(columns, int) else columns
    expected = f"{key}: expected rows of {' or of '.join(map(str, widths))} numbers"
    try:
        if len(value) > most:
            raise InputError(f"{key}: has {len(value)} rows, the limit is {most}")
        result = np.array(value, dtype=np.float64, order="C") if len(value) else np.empty((0, widths[0]))
    except InputError:
        raise
    except (TypeError, ValueError, OverflowError):
        raise InputError(expected) from None
    if result.ndim != 2 or result.shape[1] not in widths:
        raise InputError(expected)
    if len(result) < least:
        raise InputError(f"{key}: needs at least {least} rows, got {len(result)}")
    if len(result) and not np.abs(result).max() <= bound:
        cause = f"must lie within {bound:g}" if np.isfinite(result).all() else "must be finite, got NaN or infinity"
        raise InputError(f"{key}: {cause}")
    return result
