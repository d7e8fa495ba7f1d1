"""Keeping machine code, on a copy of the package with toy kernels, in processes of their own."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import ciao_star_ros
from ciao_star_ros.machine_code import folders, progress

PACKAGE = Path(ciao_star_ros.__file__).parent
MODULES = "lib/site-packages/ciao_star_ros"
KERNELS = "lib/ciao_star_ros/kernels"
TOY = {
    "sizes.py": "STEP = 1\n",
    "inner.py": "from .jit import leaf\nfrom .sizes import STEP\n@leaf\ndef step(x):\n    return x + STEP\n",
    "outer.py": "from .inner import step\nfrom .jit import kernel\n@kernel\ndef twice(x):\n    return step(step(x))\n",
}
PRELUDE = """
import json
from ciao_star_ros.installation.kernels import compile_all, compiled_in
from ciao_star_ros.outer import twice
parts = {"toy": lambda: twice(1)}
"""


def run(prefix, expression, **variables):
    """Return an expression's value, and stderr. By default there is no home: nobody can make a folder in a file."""
    environment = {k: v for k, v in os.environ.items() if k not in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")}
    environment |= {"HOME": os.devnull} | {name: str(value) for name, value in variables.items()}
    code = f"{PRELUDE}print(json.dumps({expression}, default=str))"
    done = subprocess.run(
        [sys.executable, "-Bc", code], cwd=(prefix / MODULES).parent, env=environment, capture_output=True, text=True
    )
    return json.loads(done.stdout or "null"), done.stderr


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    prefix = tmp_path_factory.mktemp("prefix")
    (prefix / "share/ciao_star_ros").mkdir(parents=True)
    (prefix / "share/ciao_star_ros/package.xml").touch()
    (prefix / KERNELS / "of_an_older_version").mkdir(parents=True)
    for folder in ("machine_code", "installation"):
        shutil.copytree(PACKAGE / folder, prefix / MODULES / folder)
    for name, text in (TOY | {name: (PACKAGE / name).read_text() for name in ("jit.py", "errors.py")}).items():
        (prefix / MODULES / name).write_text(text)
    (prefix / MODULES / "__init__.py").touch()
    return prefix, *run(prefix, "compile_all(parts)")


@pytest.fixture
def moved(compiled, tmp_path):
    """A compiled installation, at another path and with new time stamps."""
    return shutil.copytree(compiled[0], tmp_path / "moved", copy_function=shutil.copy)


def test_compiling_fills_the_installation_and_drops_older_kernels(compiled):
    prefix, (folder, count), said = compiled
    assert (Path(folder), count) == (prefix / KERNELS, 2) and "part 1 of 1: toy" in said
    assert not (prefix / KERNELS / "of_an_older_version").exists()


def test_a_copy_loads_in_silence_and_writes_nothing(moved):
    def stamps():
        return {path: path.stat().st_mtime_ns for path in moved.rglob("*")}

    before = stamps()
    assert run(moved, "[list(compiled_in(parts)), twice(1)]") == ([[str(moved / KERNELS)], 3], "")
    assert stamps() == before


def test_a_number_that_a_called_kernel_imports_is_noticed_and_the_start_says_that_it_compiles(moved):
    (moved / MODULES / "sizes.py").write_text("STEP = 10\n")
    value, said = run(moved, "[compiled_in(parts), twice(1)]")
    assert value == [None, 21]
    assert "three minutes" in said and "`ciao-star compile`" in said and str(moved / KERNELS) in said


def test_a_file_that_was_cut_short_is_compiled_again(moved):
    (file,) = moved.rglob("twice-*")
    file.write_bytes(file.read_bytes()[:1000])
    assert run(moved, "[compile_all(parts)[1], twice(1)]")[0] == [1, 3]
    assert file.stat().st_size > 1000


def test_with_nowhere_to_write_compiling_is_refused_and_a_start_still_works(moved):
    shutil.rmtree(moved / KERNELS)
    (moved / KERNELS).touch()
    _, said = run(moved, "[twice(1) == 3 and compile_all(parts)]")
    assert "for this start only" in said and "InputError: cannot write" in said


def test_the_order_of_the_folders(compiled, monkeypatch, tmp_path):
    prefix = compiled[0]
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setenv("AMENT_PREFIX_PATH", f"{tmp_path}:{prefix}")
    (tmp_path / "linked").symlink_to(PACKAGE)
    for package, own in (
        (tmp_path / "checkout/ciao_star_ros", []),
        (tmp_path / "linked", [prefix / KERNELS]),
        (prefix / MODULES, [prefix / KERNELS]),
    ):
        monkeypatch.setattr(folders, "_PACKAGE", package)
        assert folders.searched() == [*own, tmp_path / "ciao_star_ros"]
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "chosen"))
    assert folders.searched() == [tmp_path / "chosen/ciao_star_ros"]
    assert folders.first_writable([Path(os.devnull, "no"), tmp_path / "yes"]) == tmp_path / "yes"


def test_signs_of_life_come_every_few_seconds(monkeypatch, capsys):
    reporter = progress.Progress()
    for now in range(100, 112):
        monkeypatch.setattr(progress.time, "monotonic", lambda now=now: now)
        reporter.compiling(Path("there"))
    monkeypatch.undo()
    opening, *lines = capsys.readouterr().err.splitlines()
    assert "into there" in opening
    assert lines == ["ciao_star_ros: compiling kernel 6, 5 s", "ciao_star_ros: compiling kernel 11, 10 s"]
