"""`controller_server`: the planner as a lifecycle node in the place of Nav2's."""

import functools
import itertools
import math
import sys
import uuid
from pathlib import Path
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.lifecycle import LifecycleNode, TransitionCallbackReturn

from ....files import naming
from ....nav2.config import Nav2Config
from ....nav2.params import read_nav2
from ....parameters import Robot
from ....runtime.options import Options, Server, Wiring
from ....runtime.speed_limit import in_metres_per_second
from ...common.node_context import NodeContext
from ...common.parameters import Parameters
from ...common.topics import need, stamps_commands
from .follow_path import FollowPathServer
from .limits import ControllerLimits

_BOND_TIMEOUT = 4.0  # s; only told, as the manager keeps its own


class ControllerServer(LifecycleNode):
    """All is set up when the node starts, so that no transition can fail or take long. Only an active node ticks.

    action: the type of `follow_path`, if not that of the installed nav2_msgs.
    """

    def __init__(self, action: Any = None, **arguments: Any) -> None:
        action = action or need("nav2_msgs.action", "it").FollowPath
        self._status = need("bond.msg", "it").Status
        super().__init__("controller_server", **arguments)
        parameters = Parameters(self)
        server = parameters.declare(Server(), read_only=True).value
        files = [path for flag, path in itertools.pairwise(sys.argv) if flag == "--params-file"]
        paths = [Path(path).expanduser() for path in ([server.nav2_params_file] if server.nav2_params_file else files)]
        read = functools.partial(read_nav2, paths, self.get_namespace(), parameters.given)
        config = read()
        with naming(", ".join(map(str, paths)) or "parameters"):
            self._shared = context = self._make_context(parameters, config)
            self._follow_path = FollowPathServer(context, config, action, ControllerLimits(context, config, read))
        self._declare_ids(config)
        self.loop = self._follow_path.loop
        context.frames.listen()  # paths come in another frame, and the first should not wait for tf

        self._limit, self.loop.speed_limit = (0.0, False), self._speed_limit
        limit = need("nav2_msgs.msg", "it").SpeedLimit
        self._limit_topic = context.topics.listen(limit, server.speed_limit_topic, self._on_speed_limit)
        self._bond, self._beat_period = self.create_publisher(self._status, "bond", 5), server.bond_heartbeat_period
        self._bond_id = ""
        if self._beat_period:
            self.create_timer(self._beat_period, self._beat, clock=Clock(clock_type=ClockType.STEADY_TIME))
        for service in self.services:
            if service.srv_name.endswith("change_state"):
                service.callback = _refusing(service.callback)

    def _make_context(self, parameters: Parameters, config: Nav2Config) -> NodeContext:
        """Our own parameters, where given, win over what Nav2's say."""
        _keep_to_the_topic(config)
        values, parameters.given = config.merged(), config.lasers() | config.own
        for name in sorted(values.keys() - config.own.keys()):
            self.get_logger().info(f"{name} = {values[name]}, from {config.source(name)}")
        for note in config.notes:
            self.get_logger().warning(note)
        if not {"robot.radius", "robot.footprint"} & values.keys():
            self.get_logger().warning(f"no footprint or radius is given: assuming a radius of {Robot.radius:g} m")
        wiring = Wiring(enable_stamped_cmd_vel=stamps_commands()).updated(config.plain(Wiring))
        options = Options().updated(config.plain(Options))
        return NodeContext(self, parameters, config.robot(), config.settings(), wiring, options)

    def _declare_ids(self, config: Nav2Config) -> None:
        """The Selector panel of Nav2's RViz view takes each for a list of texts, which an empty list is not."""
        for name, ids in (
            ("controller_plugins", config.controllers),
            ("goal_checker_plugins", config.goal_checkers),
            ("progress_checker_plugins", config.progress_checkers),
            ("path_handler_plugins", config.path_handlers),
        ):
            descriptor = ParameterDescriptor(description="The ids that a goal may name.", read_only=True)
            self.declare_parameter(name, list(ids) or [""], descriptor, ignore_override=True)

    def _on_speed_limit(self, message: Any) -> None:
        if 0 <= message.speed_limit < math.inf:
            self._limit = message.speed_limit, message.percentage
        else:
            self.get_logger().error(f"{self._limit_topic}: {message.speed_limit} is no speed; the last limit stays")

    def _speed_limit(self) -> float | None:
        """It holds across goals, since it is sent only when it changes."""
        return in_metres_per_second(*self._limit, self._shared.robot.value)

    def _beat(self, active: bool = True) -> None:
        if self._bond_id:
            status = self._status(id=self.get_name(), instance_id=self._bond_id, active=active)
            status.header.stamp = self.get_clock().now().to_msg()
            status.heartbeat_period, status.heartbeat_timeout = self._beat_period, _BOND_TIMEOUT
            self._bond.publish(status)

    def _stand_down(self, reason: str, limit: float = 60.0) -> TransitionCallbackReturn:
        self._follow_path.halt(reason, limit)
        self._beat(active=False)
        self._bond_id = ""
        return TransitionCallbackReturn.SUCCESS

    def on_activate(self, state: Any) -> TransitionCallbackReturn:
        self.loop.start()
        self._follow_path.accepting = True
        self._bond_id = str(uuid.uuid4()) if self._beat_period else ""
        self._beat()
        return TransitionCallbackReturn.SUCCESS

    def on_deactivate(self, state: Any) -> TransitionCallbackReturn:
        return self._stand_down("the server was deactivated")

    def on_shutdown(self, state: Any) -> TransitionCallbackReturn:
        return self._stand_down("the server was shut down")

    def close(self, limit: float) -> None:
        """Stop the robot within `limit` seconds, and end the threads."""
        self._stand_down("the node is shutting down", limit)
        self.loop.close(limit)


def _keep_to_the_topic(config: Nav2Config) -> None:
    """This server reads the costmap's topic. If the user names another source, the costmap's sensors do not matter."""
    del config.values["grid_source"]
    if config.own.get("grid_source", "map") != "map":
        config.sensors = []
        for name in ("scan_topic", "require_scan", "scan_timeout", "sensor_range"):
            config.values.pop(name, None)


def _refusing(change_state: Any) -> Any:
    """rclpy lets a transition that is not possible from the present state end the process."""

    def answer(request: Any, response: Any) -> Any:
        try:
            return change_state(request, response)
        except RuntimeError:
            response.success = False
            return response

    return answer
