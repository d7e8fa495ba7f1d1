import struct

import ecos
import numpy as np
import pytest

from benchmarks import convert, page, prediction, scaling, suites, yardstick
from ciao_star_ros import InputError, Settings
from ciao_star_ros.sim.scenario.format import make_scenario


def test_a_world_file_gives_its_cylinders_and_boxes_but_not_its_saved_state(tmp_path):
    (tmp_path / "a.world").write_text(
        "<model name='ground'><plane><size>9 9</size></plane></model>"
        "<model name='a'><pose frame=''>-1 2 0 0 0 0</pose><cylinder><radius>0.075</radius></cylinder></model>"
        '<model name="wall"><pose frame=>5 0 .5 0 0 0</pose><box><size>.5 20 1</size></box></model>'
        "<state><model name='a'><pose>-1 2 0 0 0 0</pose></model></state>"
    )
    scenario = make_scenario(convert.barn(tmp_path / "a.world"))
    assert scenario.circles.tolist() == [[-1, 2, 0.075]]
    assert [polygon.tolist() for polygon in scenario.polygons] == [[[4.75, -10], [5.25, -10], [5.25, 10], [4.75, 10]]]
    (tmp_path / "a.world").write_text("<sdf/>")
    with pytest.raises(InputError, match="no cylinder"):
        convert.barn(tmp_path / "a.world")


def test_key_frames_are_read_from_a_listing():
    def load(index):
        return f" 1: movsd 0x1(%rip),%xmm0 # {8 * index:x} <data>"

    zero, create, move = (
        " 1: pxor %xmm0,%xmm0",
        " 1: call <P::CreateKeyFrame(d)>",
        " 1: call <c::PoseKeyFrame::Translation(v)>",
    )
    lines = [load(0), " 1: call <c::PoseAnimation::PoseAnimation(s, d, b)>"]
    lines += [zero, create, zero, load(1), load(2), move, load(0), create, zero, zero, load(1), move]
    assert convert.key_frames("\n".join(lines), struct.pack("<3d", 9.5, 2, -3)) == (9.5, [[0, -3, 2], [9.5, 2, 0]])


def test_a_pedestrian_table_becomes_tracks_on_the_episodes_clock(tmp_path):
    rows = [
        [frame, person, frame / 100, 0, person, 9, 9, 9] for person, frame in [(7, 110), (7, 120), (8, 10), (8, 120)]
    ]
    np.savetxt(tmp_path / "obsmat.txt", rows, newline="\r\n")
    document = convert.crowd(convert.read_obsmat(tmp_path / "obsmat.txt", 25), 3.0, (0, 0), (0, 5))
    assert [track["waypoints"] for track in document["tracks"]] == [[[1.0, 1.1, 7], [1.4, 1.2, 7]]]
    assert document["start"] == [0, 0, 1.5708]


def test_only_a_turn_takes_a_person_out_of_the_predicted_set():
    t = 0.4 * np.arange(30)
    straight, turning = np.c_[t, 0 * t, t, 0 * t], np.c_[t, 0 * t, t.clip(0, 6), (t - 6).clip(0)]
    assert all(pairs[:, 0].max() < 1e-6 for pairs in prediction.misses(straight, Settings()).values())
    error, widening = prediction.misses(turning, Settings())[0.8].T
    assert error.max() == pytest.approx(0.8 * 2**0.5) and 0 < np.mean(error > widening) < 0.2


def test_the_yardstick_poses_a_solvable_problem_that_ends_at_rest():
    solution = ecos.solve(**yardstick.problem(), verbose=False)
    assert solution["info"]["exitFlag"] == 0
    assert solution["x"][300] > 7 and solution["x"][302:306] == pytest.approx(0, abs=1e-6)


def test_a_larger_crowd_or_map_is_the_same_near_the_robot():
    few, many = scaling.crowd(20, 0), scaling.crowd(200, 0)
    assert len(many) == 200 and np.array_equal(few[19]["waypoints"], many[19]["waypoints"])
    assert np.array_equal(scaling.hall(200, 0).cells, scaling.hall(400, 0).cells[100:300, 100:300])


def test_a_suites_tables_reach_the_page(tmp_path):
    runs = {"paper": [suites.profile(page.ROOT / "scenarios/paper/circles_00.yaml")]}
    assert "| solver |" in suites.breakdown(runs) and f"| {1e3 * runs['paper'][0].unit:.1f} |" in suites.speeds(runs)
    (tmp_path / "page.md").write_text("before\n<!-- a -->\nold\n<!-- /a -->\nafter\n")
    page.publish("a", suites.outcomes(runs, {"paper": page.ROOT / "scenarios/paper"}), True, tmp_path / "page.md")
    lines = (tmp_path / "page.md").read_text().splitlines()
    assert lines[:2] + lines[5:] == ["before", "<!-- a -->", "<!-- /a -->", "after"]
    assert lines[4].startswith("| paper | 1 of 1 | 0 | 0 | 0 |")
