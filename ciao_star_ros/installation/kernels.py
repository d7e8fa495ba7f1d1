"""Compiles all kernels ahead of any start, and tells whether that was done."""

import shutil
import sys
from collections.abc import Callable, Mapping
from pathlib import Path

from ..errors import InputError
from ..machine_code import folders
from ..machine_code.cache import KernelCache, Store, using
from ..machine_code.progress import DURATION, Progress

Parts = Mapping[str, Callable[[], object]]  # by name, what calls kernels


class _Ahead(Progress):
    """Reports on compiling that was asked for."""

    def _opening(self, folder: Path | None) -> str:
        return f"all kernels take {DURATION}"

    def _position(self) -> str:
        total = len(KernelCache.made)  # a few compile for more than one set of types
        return f"kernel {self.count} of about {max(total, self.count)}"


class _NotCompiled(BaseException):
    """No `except Exception` on its way may take it for a failed tick."""


class _Refusal(Progress):
    """Ends the run at the first kernel that would compile."""

    def compiling(self, folder: Path | None) -> None:
        raise _NotCompiled


def compile_all(parts: Parts) -> tuple[Path, int]:
    """Return the folder that now holds all kernels, and how many had to compile. Call it before any has run."""
    searched = folders.searched()
    folder = folders.first_writable(searched)
    if folder is None:
        tried = " or ".join(map(str, searched)) or "a home"
        raise InputError(f"cannot write {tried}: run this as the owner of the installation, or set NUMBA_CACHE_DIR")
    with using(Store([folder], _Ahead())) as store:  # what only another folder has would be missed by other users
        for number, (name, run) in enumerate(parts.items(), 1):
            print(f"ciao_star_ros: part {number} of {len(parts)}: {name}", file=sys.stderr, flush=True)
            run()
    if store.error:
        raise InputError(f"{folder}: {store.error.strerror}")
    if folder == folders.installed():  # any other may serve several versions
        current = {cache.fingerprint for cache in KernelCache.made}
        for old in folder.iterdir():
            if old.name not in current:
                shutil.rmtree(old, ignore_errors=True)
    return folder, store.progress.count


def compiled_in(parts: Parts) -> set[Path] | None:
    """Return the folders from which the kernels load, or None if one would compile. Call it before any has run."""
    try:
        with using(Store(progress=_Refusal())) as store:
            for run in parts.values():
                run()
    except _NotCompiled:
        return None
    return store.used
