"""Make the public suites from checkouts of their upstream repositories. docs/benchmarks.md has the credits."""

import argparse
import math
import re
import struct
import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ciao_star_ros.arrays import Floats
from ciao_star_ros.errors import InputError
from ciao_star_ros.files import naming, read_text
from ciao_star_ros.sim.scenario.format import save_scenario
from ciao_star_ros.validation import number, table

from .page import DATA, run

Document = dict[str, Any]
_WHEELS = {
    "model": "differential",
    "max_reverse_speed": 0.5,
    "max_jerk": 10.0,
    "max_turn_rate": 2.0,
    "max_turn_accel": 4.0,
}
_JACKAL = _WHEELS | {
    "max_speed": 2.0,
    "max_accel": 2.5,
    "footprint": [[-0.254, -0.215], [0.254, -0.215], [0.254, 0.215], [-0.254, 0.215]],
}
# The challenge's clock stops a metre from the goal, at any speed.
_CHALLENGE: Document = {"robot": _JACKAL, "goal_tolerance": 1.0, "stop_speed": 2.1}
_BARN = _CHALLENGE | {"start": [-2.25, 3.0, 1.57], "goal": [-2.25, 13.0], "time_limit": 100.0}
_DYNABARN: Document = _CHALLENGE | {"start": [11.0, 0.0, 3.14], "goal": [-9.0, 0.0], "time_limit": 45.0}
_WALKING = {"radius": 0.25, "max_speed": 1.5, "max_accel": 2.0, "max_jerk": 10.0}
_CROWD_ROBOTS = (_WHEELS | _WALKING, {"model": "holonomic"} | _WALKING)  # taken in turn, two episodes each
_CROWD: Document = {
    "goal_tolerance": 0.5,
    "stop_speed": 1.6,
    "time_limit": 40.0,
}
_BEFORE, _AFTER = 2.0, 5.0  # s of tracks before the start and after the time limit
_PERSON = 0.25  # m of radius

BARN_WORLDS = range(0, 300, 6)  # the challenge's public test
DYNABARN_WORLDS = (0, 2, 6, 8, 12, 14, 18, 20, 30, 32, 36, 38, 44, 48, 50, 54, 56)


class Recording(NamedTuple):
    """A scene of OpenTraj, and the robot's crossings of it.

    ends: of two routes, 0 to 1 and 2 to 3.
    episodes: the end at which the robot starts, and when in the recording.
    """

    folder: str
    frame_rate: float
    ends: tuple[tuple[float, float], ...]
    episodes: tuple[tuple[int, float], ...]


# fmt: off
RECORDINGS = {
    "eth": Recording("ETH/seq_eth", 15, ((-1, 5), (12, 5.5), (5, 0), (5, 10)), (
        (2, 310.4676), (1, 222.3631), (2, 378.4847), (0, 45.7272),
        (3, 625.3209), (0, 615.9691), (3, 552.2724), (1, 501.1226))),
    "hotel": Recording("ETH/seq_hotel", 25, ((-3, -3), (5, -3), (1.5, -8), (1.5, 3)), (
        (0, 547.5333), (3, 587.7399), (1, 187.0106), (2, 491.2662),
        (1, 657.609), (2, 402.2762), (0, 16.7124), (2, 564.2256))),
    "students03": Recording("UCY/students03", 25, ((-6, 2), (6, 2), (0.7, -4), (0.7, 8)), (
        (0, 134.0054), (3, 122.5501), (0, 102.9926), (2, 19.2694),
        (0, 101.2685), (3, 170.6288), (1, 138.9231), (3, 161.1468))),
    "zara01": Recording("UCY/zara01", 25, ((-6, 12), (3, 12), (-2, 7), (-2, 18)), (
        (1, 211.5779), (3, 78.6749), (0, 266.3405), (2, 101.4829),
        (1, 221.5044), (2, 126.9605), (1, 1.8662), (2, 134.9489))),
    "zara02": Recording("UCY/zara02", 25, ((-6, -4), (3, -4), (-2, -9), (-2, 3)), (
        (0, 40.2924), (3, 144.7134), (1, 275.9018), (3, 164.0387),
        (0, 329.9287), (3, 130.0187), (1, 74.6713), (2, 378.9321))),
}
# fmt: on


