"""`scripts/install` names what is missing before it changes anything."""

import subprocess
import venv
from pathlib import Path

SCRIPT = Path(__file__).parents[2] / "scripts" / "install"


def test_a_colcon_without_setuptools_is_named(tmp_path):
    venv.create(tmp_path / "bare", symlinks=True)
    python = tmp_path / "python"  # It has everything but setuptools.
    python.write_text(f'#!/bin/sh\ncase "$2" in *setuptools*) exec "{tmp_path}/bare/bin/python" "$@" ;; esac\n')
    python.chmod(0o755)
    environment = {"PATH": "/usr/bin:/bin", "PYTHON": str(python), "AMENT_PREFIX_PATH": str(tmp_path)}
    done = subprocess.run([SCRIPT], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 2 and "apt install python3-setuptools" in done.stderr
