import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ciao_star_ros.perception.erase import erase_tracks
from ciao_star_ros.world.grid import Grid
from ciao_star_ros.world.tracks import Track

Y, X = (np.mgrid[:100, :100] + 0.5) * 0.05 - 2.5


def disc(x, y, radius):
    return np.hypot(X - x, Y - y) <= radius


def walker(x, y, radius=0.3, velocity=(0.5, 0.0), **more):
    return Track([[0.0, x, y]], radius, velocity, observed=True, **more)


def grid_of(occupied):
    return Grid(occupied, 0.05, (-2.5, -2.5, 0.0))


def erased(occupied, *tracks, **options):
    """By default the grid before was empty, so that only shapes tell a wall from a person."""
    options = {"before": grid_of(np.zeros_like(occupied))} | options
    return erase_tracks(grid_of(occupied), tracks, 0.0, **options).cells == 100


def test_what_the_laser_has_drawn_stays_under_a_false_track():
    post, fine = disc(0.1, 0.0, 0.06), np.zeros((40, 40), bool)
    fine[20, 26] = True
    assert not erased(post, walker(0.0, 0.0)).any()
    assert erased(post, walker(0.0, 0.0), seen=Grid(fine, 0.015, (-0.3, -0.3, 0.0)))[50, 51]


@pytest.mark.parametrize("origin", [(-2.5, -2.5, 0.0), (-2.2, -2.87, 0.1)], ids=["aligned", "shifted and turned"])
def test_a_post_that_was_there_before_stays_while_a_person_passes_it(origin):
    post, place = disc(0.0, 0.0, 0.05), complex(*origin[:2]) + (X + 2.5 + 1j * (Y + 2.5)) * np.exp(1j * origin[2])
    last = Grid(abs(place) < 0.06, 0.05, origin)
    for x in np.arange(-1.0, 1.0, 0.13):
        last = erase_tracks(grid_of(post | disc(x, 0.3, 0.2)), [walker(x, 0.3, velocity=(1.3, 0.0))], 0.0, before=last)
        assert np.array_equal(last.cells == 100, post)


@pytest.mark.parametrize("before", [None, grid_of(np.full(X.shape, -1))], ids=["first grid", "unknown"])
def test_where_nothing_was_known_only_a_blob_inside_a_moving_track_goes(before):
    post, person = disc(0.35, 0.0, 0.05), disc(0, 0, 0.2)
    assert np.array_equal(erased(post | person, walker(0, 0), before=before), post)
    assert np.array_equal(erased(person, walker(0, 0, velocity=None), before=before), person)


def test_the_image_goes_and_a_box_nearby_stays():
    box = (abs(X - 0.8) < 0.2) & (abs(Y) < 0.2)
    assert np.array_equal(erased(disc(0, 0, 0.3) | box, walker(0, 0)), box)


def test_an_image_that_lags_behind_its_track_goes():
    assert not erased(disc(-0.4, 0, 0.3), walker(0, 0, velocity=(1.5, 0.0))).any()


@settings(max_examples=100, deadline=None, derandomize=True)
@given(
    angle=st.floats(0, 2 * math.pi),
    gap=st.floats(-0.02, 0.3),
    thickness=st.sampled_from([0.06, 0.15, 1.0]),
    end=st.sampled_from([0.0, 0.2, 9.0]),
    excess=st.floats(0, 0.15),
)
def test_a_wall_beside_a_person_keeps_every_cell(angle, gap, thickness, end, excess):
    across, along = X * math.cos(angle) + Y * math.sin(angle), Y * math.cos(angle) - X * math.sin(angle)
    face = 0.25 + gap
    wall = (across >= face) & (across < face + thickness) & (along < end)
    left = erased(wall | disc(0, 0, 0.25), walker(0, 0, 0.25 + excess), lag=0.0)
    assert left[wall].all()
    if gap > 0.15:
        assert np.array_equal(left, wall)
    elif end > 1:  # at a corner, a person in line with one of its faces may be taken for more of it
        assert not left[across < face - 0.25].any()


def test_a_sparsely_sensed_wall_stays():
    wall = np.zeros(X.shape, bool)
    wall[56, ::2] = True
    assert np.array_equal(erased(wall | disc(0, 0, 0.15), walker(0, 0)), wall)


@pytest.mark.parametrize(
    "track",
    [
        walker(0, 0, velocity=(0.0, 0.0)),
        Track([[5.0, 0, 0], [6.0, 1, 0]], 0.3),
        Track([[-6.0, 1, 0], [-5.0, 0, 0]], 0.3),
        walker(40, -40),
    ],
    ids=["standing", "yet to appear", "gone", "outside"],
)
def test_other_tracks_leave_the_grid_alone(track):
    grid = Grid(disc(0, 0, 0.2), 0.05, (-2.5, -2.5, 0.0))
    assert erase_tracks(grid, [track], 0.0) is grid


def test_an_outline_is_erased_from_a_turned_grid_that_is_not_changed():
    grid = Grid((abs(X) < 0.2) & (abs(Y) < 0.9), 0.05, (2.5, -2.5, math.pi / 2))
    cart = walker(0, 0, 0.0, outline=[[0.9, 0.2], [-0.9, 0.2], [-0.9, -0.2], [0.9, -0.2]])
    empty = Grid(np.zeros_like(grid.cells), 0.05, grid.origin)
    assert not erase_tracks(grid, [cart], 0.0, before=empty).cells.any()
    assert grid.cells.any()
