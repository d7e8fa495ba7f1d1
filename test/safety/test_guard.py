"""The guard's check, and the planner under it."""

import dataclasses
import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from worlds import BOX, LIMITS, ROBOTS, Drive, box

from benchmarks.guard import GUARD_SPEED, PLACES, empty_world
from ciao_star_ros import Goal, InputError, Odometry, Planner, Robot, Settings, State, Track, Whereabouts, optimize
from ciao_star_ros.files import read_yaml
from ciao_star_ros.planning.pacing import NO_CAPS, Pacer
from ciao_star_ros.runtime.replay import replay
from ciao_star_ros.runtime.saved_tick import load_tick, save_tick
from ciao_star_ros.runtime.tick import Tick
from ciao_star_ros.sim.ambush_stress import ambush_trial
from ciao_star_ros.sim.runner import simulate
from ciao_star_ros.sim.scenario.format import make_scenario
from ciao_star_ros.world.scene import Scene

SPEED, RADIUS = 1.6, 0.28
GUARDED = Settings(guard_speed=SPEED)
EQUIPMENT = ("sensing", "prediction", "laser", "disturbance", "planner")
FAR = complex(50, 50)
KINDS = [*ROBOTS.values(), Robot(footprint=BOX, **LIMITS), Robot(model="holonomic", footprint=BOX, **LIMITS)]


def someone_at(place, now, centre=(0.0, 0.0), speed=SPEED):
    """Return the whereabouts of one person on an open floor."""
    along = 0.05 * (np.arange(240) + 0.5) - 6.0
    distances = abs(complex(*centre) + along + 1j * along[:, None] - place)
    return Whereabouts(distances, (centre[0] - 6.0, centre[1] - 6.0, 0.0), now, speed, RADIUS)


def outline_of(robot, state):
    corners = np.array([complex(*corner) for corner in robot.footprint] or [0j])
    points = np.concatenate([corners + share * (np.roll(corners, 1) - corners) for share in np.linspace(0, 1, 20)])
    return points * np.exp(1j * state[2])


def fastest_point(robot, state):
    velocity = complex(*state[4:6]) * (1 if robot.model == "holonomic" else np.exp(1j * state[2]))
    return abs(velocity + 1j * state[3] * outline_of(robot, state)).max()


def gap_to(robot, state, place):
    return (
        abs(complex(*state[:2]) + outline_of(robot, state) - place).min()
        - RADIUS
        - robot.radius * (not robot.footprint)
    )


def run_at(robot, place, start, told=False):
    """Someone stands at a place, and runs at the robot from `start` on. Return its speed when they touch."""
    drive = Drive(Planner(robot, GUARDED))
    drive.planner.set_goal(Goal(8.0, 0.0))
    while drive.now < 12.0:
        drive.planner.set_whereabouts(someone_at(FAR if told else place, drive.now, drive.state[:2]))
        if told:  # with a velocity that is quite wrong
            drive.planner.set_tracks([Track([[drive.now, place.real, place.imag]], RADIUS, (0.0, 0.0), observed=True)])
        now, plan = drive.now, drive.run(0.05).plan
        for state in plan.sample(now + np.arange(1, 11) / 200):
            towards = complex(*state[:2]) - place
            place += SPEED / 200 * towards / abs(towards) * (now >= start)
            if gap_to(robot, state, place) <= 0:
                return fastest_point(robot, state)
    raise AssertionError("they never met")


@settings(max_examples=15)
@given(st.sampled_from(KINDS), st.floats(-2, 5), st.floats(1.2, 2.5), st.floats(0.5, 2.5), st.booleans())
def test_whoever_runs_at_the_robot_finds_it_at_a_creep(robot, x, y, start, told):
    assert run_at(robot, complex(x, y), start, told) <= GUARDED.creep_speed


@pytest.mark.parametrize("robot", KINDS[1::2])
def test_also_if_the_planner_knows_nothing_of_the_guard(robot, monkeypatch):
    monkeypatch.setattr(Pacer, "caps", lambda *_: NO_CAPS)
    assert run_at(robot, 3.5 + 1.3j, 1.5) <= GUARDED.creep_speed


