"""Walls: straight runs of returns that have not moved, on faces that no cart has. Any other return may be a person."""

import math

import numpy as np
from numpy.typing import NDArray

from ...arrays import Floats, Records
from ...geometry import norm
from ...jit import kernel, leaf
from ...world.whereabouts import CELL
from .shadows import FRINGE, LEG, NARROWEST, SECTORS, WIDE_BLIND, Shadows, Sweep, sector_of

Flags = NDArray[np.bool_]

_SHORTEST, _STRAIGHT = 0.6, 0.05  # m: a wall's least length, and the most by which its returns are off its line
_LONGEST_CART = 2.2  # m of a face, which is a cart of 2 m and what noise and a handle add
_IN_FRONT = 0.06  # m by which a post stands off a wall
_UNEVEN = 2.5  # times the distance between neighbouring returns, from which that between two is a step
_SURELY_WIDE = 0.075  # m between the outermost rays on a thing
_CLAIMED = 3  # cells
_OVERSHOOT = 0.1  # m
_STRIDE = 0.04  # m between the points that are kept of it
_LIFETIME = 10.0  # s for which an unseen wall is believed, since the odometry drifts and doors open
_THROUGH = 0.05  # m that a ray must reach beyond a remembered point to disprove it
_BEYOND, _BESIDE = 0.1, 0.06  # m around a return's place that were seen empty, if it has moved there
_SKEW = 0.03  # rad of error in the odometry, which adds to both
_SECTORS_PER_RADIAN = SECTORS / 4  # at most


@leaf
def flag_moved(rays: Records, earlier: Shadows, moved: Flags) -> None:
    """Set the flags of the returns whose places an earlier scan saw through."""
    for i in range(len(rays)):
        if rays[i].returned and not moved[i]:
            dx, dy = rays[i].x - earlier.x, rays[i].y - earlier.y
            away, middle = max(norm(dx, dy), _BESIDE), sector_of(dx, dy)
            depth, half = away * (1 + _SKEW) + _BEYOND, int((_BESIDE / away + _SKEW) * _SECTORS_PER_RADIAN)
            k = -half
            while k <= half and earlier.sectors[(middle + k) & (SECTORS - 1)].clear > depth:
                k += 1
            moved[i] = k > half


@leaf
def flag_wide(sweep: Sweep, flags: Flags) -> None:
    """Set the flags of the returns that surely are of something about as wide as a leg, or wider."""
    rays, first = sweep.rays, 0
    for i in range(len(rays)):
        if not (rays[i].returned and rays[i - 1].returned and abs(rays[i].depth - rays[first].depth) < LEG):
            first = i
        elif (i - first) * sweep.step * rays[i].depth > _SURELY_WIDE:
            flags[first : i + 1], first = True, i


@leaf
def _past_a_post(sweep: Sweep, i: int, total: int) -> int:
    """Return the ray that meets the same surface as ray i again after something thin in front of it, or else i + 1."""
    rays, farthest = sweep.rays, 0.0
    first = rays[i % len(rays)]
    for j in range(i + 1, min(i + 1 + int(NARROWEST / (first.depth * sweep.step)), total) if first.returned else 0):
        ray = rays[j % len(rays)]
        if (
            ray.returned
            and farthest
            and ray.depth > farthest + _IN_FRONT
            and norm(ray.x - first.x, ray.y - first.y) < NARROWEST
        ):
            return j
        if ray.depth > first.depth - _IN_FRONT:
            break
        farthest = max(farthest, ray.depth)
    return i + 1


