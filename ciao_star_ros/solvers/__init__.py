"""Solvers of the convex program, each behind the same small interface. docs/solvers.md compares them."""

import importlib

from ..errors import InputError
from .program import Solver

# For each value of `planner.solver`, a module of this package and its class. A library is imported when it is chosen.
_SOLVERS = {
    "stagewise": ("stagewise", "Stagewise"),
    "highs": ("highs_", "Highs"),
    "ecos": ("ecos_", "Ecos"),
    "osqp": ("osqp_", "Osqp"),
    "clarabel": ("clarabel_", "Clarabel"),
}


def make_solver(name: str) -> Solver:
    """Return a new solver for a value of `planner.solver`."""
    module, solver = _SOLVERS["stagewise" if name == "auto" else name]
    try:
        return getattr(importlib.import_module(f".{module}", __name__), solver)()
    except ImportError as error:
        absent = isinstance(error, ModuleNotFoundError)
        trouble = f"needs the Python package {error.name}, which is missing" if absent else f"fails to import ({error})"
        raise InputError(f"planner.solver: {name} {trouble}; `ciao-star check` says how to get it") from None
