"""The limits of a further controller."""

import pytest

from ciao_star_ros.nav2.params import read_nav2
from ciao_star_ros.nav2.switching import robot_under

FIRST = {"motion_model": "Ackermann", "vx_max": 0.4, "vx_min": -0.2, "ax_max": 0.5, "ax_min": -0.8, "wz_max": 1.0}


@pytest.mark.parametrize(
    ("other", "changes"),
    [
        ({"plugin": "my::Own"}, {}),
        ({"plugin": "MPPIController", "motion_model": "Ackermann"}, {}),
        ({"motion_model": "Ackermann", "vx_max": 0.9, "vx_min": 0}, {"max_speed": 0.9, "max_reverse_speed": 0}),
        ({"motion_model": "Ackermann", "ax_max": 1.0}, {"max_accel": 1.0, "max_decel": 0}),
        ({"plugin": "RegulatedPurePursuit", "desired_linear_vel": 0.1}, {"max_speed": 0.1}),
        ({"plugin": "RegulatedPurePursuit", "desired_linear_vel": 0.9}, {}),
    ],
)
def test_only_a_stated_limit_for_the_same_model_exceeds_the_firsts(other, changes):
    keys = {f"{name}.{key}": value for name, block in (("A", FIRST), ("B", other)) for key, value in block.items()}
    first, second = (read_nav2([], "", keys | {"controller_plugins": ["A", "B"]}, name) for name in "AB")
    assert robot_under(first, second) == first.robot().updated(changes)
