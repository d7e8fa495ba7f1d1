"""Progress along a path, as `controller_server` counts it."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ciao_star_ros.node.programs.controller.progress import Progress


def walk(*corners, spacing=0.05):
    legs = itertools.pairwise(np.array(corners, float))
    return np.vstack([np.linspace(a, b, 2 + int(np.hypot(*(b - a)) / spacing)) for a, b in legs])


@pytest.mark.parametrize("drift", [0.0, 1e-4])
@pytest.mark.parametrize("sparse", [False, True])
@pytest.mark.parametrize(
    "corners",
    [[(0, 0), (5, 0)], [(0, 0), (3, 0), (0, 0)], [(0, 0), (2, 0), (2, 2), (1, 2), (1, -1), (0, 0)]],
    ids=["straight", "out and back", "loop"],
)
def test_driving_a_path_is_steady_progress_also_while_localization_moves_it(corners, sparse, drift):
    progress, path, driven = Progress(), np.array(corners, float) if sparse else walk(*corners), walk(*corners)
    gains = [progress.advance(path + drift * i if drift else path, *point) for i, point in enumerate(driven)]
    assert sum(gains) == pytest.approx(np.hypot(*np.diff(driven, axis=0).T).sum(), abs=0.1) and max(gains) < 0.3


@given(st.lists(st.tuples(st.floats(0.5, 2.7), st.floats(-2, 2)), min_size=2, max_size=8), st.booleans())
def test_pacing_before_a_door_gains_nothing_however_often_the_way_is_planned(places, replanned):
    progress, path = Progress(), walk((0, 0), (6, 0))
    for point in walk((0, 0), (2.7, 0)):
        progress.advance(path, *point)
    gained = 0.0
    for i, point in enumerate(walk((2.7, 0), *places)):
        if replanned and i % 10 == 0:
            path = walk(point, (2.7, 0), (6, 0))
        gained += progress.advance(path, *point)
    assert gained < 0.5


def test_another_way_counts_although_it_leads_back():
    progress, path = Progress(), walk((0, 0), (6, 0))
    for point in walk((0, 0), (3, 0)):
        progress.advance(path, *point)
    back = [progress.advance(walk(point, (0, 0), (0, 5), (6, 0)), *point) for point in walk((3, 0), (1, 0))]
    assert sum(back) == pytest.approx(2, abs=0.2)


@pytest.mark.parametrize("path", [walk((3, 0), (6, 0)), np.array([[3.0, 0.0]])], ids=["path", "one pose"])
def test_coming_to_a_path_is_progress(path):
    progress = Progress()
    assert sum(progress.advance(path, *point) for point in walk((0, 0), (2, 0))) == pytest.approx(2)
