"""The paper's convex free regions: the norm balls |p - c| <= sd(c) of its eq. (6), grown along the gradient of sd."""

import math

import numpy as np

from ...arrays import Floats
from ...robot.dynamics import OMEGA, V1, V2, YAW, Plan, X, Y
from ...robot.footprint import Body
from ...world.distance import Intervals, Points, SignedDistance
from .shapes import PLANE, Regions

GROWTH_TOLERANCE = 1e-4  # m by which a grown ball may fall short of containing the original
RIPPLE = 0.1  # cells more on a grid, where the bound on the distance is not smooth
_BISECTIONS = 10
_ESCAPES = 6  # steps along the gradient, to leave obstacles that overlap
_OUTSIDE = 0.01  # m beyond an obstacle's edge at which such a step aims

_AXES = np.array([1, 1j, -1, -1j])


def control_points(guess: Plan, body: Body, hull: bool) -> Points:
    """Return (n, m) points that each interval's region must hold: the vertices at its start, or their Bezier points."""
    x = guess.states
    heading = np.exp(1j * x[:, YAW, None])
    arms = heading * (body.vertices @ [1, 1j])
    points = (x[:, X] + 1j * x[:, Y])[:, None] + arms
    if not hull:
        return points[:-1]
    velocities = (x[:, V1] + 1j * x[:, V2])[:, None] * (1 if guess.holonomic else heading)
    velocities = velocities + 1j * x[:, OMEGA, None] * arms
    lead = np.diff(guess.times)[:, None] / 3
    return np.hstack(
        [points[:-1], points[:-1] + lead * velocities[:-1], points[1:] - lead * velocities[1:], points[1:]]
    )


def _directions(sd: SignedDistance, centres: Points, intervals: Intervals) -> Points:
    """Return (m, n) directions of unit norm: the gradient, as in the paper, and that of steepest ascent in the norm.

    They differ for L1 and L-infinity, where sd rises at the full rate only along an axis or a diagonal.
    """
    gradient = sd.gradient(centres, intervals)
    gradient[abs(gradient) < 1e-9] = 1.0  # on a ridge any direction will do
    x, y, directions = gradient.real, gradient.imag, [gradient]
    if sd.order != 2:
        directions += [np.sign(x) + 1j * np.sign(y), np.where(abs(x) > abs(y), x, 1j * y)]
    return np.array(directions) / sd.norm(np.array(directions))


def move_out(sd: SignedDistance, centres: Points, intervals: Intervals) -> Points:
    """Return the centres, with those inside an obstacle moved along the gradient until they are free."""
    centres = centres.copy()
    for _ in range(_ESCAPES):
        depth = -sd(centres, intervals)
        inside = np.flatnonzero(depth >= 0)
        if not len(inside):
            break
        steps = (depth[inside] + _OUTSIDE) * _directions(sd, centres[inside], intervals[inside])
        best = sd(centres[inside] + steps, intervals[inside]).argmax(axis=0)
        centres[inside] += steps[best, np.arange(len(inside))]
    return centres


def grow(sd: SignedDistance, centres: Points, intervals: Intervals, most: float) -> Points:
    """Return c + eta g for the greatest eta <= `most` with sd(c + eta g) = sd(c) + eta: the paper's eq. (7).

    sd rises at a rate of at most 1, so what it falls short by only grows with eta, and bisection finds the end.
    """
    g = _directions(sd, centres, intervals)
    floor = sd(centres, intervals) - GROWTH_TOLERANCE - RIPPLE * sd.resolution
    eta = np.zeros(g.shape)
    for halving in range(1, _BISECTIONS + 1):
        trial = eta + most / 2**halving
        eta = np.where(sd(centres + trial * g, intervals) >= floor + trial, trial, eta)
    return centres + (eta * g)[eta.argmax(axis=0), np.arange(len(centres))]


def _normals(sd: SignedDistance) -> tuple[Points, float]:
    """Return the four unit normals of a square or diamond, and the distance of its sides at radius 1."""
    return (_AXES * (1 + 1j) * math.sqrt(0.5), math.sqrt(0.5)) if sd.order == 1 else (_AXES, 1.0)


def centres_of(regions: Regions) -> Points:
    """Return the centres of regions that are balls, in the planning frame."""
    if len(regions.discs):
        return regions.discs[:, 0] + 1j * regions.discs[:, 1]
    planes = regions.planes
    return ((planes["nx"] + 1j * planes["ny"]) * planes["offset"]).reshape(-1, 4).sum(axis=1) / 2


def balls(
    sd: SignedDistance, points: Points, vertices: int, pad: float, most: float, before: Points | None = None
) -> Regions:
    """Return a free ball for each row of `points`, for all the body's `vertices`, with the Euclidean `pad` taken off.

    A ball that would lose a point gives way to one that loses none, or least: the ball about the centre `before`,
    which held them in the last iteration, or either ball without its growth. That keeps the program feasible.
    """
    points, count = sd.local(points), len(points)
    intervals, (normals, side) = np.arange(count), _normals(sd)
    x, y = points.real, points.imag
    seeds = [(x.min(axis=1) + x.max(axis=1)) / 2 + 1j * (y.min(axis=1) + y.max(axis=1)) / 2]
    if before is not None:
        seeds.append(sd.local(before))
    each = np.tile(intervals, len(seeds))
    free = move_out(sd, np.concatenate(seeds), each)
    candidates = np.vstack([grow(sd, free, each, most).reshape(-1, count), free.reshape(-1, count)[::-1]])
    radii = sd(candidates, intervals)
    lost = sd.norm(points - candidates[..., None]).max(axis=2) + pad / side - radii
    least, tolerance = lost.min(axis=0), 2 * GROWTH_TOLERANCE
    allowed = np.where(least <= tolerance, tolerance, least + tolerance + RIPPLE * sd.resolution)
    chosen = (lost <= allowed).argmax(axis=0), intervals
    centres, radii = sd.planning(candidates[chosen]), side * radii[chosen] - pad
    reach = np.full(count + 1, math.inf)
    if sd.order == 2:
        discs: Floats = np.stack([centres.real, centres.imag, radii], axis=1)
        return Regions(np.empty(0, PLANE), np.zeros(count + 1, np.int64), discs, reach)
    planes, normals = np.zeros((count, 4), PLANE), normals * sd.heading
    planes["nx"], planes["ny"] = normals.real, normals.imag
    planes["end"] = vertices
    planes["offset"] = (centres[:, None] * normals.conj()).real + radii[:, None]
    return Regions(planes.ravel(), 4 * np.arange(count + 1), np.empty((0, 3)), reach)
