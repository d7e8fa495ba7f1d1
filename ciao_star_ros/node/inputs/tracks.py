"""Moving obstacles, from any tracker into the planning frame."""

import numpy as np

from ...arrays import Floats
from ...errors import InputError
from ...geometry import convex_hull
from ...perception.association import Namer
from ...runtime.faults import Cause, Fault, Input
from ...validation import table
from ...world.tracks import MAX_EDGES, MAX_OUTLINE_POINTS, MAX_TRACK_SIZE, MAX_TRACKS, Track
from ..common.context import Context
from ..common.frames import Transform
from ..common.topics import need
from .trackers import Sighting, Tracker


def _hull(points: Floats) -> Floats:
    hull = np.empty((2 * len(points), 2))
    count = convex_hull(points.round(9), len(points), hull)
    return hull[:count] if count > 1 else points[:2]


class TracksInput(Input):
    """Reads the topic of the tracker that `tracks_type` names. Once it has been heard, it must keep coming."""

    def __init__(self, context: Context) -> None:
        kind, topic = context.wiring.tracks_type, context.wiring.tracks_topic
        self._tracker: Tracker = need(f"{__package__}.trackers.{kind}", f"tracks_type: {kind}").Adapter(context.options)
        name = context.topics.listen(self._tracker.message, topic, self._on_message, raw=self._tracker.raw)
        super().__init__(name, Cause.TRACKS)
        self._context, self._namer = context, Namer()
        self._sightings: list[Sighting] = []
        self._tracks: list[Track] | None = []
        self._frame, self._heard = "", False

    def clear(self) -> None:
        super().clear()
        self._sightings, self._tracks = [], []

    def _on_message(self, message: object) -> None:
        self._heard, now = True, self._context.now()
        with self.receiving():
            stamp, sightings = self._tracker.read(message, now)
            if len(sightings) > MAX_TRACKS:
                raise InputError(f"has {len(sightings)} tracks, the limit is {MAX_TRACKS}")
            self.stamp, self._sightings, self._tracks = stamp, sightings, None
            try:
                self._convert(now)  # now, so that the tick need not
            except Fault:
                return

    def _convert(self, now: float) -> list[Track]:
        transforms: dict[tuple[str, float], Transform] = {}
        tracks = []
        for sighting in self._sightings:
            key = sighting.frame, sighting.stamp
            if key not in transforms:
                transforms[key] = self._context.frames.lookup(self._frame, key[0], now, self.topic, at=key[1])
            tracks.append(self._track(sighting, transforms[key]))
        if (corners := sum(len(track.outline) for track in tracks if track.outline is not None)) > MAX_EDGES:
            raise InputError(f"the outlines have {corners} corners, the limit is {MAX_EDGES}")
        self._tracks = self._namer.name(tracks)
        return self._tracks

    def _track(self, sighting: Sighting, transform: Transform) -> Track:
        options, observed = self._context.options.value, len(sighting.points) == 1
        waypoints = np.empty((len(sighting.points), 3))
        waypoints[:, 0], waypoints[:, 1:] = sighting.stamp + sighting.times, transform.points(sighting.points)
        velocity = None if observed else (0.0, 0.0)  # a prediction ends, but the obstacle does not
        if sighting.velocity is not None and (options.use_track_velocity or not observed):
            velocity = tuple(transform.vectors(sighting.velocity))
        outline = None if sighting.outline is None else transform.vectors(sighting.outline)
        if outline is not None and sighting.solid:
            outline = _hull(table("size", outline, 2, 2, MAX_OUTLINE_POINTS, MAX_TRACK_SIZE))
        radius = options.track_radius if sighting.radius is None else sighting.radius
        return Track(waypoints, radius, velocity, outline, observed, sighting.name)

    def read(self, now: float, frame: str) -> list[Track]:
        """Return the tracks in `frame`, the same list while nothing changes, or raise a Fault."""
        options = self._context.options.value
        if frame != self._frame:
            self._frame, self._tracks = frame, None
        if self._heard or options.require_tracks:
            self.check(now, options.track_timeout)
        try:
            return self._convert(now) if self._tracks is None else self._tracks
        except InputError as error:
            raise self.fault(str(error)) from None
