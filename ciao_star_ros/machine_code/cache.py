"""A cache of machine code in the place of Numba's, which loads only from a folder that it can write.

Numba's also depends on the source's path and, in older releases, on its time stamp. Here each compiled signature is
one file, named after all that it depends on. There is no index, so processes that compile at once need no lock.
"""

import contextlib
import hashlib
import logging
import os
import pickle
import sys
import uuid
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar

import numba
from numba.core import caching, compiler, serialize

from . import folders
from .fingerprint import fingerprint
from .progress import Progress

_log = logging.getLogger(__name__)


@dataclass
class Store:
    """folders: all are read, and the first that can be is written. progress: is told of each kernel that compiles."""

    folders: list[Path] = field(default_factory=folders.searched)
    progress: Progress = field(default_factory=Progress)
    used: set[Path] = field(default_factory=set)  # the folders that a kernel was loaded from
    error: OSError | None = None  # why a kernel could not be kept


class KernelCache(caching.NullCache):
    """The machine code of one kernel. made: all such caches."""

    store: ClassVar[Store] = Store()
    made: ClassVar[list["KernelCache"]] = []

    def __init__(self, function: Callable[..., Any]) -> None:
        self.fingerprint = fingerprint(function.__module__)  # now, since the file may be edited while the process runs
        self._module, self._name = function.__module__, function.__name__
        self.made.append(self)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Return the compiled kernel for the argument types `sig`, or None, upon which Numba compiles it."""
        target_context.refresh()
        file = self._file(sig, target_context.codegen())
        for folder in self.store.folders:
            try:
                types, code = pickle.loads((folder / file).read_bytes())
            except Exception:  # absent, unreadable, or cut short by a loss of power
                continue
            if types == sig:
                self.store.used.add(folder)
                return compiler.CompileResult._rebuild(target_context, *code)
        self.store.progress.compiling(folders.first_writable(self.store.folders))
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        """Keep a kernel that has just compiled."""
        self.store.progress.alive()
        folder = folders.first_writable(self.store.folders)
        if folder is None or data.library.has_dynamic_globals:  # such code holds addresses of this process
            return
        try:
            _write(folder / self._file(sig, data.codegen), serialize.dumps((sig, data._reduce())))
        except OSError as error:
            if self.store.error is None:
                _log.warning("cannot keep compiled kernels in %s: %s", folder, error.strerror)
            self.store.error = error

    def _file(self, sig: Any, codegen: Any) -> Path:
        config: Any = numba.config
        target = (numba.__version__, sys.implementation.cache_tag, codegen.magic_tuple(), config.BOUNDSCHECK)
        digest = hashlib.sha256(repr((self._module, str(sig), target)).encode()).hexdigest()[:16]
        return Path(self.fingerprint, f"{self._name}-{digest}.nbc")


def _write(file: Path, contents: bytes) -> None:
    """Let a file appear whole or not at all."""
    file.parent.mkdir(exist_ok=True)
    partial = file.with_suffix(f".{uuid.uuid4().hex}")
    try:
        partial.write_bytes(contents)
        os.replace(partial, file)
    finally:
        partial.unlink(missing_ok=True)


@contextlib.contextmanager
def using(store: Store) -> Iterator[Store]:
    """Load and keep all kernels by another store for a while."""
    before, KernelCache.store = KernelCache.store, store
    try:
        yield store
    finally:
        KernelCache.store = before
