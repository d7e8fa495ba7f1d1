"""Signs of life while kernels compile."""

import contextlib
import sys
import time
from pathlib import Path

DURATION = "about three minutes on a desktop, and longer on a small board"
_PERIOD = 5.0  # s between two lines, at least


def _say(line: str) -> None:
    with contextlib.suppress(OSError, ValueError):  # a closed stderr must not stop a robot from starting
        print(f"ciao_star_ros: {line}", file=sys.stderr, flush=True)


class Progress:
    """Reports on stderr, in whole lines, since launch shows no others. count: of the kernels begun."""

    def __init__(self) -> None:
        self.count = 0
        self._began = self._said = 0.0

    def compiling(self, folder: Path | None) -> None:
        """Take note that a kernel is about to compile, and will be kept in `folder`."""
        if not self.count:
            self._began = self._said = time.monotonic()
            _say(self._opening(folder))
        self.count += 1
        self.alive()

    def alive(self) -> None:
        """Say how far it is, unless that was just said."""
        if (now := time.monotonic()) - self._said >= _PERIOD:
            self._said = now
            _say(f"compiling {self._position()}, {now - self._began:.0f} s")

    def _opening(self, folder: Path | None) -> str:
        kept = f"into {folder}" if folder else "for this start only, since no folder for them can be written"
        return (
            f"compiling kernels {kept}. All of them take {DURATION}. "
            "To spare every start this, run `ciao-star compile` once, as the owner of the installation."
        )

    def _position(self) -> str:
        return f"kernel {self.count}"
