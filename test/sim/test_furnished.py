"""Furnished worlds, and the judge of what was hit in them."""

import numpy as np
import pytest
import shapely

from ciao_star_ros.cli import main
from ciao_star_ros.sim.furnished.equipment import Size
from ciao_star_ros.sim.furnished.worlds import furnished_world
from ciao_star_ros.sim.furnished_stress import classify
from ciao_star_ros.sim.hardware.lidar import Lidar
from ciao_star_ros.sim.runner import simulate
from ciao_star_ros.sim.scenario.format import load_scenario, make_scenario
from ciao_star_ros.sim.scenario.solids import solid_within
from ciao_star_ros.sim.verdict.hits import Witness, hits
from ciao_star_ros.sim.verdict.judge import judge
from ciao_star_ros.sim.verdict.results import Result

BOX = {"polygon": [[1, -0.2], [1.3, -0.2], [1.3, 0.2], [1, 0.2]]}
LOW_BOX = BOX | {"height": 0.15, "mapped": False}
CAMERA = {"height": 0.08, "field_of_view": 1.2, "rays": 60, "min_range": 0.4}
SQUARE = {"footprint": [[-0.2, -0.2], [0.2, -0.2], [0.2, 0.2], [-0.2, 0.2]]}


@pytest.fixture(scope="module")
def worlds():
    return [furnished_world(seed) for seed in range(1, 41)]


def person(*waypoints):
    return {"tracks": [{"radius": 0.25, "waypoints": list(waypoints)}]}


def test_the_worlds_cover_every_kind(worlds):
    assert len({(world["robot"]["model"], "footprint" in world["robot"]) for world in worlds}) == 4
    assert len({(world["sensing"], "path" in world) for world in worlds}) == 4
    assert {"strays", "field_of_view"} <= {key for world in worlds for key in world["laser"]}
    assert {"mapped", "height"} <= {key for world in worlds for entry in world["obstacles"] for key in entry}
    assert {len(track["waypoints"]) for world in worlds for track in world["tracks"]} == {2, 4}


def test_a_low_thing_reaches_above_a_camera(worlds):
    for scenario in map(make_scenario, worlds):
        assert all(scenario.lasers[0].height < height < scenario.laser.height for height in scenario.heights.values())


def test_there_is_a_way_with_room_to_spare_and_nobody_walks_through_things(worlds):
    for world in worlds:
        scenario = make_scenario(world)
        window = shapely.Point(scenario.start[:2]).buffer(12)
        solid = solid_within(window, scenario.grid, scenario.circles, scenario.polygons)
        for track in scenario.tracks:
            assert shapely.MultiPoint(track.waypoints[:, 1:]).convex_hull.distance(solid) > track.radius - 0.01
        staying = [shapely.Point(track.waypoints[-1, 1:]).buffer(track.radius) for track in scenario.tracks]
        free = window.difference(shapely.union_all([solid, *staying])).buffer(-Size.of(world["robot"]).width / 2 - 0.09)
        ends = shapely.MultiPoint([scenario.start[:2], (scenario.goal.x, scenario.goal.y)])
        assert shapely.contains(shapely.get_parts(free), ends).any()


@pytest.mark.parametrize(
    ("speed", "keys", "finding"),
    [
        (0.5, {"obstacles": [BOX]}, "hit_seen"),
        (0.5, {"obstacles": [{"circle": [1, 0, 0.02]}], "robot": SQUARE}, "hit_seen"),
        (0.08, {"obstacles": [BOX], "start": [0.7, 0]}, "touched"),
        (0.5, {"obstacles": [LOW_BOX, {"circle": [1.1, 0.4, 0.15]}]}, "hit_unseen"),
        (0.5, {"obstacles": [LOW_BOX], "laser": {"strays": 100}}, "hit_unseen"),
        (0.5, {"obstacles": [LOW_BOX], "lasers": [CAMERA]}, "hit_seen"),
        (0.5, {"obstacles": [LOW_BOX], "lasers": [CAMERA], "start": [0.7, 0]}, "hit_unseen"),
        (0.5, {"obstacles": [LOW_BOX | {"mapped": True}], "sensing": "both"}, "hit_seen"),
        (0.5, {"obstacles": [LOW_BOX, {"circle": [1.35, 0, 0.05]}]}, "hit_seen"),
        (0.5, person([0, 1, 0.46], [9, 1, 0.46]), "hit_seen"),
        (0.5, person([0, 2, 0], [2, 0, 0]) | {"robot": SQUARE}, "hit_seen"),
        (0.5, person([0, -1, 0], [2, 2, 0]), "touched"),
        (0.0, person([0, 2, 0], [2, 0, 0]), "touched"),
        (0.5, person([0, 1, 0], [9, 1, 0]) | {"laser": {"yaw": 3.14, "field_of_view": 1}}, "hit_unseen"),
        (0.5, {}, "timeout"),
    ],
)
def test_contacts_are_told_apart(speed, keys, finding):
    """The robot drives straight on for three seconds, whatever is there."""
    task = {"robot": {}, "start": [0, 0], "goal": [9, 0], "sensing": "lidar", "prediction": "laser"}
    scenario = make_scenario(task | keys)
    trajectory = np.zeros((300, 7))
    trajectory[:, 0], trajectory[:, 4] = np.arange(300) / 100, speed
    trajectory[:, 1] = scenario.start[0] + speed * trajectory[:, 0]
    lidars = [Lidar(scenario, index) for index in range(len(scenario.scanners))]
    witness = Witness(lidars)
    for time, *pose in trajectory[::10, :4]:
        for lidar in lidars:
            lidar.scan(time, tuple(pose))
        witness()
    result = Result(scenario, trajectory, judge(scenario, trajectory), [])
    assert classify(result, hits(result, witness.met())) == finding


def test_a_saved_world_repeats_the_episode(tmp_path, capsys):
    arguments = ["--episodes", "1", "--seed", "2", "--set", "time_limit=1", "--out", str(tmp_path)]
    assert main(["stress", "--furnished", *arguments]) == 0
    assert "reached the goal, touched or not: 0 of 1" in capsys.readouterr().out
    saved, made = load_scenario(tmp_path / "timeout/seed_2.yaml"), make_scenario(furnished_world(2) | {"time_limit": 1})
    assert np.array_equal(simulate(saved).trajectory, simulate(made).trajectory)


def test_a_planner_that_is_told_nothing_is_found_out(tmp_path, monkeypatch):
    monkeypatch.setattr("ciao_star_ros.sim.sensing.LaserSensing.update", lambda *_: [])
    assert main(["stress", "--furnished", "--episodes", "3", "--out", str(tmp_path)]) == 1
    assert any("last seen at" in file.read_text() for file in (tmp_path / "hit_seen").glob("seed_*.yaml"))


def test_faults_are_refused(capsys):
    assert main(["stress", "--furnished", "--faults", "rough"]) == 2
    assert "--faults: cannot go with --furnished" in capsys.readouterr().err
