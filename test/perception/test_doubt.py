"""A laser that fails, or sees poorly, must not make the world look freer."""

import dataclasses
import math

import numpy as np
import pytest
from lasers import HERE, ROOM, at, box, lidar, marks, watch, with_ranges

from ciao_star_ros import InputError, LaserSettings, Mount, Odometry, Perception, Robot, Track
from ciao_star_ros.runtime.continuity import Continuity
from ciao_star_ros.world.grid import FREE, UNKNOWN


def feed(seen, now, scan, name=""):
    seen.add_odometry(Odometry(now, *HERE))
    return seen.add_scan(dataclasses.replace(scan, time=now), name)


def marked(seen, x, y, within):
    return bool((np.hypot(*(marks(seen.grid) - (x, y)).T) < within).any())


def tracked(seen, x, y):
    return any(math.dist(track.waypoints[0, 1:], (x, y)) < track.radius + 1e-6 for track in seen.tracks)


@pytest.mark.parametrize(
    ("driver", "reading", "cause"),
    [
        ("ld08", 0.0, "failed"),
        ("urg_node", math.nan, "failed"),
        ("rplidar", math.inf, "failed"),
        ("generic", 0.15, "covered"),
        ("generic", -math.inf, "covered"),
    ],
)
def test_a_dead_or_covered_laser_is_refused_until_it_sees_again(driver, reading, cause):
    seen, room = Perception(Robot(), laser=LaserSettings(driver=driver)), lidar(*ROOM).scan(0.0, HERE)
    feed(seen, 0.0, room)
    before = seen.grid.cells
    for step in range(1, 30):
        with pytest.raises(InputError, match=cause):
            feed(seen, step / 10, with_ranges(room, np.full(720, reading)))
    assert (seen.grid.cells == before).all() and feed(seen, 3.0, room)


def test_something_dark_that_returns_now_and_then_stays_known():
    seen, random, lost = Perception(Robot()), np.random.default_rng(0), 0
    empty, full = lidar(box(-4, -3, -3, 3)).scan(0.0, HERE), lidar(box(-4, -3, -3, 3), {"circle": [1.2, 0, 0.15]})
    for step in range(200):
        feed(seen, step / 10, full.scan(0.0, HERE) if step > 20 and random.random() < 0.25 else empty)
        lost += step >= 50 and not marked(seen, 1.2, 0, 0.2) and not tracked(seen, 1.06, 0)
    assert lost < 15


def test_a_track_does_not_hasten_the_forgetting_of_a_dark_wall():
    def dark(scan):
        return with_ranges(scan, np.where((scan.ranges < 2) & (scan.time > 1), math.inf, scan.ranges))

    def false(now):
        return [Track([[now, 1.1, 0.0]], 0.3, (0.0, 0.0), observed=True)] if 1.0 < now < 1.15 else []

    *_, (_, seen) = watch(2.0, box(-4, -3, -3, 3), box(1, -0.3, 1.2, 0.3), laser={}, change=dark, outside=false)
    assert at(seen.grid, 1.004, 0) != FREE


def test_what_comes_nearer_than_range_min_is_not_forgotten():
    def near_sighted(scan):
        return dataclasses.replace(scan, ranges=np.where(scan.ranges < 0.45, math.inf, scan.ranges), range_min=0.45)

    post = {"circle": [1.1, 0, 0.08]}
    *_, (_, seen) = watch(6.0, *ROOM, post, pose=lambda time: (min(0.3 * time, 0.7), 0.0, 0.0), change=near_sighted)
    assert marked(seen, 1.02, 0, 0.03)


@pytest.mark.parametrize("lag", [0.0, 0.35])
def test_a_laser_whose_stamps_lag_does_not_end_the_other_ones_tracks(lag):
    half, seen = {"field_of_view": math.pi, "rays": 360}, Perception(Robot())
    sensor = lidar(*ROOM, tracks=[{"radius": 0.2, "waypoints": [[2, 1.5, -2], [6, 1.5, 2]]}], laser=half)
    for step in range(10, 50):
        now = step / 10
        feed(seen, now, sensor.scan(now, HERE), "front")
        feed(seen, now - lag, dataclasses.replace(sensor.scan(now, (0, 0, math.pi)), mount=Mount(yaw=math.pi)), "rear")
        assert now < 2.15 or tracked(seen, 1.5, now - 4) or tracked(seen, 1.5, now - lag - 4)


def test_a_track_covers_the_returns_of_a_cart_that_turns_back():
    cart = {"radius": 0.6, "waypoints": [[0, 2, -2], [2, 2, 1], [4, 2, -2]]}
    for now, seen in watch(3.0, *ROOM, tracks=[cart], laser={}):
        for x, y in seen.returns[np.abs(seen.returns - (2, 0)).max(axis=1) < 1.7] if now > 1.5 else ():
            assert tracked(seen, x, y) or marked(seen, x, y, 0.03)


def test_the_start_clearance_is_not_granted_again_after_a_reset():
    seen = Perception(Robot(), laser=LaserSettings(start_clearance=0.6))
    for expected in (FREE, UNKNOWN):
        feed(seen, 0.0, lidar(*ROOM, laser={"field_of_view": 1.6}).scan(0.0, HERE))
        assert at(seen.grid, -0.7, 0) == expected
        seen.reset()


def test_a_jump_across_a_gap_in_the_odometry_is_noticed():
    continuity = Continuity(across_gaps=True)
    continuity.jump("", 0.0, (3.5, 0.0, 0.0), 0.5, 0.0)
    assert continuity.jump("", 9.0, HERE, 0.0, 0.0) == pytest.approx(3.0)
