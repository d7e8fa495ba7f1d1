"""`controller_server`: the planner as a lifecycle node in the place of Nav2's."""

import itertools
import math
import sys
import uuid
from pathlib import Path
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.lifecycle import LifecycleNode, TransitionCallbackReturn

from ....files import naming
from ....nav2.config import Nav2Config
from ....nav2.params import read_nav2
from ....parameters import Robot, Settings
from ....runtime.options import Options, Server, Wiring
from ...common.context import Context
from ...common.parameters import Parameters
from ...common.topics import need, stamps_commands
from .follow_path import FollowPathServer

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
        config = read_nav2(paths, self.get_namespace(), parameters.given)
        with naming(", ".join(map(str, paths)) or "parameters"):
            self._shared = context = self._make_context(parameters, config)
            self._follow_path = FollowPathServer(context, config, action)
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

    def _make_context(self, parameters: Parameters, config: Nav2Config) -> Context:
        """Our own parameters, where given, win over what Nav2's say."""
        config.override(parameters.given)
        taken = config.values
        for name, value in taken.items():
            self.get_logger().info(f"{name} = {value}, from {config.sources[name]}")
        for note in config.notes:
            self.get_logger().warning(note)
        if not {"robot.radius", "robot.footprint"} & {*taken, *parameters.given}:
            self.get_logger().warning(f"no footprint or radius is given: assuming a radius of {Robot.radius:g} m")
        shared = {"odom_topic": config.server.get("odom_topic", taken.get("odom_topic"))}
        if "enable_stamped_cmd_vel" in config.server:
            shared["enable_stamped_cmd_vel"] = config.server["enable_stamped_cmd_vel"]
        robot = config.under(Robot.prefix)
        if robot.get("model") == "ackermann":
            robot.setdefault("min_turn_radius", parameters.given.get("robot.min_turn_radius"))
        wiring = Wiring(enable_stamped_cmd_vel=stamps_commands(), robot_base_frame=taken.get("robot_base_frame", ""))
        return Context(
            self,
            parameters,
            Robot(**robot),
            Settings(**config.under(Settings.prefix)),
            wiring.updated(shared),
            Options(),
        )

    def _on_speed_limit(self, message: Any) -> None:
        if 0 <= message.speed_limit < math.inf:
            self._limit = message.speed_limit, message.percentage
        else:
            self.get_logger().error(f"{self._limit_topic}: {message.speed_limit} is no speed; the last limit stays")

    def _speed_limit(self) -> float | None:
        """Zero lifts the limit, as in Nav2. It holds across goals, since it is sent only when it changes."""
        value, percentage = self._limit
        top = self._shared.robot.value.max_speed
        return min(max(value * top / 100 if percentage else value, 0.01), 100.0) if value else None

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


def _refusing(change_state: Any) -> Any:
    """rclpy lets a transition that is not possible from the present state end the process."""

    def answer(request: Any, response: Any) -> Any:
        try:
            return change_state(request, response)
        except RuntimeError:
            response.success = False
            return response

    return answer
