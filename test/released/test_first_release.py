"""Programs and files of the first release keep working. The files in `first/` were written by that release."""

import inspect
import json
import operator
from pathlib import Path

import pytest
import yaml

import ciao_star_ros
from ciao_star_ros import Goal, Odometry, Planner, Robot, Settings, State, Track
from ciao_star_ros.cli import main
from ciao_star_ros.files import parse_yaml
from ciao_star_ros.nav2.params import load, parameters_of
from ciao_star_ros.perception.settings import LaserSettings
from ciao_star_ros.runtime.options import Options, Tolerances, Wiring
from ciao_star_ros.runtime.saved_tick import load_tick

FIRST = Path(__file__).with_name("first")
CALLS = yaml.safe_load((FIRST / "api.yaml").read_text("utf-8"))


@pytest.mark.parametrize("name", CALLS)
def test_each_call_takes_the_arguments_that_it_took(name):
    signature = inspect.signature(operator.attrgetter(name)(ciao_star_ros))
    now, then = [p for p in signature.parameters.values() if p.name != "self"], CALLS[name]
    positional = [p.name for p in now if p.kind is not p.KEYWORD_ONLY]
    assert set(then) <= {p.name for p in now}
    assert not positional or positional[: len(then)] == then
    assert all(p.default is not p.empty for p in now if p.name not in then)


def test_a_program_still_arrives():
    planner = Planner(Robot(model="differential", radius=0.25, max_speed=1.0), Settings())
    planner.set_obstacles([[2.0, 0.0, 0.5]], [])
    planner.set_tracks([Track([[0.0, 3.0, -3.0]], 0.3, (0.0, 1.0), None, False, "a")])
    planner.set_goal(Goal(4.0, 0.0, 0.0, None, 0.1, 0.1, 0.05))
    odometry = Odometry(0.0, 0.0, 0.0)
    for tick in range(1, 300):
        command = planner.step(odometry.time, odometry)
        x, y, yaw, omega, speed, *_ = command.plan.sample(tick / 20)[0]
        odometry = Odometry(tick / 20, x, y, yaw, speed, 0.0, omega)
    assert (command.state, command.certified) == (State.ARRIVED, True)
    states = {"idle", "searching", "driving", "waiting", "blocked", "arrived", "stopping", "evading"}
    assert {state.value for state in State} >= states


def test_a_saved_tick_opens_whole_and_replays(tmp_path):
    tick, plan, reason = load_tick(FIRST / "tick.npz")
    assert (reason, tick.speed_limit, tick.settings.horizon) == ("the planner overran its tick", 0.7, 3.0)
    assert (len(tick.robot.footprint), tick.tracks[0].name, tick.goal.yaw, len(tick.goal.path)) == (4, "cart", 0.5, 2)
    assert (tick.scene.grid.cells == 100).sum() == 100 and len(tick.scene.circles) == len(tick.scene.polygons) == 1
    assert plan.times[0] == pytest.approx(tick.now - 0.05, abs=1e-6)
    assert main(["replay", str(FIRST / "tick.npz"), "--out", str(tmp_path)]) == 0


def test_a_scenario_arrives_and_its_results_have_every_key(tmp_path):
    assert main(["run", str(FIRST / "scenario.yaml"), "--out", str(tmp_path), "--no-report"]) == 0
    then, now = (json.loads((folder / "summary.json").read_text("utf-8")) for folder in (FIRST, tmp_path))
    assert set(then) <= set(now) and set(then["tick_ms"]) <= set(now["tick_ms"])
    assert (tmp_path / "trajectory.csv").read_text("utf-8").startswith("t,x,y,yaw,vx,vy,omega\n")


def test_every_parameter_of_a_file_is_taken():
    values = parameters_of(load(FIRST / "parameters.yaml"), "mpc_node")
    values["robot.footprint"] = parse_yaml(values["robot.footprint"])
    for group in (Robot, Settings, LaserSettings, Wiring, Options, Tolerances):
        group(**{name: values.pop(group.prefix + name) for name in group.specs() if group.prefix + name in values})
    assert not values
