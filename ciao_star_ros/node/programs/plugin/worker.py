"""The child's entry point. The plugin gives it a socket as its standard input. It ends when that closes."""

import socket
import sys
from contextlib import suppress
from typing import Any

from ....errors import InputError
from ....runtime.interpreter import tune_interpreter
from .wire import Wire, numbers, parameters, text

PROTOCOL = "1"  # as in plugin/link/link.hpp


def main() -> int:
    """Serve the plugin. The status is 2 if the planner could not be set up."""
    wire = Wire(socket.socket(fileno=sys.stdin.fileno()))
    with suppress(EOFError):
        try:
            serve(wire)
        except InputError as error:
            wire.send("refused", str(error))
        except ImportError as error:
            wire.send("refused", f"{error}; `ciao-star check` tells what is missing")
        return 2
    return 0


def serve(wire: Wire) -> None:
    """Set up, and answer messages for ever."""
    from .answers import Request
    from .costmap import grid_message
    from .start import start

    _, (protocol,) = wire.receive()
    if text(protocol) != PROTOCOL:
        raise InputError("the plugin and the Python package are of different releases; build the workspace again")
    given: dict[str, dict[str, Any]] = {}
    while (message := wire.receive())[0] != "start":
        given[message[0]] = parameters(message[1])
    context, answers = start(wire, message[1], given["server"], given["costmap"])
    tune_interpreter()
    topics = context.topics
    wire.send("ready", [1 / context.settings.value.rate, float(topics.on_costmap is not None)])
    try:
        while True:
            kind, fields = wire.receive()
            if kind == "tick":
                now, simulated, speed_limit, percentage, *tolerances = numbers(fields[1]).tolist()
                topics.count_listeners(numbers(fields[2]).tolist())
                mode, history = text(fields[0]), text(fields[3])
                answers.answer(Request(mode, history, now, bool(simulated), speed_limit, bool(percentage), tolerances))
            elif kind == "message":
                context.time = float(numbers(fields[0])[1])  # for a message without a stamp
                topics.deliver(int(numbers(fields[0])[0]), fields[1])
            elif kind == "transforms":
                context.frames.take_newest(fields)
            elif kind == "grid" and topics.on_costmap:
                topics.on_costmap(grid_message(text(fields[0]), numbers(fields[1]), fields[2]))
            elif kind == "path":
                answers.errand.take_path(text(fields[0]), numbers(fields[1]).reshape(-1, 7))
            elif kind == "footprint":
                answers.take_footprint(numbers(fields[0]).reshape(-1, 2))
            elif kind == "set":
                wire.send("verdict", answers.change(parameters(fields)))
    finally:
        answers.close()


if __name__ == "__main__":
    sys.exit(main())
