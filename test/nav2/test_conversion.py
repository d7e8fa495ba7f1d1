"""Nav2 files are written again for our plugin. The files are our own."""

import json
import os

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from ciao_star_ros.errors import InputError
from ciao_star_ros.nav2.command import run
from ciao_star_ros.nav2.controllers import PLUGIN
from ciao_star_ros.nav2.conversion import convert
from ciao_star_ros.nav2.documents import parameters_of, parse
from ciao_star_ros.nav2.params import read_documents, read_nav2

DWB, SHIM = "dwb_core::DWBLocalPlanner", "nav2_rotation_shim_controller::RotationShimController"
MPPI, PURSUIT = "nav2_mppi_controller::MPPIController", "x::RegulatedPurePursuitController"
BEFORE = f"""\
# Küchenroboter
controller_server:
    ros__parameters:
        controller_plugins: [FollowPath, Dock]
        FollowPath:
            plugin: '{DWB}'   # tuned in May
            max_vel_x: 1
        Dock: {{plugin: "{DWB}"}}

bt_navigator: {{ros__parameters: {{odom_topic: ekf/odom}}}}"""
AFTER = BEFORE.replace(
    f"'{DWB}'   # tuned in May",
    f"""'{PLUGIN}'   # tuned in May
            robot.model: "differential"  # from FollowPath, which has no sideways speed
            robot.max_speed: 1.0  # from max_vel_x
            odom_topic: "ekf/odom"  # from bt_navigator.odom_topic""",
)
COSTMAP = "local_costmap:\n  local_costmap:\n    ros__parameters:\n      robot_radius: 0.3\n"


def server(lines):
    return "controller_server:\n  ros__parameters:\n" + "".join(f"    {line}\n" for line in lines.splitlines())


@pytest.mark.parametrize(
    "encode",
    [
        str.encode,
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("cp1252"),
    ],
    ids=["plain", "Windows", "UTF-16", "code page"],
)
def test_all_else_stays_byte_for_byte(tmp_path, capsys, encode):
    (old := tmp_path / "old.yaml").write_bytes(encode(BEFORE))
    run(old, tmp_path / "new.yaml")
    assert (tmp_path / "new.yaml").read_bytes() == encode(AFTER) and old.read_bytes() == encode(BEFORE)
    said = capsys.readouterr().out
    assert "robot.max_speed = 1.0, from max_vel_x" in said and "left as they are: the controllers Dock" in said
    assert sorted(os.listdir(tmp_path)) == ["new.yaml", "old.yaml"]


def test_another_controller_can_be_replaced():
    keys = convert(BEFORE, controller="Dock").config.server
    assert (keys["FollowPath.plugin"], keys["Dock.plugin"]) == (DWB, PLUGIN)


speeds = st.floats(0.2, 3.0).map(lambda value: round(value, 2)) | st.integers(1, 3)
limits = st.fixed_dictionaries(
    {},
    optional=dict.fromkeys(("vx_max", "max_vel_y", "wz_max", "ax_max", "desired_linear_vel", "lookahead_dist"), speeds)
    | dict.fromkeys(("vx_min", "ax_min"), speeds.map(lambda value: -value))
    | {"motion_model": st.sampled_from(["DiffDrive", "Omni", "Ackermann"])}
    | dict.fromkeys(("use_rotate_to_heading", "allow_reversing"), st.booleans()),
)
triples = st.lists(speeds.map(float), min_size=3, max_size=3)


@st.composite
def files(draw):
    """Return a file's text, and its namespace."""
    kind, keys = draw(st.sampled_from([DWB, MPPI, PURSUIT, "my::Own", PLUGIN])), draw(limits)
    forms = [
        {"FollowPath": keys | {"plugin": kind}},
        {"FollowPath": keys},
        {f"FollowPath.{key}": value for key, value in (keys | {"plugin": kind}).items()},
        {"FollowPath": {"plugin": SHIM, "primary_controller": kind} | keys},
        {"FollowPath": {"plugin": SHIM, "primary_controller": {"plugin": kind} | keys}},
        {},
    ]
    own = st.fixed_dictionaries({}, optional={"robot.max_accel": speeds, "robot.max_speed": speeds})
    smoother = st.fixed_dictionaries({}, optional={"max_velocity": triples, "max_accel": triples})
    nodes = {"local_costmap/local_costmap": {"robot_radius": 0.3}} | draw(
        st.fixed_dictionaries(
            {},
            optional={
                "controller_server": st.tuples(st.sampled_from(forms), own).map(lambda pair: pair[0] | pair[1]),
                "velocity_smoother": smoother,
                "planner_server": st.just({"GridBased": {"plugin": "SmacPlannerHybrid"}}),
            },
        )
    )
    tree = {name: {"ros__parameters": keys} for name, keys in nodes.items()}
    namespace, top = draw(st.sampled_from([("", ""), ("a", ""), ("a", "a"), ("a/b", "/a/b"), ("a", "/**")]))
    style = {
        "default_flow_style": draw(st.sampled_from([False, None, True])),
        "indent": draw(st.integers(2, 5)),
        "line_break": draw(st.sampled_from(["\n", "\r\n"])),
        "sort_keys": draw(st.booleans()),
    }
    return yaml.safe_dump({top: tree} if top else tree, **style), namespace