def test_an_old_scan_allows_only_a_creep():
    drive = Drive(Planner(ROBOTS["differential"], GUARDED))
    drive.planner.set_goal(Goal(8.0, 0.0))
    drive.planner.set_whereabouts(someone_at(-4.0 + 0j, 0.0))
    command = drive.run(6.0)
    assert drive.speeds.max() > 0.9 and 0.05 < drive.speeds[-20:].min() <= drive.speeds[-20:].max() <= 0.08
    assert command.certified and command.state is State.DRIVING and "the guard limits the speed" in command.reason


def test_a_brake_that_comes_too_late_is_not_certified():
    drive = Drive(Planner(ROBOTS["differential"], GUARDED))
    drive.planner.set_goal(Goal(8.0, 0.0))
    for place in [FAR] * 30 + [2 + 1j]:
        drive.planner.set_whereabouts(someone_at(place, drive.now))
        command = drive.run(0.05)
    assert not command.certified and "before it is down to planner.creep_speed" in command.reason
    assert command.jerk[0] == pytest.approx(-LIMITS["max_jerk"])


@pytest.mark.parametrize("whereabouts, cause", [(None, "needs a laser"), (someone_at(FAR, 9.0), "in the future")])
def test_a_guard_that_goes_blind_brakes_and_certifies_nothing_at_speed(whereabouts, cause):
    drive = Drive(Planner(ROBOTS["differential"], GUARDED))
    drive.planner.set_goal(Goal(8.0, 0.0))
    drive.planner.set_whereabouts(someone_at(FAR, 0.0))
    drive.run(1.0)
    drive.planner.set_whereabouts(whereabouts)
    # Without the guard, the last plan would be followed rather than a brake into this one's way.
    drive.planner.set_tracks([Track([[0.0, drive.state[0] + 0.35, -1.4]], 0.05, (0.0, 1.0))])
    command = drive.run(0.05)
    assert cause in command.reason and not command.certified and command.plan.times[-1] < drive.now + 1.0


def test_without_a_laser_nothing_starts():
    planner = Planner(Robot(), GUARDED)
    planner.set_goal(Goal(3.0, 0.0))
    command = planner.step(0.0, Odometry(0.0, 0.0, 0.0))
    assert command.state is State.STOPPING and "needs a laser" in command.reason and not any(command.velocity)
    planner.set_whereabouts(someone_at(FAR, 0.0, speed=1.0))
    assert "new planner.guard_speed" in planner.step(0.05, Odometry(0.05, 0.0, 0.0)).reason
    with pytest.raises(InputError, match="needs a laser"):
        simulate(make_scenario({"robot": {}, "start": [0, 0], "goal": [3, 0], "planner": {"guard_speed": 1.0}}))
    with pytest.raises(InputError, match="needs a laser"):
        optimize(Robot(), (0, 0), Goal(3.0, 0.0), settings=GUARDED)


@pytest.mark.parametrize(
    "change",
    [
        {"distances": np.zeros((3, 4))},
        {"distances": np.full((3, 3), math.nan)},
        {"speed": -1},
        {"blind": [[0, 0, 0, 1]]},
        {"blind": [[0, 0, 0, 1, -1]]},
    ],
)
def test_bad_whereabouts_are_refused(change):
    with pytest.raises(InputError, match=f"whereabouts {next(iter(change))}"):
        dataclasses.replace(someone_at(FAR, 0.0), **change)


def test_a_saved_tick_keeps_the_whereabouts(tmp_path):
    inputs = {"whereabouts": someone_at(2 + 1j, 0.0), "odometry": Odometry(0.0, 0.0, 0.0), "goal": Goal(3.0, 0.0)}
    tick = Tick(now=0.0, robot=Robot(), settings=GUARDED, scene=Scene(), tracks=[], **inputs)
    save_tick(tmp_path / "tick.npz", tick, None, "")
    assert np.array_equal(load_tick(tmp_path / "tick.npz")[0].whereabouts.distances, tick.whereabouts.distances)
    assert replay(tmp_path / "tick.npz")[0].state is State.DRIVING


