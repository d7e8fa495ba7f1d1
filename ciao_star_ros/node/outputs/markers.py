"""Draw a tick for RViz, and read the drawing back. Height stands for time, so that a crossing is seen to be none."""

import math

import numpy as np
from geometry_msgs.msg import Point
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from ...arrays import Floats
from ...messages import STRIP, View
from ...robot.dynamics import Plan

RISE = 0.1  # m of height for each second ahead
_MAX_CAPSULES = 80  # the soonest and nearest; each point costs rclpy a Python object
_MAX_REGIONS = 16
_ARC = np.exp(1j * np.linspace(math.pi / 2, 3 * math.pi / 2, 5))  # half of a capsule's outline
_RING = np.array([(math.cos(angle), math.sin(angle)) for angle in np.arange(10) * math.tau / 10])
_STYLES = {  # line width and colour
    "regions": (0.01, (0.1, 0.6, 0.9, 0.6)),
    "obstacles": (0.015, (0.95, 0.45, 0.1, 0.8)),
    "guide": (0.015, (0.6, 0.6, 0.6, 0.8)),
    "someone": (STRIP, (0.95, 0.75, 0.1, 0.35)),
    "detected": (0.02, (0.8, 0.1, 0.5, 1.0)),
    "velocities": (0.03, (0.8, 0.1, 0.5, 1.0)),
    "trajectory": (0.04, (0.1, 0.8, 0.3, 1.0)),
}


def _marker(header: Header, name: str, kind: int, points: Floats) -> Marker:
    width, (r, g, b, a) = _STYLES[name]
    marker = Marker(header=header, ns=name, type=kind, color=ColorRGBA(r=r, g=g, b=b, a=a))
    marker.scale.x = width
    if len(points) < 2:
        marker.action = Marker.DELETE
    elif kind == Marker.LINE_STRIP:
        marker.points = [Point(x=x, y=y, z=z) for x, y, z in points.tolist()]
    return marker


def _loops(header: Header, name: str, outlines: list[Floats]) -> Marker:
    """One list of lines for all closed (m, 3) outlines."""
    marker = _marker(header, name, Marker.LINE_LIST, outlines[0] if outlines else np.empty((0, 3)))
    for outline in outlines:
        corners = [Point(x=x, y=y, z=z) for x, y, z in outline.tolist()]
        marker.points.extend(end for line in zip(corners, corners[1:] + corners[:1], strict=True) for end in line)
    return marker


def _lifted(points: Floats, ahead: Floats | float) -> Floats:
    return np.column_stack([points, np.broadcast_to(RISE * ahead, len(points))])


def draw(header: Header, plan: Plan, view: View) -> MarkerArray:
    """Return the free regions, the predicted obstacles, the guide's way, the plan and where someone may be."""
    capsules = view.obstacles
    if len(capsules) > _MAX_CAPSULES:
        distance = np.linalg.norm(capsules[:, 1:3] - plan.states[0, :2], axis=1)
        capsules = capsules[np.argsort(distance / 2 + capsules[:, 0])[:_MAX_CAPSULES]]
    start, end = (capsules[:, i, None] + 1j * capsules[:, i + 1, None] for i in (1, 3))
    arc = capsules[:, 5:] * np.exp(1j * np.angle(end - start)) * _ARC
    rims = np.hstack([start + arc, end - arc])
    obstacles = np.stack([rims.real, rims.imag, np.broadcast_to(RISE * capsules[:, :1], rims.shape)], axis=2)
    regions = [region for region in view.regions if len(region) > 2]
    regions = regions[:: math.ceil(len(regions) / _MAX_REGIONS) or 1]
    trajectory = _lifted(plan.states[:, :2], plan.times - plan.times[0])
    drawing = MarkerArray(
        markers=[
            _loops(header, "regions", [_lifted(region, 0.0) for region in regions]),
            _loops(header, "obstacles", list(obstacles)),
            _marker(header, "guide", Marker.LINE_STRIP, _lifted(view.guide[:: len(view.guide) // 200 + 1], 0.0)),
            _marker(header, "trajectory", Marker.LINE_STRIP, trajectory),
        ]
    )
    if len(view.someone):
        drawing.markers.append(_strips(header, view.someone))
    return drawing


def _strips(header: Header, strips: Floats) -> Marker:
    """They fade out by themselves, since no marker says when the guard is turned off."""
    ends = _lifted(strips.reshape(-1, 2), 0.0)
    marker = _marker(header, "someone", Marker.LINE_LIST, ends)
    marker.points, marker.lifetime.sec = [Point(x=x, y=y, z=z) for x, y, z in ends.tolist()], 1
    return marker


def draw_tracks(header: Header, tracks: Floats) -> MarkerArray:
    """Return a ring and a second's way for each of the (n, 5) rows of x, y, vx, vy and radius."""
    rings = [_lifted(row[:2] + row[4] * _RING, 0.0) for row in tracks]
    ways = [_lifted(np.array([row[:2], row[:2] + row[2:4]]), 0.0) for row in tracks]
    return MarkerArray(markers=[_loops(header, "detected", rings), _loops(header, "velocities", ways)])


def read_drawing(message: MarkerArray) -> tuple[Floats, View]:
    """Return the plan's (n, 2) positions and the view that `draw` drew."""
    layers = {m.ns: np.array([(p.x, p.y, p.z) for p in m.points]).reshape(-1, 3) for m in message.markers}
    regions, first = [], 0
    starts, ends = layers["regions"][::2, :2], layers["regions"][1::2, :2]
    for line in range(len(starts)):
        if line > first + 1 and np.array_equal(ends[line], starts[first]):
            regions.append(starts[first : line + 1])
            first = line + 1
    rims = layers["obstacles"][::2].reshape(-1, 2 * len(_ARC), 3)
    a, b, c, d = (rims[:, i, :2] for i in (0, len(_ARC) - 1, len(_ARC), -1))
    capsules = np.column_stack([rims[:, 0, 2] / RISE, (a + b) / 2, (c + d) / 2, np.linalg.norm(a - b, axis=1) / 2])
    someone = layers.get("someone", np.empty((0, 3)))[:, :2].reshape(-1, 4)
    return layers["trajectory"][:, :2], View(regions, layers["guide"][:, :2], capsules, someone)
