import json
import math

import numpy as np
import pytest
import shapely
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from ciao_star_ros import InputError
from ciao_star_ros.cli import main
from ciao_star_ros.parameters import Robot
from ciao_star_ros.sim.ambush.ambush import AFTER_TOUCH, Ambush
from ciao_star_ros.sim.ambush.ways import Ways
from ciao_star_ros.sim.ambush.worlds import TACTICS, ambush_world
from ciao_star_ros.sim.ambush_stress import ambush_trial, classify
from ciao_star_ros.sim.hardware.lidar import Lidar
from ciao_star_ros.sim.runner import simulate
from ciao_star_ros.sim.scenario.format import make_scenario, overridden, position_of, save_scenario
from ciao_star_ros.sim.verdict.clearance import Bodies, static_gaps
from ciao_star_ros.sim.verdict.judge import judge
from ciao_star_ros.sim.verdict.results import Result

UNGUARDED = {"planner.guard_speed": 0}
SEEDS = st.integers(1, 10_000)
LURKER = {"position": [3.3, 1.6], "radius": 0.25, "speed": 1.5, "when_seen": True}
CORNER = {
    "robot": {"radius": 0.2, "max_speed": 1.0},
    "start": [0, 0, 0],
    "goal": [7, 0],
    "time_limit": 8,
    "sensing": "lidar",
    "obstacles": [{"polygon": [[-1, 0.6], [3, 0.6], [3, 4], [-1, 4]]}],
    "ambushers": [LURKER],
}


def heedless_drive(scenario, speed, seconds):
    """Move a robot straight at its goal, with no planner. Yield the time, the pose, the laser and the ambush."""
    lidar = Lidar(scenario)
    ambush, (x, y, _) = Ambush(scenario, lidar), scenario.start
    yaw = math.atan2(scenario.goal.y - y, scenario.goal.x - x)
    vx, vy = speed * math.cos(yaw), speed * math.sin(yaw)
    for t in np.arange(0.05, seconds, 0.05).tolist():
        pose = x + vx * t, y + vy * t, yaw
        ambush.advance((t, *pose, vx, vy, 0.0))
        yield t, pose, lidar, ambush


def tracks_after(scenario, speed, seconds):
    *_, (_, _, _, ambush) = heedless_drive(scenario, speed, seconds)
    return ambush.as_it_happened().tracks


@settings(max_examples=15)
@given(SEEDS, st.floats(0.2, 2.0))
def test_walkers_keep_to_their_speed_and_out_of_obstacles(seed, speed):
    scenario = make_scenario(ambush_world(seed))
    for track in tracks_after(scenario, speed, 7.0):
        t, x, y = track.waypoints.T
        assert t[0] == 0 and (np.diff(t) > 0).all()
        assert (np.hypot(np.diff(x), np.diff(y)) <= scenario.settings.guard_speed * np.diff(t) + 1e-9).all()
        times = np.arange(0.0, 7.0, 0.02)
        poses = np.column_stack([*position_of(track, times), np.zeros(len(times))])
        assert static_gaps(scenario, Bodies(Robot(radius=track.radius), poses)).min() >= 0


@settings(max_examples=10)
@given(SEEDS)
def test_no_ray_meets_one_who_hides_until_it_starts(seed):
    world = overridden(ambush_world(seed), {"laser.noise": 0, "laser.dropouts": 0, "laser.spinning": False})
    hiders = [entry for entry in world["ambushers"] if entry.get("when_seen")]
    scenario = make_scenario(world | {"ambushers": hiders, "tracks": []})
    assume(hiders)
    empty, at_first = Lidar(scenario), Lidar(scenario)
    Ambush(scenario, at_first)
    assert np.array_equal(at_first.scan(0.0, scenario.start).ranges, empty.scan(0.0, scenario.start).ranges)
    for t, pose, lidar, _ in heedless_drive(scenario, 1.5, 4.0):
        lidar.ambushers = [track for track in lidar.ambushers if not np.ptp(track.waypoints[:, 1:], axis=0).any()]
        assert np.array_equal(lidar.scan(t, pose).ranges, empty.scan(t, pose).ranges)


