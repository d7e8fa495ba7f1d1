"""Compile numerical kernels with Numba, and keep the machine code between runs."""

import functools
import hashlib
import os
import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast, get_type_hints

import numba
import numpy as np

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


def _sources(file: Path, found: set[Path]) -> set[Path]:
    found.add(file)
    for dots, name in re.findall(r"^from (\.+)([\w.]+) import", file.read_text(encoding="utf-8"), re.MULTILINE):
        imported = file.parents[len(dots) - 1].joinpath(*name.split(".")).with_suffix(".py")
        if imported.exists() and imported not in found and "jit import" in imported.read_text(encoding="utf-8"):
            _sources(imported, found)
    return found


@functools.cache
def _cache_folder(file: str) -> str:
    """Numba notices a change to a kernel's own file only, so the folder is named after those it imports too."""
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(_sources(Path(file), {Path(__file__)}))))
    root = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    folder = Path(root, "ciao_star_ros", digest.hexdigest()[:16])
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return tempfile.mkdtemp(prefix="ciao_star_ros")
    return str(folder)


def _compile(function: _Function, **options: Any) -> _Function:
    config: Any = numba.config
    before, config.CACHE_DIR = config.CACHE_DIR, _cache_folder(function.__code__.co_filename)
    try:
        jit = numba.njit(cache=True, nogil=True, error_model="numpy", fastmath=_FAST_MATH, **options)
        return cast(_Function, jit(function))
    finally:
        config.CACHE_DIR = before


def kernel(function: _Function) -> _Function:
    """Compile a function that may allocate arrays."""
    return _compile(function, _nrt=True, no_cfunc_wrapper=True)


def leaf(function: _Function) -> _Function:
    """Compile a function that allocates nothing, which spares its callers' loops all reference counting."""
    return _compile(function, _nrt=False, no_cfunc_wrapper=True)


def inlined(function: _Function) -> _Function:
    """Compile a leaf into each of its callers, for an inner loop where passing the arrays costs more than the work."""
    return _compile(function, _nrt=False, no_cfunc_wrapper=True, forceinline=True)
