"""`ciao-star bag`: from a bag to a page and advice."""

from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from tqdm import tqdm

from ..arrays import Floats
from ..errors import InputError
from ..files import naming
from ..perception.perception import Perception
from ..perception.readings import read
from .bag import Bag, Entry, frame_name, open_bag, shown
from .film import Film
from .lasers import SCAN, find_lasers, mount_of, scan_of
from .motion import Motion, find_motion
from .player import Player
from .settings import Choices, configure
from .survey import Survey
from .transforms import Transforms


def review(path: Path, page: Path, choices: Choices, overrides: Mapping[str, Any]) -> tuple[list[str], list[str]]:
    """Write the replay of a bag to `page`. Return lines on what was read, and lines of advice."""
    with naming(path), open_bag(path) as bag:
        robot, settings, sources = configure(overrides, find_lasers(bag, choices.scans))
        transforms = Transforms(bag)
        motion = find_motion(bag, transforms, sources[0].frame, choices.odom, choices.odom_frame)
        page.parent.mkdir(parents=True, exist_ok=True)
        perception, film = Perception(robot, laser=settings), Film(settings.size)
        player, surveys = Player(perception, motion, sources), {source.topic: Survey(source) for source in sources}
        for entry in tqdm(bag.read(surveys, SCAN), total=bag.count(surveys), unit="scan", leave=False, disable=None):
            if entry.recorded - bag.start > choices.start + choices.duration:
                break
            if entry.recorded - bag.start >= choices.start:
                survey = surveys[entry.topic]
                try:
                    film.add(entry, _play(entry, survey, transforms, motion, player), perception)
                except InputError as error:
                    survey.skipped[str(error)] += 1
        for topic, survey in surveys.items():
            survey.skipped += Counter({"cannot be decoded": bag.unreadable[topic]})
        facts = _facts(bag, list(surveys.values()), motion, transforms)
        if not any(survey.used for survey in surveys.values()):
            raise InputError(_why_none(list(surveys.values()), motion))

    advice = [*perception.advice, *(line for survey in surveys.values() for line in survey.advice(motion))]
    if player.jumps:
        advice.append(f"jumps of the odometry: {len(player.jumps)}; each stops the robot and clears the grid")
    summary = f"{film.duration:.1f} s; {'; '.join(facts)}"
    film.write(page, path.resolve().name, robot, motion, summary, advice)
    return facts, advice


def _play(entry: Entry, survey: Survey, transforms: Transforms, motion: Motion, player: Player) -> Floats:
    """Return where a scan's readings ended, or raise InputError with the cause for skipping it."""
    frame = frame_name(entry.message.header.frame_id) or motion.base
    pose = transforms.lookup(motion.base, frame, entry.stamp)
    survey.mounted &= pose is not None
    readings = read(scan_of(entry, mount_of(pose)), survey.source.settings.with_driver())
    survey.add(entry, readings)
    if (returns := player.add(entry.topic, readings.scan)) is None:
        raise InputError("no odometry near its stamp")
    survey.used += 1
    return returns


def _facts(bag: Bag, surveys: list[Survey], motion: Motion, transforms: Transforms) -> list[str]:
    facts = [survey.tally() for survey in surveys]
    if others := sorted(set(bag.topics(SCAN)) - {survey.source.topic for survey in surveys}):
        facts.append(f"not read: {', '.join(map(shown, others))}")
    facts.append(f"odometry: {motion.source}")
    if motion.skipped or transforms.refused:
        facts.append(f"malformed and skipped: {motion.skipped} odometry messages, {transforms.refused} transforms")
    return facts


def _why_none(surveys: list[Survey], motion: Motion) -> str:
    if not any(survey.skipped for survey in surveys):
        return "has no scan between --start and the end of --duration"
    causes = [line for survey in surveys for line in (survey.tally(), *survey.clock_advice(motion))]
    return f"no scan can be used: {'; '.join(causes)}"
