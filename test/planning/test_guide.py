"""The guide's choices, in worlds where a coarse search is easily misled."""

import cmath
import math

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from worlds import ROBOTS, Drive, box, gap

from ciao_star_ros import Goal, Grid, Odometry, Planner, Robot, State, Track
from ciao_star_ros.planning.guide.arcs import car_distance

ROOM = [box(-2, -3.2, 8, -3), box(-2, 3, 8, 3.2), box(-2.2, -3.2, -2, 3.2), box(8, -3.2, 8.2, 3.2)]


def wall(*openings):
    ends = [-3, *(y for opening in openings for y in opening), 3]
    return [box(3, low, 3.15, high) for low, high in zip(ends[::2], ends[1::2], strict=True)]


def drive_to(goal, robot, polygons=(), circles=(), tracks=(), seconds=30, settings=None, **start):
    planner = Planner(robot, settings)
    planner.set_obstacles(circles, polygons)
    planner.set_tracks(tracks)
    planner.set_goal(goal)
    drive = Drive(planner, **start)
    drive.run(seconds, State.ARRIVED)
    assert all(command.certified for command in drive.commands)
    return drive, [command.state for command in drive.commands]


@given(st.floats(0, 6.3), st.floats(-1, 1), st.booleans())
def test_a_door_is_open_exactly_if_the_robot_fits_however_it_lies(angle, offset, fits):
    def turned(x, y):
        return (point := cmath.rect(1, angle) * complex(x, y)).real, point.imag

    planner, half = Planner(Robot()), 0.265 if fits else 0.245
    planner.set_obstacles(polygons=[[turned(*p) for p in corners] for corners in ROOM + wall((-half, half))])
    planner.set_goal(Goal(*turned(5 + offset, offset)))
    assert (planner.step(0.0, Odometry(0.0, 0.0, 0.0)).state is State.BLOCKED) != fits


def test_it_goes_round_a_gap_that_only_its_inner_disc_fits():
    robot = ROBOTS["differential"].updated({"footprint": box(-0.1, -0.25, 0.5, 0.25)})
    drive, states = drive_to(Goal(6, 0), robot, ROOM + wall((-0.275, 0.275), (2, 3)))
    assert states[-1] is State.ARRIVED
    assert drive.now < 11


def test_a_target_behind_an_obstacle_draws_no_plan_into_a_pocket():
    robot = Robot(model="holonomic", radius=0.2, max_speed=3, max_accel=3)
    drive, _ = drive_to(
        Goal(9.4, 9.4),
        robot,
        circles=[[6.2, 7.2, 1.8], [6.4, 3.5, 1.95], [5.3, 1.9, 1.6], [4.4, 8.5, 1], [3.5, 1, 1.8]],
    )
    assert drive.speeds[30:-30].min() > 2.0


@pytest.mark.parametrize(("speed", "reverse", "oncoming"), [(1.04, 0.0, 0.82), (1.07, 0.5, 0.66), (1.4, 0.5, 1.0)])
def test_it_waits_in_an_alcove_however_long_the_vehicle_takes(speed, reverse, oncoming):
    walls = [box(-7, -0.7, 11, -0.5), box(-7, 0.5, 2, 1.6), box(3.2, 0.5, 11, 1.6), box(2, 1.4, 3.2, 1.6)]
    robot = ROBOTS["differential"].updated({"max_speed": speed, "max_reverse_speed": reverse})
    drive, states = drive_to(Goal(9, 0), robot, walls, tracks=[Track([[0, 10, 0]], 0.4, (-oncoming, 0))])
    assert states[-1] is State.ARRIVED
    for tick, state in enumerate(drive.states, 1):
        assert gap(robot, state, shapely.Point(10 - oncoming * tick / 20, 0)) > 0.42


@pytest.mark.parametrize("speed", [0.7, 1.5])
def test_waiting_for_a_person_in_the_only_door_is_not_being_blocked(speed):
    robot, person = ROBOTS["differential"].updated({"max_speed": speed}), Track([[0, 3.07, 0]], 0.3, (0, 0))
    drive, states = drive_to(Goal(6, 0), robot, ROOM + wall((-0.45, 0.45)), tracks=[person], seconds=16)
    assert set(states[140:]) == {State.WAITING}
    assert drive.speeds[140:].max() < 0.1


def test_it_takes_a_far_door_if_someone_stays_in_the_near_one():
    walls = [box(3, -12, 3.15, -0.45), box(3, 0.45, 3.15, 12)]
    _, states = drive_to(
        Goal(6, 0), ROBOTS["differential"], walls, tracks=[Track([[0, 3.07, 0]], 0.3, (0, 0))], seconds=45
    )
    assert states[-1] is State.ARRIVED


