"""Clarabel, an interior-point solver of cone programs with a quadratic cost."""

import clarabel
import numpy as np
from scipy import sparse

from .program import Program, Solution
from .standard import answer, standardize, time_limit

_STATUS = {"Solved": "optimal", "AlmostSolved": "inaccurate"}


class Clarabel:
    """Takes the program as it is."""

    def solve(self, program: Program) -> Solution:
        """Return the minimizer."""
        form, settings = standardize(program), clarabel.DefaultSettings()
        settings.verbose, settings.time_limit = False, time_limit(program)
        settings.tol_feas, settings.tol_gap_abs, settings.tol_gap_rel = 1e-7, 1e-4, 1e-6
        settings.iterative_refinement_enable = False  # it costs time, and the answers do not need it
        matrix, bounds = form.stacked()
        cones = [clarabel.ZeroConeT(len(form.b)), clarabel.NonnegativeConeT(len(bounds) - len(form.b) - len(form.d))]
        cones += [clarabel.SecondOrderConeT(3)] * (len(form.d) // 3)
        P = sparse.diags(form.quadratic, format="csc")
        result = clarabel.DefaultSolver(P, form.linear, matrix, bounds, cones, settings).solve()
        status = _STATUS.get(str(result.status))
        return answer(program, form, np.array(result.x), status) if status else Solution(None, str(result.status))
