"""HiGHS's dual simplex method, on a linear program that stands in for the program."""

import highspy
import numpy as np
from scipy import sparse

from .program import Program, Solution
from .standard import Indices, Standard, answer, standardize, time_limit

# q x^2 / 2 is replaced by its chords between these values of sqrt(q) |x|. They lie above it, and meet it at the guess.
_KNOTS = np.r_[0.0, 0.004 * 3.0 ** np.arange(9)]
_SLOPES = (_KNOTS[1:] + _KNOTS[:-1]) / 2
_LENGTHS = np.r_[np.diff(_KNOTS)[:-1], np.inf]
_PIECES = 2 * len(_SLOPES)
_DEVEX = 1  # the default pricing spends longer on a given basis than the solve takes
_OPTIONS: dict[str, bool | int | str] = {
    "output_flag": False,
    "presolve": "off",
    "solver": "simplex",
    "simplex_dual_edge_weight_strategy": _DEVEX,
}


def _linear_program(form: Standard) -> highspy.HighsLp:
    """Each x with a quadratic cost is the sum of its stretches along the chords, to the right less to the left."""
    curved = np.flatnonzero(form.quadratic)
    count, width = len(curved), len(form.linear)
    values = np.c_[np.sqrt(form.quadratic[curved]), np.tile(np.repeat([-1.0, 1.0], len(_SLOPES)), (count, 1))]
    columns = np.c_[curved, width + np.arange(count * _PIECES).reshape(count, _PIECES)]
    matrix, lp = sparse.vstack([form.A, form.G], "csr"), highspy.HighsLp()
    lp.num_col_, lp.num_row_ = width + count * _PIECES, matrix.shape[0] + count
    lp.col_cost_ = np.r_[form.linear, np.tile(_SLOPES, 2 * count)]
    lp.col_lower_ = np.r_[form.lower, np.zeros(count * _PIECES)].tolist()
    lp.col_upper_ = np.r_[np.full(width, np.inf), np.tile(_LENGTHS, 2 * count)].tolist()
    lp.row_lower_ = np.r_[form.b, np.full(len(form.h), -np.inf), np.zeros(count)].tolist()
    lp.row_upper_ = np.r_[form.b, form.h, np.zeros(count)].tolist()
    lp.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
    lp.a_matrix_.start_ = np.r_[matrix.indptr, matrix.nnz + (_PIECES + 1) * np.arange(1, count + 1)].tolist()
    lp.a_matrix_.index_ = np.r_[matrix.indices, columns.ravel()].tolist()
    lp.a_matrix_.value_ = np.r_[matrix.data, values.ravel()].tolist()
    return lp


def _names(form: Standard) -> tuple[Indices, Indices]:
    """Return a number for each column and row of the linear program, which its like in the next program shares.

    An inequality is named after its first entry of z, its number of entries, and its rank among those like it.
    """
    G, free = form.G, form.free
    kinds = 8 * free[np.minimum(G.indices[np.minimum(G.indptr[:-1], G.nnz - 1)], len(free) - 1)] + np.diff(G.indptr)
    order, ranks = np.argsort(kinds, kind="stable"), np.empty(len(kinds), np.int64)
    ranks[order] = np.arange(len(kinds)) - np.searchsorted(kinds[order], kinds[order])
    inequalities, curved = (kinds << 20) + ranks, free[np.flatnonzero(form.quadratic)]
    by_column = G.tocsc()
    slacks = inequalities[by_column.indices[by_column.indptr[len(free) : -1]]]
    chords = (_PIECES * curved[:, None] + np.arange(_PIECES)).ravel()
    return np.r_[3 * free, 3 * slacks + 1, 3 * chords + 2], np.r_[
        3 * np.arange(len(form.b)), 3 * inequalities + 1, 3 * curved + 2
    ]


class Highs:
    """Takes polygons in place of the balls, and chords in place of the quadratic cost.

    It starts from the last basis, as far as the rows and columns are still there.
    """

    def __init__(self) -> None:
        self._highs = highspy.Highs()
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)
        self._columns: dict[int, highspy.HighsBasisStatus] = {}
        self._rows: dict[int, highspy.HighsBasisStatus] = {}
        self.iterations = 0

    def solve(self, program: Program) -> Solution:
        """Return the minimizer."""
        highs, form = self._highs, standardize(program, polygons=True)
        columns, rows = (names.tolist() for names in _names(form))
        highs.passModel(_linear_program(form))
        highs.setOptionValue("time_limit", highs.getRunTime() + time_limit(program))  # its clock runs on
        if self._columns:
            basis, lower, basic = highspy.HighsBasis(), highspy.HighsBasisStatus.kLower, highspy.HighsBasisStatus.kBasic
            basis.col_status = [self._columns.get(name, lower) for name in columns]
            basis.row_status = [self._rows.get(name, basic) for name in rows]
            basis.alien = True  # HiGHS mends it
            highs.setBasis(basis)
        if highs.run() == highspy.HighsStatus.kError and self._columns:  # The basis was beyond mending.
            highs.clearSolver()
            highs.run()
        status, basis = highs.getModelStatus(), highs.getBasis()
        self.iterations, self._columns = highs.getInfo().simplex_iteration_count, {}
        if status != highspy.HighsModelStatus.kOptimal:
            return Solution(None, highs.modelStatusToString(status).lower())
        self._columns = dict(zip(columns, basis.col_status, strict=True))
        self._rows = dict(zip(rows, basis.row_status, strict=True))
        return answer(program, form, np.array(highs.getSolution().col_value), "optimal")
