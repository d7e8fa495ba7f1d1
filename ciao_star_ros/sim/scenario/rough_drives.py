"""Random drives that do not do as they are told, as a scenario's `disturbance`."""

from collections.abc import Callable, Mapping, Sequence
from random import Random
from typing import Any

_Keys = dict[str, float]
_Robot = Mapping[str, Any]
_MOST_AT_ONCE = 3


def _pause(random: Random) -> _Keys:
    """Half of them are at the start."""
    return {"slow_from": random.choice([0.0, random.uniform(0.5, 6.0)]), "slow_for": random.uniform(0.3, 3.0)}


def _held(random: Random, robot: _Robot) -> _Keys:
    return _pause(random) | {"slow_share": 0.0}


def _scaled(random: Random, robot: _Robot) -> _Keys:
    if random.random() < 0.5:
        return _pause(random) | {"slow_share": random.uniform(0.2, 0.7)}
    return {"gain": random.uniform(0.6, 1.1), "turn_gain": random.uniform(0.6, 1.1)}


def _hardest(robot: _Robot) -> float:
    return float(max(robot["max_accel"], robot.get("max_decel", 0.0)))


def _lowered(random: Random, robot: _Robot, *limits: str) -> _Keys:
    """Lower one of two limits, or both."""
    chosen = random.choice([limits[:1], limits[1:], limits])
    return {name: random.uniform(0.4, 0.9) * robot[name] for name in chosen}


def _clipped(random: Random, robot: _Robot) -> _Keys:
    return _lowered(random, robot, "max_speed", "max_turn_rate")


def _weak(random: Random, robot: _Robot) -> _Keys:
    keys = _lowered(random, robot, "max_accel", "max_turn_accel")
    if "max_accel" in keys:  # It speeds up weakly, or brakes weakly, or both.
        weak, sound = keys["max_accel"], 1.5 * _hardest(robot)
        keys["max_accel"], keys["max_decel"] = random.choice([(weak, weak), (weak, weak), (weak, sound), (sound, weak)])
    return keys


def _crooked(random: Random, robot: _Robot) -> _Keys:
    return {"veer": random.choice([-1, 1]) * random.uniform(0.02, 0.15)}


def _dead_band(random: Random, robot: _Robot) -> _Keys:
    return {"dead_band": random.uniform(0.02, 0.12), "turn_dead_band": random.uniform(0.05, 0.25)}


def _lagging(random: Random, robot: _Robot) -> _Keys:
    return {"command_delay": random.uniform(0.0, 0.2), "velocity_lag": random.uniform(0.02, 0.2)}


def _late_ticks(random: Random, robot: _Robot) -> _Keys:
    return {"late_ticks": random.uniform(0.1, 0.6), "tick_lateness": random.uniform(0.1, 0.5)}


def _lost_ticks(random: Random, robot: _Robot) -> _Keys:
    return {"lost_commands": random.uniform(0.05, 0.3)}


def _late_odometry(random: Random, robot: _Robot) -> _Keys:
    """It comes late with its true stamp; or late with the stamp of its arrival; or in time with an old stamp."""
    late = random.uniform(0.05, 0.4)
    return random.choice([{"odom_delay": late}, {"odom_delay": late, "stamp_error": late}, {"stamp_error": -late}])


def _corrected(random: Random, robot: _Robot) -> _Keys:
    return {"pose_error": random.uniform(0.005, 0.025), "correction_period": random.uniform(0.3, 2.0)}


FAULTS: dict[str, Callable[[Random, _Robot], _Keys]] = {
    "held": _held,
    "scaled": _scaled,
    "clipped": _clipped,
    "weak": _weak,
    "crooked": _crooked,
    "dead_band": _dead_band,
    "lagging": _lagging,
    "late_ticks": _late_ticks,
    "lost_ticks": _lost_ticks,
    "late_odometry": _late_odometry,
    "pose_corrections": _corrected,
}
ROUGH = tuple(name for name in FAULTS if name != "pose_corrections")  # these leave the pose exact


def rough_drive(seed: int, robot: _Robot, faults: Sequence[str]) -> _Keys:
    """Return a `disturbance` with one to three of the `faults`, for a scenario's `robot`. The planner is told none."""
    random = Random(f"drive {seed}")
    # Beneath its faults it is an ordinary base: somewhat stronger than stated, with a timeout, and noisy speeds.
    keys = {"max_accel": 1.5 * _hardest(robot), "max_turn_accel": 1.5 * robot["max_turn_accel"]}
    keys |= {"command_timeout": 0.5, "twist_noise": random.choice([0.0, 0.005, 0.01])}
    for name in random.sample(list(faults), random.randint(1, min(len(faults), _MOST_AT_ONCE))):
        keys |= FAULTS[name](random, robot)
    return {name: round(value, 3) for name, value in keys.items()} | {"seed": seed}
