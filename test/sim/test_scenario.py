import math
import re

import numpy as np
import pytest

from ciao_star_ros import Grid, InputError
from ciao_star_ros.sim.scenario.format import load_scenario, make_scenario, parse_overrides, save_scenario

TASK = {"robot": {"model": "holonomic", "radius": 0.2}, "start": [0, 0], "goal": [3, 0, 1]}
WALK = {"radius": 0.3, "waypoints": [[-2, 0, 5], [0.5, 2.5, 5], [2, 2.5, 8]]}
LATE = {"radius": 0.3, "waypoints": [[5, 0, 5], [6, 1, 5]]}


def turned(*cells):
    """A map of one column, turned so that it runs along x, with the start in its first cell."""
    return Grid(np.array([cells]).T, 1.0, (-0.5, 0.5, -math.pi / 2))


BAD = [
    ({"gaol": [1, 1]}, "gaol: unknown key; did you mean goal?"),
    ({"robot": {"max_sped": 1}}, "robot.max_sped: unknown key; did you mean robot.max_speed?"),
    ({"robot": {"max_speed": -1}}, "robot.max_speed: must be at least"),
    ({"robot": {"max_speed": "1,5"}}, "robot.max_speed: expected a number"),
    ({"robot": 3}, "robot: expected"),
    ({"goal": None}, "goal: is missing"),
    ({"start": [0, math.nan]}, "start: must be finite"),
    ({"start": [0]}, "start: expected [x, y]"),
    ({"goal_tolerance": -0.1}, "goal_tolerance: must be at least"),
    ({"time_limit": 1e9}, "time_limit: must be at most"),
    ({"planner": {"horizon": 1000}}, "planner.horizon: must be at most"),
    ({"prediction": "perfect"}, "prediction: expected exact or observed"),
    ({"disturbance": {"odom_noise": -1}}, "disturbance.odom_noise: must be at least"),
    ({"path": [[0, 0], [1, math.inf]]}, "path: must be finite"),
    ({"obstacles": {"circle": [9, 9, 1]}}, "obstacles: expected a list"),
    ({"obstacles": [{"cirlce": [9, 9, 1]}]}, "obstacles[0].cirlce: unknown key"),
    ({"obstacles": [{"circle": [9, 9, -1]}]}, "obstacles[0].circle radius: must be at least"),
    ({"obstacles": [{"polygon": [[9, 9], [8, 8]]}]}, "obstacles[0].polygon: needs at least 3"),
    ({"tracks": [WALK, {"radius": 1, "waypoints": [[1, 0, 0], [0, 1, 1]]}]}, "tracks[1].waypoints: times must rise"),
    ({"tracks": [{"waypoints": []}]}, "tracks[0].radius: is missing"),
    ({"tracks": [WALK] * 1001}, "tracks: has 1001 entries, the limit is 1000"),
    ({"map": "lost.yaml"}, "lost.yaml: cannot be read"),
    ({"obstacles": [{"circle": [0.1, 0, 1]}]}, "start: (0, 0) is inside an obstacle"),
    ({"obstacles": [{"polygon": [[2, -1], [4, -1], [3, 1]]}]}, "goal: (3, 0) is inside an obstacle"),
    ({"map": turned(100, 0, 0, 0)}, "start: (0, 0) is inside an obstacle, an occupied cell"),
    ({"map": turned(0, 0, 0, -1)}, "goal: (3, 0) is inside an obstacle, an unknown cell"),
    ({"map": turned(0, 0, 0)}, "goal: (3, 0) is outside the map"),
]


@pytest.mark.parametrize(("changes", "message"), BAD, ids=[message for _, message in BAD])
def test_bad_input_names_the_file_the_key_and_the_cause(tmp_path, changes, message):
    save_scenario(TASK | changes, tmp_path / "bad.yaml")
    with pytest.raises(InputError, match=rf"\A.*bad\.yaml: .*{re.escape(message)}.*\Z"):
        load_scenario(tmp_path / "bad.yaml")


def test_overrides_replace_and_add_values(tmp_path):
    save_scenario(TASK, tmp_path / "a.yaml")
    overrides = parse_overrides(["robot.max_speed=2", "planner.safety_margin=1e-2", "goal=[4, 1]"])
    scenario = load_scenario(tmp_path / "a.yaml", overrides)
    assert (scenario.robot.radius, scenario.robot.max_speed, scenario.settings.safety_margin) == (0.2, 2, 0.01)
    assert (scenario.goal.x, scenario.goal.yaw) == (4, None)


def test_a_doubtful_cell_of_a_map_is_an_obstacle():
    assert make_scenario(TASK | {"map": turned(0, 40, -1, 0)}).grid.cells.ravel().tolist() == [0, 100, -1, 0]


def test_exact_prediction_tells_of_tracks_yet_to_appear():
    scenario = make_scenario(TASK | {"tracks": [WALK, LATE]})
    assert [track.waypoints.tolist() for track in scenario.tracks_at(1)] == [WALK["waypoints"], LATE["waypoints"]]
    assert [track.name for track in scenario.tracks_at(3)] == ["1"]


def test_observed_tracks_tell_nothing_of_the_future():
    (track,) = make_scenario(TASK | {"tracks": [WALK, LATE], "prediction": "observed"}).tracks_at(1)
    assert track.observed and track.velocity is None
    assert track.waypoints.tolist() == [[0.5, 2.5, 5], [1, 2.5, 6]]


def test_a_track_with_one_waypoint_ends_at_once():
    (track,) = make_scenario(TASK | {"tracks": [{"radius": 0.3, "waypoints": [[2, 3, 0]]}]}).tracks_at(0)
    assert track.waypoints.tolist() == [[2, 3, 0], [2.001, 3, 0]]
