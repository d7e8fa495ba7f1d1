"""Names the sources of a module's kernels by their contents, wherever they lie and whenever they were copied."""

import functools
import hashlib
import importlib.util
import re
import sys
from pathlib import Path

_RELATIVE_IMPORT = re.compile(r"^from (\.+[\w.]+) import", re.MULTILINE)
_JIT = Path(__file__).parents[1] / "jit.py"


@functools.cache
def _source(module: str) -> str:
    return Path(str(sys.modules[module].__file__)).read_text(encoding="utf-8")


@functools.cache
def fingerprint(module: str) -> str:
    """Return a digest of all that is compiled into the kernels of a module, which has run its imports.

    That is its source, the numbers that it imports, the compiler's options, and likewise the kernels that it imports.
    """
    names = vars(sys.modules[module])
    imported = [
        importlib.util.resolve_name(name, names["__package__"]) for name in _RELATIVE_IMPORT.findall(_source(module))
    ]
    kernels = [fingerprint(name) for name in imported if "jit import" in _source(name)]
    numbers = sorted((name, value) for name, value in names.items() if name.isupper() and type(value) in (int, float))
    return hashlib.sha256(repr((_source(module), numbers, _JIT.read_bytes(), kernels)).encode()).hexdigest()[:16]
