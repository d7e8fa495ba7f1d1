"""The tracker, fed by the simulated laser and measured against the true motion."""

import dataclasses
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lasers import HERE, NOISY, ROOM, at, box, lidar, marks, watch, with_ranges

from ciao_star_ros import Goal, InputError, Mount, Odometry, Perception, Planner, Robot, Scan, Settings, Track
from ciao_star_ros.world.grid import FREE, OCCUPIED
from ciao_star_ros.world.prediction import Predictor


def walker(*waypoints, radius=0.25):
    return {"radius": radius, "waypoints": [list(row) for row in waypoints]}


def place_of(track, time):
    t, x, y = np.array(track["waypoints"], float).T
    return np.array([np.interp(time, t, x), np.interp(time, t, y)])


def moving(seen):
    return [track for track in seen.tracks if any(track.velocity)]


def sticks_out(seen, true):
    """Return the metres by which the true body leaves the track that holds it best."""
    place = place_of(true, seen.time)
    return min((math.dist(t.waypoints[0, 1:], place) + true["radius"] - t.radius for t in seen.tracks), default=9.0)


def driving(time):
    return 0.6 * time - 2.5, 0.4 * math.sin(time), 0.5 * math.cos(time)


@settings(max_examples=12)
@given(st.floats(0, math.tau), st.floats(0.5, 1.4), st.sampled_from([0.25, 0.45]), st.booleans())
def test_a_walker_or_a_cart_is_followed_and_leaves_no_mark(heading, speed, radius, walls):
    velocity = speed * np.array([math.cos(heading), math.sin(heading)])
    middle = np.array([1.5, 0.6])
    true = walker((0, *(middle - velocity)), (3, *(middle + 2 * velocity)), radius=radius)
    for now, seen in watch(2.4, *ROOM * walls, tracks=[true], pose=driving):
        if now > 2:
            assert sticks_out(seen, true) < 0.12
    (track,) = moving(seen)
    assert track.observed and math.dist(track.velocity, velocity) < 0.35
    assert np.hypot(*(marks(seen.grid) - place_of(true, now)).T).min(initial=9) > radius - 0.1


def test_someone_who_walks_straight_away_is_followed():
    true = walker((0, 1, 0), (3, 3.5, 0))
    *_, (_, seen) = watch(2.0, *ROOM, tracks=[true])
    assert moving(seen)[0].velocity == pytest.approx((0.83, 0), abs=0.25)


def test_nothing_moves_among_posts_and_walls_while_the_robot_does():
    posts = [{"circle": [x, y, r]} for x, y, r in ((0, 1.2, 0.03), (0.4, 1.2, 0.03), (1, -1.3, 0.06), (2, 1.5, 0.2))]
    for _, seen in watch(8.0, *ROOM, *posts, box(-1, -2, 0.2, -1.4), pose=driving):
        assert not any(track.observed for track in seen.tracks)


@pytest.mark.parametrize("half_width", [0.27, 0.5])
def test_the_wall_that_comes_into_view_behind_a_door_is_no_walker(half_width):
    walls = box(0, -3, 0.15, -half_width), box(0, half_width, 0.15, 3)
    for _, seen in watch(
        3.0, *ROOM, *walls, pose=lambda time: (time - 1.5, 0.0, 0.0), laser={"rays": 360, "noise": 0.01}
    ):
        assert not moving(seen)


def test_someone_who_stops_is_kept_under_the_same_name():
    true, names = walker((0, 2, -2), (2, 2, 0), (99, 2, 0)), set()
    for now, seen in watch(8.0, *ROOM, tracks=[true]):
        if now > 1:
            assert sticks_out(seen, true) < 0.15
            names |= {track.name for track in seen.tracks}
    assert len(names) == 1 and seen.tracks[0].observed and not moving(seen)


