"""Set-up that all tests share."""

import os
import subprocess
import sys

import pytest
from hypothesis import HealthCheck, settings

# Seeded, and with no deadline, so that a loaded machine gives the same result.
settings.register_profile(
    "quick",
    max_examples=30,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.register_profile("thorough", settings.get_profile("quick"), max_examples=1000, derandomize=False)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


@pytest.hookimpl(tryfirst=True)
def pytest_sessionstart(session):
    """Compile the kernels once, before parallel workers would each do so. Child processes then find them cached."""
    if getattr(session.config.option, "numprocesses", None):
        from ciao_star_ros import Planner, Robot

        # The two share no kernel, so they compile side by side.
        code = "from ciao_star_ros import Perception, Robot; Perception(Robot())"
        with subprocess.Popen([sys.executable, "-c", code], cwd=session.config.rootpath):
            Planner(Robot())
