"""Lasers at different heights and angles add up, and the robot's own parts and strays stay out."""

import dataclasses
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from lasers import HERE, ROOM, at, box, lidar, marks, watch, with_ranges
from scipy.spatial.transform import Rotation

from ciao_star_ros import Grid, InputError, Mount, Odometry, Perception, Robot, Scan, Scene, Track
from ciao_star_ros.perception.levelling import levelled
from ciao_star_ros.perception.readings import RETURN, read
from ciao_star_ros.perception.settings import Laser
from ciao_star_ros.world.grid import FREE, OCCUPIED, UNKNOWN
from ciao_star_ros.world.stale import doubting

LOW_BOX = box(1.5, -0.2, 1.9, 0.2)
CAMERA = {"field_of_view": 1.0, "rays": 120}


def feed(seen, now, scan, name="", pose=HERE, **mount):
    seen.add_odometry(Odometry(now, *pose))
    assert seen.add_scan(dataclasses.replace(scan, time=now, mount=Mount(**mount)), name)


def marked(seen, x, y, within=0.03):
    return bool((np.hypot(*(marks(seen.grid) - (x, y)).T) < within).any())


def doubtful(grid, x, y):
    column, row = (np.array([x, y]) - grid.origin[:2]) / grid.recency.tile
    return grid.recency.doubtful[int(row), int(column)]


@pytest.mark.parametrize(("heights", "stays"), [((0.0, 0.0), True), ((0.1, 0.5), True), ((0.2, 0.2), False)])
def test_a_mark_is_cleared_only_from_its_own_plane(heights, stays):
    seen, low, high = Perception(Robot()), lidar(*ROOM, LOW_BOX, laser=CAMERA), lidar(*ROOM)
    for step in range(20):
        feed(seen, step / 10, high.scan(0.0, HERE), "high", z=heights[1])
        if step < 3:
            feed(seen, step / 10, low.scan(0.0, HERE), "low", z=heights[0])
    assert marked(seen, 1.5, 0) == stays
    assert at(seen.grid, 1.8, 0) == (UNKNOWN if stays else FREE)  # the inside of the box
    assert at(seen.grid, 3.5, 0) == FREE


@given(st.floats(-3, 3), st.floats(-1.5, 1.5), st.floats(-3.1, 3.1))
def test_a_tilted_lasers_returns_are_projected_onto_the_floor(yaw, pitch, roll):
    rotation, angles = Rotation.from_euler("ZYX", [yaw, pitch, roll]).as_matrix(), np.linspace(-3, 3, 61)
    scan = Scan(0.0, np.full(61, 2.0), -3.0, 0.1, 0.1, 9.0, mount=Mount.from_transform(rotation, np.array([0, 0, 1.0])))
    readings = levelled(read(scan, Laser()), Laser())
    x, y, z = 2 * rotation[:, :2] @ [np.cos(angles), np.sin(angles)] + [[0], [0], [1]]
    kept = readings.kinds == RETURN
    assert (kept == ((z >= Laser.min_height) & (z <= Laser.max_height)))[np.abs(np.abs(z - 1.015) - 0.985) > 1e-6].all()
    assert np.abs(readings.lengths * np.exp(1j * readings.headings) - (x + 1j * y))[kept].max(initial=0) < 3e-3


def looking_down(x, top):
    """The scan of a laser 1 m up at (x, 0) that looks down by 30 degrees, at a box from 2 to 2.4 m with this height."""
    angles, pitch = np.linspace(-0.5, 0.5, 101), math.radians(30)
    ahead = 1 / math.tan(pitch)
    if top and 2 - x < ahead and (on_top := (1 - top) * ahead) < 2.4 - x:
        ahead = max(2 - x, on_top)
    ranges = np.where(np.abs(np.tan(angles)) * ahead / math.cos(pitch) < 0.3, ahead, 1 / math.tan(pitch))
    return Scan(0.0, ranges / math.cos(pitch) / np.cos(angles), -0.5, 0.01, 0.1, 9.0)