@settings(max_examples=15)
@given(SEEDS)
def test_walkers_start_well_away_and_run_at_the_guards_speed(seed):
    scenario = make_scenario(ambush_world(seed))
    body = Bodies(scenario.robot, np.array([scenario.start]))
    assert len(scenario.ambushers) >= 2
    for ambusher in scenario.ambushers:
        assert ambusher.speed == scenario.settings.guard_speed
        assert body.to_disc(slice(None), ambusher.position, ambusher.radius, math.inf)[0] > 0.99
    assert make_scenario(overridden(ambush_world(seed), UNGUARDED)).ambushers == scenario.ambushers


def test_the_way_round_a_wall_is_the_shortest_and_there_is_none_through_it():
    wall = shapely.box(0, -2, 0.01, 1)
    way = Ways(0.05, wall, shapely.box(-5, -5, 5, 5)).between(-1 + 0j, 1 + 0j)
    assert np.abs(np.diff([-1, *way])).sum() == pytest.approx(2 * math.sqrt(2) + 0.05 * math.pi / 2, abs=0.02)
    assert Ways(0.05, wall, shapely.box(-5, -1, 5, 0.5)).between(-1 + 0j, 1 + 0j) == []


@pytest.mark.parametrize(("trigger", "start"), [({"after": 0.98}, 1.0), ({"lead": 1.0}, 1.9)])
def test_triggers(trigger, start):
    walker = {"position": [4.87, 0], "radius": 0.25, "speed": 1.5, **trigger}
    (track,) = tracks_after(make_scenario(CORNER | {"ambushers": [walker]}), 1.0, 3.0)
    assert track.waypoints[1].tolist() == pytest.approx([start, 4.87, 0])


def test_a_follower_is_hidden_by_a_cart():
    cart = {"radius": 0.45, "waypoints": [[0, 6, -1], [9, 0, -1]]}
    follower = {"position": [6.75, -1.12], "radius": 0.25, "speed": 1.5, "behind": 0, "after": 9}
    scenario = make_scenario(CORNER | {"tracks": [cart], "ambushers": [follower]})
    empty = Lidar(scenario)
    for t, pose, lidar, _ in heedless_drive(scenario, 0.5, 4.0):
        assert np.array_equal(lidar.scan(t, pose).ranges, empty.scan(t, pose).ranges)


@pytest.mark.parametrize(("radius", "nearest"), [(0.25, 1.94), (0.45, 1.55)])
def test_the_laser_sees_legs_or_a_cart_whatever_the_prediction(radius, nearest):
    walker = {"position": [2, -0.5], "radius": radius, "speed": 1, "after": 9}
    scenario = make_scenario(CORNER | {"obstacles": [], "ambushers": [walker], "prediction": "exact"})
    t, _, lidar, _ = next(heedless_drive(scenario, 0.0, 1.0))
    assert lidar.scan(t, (0, -0.5, 0)).ranges.min() == pytest.approx(nearest, abs=0.01)
    assert scenario.tracks_at(t) == []


def test_a_run_repeats_exactly_and_ends_soon_after_the_touch():
    first, second = (simulate(make_scenario(CORNER)) for _ in range(2))
    assert np.array_equal(first.trajectory, second.trajectory)
    assert np.array_equal(first.scenario.tracks[0].waypoints, second.scenario.tracks[0].waypoints)
    assert classify(first) == "caught" and not first.scenario.ambushers
    assert first.trajectory[-1, 0] <= first.verdict.contacts[0].time + AFTER_TOUCH + 0.15


