"""Take the images of moving tracks out of a sensed grid, and leave the walls beside them.

A sensor draws a person into the grid, where the image would block every future time. The track already says where the
person will be. Where a cell could be either person or wall, it stays. So does whatever was there before the track.
"""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ..arrays import Floats
from ..world.grid import FREE, OCCUPIED, UNKNOWN, Grid
from ..world.tracks import Track

_Mask = NDArray[np.bool_]

_WALL_LENGTH = 0.25  # m that a straight edge must run on beyond a track's reach to count as a wall
_ALONG = 0.2  # sine of the widest angle at which a line still runs along an edge
_STANDING = 0.05  # m/s: a slower track's image is the truth about its future too
_INSTANT = 1e-3  # s
_INSET = 0.49  # cells from a cell's centre to the corners at which an earlier grid is read
_SPECK = 2  # cells: so small a blob may be one dot of a sparsely sensed wall
_MAX_REACH = 4.0  # m from a track's middle; the image of anything larger stays
_ANGLES = np.linspace(0.0, 2 * math.pi, 48, endpoint=False)
_DIRECTIONS = np.stack([np.cos(_ANGLES), np.sin(_ANGLES)])
_AROUND = np.ones((3, 3), bool)


def erase_tracks(
    grid: Grid,
    tracks: Iterable[Track],
    time: float,
    lag: float = 0.3,
    padding: float = 0.1,
    before: Grid | None = None,
    seen: Grid | None = None,
) -> Grid:
    """Return `grid` without the images of `tracks`; the same object if it shows none.

    time: when the grid was made, on the tracks' clock. Both are in one frame.
    lag: seconds by which an image may be older than that.
    padding: metres by which an image may stick out of its track.
    before: what was returned for the last grid. What is occupied there stays. Where it knows nothing, only a blob that
        lies wholly inside a track with a known motion goes.
    seen: the laser's own grid, which has no images. What is occupied there stays.
    """
    wall = _WALL_LENGTH / grid.resolution
    padding = max(padding / grid.resolution, 1.0)
    cells = grid.cells
    for track in tracks:
        swept = _swept(track, time - lag, time)
        if swept is None:
            continue
        corners = grid.to_cells(swept) - 0.5  # cell (row, column) has its centre at (column, row)
        radius = track.radius / grid.resolution
        reach = radius + padding + 2 * wall + 2
        low = np.maximum(corners.min(axis=0) - reach, 0).astype(int)
        high = np.clip(corners.max(axis=0) + reach + 1, 0, cells.shape[::-1]).astype(int)
        window = slice(low[1], high[1]), slice(low[0], high[0])
        occupied = cells[window] >= OCCUPIED
        if not occupied.any():
            continue
        points = np.argwhere(occupied)[:, ::-1] + low
        gap = np.full(occupied.shape, np.inf)
        gap[occupied] = _gaps(points, corners) - radius
        image = _image(occupied, gap <= padding, gap <= math.sqrt(0.5), wall)
        if not image.any():
            continue
        was_free, was_occupied = np.zeros_like(occupied), np.zeros_like(occupied)
        if before is not None:
            was_free[occupied], was_occupied[occupied] = _history(before, grid, points)
        inside = np.zeros_like(occupied)
        if _motion_is_known(track) and (present := _swept(track, time, time + _INSTANT)) is not None:
            inside[occupied] = _gaps(points, grid.to_cells(present) - 0.5) <= radius
        image &= was_free | (_whole_blobs(occupied, inside) & ~was_occupied)
        if image.any():
            cells = cells.copy() if cells is grid.cells else cells
            cells[window][image] = FREE
    if cells is grid.cells:
        return grid
    if seen is not None:
        marks = np.argwhere(seen.cells >= OCCUPIED)[:, ::-1].astype(np.float64)
        rows, columns, within = _cells_under(grid, seen.to_points(marks + 0.5))
        cells[rows[within], columns[within]] = grid.cells[rows[within], columns[within]]
    return replace(grid, cells=cells)


def _cells_under(grid: Grid, points: Floats) -> tuple[NDArray[np.intp], NDArray[np.intp], _Mask]:
    """Return the rows and columns of (..., 2) points, and which of them lie within the grid."""
    columns, rows = np.moveaxis(np.floor(grid.to_cells(points)).astype(np.intp), -1, 0)
    return rows, columns, (rows >= 0) & (rows < grid.cells.shape[0]) & (columns >= 0) & (columns < grid.cells.shape[1])


def _gaps(points: NDArray[np.intp], corners: Floats) -> Floats:
    """Return the distances to the hull of `corners`, from its support function."""
    return (points @ _DIRECTIONS - (corners @ _DIRECTIONS).max(axis=0)).max(axis=1)


