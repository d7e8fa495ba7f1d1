"""How far a car must drive to a pose in open space: the best of the paths made of three arcs or straights.

These are the CSC and CCC words of Reeds and Shepp (1990), with each piece driven in whichever gear is cheaper.
"""

import math

from ...jit import leaf

_CUSP = 0.3  # turning radii that a piece in reverse costs besides its length


@leaf
def _piece(length: float, backward: float) -> float:
    return length if length >= 0 else -length * backward + min(-4 * length, _CUSP)


@leaf
def _arc(angle: float, backward: float) -> float:
    ahead = angle % (2 * math.pi)
    return min(ahead, _piece(ahead - 2 * math.pi, backward))


@leaf
def car_distance(x: float, y: float, yaw: float, backward: float) -> float:
    """Return the length from the origin to a pose, in turning radii, with reversing `backward` times as dear."""
    best, c, s = math.inf, math.cos(yaw), math.sin(yaw)
    for word in range(4):
        first, last = 1.0 - 2 * (word & 1), 1.0 - (word & 2)  # 1 turns left, -1 right
        dx, dy = x - last * s, y + last * c - first  # from the first circle's centre to the last's
        apart, bearing = math.sqrt(dx * dx + dy * dy), math.atan2(dy, dx)
        if first != last and apart < 2:
            continue
        straight = apart if first == last else math.sqrt(apart * apart - 4)
        for gear in (1.0, -1.0):
            heading = bearing + math.atan2(first - last, gear * straight)
            turns = _arc(first * heading, backward) + _arc(last * (yaw - heading), backward)
            best = min(best, turns + _piece(gear * straight, backward))
            if first == last and apart < 4:
                slant = gear * math.acos(apart / 4)
                leave, join = bearing + slant + first * math.pi / 2, bearing - slant - first * math.pi / 2
                turns = _arc(first * leave, backward) + _arc(first * (yaw - join), backward)
                best = min(best, turns + _arc(first * (leave - join), backward))
    return best
