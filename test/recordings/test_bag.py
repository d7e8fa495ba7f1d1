"""`ciao-star bag`, from a bag's file to the page and the advice."""

import json
import math
import re
import sys

import numpy as np
import pytest
from bags import SPEED, WALKER, WALL, Writer, drive, room
from rosbags.rosbag2 import StoragePlugin

from ciao_star_ros.cli import main
from ciao_star_ros.recordings import film

SMALL = ("--set", "laser.size=8", "laser.resolution=0.05")


@pytest.fixture
def review(tmp_path, capsys):
    """Runs the command, and returns what it printed and the page's data."""

    def run(path, *arguments):
        assert main(["bag", str(path), "--out", str(tmp_path / "out"), *SMALL, *arguments]) == 0
        page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
        return capsys.readouterr().out, json.loads(re.search(r'application/json">(.*?)</script>', page)[1])

    return run


@pytest.fixture
def refusal(tmp_path, capsys):
    """Runs the command, and returns its one line of complaint."""

    def run(path, *arguments):
        assert main(["bag", str(path), "--out", str(tmp_path / "out"), *SMALL, *arguments]) == 2
        (line,) = capsys.readouterr().err.splitlines()
        return line

    return run


def off_the_walls(data):
    """Return how far each drawn return is from the room's walls."""
    return np.abs(np.abs(np.concatenate([frame["returns"] for frame in data["frames"]])).max(axis=1) - WALL)


@pytest.mark.parametrize(("name", "odometry"), [("a.bag", "topic"), ("a.bag", "tf"), ("a", "topic"), ("a", None)])
def test_walls_stand_and_the_walker_is_tracked(review, tmp_path, name, odometry):
    said, data = review(drive(tmp_path / name, odometry, tracks=[WALKER]).write())
    source = {"topic": "/odom", "tf": "tf, base_link in odom", None: "none (the bag has none), so the laser is taken"}
    assert "/scan: 30 scans used\n" in said and f"odometry: {source[odometry]}" in said and "advice" not in said
    assert np.quantile(off_the_walls(data), 0.9) < 0.02 and len(data["maps"]) > 3
    assert data["poses"][-1] == pytest.approx([2.9, 2.9 * SPEED * bool(odometry), 0, 0], abs=0.01)
    ((x, y, vx, vy, _),) = data["frames"][-1]["detected"]
    assert (x, y, vx, vy) == pytest.approx((2.2, 0.9, 0.0, 1.0), abs=0.3)


def test_two_lasers_one_upside_down_in_an_mcap_file_and_a_filtered_copy_left_out(review, tmp_path):
    bag, look = drive(tmp_path / "a"), room()
    bag.transform("/tf_static", 0.0, "base_link", "rear", -0.3, 0.1, quaternion=(0, 1, 0, 0))
    for time in np.arange(0.05, 2.9, 0.1):
        bag.scan("/scan_rear", time, "rear", look(time, SPEED * time - 0.3, 0.1, math.pi)[::-1])
        bag.scan("/scan_filtered", time, "laser", np.ones(360))
    (file,) = bag.write(storage_plugin=StoragePlugin.MCAP).glob("*.mcap")
    said, data = review(file, "--set", "laser_2.blind_sectors=[[0, 1]]")
    assert "/scan_rear: 29 scans used" in said and "not read: /scan_filtered" in said
    assert off_the_walls(data).max() < 0.02
    said, data = review(file, "--scan", "scan_rear", "--start", "1", "--duration", "1")
    assert "/scan_rear: 10 scans used" in said and "/scan:" not in said


def test_the_advised_blind_sectors_are_the_masked_ones_and_end_the_advice(review, tmp_path):
    def spoil(ranges):
        ranges[30:60], ranges[200:210] = np.inf, 0.4
        return ranges

    path = drive(tmp_path / "a", spoil=spoil).write()
    said, _ = review(path)
    assert "never a return at" in said and "always the robot itself at" in said
    setting = re.search(r"'(laser.blind_sectors=(.*))'", said)
    assert np.degrees(json.loads(setting[2])) == pytest.approx(np.array([[-150, -120], [20, 30]]), abs=0.6)
    said, data = review(path, "--set", setting[1])
    assert "advice" not in said and off_the_walls(data).max() < 0.02


@pytest.mark.parametrize(
    ("fault", "advice"),
    [
        ({"time_increment": 0.0}, "time_increment is 0"),
        ({"angle_max": 2.0}, "has 360 ranges, but its angles make 295"),
        ({"period": 0.6}, "only 1.7 Hz"),
        ({"period": 0.6}, "longer than the default scan_timeout"),
        ({"lag": 0.4}, "0.40 s behind those of the odometry"),
        ({"lag": -50.0, "odometry": None}, "50.00 s ahead of the bag's time"),
        ({"spoil": lambda ranges: np.where(ranges > 3.2, 0.0, ranges)}, "set laser.invalid_is_clear"),
    ],
)
def test_a_fault_of_the_driver_is_named(review, tmp_path, fault, advice):
    assert advice in review(drive(tmp_path / "a.bag", **fault).write())[0]


