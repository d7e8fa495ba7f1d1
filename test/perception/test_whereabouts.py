"""The guard's memory against the truth: it never puts anyone further off than they are, and not much nearer."""

import cmath
import dataclasses
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from lasers import NOISY, box, lidar, watch, with_ranges

from ciao_star_ros import Mount, Odometry, Perception, Robot, Settings
from ciao_star_ros.safety.guard.check import reach_of, room_at

SPEED, RADIUS = 1.6, 0.28
ROBOT, GUARDED = Robot(max_speed=1.0), Settings(guard_speed=SPEED)
CORRIDOR = [box(-9, 0.8, 9, 0.9), box(-9, -0.9, 9, -0.8)]


def seen(seconds, *obstacles, **more):
    """Yield the time, and the metres between the robot and anyone, after each scan."""
    pose = more.get("pose", lambda time: (0.0, 0.0, 0.0))
    for now, perception in watch(seconds, *obstacles, planner=GUARDED, robot=ROBOT, tracker=False, **more):
        yield now, room(perception, now, *pose(now)[:2])


def room(perception, now, x=0.0, y=0.0):
    return room_at(reach_of(perception.whereabouts, [], now, ROBOT, GUARDED), x, y, 0.0, now)


def last(seconds, *obstacles, **more):
    return list(seen(seconds, *obstacles, **more))[-1][1]


def walker(*waypoints, radius=RADIUS):
    return {"radius": radius, "waypoints": [[time, at.real, at.imag] for time, at in waypoints]}


def driving(time):
    return time, 0.0, 0.0


places = st.builds(cmath.rect, st.floats(0.9, 5.0), st.floats(-math.pi, math.pi))


@given(
    st.lists(places, min_size=3, max_size=3),
    st.sampled_from([0.25, RADIUS, 0.45]),
    st.floats(0.1, 1.0),
    st.sampled_from([360, 720, 2000]),
    st.floats(-1.0, 1.0),
)
def test_nobody_is_nearer_than_it_says(corners, radius, haste, rays, turn_rate):
    times = 0.3 + np.cumsum([0, *(abs(np.diff(corners)) / (haste * SPEED) + 1e-3)])
    times, corners = [0.0, *times, 100.0], [corners[0], *corners, corners[-1]]
    person, posts = walker(*zip(times, corners, strict=True), radius=radius), [{"circle": [0.7, 0.2, 0.03]}]

    def pose(time):
        return 0.0, 0.0, turn_rate * time

    for now, left in seen(2.5, *posts, tracks=[person], pose=pose, laser=NOISY | {"rays": rays}):
        gap = abs(np.interp(now, times, corners)) - radius - ROBOT.radius
        assert left <= max(gap, 0.0)


@pytest.mark.parametrize("start", np.linspace(0.2, 0.4, 11))
def test_someone_who_slips_through_the_seam_of_a_sweep_is_kept(start):
    """One leg's width of cart, at 1.6 m/s against the sweep, is missed by a whole scan now and then."""
    legs = walker((0.0, complex(-1.5, start + 0.8)), (2.0, complex(-1.5, start - 2.4)), radius=0.05)

    def thin(scan):  # The simulator would give so small a person two tiny legs.
        times = scan.time + scan.time_increment * np.arange(len(scan.ranges))
        offsets = complex(-1.5, start + 0.8) - 1j * SPEED * times
        along = offsets * np.exp(-1j * (scan.angle_min + scan.angle_increment * np.arange(len(times))))
        return with_ranges(
            scan, np.where((abs(along.imag) < legs["radius"]) & (along.real > 0), along.real - 0.03, 9.0)
        )

    assert max(left for _, left in seen(1.0, change=thin)) < 1.4


@pytest.mark.parametrize("before", [0.0, 0.1, 0.3, 0.6, 1.2, 2.0])
def test_at_a_blind_corner_it_is_little_nearer_than_the_worst_case(before):
    """The worst case hugs the end of a thin wall, with both legs in a row just out of sight."""
    leg, corner, eye = 0.045, complex(before + 0.02, 0.8), 0j
    line = (corner - eye) / abs(corner - eye)
    hidden = corner + line * np.linspace(0, 1, 500) + 1j * line * leg
    hidden = hidden[hidden.imag >= 0.8 + RADIUS][0]
    # Its middle goes along a tangent, round the corner at its own radius, and along another tangent.
    near, far = abs(hidden - corner), abs(corner)
    turn = cmath.phase((hidden - corner) / (eye - corner)) % math.tau
    arc = turn - math.acos(RADIUS / near) - math.acos(RADIUS / far)
    way = math.sqrt(near**2 - RADIUS**2) + RADIUS * arc + math.sqrt(far**2 - RADIUS**2)
    left = last(1.0, box(-9, 0.8, corner.real, 0.801), laser={"noise": 0.005})
    assert 0.88 * way <= left + RADIUS + ROBOT.radius <= way