@settings(max_examples=10)
@given(st.floats(0, math.tau), st.floats(0.2, 0.3), st.floats(0.0, 0.3))
def test_someone_who_stands_gets_a_body_whichever_way_they_face_and_however_near_a_wall(facing, radius, to_wall):
    true = walker((0, 1 - 1e-3 * math.cos(facing), 0.6 - 1e-3 * math.sin(facing)), (99, 1, 0.6), radius=radius)
    wall = box(-4, 0.6 + radius + to_wall, 4, 2)
    for now, seen in watch(3.0, wall, tracks=[true], pose=lambda time: (time - 2, 0.0, 0.0)):
        assert now < 1.5 or (sticks_out(seen, true) < 0.13 and all(track.likeness for track in seen.tracks))
    assert sticks_out(seen, true) < 0.08 and seen.tracks[0].likeness == 1


def test_the_end_of_a_wall_that_comes_into_view_beside_someone_is_not_their_leg():
    true, wall = walker((0, 1e-3, 0), (99, 0, 0), radius=0.22), box(0.05, 0.27, 3, 0.32)
    laser = {"rays": 360, "noise": 0.01}
    for now, seen in watch(4.0, wall, tracks=[true], pose=lambda time: (-0.8, 0.2 - 0.1 * time, 0.0), laser=laser):
        assert now < 1 or sticks_out(seen, true) < 0.05


def test_a_likely_person_is_solid_for_a_while_once_the_robot_has_come_up():
    true, solid = walker((0, 2, 0), (99, 2, 0)), []
    for now, seen in watch(12.0, tracks=[true], pose=lambda time: (min(time, 1.35), 0.0, 0.0), size=2.0):
        solid += [now] * any(not track.passable for track in seen.tracks)
    assert 1.1 < solid[0] < 1.5 and solid[-1] - solid[0] == pytest.approx(8.0, abs=0.3) and seen.tracks


@pytest.mark.parametrize("legs", [[(0, 0)], [(0, 0), (0, 0.33), (0.28, 0.16)], [(0, 0), (0, 0.15), (0.15, 0)]])
def test_one_leg_or_three_are_no_person_once_they_have_been_seen_from_the_side(legs):
    posts = [{"circle": [1 + x, 0.6 + y, 0.075]} for x, y in legs]
    *_, (_, seen) = watch(3.0, *posts, pose=lambda time: (time - 2, 0.0, 0.0))
    assert not seen.tracks


def test_legs_that_stand_are_remembered_in_a_blind_sector():
    true, narrow = walker((0, 1, 0), (99, 1, 0)), {"field_of_view": 2.0}
    *_, (_, seen) = watch(9.0, *ROOM, tracks=[true], pose=lambda time: (0.0, 0.0, min(time, 2.0)), laser=narrow)
    assert sticks_out(seen, true) < 0.08


def test_a_cart_that_is_parked_is_left_to_the_grid():
    *_, (_, seen) = watch(7.0, *ROOM, tracks=[walker((0, 2, -2), (2, 2, 0), (99, 2, 0), radius=0.4)])
    assert not seen.tracks and np.hypot(*(marks(seen.grid) - (1.6, 0)).T).min() < 0.03


def test_a_tracks_slack_gives_way_to_the_goal():
    planner, post = Planner(Robot()), Track([[0.0, 2.4, 0.0]], 0.3, (0.0, 0.0), slack=0.24)
    for goal, radius in ((Goal(1.0, 0.0), 0.3), (Goal(2.0, 0.0), 0.12), (Goal(2.3, 0.0), 0.06)):
        planner.set_goal(goal)
        planner.set_tracks([post])
        planner.step(0.0, Odometry(0.0, 0.0, 0.0))
        assert planner.view().obstacles[0, 5] == pytest.approx(radius)


