"""However a host is wired, the planner's world holds all that a sensor has seen."""

import dataclasses
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from relayed import CELL, EPOCH, Relayed, obstacle_layers

from ciao_star_ros import Robot, Settings
from ciao_star_ros.perception.shapes import track_at
from ciao_star_ros.sim.scenario.format import make_scenario

ROBOT = {"radius": 0.22, "max_speed": 0.8, "max_reverse_speed": 0.3, "max_accel": 1.5}
LIDAR = {"rays": 360, "noise": 0.003, "height": 0.4}
CAMERA = {"rays": 120, "height": 0.1, "field_of_view": 1.2, "range": 5.0, "min_range": 0.45, "too_near": "nan"}
KEEP_OUT = {"filters": ["keepout"], "keepout.plugin": "nav2_costmap_2d::KeepoutFilter"}
DENOISE = {"plugins": ["layer0", "denoise"], "denoise.plugin": "nav2_costmap_2d::DenoiseLayer"}
POINT = Robot(radius=0.01)


def box(left, bottom, right, top, **more):
    return {"polygon": [[left, bottom], [right, bottom], [right, top], [left, top]], **more}


HALL = [box(-2.2, -2, -2, 2), box(7, -2, 7.2, 2), box(-2, -2.2, 7, -2), box(-2, 2, 7, 2.2)]


def world(*obstacles, **more):
    keys = {"robot": ROBOT, "start": [0, 0, 0], "goal": [5, 0], "sensing": "both", "prediction": "laser"}
    return make_scenario(keys | {"obstacles": [*HALL, *obstacles], "laser": LIDAR} | more)


# The keys of the scenario, and those of the host.
WIRINGS = {
    "static map": ({}, {"wiring": {}}),
    "costmap": ({}, {"wiring": {"map_kind": "rolling"}}),
    "laser alone": ({}, {"wiring": {"grid_source": "scan"}}),
    "no grid": ({}, {"wiring": {"grid_source": "none"}}),
    "several sensors": ({"lasers": [CAMERA]}, {"wiring": {"grid_source": "scan"}}),
    "several beside a map": ({"lasers": [CAMERA]}, {"wiring": {}}),
    "outside tracker": ({"prediction": "observed"}, {"wiring": {}}),
    "plugin": ({"lasers": [CAMERA]}, {"costmap": obstacle_layers({}, {})}),
    "plugin with a filter": ({}, {"costmap": obstacle_layers({}, **KEEP_OUT)}),
}


def is_accounted_for(tick, time, x, y):
    """A return is in the planned world, to a cell and its noise, or in a track that plans keep out of."""
    if tick.scene.gap(POINT, x, y) < 0.025:
        return True
    solid = [track_at(track, EPOCH + time) for track in tick.tracks if not getattr(track, "passable", False)]
    return any(math.dist(shape.corners[0], (x, y)) < shape.radius + 0.1 for shape in filter(None, solid))


@pytest.mark.parametrize("wiring", WIRINGS)
@settings(max_examples=3)
@given(st.integers(0, 10**6))
def test_each_recent_return_is_in_the_world_or_in_a_track(wiring, seed):
    """The lasers' own record of what they met leaves out the strays, which are noise, and the robot's mast."""
    random, (keys, host_keys) = np.random.default_rng(seed), WIRINGS[wiring]
    x, y, side = random.uniform(1.3, 1.8), random.uniform(-0.3, 0.1), random.choice([-1, 1])
    things = [box(x, y, x + 0.4, y + 0.3, mapped=False, **{"height": 0.2} if "lasers" in keys else {})]
    things += [{"circle": [random.uniform(0, 3), side * random.uniform(1.3, 1.7), 0.03], "mapped": False}]
    stands, walks = (random.uniform(2.5, 3.5), side * 0.8), random.uniform(3.9, 4.3)
    tracks = [[[0, *stands], [99, *stands]], [[0, walks, -1.6], [3.5, walks, 1.6], [99, walks, 1.6]]]
    laser = LIDAR | {"strays": 1.0, "seed": seed}
    scenario = world(*things, tracks=[{"radius": 0.25, "waypoints": rows} for rows in tracks], laser=laser, **keys)

    def with_mast(number, scan):
        return dataclasses.replace(scan, ranges=np.r_[[0.15] * 5, scan.ranges[5:]]) if number == 0 else scan

    host, earlier = Relayed(scenario, change=with_mast, **host_keys), []
    host.marks_costmap = False  # as one that is late, or made from other sensors
    host.follow((0, 0), (5, 0))
    for step in range(60):
        host.step()
        if step < 6 or step % 6:
            continue
        met = np.concatenate([host.lidars[0].met[5::3], *(lidar.met[::3] for lidar in host.lidars[1:])])
        met = met[np.hypot(*(met[:, 1:] - host.plant.truth()[1:3]).T) < 4.0]
        earlier = [*earlier[-2:], met[np.abs(met[:, 1] - walks) > 0.3]]  # what stands must stay
        for time, *point in np.concatenate([met, *earlier]).tolist():
            assert is_accounted_for(host.tick, max(time, met[0, 0]), *point), (step, time, point)
    host.answers.close()


