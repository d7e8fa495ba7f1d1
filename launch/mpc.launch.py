"""The planner node; with `sim:=true` also the built-in simulator, and with `rviz:=true` RViz."""

from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from ciao_star_ros.installation import launching
from launch import LaunchContext, LaunchDescription

PACKAGE = "ciao_star_ros"
ARGUMENTS = {
    "params_file": ("", "Parameters of the planner: your file, or one of the package's, such as turtlebot.yaml."),
    "namespace": ("", "Namespace of all nodes and their topics, tf included."),
    "sim": ("false", "Start the built-in simulator, and take the robot from its scenario."),
    "use_sim_time": (LaunchConfiguration("sim"), "Follow /clock."),
    "scenario": ("", "The simulator's scenario file; the default is the demo's office."),
    "out": ("", "Folder for the simulator's report."),
    "rviz": ("false", "Start RViz."),
}


def text(value: object) -> object:
    """Keep launch from reading a text as YAML."""
    return ParameterValue(value, value_type=str) if isinstance(value, str) else value


def nodes(context: LaunchContext) -> list[Node]:
    given = {name: LaunchConfiguration(name).perform(context) for name in ARGUMENTS}
    sim, rviz, use_sim_time = (IfCondition(given[name]).evaluate(context) for name in ("sim", "rviz", "use_sim_time"))
    files = [str(launching.params_file(given["params_file"]))] if given["params_file"] else []
    layout = launching.rviz_layout() if rviz else None

    def node(package: str, executable: str, *parameters: object, **more: object) -> Node:
        return Node(
            package=package,
            executable=executable,
            namespace=given["namespace"] or None,
            parameters=[*parameters, {"use_sim_time": use_sim_time}],
            remappings=[("/tf", "tf"), ("/tf_static", "tf_static")],
            output="screen",
            **more,
        )

    started = []
    if sim:
        from ciao_star_ros.node import staging

        robot = staging.planner_parameters(staging.load(given["scenario"]))
        files.insert(0, {name: text(value) for name, value in robot.items()})
        started.append(node(PACKAGE, "sim_node", {name: text(given[name]) for name in ("scenario", "out")}))
    if layout:
        started.append(node("rviz2", "rviz2", arguments=["-d", str(layout)]))
    return [node(PACKAGE, "mpc_node", *files), *started]


def generate_launch_description() -> LaunchDescription:
    declared = [DeclareLaunchArgument(name, default_value=v, description=d) for name, (v, d) in ARGUMENTS.items()]
    return LaunchDescription([*declared, OpaqueFunction(function=nodes)])
