"""Between complex points and Shapely's shapes."""

from typing import Any

import numpy as np
import shapely


def points_of(shape: Any) -> Any:
    """Return a shape's corners."""
    return shapely.get_coordinates(shape) @ [1, 1j]


def crosses(shape: Any, starts: Any, ends: Any) -> Any:
    """Tell for each straight line whether it meets the shape, which should be prepared."""
    lines = np.empty((*np.broadcast(starts, ends).shape, 2), complex)
    lines[..., 0], lines[..., 1] = starts, ends
    return shapely.intersects(shape, shapely.linestrings(lines.view(float).reshape(*lines.shape, 2)))


def surroundings(points: Any, border: float) -> Any:
    """Return the box that has `border` metres around all points."""
    x, y = np.real(points), np.imag(points)
    return shapely.box(x.min() - border, y.min() - border, x.max() + border, y.max() + border)