def test_with_a_path_it_waits_instead_of_exploring():
    cells = np.zeros((60, 60), np.int8)
    cells[[24, 35]] = 100
    planner = Planner(ROBOTS["differential"])
    planner.set_map(Grid(cells, 0.1, (-3, -3, 0), partial=True))
    planner.set_tracks([Track([[0, 0.8, 0]], 0.3, (0, 0))])
    planner.set_goal(Goal(12, 0, path=[[0, 0], [12, 0]]))
    drive = Drive(planner)
    assert drive.run(8).state is State.WAITING
    assert drive.state[0] > -0.5


def test_a_car_does_not_count_on_reversing_into_unseen_space():
    cells = np.zeros((80, 80), np.int8)
    cells[34:46, :36] = -1
    planner = Planner(ROBOTS["ackermann"])
    planner.set_map(Grid(cells, 0.1, (-4, -4, 0), partial=True))
    planner.set_goal(Goal(-1.5, 1.5))
    assert Drive(planner).run(15, State.ARRIVED).state is State.ARRIVED


@pytest.mark.parametrize("circles", [(), [[4.0, 0.0, 0.3]]])
def test_a_sharp_corner_is_neither_cut_nor_insisted_on(circles):
    drive, states = drive_to(Goal(2.5, 2.6, path=[[0, 0], [4, 0], [2.5, 2.6]]), ROBOTS["differential"], circles=circles)
    assert states[-1] is State.ARRIVED
    assert min(math.dist(state[:2], (4, 0)) for state in drive.states) < (1.3 if circles else 0.8)


def test_a_car_backs_off_from_a_wall_that_full_lock_just_misses():
    robot = ROBOTS["ackermann"].updated({"footprint": (), "radius": 0.26, "min_turn_radius": 0.71})
    _, states = drive_to(Goal(3, 3), robot, [box(-1, -0.5, 3, -0.325)], yaw=-0.39)
    assert states[-1] is State.ARRIVED


def test_a_slow_robot_drives_to_the_tip_of_a_path():
    robot = Robot(max_speed=0.26, max_accel=2.5)
    drive, states = drive_to(Goal(0.5, 0, path=[[0, 0], [2.5, 0], [0.5, 0]]), robot)
    assert states[-1] is State.ARRIVED
    assert max(state[0] for state in drive.states) > 1.7


@pytest.mark.parametrize("goal", [(0.3, -0.6, 0.0), (-1.6, 0.4, math.pi), (-3.0, 0.0, math.pi)])
@pytest.mark.parametrize("jerk", [4.0, 14.0])
def test_a_car_does_not_put_off_its_cusps(goal, jerk):
    lane = [box(-5, 1.1, 5, 1.3), box(-5, -1.3, 5, -1.1)]
    drive, states = drive_to(Goal(*goal), ROBOTS["ackermann"].updated({"max_jerk": jerk}), lane)
    assert states[-1] is State.ARRIVED
    assert drive.now < 16


@pytest.mark.parametrize(
    ("pose", "backward", "length"),
    [
        ((3, 0, 0), 1, 3),
        ((1, 1, math.pi / 2), 1, math.pi / 2),
        ((2, 2, 0), 1, math.pi),
        ((-1, 0, 0), 1e3, 2 * math.pi + 1),
    ],
)
def test_the_length_of_a_cars_way(pose, backward, length):
    assert car_distance(*map(float, pose), float(backward)) == pytest.approx(length, abs=1e-6)


def test_a_path_that_is_pruned_at_every_tick_is_driven_to_its_end():
    planner = Planner(ROBOTS["differential"].updated({"max_speed": 1.5}))
    drive = Drive(planner)
    for _ in range(420):
        planner.set_goal(Goal(28, 0, path=[drive.state[:2], [28, 0]]))
        command = drive.run(0.05)
    assert command.state is State.ARRIVED


def test_a_closed_loop_that_is_sent_again_and_again_is_driven_once():
    planner, states = Planner(ROBOTS["differential"]), []
    drive = Drive(planner)
    while len(states) < 300 and State.ARRIVED not in states:
        planner.set_goal(Goal(0, 0, path=[[0, 0], [3, 0], [3, 3], [0, 3], [0, 0]]))
        states.append(drive.run(0.05).state)
    assert states[-1] is State.ARRIVED
    assert len(states) > 160