def test_walls_and_thin_posts_hide_nobody_near():
    open_floor = last(2.0, pose=driving)
    assert open_floor > 3.0
    assert last(2.0, *CORRIDOR, pose=driving) > 2.5
    assert last(2.0, {"circle": [2.6, 0.6, 0.03]}, pose=driving) > 2.0
    # A chair's leg before a wall cuts that into short pieces, and its shadow ends on it.
    assert last(2.0, *CORRIDOR, *({"circle": [x, 0.67, 0.03]} for x in (2.1, 2.5)), pose=driving) > 1.5


@pytest.mark.parametrize(
    "thing", [{"circle": [1.5, 0.0, 0.06]}, {"circle": [1.7, 0.0, 0.25]}, box(1.45, -0.2, 1.9, 0.2)]
)
def test_what_is_as_wide_as_a_leg_and_no_wall_may_be_someone(thing):
    assert last(1.0, thing) < 1.45 - ROBOT.radius - 0.2


@pytest.mark.parametrize("behind", [[], [box(2.3, -9, 2.4, 9)]])
@pytest.mark.parametrize("half", [0.4, 1.0])
def test_a_cart_is_no_wall_even_if_it_stands_against_one(half, behind):
    assert last(1.0, box(1.45, -half, 2.25, half), *behind) < 1.45 - ROBOT.radius - 0.2


def test_a_long_face_is_a_wall_and_so_is_the_end_of_a_corridor():
    assert last(1.0, box(1.45, -1.3, 2.25, 1.3)) > 1.45 - ROBOT.radius
    assert last(1.0, *CORRIDOR, box(1.0, -0.8, 1.1, 0.8)) > 2.5


def test_a_wall_that_comes_nearer_is_no_wall():
    def pushed(scan):
        angles = scan.angle_min + scan.angle_increment * np.arange(len(scan.ranges))
        away = 2.0 - 0.5 * max(scan.time - 1.0, 0.0)
        return with_ranges(scan, np.minimum(away / np.maximum(np.cos(angles), 1e-3), 9.0))

    rooms = dict(seen(2.0, change=pushed))
    assert rooms[1.0] > 3.0 and rooms[2.0] < 1.5 - ROBOT.radius


def test_someone_who_comes_from_nowhere_is_taken_up():
    rooms = dict(seen(1.5, tracks=[walker((1.01, 1.5 + 0j), (9.0, 1.5 + 0j))]))
    assert rooms[1.0] > 3.0 and rooms[1.2] < 1.0


@pytest.mark.parametrize("laser, settings", [({"field_of_view": 4.7}, {}), ({}, {"blind_sectors": [[2.4, 3.9]]})])
def test_someone_may_be_where_the_laser_does_not_look(laser, settings):
    *_, (now, perception) = watch(1.0, planner=GUARDED, robot=ROBOT, laser=laser, **settings)
    ((*_, start, width),) = perception.whereabouts.blind
    assert start < 2.4 and 3.9 < start + width < start + 1.7 and "does not look" in "".join(perception.advice)
    assert room(perception, now) > 2.5


def test_whoever_comes_out_of_a_blind_sector_counts_with_the_first_leg():
    """That leg is too thin to be sure of, and stands where nothing was seen before."""
    leg = cmath.rect(1.5, 2.33)

    def appears(scan):
        angles = scan.angle_min + scan.angle_increment * np.arange(len(scan.ranges))
        return with_ranges(scan, np.where((scan.time > 0.5) & (angles > 2.31), abs(leg), scan.ranges))

    rooms = dict(seen(0.7, laser={"field_of_view": 4.7}, change=appears))
    assert rooms[0.4] > 2.5 and rooms[0.7] < abs(leg) - RADIUS - ROBOT.radius


def test_a_failed_reading_at_the_edge_of_the_view_is_part_of_the_blind_sector():
    def failed(scan):
        return with_ranges(scan, np.concatenate([[math.nan], scan.ranges[1:]]))

    assert last(1.0, laser={"field_of_view": 4.7}, change=failed) > 2.5


