"""What a region is made of, and the points that it must hold."""

import math
from typing import NamedTuple

from ...arrays import Floats, Integers, Records
from ...jit import inlined, leaf, record_type
from ...robot.dynamics import OMEGA, V1, V2, YAW, X, Y

BUFFER = 2e-3  # m beyond the margin, for the solver's tolerance and the certificate's caution

STATIC, MOVING, ESCAPE = range(3)  # what lies behind a plane; ESCAPE is something nearer than the margin


class Plane:
    """t seconds into its interval, each vertex p must have (nx, ny) . p <= offset + rate t, for a unit normal.

    comfort: the metres more that are preferred. kind: STATIC, MOVING or ESCAPE.
    first, end: the vertices that it is for, which are those of one convex part or of all.
    """

    nx: float
    ny: float
    offset: float
    rate: float
    comfort: float
    kind: int
    first: int
    end: int


PLANE = record_type(Plane)


class Regions(NamedTuple):
    """Where the body's vertices must stay. The body's radius and the margin are already taken off.

    planes: interval k has the `Plane`s `planes[starts[k]:starts[k + 1]]`.
    discs: (n, 3) centre and radius for each interval, or empty.
    reach: how far along x and y each knot may move from the guess, since obstacles beyond were not looked at.
    """

    planes: Records
    starts: Integers
    discs: Floats
    reach: Floats


@leaf
def lead_of(bezier: int, h: float) -> float:
    """Return the lead of Bezier point 0 to 3. The first two belong to an interval's start, the others to its end."""
    return h / 3 if bezier == 1 else -h / 3 if bezier == 2 else 0.0


@inlined
def control_point(holonomic: bool, x: Floats, vertex: Floats, lead: float) -> tuple[float, float]:
    """Return where a vertex of the body in the state x would be after `lead` seconds at its present velocity.

    With `lead_of`, these are the Bezier points of the cubic through both ends of an interval. A holonomic robot's
    path is that cubic, so it lies in their hull; a turning path is close to it.
    """
    if vertex[X] == 0 and vertex[Y] == 0 and (holonomic or lead == 0):  # The heading has no part in it.
        return x[X] + lead * x[V1], x[Y] + lead * x[V2]
    c, s = math.cos(x[YAW]), math.sin(x[YAW])
    dx, dy = c * vertex[X] - s * vertex[Y], s * vertex[X] + c * vertex[Y]
    vx, vy = (x[V1], x[V2]) if holonomic else (c * x[V1], s * x[V1])
    return x[X] + dx + lead * (vx - x[OMEGA] * dy), x[Y] + dy + lead * (vy + x[OMEGA] * dx)
