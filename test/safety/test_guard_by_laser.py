"""The guard from the scan to the wheels: among carts and doors, and with a laser that does not see behind it."""

import cmath
import math

import numpy as np
import pytest
import shapely
from worlds import BOX, LIMITS, ROBOTS, Drive

from ciao_star_ros import Goal, Mount, Perception, Planner, Robot, Scan, Settings, State
from ciao_star_ros.safety.guard.blind import closing_of

SPEED, RADIUS, CREEP = 1.6, 0.28, 0.08
GUARDED = Settings(guard_speed=SPEED)
DISC, POLYGON = ROBOTS["differential"], Robot(footprint=BOX, max_reverse_speed=0.5, **LIMITS)
KINDS = [DISC, POLYGON, ROBOTS["ackermann"], ROBOTS["holonomic"], Robot(model="holonomic", footprint=BOX, **LIMITS)]
AHEAD = Goal(9.0, 0.0)


def ring(*corners):
    return np.array([*corners, corners[0]], complex)


def rectangle(length, depth):
    return ring(0, length, complex(length, depth), 1j * depth)


def person(middle):
    return middle + RADIUS * np.exp(1j * np.linspace(0, math.tau, 25))


def shape_of(line):
    return shapely.LineString(np.column_stack([line.real, line.imag]))


class Trip(Drive):
    """A robot with a laser so many metres ahead of its origin, among lines of complex points."""

    def __init__(self, robot, goal=AHEAD, settings=GUARDED, view=math.tau, ahead=0.0):
        super().__init__(Planner(robot, settings))
        self.perception, self.ahead = Perception(robot, settings), ahead
        self.angles = np.linspace(-view / 2, view / 2, 540, endpoint=view < math.tau)
        self.planner.set_goal(goal)

    @property
    def place(self):
        return complex(*self.state[:2])

    @property
    def body(self):
        robot = self.planner.robot
        if not robot.footprint:
            return shapely.Point(self.state[:2]).buffer(robot.radius, 64)
        return shapely.Polygon(shape_of(self.place + cmath.rect(1, self.state[2]) * (np.array(BOX) @ [1, 1j])))

    def velocity_at(self, point):
        heading = 1 if self.planner.robot.model == "holonomic" else cmath.rect(1, self.state[2])
        return heading * complex(*self.state[4:6]) + 1j * self.state[3] * (point - self.place)

    def closing_on(self, place):
        nearest = complex(*shapely.shortest_line(self.body, shapely.Point(place.real, place.imag)).coords[0])
        return (self.velocity_at(nearest) * cmath.rect(1, -cmath.phase(place - nearest))).real

    def tick(self, *lines):
        self.perception.add_odometry(self.odometry)
        if len(self.commands) % 2 == 0:
            self.perception.add_scan(self._scan([rectangle(22, 22) - complex(8, 11), *lines]))
            self.planner.set_whereabouts(self.perception.whereabouts)
        return self.run(0.05)

    def _scan(self, lines):
        eye, turn = self.place + cmath.rect(self.ahead, self.state[2]), np.exp(-1j * (self.state[2] + self.angles))
        ranges = np.full(len(turn), np.inf)
        for line in lines:
            points = np.outer(line - eye, turn)  # Each ray is the x axis of its column.
            edges, rays = np.nonzero(np.diff(points.imag > 0, axis=0))
            start, end = points[edges, rays], points[edges + 1, rays]
            depths = (start.conj() * end).imag / (end - start).imag
            np.minimum.at(ranges, rays[depths > 0], depths[depths > 0])
        step = self.angles[1] - self.angles[0]
        return Scan(self.now, ranges, self.angles[0], step, 0.02, 30.0, mount=Mount(self.ahead))


def speed_when_met(trip, walls, mover, trigger):
    """`mover` gives a line for the seconds since the robot has passed x = `trigger`. It must touch the robot."""
    while trip.place.real < trigger:
        trip.tick(*walls, mover(0.0))
        assert trip.now < 15.0
    for seconds in np.arange(0.0, 3.0, 0.05):
        if trip.body.intersects(shape_of(mover(seconds))):
            return trip.speeds[-1]
        trip.tick(*walls, mover(seconds))
    raise AssertionError("they never met")


@pytest.mark.parametrize("length, depth, yaw", [(1.0, 1.2, 0.0), (2.0, 0.8, 0.0), (2.0, 2.0, math.pi / 4)])
def test_a_parked_cart_that_sets_off_finds_the_robot_at_a_creep(length, depth, yaw):
    trip = Trip(DISC, Goal(9.0, 0.0, path=[[0, 0], [9, 0]]), Settings(guard_speed=SPEED, max_detour=0.0))
    cart = complex(2.5, 0.8) + cmath.rect(1, yaw) * rectangle(length, depth)
    assert speed_when_met(trip, [], lambda seconds: cart - 1.5j * seconds, 2.3) <= CREEP


