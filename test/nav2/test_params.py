"""Nav2 parameter files in the styles of each controller. The files are our own."""

import json

import pytest
import yaml

from ciao_star_ros.cli import main
from ciao_star_ros.errors import InputError
from ciao_star_ros.nav2.params import read_nav2
from ciao_star_ros.parameters import Robot
from ciao_star_ros.runtime.options import Wiring

SQUARE = ((0.4, 0.3), (-0.4, 0.3), (-0.4, -0.3), (0.4, -0.3))


def document(controller=(), costmap=(), smoother=(), **server):
    return {
        "controller_server": {"ros__parameters": {"FollowPath": dict(controller), **server}},
        "local_costmap": {"local_costmap": {"ros__parameters": dict(costmap)}},
        "global_costmap": {"global_costmap": {"ros__parameters": {"robot_radius": 9.0}}},
    } | ({"velocity_smoother": {"ros__parameters": dict(smoother)}} if smoother else {})


@pytest.fixture
def read(tmp_path):
    def read(contents, encoding="utf-8", **options):
        path = tmp_path / "nav2.yaml"
        path.write_text(contents if isinstance(contents, str) else yaml.safe_dump(contents), encoding)
        return read_nav2([path], **options)

    return read


def robot_of(config):
    return Robot(
        **{key.removeprefix("robot."): value for key, value in config.values.items() if key.startswith("robot.")}
    )


MPPI = {"vx_max": 0.6, "vx_min": -0.3, "vy_max": 0.4, "wz_max": 1.5, "ax_max": 3, "ax_min": -2, "az_max": 3.5}
MPPI |= {"AckermannConstraints": {"min_turning_r": 0.7}}
MPPI_ROBOT = {"max_speed": 0.6, "max_reverse_speed": 0.3, "max_turn_rate": 1.5, "max_turn_accel": 3.5}
MPPI_ROBOT |= {"max_accel": 3, "max_decel": 2}
DWB = {"min_vel_x": 0.0, "max_vel_x": 0.3, "max_vel_y": 0.0, "acc_lim_x": 3.0, "decel_lim_x": -2.5, "acc_lim_y": 0.0}


@pytest.mark.parametrize(
    ("controller", "expected"),
    [
        (MPPI | {"motion_model": "DiffDrive"}, MPPI_ROBOT),
        (MPPI | {"motion_model": "Ackermann"}, MPPI_ROBOT | {"model": "ackermann", "min_turn_radius": 0.7}),
        (
            MPPI | {"motion_model": "Omni"},
            MPPI_ROBOT | {"model": "holonomic", "max_speed": 0.4, "max_reverse_speed": 0},
        ),
        (
            {"motion_model": "car", "car": {"plugin": "mppi::AckermannMotionModel", "min_turning_r": 1}},
            {"model": "ackermann", "min_turn_radius": 1},
        ),
        (DWB, {"max_speed": 0.3, "max_accel": 3, "max_decel": 2.5}),
        (DWB | {"max_vel_y": 0.2}, {"model": "holonomic", "max_speed": 0.2, "max_accel": 3, "max_decel": 2.5}),
        (DWB | {"max_vel_y": 0.2, "differential_drive": True}, {"max_speed": 0.3, "max_accel": 3, "max_decel": 2.5}),
        (
            {"max_vel_x": 0.9, "max_vel_x_backwards": 0.2, "min_turning_radius": 0.5, "acc_lim_theta": "5e-1"},
            {
                "model": "ackermann",
                "min_turn_radius": 0.5,
                "max_speed": 0.9,
                "max_reverse_speed": 0.2,
                "max_turn_accel": 0.5,
            },
        ),
        (
            {"desired_linear_vel": 0.7, "allow_reversing": True, "rotate_to_heading_angular_vel": 1.8},
            {"max_speed": 0.7, "max_reverse_speed": 0.7, "max_turn_rate": 1.8},
        ),
        ({"primary_controller": MPPI | {"motion_model": "DiffDrive"}, "rotate_to_heading_angular_vel": 1}, MPPI_ROBOT),
    ],
    ids=["MPPI", "MPPI car", "MPPI omni", "MPPI plugin", "DWB", "DWB omni", "Neobotix", "TEB", "RPP", "shim"],
)
def test_each_controllers_limits(read, controller, expected):
    assert robot_of(read(document(controller))) == Robot(**expected)


