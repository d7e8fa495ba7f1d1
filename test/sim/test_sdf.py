"""Scenarios as SDF worlds."""

import os
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely
import shapely.affinity

from ciao_star_ros.cli import main
from ciao_star_ros.errors import InputError
from ciao_star_ros.sim import sdf
from ciao_star_ros.sim.scenario.format import make_scenario
from ciao_star_ros.world.grid import Grid

DOOR = Path(__file__).parents[2] / "scenarios/situations/blocked_for_a_while.yaml"
CONCAVE = [[3, 3], [3, 5], [4, 4], [5, 5], [5, 3]]
TURNED = [[0, 2], [1, 3], [-1, 5], [-2, 4]]
ROBOTS = [
    {"radius": 0.3},
    {"footprint": [[-0.2, -0.2], [0.4, 0], [-0.2, 0.2]]},
    {"model": "holonomic"},
    {"model": "ackermann", "min_turn_radius": 1, "footprint": [[-0.1, -0.2], [0.6, -0.2], [0.6, 0.2], [-0.1, 0.2]]},
]


def scenario(**changes):
    obstacles = [{"circle": [2, -1, 0.4]}, {"polygon": CONCAVE}, {"polygon": TURNED}]
    tracks = [
        {"radius": 0.3, "waypoints": [[-1, 0, -3], [1, 2, -3]]},
        {"radius": 0.2, "waypoints": [[2, 5, 0], [4, 5, 2]]},
    ]
    return make_scenario(
        {"robot": {}, "start": [0.5, 0, 1], "goal": [1, 0], "obstacles": obstacles, "tracks": tracks} | changes
    )


def numbers(element, path):
    return [float(word) for word in element.findtext(path).split()]


def outline(solid):
    """Return what a <collision> covers of the floor."""
    x, y, _, _, _, yaw = numbers(solid, "pose")
    shape = solid.find("geometry")[0]
    if shape.tag == "box":
        length, width, _ = numbers(shape, "size")
        flat = shapely.box(-length / 2, -width / 2, length / 2, width / 2)
    elif shape.tag == "cylinder":
        flat = shapely.Point(0, 0).buffer(*numbers(shape, "radius"))
    else:
        flat = shapely.Polygon([numbers(point, ".") for point in shape.findall("point")])
    return shapely.affinity.translate(shapely.affinity.rotate(flat, yaw, (0, 0), use_radians=True), x, y)


def obstacles(world):
    return shapely.union_all([outline(solid) for solid in world.findall(".//model[@name='obstacles']//collision")])


def test_shapes_keep_their_outlines():
    expected = shapely.union_all([shapely.Point(2, -1).buffer(0.4), shapely.Polygon(CONCAVE), shapely.Polygon(TURNED)])
    assert obstacles(sdf.world(scenario())).symmetric_difference(expected).area < 1e-9


def test_a_turned_map_becomes_boxes_over_exactly_what_is_not_free():
    cells = np.random.default_rng(0).choice(np.int8([0, 0, 100, -1]), (9, 12))
    cells[0, 0] = 0
    where = [1.05, 2.2]
    solid = obstacles(sdf.world(scenario(map=Grid(cells, 0.5, (1, 2, 0.3)), obstacles=[], start=where, goal=where)))
    rows, columns = np.mgrid[-1:10, -1:13]
    points = 1 + 2j + 0.5 * np.exp(0.3j) * (columns + 0.5 + 1j * (rows + 0.5))
    blocked = np.pad(cells != 0, 1, constant_values=True)
    assert (shapely.contains_xy(solid, points.real, points.imag) == blocked).all()
    assert solid.area == pytest.approx(0.25 * blocked.sum())


def test_a_map_of_too_many_boxes_is_refused():
    speckled = Grid(np.indices((400, 400)).sum(axis=0) % 2 == 1, 1.0)
    with pytest.raises(InputError, match=r"map: .* limit"):
        sdf.world(scenario(map=speckled, goal=[0.5, 0.5]))


