"""Lasers with a place and a height, several at once, and a map that lacks things."""

import math

import numpy as np
import pytest

from ciao_star_ros.errors import InputError
from ciao_star_ros.perception.perception import Perception
from ciao_star_ros.sim import sdf
from ciao_star_ros.sim.hardware.lidar import Lidar
from ciao_star_ros.sim.runner import simulate
from ciao_star_ros.sim.scenario.format import make_scenario, save_scenario
from ciao_star_ros.sim.scenario.painting import painted_grid
from ciao_star_ros.sim.sensing import LaserSensing
from ciao_star_ros.sim.suite import run_file

HERE = (0.0, 0.0, 0.0)
TASK = {"robot": {}, "start": list(HERE), "goal": [3, 0], "sensing": "lidar"}
WALL = {"polygon": [[5, -50], [6, -50], [6, 50], [5, 50]]}
LOW_BOX = {"polygon": [[1.5, -0.2], [1.8, -0.2], [1.8, 0.2], [1.5, 0.2]], "height": 0.15, "mapped": False}
CAMERA = {"x": 0.2, "height": 0.08, "field_of_view": 1.2, "rays": 121, "min_range": 0.4}


def world(**more):
    return make_scenario(TASK | more)


def test_a_laser_sees_only_what_reaches_above_it():
    scenario = world(
        obstacles=[WALL, LOW_BOX, {"circle": [4, 0, 0.5], "height": 1}], laser={"rays": 9}, lasers=[CAMERA]
    )
    high, low = (Lidar(scenario, index).scan(0.0, HERE) for index in (0, 1))
    assert (high.ranges[4], low.ranges[60]) == pytest.approx((3.5, 1.3))
    assert (low.mount.x, low.mount.z, low.range_min) == (0.2, 0.08, 0.4)


@pytest.mark.parametrize("spinning", [False, True])
def test_the_mount_turns_with_the_robot(spinning):
    laser = {"x": 0.1, "y": -0.3, "yaw": -math.pi / 2, "rays": 9, "spinning": spinning}
    scenario = world(obstacles=[WALL], start=[0, 0, math.pi / 2], laser=laser)
    assert Lidar(scenario).scan(0.0, scenario.start).ranges[4] == pytest.approx(4.7)


@pytest.mark.parametrize("too_near", ["-inf", "nan"])
def test_what_is_too_near_gives_no_return(too_near):
    lidar = Lidar(world(obstacles=[LOW_BOX], lasers=[CAMERA | {"too_near": too_near}]), 1)
    assert str(lidar.scan(0.0, (1.0, 0.0, 0.0)).ranges[60]) == too_near and not len(lidar.met)


@pytest.mark.parametrize("strays", [0.5, 3])
def test_strays_lie_before_what_the_ray_meets_and_are_of_nothing(strays):
    clean = Lidar(world(obstacles=[WALL])).scan(0.0, HERE).ranges
    lidar = Lidar(world(obstacles=[WALL], laser={"strays": strays}))
    scans = np.array([lidar.scan(0.0, HERE).ranges for _ in range(200)])
    assert (scans <= clean).all() and (scans < clean).sum() / 200 == pytest.approx(strays, abs=0.1)
    assert lidar.met[:, 1] == pytest.approx(5.0)


def test_each_laser_and_each_seed_has_its_own_noise():
    scenario = world(obstacles=[WALL], laser={"noise": 0.1}, lasers=[{"noise": 0.1}, {"noise": 0.1, "seed": 1}])
    assert len({Lidar(scenario, index).scan(0.0, HERE).ranges[360] for index in (0, 0, 1, 2)}) == 3


def test_the_map_lacks_what_is_not_mapped_and_the_judge_does_not(monkeypatch):
    obstacles = [LOW_BOX, {"circle": [1, 2, 0.2]}, {"circle": [1, -2, 0.2], "mapped": False}]
    given = []
    monkeypatch.setattr(Perception, "set_map", lambda _, grid: given.append(grid))
    LaserSensing(world(obstacles=obstacles, sensing="both"))
    (grid,) = given
    columns, rows = grid.to_cells(np.array([[1.6, 0], [1, 2], [1, -2]])).astype(int).T
    assert grid.cells[rows, columns].tolist() == [0, 100, 0]
    assert not painted_grid(world(obstacles=[LOW_BOX])).cells.any()
    assert simulate(world(obstacles=obstacles, sensing="map")).verdict.outcome == "contact"


def test_every_laser_reaches_the_perception_at_its_own_rate(monkeypatch):
    names, add_scan = [], Perception.add_scan
    scenario = world(obstacles=[WALL], lasers=[CAMERA | {"rate": 5}], time_limit=0.99)
    sensor = LaserSensing(scenario)
    monkeypatch.setattr(Perception, "add_scan", lambda *arguments: names.append(arguments[2]) or add_scan(*arguments))
    simulate(scenario, sensor=sensor)
    assert (names.count(""), names.count("lasers[0]")) == (10, 5)


def test_the_report_and_gazebo_have_the_new_keys(tmp_path):
    document = TASK | {"obstacles": [WALL, LOW_BOX], "lasers": [CAMERA], "sensing": "both", "time_limit": 0.3}
    save_scenario(document, tmp_path / "a.yaml")
    run_file(tmp_path / "a.yaml", tmp_path, {}, report=True, gif=tmp_path / "a.gif")
    assert '"looks":[["obstacle",1.0],["unmapped",0.45]]' in (tmp_path / "report.html").read_text()
    for classic in (False, True):
        root = sdf.world(make_scenario(document), classic)
        assert [sensor.findtext("pose") for sensor in root.iter("sensor")] == ["0 0 0.3 0 0 0", "0.2 0 0.08 0 0 0"]
        assert root.findtext(".//collision[@name='obstacle_1']//size") == "0.3 0.4 0.15"
        assert "scan_2" in sdf.to_text(root)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"obstacles": [WALL | {"mapped": "no"}]}, "obstacles[0].mapped: expected true or false"),
        ({"obstacles": [WALL | {"height": 0}]}, "obstacles[0].height: must be at least"),
        ({"obstacles": [{"height": 1}]}, "obstacles[0]: expected either a circle or a polygon"),
        ({"laser": {"min_range": 40}}, "laser.min_range: must be below the range of 30 m"),
        ({"laser": {"strays": 721}}, "laser.strays: must be at most the 720 rays"),
        ({"laser": {"size": 100}}, "laser.size: is 6667 cells"),
        ({"lasers": CAMERA}, "lasers: expected a list"),
        ({"lasers": [{}] * 8}, "lasers: has 8 entries, the limit is 7"),
        ({"lasers": [{}, {"too_near": "zero"}]}, "lasers[1].too_near: expected -inf or nan"),
        ({"lasers": [{"resolution": 0.1}]}, "lasers[0].resolution: unknown key"),
    ],
)
def test_bad_input_is_named(keys, message):
    with pytest.raises(InputError) as error:
        world(**keys)
    assert str(error.value).startswith(message)
