"""The rolling grid, fed by the simulated laser and measured against exact geometry."""

import dataclasses
import math

import numpy as np
import pytest
import shapely
import shapely.affinity
from hypothesis import given
from hypothesis import strategies as st
from lasers import HERE, at, box, centres, lidar, marks, watch
from scipy import ndimage

from ciao_star_ros import Grid, InputError, LaserSettings, Mount, Odometry, Perception, Robot, Scan, Settings, Track
from ciao_star_ros.perception.trail import Trail
from ciao_star_ros.world.grid import FREE, OCCUPIED, UNKNOWN

MARGIN = Settings.safety_margin
JACKAL = Robot(footprint=((-0.25, -0.2), (0.25, -0.2), (0.25, 0.2), (-0.25, 0.2)))


class Memory:
    """The grid alone, for scans from any pose. They are put one after another in time, unless there are tracks."""

    def __init__(self, robot=None, **settings):
        self._perception = Perception(
            robot or Robot(), laser=LaserSettings(**{"size": 6.0, "tracker": False} | settings)
        )
        self._time = -1000.0

    def add(self, scan, pose, velocity=(0, 0, 0), tracks=()):
        self._time = scan.time if tracks else self._time + 1
        middle = self._time + scan.duration / 2
        self._perception._trail = Trail()  # so that no motion lies between two poses
        self._perception.add_odometry(Odometry(middle, *pose, *velocity))
        assert self._perception.add_scan(dataclasses.replace(scan, time=self._time), tracks=tracks)
        return self._perception.grid


def ring(reading, ahead=None, range_min=0.1):
    """A full circle of equal readings, but for those within 10 degrees of straight ahead."""
    ranges = np.full(360, float(reading))
    if ahead is not None:
        ranges[170:191] = ahead
    return Scan(0.0, ranges, -math.pi, math.radians(1), range_min, 2.5)


def test_a_return_is_occupied_the_way_to_it_free_and_its_shadow_unknown():
    grid = Memory().add(lidar(box(2, -1, 2.2, 1)).scan(0, HERE), HERE)
    assert (at(grid, 1.9, 0.5), at(grid, 2.5, 0.5), at(grid, 2.9, 2.9)) == (FREE, UNKNOWN, FREE)
    assert np.abs(marks(grid)[:, 0] - 2).max() < grid.resolution
    assert grid.partial


@pytest.mark.parametrize("clockwise", [False, True])
def test_a_full_circle_leaves_no_unknown_cell_between_rays(clockwise):
    scan = ring(np.inf)
    grid = Memory().add(dataclasses.replace(scan, angle_increment=-scan.angle_increment) if clockwise else scan, HERE)
    assert np.hypot(*centres(grid, grid.cells != FREE).T).min() == pytest.approx(2.5, abs=0.03)
    assert not len(marks(grid))


@given(st.integers(0, 2**32), st.floats(-4, 4), st.sampled_from([0.0, 5e6]))
def test_no_free_cell_reaches_into_an_obstacle_by_more_than_the_rays_resolve(seed, yaw, offset):
    random = np.random.default_rng(seed)
    places = random.uniform(0.8, 2.5, 6) * np.exp(1j * random.uniform(0, 7, 6)) + offset
    shapes = [
        shapely.affinity.rotate(
            shapely.box(z.real - 0.3, z.imag - 0.1, z.real + 0.3, z.imag + 0.1), random.uniform(0, 90)
        )
        for z in places
    ]
    pose = (offset, 0.0, yaw)
    grid = Memory().add(lidar(*({"polygon": shape.exterior.coords[:4]} for shape in shapes)).scan(0, pose), pose)
    core = shapely.union_all(shapes).buffer(-0.01)
    assert not shapely.contains_xy(core, *centres(grid, grid.cells == FREE).T).any()
    assert shapely.distance(shapely.union_all(shapes), shapely.points(marks(grid))).max() < grid.resolution


@pytest.mark.parametrize(
    ("reading", "near", "far"),
    [(np.inf, FREE, FREE), (2.5, FREE, FREE), (1.0, FREE, UNKNOWN), (-np.inf, OCCUPIED, UNKNOWN)]
    + [(useless, UNKNOWN, UNKNOWN) for useless in (np.nan, 0.0, -1.0, 0.45, 3.5)],
)
def test_readings_follow_rep_117(reading, near, far):
    grid = Memory().add(ring(1.5, ahead=reading, range_min=0.5), HERE)
    assert (at(grid, 0.4, 0), at(grid, 2.0, 0)) == (near, far)
    assert at(grid, 0, 0) == FREE
    assert marks(grid)[:, 0].max() < 1.6