@settings(max_examples=60, deadline=None)
@given(files())
def test_the_robot_and_every_other_key_stay_and_a_second_run_changes_nothing(file):
    text, namespace = file
    old, new = read_documents([parse(text)], namespace), convert(text, namespace).text
    keys = parameters_of(parse(new), "controller_server", namespace)
    assert [value for key, value in keys.items() if old.server.get(key, value) != value] in ([], [PLUGIN])
    assert old.server.keys() <= keys.keys() and not any(type(keys[key]) is int for key in keys - old.server.keys())
    # A composed server shows the plugin no file, and so no other node's keys.
    for config in (read_documents([parse(new)], namespace), read_nav2([], given=keys, costmap={"robot_radius": 0.3})):
        assert config.is_plugin and config.robot() == old.robot()
    assert convert(new, namespace).text == new


@pytest.mark.parametrize(
    ("lines", "home"),
    [
        (f"  primary_controller: {MPPI}", "FollowPath"),
        (f"  primary_controller:\n    plugin: {MPPI}", "FollowPath.primary_controller"),
    ],
    ids=["up to Kilted", "main"],
)
def test_behind_a_shim_the_limits_go_where_the_shim_names_its_controller(lines, home):
    keys = convert(server(f"FollowPath:\n  plugin: {SHIM}\n{lines}")).config.server
    assert (keys["FollowPath.plugin"], keys[f"{home}.robot.max_turn_rate"]) == (SHIM, 1.9)


@pytest.mark.parametrize(
    "text",
    [
        COSTMAP,
        f"---\n{COSTMAP}...\n",
        server("FollowPath:\n  plugin:\n  vx_max: 0.5"),
        server(f"FollowPath:\n  plugin: >-\n    {DWB}\n\n  vx_max: 0.5"),
        server(f"FollowPath:\n  plugin: !!str {DWB}\n  plugin: {DWB}"),
        f"/**:\n  ros__parameters:\n    FollowPath.plugin: {DWB}",
    ],
    ids=["no server", "marked document", "empty", "folded", "repeated", "wildcard"],
)
def test_unusual_forms(text):
    new = convert(text).text
    assert read_documents([parse(new)]).is_plugin and DWB not in new


def test_only_our_namespace_is_changed():
    block = yaml.safe_load(server(f"FollowPath: {{plugin: {DWB}}}"))
    text = "".join(yaml.safe_dump({name: block}) for name in ("one", "two"))
    new = parse(convert(text, "two").text)
    assert new["one"] == block and read_documents([new], "two").is_plugin
    with pytest.raises(InputError, match=r"/one/controller_server.*--namespace"):
        convert(text)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (server(f"FollowPath: {{plugin: {SHIM}}}"), "primary_controller: is missing"),
        (server("FollowPath: {plugin: [a]}"), "FollowPath.plugin: expected text on line 3"),
        (server("FollowPath: {plugin: a, robot: {max_jerk: 1.0}}"), "another robot"),
        (server("FollowPath: {vx_max: $(var speed)}"), "vx_max: expected a number"),
        (server("controller_frequency: 200.0"), "controller_frequency: must be at most 100"),
        (server(""), "expected `key: value`"),
        ("amcl: {ros__parameters: {}}", "is it Nav2's parameter file"),
        ("a\0:\0", "neither UTF-8 nor UTF-16"),
    ],
)
def test_what_cannot_be_done_is_refused_and_the_old_output_stays(tmp_path, text, words):
    (old := tmp_path / "old.yaml").write_text(text)
    (new := tmp_path / "new.yaml").write_text("kept")
    with pytest.raises(InputError, match=f"old.yaml: .*{words}"):
        run(old, new)
    assert new.read_text() == "kept"


def test_the_input_is_never_written_over(tmp_path):
    (old := tmp_path / "old.yaml").write_text(BEFORE, "utf-8")
    (link := tmp_path / "link.yaml").symlink_to(old)
    for out, words in [(old, "is the input"), (link, "is the input"), (tmp_path, "no regular"), (old / "a", "written")]:
        with pytest.raises(InputError, match=words):
            run(old, out)
    assert old.read_text("utf-8") == BEFORE


def test_the_new_file_shows_its_own_keys_as_sources(tmp_path, capsys):
    (file := tmp_path / "new.yaml").write_text(AFTER, "utf-8")
    run(file, as_json=True)
    shown = json.loads(capsys.readouterr().out)
    assert (shown["values"]["odom_topic"], shown["sources"]["odom_topic"]) == ("ekf/odom", "FollowPath.odom_topic")
