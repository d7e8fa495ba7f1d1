from pathlib import Path

import pytest

from benchmarks.parameters import PAGE, SECTIONS, tables
from ciao_star_ros.files import parse_yaml
from ciao_star_ros.nav2.params import load, parameters_of
from ciao_star_ros.parameters import Group, Robot, Settings
from ciao_star_ros.runtime import options


def test_the_page_is_current():
    assert tables() in PAGE.read_text("utf-8"), "run python -m benchmarks.parameters --write"


def test_the_page_has_each_of_the_nodes_groups():
    groups = {kind for kind in vars(options).values() if isinstance(kind, type) and Group in kind.__bases__}
    assert groups <= {group for section in SECTIONS.values() for group in section}


@pytest.mark.parametrize("path", sorted((Path(__file__).parents[2] / "config").glob("*.yaml")), ids=lambda p: p.stem)
def test_each_example_configuration_is_valid(path):
    values = parameters_of(load(path), "mpc_node")
    if "robot.footprint" in values:
        values["robot.footprint"] = parse_yaml(values["robot.footprint"])
    for group in (Robot, Settings, options.Tolerances, options.Options, options.Wiring):
        group(**{name: values.pop(group.prefix + name) for name in group.specs() if group.prefix + name in values})
    assert not values
