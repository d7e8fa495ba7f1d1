"""A laser on a robot that moves as it is told, and a look at the grid that comes of it."""

import dataclasses
import math

import numpy as np

from ciao_star_ros import LaserSettings, Odometry, Perception, Robot
from ciao_star_ros.sim.hardware.lidar import Lidar
from ciao_star_ros.sim.scenario.format import make_scenario
from ciao_star_ros.world.grid import OCCUPIED

HERE = (0.0, 0.0, 0.0)
NOISY = {"spinning": True, "noise": 0.01, "dropouts": 0.02}


def box(left, bottom, right, top):
    return {"polygon": [[left, bottom], [right, bottom], [right, top], [left, top]]}


ROOM = [box(-4.2, -3, -4, 3), box(4, -3, 4.2, 3), box(-4, -3.2, 4, -3), box(-4, 3, 4, 3.2)]


def lidar(*obstacles, **more):
    far = [-50, -50]
    return Lidar(make_scenario({"robot": {}, "start": far, "goal": far, "obstacles": list(obstacles), **more}))


def at(grid, x, y):
    return grid.cells[int((y - grid.origin[1]) / grid.resolution), int((x - grid.origin[0]) / grid.resolution)]


def centres(grid, mask):
    return (np.argwhere(mask)[:, ::-1] + 0.5) * grid.resolution + grid.origin[:2]


def marks(grid):
    return centres(grid, grid.cells == OCCUPIED)


def standing(time):
    return HERE


def watch(
    seconds,
    *obstacles,
    tracks=(),
    pose=standing,
    laser=NOISY,
    change=None,
    outside=None,
    robot=None,
    planner=None,
    **settings,
):
    """Yield the time and the perception after each scan, at 10 Hz. `pose` gives the robot's at a time."""
    world = {"robot": {}, "start": list(pose(0.0)), "goal": list(pose(0.0)), "obstacles": list(obstacles)}
    sensor = Lidar(
        make_scenario(world | {"tracks": list(tracks), "laser": laser, "sensing": "lidar", "prediction": "laser"})
    )
    perception = Perception(robot or Robot(), planner, laser=LaserSettings(**settings))
    for step in range(1, round(seconds * 10) + 1):
        times = (step - np.arange(9, -1, -1) / 10) / 10
        sensor.follow(np.array([(time, *pose(time)) for time in times]))
        for time in times[1::2]:
            (x, y, yaw), after = pose(time), pose(time + 1e-4)
            velocity = complex(after[0] - x, after[1] - y) * np.exp(-1j * yaw) / 1e-4
            wrapped, omega = math.remainder(yaw, math.tau), (after[2] - yaw) / 1e-4
            perception.add_odometry(Odometry(time, x, y, wrapped, velocity.real, velocity.imag, omega))
        now, scan = step / 10, sensor.scan(step / 10, pose(step / 10))
        assert perception.add_scan(change(scan) if change else scan, tracks=outside(now) if outside else ())
        yield now, perception


def with_ranges(scan, ranges):
    return dataclasses.replace(scan, ranges=ranges)
