"""The `ciao-star` command. Each subcommand imports only what it needs."""

import argparse
import contextlib
import logging
import math
import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

from .errors import InputError

SUCCESS, FAILURE, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130


def _run(arguments: argparse.Namespace) -> int:
    from .sim.scenario.format import parse_overrides
    from .sim.suite import run_file
    from .sim.verdict.results import describe

    overrides = parse_overrides(arguments.set)
    summary = run_file(arguments.scenario, arguments.out, overrides, not arguments.no_report, arguments.gif)
    print(f"{summary['scenario']}: {describe(summary)}")
    print(f"results: {arguments.out}" if arguments.no_report else f"report: {arguments.out / 'report.html'}")
    return SUCCESS if summary["outcome"] == "arrived" else FAILURE


def _optimize(arguments: argparse.Namespace) -> int:
    from .sim.offline import optimize_scenario, write_offline_report
    from .sim.scenario.format import load_scenario, parse_overrides
    from .sim.verdict.results import describe

    scenario = load_scenario(arguments.scenario, parse_overrides(arguments.set))
    arguments.out.mkdir(parents=True, exist_ok=True)
    result, found = optimize_scenario(scenario)
    result.write(arguments.out)
    write_offline_report(result, found, arguments.out / "report.html")
    print(f"{scenario.name}: {describe(result.summary())}, {len(found.seconds)} iterations")
    print(f"report: {arguments.out / 'report.html'}")
    return SUCCESS if result.verdict.outcome == "arrived" else FAILURE


def _bench(arguments: argparse.Namespace) -> int:
    from .sim.scenario.format import parse_overrides
    from .sim.suite import format_table, optimal_times, run_suite, totals

    overrides, optimum = parse_overrides(arguments.set), optimal_times(arguments.folder)
    summaries = run_suite(arguments.folder, arguments.out, overrides, arguments.jobs, arguments.report)
    print(format_table(summaries))
    print(
        ", ".join(
            f"{key.replace('_', ' ')} {value}" for key, value in totals(summaries, optimum).items() if value is not None
        )
    )
    errors = [summary["error"] for summary in summaries if "error" in summary]
    for error in errors:
        _complain(error)
    return BAD_INPUT if errors else SUCCESS if all(summary["passed"] for summary in summaries) else FAILURE


def _sdf(arguments: argparse.Namespace) -> int:
    from .sim.scenario.format import load_scenario, parse_overrides
    from .sim.sdf import write_worlds

    worlds = write_worlds(load_scenario(arguments.scenario, parse_overrides(arguments.set)), arguments.out)
    print("gz-sim: {}\nGazebo Classic: {}".format(*worlds))
    return SUCCESS


def _stress(arguments: argparse.Namespace) -> int:
    from .sim.ambush_stress import ambush_trial
    from .sim.furnished_stress import furnished_trial
    from .sim.scenario.format import parse_overrides
    from .sim.stress import random_trial

    if arguments.ambush or arguments.furnished:
        trial = (ambush_trial if arguments.ambush else furnished_trial)(arguments.quirks)
        if arguments.faults:
            raise InputError(f"--faults: cannot go with --{trial.name}, whose promise needs a drive that obeys")
    else:
        trial = random_trial(arguments.faults, arguments.quirks)
    seeds = range(arguments.seed, arguments.seed + arguments.episodes)
    episodes = trial.run(seeds, arguments.out, parse_overrides(arguments.set), arguments.jobs).values()
    print(trial.summary(episodes, arguments.out))
    return FAILURE if any(episode.finding in trial.failures for episode in episodes) else SUCCESS


def _replay(arguments: argparse.Namespace) -> int:
    from .runtime.replay import replay_to_folder
    from .sim.scenario.format import parse_overrides

    return SUCCESS if replay_to_folder(arguments.tick, arguments.out, parse_overrides(arguments.set)) else FAILURE


def _bag(arguments: argparse.Namespace) -> int:
    from .recordings.review import review
    from .recordings.settings import Choices
    from .sim.scenario.format import parse_overrides

    span = {"start": arguments.start, "duration": arguments.duration}
    choices = Choices(scans=arguments.scan, odom=arguments.odom, odom_frame=arguments.odom_frame, **span)
    facts, advice = review(arguments.bag, arguments.out / "report.html", choices, parse_overrides(arguments.set))
    print(*facts, *(f"advice: {line}" for line in advice), f"report: {arguments.out / 'report.html'}", sep="\n")
    return SUCCESS


def _nav2(arguments: argparse.Namespace) -> int:
    from .nav2.command import run

    run(arguments.file, arguments.new, arguments.namespace, arguments.controller, arguments.json)
    return SUCCESS


def _compile(arguments: argparse.Namespace) -> int:
    from .installation.exercise import PARTS
    from .installation.kernels import compile_all

    folder, count = compile_all(PARTS)
    print(f"compiled {count} kernels into {folder}" if count else f"all kernels are already compiled, in {folder}")
    return SUCCESS


def _check(arguments: argparse.Namespace) -> int:
    from .installation.check import findings

    missing = []
    for finding in findings():
        print(finding, flush=True)
        if finding.status == "MISSING":
            missing.append(finding.subject)
    print(f"missing: {', '.join(missing)}" if missing else "nothing that is needed is missing")
    return FAILURE if missing else SUCCESS


