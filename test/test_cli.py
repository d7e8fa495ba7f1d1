import json
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image

from ciao_star_ros.cli import main
from ciao_star_ros.sim.report.recording import MAX_FRAMES, Recorder
from ciao_star_ros.sim.scenario.format import save_scenario
from ciao_star_ros.sim.scenario.random_worlds import random_world

TASK = {"robot": {"model": "holonomic", "max_speed": 1.5}, "start": [0, 0], "goal": [2, 0], "time_limit": 10}
PILLAR = {"obstacles": [{"circle": [1, 0.2, 0.2]}]}
CELL = {"obstacles": [{"circle": [x, y, 0.45]} for x in (-0.8, 0, 0.8) for y in (-0.8, 0, 0.8) if x or y]}
MARKUP = "<img src=x onerror=alert(1)> $data <!--"


def run(folder, keys, *options, name="a"):
    save_scenario(TASK | keys, folder / f"{name}.yaml")
    status = main(["run", str(folder / f"{name}.yaml"), "--out", str(folder / "out"), *options])
    return status, json.loads((folder / "out/summary.json").read_text())


@pytest.mark.parametrize("rate", [20, 7, 33])
def test_run_writes_the_result_files(tmp_path, rate):
    status, summary = run(tmp_path, PILLAR, "--set", f"planner.rate={rate}")
    assert (status, summary["outcome"], summary["broken_limits"]) == (0, "arrived", [])
    assert 0.03 - 1e-3 < summary["min_clearance"] < 0.5
    assert 0 < summary["tick_ms"]["median"] <= summary["tick_ms"]["p99"] <= summary["tick_ms"]["max"]
    header, first, *_ = (tmp_path / "out/trajectory.csv").read_text().splitlines()
    assert (header, first) == ("t,x,y,yaw,vx,vy,omega", "0.00" + ",0.000000000" * 6)
    t = np.loadtxt(tmp_path / "out/trajectory.csv", delimiter=",", skiprows=1)[:, 0]
    assert np.diff(t) == pytest.approx(0.01)
    assert 0.6 - 1e-6 <= t[-1] - summary["time_to_goal"] < 0.8


def test_runs_repeat_exactly(tmp_path):
    def trajectory():
        run(tmp_path, PILLAR | {"disturbance": {"odom_noise": 0.003, "velocity_lag": 0.05}}, "--no-report")
        return (tmp_path / "out/trajectory.csv").read_bytes()

    assert trajectory() == trajectory()


@pytest.mark.parametrize(
    ("outcome", "keys"),
    [
        ("timeout", {"time_limit": 0.5}),
        ("blocked", CELL),
        ("contact", {"tracks": [{"radius": 0.3, "waypoints": [[0, 0, 0], [0.2, -3, 0]]}]}),
    ],
)
def test_other_outcomes_exit_with_1(tmp_path, outcome, keys):
    status, summary = run(tmp_path, keys)
    assert (status, summary["outcome"]) == (1, outcome)
    assert (summary["time_to_goal"] is not None) == (outcome == "contact")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--set", "planner.regoins=l2"], "a.yaml: planner.regoins: unknown key"),
        (["--set", "robot.max_speed=nan"], "a.yaml: robot.max_speed: must be finite"),
        (["--set", "planner.regions"], "expected KEY=VALUE"),
        (["--out", "a.yaml"], "a.yaml: File exists"),
    ],
)
def test_bad_input_gets_one_line_and_exits_with_2(tmp_path, monkeypatch, capsys, options, message):
    monkeypatch.chdir(tmp_path)
    save_scenario(TASK, tmp_path / "a.yaml")
    assert main(["run", "a.yaml", *options]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


def test_bench_runs_on_past_a_bad_file(tmp_path):
    for name, keys in {"good": PILLAR, "shut_in": CELL | {"expect": "blocked"}, "bad": {"start": 1}}.items():
        save_scenario(TASK | keys, tmp_path / f"{name}.yaml")
    (tmp_path / "a_map.yaml").write_text("image: a.png\nresolution: 0.05\n")
    (tmp_path / "optimum.csv").write_text("scenario,optimal_time_s\ngood.yaml,2.9\n")
    command = [sys.executable, "-m", "ciao_star_ros.cli", "bench", tmp_path, "--out", tmp_path / "out", "--jobs", "2"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert done.returncode == 2 and "bad.yaml: start: expected" in done.stderr
    assert "scenarios 3, passed 2" in done.stdout and "ratio median 1." in done.stdout
    assert sorted(file.name for file in (tmp_path / "out").glob("*/*")) == ["summary.json"] * 2 + ["trajectory.csv"] * 2


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    run(folder, random_world(16) | {"time_limit": 1}, "--gif", str(folder / "out/a.gif"), name=MARKUP)
    return folder / "out/report.html"


def test_the_report_holds_the_run_and_needs_nothing_else(report):
    page = report.read_text()
    assert "<img" not in page and "&lt;img src=x onerror=alert(1)&gt; $data &lt;!--" in page
    assert not re.search(r"https?:|<link|<script[^>]*src", page)
    data = json.loads(re.search(r'application/json">(.*?)</script>', page)[1])
    assert data["maps"] and data["tracks"] and len(data["poses"]) == 101
    assert all(data["frames"][-1][key] for key in ("plan", "regions", "obstacles"))
    assert {"Speed", "Acceleration", "Jerk", "Clearance", "Tick time"} <= {plot["title"] for plot in data["plots"]}


def test_the_animation_moves(report):
    with Image.open(report.with_name("a.gif")) as gif:
        assert gif.n_frames == 11 and max(gif.size) in (720, 721)


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
def test_the_report_runs_in_a_browser(report, tmp_path):
    offline = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
    command = [
        "chromium",
        "--headless",
        "--no-sandbox",
        *offline,
        f"--user-data-dir={tmp_path}",
        "--enable-logging=stderr",
    ]
    done = subprocess.run(
        [*command, "--dump-dom", f"{report.as_uri()}#t=0.5"], capture_output=True, text=True, timeout=200
    )
    assert '<output id="clock">0.50 s</output>' in done.stdout and done.stdout.count("<canvas") == 7
    assert "CONSOLE" not in done.stderr


def test_a_long_recording_stays_small_and_covers_the_whole_run():
    recorder = Recorder()
    for tick in range(20 * 400):
        recorder.add(tick / 20, "driving")
    assert len(recorder.frames) <= MAX_FRAMES
    assert np.diff([0, *(frame.time for frame in recorder.frames), 400]).max() < 0.81
