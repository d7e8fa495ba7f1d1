"""The executables. Exit status: 0 after Ctrl-C, 2 for bad input."""

import signal
import sys
from collections.abc import Callable
from typing import Any

from ..errors import InputError
from ..runtime.interpreter import tune_interpreter

_BRAKING_TIME = 4.0  # s: `ros2 launch` waits 5 s for a node to end
_LAST_SPINS = 20  # in which the result of an aborted goal goes out


def mpc_node() -> int:
    """Run the planner."""

    def make() -> Any:
        from .programs.mpc import MpcNode

        return MpcNode()

    return _run("mpc_node", make)


def controller_server() -> int:
    """Run the planner in the place of Nav2's controller."""

    def make() -> Any:
        from .programs.controller.server import ControllerServer

        return ControllerServer()

    return _run("controller_server", make)


def sim_node() -> int:
    """Run the simulator. With `exit_when_done` the status is 0 only for arrival without contact."""

    def make() -> Any:
        from .programs.simulator import SimNode

        return SimNode()

    return _run("sim_node", make)


def gazebo_node() -> int:
    """Play a scenario in gz-sim."""

    def make() -> Any:
        from .programs.gazebo import GazeboNode

        return GazeboNode()

    return _run("gazebo_node", make)


def _run(name: str, make: Callable[[], Any]) -> int:
    """Spin a node until a signal comes or it sets `status`. A planner's robot is stopped however this ends."""
    signals: list[int] = []
    try:
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job inherits "ignore"
        import rclpy
        from rclpy.executors import SingleThreadedExecutor
        from rclpy.signals import SignalHandlerOptions

        try:
            rclpy.init(signal_handler_options=SignalHandlerOptions.NO)  # rclpy's own would leave no way to send a stop
        except RuntimeError as error:
            raise InputError(" ".join(str(error).split())) from None
        node = make()
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda number, _: signals.append(number))
    except KeyboardInterrupt:
        return 0
    except InputError as error:
        print(f"{name}: {error}", file=sys.stderr)
        return 2
    except ModuleNotFoundError as error:
        print(f"{name}: needs the package {error.name}, which is not there; see `ciao-star check`", file=sys.stderr)
        return 2
    tune_interpreter()
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    try:
        while not signals and getattr(node, "status", None) is None:
            executor.spin_once()  # each node has a timer on steady time
    finally:
        node.close(_BRAKING_TIME)
        for _ in range(_LAST_SPINS):
            executor.spin_once(0)
        executor.shutdown()
        node.destroy_node()
        rclpy.try_shutdown()
    return getattr(node, "status", None) or 0