@pytest.mark.parametrize("robot", ROBOTS)
def test_the_robot_has_its_outline_and_start_and_only_a_differential_one_has_wheels(robot):
    model = sdf.world(scenario(robot=robot)).find(".//model[@name='robot']")
    expected = (
        shapely.Polygon(robot["footprint"])
        if "footprint" in robot
        else shapely.Point(0, 0).buffer(robot.get("radius", 0.22))
    )
    assert outline(model.find(".//collision[@name='body']")).symmetric_difference(expected).area < 1e-9
    assert numbers(model, "pose") == [0.5, 0, 0, 0, 0, 1]
    driven = [model.findtext(f"plugin/{side}_joint") for side in ("left", "right")]
    assert [joint.get("name") for joint in model.findall("joint")] == ([] if "model" in robot else driven)


@pytest.mark.parametrize("robot", ROBOTS[:2])
def test_the_wheels_do_not_stick_out_of_the_outline(robot):
    model = sdf.world(scenario(robot=robot)).find(".//model[@name='robot']")
    body, wheels = outline(model.find(".//collision[@name='body']")), model.findall("link")[1:]
    tyres = [shapely.Point(numbers(wheel, "pose")[:2]).buffer(*numbers(wheel, ".//radius")) for wheel in wheels]
    assert len(tyres) == 2 and all(map(body.contains, tyres))


def test_tracks_are_below_the_floor_while_they_are_absent():
    models = sdf.world(scenario()).findall("world/model")[-2:]
    assert [numbers(model, "pose")[:3] for model in models] == [[1, -3, 0], [5, 0, sdf.PARKED]]
    actor = sdf.world(scenario(), classic=True).findall("world/actor")[1]
    t, x, y, z = np.array([numbers(point, "time") + numbers(point, "pose")[:3] for point in actor.iter("waypoint")]).T
    assert t[0] == 0 and np.diff(t).min() > 1e-3
    assert ((z == 0) == ((t >= 2) & (t <= 4))).all()
    assert (x == 5).all() and y == pytest.approx(np.clip(t - 2, 0, 2))


def test_the_command_writes_both_worlds(tmp_path, capsys):
    assert main(["sdf", str(DOOR), "--out", str(tmp_path), "--set", "laser.rays=90"]) == 0
    for name, sensor in ((f"{DOOR.stem}.sdf", "gpu_lidar"), (f"{DOOR.stem}.classic.world", "ray")):
        assert ElementTree.parse(tmp_path / name).findtext(f".//sensor[@type='{sensor}']//samples") == "90"
    assert f"{DOOR.stem}.sdf" in capsys.readouterr().out


@pytest.mark.skipif(not shutil.which("ign"), reason="needs `ign sdf`: Debian's libsdformat-dev and ignition-tools")
@pytest.mark.parametrize("robot", ROBOTS[::3])
def test_sdformat_finds_the_worlds_valid(robot, tmp_path):
    for file in sdf.write_worlds(scenario(robot=robot, laser={"noise": 0.01}), tmp_path):
        check = subprocess.run(["ign", "sdf", "-k", file], capture_output=True, text=True, timeout=60)
        assert check.stdout.strip() == "Valid." and "Error" not in check.stderr, check.stderr


def test_without_root_the_installer_says_what_it_needs_and_changes_nothing(tmp_path):
    (tmp_path / "id").write_text("#!/bin/sh\necho 1000\n")
    (tmp_path / "id").chmod(0o755)
    environment = {"PATH": f"{tmp_path}:{os.environ['PATH']}", "HOME": str(tmp_path)}
    ended = subprocess.run(
        [DOOR.parents[2] / "scripts/install-gazebo"], env=environment, capture_output=True, text=True
    )
    assert ended.returncode == 2 and "needs root" in ended.stderr
    assert os.listdir(tmp_path) == ["id"]
