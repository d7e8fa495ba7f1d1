"""Nav2's navigation servers, as its navigation_launch.py starts them, with our controller and a costmap of its own."""

import math
import os
import tempfile
from pathlib import Path
from typing import Any

import yaml
from ament_index_python.packages import get_packages_with_prefixes
from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction, RegisterEventHandler
from launch.conditions import IfCondition
from launch.event_handlers import OnShutdown
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterFile

from ciao_star_ros.nav2.documents import has_block, load, parameters_of
from ciao_star_ros.nav2.layers import absolute_topics
from ciao_star_ros.nav2.params import read_nav2
from ciao_star_ros.parameters import Robot, Settings
from launch import LaunchContext, LaunchDescription

ARGUMENTS = {
    "params_file": (None, "Your Nav2 parameter file."),
    "namespace": ("", "Namespace of all nodes and their topics, tf included."),
    "use_sim_time": ("false", "Follow /clock."),
    "autostart": ("true", "Configure and activate the servers."),
    "use_keepout_zones": ("false", "The value of KEEPOUT_ZONE_ENABLED in the parameter file."),
    "use_speed_zones": ("false", "The value of SPEED_ZONE_ENABLED in the parameter file."),
    "log_level": ("info", "Of all nodes."),
}
# In the order of activation: node, package, executable. All but the required run if the file has a block for them.
SERVERS = [
    ("controller_server", "ciao_star_ros", "controller_server"),
    ("smoother_server", "nav2_smoother", "smoother_server"),
    ("planner_server", "nav2_planner", "planner_server"),
    ("route_server", "nav2_route", "route_server"),
    ("behavior_server", "nav2_behaviors", "behavior_server"),
    ("velocity_smoother", "nav2_velocity_smoother", "velocity_smoother"),
    ("collision_monitor", "nav2_collision_monitor", "collision_monitor"),
    ("bt_navigator", "nav2_bt_navigator", "bt_navigator"),
    ("waypoint_follower", "nav2_waypoint_follower", "waypoint_follower"),
    ("docking_server", "opennav_docking", "opennav_docking"),
    ("following_server", "opennav_following", "opennav_following"),
]
REQUIRED = ("controller_server", "planner_server", "behavior_server", "bt_navigator")
GLOBAL_COSTMAP = "global_costmap/global_costmap"
COSTMAP_NAMES = "costmap costmap_updates costmap_raw costmap_raw_updates footprint published_footprint get_costmap"
COSTMAP_RATE = 10.0  # Hz at least: our node sees only what is published
WIDEST_WINDOW = 12  # m to which the costmap is widened at most
SERVER_TIMEOUT = 1000  # ms at least for an answer to a goal: a miss ends the navigation, and long paths unpack slowly


def with_sim_time(tree: Any, value: bool) -> Any:
    if not isinstance(tree, dict):
        return tree
    return {key: value if key == "use_sim_time" else with_sim_time(inner, value) for key, inner in tree.items()}


def costmap_parameters(stock: dict[str, Any], robot: dict[str, Any], root: str) -> dict[str, Any]:
    """The user's local costmap, sent often, and wide enough to hold a whole plan."""
    reach = robot.get("robot.max_speed", Robot.max_speed) * robot.get("planner.horizon", Settings.horizon)
    window = min(math.ceil(2 * (reach + 1)), WIDEST_WINDOW)
    rate = max(float(stock.get("update_frequency", 0.0)), COSTMAP_RATE)
    ours = {"update_frequency": rate, "publish_frequency": 2 * rate, "always_send_full_costmap": True}
    if stock.get("rolling_window"):
        ours |= {side: max(stock.get(side, 0), window) for side in ("width", "height")}
    return {"map_topic": f"{root}/map"} | stock | absolute_topics(stock, root) | ours