def test_useless_readings_erase_nothing():
    seen = Memory()
    before = seen.add(ring(1.0), HERE)
    for _ in range(10):
        after = seen.add(ring(1.0, ahead=np.nan), HERE)
    assert (after.cells == before.cells).all()


def test_the_robots_own_body_is_no_obstacle_and_hides_what_is_behind_it():
    grid = Memory().add(ring(2.0, ahead=0.15), HERE)
    assert np.hypot(*marks(grid).T).min() > 1.9
    assert at(grid, 1.0, 0) == UNKNOWN


@pytest.mark.parametrize("upside_down", [False, True])
def test_an_offset_turned_or_upside_down_laser_draws_the_same_post(upside_down):
    pose, mount = (1.0, 0.5, math.pi / 2), Mount(0.2, 0.1, 0.6, upside_down)
    scan = lidar({"circle": [0.0, 2.0, 0.05]}).scan(0, (0.9, 0.7, math.pi / 2 + 0.6))
    scan = dataclasses.replace(scan, mount=mount, ranges=scan.ranges[::-1] if upside_down else scan.ranges)
    assert np.hypot(*(marks(Memory().add(scan, pose)) - (0, 2)).T).max() < 0.065


def test_a_sweep_made_on_the_move_is_straightened():
    sensor, speed, omega = lidar(box(2, -3, 2.2, 3), laser={"rays": 180}), 1.5, 2.0
    times = np.linspace(-0.05, 0.05, 180)
    poses = np.column_stack([np.sin(omega * times), 1 - np.cos(omega * times), omega * times])
    poses[:, :2] *= speed / omega
    ranges = np.array([sensor.scan(0, pose).ranges[ray] for ray, pose in enumerate(poses)])
    scan = dataclasses.replace(sensor.scan(0, HERE), ranges=ranges, time=-0.05, time_increment=times[1] - times[0])
    assert np.abs(marks(Memory().add(scan, HERE, (speed, 0, omega)))[:, 0] - 2).max() < 0.015
    assert np.abs(marks(Memory().add(scan, HERE))[:, 0] - 2).max() > 0.05


def test_behind_a_270_degree_laser_only_the_starting_place_is_assumed_free():
    sensor, seen = lidar(laser={"field_of_view": 1.5 * math.pi}), Memory(JACKAL)
    grid = seen.add(sensor.scan(0, HERE), HERE)
    assert (at(grid, -0.25 - MARGIN, 0), at(grid, -0.32, 0), at(grid, -0.3, 0.5)) == (FREE, UNKNOWN, FREE)
    back = (-0.03, 0.0, 0.0)  # creeping backwards must not make more room
    assert at(seen.add(sensor.scan(0, back), back), -0.32, 0) == UNKNOWN
    assert at(Memory(JACKAL, start_clearance=0.2).add(sensor.scan(0, HERE), HERE), -0.47, 0) == FREE


def test_the_starting_place_does_not_hide_what_is_seen_within_the_margin():
    grid = Memory().add(lidar(box(0.235, -1, 0.3, 1)).scan(0, HERE), HERE)
    assert at(grid, 0.235, 0) == OCCUPIED


def test_a_thin_post_is_not_erased_by_rays_that_pass_beside_it():
    sensor, seen, missed = lidar({"circle": [2.0, 0.0, 0.005]}, laser={"rays": 360}), Memory(), 0
    near = (1.6, 0.0, 0.01)
    seen.add(sensor.scan(0, near), near)  # One ray meets it, which counts from the second scan.
    assert len(marks(seen.add(sensor.scan(0, near), near)))
    for step in range(40):
        pose = (1.6 - 0.03 * step, 0.0, 0.0113 * step)
        scan = sensor.scan(0, pose)
        missed += np.isinf(scan.ranges).all()
        assert len(marks(seen.add(scan, pose)))
    assert missed > 5


def test_a_wall_is_not_erased_by_rays_that_graze_it():
    sensor, seen = lidar(box(-3, 0.3, 3, 0.31)), Memory()
    wall = marks(seen.add(sensor.scan(0, HERE), HERE))
    wall, along = wall[np.abs(wall[:, 0]) < 0.5], (-1.5, 0.07, 0.0)
    for _ in range(20):
        grid = seen.add(sensor.scan(0, along), along)
    assert all(at(grid, *point) == OCCUPIED for point in wall)


