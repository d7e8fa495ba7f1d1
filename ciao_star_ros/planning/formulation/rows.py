"""Writes constraints into the sparse tables of a `Program`. z is a stage's state and control, and g a gradient."""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Integers
from ...jit import inlined, kernel, leaf
from ...robot.dynamics import STATES
from ...solvers.program import BOUND, COUNT, ENTRIES, STAGE, WEIGHT, WIDTH, Rows

# The cost of a unit of slack. Each outranks the next, and those down to TRUST_WEIGHT outrank all targets together.
HARD = math.inf
SPEED_WEIGHT = 1e6
REGION_WEIGHT = 3e3
TRUST_WEIGHT = 500.0
TARGETS_WEIGHT = 100.0

_ROWS, _BALLS = range(2)


class Builder(NamedTuple):
    """The tables so far, and how many rows of each are used.

    guess: (n + 1, WIDTH). g: the gradient of the row being written; writing a row clears it.
    """

    rows: Rows
    balls: Rows
    used: Integers
    guess: Floats
    g: Floats


@kernel
def _table(count: int) -> Rows:
    return Rows(np.empty((count, ENTRIES + 2), np.uint32), np.empty((count, ENTRIES + 2)))


@kernel
def make_builder(guess: Floats, most_rows: int, most_balls: int) -> Builder:
    """Return empty tables. Nothing checks their size later, and a ball takes three rows."""
    return Builder(_table(most_rows), _table(3 * most_balls), np.zeros(2, np.int64), guess, np.zeros(WIDTH))


@kernel
def written(b: Builder) -> tuple[Rows, Rows]:
    """Return the used parts of `rows` and `balls`."""
    rows, balls = b.used[_ROWS], b.used[_BALLS]
    return Rows(b.rows.pattern[:rows], b.rows.values[:rows]), Rows(b.balls.pattern[:balls], b.balls.values[:balls])


@inlined
def _write(b: Builder, table: Rows, at: int, stage: int, bound: float, weight: float) -> int:
    """Move `b.g` to a table, and return its number of entries. The first state is no variable."""
    for entry in range(ENTRIES):
        table.pattern[at, entry], table.values[at, entry] = 0, 0.0
    count = 0
    for i in range(WIDTH):
        if b.g[i] != 0.0 and (stage > 0 or i >= STATES):
            table.pattern[at, count], table.values[at, count] = stage * WIDTH + i, b.g[i]
            count += 1
        b.g[i] = 0.0
    table.pattern[at, COUNT], table.pattern[at, STAGE] = count, stage
    table.values[at, BOUND], table.values[at, WEIGHT] = bound, weight
    return count


@inlined
def add_row(b: Builder, stage: int, bound: float, weight: float) -> None:
    """g . (z - guess) <= bound."""
    if _write(b, b.rows, b.used[_ROWS], stage, bound, weight):
        b.used[_ROWS] += 1


@leaf
def add_ball_row(b: Builder, stage: int, bound: float, weight: float) -> None:
    """Write one of a ball's three rows: its radius, and then for each axis g with the centre less the guess."""
    _write(b, b.balls, b.used[_BALLS], stage, bound, weight)
    b.used[_BALLS] += 1


@leaf
def add_range(b: Builder, k: int, i: int, rate: int, lead: float, low: float, high: float, weight: float) -> None:
    """low <= z[i] + lead z[rate] <= high, at stage k."""
    value = b.guess[k, i] + lead * b.guess[k, rate]
    for side in range(2):
        sign = 1.0 - 2 * side
        b.g[rate] = sign * lead
        b.g[i] = sign
        add_row(b, k, value - low if side else high - value, weight)


@inlined
def add_bounds(b: Builder, k: int, i: int, low: float, high: float, weight: float) -> None:
    """low <= z[i] <= high, at stage k."""
    add_range(b, k, i, i, 0.0, low, high, weight)


@leaf
def add_disc(b: Builder, k: int, i: int, rate: int, lead: float, cx: float, cy: float, r: float, weight: float) -> None:
    """|z[i : i + 2] + lead z[rate : rate + 2] - (cx, cy)| <= r, at stage k."""
    add_ball_row(b, k, r, weight)
    for axis in range(2):
        b.g[rate + axis] = lead
        b.g[i + axis] = 1.0
        add_ball_row(b, k, (cy if axis else cx) - b.guess[k, i + axis] - lead * b.guess[k, rate + axis], weight)
