"""visualization_msgs/MarkerArray: solids, lists of solids, wire frames and closed outlines. Not labels or arrows."""

from typing import Any

import numpy as np
from visualization_msgs.msg import Marker, MarkerArray

from ....errors import InputError
from ....runtime.options import Options
from ....world.tracks import MAX_TRACKS
from ...common.groups import Live
from ...common.topics import seconds
from . import Sighting, Tracker, box, header_of, polygon, rotated, size, xyz


class Adapter(Tracker):
    """A marker lasts until it is deleted, its lifetime ends, or it has not been renewed for `track_timeout`."""

    message = MarkerArray

    def __init__(self, options: Live[Options]) -> None:
        super().__init__(options)
        self._shown: dict[str, tuple[float, float, list[Sighting]]] = {}

    def read(self, message: MarkerArray, now: float) -> tuple[float, list[Sighting]]:
        timeout = self.options.value.track_timeout
        shown = {name: entry for name, entry in self._shown.items() if 0 <= now - entry[0] <= entry[1]}
        stamps = []
        for marker in message.markers:
            name = f"{marker.ns}/{marker.id}"
            if marker.action == Marker.DELETEALL:
                shown = {key: shown[key] for key in shown if marker.ns and not key.startswith(f"{marker.ns}/")}
            elif marker.action == Marker.DELETE:
                shown.pop(name, None)
            else:
                sightings = _sightings(marker, name, *header_of(marker, now))
                shown[name] = now, min(seconds(marker.lifetime) or timeout, timeout), sightings
                stamps += [sighting.stamp for sighting in sightings]
        self._shown = shown
        return min(stamps, default=now), [sighting for *_, sightings in shown.values() for sighting in sightings]


def _sightings(marker: Any, name: str, frame: str, stamp: float) -> list[Sighting]:
    centre, orientation, scale = xyz(marker.pose.position), marker.pose.orientation, marker.scale
    if marker.type == Marker.MESH_RESOURCE:
        return [Sighting(name, frame, stamp, centre)]
    if marker.type in (Marker.CUBE, Marker.CUBE_LIST):
        shape = box(scale, orientation)
    else:
        shape = {"radius": size(float(np.maximum(scale.x, scale.y)) / 2)}
    if marker.type in (Marker.CUBE, Marker.SPHERE, Marker.CYLINDER):
        return [Sighting(name, frame, stamp, centre, **shape)]
    if marker.type in (Marker.CUBE_LIST, Marker.SPHERE_LIST):
        if len(marker.points) > MAX_TRACKS:
            raise InputError(f"marker {name!r:.40}: has {len(marker.points)} points, the limit is {MAX_TRACKS}")
        points = centre + rotated(xyz(*marker.points), orientation)
        return [Sighting("", frame, stamp, point[None], **shape) for point in points]
    # An open strip is a trail or a prediction, not a body.
    closed = marker.type == Marker.LINE_STRIP and len(marker.points) > 3 and marker.points[0] == marker.points[-1]
    if closed or (marker.type == Marker.LINE_LIST and len(marker.points) >= 6):
        points = centre + rotated(xyz(*marker.points), orientation)
        middle = (points.min(axis=0) + points.max(axis=0)) / 2
        return [
            Sighting(name, frame, stamp, middle[None], radius=0.0, outline=polygon(points - middle), solid=not closed)
        ]
    return []