@pytest.mark.parametrize("old", [False, True])
def test_and_their_blind_sectors_if_it_has_any(old, tmp_path, monkeypatch):
    whereabouts = dataclasses.replace(someone_at(FAR, 0.0), blind=[[0, 0.1, 0, 2.3, 1.7]])
    tick = Tick(now=0.0, robot=Robot(), settings=GUARDED, scene=Scene(), tracks=[], whereabouts=whereabouts)
    with monkeypatch.context() as patch:
        if old:
            patch.delitem(Whereabouts.__dataclass_fields__, "blind")
        save_tick(tmp_path / "tick.npz", tick, None, "")
    assert load_tick(tmp_path / "tick.npz")[0].whereabouts.blind.tolist() == ([] if old else [[0, 0.1, 0, 2.3, 1.7]])


def test_the_view_shows_where_someone_may_be():
    planner = Planner(Robot(), GUARDED)
    planner.set_whereabouts(someone_at(2 + 1j, 0.0))
    planner.set_tracks([Track([[0.1, -3.0, 0.0]], 0.5, observed=True)])
    planner.step(0.1, Odometry(0.1, 0.0, 0.0))
    ends = planner.view().someone.reshape(-1, 2) @ [1, 1j]
    assert abs(ends[ends.real > 0] - (2 + 1j)) == pytest.approx(RADIUS + 0.1 * SPEED, abs=0.08)
    assert abs(ends[ends.real < 0] + 3) == pytest.approx(0.5, abs=0.08) and (ends.real < 0).any()


@pytest.mark.parametrize("place", [*PLACES][1::2])
def test_with_nobody_there_it_costs_next_to_nothing(place):
    free, guarded = (
        simulate(make_scenario(empty_world(place, speed) | {"goal": [7, 0]})) for speed in (0, GUARD_SPEED)
    )
    assert guarded.verdict.time_to_goal <= 1.03 * free.verdict.time_to_goal


@pytest.mark.parametrize("detour, least, most", [(1000.0, 0.4, 1.4), (0.0, 0.0, 0.05)])
def test_it_swings_wide_of_a_blind_corner_if_it_may_and_slows_by_itself(detour, least, most):
    world = empty_world("Open floor", SPEED) | {"goal": [8, 0], "path": [[0, 0], [8, 0]]}
    world |= {"obstacles": [{"polygon": box(-3, 0.7, 4, 4)}], "planner": {"guard_speed": SPEED, "max_detour": detour}}
    reasons = []
    result = simulate(make_scenario(world), lambda now, planner, command: reasons.append(command.reason))
    assert result.verdict.passed and least <= -result.trajectory[:, 2].min() <= most
    assert sum("guard limits" in reason for reason in reasons) > 8 * sum("guard brakes" in reason for reason in reasons)


@pytest.mark.parametrize("stays, goes_round", [(2.0, False), (60.0, True)])
def test_where_it_is_slow_it_waits_for_someone_on_its_path_but_not_for_ever(stays, goes_round):
    """Going round at once, it would turn on the spot right beside them."""
    world = read_yaml(Path(__file__).parents[2] / "scenarios/corners/step_out_09.yaml")
    world["tracks"][0]["waypoints"] = [
        [0, 4.3, 4.3],
        [2.6, 4.3, 4.3],
        [5.7, 4.3, 0],
        [5.7 + stays, 4.3, 0],
        [9 + stays, 4.3, -4.3],
    ]
    equipment = {key: value for key, value in empty_world("Open floor", SPEED).items() if key in EQUIPMENT}
    result = simulate(make_scenario(world | equipment | {"time_limit": 18.0}))
    assert (abs(result.trajectory[:, 3]).max() > 0.6) == goes_round
    assert goes_round or result.verdict.passed


@pytest.mark.parametrize("seed", [*range(1, 11), 10193, 10195])
def test_ambushers_do_not_catch_it(seed, tmp_path):
    """In 10193 a car changes gear in a turn; in 10195 a leg in line with a shelf once looks like more of it."""
    assert ambush_trial().episode(seed, tmp_path, {}).finding in ("touched", "timeout")
