"""Compile numerical kernels with Numba, and keep the machine code between runs."""

from collections.abc import Callable
from typing import Any, TypeVar, cast, get_type_hints

import numba
import numpy as np

from .machine_code.cache import KernelCache

_Function = TypeVar("_Function", bound=Callable[..., Any])

# NaN and infinity keep their meaning: the certificate relies on them.
_FAST_MATH = {"contract", "arcp", "nsz"}

# Numba compiles a function again for each constant that it is called with; `plain(constant)` prevents that.
plain: Callable[[Any], int] = cast(Any, np.int64)


def record_type(fields: type) -> "np.dtype[Any]":
    """Return the NumPy record with the `float` and `int` fields that a class or its bases annotate.

    A kernel reads a row of such a table by name, as `capsule.radius`, at the cost of a column number. The class is
    never made: it documents the fields, and gives a row its type.
    """
    kinds = {float: np.float64, int: np.int64}
    return np.dtype([(name, kinds.get(kind, kind)) for name, kind in get_type_hints(fields).items()], align=True)


def _compile(function: _Function, **options: Any) -> _Function:
    compiled: Any = numba.njit(nogil=True, error_model="numpy", fastmath=_FAST_MATH, **options)(function)
    compiled._cache = KernelCache(function)  # where `cache=True` would put Numba's own
    return cast(_Function, compiled)


def kernel(function: _Function) -> _Function:
    """Compile a function that may allocate arrays."""
    return _compile(function, _nrt=True, no_cfunc_wrapper=True)


def leaf(function: _Function) -> _Function:
    """Compile a function that allocates nothing, which spares its callers' loops all reference counting."""
    return _compile(function, _nrt=False, no_cfunc_wrapper=True)


def inlined(function: _Function) -> _Function:
    """Compile a leaf into each of its callers, for an inner loop where passing the arrays costs more than the work."""
    return _compile(function, _nrt=False, no_cfunc_wrapper=True, forceinline=True)
