"""What a laser at the height of the shins meets of a track: a person's two legs, or all of anything larger."""

import math
from collections.abc import Sequence

import numpy as np

from ...arrays import Floats
from ...world.tracks import Track
from ..scenario.format import Scenario, position_of

LARGEST_PERSON = 0.35  # m of radius
_LEG_RADIUS, _HALF_STANCE, _LONGEST_SWING = 0.06, 0.09, 0.22  # m, of a person of full size
_FULL_SIZE = 0.25  # m of radius; a smaller person is scaled down
_STRIDE = 1.2  # m walked in two steps
_FULL_SWING_SPEED = 0.8  # m/s; a slower person takes shorter steps
_TURN_LENGTH = 0.2  # m before and after a corner, over which the hips turn
START_TIME = 0.25  # s before and after a change of speed, over which the steps adapt


def has_legs(scenario: Scenario, track: Track) -> bool:
    """Tell whether the scenario's laser sees this track as two legs."""
    return scenario.prediction == "laser" and track.radius <= LARGEST_PERSON


def legs(track: Track, times: Floats) -> Floats:
    """Return (2, n, 3) x, y and radius of the left and the right leg at n times. Both stay within the track's disc."""
    stamps, places = track.waypoints[:, 0], track.waypoints[:, 1:] @ [1, 1j]
    ways = np.concatenate([[0.0], np.abs(np.diff(places)).cumsum()])
    before, walked, after = (np.interp(times + shift, stamps, ways) for shift in (-START_TIME, 0.0, START_TIME))
    # The heading goes by the way walked, not by the time, so that someone who stops keeps it.
    chord = np.interp(walked + _TURN_LENGTH, ways, places) - np.interp(walked - _TURN_LENGTH, ways, places)

    scale = min(track.radius / _FULL_SIZE, 1.0)
    radius, side = scale * _LEG_RADIUS, scale * _HALF_STANCE
    reach = min(math.sqrt((track.radius - radius) ** 2 - side**2), _LONGEST_SWING)
    effort = np.minimum((after - before) / (2 * START_TIME) / _FULL_SWING_SPEED, 1.0)
    swing = reach * effort * np.sin(math.tau * walked / _STRIDE)
    offset = np.exp(1j * np.angle(chord)) * (swing + 1j * side)
    centres = np.interp(times, stamps, places) + np.array([offset, -offset])
    return np.stack([centres.real, centres.imag, np.full(centres.shape, radius)], axis=-1)


def visible_discs(scenario: Scenario, times: Floats, ambushers: Sequence[Track] = ()) -> Floats:
    """Return (m, n, 3) x, y and radius of all that moves, at n rising times. What is absent then has a NaN radius."""
    discs = [np.empty((0, len(times), 3))]
    for track in (*scenario.tracks, *ambushers):
        first, last = track.waypoints[[0, -1], 0]
        if last < times[0] or times[-1] < first:
            continue
        if has_legs(scenario, track) or (track in ambushers and track.radius <= LARGEST_PERSON):
            discs.append(legs(track, times))
        else:
            discs.append(np.column_stack([*position_of(track, times), np.full(len(times), track.radius)])[None])
        discs[-1][:, (times < first) | (times > last), 2] = np.nan
    return np.concatenate(discs)