def test_bad_messages_among_good_ones_are_counted(review, tmp_path):
    bag = drive(tmp_path / "a.bag")
    bag.scan("/scan", 1.01, "laser", [])
    bag.scan("/scan", 1.02, "laser", np.full(360, np.nan))
    bag.scan("/scan", 1.03, "laser", np.ones(360), angle_increment=0.0)
    bag.scan("/scan", 1.04, "laser", np.ones(360), cut=100)
    bag.scan("/scan", 1.05, "laser", np.ones(360), lag=-1e6)
    bag.scan("/broken", 1.0, "other", [])
    bag.odometry(1.01, math.nan)
    bag.transform("/tf", 1.0, "base_link", "arm", 0.0, quaternion=(0, 0, 0, 0))
    said, data = review(bag.write())
    assert "30 scans used, 5 skipped (" in said and "1 odometry messages, 1 transforms" in said
    assert "/broken: 0 scans used, 1 skipped (1: scan: has 0 rays" in said
    assert off_the_walls(data).max() < 0.02 and len(data["frames"]) > 25


def test_a_jump_of_the_odometry_and_a_missing_mount_are_named(review, tmp_path):
    bag = Writer(tmp_path / "a")
    for time in np.arange(0.0, 1.0, 0.1):
        bag.odometry(time, 5.0 * (time > 0.45), speed=0.0)
        bag.scan("/scan", time, "laser", np.full(360, 2.0))
    said, _ = review(bag.write())
    assert "tf does not lead from laser to base_link" in said and "jumps of the odometry: 1;" in said


def test_text_from_the_bag_stays_text(review, tmp_path):
    said, _ = review(drive(tmp_path / "<i>.bag", topic="/</script><img src=x>\x1b[2J\n$data", period=1.0).write())
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "<img" not in page and "<i>" not in page and "<li>/&lt;/script&gt;&lt;img src=x&gt;\\x1b[2J\\n$data" in page
    assert "\x1b" not in said


def test_the_grids_are_thinned_to_their_budget(review, tmp_path, monkeypatch):
    monkeypatch.setattr(film, "MAX_GRID_BYTES", 1500)
    _, data = review(drive(tmp_path / "a.bag").write())
    assert 0 < sum(len(grid["image"]) for grid in data["maps"]) <= 1500


def test_what_is_no_bag_is_refused(refusal, tmp_path):
    assert "does not exist" in refusal(tmp_path / "missing")
    assert "is not a bag: expected" in refusal(tmp_path)
    for name in ("a.txt", "a.bag", "a.mcap", "a.db3", "metadata.yaml"):
        (tmp_path / name).write_text("hello")
        assert "is not a bag" in refusal(tmp_path / name)
    assert "is not a bag" in refusal(tmp_path)


@pytest.mark.parametrize("kind", ["ros1", *StoragePlugin])
def test_a_bag_that_is_cut_short_is_refused(refusal, tmp_path, kind):
    path = drive(tmp_path / "a.bag").write() if kind == "ros1" else drive(tmp_path / "a").write(storage_plugin=kind)
    (file,) = [path] if kind == "ros1" else path.glob("a*")
    file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])
    assert "cut short" in refusal(path)


def test_wrong_choices_and_useless_bags_are_refused(refusal, tmp_path):
    path = drive(tmp_path / "a.bag", lag=60.0).write()
    assert "30: no odometry near its stamp); the stamps are 60.00 s behind" in refusal(path)
    assert "/odom is not among its topics with sensor_msgs/msg/LaserScan messages: /scan" in refusal(
        path, "--scan", "/odom"
    )
    assert "wheels is not among" in refusal(path, "--odom", "wheels")
    assert "name one of these in --odom-frame: base_link" in refusal(path, "--odom", "tf")
    assert "did you mean laser.sweep?" in refusal(path, "--set", "laser.swep=forward")
    assert "begins with robot. or laser." in refusal(path, "--set", "laser_2.sweep=forward")
    assert "no scan between" in refusal(path, "--start", "100")
    assert "has no sensor_msgs/msg/LaserScan messages" in refusal(Writer(tmp_path / "b.bag").write())
    empty = Writer(tmp_path / "b")
    empty.odometry(0.0, 0.0)
    assert "has no sensor_msgs/msg/LaserScan messages" in refusal(empty.write())


def test_the_missing_library_is_named(refusal, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "rosbags.highlevel", None)
    assert "pip install rosbags" in refusal(tmp_path)
