import codecs

import pytest

from ciao_star_ros import InputError
from ciao_star_ros.files import MAX_FILE_BYTES, parse_yaml, read_yaml

TEXT = "# größe\nspeed: 1e-2\npoints: [[2, 0.5]]\n"


@pytest.mark.parametrize(
    "data",
    [
        TEXT.encode(),
        TEXT.encode("utf-8-sig"),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace("\n", "\r").encode(),
        codecs.BOM_UTF16_LE + TEXT.replace("\n", "\r\n").encode("utf-16-le"),
        codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
        TEXT.encode("utf-16-le"),
        TEXT.encode("utf-16-be"),
        TEXT.encode("utf-32"),
        TEXT.encode("cp1252"),
        TEXT.replace(" ", "\xa0").encode(),
    ],
    ids=range(11),
)
def test_encoding_and_line_ends_do_not_matter(tmp_path, data):
    (tmp_path / "a.yaml").write_bytes(data)
    assert read_yaml(tmp_path / "a.yaml") == {"speed": 0.01, "points": [[2, 0.5]]}


def test_numbers_are_decimal():
    assert parse_yaml("[1e-2, 1E3, +2, 010, 09, .5, -.5, 5., 1:30]") == [0.01, 1000, 2, 10, 9, 0.5, -0.5, 5, "1:30"]


def test_a_merged_key_may_be_overridden():
    assert parse_yaml("a: &a {x: 1, y: 2}\nb: {<<: *a, y: 3}")["b"] == {"x": 1, "y": 3}


BOMB = "a0: &a0 [1, 1]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(60))
REFUSED = {
    "x: appears twice, again on line 3": "a:\n  x: 1\n  x: 2\n",
    "line 2: not valid YAML": "a:\n\tx: 1\n",
    "limit of 1000000 values": BOMB,
    "contains itself": "a: &a [*a]",
    "nested deeper": "a: " + "[" * 200 + "]" * 200,
    "could not determine a constructor": "a: !!python/name:os.getcwd",
    "not valid YAML": "a: !!int many",
    "single document": "a: 1\n---\nb: 2",
    "is empty": "# nothing\n",
    "expected lines of": "- 1\n",
    "control characters": "a: \x01",
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_bad_file_gets_one_line_with_its_name_and_the_cause(tmp_path, cause):
    (tmp_path / "a.yaml").write_text(REFUSED[cause])
    with pytest.raises(InputError, match=rf"\A.*a\.yaml: .*{cause}.*\Z"):
        read_yaml(tmp_path / "a.yaml")


def test_a_huge_or_missing_file_is_refused(tmp_path):
    with open(tmp_path / "huge.yaml", "wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    for name, cause in (("huge.yaml", "larger than the limit"), ("none.yaml", "No such file"), ("", "Is a directory")):
        with pytest.raises(InputError, match=cause):
            read_yaml(tmp_path / name)
