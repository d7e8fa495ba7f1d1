"""A rolling grid of what a laser has seen: free where its rays passed, occupied where they ended, unknown elsewhere."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..errors import InputError
from ..jit import kernel, leaf
from ..parameters import Group, Robot, parameter
from ..world.grid import FREE, OCCUPIED, UNKNOWN, Grid
from ..world.tracks import Track
from .scan import Scan

MAX_SIDE = 2000  # cells

_WIDEST_GAP = 0.1  # m between two neighbouring rays, up to which the space between them counts as seen
_THINNEST = 0.01  # m: an obstacle this thin is not forgotten just because the rays pass either side of it
_DOUBT = 255  # an occupied cell is freed once this much has gathered...
_MOST_DOUBT = 85  # ...of which one scan adds at most this
_HALF_DIAGONAL = math.sqrt(0.5)  # cells
_ROLL = 0.05  # share of the side by which the robot may leave the centre before the grid follows
_WALKING_SPEED = 1.5  # m/s, assumed in any direction of a track without a velocity
_OLDEST_SIGHTING = 0.5  # s


@dataclass(frozen=True, kw_only=True)
class LaserSettings(Group):
    """The grid that is kept from laser scans."""

    prefix: ClassVar[str] = "laser."

    size: float = parameter(10.0, "Side of the square grid around the robot.", "m", 1.0, 200.0)
    resolution: float = parameter(0.015, "Side of a cell. A gap looks up to two cells narrower.", "m", 0.005, 0.5)
    track_padding: float = parameter(0.1, "Returns this close to a track belong to it.", "m", 0.0, 1.0)
    start_clearance: float = parameter(
        0.0, "Room around the robot, beyond its margin, that you vouch is free where it starts.", "m", 0.0, 2.0
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        side = round(self.size / self.resolution)
        if not 20 <= side <= MAX_SIDE:
            raise InputError(f"laser.size: is {side} cells of laser.resolution, and must be 20 to {MAX_SIDE}")


@leaf
def _gap(corners: Floats, x: float, y: float) -> float:
    """Return the distance from a point to a polygon of one or more corners: 0 inside."""
    least, inside = math.inf, False
    for i in range(len(corners)):
        ax, ay = corners[i - 1, 0] - x, corners[i - 1, 1] - y
        dx, dy = corners[i, 0] - x - ax, corners[i, 1] - y - ay
        t = min(max(-(ax * dx + ay * dy) / max(dx * dx + dy * dy, 1e-18), 0.0), 1.0)
        least = min(least, (ax + t * dx) ** 2 + (ay + t * dy) ** 2)
        if (ay > 0) != (ay + dy > 0) and ax - ay * dx / dy > 0:
            inside = not inside
    return 0.0 if inside else math.sqrt(least)


@leaf
def _flag(points: Floats, corners: Floats, radius: float, flags: NDArray[np.bool_]) -> None:
    """Set the flags of the points within a padded polygon."""
    reach = 0.0
    for i in range(len(corners)):
        reach = max(reach, math.hypot(corners[i, 0] - corners[0, 0], corners[i, 1] - corners[0, 1]))
    for i in range(len(points)):
        x, y = points[i, 0], points[i, 1]
        if max(abs(x - corners[0, 0]), abs(y - corners[0, 1])) <= reach + radius and _gap(corners, x, y) <= radius:
            flags[i] = True


@leaf
def _repaint(cells: NDArray[np.int8], corners: Floats, radius: float, old: int, new: int) -> None:
    """Change the `old` cells whose centres lie within a padded polygon. Lengths are in cells."""
    left = bottom = math.inf
    right = top = -math.inf
    for i in range(len(corners)):
        left, right = min(left, corners[i, 0] - radius), max(right, corners[i, 0] + radius)
        bottom, top = min(bottom, corners[i, 1] - radius), max(top, corners[i, 1] + radius)
    for row in range(max(int(bottom), 0), min(int(top) + 1, len(cells))):
        for column in range(max(int(left), 0), min(int(right) + 1, len(cells))):
            if cells[row, column] == old and _gap(corners, column + 0.5, row + 0.5) <= radius:
                cells[row, column] = new


@leaf
def _seen_through(bearings: Floats, ranges: Floats, i: int, dx: float, dy: float) -> bool:
    """Tell if every ray that may touch a cell between rays i and i + 1 passed it. One that grazes it is not enough."""
    distance = math.hypot(dx, dy)
    bearing = bearings[i] + (math.atan2(dy, dx) - bearings[i] + math.pi) % (2 * math.pi) - math.pi
    spread = math.asin(min(_HALF_DIAGONAL / distance, 1.0))
    for ray, step in ((i, -1), (i + 1, 1)):
        while 0 <= ray < len(ranges):
            if not ranges[ray] > distance + _HALF_DIAGONAL:
                return False
            if (bearings[ray] - bearing) * step >= spread:
                break
            ray += step
    return True


@kernel
def _clear(
    cells: NDArray[np.int8], doubt: NDArray[np.uint8], x: float, y: float, bearings: Floats, ranges: Floats, cell: float
) -> None:
    """Free the wedge between neighbouring rays from (x, y), as far as the shorter one. Lengths are in cells."""
    side = len(cells)
    for i in range(len(ranges) - 1):
        angle = bearings[i + 1] - bearings[i]
        if not (0 < angle < 0.7 and ranges[i] > 0 and ranges[i + 1] > 0):
            continue
        reach = min(ranges[i] - _HALF_DIAGONAL, ranges[i + 1] - _HALF_DIAGONAL, _WIDEST_GAP / cell / angle)
        if reach <= 0:
            continue
        # Walk along the axis u that the wedge follows most closely, and fill across it along v.
        u0, v0 = x, y
        ua, va, ub, vb = (
            math.cos(bearings[i]),
            math.sin(bearings[i]),
            math.cos(bearings[i + 1]),
            math.sin(bearings[i + 1]),
        )
        steep = abs(va + vb) > abs(ua + ub)
        if steep:
            u0, v0, ua, va, ub, vb = y, x, va, ua, vb, ub
        end = u0 + math.copysign(reach * max(abs(ua), abs(ub)), ua)
        for u in range(max(math.ceil(min(u0, end) - 0.5), 0), min(math.floor(max(u0, end) - 0.5) + 1, side)):
            du = u + 0.5 - u0
            a, b = v0 + du * va / ua - 0.5, v0 + du * vb / ub - 0.5
            for v in range(max(math.ceil(min(a, b) - 1e-9), 0), min(math.floor(max(a, b) + 1e-9) + 1, side)):
                dv = v + 0.5 - v0
                row, column, dx, dy = (u, v, dv, du) if steep else (v, u, du, dv)
                if cells[row, column] == FREE or du * du + dv * dv > reach * reach:
                    continue
                if cells[row, column] == UNKNOWN:
                    cells[row, column] = FREE
                elif _seen_through(bearings, ranges, i, dx, dy):
                    # Where rays are far apart, passing either side of the cell says little.
                    chance = min(_THINNEST / (math.hypot(dx, dy) * cell * angle), 1.0)
                    gathered = doubt[row, column] + math.ceil(_MOST_DOUBT * chance)
                    doubt[row, column] = min(gathered, _DOUBT)
                    if gathered >= _DOUBT:
                        cells[row, column] = FREE


def _place(track: Track, time: float) -> tuple[Floats, float] | None:
    """Return the corners and radius of a track at `time`, or None if it is absent."""
    times, points = track.waypoints[:, 0], track.waypoints[:, 1:]
    late, radius = time - times[-1], track.radius
    if track.observed:
        if max(late, times[0] - time) > _OLDEST_SIGHTING:
            return None
    elif time < times[0] - _OLDEST_SIGHTING or (late > 0 and track.velocity is None):
        return None
    centre = np.array([np.interp(time, times, points[:, 0]), np.interp(time, times, points[:, 1])])
    beyond = late if late > 0 else min(time - times[0], 0.0)
    if beyond and track.velocity is not None and (late > 0 or len(times) == 1):
        centre += beyond * np.array(track.velocity)
    elif beyond and len(times) > 1:
        pair = track.waypoints[-2:] if late > 0 else track.waypoints[:2]
        centre += beyond * (pair[1, 1:] - pair[0, 1:]) / (pair[1, 0] - pair[0, 0])
    else:
        radius += abs(beyond) * _WALKING_SPEED
    return centre[None] if track.outline is None else centre + track.outline, radius


class LaserGrid:
    """Gathers scans into a grid that follows the robot. Its frame is that of the poses, which must not jump.

    margin: the planner's safety margin, m. That much room around the robot counts as free where it starts: a laser
        that sees less than a full circle could not move the robot otherwise.
    """

    def __init__(self, robot: Robot, margin: float, settings: LaserSettings | None = None) -> None:
        self.robot, self.margin = robot, margin
        self._settings = settings or LaserSettings()
        self.reset()
        # Compile now, and not while the robot moves.
        self.add(Scan(0.0, np.ones(2), 0.0, 0.1, 0.0, 2.0), (0.0, 0.0, 0.0))
        self.reset()

    def reset(self) -> None:
        """Forget all that was seen."""
        side = round(self._settings.size / self._settings.resolution)
        self._cells = np.full((side, side), UNKNOWN, np.int8)
        self._doubt = np.zeros((side, side), np.uint8)
        self._corner: NDArray[np.int64] | None = None  # x and y of the grid's origin, in cells

    def add(
        self,
        scan: Scan,
        pose: tuple[float, float, float],
        velocity: tuple[float, float, float] = (0.0, 0.0, 0.0),
        tracks: Sequence[Track] = (),
    ) -> Grid:
        """Take in a scan, and return the grid as it now is.

        pose: the robot's x, y and yaw at `scan.middle`.
        velocity: its vx, vy and omega in its own frame, which straightens a sweep made on the move.
        tracks: the obstacles that the planner is told about otherwise. Their returns leave no mark.
        """
        cell, first = self._settings.resolution, self._corner is None
        origin = self._follow(np.array(pose[:2])) * cell
        position = complex(pose[0] - origin[0], pose[1] - origin[1])
        heading = complex(math.cos(pose[2]), math.sin(pose[2]))
        outline = np.array(self.robot.footprint or [(0.0, 0.0)]) @ [1, 1j]
        body = _points(position + heading * outline) / cell
        padding = 0.0 if self.robot.footprint else self.robot.radius / cell

        starts, directions = _rays(scan, position, heading, velocity)
        too_close, no_return = scan.ranges == -np.inf, scan.ranges == np.inf
        lengths = np.where(
            too_close, scan.range_min, np.minimum(scan.ranges, min(scan.range_max, 2 * self._settings.size))
        )
        ends = (starts + lengths * directions) / cell
        own = np.zeros(len(ends), np.bool_)
        _flag(_points(ends), body, padding, own)

        sensor = (position + heading * complex(scan.mount.x, scan.mount.y)) / cell
        seen = np.where(own | too_close, np.nan, ends - sensor)
        _clear(self._cells, self._doubt, sensor.real, sensor.imag, *_fan(seen, directions), cell)

        # What is too close to measure may be anywhere before range_min.
        shares = np.linspace(0, 1, min(math.ceil(2 * scan.range_min / cell), 100) + 1)
        near = (starts[too_close, None] + scan.range_min * shares * directions[too_close, None]) / cell
        hits = _points(np.concatenate([ends[~(no_return | np.isnan(lengths))], near.ravel()]))
        explained = np.zeros(len(hits), np.bool_)
        _flag(hits, body, padding, explained)
        for corners, radius in filter(None, (_place(track, scan.middle) for track in tracks)):
            corners = (corners - origin) / cell
            _flag(hits, corners, (radius + self._settings.track_padding) / cell, explained)
            # Marks from before it was tracked. Not free: a track's size may be generous, and cover a wall.
            _repaint(self._cells, corners, radius / cell + _HALF_DIAGONAL, OCCUPIED, UNKNOWN)

        room = (self.margin + self._settings.start_clearance) / cell + _HALF_DIAGONAL if first else 0.0
        _repaint(self._cells, body, padding + room, UNKNOWN, FREE)
        _repaint(self._cells, body, padding, OCCUPIED, FREE)
        columns, rows = hits[~explained & ((hits >= 0) & (hits < len(self._cells))).all(axis=1)].astype(np.int64).T
        self._cells[rows, columns], self._doubt[rows, columns] = OCCUPIED, 0
        return Grid(self._cells.copy(), cell, (origin[0], origin[1], 0.0), partial=True)

    def _follow(self, position: Floats) -> NDArray[np.int64]:
        """Move the grid by whole cells, so that nothing in it is blurred, and return its origin in cells."""
        side = len(self._cells)
        corner = np.round(position / self._settings.resolution).astype(np.int64) - side // 2
        if self._corner is not None:
            shift = corner - self._corner
            if np.abs(shift).max() <= _ROLL * side:
                return self._corner
            dx, dy = np.clip(shift, -side, side)
            source = np.s_[max(dy, 0) : side + min(dy, 0), max(dx, 0) : side + min(dx, 0)]
            target = np.s_[max(-dy, 0) : side + min(-dy, 0), max(-dx, 0) : side + min(-dx, 0)]
            cells, doubt = self._cells, self._doubt
            self.reset()
            self._cells[target], self._doubt[target] = cells[source], doubt[source]
        self._corner = corner
        return corner


# Points of the plane are complex numbers here, which makes a rotation a product.
_Plane = NDArray[np.complex128]


def _points(points: _Plane) -> Floats:
    return np.column_stack([points.real, points.imag])


def _rays(
    scan: Scan, position: complex, heading: complex, velocity: tuple[float, float, float]
) -> tuple[_Plane, _Plane]:
    """Return each ray's start and unit direction, from where the robot was when that ray was measured."""
    index = np.arange(len(scan.ranges))
    elapsed = (index - index[-1] / 2) * scan.time_increment
    half_turn = np.exp(0.5j * velocity[2] * elapsed)
    headings = heading * half_turn**2
    positions = position + heading * half_turn * complex(velocity[0], velocity[1]) * elapsed
    angles = (scan.angle_min + index * scan.angle_increment) * (-1 if scan.mount.upside_down else 1)
    return positions + headings * complex(scan.mount.x, scan.mount.y), headings * np.exp(1j * (scan.mount.yaw + angles))


def _fan(seen: _Plane, directions: _Plane) -> tuple[Floats, Floats]:
    """Return the rising bearings and the lengths of the rays `seen`, NaN where unusable. A full circle is closed."""
    bearings = np.unwrap(np.angle(np.where(np.isnan(seen), directions, seen)))
    ranges = np.abs(seen)
    if bearings[-1] < bearings[0]:
        bearings, ranges = bearings[::-1], ranges[::-1]
    step = (bearings[-1] - bearings[0]) / (len(bearings) - 1)
    if 0 < bearings[0] + 2 * math.pi - bearings[-1] < 2.5 * step:
        bearings, ranges = np.append(bearings, bearings[0] + 2 * math.pi), np.append(ranges, ranges[0])
    return np.ascontiguousarray(bearings), np.ascontiguousarray(ranges)