def judged(robot, x, yaw, vx, omega):
    """Judge a second of motion, during which a walker reaches x = 0.5 at 0.505 s."""
    track = {"radius": 0.25, "waypoints": [[0, 1.255, 0], [1, 0.255, 0]]}
    scenario = make_scenario({"robot": robot, "start": [0, 0], "goal": [9, 0], "tracks": [track], "disturbance": {}})
    rows = np.column_stack(np.broadcast_arrays(np.arange(101) / 100, x, 0.0, yaw, vx, 0.0, omega))
    return Result(scenario, rows, judge(scenario, rows), [])


@pytest.mark.parametrize(
    ("robot", "vx", "omega", "speed", "finding"),
    [
        ({"radius": 0.5}, 0.081, 2.0, 0.081, "touched"),
        ({"radius": 0.5}, 0.082, 0.0, 0.082, "caught"),
        ({"radius": 0.5}, 0.595 - np.arange(101) / 100, 0.0, 0.09, "caught"),
        ({"footprint": [[-0.2, -0.1], [0.3, -0.4], [0.3, 0.4], [-0.2, 0.1]]}, 0.0, 0.2, 0.1, "caught"),
    ],
)
def test_the_speed_at_a_contact_is_that_of_the_fastest_corner_at_the_touch(robot, vx, omega, speed, finding):
    result = judged(robot, 0.0, 0.0, vx, omega)
    assert result.verdict.contacts[0].speed == pytest.approx(speed)
    assert classify(result) == finding


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"position": [1, 2]}, r"ambushers\[0\].position: is 0.000 m from an obstacle"),
        ({"position": [3.2, 2]}, "is 0.200 m from an obstacle, and needs 0.26"),
        ({"position": [1]}, r"position: expected \[x, y\]"),
        ({"position": [math.nan, 0]}, "must be finite"),
        ({"radius": None}, "radius: is missing"),
        ({"speed": 0}, "speed: must be at least"),
        ({"lead": -1}, "lead: must be at least 0"),
        ({"when_seen": False}, "needs a trigger"),
        ({"when_seen": "soon"}, "expected true or false"),
        ({"behind": 0}, "one of the 0 tracks"),
        ({"sped": 1}, "did you mean"),
    ],
)
def test_a_bad_ambusher_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        make_scenario(CORNER | {"ambushers": [LURKER | change]})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"sensing": "map"}, "need sensing: lidar"),
        ({"ambushers": [LURKER] * 21}, "the limit is 20"),
        ({"ambushers": LURKER}, "expected a list"),
    ],
)
def test_a_bad_list_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        make_scenario(CORNER | change)


def test_commands_that_cannot_have_ambushers_say_so(tmp_path, capsys):
    file = tmp_path / "corner.yaml"
    save_scenario(CORNER, file)
    for command in (["optimize", str(file)], ["sdf", str(file)], ["stress", "--ambush", "--faults", "rough"]):
        assert main([*command, "--out", str(tmp_path)]) == 2
        assert "ambush" in capsys.readouterr().err


def test_the_unguarded_robot_is_caught(tmp_path):
    findings = [episode.finding for episode in ambush_trial().run(range(len(TACTICS)), tmp_path, UNGUARDED).values()]
    assert findings.count("caught") > len(findings) / 2 and "crashed" not in findings


def test_a_saved_episode_replays(tmp_path, capsys):
    arguments = ["--episodes", "1", "--seed", "4", "--set", "planner.guard_speed=0", "--out", str(tmp_path)]
    assert main(["stress", "--ambush", *arguments]) == 1
    printed = capsys.readouterr().out
    assert main(["run", str(tmp_path / "caught/seed_4.yaml"), "--out", str(tmp_path / "run")]) == 1
    contacts = json.loads((tmp_path / "run/summary.json").read_text())["contacts"]
    assert f"1 of 1, the fastest at {max(contact['speed'] for contact in contacts):.3f} m/s" in printed
    assert (tmp_path / "run/report.html").exists()
