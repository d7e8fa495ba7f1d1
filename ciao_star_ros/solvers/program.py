"""The convex program of one iteration, in the one form that every solver takes.

The variables z are (n + 1, WIDTH): each stage's state and control, as departures from the guess. The last stage's
control is unused.

    minimize    sum(quadratic * z**2 / 2 + linear * z) + sum(weight * slack)
    subject to  z[0, :STATES] = 0
                z[k + 1, :STATES] = jacobians[k] @ z[k] + defects[k]
                z[n, OMEGA:STATES] = final                  the plan ends at rest
                g @ z <= bound + slack                      for each row
                |(g1 @ z - c1, g2 @ z - c2)| <= r + slack   for each ball
                slack >= 0, and slack = 0 where the weight is infinite

Each row and each ball involves one stage only.
"""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..robot.dynamics import CONTROLS, STATES

WIDTH = STATES + CONTROLS
ENTRIES = 6  # the most non-zeros in a row

# Columns of `Rows.pattern` and `Rows.values` after the entries.
COUNT, STAGE = ENTRIES, ENTRIES + 1
BOUND, WEIGHT = ENTRIES, ENTRIES + 1


class Rows(NamedTuple):
    """Sparse rows. Row i has `pattern[i, COUNT]` entries: `values[i, e]` at `z.flat[pattern[i, e]]`."""

    pattern: NDArray[np.uint32]
    values: Floats


class Program(NamedTuple):
    """A ball takes three rows of `balls`: an empty one with the bound r and the weight, then (g1, c1) and (g2, c2)."""

    jacobians: Floats
    defects: Floats
    final: Floats
    quadratic: Floats
    linear: Floats
    rows: Rows
    balls: Rows


class Solution(NamedTuple):
    """z is None if the solver has no answer, and `status` says why."""

    z: Floats | None
    status: str


class Solver(Protocol):
    """Returns a status, and raises nothing, for a program that is infeasible."""

    def solve(self, program: Program) -> Solution:
        """Return the minimizer."""