def test_what_has_gone_is_forgotten_and_sooner_by_returns_beyond_it_than_by_none():
    scans = []
    for behind in ([box(2.5, -3, 2.6, 3)], []):
        seen, empty = Memory(), lidar(*behind).scan(0, HERE)
        grid = seen.add(lidar({"circle": [1, 0.5, 0.2]}, *behind).scan(0, HERE), HERE)
        scans.append(next(n for n in range(1, 40) if marks(seen.add(empty, HERE))[:, 0].min(initial=9) > 2))
        assert marks(grid)[:, 0].min() < 1
    assert scans[0] >= 3 and scans[1] >= 4 * scans[0]


def test_a_few_rays_without_a_return_open_no_wall():
    seen, scan = Memory(), ring(1.0)
    scan.ranges[179:182] = np.inf
    seen.add(ring(1.0), HERE)
    for _ in range(40):
        grid = seen.add(scan, HERE)
    assert (at(grid, 1.0, 0), at(grid, 1.3, 0)) == (OCCUPIED, UNKNOWN)


@pytest.mark.parametrize("nothing", [0.0, np.nan, 3.5])
def test_invalid_readings_can_be_declared_clear_up_to_a_range(nothing):
    grid = Memory(invalid_is_clear=True, clear_range=1.5).add(ring(nothing), HERE)
    assert (at(grid, 1.4, 0), at(grid, 1.6, 0)) == (FREE, UNKNOWN)
    assert at(Memory(driver="ld08").add(ring(nothing), HERE), 2.0, 0) == FREE


def test_a_reading_below_range_min_is_never_clear():
    assert at(Memory(invalid_is_clear=True).add(ring(0.0, ahead=0.05), HERE), 1.0, 0) == UNKNOWN


@pytest.mark.parametrize(("sector", "blind", "open_"), [((-0.3, 0.3), 1, -1), ((2.8, -2.8), -1, 1)])
def test_a_blind_sector_shows_nothing(sector, blind, open_):
    grid = Memory(blind_sectors=(sector,)).add(ring(np.inf), HERE)
    assert (at(grid, blind, 0), at(grid, open_, 0)) == (UNKNOWN, FREE)


