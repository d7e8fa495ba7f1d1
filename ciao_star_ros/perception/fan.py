"""How far a scan saw in each direction, in even sectors, so that any point can be looked up at once."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..jit import inlined, kernel
from .rays import Rays
from .readings import DROPOUT, FAILED, RETURN

_WIDEST_WEDGE = 0.7  # rad


class Fan(NamedTuple):
    """Sector k spans the bearings from (x, y) between k and k + 1 times 2 pi / len(clear).

    clear: m for which all of the sector is free; 0 where that is not known.
    firm: that rests on returns. A ray without one may merely have met something dark.
    """

    x: float
    y: float
    clear: Floats
    firm: NDArray[np.bool_]


@inlined
def sector_at(bearing: float, sectors: int) -> int:
    """Return the sector of a bearing above -4 pi. It is not wrapped, so that sectors can be counted through."""
    return int((bearing / math.tau + 2.0) * sectors)


@kernel
def fan_of(rays: Rays, sectors: int, bridge: int, trust: float) -> Fan:
    """The wedge between two neighbouring rays is free as far as the shorter one, and a sector as far as all its wedges.

    sectors: a power of two.
    bridge: so many failed readings in a row are passed over.
    trust: m for which a ray without a return counts.
    """
    rows, clear, firm = rays.rows, np.full(sectors, math.inf), np.full(sectors, True)
    for i in range(len(rows)):
        a = rows[i]
        if a.kind > DROPOUT:
            continue
        j = i + 1
        while j <= i + bridge and rows[j % len(rows)].kind == FAILED:
            j += 1
        b = rows[j % len(rows)]
        turn = (b.bearing - a.bearing + math.pi) % math.tau - math.pi
        beside = (j < len(rows) or rays.closed) and abs(turn) < _WIDEST_WEDGE
        if not beside or b.kind > DROPOUT:
            b, turn = a, 0.0
        low, high = a.bearing + min(turn, 0.0), a.bearing + max(turn, 0.0)
        returned = a.kind == RETURN and b.kind == RETURN
        reach = min(min(a.distance, b.distance), math.inf if returned else trust)
        for sector in range(sector_at(low, sectors), sector_at(high, sectors) + 1):
            k = sector & (sectors - 1)
            clear[k], firm[k] = min(clear[k], reach), firm[k] and returned
    for k in range(sectors):
        if clear[k] == math.inf:
            clear[k], firm[k] = 0.0, False
    return Fan(rays.x, rays.y, clear, firm)
