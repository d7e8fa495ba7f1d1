"""Tells which detection continues which."""

import itertools
from collections import Counter
from dataclasses import replace

import numpy as np

from ..world.tracks import Track

_GATE, _GATE_SPEED = 0.5, 3.0  # m and m/s: how far a nameless detection may be from the one that it continues


class Namer:
    """Names detections that have no name of their own after the nearest one of the message before."""

    def __init__(self) -> None:
        self._numbers = itertools.count()
        self._before: list[Track] = []

    def name(self, tracks: list[Track]) -> list[Track]:
        """Return `tracks`, each observed one with a name that no other has."""
        uses = Counter(track.name for track in tracks)
        nameless = [i for i, track in enumerate(tracks) if track.observed and (not track.name or uses[track.name] > 1)]
        names: dict[int, str] = {}
        if nameless and self._before:
            new = np.array([tracks[i].waypoints[-1] for i in nameless])
            steps = new[:, None] - np.array([track.waypoints[-1] for track in self._before])
            distances = np.hypot(steps[..., 1], steps[..., 2])
            pairs = np.argwhere(distances < _GATE + _GATE_SPEED * np.abs(steps[..., 0]).clip(max=1.0))
            unclaimed = dict(enumerate(self._before))
            for i, j in pairs[distances[tuple(pairs.T)].argsort()].tolist():
                if nameless[i] not in names and j in unclaimed:
                    names[nameless[i]] = unclaimed.pop(j).name
        tracks = list(tracks)
        for i in nameless:
            tracks[i] = replace(tracks[i], name=names.get(i) or f"detection {next(self._numbers)}")
        self._before = [tracks[i] for i in nameless]
        return tracks