def _history(before: Grid, grid: Grid, cells: NDArray[np.intp]) -> tuple[_Mask, _Mask]:
    """Tell for cells (column, row) of `grid` whether all of each was free in `before`, and whether any was occupied."""
    corners = cells[:, None] + 0.5 + _INSET * np.array([(1, 1), (1, -1), (-1, 1), (-1, -1)])
    rows, columns, within = _cells_under(before, grid.to_points(corners))
    values = np.where(within, before.cells[rows * within, columns * within], UNKNOWN)
    return (values.min(axis=1) >= FREE) & (values.max(axis=1) < OCCUPIED), values.max(axis=1) >= OCCUPIED


def _whole_blobs(occupied: _Mask, inside: _Mask) -> _Mask:
    """Return the blobs of occupied cells that have no cell but those `inside`."""
    return occupied & ~ndimage.binary_propagation(occupied & ~inside, _AROUND, occupied)


def _motion_is_known(track: Track) -> bool:
    return track.velocity is not None or not track.observed


def _swept(track: Track, start: float, end: float) -> Floats | None:
    """Return points whose hull the track's core covers between two times, or None if its image should stay."""
    times, points = track.waypoints[:, 0], track.waypoints[:, 1:]
    if not track.observed and track.velocity is None and start > times[-1]:
        return None
    if not track.observed and times[0] > end + 2 * (end - start):
        return None  # yet to appear
    last = np.array(track.velocity or (0.0, 0.0))
    steps = np.diff(points, axis=0) / np.diff(times)[:, None]
    if _motion_is_known(track) and max(np.abs(last).max(), np.abs(steps).max(initial=0.0)) < _STANDING:
        return None
    at = np.array([start, end])
    ends = np.column_stack([np.interp(at, times, points[:, 0]), np.interp(at, times, points[:, 1])])
    ends += np.outer(np.minimum(at - times[0], 0.0), steps[0] if len(steps) else last)
    ends += np.outer(np.maximum(at - times[-1], 0.0), last)
    swept = ends if track.outline is None else (ends[:, None] + track.outline).reshape(-1, 2)
    return swept if np.ptp(swept, axis=0).max() / 2 + track.radius <= _MAX_REACH else None


def _image(occupied: _Mask, near: _Mask, body: _Mask, wall: float) -> _Mask:
    """Return those of the occupied cells `near` a track that show the track. `body` marks the ones that it touches."""
    beyond = occupied & ~near
    if not near.any() or not beyond.any():
        return near
    blobs, count = ndimage.label(occupied, _AROUND)
    apart = np.bincount(blobs[beyond], minlength=count + 1)[blobs] == 0
    large = np.bincount(blobs.ravel())[blobs] > _SPECK
    doubtful = near & np.where(apart, ~large, body)
    image = near & apart & large
    if doubtful.any():
        image[doubtful] = ~_on_wall(occupied, beyond, np.argwhere(doubtful), wall)
        # What lies behind a wall's face is wall too.
        image &= ndimage.binary_propagation(~occupied, mask=image | ~occupied)
    return image


def _on_wall(occupied: _Mask, beyond: _Mask, cells: NDArray[np.intp], wall: float) -> _Mask:
    """Tell for each cell whether a straight line of occupied cells leads from it to a long edge beyond the track."""
    # One cell of slack bridges the steps of a slanted wall and the gaps between a laser's returns.
    edge = ndimage.binary_dilation(beyond & ~ndimage.binary_erosion(occupied, border_value=1), _AROUND)
    solid = ndimage.binary_dilation(occupied, _AROUND)
    edge, solid, heading = np.pad(edge, 1), np.pad(solid, 1), np.pad(_edge_headings(occupied), 1)
    found = np.zeros(len(cells), bool)
    index, direction = np.divmod(np.arange(len(cells) * len(_ANGLES)), len(_ANGLES))
    run = np.zeros(len(index))
    for step in range(1, sum(solid.shape)):
        at = tuple(np.rint(cells[index] + 1 + step * _DIRECTIONS.T[direction]).astype(int).T)
        run += edge[at] & (np.abs(np.sin(heading[at] - _ANGLES[direction])) < _ALONG)
        found[index[run >= wall]] = True
        going = solid[at] & ~found[index]
        index, direction, run = index[going], direction[going], run[going]
        if not len(index):
            break
    return found


def _edge_headings(occupied: _Mask) -> Floats:
    """Return the direction of the edges around each cell, from the structure tensor; 0 is along the first axis."""
    first, second = (ndimage.gaussian_filter(occupied.astype(float), 1.0, order) for order in ((1, 0), (0, 1)))
    return np.angle(ndimage.gaussian_filter((first + 1j * second) ** 2, 1.5)) / 2 + math.pi / 2