@pytest.mark.parametrize("shift", [0.0, 0.004, 0.008, 0.012])
def test_noise_averages_out_of_a_door_and_frees_no_wall(shift):
    jambs = box(1, shift + 0.27, 1.15, 2), box(1, -2, 1.15, shift - 0.27)
    *_, (_, seen) = watch(3.0, *jambs, pose=lambda time: (0.35 * time, shift, 0.0), size=4.0)
    grid = seen.grid
    shut = centres(grid, grid.cells != FREE)
    sides = shut[np.abs(shut[:, 0] - 1.075) < 0.12, 1] - shift
    left, right = sides[sides > 0].min() - grid.resolution / 2, -sides[sides < 0].max() - grid.resolution / 2
    assert left + right > 2 * (0.22 + MARGIN) + 0.005
    walls = shapely.union_all([shapely.Polygon(jamb["polygon"]) for jamb in jambs])
    rooms, _ = ndimage.label(grid.cells == FREE)
    reachable = centres(grid, rooms == rooms[len(rooms) // 2, len(rooms) // 2])
    near = reachable[np.abs(reachable[:, 1]) < 0.6]
    assert not shapely.contains_xy(walls.buffer(grid.resolution / 2 - 0.015), *near.T).any()


def test_noise_does_not_average_a_thin_post_away():
    for _, seen in watch(3.0, {"circle": [0.8, 0.1, 0.008]}, box(1.0, -2, 1.1, 2), size=4.0):
        assert np.hypot(*(marks(seen.grid) - (0.8, 0.1)).T).min() < 0.03


@given(st.floats(0, 0.02), st.floats(0, 0.02))
def test_a_door_10_cm_wider_than_the_robot_leaves_room_for_the_margins(x, y):
    sensor, seen = lidar(box(x + 1, y + 0.27, x + 1.15, 2), box(x + 1, -2, x + 1.15, y - 0.27)), Memory(size=4.0)
    for pose in ((0.0, -0.8, 0.7), (0.4, -0.2, 0.3), (0.6, 0.0, 0.0)):
        grid = seen.add(sensor.scan(0, pose), pose)
    shut = centres(grid, grid.cells != FREE)
    sides = shut[np.abs(shut[:, 0] - x - 1.075) < 0.1, 1]
    assert sides[sides > 0].min() - sides[sides < 0].max() - grid.resolution > 2 * (0.22 + MARGIN)


def test_the_grid_follows_the_robot_and_keeps_what_is_in_reach():
    seen, blind = Memory(), Scan(0.0, np.full(2, np.inf), 0.0, 0.01, 0.1, 0.5)
    before = marks(seen.add(lidar({"circle": [1, -1, 0.2]}).scan(0, HERE), HERE))
    for pose in ((1.3, 0.9, 0.0), (-0.7, -2.2, 0.0)):
        grid = seen.add(blind, pose)
        assert np.array(grid.origin[:2]) + 3 == pytest.approx(pose[:2], abs=0.07)  # half a tile
        assert marks(grid) == pytest.approx(before)
    assert not len(marks(seen.add(blind, (500.0, 0.0, 0.0))))


@pytest.mark.parametrize("prediction", ["exact", "observed"])
def test_a_tracked_person_leaves_no_mark_and_the_wall_beside_them_stays(prediction):
    person = {"radius": 0.25, "waypoints": [[0, 1.0, 0.74], [2, -1.0, 0.74]]}
    sensor, seen = lidar(box(-2, 1, 2, 1.1), tracks=[person], prediction=prediction), Memory()
    seen.add(sensor.scan(0, HERE), HERE)  # before the tracker has noticed
    for now in np.arange(0.01, 2, 0.1):
        grid = seen.add(sensor.scan(now, HERE), HERE, tracks=sensor._scenario.tracks_at(now))
        assert marks(grid)[:, 1].min() > 0.98
        assert all(at(grid, x, 1.0) != FREE for x in np.arange(-1.5, 1.5, 0.01))
    assert all(at(grid, x, 1.0) == OCCUPIED for x in np.arange(-0.5, 1.0, 0.05))


@pytest.mark.parametrize(
    ("track", "explains"),
    [
        (Track([[0.8, 1.6, 0.0]], 0.25, velocity=(2.0, 0.0), observed=True), True),
        (Track([[0.6, 1.2, 0.0], [0.8, 1.6, 0.0]], 0.25, observed=True), True),
        (Track([[0.9, 1.9, 0.1]], 0.25, observed=True), True),
        (Track([[1.1, 2.2, 0.0], [1.6, 3.2, 0.0]], 0.25), True),
        (
            Track([[0, 2.0, 0.0], [2, 2.0, 0.0]], 0.0, outline=[[-0.3, -0.3], [0.3, -0.3], [0.3, 0.3], [-0.3, 0.3]]),
            True,
        ),
        (Track([[0.0, 2.0, 0.0]], 0.25, observed=True), False),
        (Track([[0, 2.0, 0.0], [0.9, 2.0, 0.0]], 0.25), False),
        (Track([[3, 2.0, 0.0], [4, 2.0, 0.0]], 0.25), False),
    ],
)
def test_a_track_explains_returns_where_it_is_at_the_time_of_the_scan(track, explains):
    grid = Memory().add(lidar({"circle": [2, 0, 0.25]}).scan(1.0, HERE), HERE, tracks=[track])
    assert (len(marks(grid)) == 0) == explains


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"ranges": []}, "0 rays"),
        ({"ranges": np.ones(30_000)}, "30000 rays"),
        ({"ranges": np.full(360, np.nan)}, "every reading"),
        ({"ranges": np.zeros(360)}, "set laser.invalid_is_clear"),
        ({"ranges": ["near"] * 360}, "one number for each ray"),
        ({"angle_increment": 0.0}, "angle_increment"),
        ({"angle_increment": 1.0}, "angle_increment"),
        ({"angle_min": np.nan}, "angle_min"),
        ({"range_max": np.nan}, "range_max"),
        ({"time_increment": 0.1}, "time_increment"),
    ],
)
def test_a_bad_scan_is_refused_with_its_cause(change, cause):
    with pytest.raises(InputError, match=cause):
        Memory().add(dataclasses.replace(ring(1.0), **change), HERE)


def test_a_grid_beyond_the_limit_is_refused():
    with pytest.raises(InputError, match=r"laser\.size"):
        LaserSettings(size=100.0)


def test_the_simulated_laser_sees_a_turned_map_as_it_sees_the_same_shapes():
    cells = np.zeros((40, 60), np.int8)
    cells[10:20, 30:35] = OCCUPIED
    pose, turn = (-50.0, -50.0, 0.3), np.exp(0.4j)
    walls = [(3, 1, 3.5, 2), (-1, -1, 0, 5), (6, -1, 7, 5), (-1, -1, 7, 0), (-1, 4, 7, 5)]
    corners = [np.array(box(*wall)["polygon"]) @ [turn, 1j * turn] - 51 - 52j for wall in walls]
    shapes = lidar(*({"polygon": np.column_stack([z.real, z.imag])} for z in corners))
    ranges = lidar(map=Grid(cells, 0.1, (-51, -52, 0.4))).scan(0, pose).ranges
    assert ranges == pytest.approx(shapes.scan(0, pose).ranges)