def _models(world: Path) -> list[str]:
    """Return the text of each model that has a body. DynaBARN's files are not well-formed XML, hence no parser."""
    models = re.findall(r"<model\b.*?</model>", read_text(world), re.DOTALL)
    bodies = [model for model in models if "<radius>" in model or "<box>" in model]
    if not bodies:
        raise InputError(f"{world}: holds no cylinder and no box")
    return bodies


def _numbers(model: str, tag: str) -> list[float]:
    found = re.search(rf"<{tag}\b[^>]*>([^<]+)<", model)
    if not found:
        raise InputError(f"a model has no <{tag}>")
    return [number(tag, word) for word in found[1].split()]


def _obstacle(model: str) -> Document:
    x, y, _, _, _, yaw = _numbers(model, "pose")
    if "<radius>" in model:
        return {"circle": [x, y, *_numbers(model, "radius")]}
    length, width, _ = _numbers(model, "size")
    corners = np.exp(1j * yaw) * (length * np.array([-1, 1, 1, -1]) + 1j * width * np.array([-1, -1, 1, 1])) / 2
    return {"polygon": np.c_[x + corners.real, y + corners.imag].round(4).tolist()}


def barn(world: Path) -> Document:
    """Return the scenario of a BARN .world file."""
    models = _models(world)
    with naming(world):
        return _BARN | {"obstacles": [_obstacle(model) for model in models]}


def key_frames(listing: str, binary: bytes) -> tuple[float, list[list[float]]]:
    """Return the period and the rows t, x, y of a DynaBARN plugin, from its disassembly.

    The motion is published only as compiled code: a run of calls whose arguments are the constants loaded last.
    """
    loaded: list[float] = []
    period, rows = 0.0, []
    for line in listing.splitlines():
        if constant := re.search(r"\smov(?:sd|q)?\s+\S+\(%rip\),%(?:xmm0|rax)\s+# ([0-9a-f]+) ", line):
            at = int(constant[1], 16)  # read-only data lies in the file where it lies in memory
            loaded += struct.unpack("<d", binary[at : at + 8].ljust(8, b"\0"))
        elif re.search(r"pxor\s+%xmm0,%xmm0", line):
            loaded.append(0.0)
        elif "call" in line and "::PoseAnimation::PoseAnimation(" in line:
            period = loaded[-1]
        elif "call" in line and "::CreateKeyFrame(" in line:
            rows.append([loaded[-1]])
        elif "call" in line and "::PoseKeyFrame::Translation(" in line:
            rows[-1] += [loaded[-1], loaded[-2]]  # arguments are loaded from the right: z, y, x
    if not period > 0 or not rows:
        raise InputError("no animation found")
    return period, rows


def dynabarn(world: Path, plugins: Path) -> Document:
    """Return the scenario of a DynaBARN .world file. The plugins are disassembled with objdump, never run."""
    obstacles, tracks = [], []
    for model in _models(world):
        if not (plugin := re.search(r"<plugin[^>]*filename=.([\w.]+)", model)):
            obstacles.append(_obstacle(model))
            continue
        file = (plugins / plugin[1]).absolute()
        binary = file.read_bytes()
        listing = subprocess.run(["objdump", "-dC", "--no-show-raw-insn", file], capture_output=True, text=True).stdout
        with naming(file):
            period, rows = key_frames(listing, binary)
        frames = np.array(rows)
        frames = frames[np.unique(frames[:, 0], return_index=True)[1]]
        for begin in np.arange(0, _DYNABARN["time_limit"] + _AFTER, period):
            waypoints = (frames + np.array([begin, 0, 0])).round(4).tolist()
            tracks.append({"radius": _numbers(model, "radius")[0], "waypoints": waypoints})
    return _DYNABARN | {"obstacles": obstacles, "tracks": tracks}