def test_the_smoothers_tighter_limits_hold_and_their_source_is_told(read):
    smoother = {"max_velocity": [1.0, 0.0, 1.2], "min_velocity": [-0.1, 0.0, -1.0], "max_decel": [-1.5, 0.0, -9.0]}
    config = read(document(MPPI | {"motion_model": "Omni"}, smoother=smoother))
    tighter = {"max_reverse_speed": 0.1, "max_turn_rate": 1, "max_accel": 2.5, "max_decel": 1.5, "max_turn_accel": 3.2}
    assert robot_of(config) == Robot(**MPPI_ROBOT | tighter)
    assert config.sources["robot.max_decel"] == "velocity_smoother.max_decel"
    assert config.sources["robot.max_speed"] == "FollowPath.vx_max"


def test_a_footprint_wins_over_the_radius_unless_it_is_empty(read):
    footprint = str([list(corner) for corner in SQUARE])
    assert robot_of(read(document(costmap={"robot_radius": 0.1, "footprint": footprint}))).footprint == SQUARE
    assert robot_of(read(document(costmap={"robot_radius": 0.1, "footprint": "[]"}))) == Robot(radius=0.1)
    assert read(document(costmap={"footprint_padding": 0.1})).values["planner.safety_margin"] == 0.1


@pytest.mark.parametrize(("checker", "rolls"), [("SimpleGoalChecker", True), ("StoppedGoalChecker", False)])
def test_detours_are_left_to_nav2_and_the_goal_checker_says_whether_to_stop(read, checker, rolls):
    given = document()
    given["controller_server"]["ros__parameters"]["goal_checker"] = {"plugin": f"nav2_controller::{checker}"}
    values = read(given).values
    assert (values["planner.max_detour"], values.get("planner.rolling_arrival", False)) == (2.0, rolls)
    assert values["planner.max_evasion"] > values["planner.max_detour"]


def test_checkers_are_named_as_in_each_distribution(read):
    assert list(read(document(progress_checker_plugin="humble")).progress_checkers) == ["humble"]
    assert not read(document(progress_checker_plugins=[])).progress_checkers
    assert list(read(document()).goal_checkers) == ["goal_checker"]


def test_only_our_namespace_is_read_and_given_values_win(read):
    fleet = {"one": document(costmap={"robot_radius": 0.3}), "/two": document(DWB, {"robot_radius": 0.4})}
    assert robot_of(read(fleet, namespace="/one")) == Robot(radius=0.3)
    config = read(fleet, namespace="/two", given={"FollowPath.max_vel_x": 0.1})
    assert robot_of(config) == Robot(radius=0.4, max_speed=0.1, max_accel=3, max_decel=2.5)


def test_a_file_from_windows_with_a_repeated_key_is_read_as_ros_would(read):
    text = "/**:\r\n  ros__parameters:\r\n    robot_radius: 1\r\n    robot_radius: 0.3\r\n    a: !!python/tuple [1]\r\n"
    assert read(text, "utf-16").values["robot.radius"] == 0.3


@pytest.mark.parametrize(
    ("contents", "words"),
    [
        (document({"vx_max": "fast"}), "nav2.yaml: FollowPath.vx_max: expected a number"),
        (document(costmap={"footprint": "[[0, 1], [2"}), "nav2.yaml: local_costmap.footprint: .*not valid YAML"),
        (document(smoother={"max_accel": 2.0}), "velocity_smoother.max_accel: expected"),
        (document(DWB | {"max_vel_theta": 0}), "FollowPath.max_vel_theta: is 0"),
        (document(odom_topic=[1]), "odom_topic: expected text"),
        ("a: &a [1]\nb: *a", "aliases"),
        ("robot: {}", "has no ros__parameters"),
    ],
)
def test_a_bad_file_is_refused_with_its_key(read, contents, words):
    with pytest.raises(InputError, match=words):
        read(contents)


def node(**keys):
    return {"ros__parameters": keys}