def test_a_walker_coasts_behind_a_pillar_with_growing_doubt():
    true, names, doubts = walker((0, 3, -2.5), (5, 3, 2.5)), set(), []
    for now, seen in watch(4.0, *ROOM, {"circle": [1.5, 0, 0.24]}, tracks=[true]):
        if now > 1:
            assert sticks_out(seen, true) < 0.25
            names |= {track.name for track in moving(seen)}
            doubts.append(max(track.velocity_error for track in seen.tracks))
    assert len(names) == 1 and max(doubts) > doubts[0] + 0.3 and doubts[-1] < max(doubts) / 2


def test_someone_new_has_a_wider_set_and_no_guessed_velocity():
    true = walker((1.02, 2, 0), (3, 2, 2))
    (young,) = next(seen.tracks for _, seen in watch(2.0, *ROOM, tracks=[true]) if seen.tracks)
    assert young.velocity == (0, 0) and young.velocity_error > 1
    sure = dataclasses.replace(young, velocity_error=0.0)
    wide, usual = Predictor().forecast([young, sure], Settings()).parts
    assert wide["spread_rate"] > 3 * usual["spread_rate"] and wide["spread_limit"] > 2 * usual["spread_limit"]


def test_someone_who_vanishes_in_plain_sight_is_dropped():
    *_, (_, seen) = watch(2.0, *ROOM, tracks=[walker((0, 2, -1), (1.5, 2, 0.5))])
    assert not seen.tracks


def test_the_marks_of_someone_who_walks_off_do_not_block_the_way():
    *_, (_, seen) = watch(2.5, tracks=[walker((0, 3, 0), (1, 3, 0), (3, 3, 2))])
    assert not len(marks(seen.grid))


@pytest.mark.parametrize("radius", [0.03, 0.06])
def test_a_track_that_passes_through_a_post_never_frees_it(radius):
    for now, seen in watch(4.0, *ROOM, {"circle": [2, 0, radius]}, tracks=[walker((0, 1.9, -2), (4, 1.9, 2))]):
        assert now < 0.2 or at(seen.grid, 2 - radius + 0.012, 0) != FREE
    assert np.hypot(*(marks(seen.grid) - (2, 0)).T).min() < radius + 0.02


def test_something_put_down_is_a_track_until_it_is_in_the_grid():
    crate = walker((1.02, 2, 0), (99, 2, 0), radius=0.4)
    for now, seen in watch(3.0, *ROOM, tracks=[crate]):
        drawn = np.hypot(*(marks(seen.grid) - (1.6, 0)).T).min() < 0.03
        assert now < 1.15 or drawn or sticks_out(seen, crate) < 0.12
    assert drawn and not seen.tracks


def test_the_visible_part_of_a_dark_wall_is_no_walker():
    """One wall answers only within 3 m, and the other, of glass, only head on."""

    def weak(scan):
        angles = scan.angle_min + scan.angle_increment * np.arange(len(scan.ranges))
        lost = np.where(angles > 0, scan.ranges > 3, np.abs(angles + math.pi / 2) > 0.06)
        return with_ranges(scan, np.where(lost, np.inf, scan.ranges))

    walls, true = (box(-9, 1, 20, 1.1), box(-9, -2.1, 20, -2)), walker((5, 8.5, 0.5), (8, 5.5, 0.5))
    for now, seen in watch(6.5, *walls, tracks=[true], pose=lambda time: (time, 0.0, 0.0), change=weak):
        assert now < 2.5 or all(abs(track.waypoints[0, 2] - 0.5) < 0.3 for track in moving(seen))
    assert len(moving(seen)) == 1


def test_an_outside_tracker_takes_over_only_whom_it_has():
    near, far = walker((0, 1.5, -1), (3, 1.5, 2)), walker((0, -2, 1), (3, -2, -2))

    def outside(now):
        return [Track([[now, *place_of(near, now)]], 0.3, (0.0, 1.0), observed=True, name="theirs")]

    *_, (now, seen) = watch(1.5, *ROOM, tracks=[near, far], outside=outside)
    theirs, ours = seen.merged(outside(now))
    assert theirs.name == "theirs" and ours.waypoints[0, 1] < 0
    assert len(seen.merged()) == len(moving(seen)) == 2


