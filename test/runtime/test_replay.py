import json

import numpy as np
import pytest

from ciao_star_ros.cli import main
from ciao_star_ros.messages import Goal, Odometry
from ciao_star_ros.parameters import Robot, Settings
from ciao_star_ros.planner import Planner
from ciao_star_ros.robot.braking import brake
from ciao_star_ros.robot.limits import Limits
from ciao_star_ros.runtime.replay import replay
from ciao_star_ros.runtime.saved_tick import load_tick, save_tick
from ciao_star_ros.runtime.tick import Tick, TickRunner
from ciao_star_ros.world.grid import Grid
from ciao_star_ros.world.scene import Scene
from ciao_star_ros.world.tracks import Track

ROBOT = Robot(footprint=((0.3, 0.0), (-0.2, 0.2), (-0.2, -0.2)))


@pytest.fixture
def saved(tmp_path):
    tick = Tick(
        now=1.8e9,
        robot=ROBOT,
        settings=Settings(horizon=3),
        scene=Scene(Grid(np.zeros((40, 80), np.int8), 0.1, (-2, -2, 0), partial=True), [(2, 1, 0.3)]),
        tracks=[Track([(1.8e9, 2, -1)], 0.1, (0, 0.3), [(0, 0), (0.2, 0)], True, "the cart")],
        odometry=Odometry(1.8e9, 0, 0, vx=0.4),
        goal=Goal(4, 0, path=[(0, 0), (4, 0)]),
        speed_limit=0.45,
    )
    following = brake(False, Limits(ROBOT).values, tick.now, np.array([0, 0, 0, 0, 0.4, 0, 0, 0]))
    save_tick(tmp_path / "tick.npz", tick, following, "it broke")
    return tmp_path / "tick.npz", tick, following


def test_a_replay_gives_the_plan_that_the_saved_inputs_give(saved):
    path, tick, following = saved
    command, reason = replay(path)
    original = TickRunner(Planner(tick.robot, tick.settings)).run(tick, following)
    assert reason == "it broke" and command.velocity[0] > 0.3
    assert np.array_equal(command.plan.states, original.plan.states)
    assert load_tick(path)[0].tracks[0].name == "the cart"


def test_the_command_writes_the_plan_with_changed_parameters(saved, tmp_path):
    assert main(["replay", str(saved[0]), "--out", str(tmp_path), "--set", "planner.horizon=6"]) == 0
    assert np.ptp(np.loadtxt(tmp_path / "plan.csv", delimiter=",", skiprows=1)[:, 0]) > 5


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda document, arrays: document.update(version=2), "version: this program reads"),
        (lambda document, arrays: document.pop("goal"), "is not a saved tick"),
        (lambda document, arrays: arrays.update(array0=np.array([print], object)), "is not a saved tick"),
        (lambda document, arrays: document["plan"].update(states=[[0] * 8]), "plan states: needs at least"),
    ],
    ids=["newer", "incomplete", "pickled", "inconsistent"],
)
def test_a_bad_file_gets_one_line_and_status_2(saved, capsys, spoil, words):
    with np.load(saved[0]) as file:
        arrays = dict(file)
    document = json.loads(arrays.pop("tick").tobytes())
    spoil(document, arrays)
    np.savez(saved[0], tick=np.frombuffer(json.dumps(document).encode(), np.uint8), **arrays)
    assert main(["replay", str(saved[0])]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "tick.npz" in line and words in line