def read_obsmat(file: Path, frame_rate: float) -> Floats:
    """Return rows of t, id, x, y from an ETH or UCY table: frame, id, x, z, y and three velocities."""
    lines = [line.split() for line in read_text(file).splitlines() if line.strip()]
    frame, person, x, _, y = table(str(file), lines, 8, 1, 1_000_000).T[:5]
    # Printing rounds a tie by its exact value, as NumPy's `round` does not.
    rows = np.char.mod("%.3f", np.c_[(frame - frame.min()) / frame_rate, person, x, y]).astype(float)
    return rows[np.lexsort((person, frame))]


def crowd(rows: Floats, begin: float, start: tuple[float, float], goal: tuple[float, float]) -> Document:
    """Return the scenario, but for its robot, that starts `begin` seconds into a recording."""
    rows = rows[(rows[:, 0] >= begin - _BEFORE) & (rows[:, 0] <= begin + _CROWD["time_limit"] + _AFTER)]
    walks = [rows[rows[:, 1] == person][:, [0, 2, 3]] - (begin, 0, 0) for person in np.unique(rows[:, 1])]
    heading = round(math.atan2(goal[1] - start[1], goal[0] - start[0]), 4)
    tracks = [{"radius": _PERSON, "waypoints": walk.round(4).tolist()} for walk in walks if len(walk) > 1]
    return _CROWD | {"start": [*start, heading], "goal": list(goal), "tracks": tracks}


def _challenge_suites(checkout: Path, everything: bool) -> Iterator[tuple[str, Document]]:
    worlds, plugins = checkout / "jackal_helper/worlds", checkout / "jackal_helper/plugins"
    for index in range(300) if everything else BARN_WORLDS:
        yield f"barn/world_{index:03}", barn(worlds / f"BARN/world_{index}.world")
    for index in range(60) if everything else DYNABARN_WORLDS:
        yield f"dynabarn/world_{index:03}", dynabarn(worlds / f"DynaBARN/world_{index}.world", plugins)


def _crowd_suites(checkout: Path, tables: Path) -> Iterator[tuple[str, Document]]:
    tables.mkdir(parents=True, exist_ok=True)
    for name, recording in RECORDINGS.items():
        rows = read_obsmat(checkout / "datasets" / recording.folder / "obsmat.txt", recording.frame_rate)
        np.savetxt(tables / f"{name}.csv", rows, "%.3f,%d,%.3f,%.3f", header="t,id,x,y", comments="")
        for index, (end, begin) in enumerate(recording.episodes):
            document = crowd(rows, begin, recording.ends[end], recording.ends[end ^ 1])
            robot = _CROWD_ROBOTS[index // 2 % 2]
            for prediction in ("exact", "observed"):
                yield f"crowds_{prediction}/{name}_{index}", {"robot": robot, "prediction": prediction} | document


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--barn", type=Path, metavar="DIR", help="a checkout of Daffan/the-barn-challenge")
    parser.add_argument("--opentraj", type=Path, metavar="DIR", help="a checkout of crowdbotp/OpenTraj")
    parser.add_argument("--all", action="store_true", help="all 300 BARN and 60 DynaBARN worlds")
    parser.add_argument("--out", type=Path, default=DATA, metavar="DIR", help="default: out/data")
    arguments = parser.parse_args()
    suites = [_challenge_suites(arguments.barn, arguments.all)] if arguments.barn else []
    suites += [_crowd_suites(arguments.opentraj, arguments.out / "pedestrians")] if arguments.opentraj else []
    if not suites:
        parser.error("give --barn, --opentraj or both")
    count = 0
    for name, document in (entry for suite in suites for entry in suite):
        save_scenario(document, arguments.out / f"{name}.yaml")
        count += 1
    print(f"{count} scenarios in {arguments.out}")


if __name__ == "__main__":
    run(main)