def nodes(context: LaunchContext) -> list[Any]:
    given = {name: LaunchConfiguration(name).perform(context) for name in ARGUMENTS}
    flags = {name: IfCondition(given[name]).evaluate(context) for name in given if name.startswith(("use_", "auto"))}
    namespace, humble = given["namespace"].strip("/"), os.environ.get("ROS_DISTRO") == "humble"
    root, source = f"/{namespace}" if namespace else "", Path(given["params_file"]).expanduser()
    placeholders = {
        "KEEPOUT_ZONE_ENABLED": str(flags["use_keepout_zones"]).lower(),
        "SPEED_ZONE_ENABLED": str(flags["use_speed_zones"]).lower(),
        "<robot_namespace>": root,
    }
    document = with_sim_time(load(source, placeholders), flags["use_sim_time"])
    config = read_nav2([source], namespace)
    folder = tempfile.TemporaryDirectory(prefix="ciao_star_nav2_")

    def file(name: str, contents: dict[str, Any]) -> ParameterFile:
        path = Path(folder.name, name)
        path.write_text(yaml.safe_dump(contents, sort_keys=False, width=math.inf), encoding="utf-8")
        return ParameterFile(path, allow_substs=True)

    def block(name: str) -> dict[str, Any]:
        return parameters_of(document, name, namespace)

    def node(name: str, package: str, executable: str, *parameters: Any, remap: Any = (), under: str = "") -> Node:
        return Node(
            package=package,
            executable=executable,
            name=None if name == "controller_server" else name,
            namespace=f"{root}{under}" or None,
            parameters=[*parameters, {"use_sim_time": flags["use_sim_time"]}],
            remappings=[("/tf", f"{root}/tf"), ("/tf_static", f"{root}/tf_static"), *remap],
            arguments=["--ros-args", "--log-level", given["log_level"]],
            output="screen",
        )

    def manager(name: str, names: list[str], **more: Any) -> Node:
        values = {"autostart": flags["autostart"], "node_names": names, **more}
        return node(f"lifecycle_manager_{name}", "nav2_lifecycle_manager", "lifecycle_manager", values)

    installed, actions, running = get_packages_with_prefixes(), [], []
    for name, package, executable in SERVERS:
        configured = has_block(document, name, namespace)
        if name in REQUIRED or (configured and package in installed):
            running.append((name, package, executable))
        elif configured and name in ("velocity_smoother", "collision_monitor"):
            raise LookupError(f"{source} puts {name} between controller and robot, but {package} is not installed")
        elif configured:
            actions.append(LogInfo(msg=f"{name} is left out: {package} is not installed"))
    names = [name for name, *_ in running]

    # Commands go through the smoother and the collision monitor, where there are such.
    monitor_input = block("collision_monitor").get("cmd_vel_in_topic", "cmd_vel_smoothed")
    smoothed = monitor_input if "collision_monitor" in names else "cmd_vel"
    commands = [("cmd_vel", "cmd_vel_nav" if "velocity_smoother" in names else smoothed)]
    remaps = {"controller_server": commands, "behavior_server": [] if humble else commands}
    remaps["velocity_smoother"] = [*commands, ("cmd_vel_smoothed", smoothed)]
    ours = {"map_topic": "local_costmap/costmap", "map_kind": "rolling"}
    timeout = max(block("bt_navigator").get("default_server_timeout", 0), SERVER_TIMEOUT)
    extras = {
        "controller_server": {key: value for key, value in ours.items() if key not in config.server},
        "bt_navigator": {"default_server_timeout": timeout},
    }
    nested = not namespace or namespace in document
    shared = file(
        source.name,
        document
        if nested
        else {key if str(key).startswith("/") else f"{root}/{key}": value for key, value in document.items()},
    )
    if topics := absolute_topics(block(GLOBAL_COSTMAP), root):
        extras["planner_server"] = file("global_topics.yaml", {f"{root}/{GLOBAL_COSTMAP}": {"ros__parameters": topics}})
    for name, package, executable in running:
        actions.append(node(name, package, executable, shared, extras.get(name, {}), remap=remaps.get(name, ())))

    # Standing alone the costmap calls itself `costmap`, and makes no bond. On Humble it also ignores a new name,
    # so that all robots' costmaps would answer to one manager.
    home = f"{root}/local_costmap"
    renames = [(name, f"{home}/{name}") for name in COSTMAP_NAMES.split()]
    renames += [(f"~/{name}", f"{home}/local_costmap/{name}") for name in ("change_state", "get_state")]
    for kind in ("entirely", "around", "around_pose", "except"):
        renames.append((f"clear_{kind}_costmap", f"{home}/clear_{kind}_local_costmap"))
    values = costmap_parameters(block("local_costmap/local_costmap"), config.merged(), root)
    own = file("local_costmap_alone.yaml", {"/**": {"ros__parameters": values}})
    return [
        *actions,
        node("local_costmap", "nav2_costmap_2d", "nav2_costmap_2d", own, remap=renames, under="/local_costmap"),
        manager("local_costmap", ["local_costmap/local_costmap"], bond_timeout=0.0),
        manager("navigation", names),
        RegisterEventHandler(OnShutdown(on_shutdown=lambda *_: folder.cleanup())),
    ]


def generate_launch_description() -> LaunchDescription:
    declared = [DeclareLaunchArgument(name, default_value=v, description=d) for name, (v, d) in ARGUMENTS.items()]
    return LaunchDescription([*declared, OpaqueFunction(function=nodes)])
