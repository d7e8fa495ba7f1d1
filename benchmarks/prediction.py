"""How often a recorded person leaves the set that the planner predicts from their sightings."""

import argparse
from pathlib import Path

import numpy as np

from ciao_star_ros.arrays import Floats
from ciao_star_ros.parameters import Settings
from ciao_star_ros.world.forecast import MOVING_CAPSULE, cover
from ciao_star_ros.world.prediction import Predictor
from ciao_star_ros.world.tracks import Track

from .page import find, make_parser, markdown, publish, run

AHEAD = (0.4, 0.8, 1.2, 2.0, 4.0)  # s: multiples of the recordings' period


def misses(rows: Floats, settings: Settings) -> dict[float, Floats]:
    """Predict from each row t, id, x, y but a person's first. Return rows of error and widening, by seconds ahead."""
    found: dict[float, list[tuple[float, float]]] = {ahead: [] for ahead in AHEAD}
    capsule = np.zeros(1, MOVING_CAPSULE)[0]
    for person in np.unique(rows[:, 1]):
        walk = rows[rows[:, 1] == person][:, [0, 2, 3]]
        t, x, y = walk.T.copy()
        for i in range(1, len(walk) - 1):
            forecast = Predictor().forecast([Track(walk[: i + 1], 0.0, observed=True)], settings)
            for ahead in AHEAD:
                if (then := t[i] + ahead) <= t[-1] + 1e-2 and cover(forecast, 0, then, then, capsule):
                    error = np.hypot(np.interp(then, t, x) - capsule["ax"], np.interp(then, t, y) - capsule["ay"])
                    found[ahead].append((error, capsule["spread"]))
    return {ahead: np.array(pairs).reshape(-1, 2) for ahead, pairs in found.items()}


def tabulate(files: list[Path], settings: Settings) -> str:
    """Return the table for these recordings."""
    scenes = {file.stem: misses(np.loadtxt(file, delimiter=",", skiprows=1), settings) for file in files}
    pooled = {ahead: np.vstack([scene[ahead] for scene in scenes.values()]) for ahead in AHEAD}

    def outside(label: str, scene: dict[float, Floats], room: float = 0.0) -> list[str]:
        return [label, *(f"{100 * np.mean(pairs[:, 0] > pairs[:, 1] + room):.1f} %" for pairs in scene.values())]

    rows: list[list[str]] = [
        ["Widening, m", *(f"{np.median(pairs[:, 1]):.2f}" for pairs in pooled.values())],
        *(
            [f"Error, {share}th percentile, m", *(f"{np.percentile(p[:, 0], share):.2f}" for p in pooled.values())]
            for share in (50, 95, 99)
        ),
        *(outside(f"Outside the set: {name}", scene) for name, scene in scenes.items()),
        outside("**Outside the set: all**", pooled),
        outside("Beyond the safety margin too", pooled, settings.safety_margin),
        outside("Beyond the comfort distance too", pooled, settings.safety_margin + settings.comfort_distance),
        ["Predictions", *(str(len(pairs)) for pairs in pooled.values())],
    ]
    return markdown(["Seconds ahead", *map(str, AHEAD)], rows)


def measure(arguments: argparse.Namespace) -> None:
    if folder := find("pedestrians", arguments.data):
        publish("prediction", tabulate(sorted(folder.glob("*.csv")), Settings()), arguments.write)


if __name__ == "__main__":
    run(lambda: measure(make_parser(__doc__).parse_args()))