@pytest.mark.parametrize("thing", ["person", "pallet"])
def test_beside_a_static_map_the_robot_goes_round_what_the_map_lacks(thing):
    person = [{"radius": 0.25, "waypoints": [[0, 2.5, 0], [99, 2.5, 0]]}]
    scenario = world(tracks=person) if thing == "person" else world(box(2, -0.4, 3.2, 0.4, mapped=False))
    host = Relayed(scenario, wiring={})
    assert host.drive((0, 0), (5, 0)) and not host.verdict.contacts


def test_under_nav2_a_lidar_does_not_erase_the_low_pallet_that_a_camera_saw():
    host = Relayed(world(box(2.5, -0.4, 3.1, 0.4, height=0.25), lasers=[CAMERA]), obstacle_layers({}, {}))
    assert host.context.wiring.grid_source == "scan"
    assert host.drive((0, 0), (5, 0)) and not host.verdict.contacts


@pytest.mark.parametrize("floor", [0.0, 0.1])
def test_under_nav2_the_floor_is_no_obstacle_to_a_laser_that_looks_down(floor):
    """The costmap's least height holds for it too, so that a doormat stays out."""
    pitch, down = math.radians(30), {"rays": 90, "height": 1.0, "field_of_view": 1.5}

    def on_the_floor(number, scan):
        angles = scan.angle_min + scan.angle_increment * np.arange(len(scan.ranges))
        return dataclasses.replace(scan, ranges=(1 - floor) / math.sin(pitch) / np.cos(angles)) if number else scan

    keys = obstacle_layers({}, {"min_obstacle_height": 0.15} if floor else {})
    host = Relayed(world(lasers=[down]), keys, pitches={1: pitch}, change=on_the_floor)
    assert host.drive((0, 0), (3, 0), seconds=6.0) and not host.failure


def test_under_nav2_strays_that_a_denoise_layer_removes_cost_no_time():
    hosts = [Relayed(world(laser=LIDAR | {"strays": n, "range": 3.0}), obstacle_layers({}, **DENOISE)) for n in (0, 3)]
    assert all(host.drive((0, 0), (4, 0)) for host in hosts)
    assert hosts[1].plant.time < 1.1 * hosts[0].plant.time


def test_under_nav2_what_a_layer_of_the_users_removes_stays_out():
    keys = obstacle_layers({}, plugins=["layer0", "grass"], **{"grass.plugin": "garden::GrassFilter"})
    host = Relayed(world({"circle": [2, 0, 0.01]}), keys)
    host.marks_costmap = False
    assert host.drive((0, 0), (4, 0), seconds=8.0) and np.abs(np.concatenate(host.rows)[:, 2]).max() < 0.05


def test_under_nav2_the_robot_does_not_back_into_a_trolley_that_the_costmap_lacks():
    walker = {"radius": 0.25, "waypoints": [[0, 4, 0], [4, 0.55, 0], [99, 0.55, 0]]}
    walls = box(-2, 0.5, 5, 0.6), box(-2, -0.6, 5, -0.5)
    laser = LIDAR | {"field_of_view": 4.7}
    scenario = world(box(-0.8, -0.2, -0.42, 0.2), *walls, tracks=[walker], laser=laser, goal=[6, 0])
    host = Relayed(scenario, obstacle_layers({}, **KEEP_OUT))
    host.marks_costmap = False
    host.drive((0, 0), (6, 0), seconds=7.0)
    assert not any(contact.at_fault for contact in host.verdict.contacts)
    assert np.concatenate(host.rows)[:, 4].min() > -1.01 * Settings().blind_speed


def test_under_nav2_the_robot_goes_to_look_at_a_door_that_a_stale_mark_closes():
    """The mark is hidden behind the jamb, and the costmap clears it only once the laser sees it."""
    walls = box(2, -2, 2.15, -0.33), box(2, 0.33, 2.15, 2)
    host = Relayed(world(*walls, start=[1.5, 1.6, -1.57], goal=[3.5, 0]), obstacle_layers({}, **KEEP_OUT))
    host.marks_costmap = False
    host.cells = {(round(2.1 / CELL), row) for row in (*range(-40, -7), *range(3, 40))}

    def clear_in_sight():
        if abs(host.plant.truth()[2]) < 0.4:
            host.cells -= {(round(2.1 / CELL), row) for row in range(3, 7)}

    assert host.drive((1.5, 1.6), (1.5, 0), (3.5, 0), each=clear_in_sight) and not host.verdict.contacts
