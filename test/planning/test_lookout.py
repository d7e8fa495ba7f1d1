"""A robot whose sensor is narrow looks round, gets going, and does not spin for ever."""

import math

import numpy as np
import pytest
import shapely
from worlds import BOX, ROBOTS, Drive, box, gap

from ciao_star_ros import Goal, Grid, Planner, State

CELL, HALF = 0.05, 5.0
AXIS = np.arange(-HALF + CELL / 2, HALF, CELL)
CENTRES = AXIS + 1j * AXIS[:, None]


def explore(robot, degrees, goal, known=0.3, seconds=30, polygons=()):
    """Drive with a sensor that shows a wedge five times a second. All within `known` metres is seen at the start."""
    planner, seen = Planner(robot), abs(CENTRES) < known
    planner.set_obstacles(polygons=polygons)
    planner.set_goal(Goal(*goal))
    drive = Drive(planner)
    for _ in range(5 * seconds):
        local = (CENTRES - complex(*drive.state[:2])) * np.exp(-1j * drive.state[2])
        seen |= (abs(np.angle(local)) < math.radians(degrees) / 2) & (abs(local) < 3)
        planner.set_map(Grid(np.where(seen, 0, -1), CELL, (-HALF, -HALF, 0), partial=True))
        if drive.run(0.2, State.ARRIVED).state is State.ARRIVED:
            break
    return drive


def travelled(drive):
    """The metres driven and the radians turned."""
    steps = np.diff(np.array(drive.states)[:, :3], axis=0)
    return np.hypot(steps[:, 0], steps[:, 1]).sum(), abs(steps[:, 2]).sum()


def looks(drive):
    return [command for command in drive.commands if "looking round" in command.reason]


@pytest.mark.parametrize("model", ["differential", "holonomic"])
@pytest.mark.parametrize("degrees", [60, 120, 180])
@pytest.mark.parametrize("goal", [(3, 0), (0, -3), (-3, 0)])
def test_a_disc_gets_going_without_dithering(model, degrees, goal):
    drive = explore(ROBOTS[model].updated({"radius": 0.25}), degrees, goal)
    assert drive.commands[-1].state is State.ARRIVED
    metres, radians = travelled(drive)
    assert metres < 4
    assert radians < 3 * math.pi


def test_it_looks_on_the_spot_and_with_a_certificate():
    drive = explore(ROBOTS["differential"].updated({"radius": 0.25}), 60, (3, 0), known=0.35)
    assert looks(drive)
    assert all(command.certified and command.state is State.DRIVING for command in looks(drive))
    assert max(abs(command.velocity[0]) for command in looks(drive)) < 0.05


@pytest.mark.parametrize("model", ["differential", "holonomic"])
def test_it_does_not_look_at_what_it_has_seen(model):
    assert not looks(explore(ROBOTS[model], 360, (-3, 1)))


@pytest.mark.parametrize("model", ["differential", "holonomic"])
def test_a_robot_that_sees_nothing_turns_once_and_is_blocked(model):
    drive = explore(ROBOTS[model].updated({"radius": 0.25}), 0, (3, 0), known=0.35, seconds=25)
    assert all(command.state is State.BLOCKED for command in drive.commands[-100:])
    assert "unseen space" in drive.commands[-1].reason
    assert math.tau - 0.1 < travelled(drive)[1] < 1.6 * math.tau


@pytest.mark.parametrize("model", ["differential", "holonomic"])
def test_a_polygon_looks_where_it_has_room(model):
    drive = explore(ROBOTS[model].updated({"footprint": BOX}), 60, (-3, 0), known=0.56)
    assert looks(drive)
    assert drive.commands[-1].state is State.ARRIVED


def test_a_polygon_does_not_swing_into_a_wall_to_look():
    robot, walls = ROBOTS["differential"].updated({"footprint": BOX}), [box(-1, 0.35, 1, 0.5), box(-1, -0.5, 1, -0.35)]
    drive = explore(robot, 0, (3, 0), known=0.56, seconds=20, polygons=walls)
    shape = shapely.MultiPolygon([shapely.Polygon(wall) for wall in walls])
    assert min(gap(robot, state, shape) for state in drive.states) >= drive.planner.settings.safety_margin
    assert drive.commands[-1].state is State.BLOCKED


def test_a_car_does_not_try():
    drive = explore(ROBOTS["ackermann"], 20, (3, 0), known=0.56, seconds=10)
    assert not looks(drive)
    assert drive.commands[-1].state is State.BLOCKED
