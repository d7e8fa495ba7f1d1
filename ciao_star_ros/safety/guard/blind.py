"""Blind sectors. Someone there may be right against the body, so no part of it may close on them above the creep.

Sectors are rows as in `Whereabouts.blind`, and points are complex numbers in the robot's frame.
"""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from ...arrays import Floats
from ...jit import inlined
from ...parameters import Robot
from ...robot.dynamics import OMEGA, V1, V2, YAW
from .shadows import FRINGE

Points = NDArray[np.complex128]

_SLIMMEST = 0.15  # m from the middle of someone who touches the body to its outline
_FAN = 0.1  # rad between the lines along which a sector is sampled
_RANGES = np.geomspace(0.05, 20.0, 150)  # m along each
_FAR = 1e4 * np.exp(1j * np.radians(np.arange(0.5, 360.0)))  # where only the direction matters
_ROUNDING = 1e-9  # rad


class Closing(NamedTuple):
    """A bound on the m/s at which the body closes on any place in a blind sector, for a velocity in the robot's frame:

        max(ahead v_x, behind v_x) + aside |v_y| + lever |omega|

    ahead, behind, aside: the greatest x, least x and greatest |y| of the unit vectors from the body to those places.
    lever: their greatest moment about the robot's origin, m. All are 0 for lasers that see all round.
    """

    ahead: float = 0.0
    behind: float = 0.0
    aside: float = 0.0
    lever: float = 0.0


@inlined
def closing_speed(closing: Closing, holonomic: bool, x: Floats) -> float:
    """Return the bound in a state, m/s."""
    c, s = (math.cos(x[YAW]), math.sin(x[YAW])) if holonomic else (1.0, 0.0)
    forward, left = c * x[V1] + s * x[V2], c * x[V2] - s * x[V1]
    along = max(closing.ahead * forward, closing.behind * forward)
    return along + closing.aside * abs(left) + closing.lever * abs(x[OMEGA])


def shared_by(lasers: Sequence[Floats]) -> Floats:
    """Return the sectors of all lasers; none if some laser faces each direction.

    lasers: for each, (n, 4) rows that lack the first column.
    """
    if not all(len(sectors) for sectors in lasers):
        return np.empty((0, 5))
    rows = np.array([(number, *sector) for number, sectors in enumerate(lasers) for sector in sectors])
    return rows if len(lasers) == 1 or _unseen(rows, _FAR, FRINGE).any() else rows[:0]


def closing_of(sectors: Floats, robot: Robot) -> Closing:
    """Return how fast the robot closes on the places that all its lasers are blind to."""
    return _closing(tuple(map(tuple, sectors.tolist())), robot) if len(sectors) else Closing()


@functools.lru_cache(maxsize=64)
def _closing(rows: tuple[tuple[float, ...], ...], robot: Robot) -> Closing:
    places = np.concatenate([_fan(*row[1:]) for row in rows])
    places = places[_unseen(np.array(rows), places, -_ROUNDING)]
    if robot.footprint:
        places = places[~shapely.contains_xy(shapely.Polygon(robot.footprint), places.real, places.imag)]
    offsets = _from_outline(robot, places)
    outside = abs(offsets) >= _SLIMMEST + (0.0 if robot.footprint else robot.radius)
    if not outside.any():
        return Closing()
    normals = offsets[outside] / abs(offsets[outside])
    moments = ((places - offsets)[outside].conj() * normals).imag
    bounds = normals.real.max(), normals.real.min(), abs(normals.imag).max(), abs(moments).max()
    return Closing(*map(float, bounds))


def _fan(x: float, y: float, start: float, width: float) -> Points:
    """Return points all over a sector, and along both its edges."""
    angles = np.linspace(start, start + width, math.ceil(width / _FAN) + 1)
    return np.asarray(complex(x, y) + np.outer(_RANGES, np.exp(1j * angles)).ravel())


def _unseen(sectors: Floats, places: Points, inset: float) -> NDArray[np.bool_]:
    """Return which places lie in a sector of each laser, by `inset` rad or more."""
    lasers, x, y, start, width = sectors.T[:, :, None]
    inside = (np.angle(places - x - 1j * y) - start - inset) % math.tau <= width - 2 * inset
    return np.asarray(np.all([inside[lasers[:, 0] == laser].any(axis=0) for laser in set(lasers.flat)], axis=0))


def _from_outline(robot: Robot, places: Points) -> Points:
    """Return the offset of each place from the nearest point of the footprint's outline, or from a disc's middle."""
    if not robot.footprint:
        return places
    corners = np.array([complex(*corner) for corner in robot.footprint])
    edges, offsets = np.roll(corners, -1) - corners, places[:, None] - corners
    shares = (offsets * edges.conj()).real / np.maximum(abs(edges) ** 2, _ROUNDING)
    offsets -= shares.clip(0.0, 1.0) * edges
    return np.asarray(offsets[np.arange(len(places)), abs(offsets).argmin(axis=1)])