def test_a_smoother_without_limits_has_nav2s(read):
    fast = MPPI | {"motion_model": "Omni", "vx_max": 1.0, "ax_min": -9}
    config = read(document(fast, smoother={"feedback": "OPEN_LOOP"}))
    assert (robot_of(config).model, robot_of(config).max_speed, robot_of(config).braking) == ("differential", 0.5, 2.5)
    assert config.sources["robot.max_speed"] == "velocity_smoother.max_velocity (Nav2's default)"
    assert any("can the base do that" in note for note in config.notes)
    assert robot_of(read(document(fast) | {"/**": node(use_sim_time=True)})).model == "holonomic"


@pytest.mark.parametrize(
    ("controller", "speeds"),
    [
        ({"plugin": "nav2_mppi_controller::MPPIController", "vx_max": 0.8}, (0.8, 0.35, 1.9)),
        ({"plugin": "x::RegulatedPurePursuitController", "max_linear_vel": 0.9}, (0.9, 0.0, 1.8)),
        ({"plugin": "x::RotationShimController", "primary_controller": "x::MPPIController"}, (0.5, 0.35, 1.9)),
    ],
)
def test_a_controllers_absent_keys_have_nav2s_defaults(read, controller, speeds):
    robot = robot_of(read(document(controller)))
    assert (robot.max_speed, robot.max_reverse_speed, robot.max_turn_rate) == speeds


@pytest.mark.parametrize(
    ("server", "navigator", "taken"),
    [({}, "ekf/odom", "ekf/odom"), ({"odom_topic": "wheels"}, "ekf/odom", "wheels"), ({}, "/odom", "odom")],
)
def test_the_odometrys_topic_may_be_named_for_another_node(read, server, navigator, taken):
    config = read(document(**server) | {"bt_navigator": node(odom_topic=navigator)})
    assert config.values["odom_topic"] == taken and bool(config.notes) == (taken == navigator)


@pytest.mark.parametrize(
    ("outer", "planner", "model"),
    [
        ("", "SmacPlannerHybrid", "ackermann"),
        ("", "NavfnPlanner", "differential"),
        ("RotationShim", "SmacPlannerHybrid", "differential"),
    ],
)
def test_a_car_under_pure_pursuit(read, outer, planner, model):
    pursuit = {"plugin": outer or "RegulatedPurePursuit", "use_rotate_to_heading": False}
    paths = node(GridBased={"plugin": f"x::{planner}", "minimum_turning_radius": 2.5})
    config = read(document(pursuit | {"rotate_to_heading_angular_vel": 0.2}) | {"planner_server": paths})
    robot = robot_of(config)
    assert (robot.model, robot.min_turn_radius) == (model, 2.5 * (model == "ackermann"))
    assert (robot.max_turn_rate == 0.2) == bool(outer) and any("car" in note for note in config.notes) != bool(outer)


def test_a_platform_without_a_yaw_rate_does_not_turn(read):
    assert robot_of(read(document(MPPI | {"motion_model": "Omni", "wz_max": 0}))).max_turn_rate == 0


def test_the_command_shows_what_the_server_would_take(tmp_path, capsys):
    path = tmp_path / "nav2.yaml"
    path.write_text(yaml.safe_dump(document(DWB, robot={"max_accel": 1.2, "footprint": "[[1, 1], [-1, 0], [1, -1]]"})))
    assert main(["nav2", str(path), "--json"]) == 0
    values = json.loads(capsys.readouterr().out)["values"]
    assert (values["robot.max_accel"], values["odom_topic"]) == (1.2, "odom") and "robot.max_decel" not in values
    assert (
        main(["nav2", str(path)]) == 0 and "robot.max_speed = 0.3, from FollowPath.max_vel_x" in capsys.readouterr().out
    )
    path.write_text(yaml.safe_dump(document(DWB | {"max_vel_x": 99})))
    assert main(["nav2", str(path)]) == 2 and "nav2.yaml: robot.max_speed" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("controller", "smoother", "own", "braking"),
    [
        ({"ax_max": 0.4, "ax_min": -2}, {}, {}, 2),
        ({"ax_max": 0.4}, {}, {}, 0.4),
        ({}, {"max_accel": [0.3, 0, 1]}, {}, 0.3),
        ({"motion_model": "Omni", "ax_max": 0.5, "ay_max": 0.5, "ax_min": -3, "ay_min": -3}, {}, {}, 0.5),
        ({"ax_min": -2}, {"max_decel": [-0.5, 0, -1]}, {"max_accel": 1.5}, 0.5),
        ({"ax_min": -2}, {}, {"max_accel": 1.5}, 1.5),
    ],
)
def test_no_more_braking_is_counted_on_than_the_file_gives(read, controller, smoother, own, braking):
    config = read(document({"plugin": "MPPIController"} | controller, smoother=smoother, robot=own))
    assert robot_of(config).updated(own).braking == braking


