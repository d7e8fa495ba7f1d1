"""Distances between convex hulls and segments. Every obstacle is made of capsules: segments with a radius."""

import math

from .arrays import Floats
from .jit import inlined, leaf, record_type


class Capsule:
    """All points within `radius` of the segment from (ax, ay) to (bx, by), in metres. A disc has a = b."""

    ax: float
    ay: float
    bx: float
    by: float
    radius: float


CAPSULE = record_type(Capsule)


@inlined
def norm(x: float, y: float) -> float:
    """Return a vector's length. `math.hypot` guards against overflow, and takes several times as long."""
    return math.sqrt(x * x + y * y)


@leaf
def offset_to_segment(px: float, py: float, ax: float, ay: float, bx: float, by: float) -> tuple[float, float]:
    """Return the vector from p to the nearest point of the segment ab."""
    ex, ey, dx, dy = bx - ax, by - ay, ax - px, ay - py
    along, length2 = -(dx * ex + dy * ey), ex * ex + ey * ey
    if along <= 0.0:
        return dx, dy
    share = along / length2 if along < length2 else 1.0
    return dx + share * ex, dy + share * ey


@leaf
def distance_to_segment(px: float, py: float, ax: float, ay: float, bx: float, by: float) -> float:
    """Return the distance from p to the segment ab."""
    dx, dy = offset_to_segment(px, py, ax, ay, bx, by)
    return math.sqrt(dx * dx + dy * dy)


@inlined
def nearest_on_path(path: Floats, x: float, y: float) -> tuple[float, float, float, int]:
    """Return the distance and the vector from a point to an (n, 2) path, and the point at which that edge ends.

    Edges without a length are passed over. An empty path gives zeros.
    """
    least, dx, dy, end = math.inf, 0.0, 0.0, 0
    if len(path):
        dx, dy = path[0, 0] - x, path[0, 1] - y
    for k in range(1, len(path)):
        ax, ay, bx, by = path[k - 1, 0], path[k - 1, 1], path[k, 0], path[k, 1]
        ox, oy = offset_to_segment(x, y, ax, ay, bx, by)
        if ox * ox + oy * oy < least and (bx - ax) ** 2 + (by - ay) ** 2 > 1e-12:
            least, dx, dy, end = ox * ox + oy * oy, ox, oy, k
    return norm(dx, dy), dx, dy, end


@leaf
def convex_hull(points: Floats, count: int, hull: Floats) -> int:
    """Write the hull of `points[:count]` anticlockwise to `hull`, which has 2 * count rows, and return its size.

    Sorts `points`. Andrew's monotone chain; the hull of a segment has two points, and that of a point has one or two.
    """
    for i in range(1, count):
        x, y, j = points[i, 0], points[i, 1], i
        while j > 0 and (points[j - 1, 0] > x or (points[j - 1, 0] == x and points[j - 1, 1] > y)):
            points[j, 0], points[j, 1] = points[j - 1, 0], points[j - 1, 1]
            j -= 1
        points[j, 0], points[j, 1] = x, y
    size, floor = 0, 2
    for step in range(2 * count - 1):
        i = step if step < count else 2 * count - 2 - step
        if step == count:
            floor = size + 1
        x, y = points[i, 0], points[i, 1]
        while size >= floor:
            ox, oy = hull[size - 2, 0], hull[size - 2, 1]
            if (hull[size - 1, 0] - ox) * (y - oy) > (hull[size - 1, 1] - oy) * (x - ox):
                break
            size -= 1
        hull[size, 0], hull[size, 1] = x, y
        size += 1
    return max(size - 1, 1)


@inlined
def _gap_along(hull: Floats, size: int, ax: float, ay: float, bx: float, by: float, nx: float, ny: float) -> float:
    reach = -math.inf
    for i in range(size):
        reach = max(reach, nx * (hull[i, 0] - ax) + ny * (hull[i, 1] - ay))
    return min(0.0, nx * (bx - ax) + ny * (by - ay)) - reach


