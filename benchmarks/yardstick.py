"""The unit that makes tick times comparable between machines: one cold ECOS solve of the paper's problem."""

import functools
import statistics
import time
from collections.abc import Callable
from typing import Any, TypeVar

import ecos
import numpy as np
from scipy import sparse

_N, _DT = 50, 0.1
_GOAL, _BALL, _LIMITS, _ALPHA = (12.0, 0.0), 0.8, (3.0, 3.0, 10.0), 1.15
_SOLVES = 40
_Value = TypeVar("_Value")


@functools.cache
def problem() -> dict[str, Any]:
    """Return ECOS's arguments for a puck that starts and ends at rest, inside balls along a sine wave.

    The variables are x_0 to x_N, each a position, a velocity and an acceleration; the jerks u_0 to u_N-1; and the
    distances s_1 to s_N from the goal. Each step has five cones: p, v, a and u in their balls, and |p - goal| <= s.
    """
    chain = np.kron([[1, _DT, _DT**2 / 2, _DT**3 / 6], [0, 1, _DT, _DT**2 / 2], [0, 0, 1, _DT]], np.eye(2))
    this, following, each = sparse.eye(_N, _N + 1), sparse.eye(_N, _N + 1, 1), sparse.eye(_N)
    x = sparse.eye(6 * (_N + 1), format="csr")
    dynamics = sparse.kron(following, np.eye(6)) - sparse.kron(this, chain[:, :6])
    equalities = sparse.bmat(
        [
            [x[:6], None, None],
            [x[-4:], None, None],
            [dynamics, -sparse.kron(each, chain[:, 6:]), sparse.coo_matrix((6 * _N, _N))],
        ]
    )

    step = np.zeros((15, 9))  # a step's cones, by x_k+1, u_k and s_k+1
    step[[1, 2, 4, 5, 7, 8, 10, 11, 13, 14], [0, 1, 2, 3, 4, 5, 6, 7, 0, 1]] = 1.0
    step[12, 8] = -1.0
    cones = sparse.hstack(
        [sparse.kron(following, step[:, :6]), sparse.kron(each, step[:, 6:8]), sparse.kron(each, step[:, 8:])]
    )
    h = np.zeros((_N, 15))
    h[:, [0, 3, 6, 9, 13, 14]] = _BALL, *_LIMITS, *_GOAL
    h[:, 1] = 0.16 * (np.arange(_N) - 5).clip(0)
    h[:, 2] = np.sin(h[:, 1] / 2)

    c = np.zeros(cones.shape[1])
    c[-_N:] = _ALPHA ** (np.arange(_N) - (_N - 1.0))
    g, a = (sparse.csc_matrix(matrix.toarray()) for matrix in (cones, equalities))  # a stored zero would cost time
    return {"c": c, "G": g, "h": h.ravel(), "dims": {"l": 0, "q": [3] * 5 * _N}, "A": a, "b": np.zeros(a.shape[0])}


def seconds(clock: Callable[[], float] = time.perf_counter, solves: int = _SOLVES) -> float:
    """Return the median time of a solve."""
    arguments, times = problem(), []
    for _ in range(solves):
        began = clock()
        ecos.solve(**arguments, verbose=False)
        times.append(clock() - began)
    return statistics.median(times)


def around(
    work: Callable[[], _Value], clock: Callable[[], float] = time.perf_counter, solves: int = _SOLVES
) -> tuple[_Value, float]:
    """Return what `work` returns, and the mean of the yardstick right before and right after it."""
    before, value = seconds(clock, solves), work()
    return value, (before + seconds(clock, solves)) / 2


if __name__ == "__main__":
    print(f"{1e3 * seconds():.2f} ms")
