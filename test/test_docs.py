"""The manual's examples run, and its links lead somewhere."""

import re
from pathlib import Path

import pytest

from ciao_star_ros.cli import main
from ciao_star_ros.files import parse_yaml
from ciao_star_ros.sim.runner import simulate
from ciao_star_ros.sim.scenario.format import make_scenario

TOP = Path(__file__).parents[1]


def example(page, language):
    return re.search(rf"```{language}\n(.*?)```", (TOP / page).read_text(encoding="utf-8"), re.DOTALL)[1]


def test_the_python_example_arrives(capsys):
    exec(example("docs/python-api.md", "python"), {})
    assert "arrived after" in capsys.readouterr().out


def test_the_perception_example_follows_something(capsys):
    page = (TOP / "docs/python-api.md").read_text(encoding="utf-8")
    exec(re.findall(r"```python\n(.*?)```", page, re.DOTALL)[1], {})
    assert "moving at 0.9 m/s" in capsys.readouterr().out


def test_the_readmes_scenario_arrives(tmp_path):
    (tmp_path / "scenarios").symlink_to(TOP / "scenarios")
    (tmp_path / "mine.yaml").write_text(example("README.md", "yaml"))
    assert main(["run", str(tmp_path / "mine.yaml"), "--out", str(tmp_path / "out")]) == 0
    assert (tmp_path / "out" / "report.html").exists()


@pytest.mark.parametrize(
    "recipe", re.findall(r"```yaml\n(.*?)```", (TOP / "docs/recipes.md").read_text("utf-8"), re.DOTALL)
)
def test_each_recipe_follows_a_path(recipe):
    keys = parse_yaml(recipe)
    end = [-2 if keys["planner"].get("follow_headings") else 4, 0, 0]
    trip = {"start": [0, 0, 0], "path": [[0, 0, 0], end], "goal": end, "time_limit": 20}
    assert simulate(make_scenario(keys | trip)).verdict.passed


@pytest.mark.parametrize("page", [TOP / "README.md", *sorted(TOP.glob("docs/*.md"))], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
