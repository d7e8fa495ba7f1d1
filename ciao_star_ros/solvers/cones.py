"""The algebra of the second-order cone {(t, y) : |y| <= t} in three dimensions, on tuples."""

import math

from ..jit import inlined

Triple = tuple[float, float, float]


@inlined
def dot(u: Triple, v: Triple) -> float:
    """Return u' v."""
    return u[0] * v[0] + u[1] * v[1] + u[2] * v[2]


@inlined
def _det(u: Triple) -> float:
    return max(u[0] * u[0] - u[1] * u[1] - u[2] * u[2], 1e-16 * u[0] * u[0])


@inlined
def product(u: Triple, v: Triple) -> Triple:
    """Return the Jordan product of u and v."""
    return dot(u, v), u[0] * v[1] + v[0] * u[1], u[0] * v[2] + v[0] * u[2]


@inlined
def divide(d: Triple, u: Triple) -> Triple:
    """Return the v for which product(u, v) = d."""
    head = (u[0] * d[0] - u[1] * d[1] - u[2] * d[2]) / _det(u)
    return head, (d[1] - head * u[1]) / u[0], (d[2] - head * u[2]) / u[0]


@inlined
def scaling(s: Triple, y: Triple) -> tuple[Triple, float]:
    """Return the point w and factor eta of the Nesterov-Todd scaling W, for which W y = W^-1 s."""
    a, b = math.sqrt(_det(s)), math.sqrt(_det(y))
    norm = 1 / math.sqrt(2 + 2 * max(dot(s, y) / (a * b), 1.0))
    w1, w2 = (s[1] / a - y[1] / b) * norm, (s[2] / a - y[2] / b) * norm
    return (math.sqrt(1 + w1 * w1 + w2 * w2), w1, w2), math.sqrt(a / b)


@inlined
def scale(w: Triple, eta: float, u: Triple) -> Triple:
    """Return W u. The inverse of W has the point (w0, -w1, -w2) and the factor 1 / eta."""
    inner = w[1] * u[1] + w[2] * u[2]
    mix = u[0] + inner / (1 + w[0])
    return eta * (w[0] * u[0] + inner), eta * (u[1] + mix * w[1]), eta * (u[2] + mix * w[2])


@inlined
def approach(u: Triple, du: Triple) -> float:
    """Return 1 / a for the longest step a that keeps u + a du in the cone; at most 0 if there is no end."""
    det = _det(u)
    b = (u[0] * du[0] - u[1] * du[1] - u[2] * du[2]) / det
    c = (du[0] * du[0] - du[1] * du[1] - du[2] * du[2]) / det
    return math.sqrt(max(b * b - c, 0.0)) - b