@leaf
def separation(hull: Floats, size: int, ax: float, ay: float, bx: float, by: float) -> tuple[float, float, float]:
    """Return the signed distance from a convex hull to the segment ab, and the unit normal that points at the segment.

    The distance is measured along the normal that is returned, so a poor normal can only make it too small.
    """
    least, nx, ny = math.inf, 1.0, 0.0
    for i in range(size):
        px, py = hull[i, 0], hull[i, 1]
        dx, dy = offset_to_segment(px, py, ax, ay, bx, by)
        if dx * dx + dy * dy < least:
            least, nx, ny = dx * dx + dy * dy, dx, dy
        j = i + 1 if i + 1 < size else 0
        for end in range(0 if size == 1 else 1 if ax == bx and ay == by else 2):
            dx, dy = offset_to_segment(bx if end else ax, by if end else ay, px, py, hull[j, 0], hull[j, 1])
            if dx * dx + dy * dy < least:
                least, nx, ny = dx * dx + dy * dy, -dx, -dy
    distance = math.sqrt(least)
    nx, ny = (nx / distance, ny / distance) if distance > 1e-12 else (1.0, 0.0)
    best = _gap_along(hull, size, ax, ay, bx, by, nx, ny)
    if best > distance - 1e-9:
        return best, nx, ny
    for i in range(size + 2):  # They overlap: the way out is normal to an edge of one or the other.
        if i < size:
            j = i + 1 if i + 1 < size else 0
            dx, dy = hull[j, 1] - hull[i, 1], hull[i, 0] - hull[j, 0]
        else:
            dx, dy = (by - ay, ax - bx) if i == size else (ay - by, bx - ax)
        length = math.sqrt(dx * dx + dy * dy)
        if length > 1e-12:
            gap = _gap_along(hull, size, ax, ay, bx, by, dx / length, dy / length)
            if gap > best:
                best, nx, ny = gap, dx / length, dy / length
    return best, nx, ny


@leaf
def gap_to_capsule(hull: Floats, size: int, capsule: Capsule) -> float:
    """Return the signed distance from the convex hull `hull[:size]` to a capsule; negative if they overlap."""
    return separation(hull, size, capsule.ax, capsule.ay, capsule.bx, capsule.by)[0] - capsule.radius


@leaf
def place(vertices: Floats, x: float, y: float, yaw: float, out: Floats, first: int) -> None:
    """Write the body's vertices at a pose to `out`, from row `first` on."""
    if len(vertices) == 1 and vertices[0, 0] == 0 and vertices[0, 1] == 0:  # A disc needs no sine.
        out[first, 0], out[first, 1] = x, y
        return
    c, s = math.cos(yaw), math.sin(yaw)
    for i in range(len(vertices)):
        out[first + i, 0] = x + c * vertices[i, 0] - s * vertices[i, 1]
        out[first + i, 1] = y + s * vertices[i, 0] + c * vertices[i, 1]


@leaf
def bounds(points: Floats, count: int, pad: float) -> tuple[float, float, float, float]:
    """Return the least x and y and the greatest x and y of `points[:count]`, padded."""
    x0 = y0 = math.inf
    x1 = y1 = -math.inf
    for i in range(count):
        x0, x1 = min(x0, points[i, 0]), max(x1, points[i, 0])
        y0, y1 = min(y0, points[i, 1]), max(y1, points[i, 1])
    return x0 - pad, y0 - pad, x1 + pad, y1 + pad


@leaf
def inside_edges(edges: Floats, x: float, y: float) -> bool:
    """Tell whether a point lies in any polygon. Rows of `edges` are ax, ay, bx, by and the polygon's number."""
    odd = False
    for i in range(len(edges)):
        if odd and edges[i, 4] != edges[i - 1, 4]:
            return True
        ax, ay, bx, by = edges[i, 0], edges[i, 1], edges[i, 2], edges[i, 3]
        if (ay > y) != (by > y) and x < ax + (y - ay) / (by - ay) * (bx - ax):
            odd = not odd
    return odd
