"""OSQP, a first-order solver of quadratic programs. It suits `planner.cost: quadratic`."""

import numpy as np
import osqp
from scipy import sparse

from .program import Program, Solution
from .standard import answer, standardize, time_limit

_FIRM = 1e3  # the weight from which a slack is for emergencies only
_USABLE = 1e-2  # the most by which an answer that has not converged may miss a constraint; the certificate decides
# The program is in SI units about the guess, and OSQP's own scaling makes it no better.
_OPTIONS = {"verbose": False, "eps_abs": 1e-4, "eps_rel": 1e-5, "max_iter": 2500, "scaling": 0, "rho": 10.0}
_REPEATABLE = {"adaptive_rho_interval": 100}  # some versions would otherwise choose it by the clock


class Osqp:
    """Takes polygons in place of the balls.

    Heavy weights stall its method. So it first does without the slacks that have them, and if that fails, with
    lighter weights.
    """

    def solve(self, program: Program) -> Solution:
        """Return the minimizer, or a nearly feasible point if the iterations run out."""
        for firm in (_FIRM, np.inf):
            form, solver = standardize(program, polygons=True, heaviest=_FIRM, firm=firm), osqp.OSQP()
            matrix, upper = form.stacked()
            lower = np.r_[form.b, np.full(len(upper) - len(form.b), -np.inf)]
            P = sparse.diags(form.quadratic, format="csc")
            solver.setup(
                P, form.linear, matrix, lower, upper, time_limit=time_limit(program) / 2, **_OPTIONS, **_REPEATABLE
            )
            result = solver.solve() if osqp.__version__.startswith("0.") else solver.solve(raise_error=False)
            status = result.info.status
            if "infeasible" not in status and result.x[0] is not None:
                values = matrix @ result.x
                if np.maximum(values - upper, lower - values).max() < _USABLE:
                    return answer(program, form, result.x, "optimal" if status == "solved" else "inaccurate")
        return Solution(None, status)
