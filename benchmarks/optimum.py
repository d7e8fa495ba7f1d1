"""The time-optimal motion of a round holonomic robot among circles. It shares no code with the planner.

The motion is a uniform cubic B-spline over the unknown time T, so its jerk is piecewise constant and the limits are
cones: differences of the control points must stay within max_speed T, max_accel T^2 and max_jerk T^3, scaled. Powers of
T and distances to the circles are convex, so their tangents are safe, and repeated cone programs descend to a local
optimum. That is done for each way of passing the circles that is short enough to be the best.
"""

import math
from collections.abc import Iterator

import ecos
import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline
from scipy.sparse.csgraph import dijkstra

from ciao_star_ros.arrays import Floats
from ciao_star_ros.sim.scenario.format import Scenario

_N = 80  # intervals
_CORNERS = 32  # on each circle, for the shortest paths
_NEAR = 1.5  # m within which a circle constrains a point of the spline
_SAG = 1.5e-3  # m added to each radius, for what the spline cuts off between the points that are constrained
_MOST_ITERATIONS, _CONVERGED = 30, 5e-4  # s
_KNOTS = np.arange(-3, _N + 4) / _N
_BASIS = BSpline(_KNOTS, np.eye(_N + 3), 3)


def _routes(start: complex, goal: complex, centres: np.ndarray, radii: Floats) -> Iterator[np.ndarray]:
    """Yield the shortest path for each choice of sides, the shorter first. Sides are told by a ray from each centre."""
    rims = centres[:, None] + radii[:, None] * np.exp(2j * np.pi * np.arange(_CORNERS) / _CORNERS)
    nodes, classes = np.r_[start, goal, rims.ravel()], 2 ** len(centres)
    i, j = np.triu_indices(len(nodes), 1)
    a, e = nodes[i, None] - centres, (nodes[j] - nodes[i])[:, None]
    nearest = a + e * np.clip(-(a / e).real, 0, 1)
    free = (abs(nearest) >= radii * math.cos(math.pi / _CORNERS) - 1e-9).all(axis=1)
    i, j, a, e = i[free], j[free], a[free], e[free]
    crosses = ((a.real > 0) != ((a + e).real > 0)) & ((a.conj() * e).imag * e.real < 0)
    flips, sides = crosses @ 2 ** np.arange(len(centres)), np.arange(classes)[:, None]
    ends = (i * classes + sides).ravel(), (j * classes + (sides ^ flips)).ravel()
    graph = sparse.csr_matrix((np.tile(abs(e[:, 0]), classes), ends), (len(nodes) * classes,) * 2)
    lengths, before = dijkstra(graph, False, 0, True)
    for end in classes + np.argsort(lengths[classes : 2 * classes]):
        if math.isfinite(lengths[end]):
            chain = [end]
            while chain[-1]:
                chain.append(before[chain[-1]])
            yield nodes[np.array(chain[::-1]) // classes]


def _descend(route: np.ndarray, limits: Floats, centres: np.ndarray, radii: Floats) -> tuple[float, np.ndarray]:
    """Return T and the control points. The variables are x and y of all but the three at each end, T, and a slack."""
    along = np.r_[0.0, np.cumsum(abs(np.diff(route)))]
    share = np.clip((np.arange(_N + 3) - 2) / (_N - 2), 0, 1)
    points, T = np.interp(along[-1] * share**2 * (3 - 2 * share), along, route), 1.5 * along[-1] / limits[0] + 1
    fixed, positions = points * np.isin(share, (0, 1)), _BASIS(np.linspace(0, 1, 2 * _N + 1))
    differences = [np.diff(np.eye(_N + 3), order, axis=0)[3 - order : _N] for order in (1, 2, 3)]
    D, orders = np.vstack(differences), np.repeat([1, 2, 3], [len(rows) for rows in differences])
    scale, count = _N**orders / limits[orders - 1], _N - 3
    for _ in range(_MOST_ITERATIONS):
        offsets = (positions @ points)[:, None] - centres
        at, circle = np.nonzero(abs(offsets) < radii + _NEAR)
        normals, rows = offsets[at, circle] / abs(offsets[at, circle]), positions[at, 3:-3]
        planes = -np.c_[normals.real[:, None] * rows, normals.imag[:, None] * rows, np.zeros(len(at)), np.ones(len(at))]
        room = (normals.conj() * (positions[at] @ fixed - centres[circle])).real - radii[circle] - _SAG
        cones, h = np.zeros((len(D), 3, 2 * count + 2)), np.empty((len(D), 3))
        scaled = D * (scale / T**orders)[:, None]
        cones[:, 0, -2], h[:, 0] = -orders / T, 1 - orders
        cones[:, 1, :count] = cones[:, 2, count:-2] = -scaled[:, 3:-3]
        h[:, 1], h[:, 2] = scaled @ fixed.real, scaled @ fixed.imag
        G = sparse.csc_matrix(np.vstack([planes, -np.eye(2 * count + 2)[-1], cones.reshape(-1, 2 * count + 2)]))
        sizes = {"l": len(at) + 1, "q": [3] * len(D)}
        x = ecos.solve(
            np.r_[np.zeros(2 * count), 1, 100],
            G,
            np.r_[room, 0, h.ravel()],
            sizes,
            verbose=False,
            reltol=1e-6,
            feastol=1e-6,
        )["x"]
        points[3:-3], before, T = x[:count] + 1j * x[count:-2], T, x[-2]
        if abs(T - before) < _CONVERGED:
            break
    return T, points


def time_optimal(scenario: Scenario, clearance: float = 0.0) -> tuple[float, Floats]:
    """Return the least time from rest to rest exactly at the goal, and the trajectory as a plant would write it."""
    robot, best = scenario.robot, (math.inf, np.empty(0))
    limits = speed, accel, jerk = np.array([robot.max_speed, robot.max_accel, robot.max_jerk])
    centres, radii = scenario.circles[:, :2] @ [1, 1j], scenario.circles[:, 2] + robot.radius + clearance
    for route in _routes(complex(*scenario.start[:2]), complex(scenario.goal.x, scenario.goal.y), centres, radii):
        length = abs(np.diff(route)).sum()
        # No motion is faster than a straight run of that length, which has this form once it reaches top speed.
        bound = length / speed + speed / accel + accel / jerk
        if length > speed * (speed / accel + accel / jerk) and bound >= best[0]:
            break
        T, points = _descend(route, limits, centres, radii)
        gaps = abs((_BASIS(np.linspace(0, 1, 10 * _N)) @ points)[:, None] - centres) - radii
        if best[0] > T and gaps.min(initial=0.0) > -_SAG:
            best = T, points
    T, points = best
    if math.isinf(T):
        return T, np.empty((0, 7))
    times = np.arange(0.0, T + 0.7, 0.01)
    p, v = (_BASIS(np.minimum(times / T, 1), order) @ points / T**order for order in (0, 1))
    return T, np.c_[times, p.real, p.imag, 0 * times, v.real, v.imag, 0 * times]
