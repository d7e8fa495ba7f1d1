import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from shapely import affinity

from ciao_star_ros import Grid
from ciao_star_ros.sim.scenario.format import make_scenario
from ciao_star_ros.sim.verdict.clearance import MAP_RANGE, Bodies, static_gaps
from ciao_star_ros.sim.verdict.judge import judge

ROBOT = {"radius": 0.2, "max_speed": 1.0, "max_accel": 1.0, "max_jerk": 2.0}
BOX = [[-0.3, -0.1], [0.5, -0.1], [0.5, 0.2], [-0.3, 0.2]]


def there_and_stay(seconds=8.0):
    """From x = 0 to 2 in 4 s. The peaks are 1 m/s, pi / 4 m/s² and pi² / 8 m/s³."""
    t = np.arange(round(100 * seconds) + 1) / 100
    phase = np.pi / 2 * t.clip(0, 4)
    return np.c_[t, (phase - np.sin(phase)) / np.pi, 0 * t, 0 * t, (1 - np.cos(phase)) / 2, 0 * t, 0 * t]


def verdict(rows=None, robot=None, **keys):
    scenario = make_scenario({"robot": ROBOT | (robot or {}), "start": [0, 0], "goal": [2, 0]} | keys)
    return judge(scenario, there_and_stay() if rows is None else rows)


def test_arrival_is_the_first_instant_within_all_tolerances():
    assert (verdict().outcome, verdict().passed, verdict().time_to_goal) == ("arrived", True, 3.72)
    assert verdict(goal_tolerance=1, stop_speed=2).time_to_goal == pytest.approx(2.0, abs=0.011)


@pytest.mark.parametrize(
    "keys",
    [
        {"goal": [2, 0, 1]},
        {"time_limit": 3.7},
        {"rows": there_and_stay(4.2)},
        {"goal": [1, 0], "stop_speed": 2},
        {"path": [[1, 1.1]]},
        {"path": [[2.9, 0], [0, 0]]},
    ],
    ids=["heading", "late", "too short a stay", "passing through", "path missed", "path out of order"],
)
def test_what_is_no_arrival(keys):
    assert (verdict(**keys).outcome, verdict(**keys).passed) == ("timeout", False)


@pytest.mark.parametrize(("name", "peak"), [("max_speed", 1.0), ("max_accel", np.pi / 4), ("max_jerk", np.pi**2 / 8)])
def test_limits(name, peak):
    assert verdict(robot={name: peak}).passed
    assert verdict(robot={name: 0.97 * peak}).broken_limits == [name]
    assert verdict(robot={name: 0.97 * peak}, disturbance={"velocity_lag": 0.1}).passed


def test_limits_of_wheels():
    rows = there_and_stay()
    rows[:, 3], rows[:, 6] = np.pi, 1.5 * rows[:, 4]
    broken = verdict(rows, {"model": "ackermann", "min_turn_radius": 1, "max_turn_accel": 1}).broken_limits
    assert broken == ["max_reverse_speed", "max_turn_rate", "max_turn_accel", "min_turn_radius"]


def test_contacts_and_who_caused_them():
    in_the_way = {"radius": 0.1, "waypoints": [[0, 1.3, 0], [9, 1.3, 0]]}
    walks_in = {"radius": 0.1, "waypoints": [[5, 2, 1], [7, 2, -1]]}
    gone_by_then = {"radius": 0.1, "waypoints": [[0, 2, 0], [1, 2, 0]]}
    result = verdict(tracks=[in_the_way, walks_in, gone_by_then])
    assert (result.outcome, result.time_to_goal) == ("contact", 3.72)
    found = [(contact.obstacle, contact.time, contact.moving, contact.at_fault) for contact in result.contacts]
    assert found == [("track 0", 2.01, True, True), ("track 1", 5.71, False, False)]


def test_a_thin_wall_across_a_footprint_is_a_contact():
    wall = {"polygon": [[1, -5], [1.001, -5], [1.001, 5]]}
    assert verdict(robot={"footprint": BOX}, obstacles=[wall]).outcome == "contact"


@given(st.integers(0, 10_000), st.booleans())
def test_clearance_agrees_with_a_distance_to_every_cell_and_circle(seed, polygon):
    random = np.random.default_rng(seed)
    cells, yaw, circles = random.random((14, 18)) < 0.03, random.uniform(-3, 3), random.uniform(-6, 6, (12, 2))
    cells[0, 0] = False

    def placed(shape, x=-0.1, y=0.1, angle=yaw):
        return affinity.translate(affinity.rotate(shape, angle, (0, 0), use_radians=True), x, y)

    start = list(placed(shapely.Point(0.25, 0.25)).coords[0])
    circles = circles[np.linalg.norm(circles - start, axis=1) > 0.2]
    world = {"map": Grid(cells, 0.5, (-0.1, 0.1, yaw)), "obstacles": [{"circle": [*xy, 0.1]} for xy in circles]}
    scenario = make_scenario(
        {"robot": {"footprint": BOX * polygon, "radius": 0.2}, "start": start, "goal": start} | world
    )
    rows, columns = np.nonzero(cells)
    outside = shapely.box(-50, -50, 50, 50).difference(shapely.box(0, 0, 9, 7))
    blocked = placed(
        shapely.union_all([outside, *shapely.box(columns / 2, rows / 2, columns / 2 + 0.5, rows / 2 + 0.5)])
    )
    spots = placed(shapely.MultiPoint(random.uniform(-1, 9, 2) + random.uniform(-1, 1, (6, 2))))
    poses = np.c_[shapely.get_coordinates(spots), random.uniform(-3, 3, 6)]
    for pose, gap in zip(poses, static_gaps(scenario, Bodies(scenario.robot, poses)), strict=True):
        body = placed(shapely.Polygon(BOX) if polygon else shapely.Point(0, 0), *pose)
        exact = min(body.distance(blocked), body.distance(shapely.MultiPoint(circles)) - 0.1) - 0.2 * (not polygon)
        assert gap == pytest.approx(min(exact, MAP_RANGE)) if exact > 0 else gap < 0
