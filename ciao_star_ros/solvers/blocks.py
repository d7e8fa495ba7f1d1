"""The solver's work tables, laid out so that the processor takes several rows or balls at a time.

A block holds `LANES` rows or balls, column by column: `block[column + lane]`. Since the columns lie a constant distance
apart, the compiler can tell that lanes do not disturb each other. The last block's spare lanes hold nonsense.
Products with the rows' gradients G are listed term by term, which leaves their loops no branch.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Records
from ..jit import inlined, kernel, leaf, plain, record_type
from .cones import Triple
from .program import COUNT, STAGE, WIDTH, Rows

LANES = 32

# The columns of a row. FACTOR: what G' is multiplied by, or a product with G. RATE: 1 / the longest step.
S, Y, DS, DY, R, Q, D, FACTOR, SIGMA, DSIGMA, RHO, PRICE, RATE = range(0, 13 * LANES, LANES)
# A ball has more, and the second and third part of a triple lie `NEXT` and twice that further on.
D_TAIL, W, LAMBDA, ETA, NEXT = range(13 * LANES, 18 * LANES, LANES)


class _Entry:
    """G has `value` in the row whose factor is `flat[factor]`, and in the column `variable`."""

    factor: np.uint32
    variable: np.uint32
    value: float


class _Pair:
    """G' D G has the term `flat[d] * left * right`, at `place` in the flat stack of Hessians."""

    d: np.uint32
    place: np.uint32
    left: float
    right: float


_ENTRY, _PAIR = record_type(_Entry), record_type(_Pair)


class Table(NamedTuple):
    """`size` rows or balls. flat: all blocks in one row."""

    size: int
    blocks: Floats
    flat: Floats
    entries: Records
    pairs: Records


@inlined
def load(block: Floats, at: int) -> Triple:
    """Return a ball's triple."""
    return block[at], block[at + NEXT], block[at + 2 * NEXT]


@inlined
def store(block: Floats, at: int, u: Triple) -> None:
    """Write a ball's triple."""
    block[at], block[at + NEXT], block[at + 2 * NEXT] = u


@inlined
def used_lanes(table: Table, block: int) -> int:
    """Return how many lanes of a block are in use."""
    return min(table.size - block * LANES, LANES)


@inlined
def _list_pairs(rows: Rows, i: int, j: int, d: int, last_stage: int, pairs: Records, count: int) -> int:
    """List the terms of d g_i g_j' that `riccati.factor` reads, from `pairs[count]` on. Return the new count."""
    stage = rows.pattern[i, STAGE]
    for a in range(rows.pattern[i, COUNT]):
        for b in range(rows.pattern[j, COUNT]):
            row, column, pair = rows.pattern[i, a], rows.pattern[j, b], pairs[count]
            pair.d, pair.place = d, (plain(row) - plain(stage)) * WIDTH + plain(column)
            pair.left, pair.right = rows.values[i, a], rows.values[j, b]
            count += (column <= row) | (stage == last_stage)
    return count


@kernel
def make_table(rows: Rows, parts: int, last_stage: int) -> Table:
    """Return a table of zeros for a program's rows (1 part) or its balls (3 parts)."""
    size, balls = len(rows.values) // parts, parts > 1
    first, width = (1, 3 * NEXT) if balls else (0, D_TAIL)  # a ball's first row is empty
    most_entries = most_pairs = 0
    for number in range(size):
        count = 0
        for part in range(first, parts):
            count += plain(rows.pattern[parts * number + part, COUNT])
        most_entries, most_pairs = most_entries + count, most_pairs + count * count
    entries, pairs = np.empty(most_entries, _ENTRY), np.empty(most_pairs, _PAIR)
    listed = paired = plain(0)
    for number in range(size):
        at = number // LANES * width + number % LANES
        for part in range(first, parts):
            i = parts * number + part
            for e in range(rows.pattern[i, COUNT]):
                entry = entries[listed]
                entry.factor, entry.variable = at + FACTOR + part * NEXT, rows.pattern[i, e]
                entry.value = rows.values[i, e]
                listed += 1
            for other in range(first, parts):
                d = at + (D_TAIL + (part + other - 2) * NEXT if balls else D)
                paired = _list_pairs(rows, i, parts * number + other, d, last_stage, pairs, paired)
    blocks = np.zeros(((size + LANES - 1) // LANES, width))
    return Table(size, blocks, blocks.reshape(blocks.size), entries, pairs[:paired])


@leaf
def multiply(table: Table, z: Floats) -> None:
    """Add G z to the factors."""
    for e in range(len(table.entries)):
        entry = table.entries[e]
        table.flat[entry.factor] += entry.value * z[entry.variable]


@leaf
def scatter(table: Table, g: Floats) -> None:
    """Add G' times the factors to g, and clear them."""
    for e in range(len(table.entries)):
        entry = table.entries[e]
        g[entry.variable] += table.flat[entry.factor] * entry.value
    for b in range(len(table.blocks)):
        for column in range(FACTOR, table.blocks.shape[1], NEXT):
            factors = table.blocks[b, column:]
            for i in range(LANES):
                factors[i] = 0.0


@leaf
def add_curvature(table: Table, H: Floats) -> None:
    """Add G' D G to the flat stack of Hessians."""
    for p in range(len(table.pairs)):
        pair = table.pairs[p]
        H[pair.place] += table.flat[pair.d] * pair.left * pair.right