@kernel
def _still_returns(sweep: Sweep, moved: Flags) -> tuple[Floats, Flags, Flags]:
    """Return the returns that have not moved, in order, and whether each is linked, and joined, to the one before.

    Two are linked if nobody fits between them and no ray has passed there. They are joined if the nearer does not hide
    a step either: on a wall the returns thin out evenly, and not so along legs in a doorway. A full circle is gone
    round a little more.
    """
    rays, count, unbroken = sweep.rays, 0, False
    total = len(rays) + len(rays) // 2 * sweep.closed
    points, linked = np.empty((total, 2)), np.empty(total, np.bool_)
    gaps, pitches = np.empty(total), np.empty(total)  # m from the return before, and that for each ray
    before = behind = 0  # the last return's ray, and the one after those that end in front of a wall
    for i in range(total):
        ray = rays[i % len(rays)]
        if i < behind:
            continue
        behind = _past_a_post(sweep, i, total)
        if ray.returned and not moved[i % len(rays)]:
            gaps[count] = norm(ray.x - points[count - 1, 0], ray.y - points[count - 1, 1]) if count else math.inf
            linked[count], pitches[count] = unbroken and gaps[count] < NARROWEST, gaps[count] / max(i - before, 1)
            points[count, 0], points[count, 1] = ray.x, ray.y
            count, unbroken, before = count + 1, True, i
        elif ray.depth:
            unbroken = False
    joined = linked[:count].copy()
    for k in range(1, count - 1):
        joined[k] &= gaps[k] < LEG or pitches[k] < _UNEVEN * min(pitches[k - 1], pitches[k + 1])
    return points[:count], linked[:count], joined


@leaf
def _straight_until(points: Floats, joined: Flags, first: int) -> int:
    """Return the last point of a short wall that begins at `first`, or `first` if there is none."""
    last, dx, dy = first, 0.0, 0.0
    while dx * dx + dy * dy < _SHORTEST**2:
        last += 1
        if last == len(points) or not joined[last]:
            return first
        dx, dy = points[last, 0] - points[first, 0], points[last, 1] - points[first, 1]
    most = _STRAIGHT * norm(dx, dy)
    for i in range(first + 1, last):
        if abs((points[i, 0] - points[first, 0]) * dy - (points[i, 1] - points[first, 1]) * dx) > most:
            return first
    # A wall's very end counts, since people have to go round it, and the next try may overshoot it.
    end = last
    while end + 1 < len(points) and joined[end + 1]:
        x, y = points[end + 1, 0] - points[first, 0], points[end + 1, 1] - points[first, 1]
        if abs(x * dy - y * dx) > most or norm(x, y) > norm(dx, dy) + _OVERSHOOT:
            break
        end += 1
    return end


@leaf
def _goes_on_unseen(shadows: Shadows, walls: Floats, x: float, y: float) -> bool:
    """Tell whether a point lies at the edge of a blind sector, and on one of the remembered `walls`."""
    middle, half, blind = sector_of(x - shadows.x, y - shadows.y), int(FRINGE * _SECTORS_PER_RADIAN), 0
    for k in range(middle - half, middle + half + 1):
        blind |= shadows.sectors[k & (SECTORS - 1)].blind
    nearest = math.inf
    for i in range(len(walls) if blind & WIDE_BLIND else 0):
        nearest = min(nearest, norm(walls[i, 0] - x, walls[i, 1] - y))
    return nearest < LEG


@leaf
def _is_fixed(shadows: Shadows, walls: Floats, points: Floats, linked: Flags, first: int, last: int) -> bool:
    """Tell whether a straight run lies on something that is longer or deeper than a cart, or ends in an inside corner.

    Its face goes on over door frames and shallow recesses. A wall behind it does not count, nor does what is hidden,
    unless it was known for one of the `walls` before it passed into a blind sector.
    """
    x, y = points[first, 0], points[first, 1]
    length = norm(points[last, 0] - x, points[last, 1] - y)
    dx, dy = (points[last, 0] - x) / length, (points[last, 1] - y) / length
    away = math.copysign(1.0, (shadows.x - x) * dy - (shadows.y - y) * dx)
    least = most = 0.0
    for step in (1, -1):
        i = first + step
        while 0 <= i < len(points) and linked[max(i, i - step)]:
            along = (points[i, 0] - x) * dx + (points[i, 1] - y) * dy
            depth = away * ((points[i, 1] - y) * dx - (points[i, 0] - x) * dy)
            if depth < NARROWEST:
                least, most = min(least, along), max(most, along)
            elif not least - NARROWEST < along < most + NARROWEST:
                break
            if depth < -NARROWEST or max(most - least, depth) > _LONGEST_CART:
                return True
            i += step
        if _goes_on_unseen(shadows, walls, points[i - step, 0], points[i - step, 1]):
            return True
    return False