def test_two_lasers_make_one_grid_and_hand_a_walker_on():
    true, names = walker((0, 2, 1.5), (4, -2, 1.5)), set()
    half = {"field_of_view": math.pi, "rays": 360}
    sensor, seen = lidar(*ROOM, tracks=[true], laser=half, sensing="lidar", prediction="laser"), Perception(Robot())
    for step in range(70):
        now, (name, mount) = step / 20, [("front", Mount(0.1)), ("rear", Mount(-0.1, 0, math.pi))][step % 2]
        seen.add_odometry(Odometry(now, *HERE))
        seen.add_scan(dataclasses.replace(sensor.scan(now, (mount.x, 0.0, mount.yaw)), mount=mount), name)
        names |= {track.name for track in moving(seen)}
    assert len(names) == 1 and sticks_out(seen, true) < 0.1
    assert at(seen.grid, 3.5, -1) == at(seen.grid, -3.5, -1) == FREE and at(seen.grid, -4.003, -1) == OCCUPIED


def test_the_tracker_can_be_turned_off():
    *_, (_, seen) = watch(1.0, tracks=[walker((0, 2, -1), (3, 2, 2))], laser=NOISY, tracker=False)
    assert not seen.tracks and len(marks(seen.grid))


@settings(max_examples=25)
@given(st.integers(0, 2**32), st.sampled_from([2, 3, 50, 2000]), st.sampled_from([1e-6, 1e-3, 1.0, -1.0]))
def test_any_scans_give_tracks_that_the_planner_takes(seed, rays, share):
    random, seen = np.random.default_rng(seed), Perception(Robot(radius=0.01))
    for step in range(8):
        ranges = (
            random.choice([0, np.nan, np.inf, -np.inf, 1e-9, 0.05, 1, 1.05, 3, 1e9], rays) + random.random(rays) / 50
        )
        ranges[0], increment = 1.0, max(abs(share) * math.tau / rays, 1e-6) * np.sign(share)
        seen.add_odometry(Odometry(step / 10, *random.normal(0, 0.1, 6)))
        seen.add_scan(
            Scan(step / 10 + random.normal(0, 0.05), ranges, 0, increment, 0, np.inf, 0.1 / rays), str(step % 2)
        )
        for track in seen.tracks:
            assert dataclasses.replace(track).radius < 5


def test_too_many_lasers_are_refused():
    seen, scan = Perception(Robot()), Scan(0.0, np.ones(9), 0.0, 0.1, 0.1, 5.0)
    with pytest.raises(InputError, match="limit is 8 lasers"):
        for name in range(9):
            seen.add_scan(scan, str(name))


def test_people_abreast_whose_bodies_touch_are_followed():
    """A laser above the knees sees them as one surface, wider than anything that is followed."""
    perception, rays = Perception(Robot()), np.exp(1j * np.linspace(-math.pi, math.pi, 360, endpoint=False))
    for now in np.arange(0.0, 1.5, 0.1):
        centres = 4.5 - now + 1j * np.arange(-1.0, 1.1, 0.5)
        offsets = centres / rays[:, None]
        hits = offsets.real - np.sqrt(np.maximum(0.26**2 - offsets.imag**2, 0.0))
        ranges = np.where((abs(offsets.imag) < 0.26) & (hits > 0), hits, 8.0).min(axis=1)
        perception.add_odometry(Odometry(now, 0.0, 0.0))
        perception.add_scan(Scan(now, ranges, -math.pi, math.tau / 360, 0.05, 12.0))
    tracks = [track for track in moving(perception) if math.dist(track.velocity, (-1, 0)) < 0.3]
    for centre in centres:
        assert min(abs(complex(*track.waypoints[0, 1:]) - centre) - track.radius for track in tracks) < -0.15
