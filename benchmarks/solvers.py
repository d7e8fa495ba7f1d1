"""Every solver on the programs of real runs, in milliseconds. The table goes into docs/solvers.md."""

import argparse
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from ciao_star_ros import InputError, Planner
from ciao_star_ros.sim.runner import simulate
from ciao_star_ros.sim.scenario.format import load_scenario
from ciao_star_ros.solvers import make_solver, standard
from ciao_star_ros.solvers.program import Program, Solution, Solver

from .page import ROOT, machine, make_parser, markdown, publish, run

PAGE = ROOT / "docs" / "solvers.md"
RUNS = {"Holonomic": "paper/circles_10.yaml", "Differential": "situations/long_robot_door.yaml"}
_CORES = {"solve", "csolve", "run"}  # the compiled functions in which the libraries iterate


class Piqp:
    """PIQP, which is measured but not offered. `firm` spares it the slacks that a feasible guess does not need."""

    def __init__(self, mode: str, firm: float = np.inf) -> None:
        import piqp

        self._piqp, self._mode, self._firm = piqp, getattr(piqp.KKTSolver, mode), firm

    def solve(self, program: Program) -> Solution:
        form, solver = standard.standardize(program, polygons=True, firm=self._firm), self._piqp.SparseSolver()
        settings = solver.settings
        settings.kkt_solver, settings.max_iter, settings.eps_abs = self._mode, 60, 1e-5
        settings.eps_duality_gap_abs, settings.eps_duality_gap_rel = 1e-3, 1e-6
        order = np.lexsort((np.arange(len(form.stages)) < len(form.free), form.stages))  # it finds the stages by this
        P, A, G = sparse.diags(form.quadratic[order], format="csc"), form.A.tocsc()[:, order], form.G.tocsc()[:, order]
        solver.setup(P, form.linear[order], A, form.b, G, None, form.h, form.lower[order], None)
        if (status := solver.solve()) != self._piqp.PIQP_SOLVED:
            return Solution(None, status.name)
        return standard.answer(program, form, solver.result.x[np.argsort(order)], "optimal")


def record(file: Path, overrides: dict[str, Any] | None = None) -> list[Program]:
    """Return the programs that the planner solves in a scenario."""
    scenario, programs, solver = load_scenario(file, overrides), [], make_solver("auto")

    class Recorder:
        def solve(self, program: Program) -> Solution:
            programs.append(program)
            return solver.solve(program)

    planner = Planner(scenario.robot, scenario.settings)
    planner.solver = Recorder()
    simulate(scenario, planner=planner)
    return programs


def _core_seconds(solver: Solver, program: Program) -> float:
    """Return the time inside the library's own solve: all that would be left with updates in place."""
    total = 0.0

    def watch(frame: Any, event: str, function: Any) -> None:
        nonlocal total
        if event in ("c_call", "c_return") and function.__name__ in _CORES:
            total += time.process_time() * (1 if event == "c_return" else -1)

    sys.setprofile(watch)
    try:
        solver.solve(program)
    finally:
        sys.setprofile(None)
    return total


def _cells(solver: Solver, programs: list[Program]) -> list[str]:
    whole, solved = [], 0
    for program in programs:
        began = time.process_time()
        solved += solver.solve(program).z is not None
        whole.append(time.process_time() - began)
    core = np.median([_core_seconds(solver, program) for program in programs]) or np.median(whole)
    median, p99 = 1e3 * np.percentile(whole, [50, 99])
    return [f"{median:.2f}, {p99:.2f}", f"{1e3 * core:.2f}", f"{solved} of {len(programs)}"]


def _solvers() -> dict[str, Solver]:
    solvers: dict[str, Solver] = {}
    for name in ("stagewise", "clarabel", "ecos", "highs", "osqp"):
        try:
            solvers[f"`{name}`"] = make_solver(name)
        except InputError as error:
            print(error, file=sys.stderr)
    try:
        solvers["PIQP, sparse"], solvers["PIQP, multistage"] = Piqp("sparse_ldlt"), Piqp("sparse_multistage")
        solvers["PIQP, multistage, few slacks"] = Piqp("sparse_multistage", firm=400.0)
    except ImportError:
        print("piqp: not installed, so left out", file=sys.stderr)
    return solvers


def measure(arguments: argparse.Namespace) -> None:
    standard.TIME_LIMIT = 60.0  # so that a busy machine fails no solver
    runs = {name: record(ROOT / "scenarios" / file) for name, file in RUNS.items()}
    rows = [
        [name, *(cell for run in runs.values() for cell in _cells(solver, run))] for name, solver in _solvers().items()
    ]
    header = ["Solver", *(cell for name in runs for cell in (f"{name}: median, 99th", "Core", "Solved"))]
    unit = f"Measured on {machine()}."
    publish("solvers", f"{markdown(header, rows)}\n\n{unit}", arguments.write, PAGE)


if __name__ == "__main__":
    run(lambda: measure(make_parser(__doc__).parse_args()))
