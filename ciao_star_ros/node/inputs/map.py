"""`grid_source: map`: a static map or a costmap, from a topic."""

import math
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from nav_msgs.msg import OccupancyGrid

from ...errors import InputError
from ...perception.coverage import Coverage, covered
from ...perception.erase import erase_tracks
from ...runtime.faults import Cause
from ...runtime.options import Options
from ...world.grid import Grid
from ...world.scene import Scene, prepare
from ...world.tracks import Track
from ..common.context import Context
from ..common.topics import need, seconds, yaw_of
from .grid_source import GridSource, OtherInputs

# With `map_kind: auto`, a grid rolls once it has come this often in a row and either has moved or kept coming so long.
_MOVING_COUNT, _STEADY_COUNT, _STEADY_TIME = 3, 6, 3.0
_CENTRED = 0.1  # share of a grid's side within which a rolling window keeps the robot from its middle


class _Map(NamedTuple):
    grid: Grid
    frame: str
    stamp: float


class _Built(NamedTuple):
    source: _Map
    grid: Grid  # without the tracks' images, but with what no sensor covers
    scene: Scene


class MapSource(GridSource):
    """A static map or a costmap, with its patches. Scenes are built on a thread of their own, off the tick."""

    def __init__(self, context: Context) -> None:
        topic = context.wiring.map_topic
        super().__init__(context.topics.listen(OccupancyGrid, topic, self._on_grid), Cause.GRID)
        with suppress(InputError):  # without map_msgs nobody here can publish patches
            patch = need("map_msgs.msg", "patching a grid").OccupancyGridUpdate
            context.topics.listen(patch, f"{self.topic}_updates", self._on_patch, stored=False, depth=10)
        self._context = context
        self._builder = ThreadPoolExecutor(1, "scene")
        self._building: Future[_Built] | None = None
        self._newest: _Map | None = None
        self._asked: _Map | None = None
        self._built: _Built | None = None
        self._others = OtherInputs(0.0, None, [], None)
        self._rolling = context.wiring.map_kind == "rolling"
        self._first: _Map | None = None  # of the grids that have come in a row
        self._count = 0
        self._intact = False

    def clear(self) -> None:
        if self._rolling:
            super().clear()
            self._newest = self._built = self._building = None

    def _on_grid(self, message: OccupancyGrid) -> None:
        self._intact = False
        with self.receiving():
            info = message.info
            origin = (info.origin.position.x, info.origin.position.y, yaw_of("origin", info.origin.orientation))
            grid = Grid(_cells(message.data, info.width, info.height), info.resolution, origin)
            self._take(grid, message.header.frame_id.lstrip("/"), seconds(message.header.stamp))
            self._intact = True

    def _on_patch(self, message: Any) -> None:
        if self._newest is None or not self._intact:
            return  # once a change is lost, only a whole grid can mend that
        self._intact = False
        with self.receiving():
            cells = self._newest.grid.cells.copy()
            window = cells[message.y : message.y + message.height, message.x : message.x + message.width]
            if min(message.x, message.y) < 0 or window.shape != (message.height, message.width):
                raise InputError(f"a patch on {self.topic}_updates reaches outside the grid")
            window[:] = _cells(message.data, message.width, message.height)
            self._take(replace(self._newest.grid, cells=cells), self._newest.frame, seconds(message.header.stamp))
            self._intact = True

    def _take(self, grid: Grid, frame: str, stamp: float) -> None:
        new, old = _Map(grid, frame, stamp or self._context.now()), self._newest
        if self._context.wiring.map_kind == "auto":
            self._classify(new, old)
        self._newest = new
        self._build()

    def _classify(self, new: _Map, old: _Map | None) -> None:
        """A costmap that stops coming is a fault, but a static map comes once."""
        alike = old is not None and (old.frame, old.grid.cells.shape) == (new.frame, new.grid.cells.shape)
        self._rolling &= alike or old is None
        if not (alike and old and self._first and 0 <= new.stamp - old.stamp < self._context.options.value.map_timeout):
            self._first, self._count = new, 1
        elif new.stamp > old.stamp:
            self._count += 1
            moves = new.grid.origin != self._first.grid.origin and self._count >= _MOVING_COUNT
            self._rolling |= moves or (self._count >= _STEADY_COUNT and new.stamp - self._first.stamp >= _STEADY_TIME)

    def _build(self) -> None:
        """Collect the scene that was being built, and begin another if that one is out of date."""
        if self._building is not None:
            if not self._building.done():
                return
            building, self._building = self._building, None
            try:
                self._built = building.result()
                self.stamp, self.frame = self._built.source.stamp, self._built.source.frame
            except Exception as error:
                self.error = f"cannot be used: {error}"
        new, built, options = self._newest, self._built, self._context.options.value
        if new is None:
            return
        # A grid that is not renewed soon was no sensor's, and gets back whatever was erased from it.
        sensed = (
            self._context.wiring.map_kind != "static" and abs(self._context.now() - new.stamp) < options.map_timeout
        )
        partial = self._rolling or _leaves_window(new.grid, self._others)
        outdated = built and (built.grid.partial != partial or (not sensed and built.grid.cells is not new.grid.cells))
        if new is not self._asked or (outdated and not self.error):
            tracks = self._others.tracks if sensed and new.frame == self.frame else []
            seen = self._others.lasers.grid() if tracks and self._others.lasers else None
            coverage = self._coverage(new) if options.sensor_range else None
            if options.sensor_range and coverage is None:
                self.frame = new.frame if built is None else self.frame  # so that odometry comes in this frame
                if built is None or built.source.frame == new.frame:
                    return
                coverage = Coverage(0.0, 0.0, 0.0)  # a new frame: nothing is covered yet
            self._asked = new
            self._building = self._builder.submit(_build, new, partial, tracks, seen, coverage, options, built)

    def _coverage(self, new: _Map) -> Coverage | None:
        """Return what the sensors covered when a grid was made, or None while the robot's place in it is unknown."""
        odometry, options = self._others.odometry, self._context.options.value
        if odometry is None or new.frame not in ("", self._others.frame):
            return None
        moved = math.hypot(odometry.vx, odometry.vy) * (abs(odometry.time - new.stamp) + options.erase_lag)
        return Coverage(odometry.x, odometry.y, max(options.sensor_range - moved, 0.0))

    def read(self, others: OtherInputs) -> Scene:
        self._others = others
        self._build()
        if self._built is None and self._newest is not None and not self.error:
            raise self.fault("the first grid is being prepared")
        self.check(others.now, self._context.options.value.map_timeout if self._rolling else math.inf)
        assert self._built is not None
        return self._built.scene


