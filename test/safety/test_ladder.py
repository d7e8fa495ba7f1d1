"""Which plan is sent: stops that were asked for, the stretch before a plan, and evasion."""

import pytest
import shapely
from rough import drive
from worlds import ROBOTS, Drive, box, gap

from ciao_star_ros import Goal, Planner, Settings, State, Track


@pytest.mark.parametrize("how", ["cancel", "stop"])
def test_a_stop_is_a_stop_while_someone_walks_behind(how):
    planner = Planner(ROBOTS["differential"])
    planner.set_goal(Goal(60.0, 0.0))
    robot = Drive(planner)
    robot.run(2.0)
    began = robot.state[0]
    planner.set_goal(None if how == "cancel" else Goal(60.0, 0.0))
    for _ in range(40):
        planner.set_tracks([Track([[robot.now, robot.state[0] - 1.1, 0.0]], 0.3, (robot.state[4], 0.0), observed=True)])
        robot.follow(planner.step(robot.now, robot.odometry) if how == "cancel" else planner.stop(robot.now, "stale"))
    assert robot.state[0] - began == pytest.approx((1 / 1.5 + 0.15) / 2, abs=0.01)
    assert any(command.state is State.EVADING and not command.certified for command in robot.commands)


@pytest.mark.parametrize("as_track", [False, True])
def test_a_stop_in_a_swerve_finishes_the_swerve_first(as_track):
    """From 2 m/s it needs 2 m to stop, and less to pass the post."""
    fast = ROBOTS["holonomic"].updated({"max_speed": 2.0, "max_accel": 1.0})
    planner = Planner(fast)
    planner.set_goal(Goal(30.0, 0.0))
    robot = Drive(planner)
    robot.run(3.0)
    post = shapely.Point(robot.state[0] + 2.2, 0.15)
    if as_track:
        planner.set_tracks([Track([[0.0, post.x, post.y]], 0.1)])
    else:
        planner.set_obstacles([[post.x, post.y, 0.1]])
    assert robot.run(0.1).certified
    planner.set_goal(None)
    assert robot.run(0.05).plan.times[-1] > robot.now + 3
    assert robot.run(fast.stopping_time + 0.6).velocity == (0, 0, 0)
    assert min(gap(fast, state, post) for state in robot.states) > 0.1


@pytest.mark.parametrize("ahead", [0.05, 0.3])
def test_what_appears_within_the_delay_is_not_jumped(ahead):
    def put_down(now, planner, command):
        if now == 3.0:
            planner.set_obstacles([[command.plan.states[0, 0] + 2 * (0.05 - 0.4) + 0.254 + ahead, 0.0, 0.02]])

    run = drive({"command_delay": 0.4}, put_down, goal=[30, 0], planner={"command_delay": 0.4}, time_limit=4.5)
    braking = run.between(3.04, 4.0)
    assert run.between(2.9, 3.0)[0].certified
    assert {(command.state, command.certified) for command in braking} == {(State.EVADING, False)}
    assert min(command.velocity[0] for command in run.between(3.04, 4.3)) < 0.05


def test_a_dodge_keeps_half_of_the_margin_to_a_wall():
    """The corridor has room for the robot beside the cart only within a tenth of the margin."""
    planner = Planner(ROBOTS["holonomic"], Settings(safety_margin=0.1))
    planner.set_obstacles(polygons=[box(-9, 0.5, 9, 1), box(-9, -1, 9, -0.5), box(-1, -1, -0.5, 1)])
    planner.set_tracks([Track([[0.0, 3.0, -0.26]], 0.3, (-1.0, 0.0))])
    planner.set_goal(Goal(0.0, 0.0))
    robot = Drive(planner)
    robot.run(5.0)
    assert any(command.state in (State.WAITING, State.EVADING) or command.velocity[1] for command in robot.commands)
    assert max(state[1] for state in robot.states) <= 0.5 - 0.22 - 0.05 + 0.001
