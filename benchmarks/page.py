"""What the benchmarks share: where their data lies, and how their tables reach docs/benchmarks.md."""

import argparse
import os
import platform
import re
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from ciao_star_ros.errors import InputError

ROOT = Path(__file__).resolve().parents[1]
PAGE = ROOT / "docs" / "benchmarks.md"
DATA = ROOT / "out" / "data"


def make_parser(description: str | None) -> argparse.ArgumentParser:
    """Return a parser with the options that all benchmarks take."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument(
        "--data",
        type=Path,
        nargs="+",
        default=[DATA],
        metavar="DIR",
        help="where the suites' folders are (default: out/data)",
    )
    parser.add_argument("--write", action="store_true", help="put the figures into docs/benchmarks.md")
    return parser


def make_timing_parser(description: str | None) -> argparse.ArgumentParser:
    """Return a parser that also has the `clock` for ticks and for the yardstick."""
    parser = make_parser(description)
    parser.add_argument(
        "--cpu-time",
        dest="clock",
        action="store_const",
        const=time.thread_time,
        default=time.perf_counter,
        help="count only the time on a core: for a machine that is not quiet",
    )
    return parser


def find(name: str, data: Sequence[Path]) -> Path | None:
    """Return the folder of a suite or data set; say so if there is none."""
    found = next((folder / name for folder in (ROOT / "scenarios", *data) if (folder / name).is_dir()), None)
    if found is None:
        print(f"{name}: not found, so left out; docs/benchmarks.md says how to get it", file=sys.stderr)
    return found


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Return a table whose first column is text, and whose others are figures."""
    lines = [header, ["---"] + ["---:"] * (len(header) - 1), *rows]
    return "\n".join("| " + " | ".join("" if cell is None else str(cell) for cell in line) + " |" for line in lines)


def machine(clock: Callable[[], float] = time.perf_counter) -> str:
    """Return the processor and the Python that a figure was measured with."""
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text() if info.exists() else "")
    hardware = f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores"
    return f"{hardware}, Python {platform.python_version()}" + (
        ", in processor time" if clock is time.thread_time else ""
    )


def publish(name: str, text: str, write: bool, page: Path = PAGE) -> None:
    """Print `text`. With `write`, also put it between the page's marks <!-- name --> and <!-- /name -->."""
    print(text, end="\n\n", flush=True)
    if write:
        before, opening, rest = page.read_text("utf-8").partition(f"<!-- {name} -->")
        _, closing, after = rest.partition(f"<!-- /{name} -->")
        if not closing:
            raise InputError(f"{page}: has no marks for {name}")
        page.write_text(f"{before}{opening}\n{text}\n{closing}{after}", "utf-8")


def run(main: Callable[[], None]) -> None:
    """Call a benchmark's `main`. Bad input gets one line, and exit status 2."""
    try:
        main()
    except (InputError, OSError) as error:
        print(error, file=sys.stderr)
        sys.exit(2)
