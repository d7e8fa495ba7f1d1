"""The parameters that only the nodes have, each with its default, range and description, defined once."""

from dataclasses import dataclass

from ..messages import Goal
from ..parameters import Group, parameter
from ..world.tracks import MAX_TRACK_SIZE

# Each is a module of `trackers`.
TRACKERS = ("trajectory", "markers", "nav2_dynamic", "costmap_converter", "vision", "people", "autoware")


@dataclass(frozen=True, kw_only=True)
class Wiring(Group):
    """What a planner node is connected to. Read once, at its start."""

    enable_stamped_cmd_vel: bool = parameter(
        False,
        "Publish TwistStamped in place of Twist. Unless set, the subscribers decide. At first: true from Kilted on.",
    )
    odom_topic: str = parameter("odom", "Topic of the odometry.")
    map_topic: str = parameter("map", "Topic of the grid. Patches come on the same name with `_updates`.")
    scan_topic: str = parameter("scan", "Topic of the laser, or several with commas between them.")
    tracks_topic: str = parameter("tracks", "Topic of the moving obstacles.")
    grid_source: str = parameter(
        "map",
        "`map`: the grid on that topic and the lasers add up. `scan`: the lasers alone. `none`: likewise, but all is"
        " free until one is heard.",
        choices=("map", "scan", "none"),
    )
    map_kind: str = parameter(
        "auto",
        "A `rolling` grid must keep coming, a `static` one never expires, and `auto` goes by how the grid arrives.",
        choices=("auto", "static", "rolling"),
    )
    map_holds_scan: bool = parameter(
        False, "The grid is a costmap that is made from the lasers, and alone decides which returns are obstacles."
    )
    tracks_type: str = parameter("trajectory", "The tracker's message type.", choices=TRACKERS)
    robot_base_frame: str = parameter("", "Take the pose from this frame of tf, once tf has it, not from odometry.")


@dataclass(frozen=True, kw_only=True)
class Options(Group):
    """How a planner node treats its inputs. All can change while the robot drives."""

    track_radius: float = parameter(0.3, "Radius of a track whose message has no size.", "m", 0.0, MAX_TRACK_SIZE)
    require_tracks: bool = parameter(
        False, "Stand still until the tracker is heard. The default is true if `tracks_type` or `tracks_topic` is set."
    )
    require_scan: bool = parameter(False, "Stand still until every laser is heard, also beside a map.")
    sensor_range: float = parameter(
        0.0,
        "How far a costmap's sensors mark obstacles. Its free cells beyond that are unknown. 0 for no limit.",
        "m",
        0.0,
        1e3,
    )
    use_track_velocity: bool = parameter(True, "Believe the velocities of observed tracks; otherwise estimate them.")
    odom_timeout: float = parameter(0.5, "Age at which odometry stops the robot.", "s", 0.01, 2.0)
    map_timeout: float = parameter(2.0, "Age at which a rolling grid stops the robot.", "s", 0.01, 3600.0)
    scan_timeout: float = parameter(0.5, "Age at which the laser's scan stops the robot.", "s", 0.01, 60.0)
    track_timeout: float = parameter(1.0, "Age at which tracks stop the robot.", "s", 0.01, 3600.0)
    transform_timeout: float = parameter(1.0, "Age at which a transform stops the robot.", "s", 0.01, 3600.0)
    clock_timeout: float = parameter(1.0, "Wall time for which the clock may stand still.", "s", 0.1, 3600.0)
    max_pose_jump: float = parameter(0.5, "A larger jump of the pose stops the robot once.", "m and rad", 0.01, 1e3)
    erase_lag: float = parameter(0.3, "How much older than its grid a track's image may be.", "s", 0.0, 2.0)
    erase_padding: float = parameter(0.1, "How far that image may stick out of the track.", "m", 0.0, 1.0)
    diagnostics_period: float = parameter(0.5, "Time between diagnostics while nothing changes.", "s", 0.0, 60.0)
    marker_period: float = parameter(0.1, "Time between markers, while someone listens.", "s", 0.0, 60.0)
    failure_folder: str = parameter("", "Save ticks that fail here, for `ciao-star replay`.")


@dataclass(frozen=True, kw_only=True)
class Tolerances(Group):
    """When `mpc_node` has arrived. A change applies from the next goal."""

    goal_tolerance: float = parameter(Goal.tolerance, "Distance from the goal.", "m", 1e-3, 100.0)
    yaw_tolerance: float = parameter(Goal.yaw_tolerance, "Heading error; from pi on, any will do.", "rad", 1e-3, 100.0)
    stop_speed: float = parameter(Goal.stop_speed, "Speed that counts as standing.", "m/s", 1e-3, 100.0)


@dataclass(frozen=True, kw_only=True)
class Simulation(Group):
    """What `sim_node` does. With `use_sim_time` it publishes the clock, and waits for a planner that is behind."""

    scenario: str = parameter("", "A scenario file. The default is the demo's office.")
    out: str = parameter("", "Write the result files and the report to this folder.")
    speed: float = parameter(
        1.0, "Simulated seconds for each wall second, at most; needs `use_sim_time`.", "", 0.01, 1e3
    )
    send_goal: bool = parameter(True, "Send the scenario's goal. Without, the scenario begins with the first command.")
    exit_when_done: bool = parameter(False, "Exit at the end of the scenario: with 0 after arrival without contact.")
    publish_tf: bool = parameter(False, "Give odometry its own frame, and publish the transforms from `map` down.")
    publish_scan: bool = parameter(False, "Publish the scenario's laser on `scan`.")


@dataclass(frozen=True, kw_only=True)
class Server(Group):
    """What only `controller_server` has. All but the first are Nav2's own. Read once, at its start."""

    nav2_params_file: str = parameter("", "The Nav2 parameter file. The default is each `--params-file`.")
    speed_limit_topic: str = parameter("speed_limit", "Topic of the speed limit.")
    bond_heartbeat_period: float = parameter(0.1, "Time between heartbeats; 0 for none.", "s", 0.0, 60.0)


@dataclass(frozen=True, kw_only=True)
class Patience(Group):
    """When `controller_server` gives a goal up. Its time counts from when the robot stands."""

    failure_tolerance: float = parameter(0.0, "Time without a valid command; -1 for no limit.", "s", -1.0, 1e6)
    costmap_update_timeout: float = parameter(0.3, "Time with a missing or stale costmap.", "s", 0.0, 1e6)
    max_wait_time: float = parameter(60.0, "Time for which waiting for a track is no lack of progress.", "s", 0.0, 1e6)


@dataclass(frozen=True, kw_only=True)
class GoalChecker(Group):
    """Under each id of `goal_checker_plugins`. A change applies from the next goal."""

    xy_goal_tolerance: float = parameter(0.25, "Distance from the path's end.", "m", 1e-3, 100.0)
    yaw_goal_tolerance: float = parameter(0.25, "Heading error; from pi on, any will do.", "rad", 1e-3, 100.0)
    trans_stopped_velocity: float = parameter(0.25, "Measured speed; the command is always zero.", "m/s", 1e-3, 100.0)


@dataclass(frozen=True, kw_only=True)
class ProgressChecker(Group):
    """Under each id of `progress_checker_plugins`."""

    required_movement_radius: float = parameter(0.5, "Moving this far is progress.", "m", 0.0, 1e3)
    required_movement_angle: float = parameter(
        0.5, "So is turning this far, with a PoseProgressChecker.", "rad", 0.0, 1e3
    )
    movement_time_allowance: float = parameter(10.0, "Time without progress that ends a goal.", "s", 0.0, 1e6)