@pytest.mark.parametrize("half, width, hinge", [(0.75, 0.9, 1.0), (1.0, 1.1, 1.0), (0.9, 0.8, 1.9)])
def test_so_does_a_door_that_may_open(half, width, hinge):
    sense = 1 if hinge < 1.5 else -1
    left, right = sorted([hinge, hinge + sense * width])
    walls = [np.array(ends) + 1j * y for *ends, y in ((-7, left, half), (right, 13, half), (-7, 13, -half))]

    def door(seconds):
        return complex(hinge, half) + sense * rectangle(width, 0.04) * cmath.rect(1, -sense * SPEED / width * seconds)

    trip = Trip(DISC, settings=Settings(guard_speed=SPEED, door_swing=width))
    assert speed_when_met(trip, walls, door, hinge + sense * 0.45) <= CREEP


@pytest.mark.parametrize("robot", [DISC, POLYGON])
@pytest.mark.parametrize("half, least", [(0.75, 0.15), (1.4, 0.99)])
def test_doors_let_it_along_a_corridor_and_cost_nothing_beyond_their_swing(robot, half, least):
    trip = Trip(robot, settings=Settings(guard_speed=SPEED, door_swing=0.9))
    while trip.now < 2.0:
        trip.tick(*(np.array([-7, 13]) + 1j * y for y in (half, -half)))
    assert trip.speeds[-10:].min() > least


@pytest.mark.parametrize("robot", KINDS)
@pytest.mark.parametrize("ahead", [0.0, 0.2])
def test_with_a_blind_sector_behind_it_drives_forwards_at_full_speed(robot, ahead):
    trip = Trip(robot, view=1.5 * math.pi, ahead=ahead)
    while trip.now < 2.5:
        command = trip.tick(*(np.array([-7, 13]) + 1j * y for y in (0.8, -0.8)))
    assert trip.speeds[-5:].min() > 0.99 and command.certified


def test_and_keeps_the_wall_that_passes_into_it():
    trip = Trip(DISC, view=1.5 * math.pi)
    while trip.place.real < 4.0:
        trip.tick(np.array([-7, 6]) + 0.6j)
    whereabouts = trip.perception.whereabouts
    assert whereabouts.distances[round((0.6 - whereabouts.origin[1]) / 0.05), len(whereabouts.distances) // 2] < 0


@pytest.mark.parametrize("robot", KINDS)
@pytest.mark.parametrize("goal", [Goal(-0.5, 0.0), Goal(1.5, 1.5)])
def test_it_reverses_and_swings_into_the_blind_sector_only_at_a_creep(robot, goal):
    trip, closing = Trip(robot, goal, view=1.5 * math.pi, ahead=0.2), []
    hidden = 0.2 + np.outer([0.8, 1.0, 3.0], np.exp(1j * math.pi * np.array([0.75, 0.9, 1.0, 1.1, 1.25]))).ravel()
    while trip.now < 3.0 and trip.tick().state is not State.ARRIVED:
        closing += [trip.closing_on(trip.place + cmath.rect(1, trip.state[2]) * place) for place in hidden]
    assert max(closing) <= CREEP and abs(trip.place) > 0.1
    assert sum("guard brakes" in command.reason for command in trip.commands) <= 2


def test_also_if_the_planner_knows_nothing_of_the_blind_sector(monkeypatch):
    monkeypatch.setattr("ciao_star_ros.planning.pacing._CREEP_SHARE", 20.0)
    trip = Trip(ROBOTS["holonomic"], Goal(-3.0, 0.0), view=1.5 * math.pi)
    while trip.now < 1.5:
        trip.tick()
    assert 0 < trip.speeds.max() <= CREEP


@pytest.mark.parametrize("robot", [DISC, POLYGON])
@pytest.mark.parametrize("bearing", range(0, 360, 45))
def test_whoever_comes_from_any_side_meets_a_creep_or_a_part_that_moves_away(robot, bearing):
    trip = Trip(robot, view=1.5 * math.pi, ahead=0.2)
    while trip.now < 1.0:
        trip.tick()
    middle = trip.place + cmath.rect(4.0 if bearing != 180 else 1.5, math.radians(bearing))
    while not trip.body.intersects(shape_of(person(middle))):
        trip.tick(person(middle))
        middle += cmath.rect(0.05 * SPEED, cmath.phase(trip.place - middle))
        assert trip.now < 10.0
    off_ahead = abs(cmath.phase((middle - trip.place) * cmath.rect(1, -trip.state[2]) - 0.2))
    assert trip.closing_on(middle) <= CREEP and (off_ahead > 0.75 * math.pi or trip.speeds[-1] <= CREEP)


def test_a_blind_sector_ahead_or_a_narrow_view_allows_only_a_creep_forwards():
    for start, width in (-0.2, 0.4), (0.5, math.tau - 1.0):
        assert closing_of(np.array([[0, 0.0, 0.0, start, width]]), POLYGON).ahead > 0.85


def test_only_what_all_lasers_are_blind_to_counts():
    left, right = [0, 0.0, 0.0, 1.0, 3.0], [1, 0.0, 0.0, -4.0, 3.0]
    assert closing_of(np.array([left, right]), DISC) == pytest.approx((math.cos(4), -1, -math.sin(4), 0), abs=0.01)
