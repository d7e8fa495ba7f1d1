"""Make the tables of docs/parameters.md from the parameters' definitions."""

import argparse

from ciao_star_ros.parameters import Group, Robot, Settings
from ciao_star_ros.perception.settings import LaserSettings
from ciao_star_ros.runtime import options

from .page import ROOT, publish, run

PAGE = ROOT / "docs" / "parameters.md"
SECTIONS: dict[str, list[type[Group]]] = {
    "Robot": [Robot],
    "Planner": [Settings],
    "Every host: connections": [options.Wiring],
    "Every host: inputs and outputs": [options.Options],
    "Laser": [LaserSettings],
    "`mpc_node`": [options.Tolerances],
    "`controller_server`": [options.Server, options.Patience, options.GoalChecker, options.ProgressChecker],
    "`sim_node`": [options.Simulation],
}


def _table(group: type[Group]) -> str:
    lines = [str(group.__doc__), "", "| Name | Default | Values | Meaning |", "|---|---|---|---|"]
    for name, (default, spec) in group.specs().items():
        if isinstance(default, bool):
            shown, values = str(default).lower(), "true, false"
        elif isinstance(default, float):
            shown, values = f"{default:g}", f"{spec.low:g} to {spec.high:g} {spec.unit}".strip()
        elif isinstance(default, str):
            shown, values = default or '""', ", ".join(f"`{choice}`" for choice in spec.choices) or "text"
        else:
            shown, values = "[]", f"points, {spec.unit}"
        lines.append(f"| `{group.prefix}{name}` | `{shown}` | {values} | {spec.description} |")
    return "\n".join(lines)


def tables() -> str:
    """Return a section for each part of the product."""
    return "\n\n".join(f"## {title}\n\n" + "\n\n".join(map(_table, groups)) for title, groups in SECTIONS.items())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true", help="put them into the page")
    publish("parameters", tables(), parser.parse_args().write, PAGE)


if __name__ == "__main__":
    run(main)
