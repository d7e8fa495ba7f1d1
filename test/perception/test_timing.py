"""The order of a sweep and the meaning of its stamp, found from the scans; and the odometry around a scan."""

import dataclasses
import math

import numpy as np
import pytest
from lasers import NOISY, ROOM, watch

from ciao_star_ros import LaserSettings, Mount, Odometry, Perception, Robot, Scan
from ciao_star_ros.perception.trail import Trail, pose_at

POSTS = [{"circle": [2, 1, 0.3]}, {"circle": [-1.5, -1.5, 0.3]}]


def turning(time):
    """Stands, and then turns ever faster, up to 1.5 rad/s."""
    since = max(time - 0.6, 0.0)
    return 0.0, 0.0, 1.5 * (since**2 if since < 0.5 else since - 0.25)


def driver(sweep, stamp):
    """The same rays, in the order and with the stamp that such a driver sends."""

    def change(scan):
        if sweep == "backward":
            last = scan.angle_min + scan.angle_increment * (len(scan.ranges) - 1)
            scan = dataclasses.replace(
                scan, ranges=scan.ranges[::-1], angle_min=last, angle_increment=-scan.angle_increment
            )
        return dataclasses.replace(scan, time=scan.time + scan.duration * (stamp == "last"))

    return change


def errors(change, **settings):
    """Return how far the returns on the room's walls lie from them in each scan, and the last advice."""
    worst = []
    for _, seen in watch(2.5, *ROOM, *POSTS, pose=turning, change=change, tracker=False, **settings):
        off = np.abs((np.abs(seen.returns) - (4, 3)).max(axis=1))
        worst.append(np.percentile(off[off < 0.8], 95))
    return np.array(worst), seen.advice


@pytest.mark.parametrize("stamp", ["first", "last"])
@pytest.mark.parametrize("sweep", ["forward", "backward"])
def test_the_timing_is_found_and_never_worse_than_no_straightening(sweep, stamp):
    found, advice = errors(driver(sweep, stamp))
    unstraightened, _ = errors(driver(sweep, stamp), sweep="instant")
    assert found[-10:].max() < 0.04 < 0.2 < unstraightened[-10:].min()
    assert found.max() < unstraightened.max() / 2
    told = [f"the scans fit laser.sweep: {sweep} and laser.stamp: {stamp}"]
    assert advice == ([] if (sweep, stamp) == ("forward", "first") else told)


def test_a_preset_is_right_from_the_first_scan_and_gives_way_to_a_setting():
    found, advice = errors(driver("backward", "last"), driver="hls_lfcd_lds")
    assert found.max() < 0.04 and not advice
    assert LaserSettings(driver="hls_lfcd_lds", stamp="first").with_driver().stamp == "first"


def test_many_invalid_readings_get_the_advice_that_names_the_parameter():
    *_, (_, seen) = watch(0.5, *POSTS, laser=NOISY | {"no_return": "zero"})
    assert "laser.invalid_is_clear" in seen.advice[0]


def test_a_scan_is_drawn_from_where_the_robot_was_at_its_time():
    def circling(t):
        return Odometry(t, math.sin(2 * t), 1 - math.cos(2 * t), math.remainder(2 * t, math.tau), 2.0, 0.0, 2.0)

    trail = Trail()
    for step in range(1000):
        trail.add(circling(step / 50))
    for time in (18.01, 19.97, 20.03):
        assert pose_at(trail.steps, time) == pytest.approx((circling(time).x, circling(time).y, 2 * time), abs=1e-3)
    assert trail.covers(20.2) and not trail.covers(20.3) and not trail.covers(1.0)


def test_a_scan_without_odometry_is_not_used():
    perception = Perception(Robot())
    assert not perception.add_scan(Scan(0.0, np.ones(9), 0.0, 0.1, 0.1, 5.0)) and perception.grid is None


def test_the_mount_comes_from_a_transform():
    mount = Mount.from_transform(np.array([[0.0, 1, 0], [1, 0, 0], [0, 0, -1]]), np.array([0.2, -0.1, 0.4]))
    assert (mount.x, mount.y, mount.yaw, mount.upside_down) == pytest.approx((0.2, -0.1, math.pi / 2, True))
    tilted = Mount.from_transform(np.array([[0.8, 0, 0.6], [0, 1, 0], [-0.6, 0, 0.8]]), np.zeros(3))
    assert tilted.steep
    assert (tilted.pitch, tilted.roll, mount.z, mount.tilt) == pytest.approx((math.asin(0.6), 0, 0.4, 0))
