"""In a crowd, the work of one tick is bounded in steps."""

import numpy as np
import pytest
from worlds import ROBOTS, Drive

from ciao_star_ros import Goal, Planner, Settings, State, Track
from ciao_star_ros.planning.guide.search import Search


def crossing(rate):
    """A robot that must pass a file of people."""
    planner = Planner(ROBOTS["differential"], Settings(rate=rate))
    planner.set_tracks(
        [Track(np.array([[0.0, 3.0 + i % 3, -1.0 * i], [40.0, 3.0 + i % 3, 30.0 - i]]), 0.25) for i in range(12)]
    )
    planner.set_goal(Goal(8, 0))
    return Drive(planner)


def test_a_search_in_a_crowd_is_spread_over_ticks(monkeypatch):
    drive, moves, grow = crossing(20), {}, Search.grow

    def counted(search, budget):
        moves[drive.now] = moves.get(drive.now, 0) + budget
        grow(search, budget)

    monkeypatch.setattr(Search, "grow", counted)
    assert drive.run(30, State.ARRIVED).state is State.ARRIVED
    first, *later = moves.values()
    assert 0 < max(later) < first / 2


@pytest.mark.parametrize("rate", [5, 10, 50])
def test_the_way_is_renewed_at_any_rate(rate):
    drive = crossing(rate)
    assert drive.run(20, State.ARRIVED).state is State.ARRIVED
    assert all(command.certified for command in drive.commands)


def test_a_goal_that_shifts_at_every_tick_does_not_starve_the_search():
    drive = crossing(20)
    for tick in range(400):
        drive.planner.set_goal(Goal(8, min(0.03 * tick, 3.0)))
        command = drive.run(0.05)
    assert command.state is State.ARRIVED


def test_few_rounds_are_spent_on_a_track_that_no_plan_gets_clear_of():
    planner, solved = Planner(ROBOTS["differential"]), []
    solve = planner.solver.solve
    planner.solver.solve = lambda program: solved.append(program) or solve(program)
    beside = planner.robot.radius + 0.25 + 0.01  # inside the margin, and on both sides
    planner.set_tracks([Track(np.array([[0.0, 0.0, y], [60.0, 0.0, y]]), 0.25) for y in (-beside, beside)])
    planner.set_goal(Goal(4, 0))
    drive = Drive(planner)
    drive.run(0.25)
    assert len(solved) < 3 * len(drive.commands)  # all rounds would be three or four a tick