@leaf
def _keep(x: float, y: float, time: float, window: tuple[float, float, Flags], kept: Floats, count: int) -> int:
    """Keep a point if it is the first in its cell of the window. Return the new count."""
    left, bottom, taken = window
    column, row = math.floor((x - left) / CELL), math.floor((y - bottom) / CELL)
    if not (0 <= row < len(taken) and 0 <= column < len(taken)) or taken[row, column]:
        return count
    taken[row, column] = True
    kept[count, 0], kept[count, 1], kept[count, 2] = x, y, time
    return count + 1


@kernel
def _but_for_stubs(rays: Records, wide: Flags, shadows: Shadows, walls: Floats) -> Flags:
    """Return the `wide` flags without those of known walls of which a blind sector leaves too little to tell."""
    result = wide.copy()
    for i in range(len(rays)):
        outermost = i == 0 or i == len(rays) - 1 or not (rays[i - 1].depth and rays[i + 1].depth)
        if outermost and rays[i].returned and _goes_on_unseen(shadows, walls, rays[i].x, rays[i].y):
            for j in range(len(rays)):
                result[j] &= norm(rays[j].x - rays[i].x, rays[j].y - rays[i].y) > _SHORTEST
    return result


@kernel
def _claim_for_legs(rays: Records, wide: Flags, window: tuple[float, float, Flags]) -> None:
    """Take the cells round each wide return that this scan finds in no wall: from elsewhere a leg can seem one."""
    left, bottom, taken = window
    walls = taken.copy()
    for i in np.flatnonzero(wide):
        column, row = math.floor((rays[i].x - left) / CELL), math.floor((rays[i].y - bottom) / CELL)
        inside = min(row, column) >= _CLAIMED and max(row, column) < len(taken) - _CLAIMED
        if inside and not walls[row, column] and not walls[row - 1 : row + 2, column - 1 : column + 2].any():
            taken[row - _CLAIMED : row + _CLAIMED + 1, column - _CLAIMED : column + _CLAIMED + 1] = True


@kernel
def update_walls(
    walls: Floats, sweep: Sweep, shadows: Shadows, moved: Flags, wide: Flags, left: float, bottom: float, side: int
) -> Floats:
    """Return the walls of a sweep, and those of `walls` that it does not disprove, within a window of cells.

    walls: (n, 3) x and y of points on them, and when each was seen.
    """
    window, kept, count = (left, bottom, np.zeros((side, side), np.bool_)), np.empty((side * side, 3)), 0
    points, linked, joined = _still_returns(sweep, moved)
    until = tried = 0
    for i in range(len(points) - 1):
        if i >= until or norm(points[i, 0] - points[tried, 0], points[i, 1] - points[tried, 1]) > _STRIDE:
            end, tried = _straight_until(points, joined, i), i
            if end > max(until, i) and _is_fixed(shadows, walls, points, linked, i, end):
                until = end
        if i < until:
            x, y, dx, dy = points[i, 0], points[i, 1], points[i + 1, 0] - points[i, 0], points[i + 1, 1] - points[i, 1]
            steps = int(norm(dx, dy) / _STRIDE) + 1
            for step in range(steps + 1):
                count = _keep(x + dx * step / steps, y + dy * step / steps, sweep.middle, window, kept, count)
    _claim_for_legs(sweep.rays, _but_for_stubs(sweep.rays, wide, shadows, walls), window)
    for i in range(len(walls)):
        x, y, seen = walls[i, 0], walls[i, 1], walls[i, 2]
        dx, dy = x - shadows.x, y - shadows.y
        if sweep.middle - seen < _LIFETIME and shadows.sectors[sector_of(dx, dy)].clear < norm(dx, dy) + _THROUGH:
            count = _keep(x, y, seen, window, kept, count)
    return kept[:count].copy()
