"""A drive that does not answer is tried again, but a robot with dead odometry does not go far."""

from ciao_star_ros.runtime.frozen import FrozenOdometry


def test_the_nudges_end_and_add_up_to_little():
    frozen, travel, starts = FrozenOdometry(), [], []
    for tick in range(6000):
        speed = 0.0 if frozen.fault else 0.1
        starts += [tick / 20] if speed and travel and not travel[-1] else []
        frozen.commanded((speed, 0.0, 0.0), 0.05)
        travel.append(speed * 0.05)
    assert len(starts) == 12 and starts[0] < 5 and sum(travel) < 0.5
    assert "a new goal" in frozen.fault
    frozen.trust_again()
    assert not frozen.fault
