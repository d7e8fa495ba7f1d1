"""The Newton system of a stage-wise program, solved in time linear in the number of stages.

    minimize sum(z_k' H_k z_k / 2 + g_k' z_k)  subject to  x_0 = 0,  x_{k+1} = J_k z_k + c_k,  where z_k = (x_k, u_k)

Going backwards, the cost to go x' P x / 2 + p' x of stage k + 1 is added to stage k, and u_k is eliminated.
"""

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..jit import kernel, leaf
from ..robot.dynamics import STATES
from .program import WIDTH

Pattern = NDArray[np.uint32]


@kernel
def pattern_of(J: Floats) -> Pattern:
    """Return the row and column of each entry that is not zero in some stage; about one in four."""
    entries, count = np.empty((STATES * WIDTH, 2), np.uint32), 0
    for i in range(STATES):
        for j in range(WIDTH):
            for k in range(len(J)):
                if J[k, i, j] != 0.0:
                    entries[count, 0], entries[count, 1] = i, j
                    count += 1
                    break
    return entries[:count]


@leaf
def factor(H: Floats, J: Floats, entries: Pattern, PJ: Floats) -> None:
    """Overwrite each H_k with P_k and, in the rows of the controls, the pivots and gains. PJ is (11, 8) scratch."""
    for k in range(len(J) - 1, -1, -1):
        M, P, Jk = H[k], H[k + 1], J[k]
        for j in range(WIDTH):
            for m in range(STATES):
                PJ[j, m] = 0.0
        for e in range(len(entries)):
            i, j = entries[e, 0], entries[e, 1]
            value = Jk[i, j]
            for m in range(STATES):
                PJ[j, m] += value * P[i, m]
        for e in range(len(entries)):
            i, j = entries[e, 0], entries[e, 1]
            value = Jk[i, j]
            for m in range(WIDTH):
                M[j, m] += value * PJ[m, i]
        for p in range(WIDTH - 1, STATES - 1, -1):
            inverse = 1.0 / max(M[p, p], 1e-12)
            M[p, p] = inverse
            for i in range(p):
                gain = M[p, i] * inverse
                if gain != 0.0:
                    for m in range(i + 1):
                        M[i, m] -= gain * M[p, m]
        for i in range(STATES):
            for m in range(i):
                M[m, i] = M[i, m]


@leaf
def substitute(H: Floats, J: Floats, entries: Pattern, c: Floats, g: Floats, z: Floats, p: Floats) -> None:
    """Write the minimizer to `z`, given the factored H. Overwrites `g`; `p` is (8,) scratch."""
    for k in range(len(J) - 1, -1, -1):
        P, Jk, gk, after, ck, M = H[k + 1], J[k], g[k], g[k + 1], c[k], H[k]
        for i in range(STATES):
            total = after[i]
            for m in range(STATES):
                total += P[i, m] * ck[m]
            p[i] = total
        for e in range(len(entries)):
            i, j = entries[e, 0], entries[e, 1]
            gk[j] += Jk[i, j] * p[i]
        for u in range(WIDTH - 1, STATES - 1, -1):
            step = gk[u] * M[u, u]
            for m in range(u):
                gk[m] -= step * M[u, m]
    for i in range(STATES):
        z[0, i] = 0.0
    for k in range(len(J)):
        M, Jk, zk, after = H[k], J[k], z[k], z[k + 1]
        for u in range(STATES, WIDTH):
            total = g[k, u]
            for m in range(u):
                total += M[u, m] * zk[m]
            zk[u] = -total * M[u, u]
        for i in range(STATES):
            after[i] = c[k, i]
        for e in range(len(entries)):
            i, j = entries[e, 0], entries[e, 1]
            after[i] += Jk[i, j] * zk[j]
