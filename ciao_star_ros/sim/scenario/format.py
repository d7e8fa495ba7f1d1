"""Scenario files: a robot, a world and a task. docs/scenarios.md describes the format."""

import dataclasses
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import shapely
import yaml

from ...arrays import Floats
from ...errors import InputError
from ...files import mapping, naming, parse_yaml, read_yaml
from ...messages import Goal
from ...parameters import Robot, Settings
from ...perception.perception import MAX_LASERS
from ...validation import MAX_COORDINATE, number
from ...world.grid import FREE, OCCUPIED, Grid
from ...world.maps import load_map, save_map
from ...world.tracks import MAX_TRACKS, Track
from .ambushers import MAX_AMBUSHERS, Ambusher, check_room, read_ambusher
from .obstacles import read_obstacles
from .parameters import Disturbance, Scanner, SimulatedLaser

MAX_OBSTACLES = 10_000
MAX_TIME_LIMIT = 3600.0  # s
DEFAULT_TIME_LIMIT = 120.0  # s
HISTORY = 1.0  # s of sightings that come with an observed track

_TOLERANCES = {"goal_tolerance": "tolerance", "yaw_tolerance": "yaw_tolerance", "stop_speed": "stop_speed"}
_CHOICES = {
    "prediction": ("exact", "observed", "laser"),
    "sensing": ("map", "lidar", "both"),
    "expect": ("arrived", "blocked"),
}
_KEYS = (
    *("robot", "start", "goal", "time_limit", "map", "obstacles", "tracks", "path", "disturbance", "planner", "laser"),
    "lasers",
    "ambushers",
    *_TOLERANCES,
    *_CHOICES,
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Scenario:
    """A checked scenario, in one frame.

    start: x, y, yaw.
    grid: its cells are free, occupied or unknown, and nothing between.
    circles: (n, 3) rows of x, y, radius.
    tracks: the true motion of the moving obstacles, each named by its index.
    ambushers: walkers whose motion is made during a run. In its result they are further tracks.
    lasers: those besides `laser`.
    unmapped: the numbers of the shapes that the planner's map lacks. The circles count first, and then the polygons.
    heights: m, by a shape's number. Every laser sees a shape that has none.
    """

    name: str
    robot: Robot
    settings: Settings
    start: tuple[float, float, float]
    goal: Goal
    time_limit: float
    grid: Grid | None
    circles: Floats
    polygons: tuple[Floats, ...]
    tracks: tuple[Track, ...]
    disturbance: Disturbance | None
    prediction: str
    sensing: str
    laser: SimulatedLaser
    expect: str
    ambushers: tuple[Ambusher, ...] = ()
    lasers: tuple[Scanner, ...] = ()
    unmapped: frozenset[int] = frozenset()
    heights: Mapping[int, float] = field(default_factory=dict)

    @property
    def has_laser(self) -> bool:
        """Whether the planner gets scans."""
        return self.sensing != "map"

    @property
    def scanners(self) -> tuple[Scanner, ...]:
        """All lasers, the first one first."""
        return self.laser, *self.lasers

    @property
    def shape_numbers(self) -> range:
        """The numbers of all circles and polygons."""
        return range(len(self.circles) + len(self.polygons))

    def shapes(self, numbers: Iterable[int]) -> tuple[Floats, tuple[Floats, ...]]:
        """Return the circles and the polygons with these numbers."""
        chosen, count = list(numbers), len(self.circles)
        circles = self.circles[[i for i in chosen if i < count]]
        return circles, tuple(self.polygons[i - count] for i in chosen if i >= count)

    def mapped_shapes(self) -> tuple[Floats, tuple[Floats, ...]]:
        """Return the circles and the polygons that are on the planner's map."""
        return self.shapes(i for i in self.shape_numbers if i not in self.unmapped)

    def shapes_above(self, height: float) -> tuple[Floats, tuple[Floats, ...]]:
        """Return the circles and the polygons that a laser meets at `height` metres."""
        return self.shapes(i for i in self.shape_numbers if self.heights.get(i, math.inf) > height)

    def tracks_at(self, now: float) -> list[Track]:
        """Return what the planner is told at `now`: the true future, only recent sightings, or nothing."""
        if self.prediction == "laser":
            return []
        remaining = [track for track in self.tracks if track.waypoints[-1, 0] >= now]
        if self.prediction == "exact":
            return remaining
        return [_sightings(track, now) for track in remaining if track.waypoints[0, 0] <= now]

    def discs_at(self, now: float) -> Floats:
        """Return (n, 3) rows of x, y and radius: where the tracks that exist at `now` truly are."""
        present = [track for track in self.tracks if track.waypoints[0, 0] <= now <= track.waypoints[-1, 0]]
        return np.array([(*position_of(track, now), track.radius) for track in present]).reshape(-1, 3)


def position_of(track: Track, time: Any) -> tuple[Any, Any]:
    """Return x and y of a track at one time or at many."""
    t, x, y = track.waypoints.T
    return np.interp(time, t, x), np.interp(time, t, y)


def _sightings(track: Track, now: float) -> Track:
    first, last = track.waypoints[:, 0].searchsorted((now - HISTORY, now - 1e-3))
    rows = [*track.waypoints[first:last].tolist(), (now, *position_of(track, now))]
    return Track(np.array(rows), track.radius, observed=True, name=track.name)


def parse_overrides(assignments: Iterable[str]) -> dict[str, Any]:
    """Turn texts such as `planner.regions=l2` into the overrides of `load_scenario`."""
    overrides = {}
    for assignment in assignments:
        key, equals, value = assignment.partition("=")
        with naming(f"--set {assignment:.80}"):
            if not equals or not value.strip():
                raise InputError("expected KEY=VALUE")
            overrides[key.strip()] = parse_yaml(value)
    return overrides


def overridden(document: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Return the contents of a scenario file with some values replaced."""
    result = dict(document)
    for key, value in overrides.items():
        group, dot, name = key.partition(".")
        inner = result.get(group) or {}
        if dot and not isinstance(inner, dict):
            raise InputError(f"{key}: unknown key")
        result[group] = {**inner, name: value} if dot else value
    return result


def load_scenario(path: Path | str, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Read and check a scenario file. `overrides` replace its values, by keys such as `planner.regions`.

    Raises InputError with one line that names the file, the key and the cause.
    """
    path = Path(path)
    document = read_yaml(path)
    with naming(path):
        return make_scenario(overridden(document, overrides or {}), path.stem, path.parent)


def make_scenario(document: Mapping[str, Any], name: str = "scenario", folder: Path = Path()) -> Scenario:
    """Check the contents of a scenario file. Its `map` is a file relative to `folder`, or a Grid."""
    mapping("", dict(document), _KEYS, ("robot", "start", "goal"))
    given = {key: value for key, value in document.items() if value is not None}
    for key, choices in _CHOICES.items():
        if given.setdefault(key, choices[0]) not in choices:
            raise InputError(f"{key}: expected {' or '.join(choices)}, got {given[key]!r:.60}")
    if given["prediction"] == "laser" and given["sensing"] == "map":
        raise InputError("prediction: laser needs sensing: lidar or both, or the robot has no laser to see the tracks")
    start, goal = _pose("start", given["start"]), _pose("goal", given["goal"])
    tolerances = {name: number(key, given[key], 1e-4, 1e3) for key, name in _TOLERANCES.items() if key in given}
    obstacles = read_obstacles(_list("obstacles", given.get("obstacles", []), MAX_OBSTACLES))
    scenario = Scenario(
        name=name,
        robot=_group(Robot, given["robot"]),
        settings=_group(Settings, given.get("planner", {})),
        laser=_group(SimulatedLaser, given.get("laser", {})),
        lasers=tuple(
            _scanner(i, entry) for i, entry in enumerate(_list("lasers", given.get("lasers", []), MAX_LASERS - 1))
        ),
        start=(start[0], start[1], start[2] if len(start) == 3 else 0.0),
        goal=Goal(goal[0], goal[1], goal[2] if len(goal) == 3 else None, _path(given.get("path", [])), **tolerances),
        time_limit=number("time_limit", given.get("time_limit", DEFAULT_TIME_LIMIT), 0.01, MAX_TIME_LIMIT),
        **obstacles._asdict(),
        tracks=tuple(_track(i, entry) for i, entry in enumerate(_list("tracks", given.get("tracks", []), MAX_TRACKS))),
        disturbance=_group(Disturbance, given["disturbance"]) if "disturbance" in given else None,
        grid=_grid(given["map"], folder) if "map" in given else None,
        **{key: given[key] for key in _CHOICES},
    )
    for key, (x, y, *_) in (("start", start), ("goal", goal)):
        if place := _obstacle_at(scenario, x, y):
            raise InputError(f"{key}: ({x:g}, {y:g}) is {place}")
    return dataclasses.replace(scenario, ambushers=_ambushers(given.get("ambushers", []), scenario))


def save_scenario(document: Mapping[str, Any], path: Path, comment: str = "") -> None:
    """Write the contents of a scenario file. A `map` that is a Grid goes to the folder maps/ beside it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    if isinstance(document.get("map"), Grid):
        (path.parent / "maps").mkdir(exist_ok=True)
        save_map(document["map"], path.parent / "maps" / path.name)
        document = {**document, "map": f"maps/{path.name}"}
    dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
    text = yaml.dump(dict(document), Dumper=dumper, default_flow_style=None, sort_keys=False, width=120)
    path.write_text("".join(f"# {line}\n" for line in comment.splitlines()) + text, "utf-8")


def _group(kind: Any, values: Any) -> Any:
    return kind(**mapping(kind.prefix.rstrip("."), values, kind.specs()))


def _list(key: str, value: Any, most: int) -> list[Any]:
    if not isinstance(value, list):
        raise InputError(f"{key}: expected a list, got {value!r:.60}")
    if len(value) > most:
        raise InputError(f"{key}: has {len(value)} entries, the limit is {most}")
    return value


def _pose(key: str, value: Any) -> list[float]:
    if not isinstance(value, list | tuple) or len(value) not in (2, 3):
        raise InputError(f"{key}: expected [x, y] or [x, y, yaw], got {value!r:.60}")
    return [number(key, entry, -MAX_COORDINATE, MAX_COORDINATE) for entry in value]


def _path(value: Any) -> Any:
    return None if isinstance(value, list) and not value else value


def _scanner(index: int, entry: Any) -> Scanner:
    key = f"lasers[{index}]"
    mapping(key, entry, Scanner.specs())
    try:
        return Scanner(**entry)
    except InputError as error:
        raise InputError(f"{key}.{str(error).removeprefix(Scanner.prefix)}") from None


def _track(index: int, entry: Any) -> Track:
    key = f"tracks[{index}]"
    mapping(key, entry, ("radius", "waypoints"), ("radius", "waypoints"))
    try:
        track = Track(entry["waypoints"], entry["radius"])
    except InputError as error:
        raise InputError(f"{key}.{str(error).removeprefix('track ')}") from None
    # A lone waypoint lasts an instant here, while the planner would take it to stand there for ever.
    rows = track.waypoints if len(track.waypoints) > 1 else track.waypoints + np.array([[0, 0, 0], [1e-3, 0, 0]])
    return Track(rows, track.radius, name=str(index))


def _ambushers(entries: Any, scenario: Scenario) -> tuple[Ambusher, ...]:
    if _list("ambushers", entries, MAX_AMBUSHERS) and not scenario.has_laser:
        raise InputError("ambushers: need sensing: lidar or both, since only the laser tells the planner of them")
    ambushers = tuple(read_ambusher(index, entry, len(scenario.tracks)) for index, entry in enumerate(entries))
    check_room(ambushers, scenario.grid, scenario.circles, scenario.polygons)
    return ambushers


def _grid(value: Any, folder: Path) -> Grid:
    with naming("map"):
        if not isinstance(value, str | Grid):
            raise InputError(f"expected the name of a map_server YAML file, got {value!r:.60}")
        grid = value if isinstance(value, Grid) else load_map(folder / value)
    # In a map file, unlike a costmap, a shade above `free_thresh` is a doubt about the cell itself.
    return dataclasses.replace(grid, cells=np.where(grid.cells > FREE, np.int8(OCCUPIED), grid.cells))


def _obstacle_at(scenario: Scenario, x: float, y: float) -> str:
    """Say what covers the point; nothing if it is free."""
    for cx, cy, radius in scenario.circles.tolist():
        if math.hypot(x - cx, y - cy) < radius:
            return f"inside an obstacle, the circle at ({cx:g}, {cy:g})"
    for polygon in scenario.polygons:
        if shapely.contains_xy(shapely.Polygon(polygon), x, y):
            return f"inside an obstacle, the polygon with a corner at ({polygon[0, 0]:g}, {polygon[0, 1]:g})"
    if (grid := scenario.grid) is None:
        return ""
    cell = complex(x - grid.origin[0], y - grid.origin[1]) * np.exp(-1j * grid.origin[2]) / grid.resolution
    if not (0 <= cell.imag < grid.cells.shape[0] and 0 <= cell.real < grid.cells.shape[1]):
        return "outside the map, which counts as inside an obstacle"
    value = grid.cells[int(cell.imag), int(cell.real)]
    return "" if value == FREE else f"inside an obstacle, an {'occupied' if value > 0 else 'unknown'} cell of the map"
