import numpy as np
import pytest

from ciao_star_ros import Scene
from ciao_star_ros.cli import main
from ciao_star_ros.sim.runner import simulate
from ciao_star_ros.sim.scenario.format import load_scenario, make_scenario
from ciao_star_ros.sim.scenario.random_worlds import random_world
from ciao_star_ros.sim.stress import FAILURES, random_trial

SEEDS = range(1, 19)


def test_the_worlds_cover_every_kind():
    worlds = [random_world(seed) for seed in SEEDS]
    kinds = {(w["robot"]["model"], "footprint" in w["robot"], "map" in w, bool(w["obstacles"])) for w in worlds}
    assert len(kinds) == 18 and all(world["tracks"] for world in worlds)


@pytest.mark.parametrize(
    ("faults", "seeds"),
    [((), SEEDS), (["rough"], SEEDS), (["rough"], range(19, 37)), (["pose_corrections"], SEEDS[:6])],
)
def test_no_promise_is_broken_and_the_robot_arrives(tmp_path, faults, seeds):
    episodes = random_trial(faults).run(seeds, tmp_path, {"time_limit": 40})
    assert {seed: found for seed, (found, *_) in episodes.items() if found in FAILURES} == {}, f"saved in {tmp_path}"
    assert sum(episode.reached_goal for episode in episodes.values()) >= len(seeds) - 2


def test_robots_with_further_limits_and_forks_keep_them_and_arrive(tmp_path):
    episodes = random_trial(quirks=True).run(SEEDS[:12], tmp_path, {"time_limit": 40})
    assert {found for found, *_ in episodes.values()} <= {"arrived", "contact_at_rest"}, f"saved in {tmp_path}"


def test_an_unknown_fault_is_refused(tmp_path, capsys):
    assert main(["stress", "--faults", "wobbly", "--out", str(tmp_path)]) == 2
    assert "'wobbly' is not one of rough, held" in capsys.readouterr().err


def test_a_saved_world_repeats_the_episode(tmp_path):
    assert main(["stress", "--episodes", "1", "--seed", "16", "--set", "time_limit=1", "--out", str(tmp_path)]) == 0
    saved, made = load_scenario(tmp_path / "timeout/seed_16.yaml"), make_scenario(random_world(16) | {"time_limit": 1})
    assert np.array_equal(simulate(saved).trajectory, simulate(made).trajectory)


@pytest.mark.parametrize(("scene", "finding"), [(lambda *_: Scene(), "contact_while_moving"), (None, "crashed")])
def test_a_blind_or_broken_planner_is_found_out(tmp_path, monkeypatch, scene, finding):
    monkeypatch.setattr("ciao_star_ros.sim.runner.Scene", scene)
    assert main(["stress", "--episodes", "3", "--set", "time_limit=6", "--out", str(tmp_path)]) == 1
    assert list((tmp_path / finding).glob("seed_*.yaml"))