def test_someone_may_hide_behind_a_strut():
    *_, (now, perception) = watch(1.0, planner=GUARDED, blind_sectors=[[3.0, 3.1], [1.0, 1.2]])
    assert room(perception, now) < 1.0 and not len(perception.whereabouts.blind) and not perception.advice


def test_and_beyond_its_range():
    assert 1.0 < last(1.0, laser={"range": 2.0}) < 2.0 - RADIUS - ROBOT.radius + 0.05


@pytest.mark.parametrize("offset", [0.0, 0.03, -0.03])
def test_two_half_lasers_make_a_whole_one(offset):
    person = walker((0.0, 3.5j), (2.0, 0.3j + 0.8), (9.0, 0.3j + 0.8))
    more = {"laser": {"field_of_view": 3.6, "spinning": True}, "tracks": [person]}
    perception, halves = Perception(ROBOT, GUARDED), {name: lidar(**more) for name in ("front", "back")}
    for now in np.arange(1, 19) / 10:
        perception.add_odometry(Odometry(now + 0.03, 0.0, 0.0))
        for (name, half), yaw, time in zip(halves.items(), (0.0, math.pi), (now, now + offset), strict=True):
            half.follow(np.array([[time - 0.1, 0, 0, yaw]]))
            scan = half.scan(time, (0.0, 0.0, yaw))
            assert perception.add_scan(dataclasses.replace(scan, angle_min=scan.angle_min + yaw), name)
        gap = abs(np.interp(now + 0.03, [0, 2], [3.5j, 0.3j + 0.8])) - RADIUS - ROBOT.radius
        assert now < 0.3 or min(gap, 2.5) - 0.8 < room(perception, now + 0.03) <= gap


def test_lasers_at_two_corners_leave_nobody_along_the_body():
    robot = Robot(max_speed=1.0, footprint=[(-0.4, -0.3), (0.4, -0.3), (0.4, 0.3), (-0.4, 0.3)])
    perception = Perception(robot, GUARDED)
    mounts = {"front": Mount(0.42, 0.32, math.pi / 4), "back": Mount(-0.42, -0.32, -3 * math.pi / 4)}
    sensor = lidar(laser={"field_of_view": 1.5 * math.pi})
    for step in range(1, 20):
        now, name = step / 20, ("front", "back")[step % 2]
        perception.add_odometry(Odometry(now, 0.0, 0.0))
        mount = mounts[name]
        assert perception.add_scan(
            dataclasses.replace(sensor.scan(now, (mount.x, mount.y, mount.yaw)), mount=mount), name
        )
    assert room(perception, now) > 2.5 and not len(perception.whereabouts.blind)


def legs_at(middle, half):
    return [{"circle": [leg.real, leg.imag, 0.06]} for leg in (middle + half, middle - half)]


@pytest.mark.parametrize("away", [1.5, 2.0, 2.5])
def test_legs_in_a_doorway_are_no_wall(away):
    """Seen along the wall, jamb, legs and jamb hide each other, and no ray passes between them."""
    walls = box(-9, 0.55, away - 0.4, 0.67), box(away + 0.4, 0.55, 9, 0.67)
    middle = complex(away, 0.59)
    assert last(0.5, *walls, *legs_at(middle, 0.11)) < abs(middle) - RADIUS - ROBOT.radius


@pytest.mark.parametrize("bearing", [2.0, 2.3, 2.6])
@pytest.mark.parametrize("stance", [0.09, 0.09j])
def test_the_gap_that_a_turn_leaves_in_a_sweep_loses_nobody(bearing, stance):
    def pose(time):
        return 0.0, 0.0, -2.0 * max(time - 0.4, 0.0)

    towards = cmath.rect(1, bearing)
    rooms = [left for _, left in seen(1.5, *legs_at(1.2 * towards, stance * towards), pose=pose)]
    assert max(rooms) < 1.2 - RADIUS - ROBOT.radius


def test_someone_who_was_lost_is_taken_up_without_moving():
    def failed(scan):
        return with_ranges(scan, np.where((0.25 < scan.time < 0.55) & (scan.ranges < 2), 9.0, scan.ranges))

    for _, perception in watch(0.8, *legs_at(1.2, 0.09j), change=failed, planner=GUARDED, robot=ROBOT):
        perception._memory._lasers[""].earlier.clear()  # so that they do not seem to have moved
    assert room(perception, 0.8) < 1.2 - RADIUS - ROBOT.radius