def test_a_steep_laser_keeps_the_box_that_it_has_passed_over_and_forgets_one_that_has_gone():
    seen, steep = Perception(Robot()), {"z": 1.0, "pitch": math.radians(30)}
    for step, x in enumerate(np.linspace(0, 1.5, 31)):
        feed(seen, step / 10, looking_down(x, 0.25), pose=(x, 0.0, 0.0), **steep)
    assert marked(seen, 2.0, 0) and marked(seen, 2.3, 0, 0.05) and not seen.tracks
    assert marks(seen.grid)[:, 0].min() > 1.97  # no floor
    for step, x in enumerate(np.linspace(1.5, 0, 31), 31):
        feed(seen, step / 10, looking_down(x, 0.0), pose=(x, 0.0, 0.0), **steep)
    assert not marked(seen, 2.2, 0, 0.25)


@pytest.mark.parametrize("radius", [0.004, 0.01])
def test_strays_leave_no_marks_and_a_post_that_one_ray_meets_does(radius):
    bearing, false = math.tau / 720, []
    post = {"circle": [1.5 * math.cos(bearing), 1.5 * math.sin(bearing), radius]}
    for now, seen in watch(5.0, *ROOM, post, laser={"rays": 360, "noise": 0.005, "strays": 3.0, "range": 6.0}):
        assert now < 0.15 or marked(seen, 1.5, 0.013, 0.04)
        false.append(np.count_nonzero(np.abs(marks(seen.grid) - (-0.5, 0)).max(axis=1) < 1.8))
    assert np.mean(false) < 0.3 and not seen.tracks


def test_a_mast_is_no_obstacle_at_speed():
    def with_mast(scan):
        return with_ranges(scan, np.r_[[0.19] * 20, scan.ranges[20:]])

    for _, seen in watch(2.0, *ROOM, pose=lambda time: (1.5 * time - 1.5, 0.0, 0.0), change=with_mast):
        assert not seen.tracks and np.abs(marks(seen.grid)).max(axis=1).min() > 2.9


def test_someone_who_steps_inside_a_generous_outline_stays_solid():
    person = {"radius": 0.25, "waypoints": [[0, 0, 2], [3, 0, 0.4], [99, 0, 0.4]]}
    *_, (_, seen) = watch(45.0, *ROOM, tracks=[person], robot=Robot(radius=0.55), laser={"rays": 360}, size=2.0)
    (track,) = seen.tracks
    assert not track.passable and math.dist(track.waypoints[0, 1:], (0, 0.4)) < 0.1


def test_an_outline_that_grows_takes_in_the_load():
    legs = [{"circle": [x, y, 0.05]} for x in (-0.5, 0.5) for y in (-0.45, 0.45)]
    for now, seen in watch(2.0, *ROOM, *legs):
        if now == 1.0:
            assert seen.tracks
            seen.robot = Robot(footprint=box(-0.57, -0.52, 0.57, 0.52)["polygon"])
    assert not seen.tracks and Scene(seen.grid).gap(seen.robot, 0.0, 0.0) > 0.1


def test_what_was_too_close_is_forgotten_once_the_driver_says_no_return():
    seen, open_floor = Perception(Robot()), Scan(0.0, np.full(360, math.inf), -math.pi, math.tau / 360, 0.35, 12.0)
    feed(seen, 0.0, with_ranges(open_floor, np.where(np.abs(np.arange(360) - 180) < 20, -math.inf, math.inf)))
    assert marked(seen, 0.3, 0)
    for step in range(1, 20):
        feed(seen, step / 10, open_floor)
    assert not len(marks(seen.grid))


@pytest.mark.parametrize("too_near", ["-inf", "nan"])
def test_a_camera_before_a_known_wall_is_not_covered_and_draws_nothing_nearer(too_near):
    seen = Perception(Robot())
    camera = lidar(box(1, -3, 1.2, 3), laser=CAMERA | {"min_range": 0.45, "too_near": too_near})
    for step, x in enumerate(np.linspace(0, 0.7, 15)):
        feed(seen, step / 10, blind := camera.scan(0.0, (x, 0.0, 0.0)), pose=(x, 0.0, 0.0))
    assert not np.isfinite(blind.ranges).any() and marks(seen.grid)[:, 0].min() > 0.98
    with pytest.raises(InputError, match="every reading"):
        feed(seen, 2.0, blind, pose=(0.7, 0.0, math.pi))


