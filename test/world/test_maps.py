import numpy as np
import pytest
import yaml
from PIL import Image

from ciao_star_ros import Grid, InputError, load_map
from ciao_star_ros.world.maps import save_map

SHADES = np.array([[0, 205, 254], [100, 50, 255]], np.uint8)
SPEC = {
    "image": "a.png",
    "resolution": 0.05,
    "origin": [1, 2, 0.5],
    "negate": 0,
    "occupied_thresh": 0.65,
    "free_thresh": 0.196,
}
TRINARY = [[-1, 100, 0], [100, -1, 0]]


def load(folder, pixels=SHADES, **changes):
    Image.fromarray(pixels).save(folder / "a.png")
    spec = {key: value for key, value in (SPEC | changes).items() if value is not None}
    (folder / "a.yaml").write_text(yaml.safe_dump(spec))
    return load_map(folder / "a.yaml")


@pytest.mark.parametrize(
    ("changes", "cells"),
    [
        ({}, TRINARY),
        ({"free_thresh": 0.25}, [[-1, 100, 0], [100, 0, 0]]),
        ({"negate": True}, [[-1, -1, 100], [0, 100, 100]]),
        ({"mode": "Scale"}, [[91, 100, 0], [100, 0, 0]]),
        ({"mode": "raw", "negate": 1}, [[100, 50, -1], [0, -1, -1]]),
        ({"free_thresh": 0, "occupied_thresh": 1}, [[-1, -1, 0], [100, -1, -1]]),
        ({"resolution": "5e-2", "note": "mine"}, TRINARY),
    ],
)
def test_cells_are_those_of_map_server(tmp_path, changes, cells):
    grid = load(tmp_path, **changes)
    assert (grid.cells.tolist(), grid.resolution, grid.origin) == (cells, 0.05, (1, 2, 0.5))


def test_colours_are_averaged_and_transparent_is_unknown(tmp_path):
    pixels = np.array([[[255, 0, 0, 255], [255, 255, 150, 255], [255, 255, 255, 254]]], np.uint8)
    assert load(tmp_path, pixels).cells.tolist() == [[100, 0, -1]]


@pytest.mark.parametrize(
    "data",
    [
        b"P5\n# made by a saver\n3 2\n255\n" + SHADES.tobytes(),
        b"P2 3 2 255\n  0 205 254\n100  50 255\n",
        b"P5 3 2 65535\n" + (SHADES.astype(int) * 257).astype(">u2").tobytes(),
    ],
    ids=["binary", "text", "16 bits"],
)
def test_kinds_of_pgm(tmp_path, data):
    (tmp_path / "a.pgm").write_bytes(data)
    assert load(tmp_path, image="a.pgm").cells.tolist() == TRINARY


@pytest.mark.parametrize("name", ["/home/someone/a.png", "C:\\maps\\a.png"])
def test_a_lost_absolute_path_falls_back_with_a_warning(tmp_path, caplog, name):
    assert load(tmp_path, image=name).cells.tolist() == TRINARY
    assert f"{name} does not exist" in caplog.text


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"negate": None}, "negate: is missing"),
        ({"resolution": None, "resolutoin": 1}, "resolutoin: unknown key; did you mean resolution"),
        ({"resolution": -1}, "resolution: must be at least"),
        ({"origin": [0, 0]}, "origin: expected"),
        ({"free_thresh": float("nan")}, "free_thresh: must be finite"),
        ({"mode": "binary"}, "mode: expected"),
        ({"image": "elsewhere/a.png"}, "image: .* does not exist"),
        ({"image": "a.yaml"}, "image: .* cannot be read"),
        ({"image": "short.pgm"}, "image: .* cannot be read"),
        ({"image": "large.pgm"}, "image: .* more than the limit"),
        ({"image": "vast.pgm"}, "image: .* more than the limit"),
    ],
)
def test_a_bad_map_names_the_file_the_key_and_the_cause(tmp_path, changes, message):
    for name, side in (("short", 10), ("large", 6000), ("vast", 100_000)):
        (tmp_path / f"{name}.pgm").write_text(f"P5 {side} {side} 255\nxx")
    with pytest.raises(InputError, match=rf"a\.yaml: .*{message}"):
        load(tmp_path, **changes)


def test_a_saved_map_loads_the_same(tmp_path):
    save_map(Grid(np.array(TRINARY), 0.03, (-1e6 / 3, 2.0, 3.0)), tmp_path / "b.yaml")
    grid = load_map(tmp_path / "b.yaml")
    assert (grid.cells.tolist(), grid.resolution, grid.origin) == (TRINARY, 0.03, (-1e6 / 3, 2.0, 3.0))
