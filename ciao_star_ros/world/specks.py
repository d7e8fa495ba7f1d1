"""Cells under the robot that cannot be real, since the robot is there."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ..robot.footprint import Body, body_centre, parts_of
from .grid import FREE, OCCUPIED, Grid
from .scene import Scene

_APART = 2  # cells: a speck has no other occupied cell this near, so a wall that is drawn with gaps is no speck
_AROUND = np.ones((2 * _APART + 1, 2 * _APART + 1), bool)


def without_specks(scene: Scene, body: Body, x: float, y: float, yaw: float) -> Scene:
    """Return the scene without the occupied and unknown cells that the body covers whole.

    If an occupied one continues beyond the body it may be a wall, and the pose wrong. Then all stay.
    """
    grid = scene.grid
    if grid is None:
        return scene
    cleared = _cleared(grid, body, x, y, yaw)
    if grid.under is not None and (under := _cleared(grid.under, body, x, y, yaw)) is not grid.under:
        cleared = replace(cleared, under=under)
    return scene if cleared is grid else Scene(cleared, scene.circles, scene.polygons)


def _cleared(grid: Grid, body: Body, x: float, y: float, yaw: float) -> Grid:
    column, row = grid.cell_at(x, y)
    reach = int((body.arm + body.radius) / grid.resolution) + 2 + _APART
    rows = np.arange(max(int(row) - reach, 0), min(int(row) + reach, grid.cells.shape[0]))[:, None]
    columns = np.arange(max(int(column) - reach, 0), min(int(column) + reach, grid.cells.shape[1]))[None, :]
    corners = np.array([0, 1, 1j, 1 + 1j])[:, None, None] + (columns - column) + 1j * (rows - row)
    covered = _covers(body, corners * grid.resolution * np.exp(1j * (grid.origin[2] - yaw)))
    column, row = grid.cell_at(*body_centre(body, x, y, yaw))
    covered |= (rows == math.floor(row)) & (columns == math.floor(column))
    under = grid.cells[rows, columns]
    occupied = under >= OCCUPIED
    if not (covered & (occupied | (under < 0))).any():
        return grid
    if (ndimage.binary_dilation(covered & occupied, _AROUND) & occupied & ~covered).any():
        return grid
    cells = grid.cells.copy()
    cells[rows, columns] = np.where(covered, FREE, under)
    return replace(grid, cells=cells)


def _covers(body: Body, corners: NDArray[np.complex128]) -> NDArray[np.bool_]:
    """Tell for each cell whether its (4, rows, columns) corners, in the robot's frame, all lie in one convex part."""
    if len(body.vertices) == 1:
        return np.asarray((abs(corners) <= body.radius).all(axis=0))
    inside = np.zeros(corners.shape[1:], bool)
    for part in parts_of(body):
        vertices = part @ [1, 1j]
        sides = (corners[..., None] - vertices) * np.conj(np.roll(vertices, -1) - vertices)
        inside |= (sides.imag >= 0).all(axis=(0, 3))
    return inside