def _seconds(text: str) -> float:
    with contextlib.suppress(ValueError):
        if float(text) >= 0:
            return float(text)
    raise argparse.ArgumentTypeError(f"expected seconds, 0 or more, got {text!r}")


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"expected a whole number above 0, got {text!r}")
    return int(text)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="ciao-star",
        description="Try the CIAO* planner without ROS, and look after its installation.",
        epilog="Exit status: 0 for success, 1 for any other outcome, 2 for bad input.",
    )
    subcommands = parser.add_subparsers(required=True, metavar="COMMAND")

    def add(
        name: str,
        action: Callable[[argparse.Namespace], int],
        summary: str,
        source: str | None = "scenario",
        example: str = "planner.regions=l2",
    ) -> argparse.ArgumentParser:
        command = subcommands.add_parser(name, help=summary, description=summary, epilog=parser.epilog)
        command.set_defaults(action=action)
        if source:
            command.add_argument(source, type=Path, metavar=source.upper())
        command.add_argument("--out", type=Path, default=Path("out", name), metavar="DIR", help="default: %(default)s")
        command.add_argument(
            "--set", action="extend", nargs="+", default=[], metavar="KEY=VALUE", help=f"for example {example}"
        )
        return command

    run = add("run", _run, "Drive one scenario in closed loop.")
    run.add_argument("--no-report", action="store_true", help="leave out report.html")
    run.add_argument("--gif", type=Path, metavar="FILE", help="also write a small animation")

    add("optimize", _optimize, "Optimize one scenario's whole trajectory offline.")

    bench = add("bench", _bench, "Run each *.yaml scenario of a folder.", "folder")
    bench.add_argument("--report", action="store_true", help="write a report.html for each")

    add("replay", _replay, "Run a tick again that a node has saved.", "tick")

    summary = "Replay a bag's laser scans through the perception, and check the laser's settings."
    bag = add("bag", _bag, summary, "bag", "laser.invalid_is_clear=true")
    bag.add_argument("--scan", action="append", default=[], metavar="TOPIC", help="once for each laser (default: all)")
    bag.add_argument("--odom", default="", metavar="TOPIC|tf|none", help="default: the first of these that it has")
    bag.add_argument("--odom-frame", default="", metavar="FRAME", help="take the odometry from tf, in this frame")
    bag.add_argument("--start", type=_seconds, default=0.0, metavar="S", help="seconds to skip")
    bag.add_argument("--duration", type=_seconds, default=math.inf, metavar="S", help="seconds to read (default: all)")

    add("sdf", _sdf, "Write a scenario as a world for gz-sim and one for Gazebo Classic.")

    stress = add("stress", _stress, "Drive random robots through random worlds, and save those that go wrong.", None)
    stress.add_argument("--episodes", type=_count, default=100, metavar="N", help="default: %(default)s")
    stress.add_argument("--seed", type=_count, default=1, help="of the first episode (default: %(default)s)")
    stress.add_argument(
        "--faults", nargs="+", default=[], metavar="KIND", help="of the drive: `rough`, or kinds such as held and weak"
    )
    stress.add_argument("--quirks", action="store_true", help="give robots further limits, and concave footprints")
    worlds = stress.add_mutually_exclusive_group()
    worlds.add_argument("--ambush", action="store_true", help="try the guard, against walkers that hide and then run")
    worlds.add_argument("--furnished", action="store_true", help="drive by laser among furniture and people who stand")

    summary = "Show what is taken from a Nav2 parameter file, or write it again with our plugin."
    nav2 = subcommands.add_parser("nav2", help=summary, description=summary, epilog=parser.epilog)
    nav2.set_defaults(action=_nav2, out=None)
    nav2.add_argument("file", type=Path, metavar="FILE")
    nav2.add_argument("--namespace", default="", metavar="NAME", help="that the file's nodes are nested under")
    nav2.add_argument("--controller", metavar="ID", help="one of controller_plugins (default: the first)")
    nav2.add_argument("--out", dest="new", type=Path, metavar="NEW", help="write the file again, with our plugin")
    nav2.add_argument("--json", action="store_true", help="print values, sources and notes as JSON")

    for name, action, summary in (
        ("compile", _compile, "Compile all kernels now, so that no start has to."),
        ("check", _check, "Name whatever this installation lacks, and how to get it."),
    ):
        command = subcommands.add_parser(name, help=summary, description=summary, epilog=parser.epilog)
        command.set_defaults(action=action, out=None)

    for command in (bench, stress):
        command.add_argument("--jobs", type=_count, default=1, metavar="N", help="processes (default: %(default)s)")
    return parser


def _complain(message: object) -> None:
    print("ciao-star:", *str(message).splitlines(), file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a subcommand, and return the exit status."""
    arguments = _parser().parse_args(argv)
    logging.basicConfig(format="ciao-star: warning: %(message)s")
    try:
        return arguments.action(arguments)
    except InputError as error:
        _complain(error)
    except ImportError as error:
        _complain(f"{error}; `ciao-star check` names what is missing")
    except BrokenPipeError:  # the reader left, as `head` does
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILURE
    except OSError as error:
        _complain(f"{error.filename or arguments.out}: {error.strerror or error}")
    except KeyboardInterrupt:
        return INTERRUPTED
    return BAD_INPUT


if __name__ == "__main__":
    sys.exit(main())
