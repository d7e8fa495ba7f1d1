"""The demo: the planner and the simulator as two ROS 2 processes that nothing outside this machine can hear."""

import argparse
import os
import random
import signal
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from ..errors import InputError

_EXIT_TIME = 10.0  # s


def private_environment() -> dict[str, str]:
    """Return variables that keep ROS traffic on loopback, in a domain that is neither the default nor the user's."""
    domains = [str(domain) for domain in range(1, 102) if str(domain) != os.environ.get("ROS_DOMAIN_ID")]
    variables = {"ROS_DOMAIN_ID": random.SystemRandom().choice(domains), "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
    if os.environ.get("ROS_DISTRO") == "humble":
        variables["ROS_LOCALHOST_ONLY"] = "1"
    others = ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER", "FASTRTPS_DEFAULT_PROFILES_FILE", "CYCLONEDDS_URI")
    return variables | {name: "" for name in (*others, "FASTDDS_DEFAULT_PROFILES_FILE") if name in os.environ}


def start_node(
    executable: str, parameters: Mapping[str, Any], folder: Path, *arguments: str, **options: Any
) -> "subprocess.Popen[Any]":
    """Start a function of `main` in a new process. Its parameter file goes to `folder`, and `options` to Popen."""
    with tempfile.NamedTemporaryFile("w", suffix=".yaml", dir=folder, delete=False, encoding="utf-8") as file:
        yaml.safe_dump({"/**": {"ros__parameters": dict(parameters)}}, file, default_style=None, allow_unicode=True)
    code = f"import sys; from ciao_star_ros.node.main import {executable}; sys.exit({executable}())"
    return subprocess.Popen(
        [sys.executable, "-c", code, "--ros-args", "--params-file", file.name, *arguments], **options
    )


def end_node(process: "subprocess.Popen[Any]") -> int:
    """End a node as Ctrl-C does, or by force if it takes too long. Return its status."""
    process.send_signal(signal.SIGINT)
    try:
        return process.wait(_EXIT_TIME)
    except subprocess.TimeoutExpired:
        process.kill()
        return process.wait()


def main(argv: Sequence[str] | None = None) -> int:
    """Run a scenario over ROS. Return 0 for arrival without contact, 1 for any other outcome, 2 for bad input."""
    parser = argparse.ArgumentParser(prog="scripts/demo", description=__doc__)
    parser.add_argument("scenario", nargs="?", default="", help="default: a differential robot in an office")
    parser.add_argument("--out", type=Path, default=Path("out/demo"), metavar="DIR", help="default: %(default)s")
    parser.add_argument("--speed", type=float, default=1.0, help="simulated seconds for each wall second, at most")
    arguments = parser.parse_args(argv)
    from ..runtime.options import Simulation
    from . import staging

    try:
        parameters = staging.planner_parameters(staging.load(arguments.scenario))
        Simulation(speed=arguments.speed)
        arguments.out.mkdir(parents=True, exist_ok=True)
    except (InputError, OSError) as error:
        print(f"demo: {error}", file=sys.stderr)
        return 2
    print("demo: starting the nodes; the first run on a machine compiles for a minute or two", flush=True)
    simulation = {"scenario": arguments.scenario, "out": str(arguments.out), "speed": arguments.speed}
    environment = os.environ | private_environment()
    apart = ("-r", f"__ns:=/demo_{os.getpid()}", "-r", f"/clock:=/demo_{os.getpid()}/clock")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with tempfile.TemporaryDirectory() as folder:
        planner, simulator = (
            start_node(name, values | {"use_sim_time": True}, Path(folder), *apart, env=environment)
            for name, values in (("mpc_node", parameters), ("sim_node", simulation | {"exit_when_done": True}))
        )
        try:
            os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOWAIT)  # for whichever ends first
            status = simulator.poll()
        except KeyboardInterrupt:
            status = 130
        finally:
            end_node(planner)
            end_node(simulator)
    return 1 if status is None or status < 0 else status


if __name__ == "__main__":
    sys.exit(main())