def test_our_own_names_settle_what_the_file_leaves_wrong(read):
    assert "robot.max_speed" in read(document(DWB | {"max_vel_theta": 0}, robot={"max_turn_rate": 1})).values
    car = read(document(MPPI | {"motion_model": "Ackermann"}, robot={"model": "ackermann"}))
    assert car.values["robot.min_turn_radius"] == 0.7
    pursuit = {"plugin": "RegulatedPurePursuit", "use_rotate_to_heading": False, "allow_reversing": True}
    hybrid = {"planner_server": node(GridBased={"plugin": "SmacPlannerHybrid"})}
    robot = robot_of(read(document(pursuit, robot={"wheel_separation": 0.3, "max_speed": 0.2}) | hybrid))
    assert (robot.model, robot.max_reverse_speed) == ("differential", 0.2)


@pytest.mark.parametrize(("feedback", "taken"), [("OPEN_LOOP", "odom"), ("CLOSED_LOOP", "ekf")])
def test_only_a_smoother_that_listens_names_the_odometry(read, feedback, taken):
    given = document(smoother={"feedback": feedback, "odom_topic": "ekf"}) | {"bt_navigator": node(odom_topic="")}
    assert read(given).values["odom_topic"] == taken


OURS, SHIM = "ciao_star_ros::Controller", "x::RotationShimController"
OWN = {"robot": {"max_speed": 0.9, "radius": 0.3}, "scan_topic": "front", "laser_2": {"driver": "rplidar"}}


@pytest.mark.parametrize(
    ("controller", "name"),
    [
        ({"plugin": OURS} | MPPI | OWN, None),
        ({"plugin": SHIM, "primary_controller": OURS} | MPPI | OWN, "FollowPath"),
        ({"plugin": SHIM, "primary_controller": {"plugin": OURS} | MPPI | OWN}, "FollowPath.primary_controller"),
    ],
)
def test_under_our_plugin_our_names_win_over_the_keys_that_are_left(read, controller, name):
    footprint = str([list(corner) for corner in SQUARE])
    config = read(document(controller, {"footprint": footprint}, controller_frequency=80.0), controller=name)
    assert config.robot() == Robot(**MPPI_ROBOT | OWN["robot"]) and config.own["laser_2.driver"] == "rplidar"
    assert config.plain(Wiring) == {"odom_topic": "odom", "scan_topic": "front", "grid_source": "map"}
    assert (config.settings().rate, config.settings().rolling_arrival) == (80, False)


def test_under_another_plugin_our_names_mean_nothing(read):
    assert read(document({"plugin": "x::Other"} | MPPI | OWN)).robot() == Robot(**MPPI_ROBOT)


def test_changing_only_the_plugins_line_keeps_the_old_plugins_defaults(read):
    keys, smoother = {"batch_size": 2000}, {"max_velocity": [2.0, 0.0, 2.0]}
    old, new = (read(document(keys | {"plugin": kind}, smoother=smoother)).robot() for kind in ("MPPIController", OURS))
    assert old == new and new.max_speed == 0.5


def test_each_controller_has_its_own_limits(read):
    two = document(MPPI, controller_plugins=["FollowPath", "Slow"], Slow=DWB)
    assert [read(two, controller=name).robot().max_speed for name in (None, "Slow")] == [0.6, 0.3]
    with pytest.raises(InputError, match="Fast: is not among the controller_plugins"):
        read(two, controller="Fast")


def test_a_misspelt_name_of_ours_is_refused(read):
    with pytest.raises(InputError, match=r"did you mean robot\.max_speed"):
        read(document({"plugin": OURS, "robot": {"max_sped": 1.0}})).robot()


def test_an_own_limit_that_the_smoother_would_clip_is_told(read):
    config = read(document({"plugin": OURS} | OWN, smoother={"max_velocity": [0.4, 0.0, 1.0]}))
    assert "robot.max_speed is 0.9, but velocity_smoother.max_velocity clips commands at 0.4" in config.notes
