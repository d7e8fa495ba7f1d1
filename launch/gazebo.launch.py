"""A scenario in gz-sim, with ros_gz's bridge and the planner, which drives by the robot's laser alone."""

import shlex
import shutil
import tempfile
from pathlib import Path

from ament_index_python.packages import get_package_share_directory
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, OpaqueFunction, RegisterEventHandler
from launch.conditions import IfCondition
from launch.event_handlers import OnShutdown
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from ciao_star_ros.installation import launching
from ciao_star_ros.node import staging
from ciao_star_ros.node.programs import gazebo
from ciao_star_ros.sim import sdf
from launch import Action, LaunchContext, LaunchDescription

PACKAGE = "ciao_star_ros"
ARGUMENTS = {
    "scenario": ("", "The scenario file; the default is the demo's office."),
    "params_file": ("", "Parameters of the planner, which replace the scenario's."),
    "gui": ("true", "Show Gazebo's window."),
    "rviz": ("false", "Start RViz."),
}


def text(value: object) -> object:
    """Keep launch from reading a text as YAML."""
    return ParameterValue(value, value_type=str) if isinstance(value, str) else value


def actions(context: LaunchContext) -> list[Action]:
    given = {name: LaunchConfiguration(name).perform(context) for name in ARGUMENTS}
    gui, rviz = (IfCondition(given[name]).evaluate(context) for name in ("gui", "rviz"))
    files = [str(launching.params_file(given["params_file"]))] if given["params_file"] else []
    layout = launching.rviz_layout() if rviz else None
    simulator = Path(get_package_share_directory("ros_gz_sim"), "launch", "gz_sim.launch.py")
    scenario = staging.load(given["scenario"])
    contents = sdf.to_text(sdf.world(scenario))
    world = Path(tempfile.mkdtemp(prefix=PACKAGE), "world.sdf")
    world.write_text(contents, encoding="utf-8")

    flags = "-r" if gui else "-r -s --headless-rendering"
    arguments = {"gz_args": f"{flags} {shlex.quote(str(world))}", "on_exit_shutdown": "true"}
    robot = {name: text(value) for name, value in gazebo.planner_parameters(scenario).items()}
    plain_twist, clock = {"enable_stamped_cmd_vel": False}, {"use_sim_time": True}
    started = [
        RegisterEventHandler(OnShutdown(on_shutdown=lambda *_: shutil.rmtree(world.parent, ignore_errors=True))),
        IncludeLaunchDescription(PythonLaunchDescriptionSource(str(simulator)), launch_arguments=arguments.items()),
        Node(package="ros_gz_bridge", executable="parameter_bridge", arguments=gazebo.bridged_topics(scenario)),
        Node(package=PACKAGE, executable="mpc_node", parameters=[robot, *files, plain_twist], output="screen"),
        Node(package=PACKAGE, executable="gazebo_node", parameters=[{"scenario": text(given["scenario"])} | clock]),
    ]
    if layout:
        started.append(
            Node(
                package="rviz2", executable="rviz2", arguments=["-d", str(layout), "-f", sdf.FRAME], parameters=[clock]
            )
        )
    return started


def generate_launch_description() -> LaunchDescription:
    declared = [DeclareLaunchArgument(name, default_value=v, description=d) for name, (v, d) in ARGUMENTS.items()]
    return LaunchDescription([*declared, OpaqueFunction(function=actions)])
