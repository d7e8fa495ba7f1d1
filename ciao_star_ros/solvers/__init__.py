"""Solvers of the convex program, each behind the same small interface."""

from .program import Solver
from .stagewise import Stagewise


def make_solver(name: str) -> Solver:
    """Return a new solver for a value of `planner.solver`."""
    return Stagewise()
