"""Convex free regions, one for each interval, grown around the guess. This file makes the polytopes."""

import itertools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import Floats
from ..jit import kernel, leaf, plain
from ..robot.dynamics import OMEGA, YAW, Plan, X, Y, planar_velocity
from ..robot.footprint import Body
from ..world.geometry import bounds, convex_hull, distance_to_segment, separation
from ..world.prediction import SPREAD, VX, VY, Sweep
from ..world.scene import Index, nearby
from .clearance import GIVE, Clearance, needed

BUFFER = 2e-3  # m beyond the margin, for the solver's tolerance and the certificate's caution
_MOST_PLANES = 16  # in a region; the certificate catches what is left out

# Columns of `Regions.planes`.
NX, NY, OFFSET, RATE, COMFORT, KIND = range(6)
STATIC, MOVING, ESCAPE = 0.0, 1.0, 2.0


class Regions(NamedTuple):
    """Where the body's vertices must stay. The body's radius and the margin are already taken off.

    planes: rows `starts[k]:starts[k + 1]` ask, t seconds into interval k, for (NX, NY) . vertex <= OFFSET + RATE t,
        and prefer COMFORT metres more. KIND tells what lies behind; ESCAPE is something nearer than the margin.
    discs: centre and radius for each interval, or empty.
    reach: how far along x and y each knot may move from the guess, since obstacles beyond were not looked at.
    """

    planes: Floats
    starts: NDArray[np.int64]
    discs: Floats
    reach: Floats


@leaf
def control_point(holonomic: bool, x: Floats, forward: float, left: float, lead: float) -> tuple[float, float]:
    """Return where a vertex would be after `lead` seconds at its present velocity.

    With leads of 0 and h / 3 at an interval's start, and -h / 3 and 0 at its end, these are the Bezier points of the
    cubic through both ends. The puck's path is that cubic, so it lies in their hull; a turning path is close to it.
    """
    c, s = math.cos(x[YAW]), math.sin(x[YAW])
    dx, dy = c * forward - s * left, s * forward + c * left
    vx, vy = planar_velocity(holonomic, x)
    return x[X] + dx + lead * (vx - x[OMEGA] * dy), x[Y] + dy + lead * (vy + x[OMEGA] * dx)


@leaf
def _relative_hull(points: Floats, vx: float, vy: float, h: float, shifted: Floats, hull: Floats) -> int:
    """Write the hull of the Bezier points as seen from an obstacle that moves at (vx, vy)."""
    for i in range(len(points)):
        shifted[i, 0], shifted[i, 1] = points[i, 0] - vx * h * (i % 4) / 3, points[i, 1] - vy * h * (i % 4) / 3
    return convex_hull(shifted, len(points), hull)


# Columns of an interval's obstacles after the capsule and its velocity.
_COMFORT, _KIND, _GAP, _EXACT, _NX, _NY = range(7, 13)


@leaf
def _support(o: Floats, nx: float, ny: float) -> float:
    return min(nx * o[0] + ny * o[1], nx * o[2] + ny * o[3]) - o[4]


@leaf
def _hidden(o: Floats, plane: Floats, h: float) -> bool:
    beyond = _support(o, plane[NX], plane[NY]) - plane[OFFSET] - max(o[_COMFORT] - plane[COMFORT], 0.0)
    return min(beyond, beyond + (plane[NX] * o[VX] + plane[NY] * o[VY] - plane[RATE]) * h) >= -1e-9


