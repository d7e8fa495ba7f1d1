"""By laser, among people who stand and furniture that looks like them."""

import numpy as np
import pytest

from ciao_star_ros import Goal, Planner, Settings, State
from ciao_star_ros.sim.runner import simulate
from ciao_star_ros.sim.scenario.format import make_scenario
from ciao_star_ros.sim.sensing import LaserSensing

ROBOT = {"radius": 0.25, "max_speed": 1.0, "max_reverse_speed": 0.3, "max_turn_rate": 1.5, "max_turn_accel": 3.0}
LASER = {"rays": 360, "noise": 0.01, "size": 8.0}
CREEP = Settings().creep_speed


def box(left, bottom, right, top):
    return {"polygon": [[left, bottom], [right, bottom], [right, top], [left, top]]}


def corridor(half_width):
    return [box(-4, half_width, 8, half_width + 0.2), box(-4, -half_width - 0.2, 8, -half_width)]


def world(obstacles, tracks=(), **more):
    keys = {"robot": ROBOT, "start": [0, 0, 0], "goal": [5, 0], "path": [[0, 0], [5, 0]], "time_limit": 45}
    keys |= {"sensing": "lidar", "prediction": "laser", "laser": LASER, "obstacles": obstacles}
    return make_scenario(keys | {"tracks": [{"radius": r, "waypoints": rows} for r, rows in tracks]} | more)


@pytest.mark.parametrize(("half_width", "aside", "radius"), [(0.72, 0.06, 0.25), (0.7, -0.12, 0.3), (0.6, 0.2, 0.22)])
def test_someone_who_stands_in_a_corridor_is_waited_for_and_never_brushed(half_width, aside, radius):
    result = simulate(world(corridor(half_width), [(radius, [[0, 3, aside], [99, 3, aside]])]))
    assert result.verdict.time_to_goal is not None
    assert all(contact.speed < 1.02 * CREEP and contact.time > 10 for contact in result.verdict.contacts)


def test_someone_in_a_doorway_is_waited_for_and_not_reported_as_blocking():
    walls = [box(2.5, 0.4, 2.6, 1), box(2.5, -1, 2.6, -0.4), box(-1.2, -1, -1, 1), *corridor(1.0)]
    person = 0.25, [[0, 2.55, 0], [6, 2.55, 0], [12, 7.5, 0]]
    result = simulate(world(walls, [person], planner={"max_detour": 1.0}))
    assert result.verdict.passed and result.summary()["ticks"].get("blocked", 0) < 6  # until the legs are known


def test_a_robot_in_its_lane_passes_a_bollard():
    verdict = simulate(world([{"circle": [3, 0.5, 0.06]}, *corridor(2)], planner={"max_detour": 0.0})).verdict
    assert verdict.passed and verdict.time_to_goal < 9


def test_a_gate_is_passed_while_someone_walks_about():
    posts = [{"circle": [3, side * 0.6, 0.125]} for side in (-1, 1)]
    pacing = 0.25, [[3 * leg, -3.5 + 2 * (leg % 2), 0.3] for leg in range(16)]
    assert simulate(world([*posts, *corridor(1.0)], [pacing])).verdict.passed


def test_the_robot_does_not_back_into_someone_who_has_followed_it_unseen():
    ahead = 0.25, [[0, 6, 0], [1, 5, 0], [7, 5, 0], [14, 2.9, 0], [17, 2.9, 0], [25, 11, 0]]
    behind = 0.25, [[0, -3, 0], [6.5, 2.2, 0], [99, 2.2, 0]]
    laser = LASER | {"field_of_view": 4.7}
    result = simulate(world(corridor(0.6), [ahead, behind], laser=laser, goal=[7, 0], path=[[0, 0], [7, 0]]))
    assert result.verdict.time_to_goal is not None
    assert all(contact.obstacle == "track 0" and not contact.at_fault for contact in result.verdict.contacts)


def test_a_holonomic_robot_with_a_blind_sector_faces_its_way():
    robot, laser = ROBOT | {"model": "holonomic"}, LASER | {"field_of_view": 4.0}
    result = simulate(world(corridor(1.5), robot=robot, laser=laser, sensing="both", start=[0, 0, 3], goal=[5, 0, 3]))
    assert result.verdict.passed and result.verdict.time_to_goal < 12
    assert np.cos(result.trajectory[np.abs(result.trajectory[:, 1] - 2.5).argmin(), 3]) > 0.9


@pytest.mark.parametrize("path", [[], [[0, 0], [5, 0]]])
def test_a_holonomic_robot_gathers_speed_only_once_its_low_camera_faces_the_way(path):
    robot, camera = ROBOT | {"model": "holonomic"}, {"height": 0.05, "field_of_view": 1.2, "rays": 100}
    rows = simulate(
        world(corridor(1.5), robot=robot, lasers=[camera], start=[0, 0, 3], goal=[5, 0], path=path)
    ).trajectory
    speeds, looks_away = np.hypot(rows[:, 4], rows[:, 5]), np.cos(rows[:, 3]) < 0
    assert rows[-1, 1] > 4.8 and speeds.max() > 0.8 and speeds[looks_away].max() < 0.3


def test_a_blocked_robot_goes_back_to_look_at_the_door():
    room = [box(-1.1, -2, -1, 4), box(7, -2, 7.1, 4), box(-1, -2.1, 7, -2), box(-1, 4, 7, 4.1)]
    room += [box(4, -2, 4.1, -0.5), box(4, 0.5, 4.1, 4), box(0.5, 1.5, 4, 1.6)]
    keys = {"path": [], "start": [2, 0, 0], "laser": LASER | {"size": 12.0, "resolution": 0.03}}
    shut, opened = world([*room, box(4, -0.5, 4.05, 0.5)], **keys), world(room, **keys)
    sensing, planner, states = LaserSensing(shut), Planner(shut.robot), []

    def open_once_out_of_sight(now, planner, command):
        states.append(command.state)
        if command.plan.states[0, 1] > 2.0:
            sensing.lidars[0]._edges = LaserSensing(opened).lidars[0]._edges

    planner.set_goal(Goal(5.0, 0.0))
    result = simulate(opened, open_once_out_of_sight, planner, sensing)
    assert result.verdict.passed and State.BLOCKED in states and result.trajectory[:, 2].max() > 2.0
