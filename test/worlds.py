"""Small robots, worlds and a closed loop that the planner's tests share."""

import math

import numpy as np
import shapely
from shapely import affinity

from ciao_star_ros import Odometry, Robot

BOX = ((-0.3, -0.2), (0.4, -0.2), (0.4, 0.2), (-0.3, 0.2))
LIMITS = {"max_speed": 1.0, "max_accel": 1.5, "max_jerk": 10.0, "max_turn_rate": 2.0, "max_turn_accel": 4.0}
ROBOTS = {
    "holonomic": Robot(model="holonomic", **LIMITS),
    "differential": Robot(max_reverse_speed=0.5, **LIMITS),
    "ackermann": Robot(model="ackermann", max_reverse_speed=0.5, min_turn_radius=0.8, footprint=BOX, **LIMITS),
}


def box(x0, y0, x1, y1):
    return [[x0, y0], [x1, y0], [x1, y1], [x0, y1]]


def gap(robot, state, shape):
    """The exact distance from the robot to a shapely shape."""
    if not robot.footprint:
        return shape.distance(shapely.Point(state[:2])) - robot.radius
    body = affinity.rotate(shapely.Polygon(robot.footprint), state[2], (0, 0), use_radians=True)
    return shape.distance(affinity.translate(body, *state[:2]))


def odometry_of(now, state, holonomic):
    velocity = complex(state[4], state[5]) * (complex(math.cos(state[2]), -math.sin(state[2])) if holonomic else 1)
    return Odometry(now, *state[:3], velocity.real, velocity.imag, state[3])


class Drive:
    """A robot that follows each plan exactly."""

    def __init__(self, planner, x=0.0, y=0.0, yaw=0.0, now=0.0):
        self.planner, self.now, self.state = planner, now, np.array([x, y, yaw, 0, 0, 0, 0, 0], float)
        self.commands, self.states = [], []

    @property
    def odometry(self):
        return odometry_of(self.now, self.state, self.planner.robot.model == "holonomic")

    def follow(self, command):
        self.now += 1 / self.planner.settings.rate
        self.state = command.plan.sample(self.now)[0]
        self.commands.append(command)
        self.states.append(self.state)
        return command

    def run(self, seconds, until=None):
        for _ in range(round(seconds * self.planner.settings.rate)):
            command = self.follow(self.planner.step(self.now, self.odometry))
            if command.state is until:
                break
        return command

    @property
    def speeds(self):
        return np.hypot(*np.array(self.states)[:, 4:6].T)