def _cells(data: Any, width: int, height: int) -> Any:
    if len(data) != width * height:
        raise InputError(f"size {width} x {height} does not match its data of {len(data)} cells")
    return np.frombuffer(data, np.int8).reshape(height, width)


def _leaves_window(grid: Grid, others: OtherInputs) -> bool:
    """Tell whether the grid is centred on the robot and the goal is outside it, as with a costmap yet to roll."""
    if others.odometry is None or others.goal is None:
        return False
    rows, columns = grid.cells.shape
    x0, y0, yaw = grid.origin

    def offset(x: float, y: float) -> float:
        cell = complex(x - x0, y - y0) * complex(math.cos(yaw), -math.sin(yaw)) / grid.resolution
        return max(abs(cell.real / columns - 0.5), abs(cell.imag / rows - 0.5))

    return offset(others.odometry.x, others.odometry.y) < _CENTRED and offset(others.goal.x, others.goal.y) > 0.5


def _build(
    new: _Map,
    partial: bool,
    tracks: list[Track],
    seen: Grid | None,
    coverage: Coverage | None,
    options: Options,
    old: _Built | None,
) -> _Built:
    before = old.grid if old is not None and old.source.frame == new.frame else None
    grid = erase_tracks(
        replace(new.grid, partial=partial), tracks, new.stamp, options.erase_lag, options.erase_padding, before, seen
    )
    usable = covered(grid, coverage) if coverage else grid
    if old is not None and before is not None and (shown := old.scene.grid):
        same_place = (shown.origin, shown.resolution, shown.partial) == (grid.origin, grid.resolution, usable.partial)
        if same_place and np.array_equal(shown.cells, usable.cells):
            return _Built(new, grid, old.scene)  # the planner keeps what it has worked out for this scene
    prepare(usable)
    return _Built(new, grid, Scene(usable))