def test_free_space_that_no_laser_faces_becomes_doubtful():
    def turning(time):
        return 0.0, 0.0, math.pi * min(time, 1.0)

    for now, seen in watch(2.5, *ROOM, pose=turning, laser={"field_of_view": 4.7}):
        assert at(seen.grid, 1, 0) == FREE and (now < 0.3 or not doubtful(seen.grid, -1, 0.1))
        assert 1.6 < now < 2.0 or doubtful(seen.grid, 1, 0) == (now >= 2.0)
    assert not seen.grid.recency.sees_behind


def test_a_map_and_the_laser_add_up_and_only_stale_marks_are_doubted():
    seen, cells = Perception(Robot()), np.zeros((100, 100), np.int8)
    cells[:, 10] = OCCUPIED  # at x = -4
    seen.set_map(Grid(cells, 0.1, (-5.0, -5.0, 0.0)))
    sensor = lidar({"circle": [2, 0, 0.3]}, {"circle": [0, 2, 0.3]}, laser={"field_of_view": 2.0})
    for now, yaw in ((0.0, 0.0), (5.0, math.pi / 2)):
        feed(seen, now, sensor.scan(0.0, (0.0, 0.0, yaw)), pose=(0.0, 0.0, yaw))
    for grid in (seen.grid, later := doubting(seen.grid, 2.0)):
        scene = Scene(grid)
        assert all(scene.gap(Robot(), *point) < 0 for point in ((-3.8, 0), (1.55, 0), (0, 1.55), (5.1, 0)))
        assert scene.gap(Robot(), -2.0, 0.0) == 1 and doubtful(grid, -2, 0)
    assert marks(later)[:, 1].min() > 1.5 and later.under is seen.grid.under


@pytest.mark.parametrize("period", [0.1, 0.2])
@pytest.mark.parametrize("side", [1, -1])
def test_someone_who_steps_in_quickly_or_from_a_blind_sector_is_no_part_of_the_robot(period, side):
    robot, seen_all_round = Robot(footprint=box(-0.8, -0.6, 0.8, 0.6)["polygon"]), side == 1
    rows = (
        [[0, 0.4, 3], [1.9, 0.4, 0.35], [9, 0.4, 0.35]]
        if seen_all_round
        else [[0, -2, 0], [2, -0.5, 0], [3, -0.3, 0.45], [9, -0.3, 0.45]]
    )
    laser = {"field_of_view": math.tau if seen_all_round else 4.7}
    sensor, seen = (
        lidar(*ROOM, tracks=[{"radius": 0.25, "waypoints": rows}], laser=laser, sensing="lidar", prediction="laser"),
        Perception(robot),
    )
    for now in np.arange(0, 5, period):
        feed(seen, now, sensor.scan(now, HERE))
    assert any(not track.passable and math.dist(track.waypoints[0, 1:], rows[-1][1:]) < 0.2 for track in seen.tracks)


def test_a_slightly_tilted_laser_does_not_erase_the_box_that_only_it_has_seen():
    seen, high, tilted = Perception(Robot()), lidar(*ROOM), {"z": 0.35, "pitch": math.radians(8)}
    floor = Scan(0.0, np.full(101, 0.35 / math.sin(tilted["pitch"])), -0.25, 0.005, 0.1, 9.0)
    for step in range(40):
        x = 0.0 if step < 3 else 1.0
        feed(seen, step / 10, high.scan(0.0, (x, 0.0, 0.0)), "high", (x, 0.0, 0.0), z=0.5)
        feed(
            seen,
            step / 10,
            with_ranges(floor, np.full(101, 2.0)) if step < 3 else floor,
            "low",
            (x, 0.0, 0.0),
            **tilted,
        )
    assert marked(seen, 1.98, 0)


def test_an_outside_track_that_is_passable_hides_no_returns():
    guess = Track([[0.0, 1.6, 0.0]], 0.5, (0.0, 0.0), likeness=1.0, passable=True)
    *_, (_, seen) = watch(0.5, LOW_BOX, outside=lambda now: [guess])
    assert marked(seen, 1.5, 0)
