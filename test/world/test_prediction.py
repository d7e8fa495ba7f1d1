"""Forecasts and the occupied sets."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from worlds import box

from ciao_star_ros import InputError, Settings, Track
from ciao_star_ros.world.forecast import sweep
from ciao_star_ros.world.prediction import Predictor


def fields(row, names):
    return np.array([row[name] for name in names.split()]).T


def sets(forecast, *times):
    return sweep(forecast, np.array(times, float), 0.0, 0.0, 1e3, 0.0)


@given(st.integers(0, 2**32 - 1))
def test_each_set_holds_its_track_at_every_instant(seed):
    random = np.random.default_rng(seed)
    waypoints = np.c_[np.cumsum(random.uniform(0.02, 0.8, 8)), random.uniform(-2, 2, (8, 2))]
    times = np.cumsum(random.uniform(0.02, 1.0, 9)) - 0.5
    moving = sets(Predictor().forecast([Track(waypoints, 0.3)], Settings()), *times)
    for t in random.uniform(max(times[0], waypoints[0, 0]), min(times[-1], waypoints[-1, 0]), 50):
        k = np.searchsorted(times, t) - 1
        (row,) = moving.rows[moving.starts[k] : moving.starts[k + 1]]
        true = [np.interp(t, waypoints[:, 0], column) for column in waypoints.T[1:]]
        assert (
            np.linalg.norm(fields(row, "ax ay") + fields(row, "vx vy") * (t - times[k]) - true) + 0.3
            <= row["radius"] + 1e-9
        )


def test_a_track_is_absent_outside_its_times_unless_it_has_a_velocity():
    tracks = [Track([[1, 0, 0], [2, 1, 0]], 0.3), Track([[1, 0, 5]], 0.3, velocity=(2.0, 0.0))]
    moving = sets(Predictor().forecast(tracks, Settings()), 0.0, 0.9, 3.0, 4.0)
    assert np.diff(moving.starts).tolist() == [0, 2, 1]
    assert fields(moving.rows[-1], "ax ay vx") == pytest.approx([4.0, 5.0, 2.0])


def test_a_polygon_keeps_its_edges():
    rows = sets(Predictor().forecast([Track([[0, 5, 0]], 0.0, (0, 0), box(-2, -1, 2, 1))], Settings()), 0, 1).rows
    assert sorted(map(tuple, fields(rows, "ax ay").tolist())) == [(3, -1), (3, 1), (7, -1), (7, 1)]


def test_single_sightings_give_a_velocity_and_a_set_that_widens_to_its_limit():
    predictor, settings = Predictor(), Settings()
    for t in np.arange(20) / 10:
        forecast = predictor.forecast([Track([[t, 1.2 * t, -0.5 * t]], 0.25, observed=True, name="a")], settings)
    rows = sets(forecast, 1.9, 2.0, 6.0).rows
    assert fields(rows[0], "vx vy") == pytest.approx([1.2, -0.5])
    assert rows["spread"] == pytest.approx([0.1 * settings.spread_rate, settings.spread_limit])


def test_a_track_seen_once_widens_faster_than_one_seen_to_stand():
    once, standing = (Track(rows, 0.25, observed=True) for rows in ([[0, 1, 1]], [[-1, 1, 1], [0, 1, 1]]))
    spreads = sets(Predictor().forecast([once, standing], Settings()), 0.0, 0.2).rows["spread"]
    assert spreads[0] > 0.2 * Settings().spread_rate > spreads[1] > 0


def test_too_many_or_disordered_tracks_are_refused():
    with pytest.raises(InputError, match="times must rise"):
        Track([[1, 0, 0], [1, 1, 0]], 0.3)
    with pytest.raises(InputError, match="the limit is 1000"):
        Predictor().forecast([Track([[0, 0, 0]], 0.3)] * 1001, Settings())


@pytest.mark.parametrize("track", [Track([[0, 1, 2]], 0.3), Track([[60, 1, 2]], 0.3, observed=True)])
def test_a_lone_waypoint_and_a_sighting_from_the_future_are_not_lost(track):
    rows = sets(Predictor().forecast([track], Settings()), 1.0, 2.0).rows
    assert fields(rows, "ax ay").tolist() == [[1, 2]]


@pytest.mark.parametrize("now", [-5.0, 601.0, 1.8e9])
def test_a_standing_track_is_there_on_any_clock(now):
    (row,) = sets(Predictor().forecast([Track([[0, 1, 2]], 0.3)], Settings()), now, now + 0.1).rows
    assert fields(row, "ax ay vx vy radius").tolist() == [1, 2, 0, 0, 0.3]


def test_a_velocity_is_continued_for_ever_and_exactly():
    forecast = Predictor().forecast([Track([[1.8e9, 1, 2]], 0.3, (0.001, 0.0))], Settings())
    (row,) = sets(forecast, 1.8e9 + 1e4, 1.8e9 + 1e4 + 1).rows
    assert fields(row, "ax vx") == pytest.approx([11.0, 0.001], abs=1e-8)


def test_a_swap_of_names_is_no_velocity():
    predictor = Predictor()
    for t in np.arange(10) / 10:
        forecast = predictor.forecast([Track([[t, t, 3.0 * (t > 0.85)]], 0.25, observed=True, name="a")], Settings())
    assert fields(sets(forecast, 1.0, 2.0).rows[0], "ay vx vy") == pytest.approx([3, 0, 0])