@kernel
def _polytopes(
    holonomic: bool,
    times: Floats,
    states: Floats,
    body: Body,
    index: Index,
    moving: Sweep,
    clearance: Clearance,
    reach: Floats,
    static_comfort: float,
    moving_comfort: float,
) -> tuple[Floats, NDArray[np.int64]]:
    """Separate the guess from the nearest obstacle by a plane, drop all that the plane hides, and repeat."""
    n, count = len(times) - 1, 4 * len(body.vertices)
    planes, starts = np.empty((n * _MOST_PLANES, 6)), np.zeros(n + 1, np.int64)
    points, shifted = np.empty((count, 2)), np.empty((count, 2))
    still, hull = np.empty((2 * count, 2)), np.empty((2 * count, 2))
    found, made = np.empty(len(index.capsules), np.int32), 0
    for k in range(n):
        h, look = times[k + 1] - times[k], max(reach[k], reach[k + 1])
        for i in range(count):
            lead = h / 3 if i % 4 == 1 else -h / 3 if i % 4 == 2 else 0.0
            vertex = body.vertices[i // 4]
            points[i, 0], points[i, 1] = control_point(holonomic, states[k + i % 4 // 2], vertex[0], vertex[1], lead)
        size = _relative_hull(points, 0.0, 0.0, h, shifted, still)
        x0, y0, x1, y1 = bounds(still, size, 0.0)
        cx, cy, extent = (x0 + x1) / 2, (y0 + y1) / 2, math.hypot(x1 - x0, y1 - y0) / 2
        pad = look + body.radius + clearance.margin + static_comfort
        statics = nearby(index, x0 - pad, y0 - pad, x1 + pad, y1 + pad, found)
        obstacles, left = np.empty((statics + moving.starts[k + 1] - moving.starts[k], _NY + 1)), 0
        live = np.empty(len(obstacles), np.int64)
        for i in range(len(obstacles)):
            o = obstacles[i]
            row = index.capsules[found[i]] if i < statics else moving.rows[moving.starts[k] + i - statics]
            o[0], o[1], o[2], o[3], o[4], o[_EXACT] = row[0], row[1], row[2], row[3], row[4] + body.radius, 0.0
            if i >= statics:
                o[4] += row[SPREAD] + clearance.margin + BUFFER
                o[VX], o[VY], o[_COMFORT], o[_KIND] = row[VX], row[VY], moving_comfort, MOVING
            else:
                need = needed(clearance, plain(found[i]))
                escape = need < clearance.margin
                o[4] += need + (GIVE / 2 if escape else BUFFER)
                o[VX], o[VY], o[_KIND] = 0.0, 0.0, ESCAPE if escape else STATIC
                o[_COMFORT] = static_comfort + (clearance.margin + BUFFER - need if escape else 0.0)
            away = distance_to_segment(cx - o[VX] * h / 2, cy - o[VY] * h / 2, o[0], o[1], o[2], o[3])
            o[_GAP] = away - extent - o[4] - (abs(o[VX]) + abs(o[VY])) * h / 2  # a lower bound, until it matters
            if o[_GAP] < 1.42 * look + o[_COMFORT]:
                live[left] = i
                left += 1
        while left and made - starts[k] < _MOST_PLANES:
            nearest = live[0]
            for i in range(left):
                if obstacles[live[i], _GAP] < obstacles[nearest, _GAP]:
                    nearest = live[i]
            o = obstacles[nearest]
            if not o[_EXACT]:
                corners = _relative_hull(points, o[VX], o[VY], h, shifted, hull) if o[_KIND] == MOVING else size
                gap, o[_NX], o[_NY] = separation(hull if o[_KIND] == MOVING else still, corners, o[0], o[1], o[2], o[3])
                o[_GAP], o[_EXACT] = gap - o[4], 1.0
                continue
            plane = planes[made]
            plane[NX], plane[NY], plane[OFFSET] = o[_NX], o[_NY], _support(o, o[_NX], o[_NY])
            plane[RATE], plane[COMFORT], plane[KIND] = o[_NX] * o[VX] + o[_NY] * o[VY], o[_COMFORT], o[_KIND]
            made += o[_GAP] < look * (abs(o[_NX]) + abs(o[_NY])) + o[_COMFORT]
            kept = 0
            for i in range(left):
                if live[i] != nearest and not _hidden(obstacles[live[i]], plane, h):
                    live[kept] = live[i]
                    kept += 1
            left = kept
        starts[k + 1] = made
    return planes[:made], starts


def polytopes(
    guess: Plan,
    body: Body,
    index: Index,
    moving: Sweep,
    clearance: Clearance,
    reach: Floats,
    comfort: tuple[float, float],
) -> Regions:
    """Return polytopes that hold each interval of the guess if it is free. `comfort` is for static, then moving things.

    A plane towards a track moves with it, so a long interval does not make the track seem longer.
    """
    found = _polytopes(guess.holonomic, guess.times, guess.states, body, index, moving, clearance, reach, *comfort)
    return Regions(*found, np.empty((0, 3)), reach)


@kernel
def _clip_boxes(
    boxes: Floats, planes: Floats, starts: NDArray[np.int64], pad: float
) -> tuple[Floats, NDArray[np.int64]]:
    out, ends = np.empty((4 * len(boxes) + len(planes) + 1, 2)), np.zeros(len(boxes) + 1, np.int64)
    before, after = np.empty((len(planes) + 8, 2)), np.empty((len(planes) + 8, 2))
    for k in range(len(boxes)):
        size = 4
        for i in range(4):
            before[i, 0], before[i, 1] = boxes[k, 2 * ((i + 1) // 2 % 2)], boxes[k, 1 + 2 * (i // 2)]
        for p in planes[starts[k] : starts[k + 1]]:
            kept = 0
            for i in range(size):
                a, b = before[i], before[(i + 1) % size]
                da, db = p[NX] * a[0] + p[NY] * a[1] - p[OFFSET] - pad, p[NX] * b[0] + p[NY] * b[1] - p[OFFSET] - pad
                for crossing in range(2):
                    if kept <= size and ((da <= 0) != (db <= 0) if crossing else da <= 0):
                        share = da / (da - db) if crossing else 0.0
                        after[kept, 0], after[kept, 1] = a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1])
                        kept += 1
            before, after, size = after, before, kept
        for i in range(size):
            out[ends[k] + i, 0], out[ends[k] + i, 1] = before[i, 0], before[i, 1]
        ends[k + 1] = ends[k] + size
    return out, ends


def outlines(regions: Regions, guess: Plan, body: Body, pad: float) -> list[Floats]:
    """Return the outline of each region as its interval starts, grown again by `pad`: what was taken off it."""
    if len(regions.discs):
        angles = np.linspace(0, 2 * np.pi, 32, endpoint=False)
        circle = np.stack([np.cos(angles), np.sin(angles)], axis=1)
        return list(regions.discs[:, None, :2] + np.maximum(regions.discs[:, None, 2:] + pad, 0.0) * circle)
    first, second = guess.states[:-1, :2], guess.states[1:, :2]
    room = np.minimum(regions.reach[1:, None], 1e3) + body.arm + pad
    boxes = np.hstack([np.minimum(first, second) - room, np.maximum(first, second) + room])
    corners, ends = _clip_boxes(boxes, regions.planes, regions.starts, pad)
    marks = ends.tolist()
    return [corners[a:b] for a, b in itertools.pairwise(marks) if b - a > 2]
