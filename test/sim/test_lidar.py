"""The simulated laser: legs, the sweep, and what it reads."""

import math

import numpy as np
import pytest

from ciao_star_ros.errors import InputError
from ciao_star_ros.sim.hardware.legs import legs, visible_discs
from ciao_star_ros.sim.hardware.lidar import Lidar
from ciao_star_ros.sim.scenario.format import make_scenario, position_of

HERE = (0.0, 0.0, 0.0)
BY_LASER = {"sensing": "lidar", "prediction": "laser"}
WALK = [[0, 2, 0], [1, 2, 0], [3, 2, 3], [5, 4, 3], [6, 3, 3], [8, 3, 3]]


def world(**more):
    return make_scenario({"robot": {}, "start": list(HERE), "goal": [0, 0]} | more)


def wall(x):
    return {"polygon": [[x, -50], [x + 1, -50], [x + 1, 50], [x, 50]]}


def test_prediction_by_laser_needs_one_and_tells_nothing():
    with pytest.raises(InputError, match="prediction: laser needs sensing: lidar"):
        world(prediction="laser")
    assert world(tracks=[{"radius": 0.3, "waypoints": WALK}], **BY_LASER).tracks_at(2.0) == []


@pytest.mark.parametrize("radius", [0.0, 0.1, 0.25, 0.35])
def test_legs_swing_within_the_disc_and_rest_when_it_does(radius):
    (track,), times = world(tracks=[{"radius": radius, "waypoints": WALK}]).tracks, np.arange(0, 8, 0.01)
    both = legs(track, times)
    offsets = both[..., :2] - np.column_stack(position_of(track, times))
    assert (np.linalg.norm(offsets, axis=2) + both[..., 2]).max() <= radius + 1e-9
    assert np.ptp(offsets[0, 150:280, 1]) >= radius and np.ptp(offsets[0, 700:], axis=0).max() == 0


def test_only_people_have_legs_and_only_when_the_laser_must_find_them():
    tracks = [{"radius": radius, "waypoints": WALK} for radius in (0.3, 0.5)]
    now = np.array([2.0])
    assert visible_discs(world(tracks=tracks, **BY_LASER), now)[:, 0, 2].tolist() == [0.06, 0.06, 0.5]
    assert visible_discs(world(tracks=tracks, sensing="lidar"), now)[:, 0, 2].tolist() == [0.3, 0.5]


def test_a_spinning_laser_measures_each_ray_from_the_pose_of_its_time():
    lidar = Lidar(world(obstacles=[wall(3)], laser={"spinning": True, "rate": 5, "field_of_view": math.pi}))
    times = np.arange(1, 101) / 100
    lidar.follow(np.column_stack([times, times, 0 * times, 0.5 * times]))
    scan = lidar.scan(1.0, (1.0, 0.0, 0.5))
    index = np.flatnonzero(np.isfinite(scan.ranges))
    at, angles = scan.time + index * scan.time_increment, scan.angle_min + index * scan.angle_increment
    assert scan.time == pytest.approx(0.9, abs=1e-3) and len(index) > 500
    assert at + scan.ranges[index] * np.cos(0.5 * at + angles) == pytest.approx(3.0)
    assert lidar.returns[:, 0] == pytest.approx(3.0)


def test_noise_grows_with_the_distance_and_some_rays_fail():
    laser = {"field_of_view": 0.1, "rays": 4000, "noise": 0.01, "noise_share": 0.01, "dropouts": 0.1}
    for distance in (1, 9):
        ranges = Lidar(world(obstacles=[wall(distance)], laser=laser)).scan(0.0, HERE).ranges
        assert np.isinf(ranges).mean() == pytest.approx(0.1, abs=0.02)
        assert ranges[np.isfinite(ranges)].std() == pytest.approx(0.01 + 0.01 * distance, rel=0.1)


@pytest.mark.parametrize(("name", "reading"), [("inf", math.inf), ("zero", 0), ("nan", math.nan), ("beyond", 31)])
def test_no_return_reads_as_the_driver_has_it(name, reading):
    ranges = Lidar(world(obstacles=[wall(3)], laser={"no_return": name})).scan(0.0, HERE).ranges
    assert ranges[[0, 360]] == pytest.approx([reading, 3.0], abs=1e-3, nan_ok=True)
