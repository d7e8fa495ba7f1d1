"""ECOS, an interior-point solver of second-order cone programs."""

import ecos
import numpy as np
from scipy import sparse

from .program import Program, Solution
from .standard import answer, standardize

_MOST_ITERATIONS = 60  # ECOS has no clock, so this is its time limit
_COST_SCALE = 0.01  # ECOS scales only the constraints, and fails on cars when the multipliers are large
_STATUS = {0: "optimal", 10: "inaccurate"}


class Ecos:
    """Takes the balls as they are. The quadratic cost becomes one more cone."""

    def solve(self, program: Program) -> Solution:
        """Return the minimizer."""
        form = standardize(program)
        width, curved = len(form.linear), np.flatnonzero(form.quadratic)
        # With t as the last variable, quadratic @ x**2 / 2 <= t is |(t - 1/2, sqrt(quadratic) x)| <= t + 1/2.
        pick = -sparse.eye(width + 1, format="csr")
        epigraph = sparse.diags(np.r_[1.0, 1.0, np.sqrt(form.quadratic[curved])]) @ pick[np.r_[width, width, curved]]
        for matrix in (form.A, form.G, form.C):
            matrix.resize(matrix.shape[0], width + 1)
        G = sparse.vstack([form.G, pick[len(form.free) : width], form.C, epigraph], "csr")
        h = np.r_[form.h, np.zeros(width - len(form.free)), form.d, 0.5, -0.5, np.zeros(len(curved))]
        cones = {"l": len(form.h) + width - len(form.free), "q": [3] * (len(form.d) // 3) + [2 + len(curved)]}
        options = {"verbose": False, "max_iters": _MOST_ITERATIONS, "feastol": 1e-7, "abstol": 1e-6, "reltol": 1e-6}
        result = ecos.solve(
            _COST_SCALE * np.r_[form.linear, 1.0], G.tocsc(), h, cones, form.A.tocsc(), form.b, **options
        )
        status = _STATUS.get(result["info"]["exitFlag"])
        return answer(program, form, result["x"], status) if status else Solution(None, result["info"]["infostring"])
