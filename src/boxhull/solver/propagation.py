"""What rows say of the ranges, from their least and greatest activities over a box."""

from __future__ import annotations

import numpy as np

from boxhull.core.model import Model
from boxhull.core.rows import LinearRows, Sides
from boxhull.evaluation.compensated import Rows
from boxhull.support.arrays import ROUNDOFF, Bools, Floats
from boxhull.support.jit import heavy_kernel, helper, kernel

# Not tuned.
_PASSES, _LEAST_VISITS = 20, 10**4
"""Passes over the rows that propagation may cost, and visits of entries on top."""
_SHRUNK = 0.99
"""The fraction of its old range below which a continuous variable's new one is taken."""
_OPEN_PASSES = 3
"""Passes in which the finite end of an infinite range may move. Rows that conflict would push it on for ever."""


def propagate(box: Model, rows: LinearRows) -> tuple[Model, int]:
    """A smaller box with the same feasible points, those that rounding forgives included; and a row that none meets, or -1."""
    lower, upper = box.lower.copy(), box.upper.copy()
    budget = _PASSES * rows.a.nnz + _LEAST_VISITS
    failed = _propagate(rows.by_row, rows.by_column, rows.sides, box.integer, lower, upper, budget)
    return box._replace(lower=lower, upper=upper), failed


def free_moves(box: Model, rows: LinearRows) -> Floats:
    """How far down, and how far up, each variable can move from any feasible point and leave it feasible."""
    return _free_moves(rows.by_row, rows.sides, box.integer, box.lower, box.upper)


@helper
def _least(rows: Rows, r: int, sign: float, lower: Floats, upper: Floats) -> tuple[float, float, int, float]:
    """The least of sign times a row over the box, without its largest term; their sizes; that term's entry, and its value.

    Kept apart, a huge or infinite end neither drowns the rest nor keeps its own variable from getting a bound.
    """
    total = size = largest = 0.0
    entry = -1
    for e in range(rows.start[r], rows.start[r + 1]):
        a = sign * rows.data[e]
        term = a * (lower[rows.column[e]] if a > 0 else upper[rows.column[e]])
        if abs(term) > abs(largest):
            term, largest, entry = largest, term, e
        total, size = total + term, size + abs(term)
    return total, size, entry, largest


@helper
def _rounding(rows: Rows, sides: Sides, r: int, size: float) -> float:
    """For the forgiven rounding of a sum of this size, and as much for ours. Small whole numbers have none."""
    rounding = sides.rounding[r] if size < 2.0**52 else ROUNDOFF * (rows.start[r + 1] - rows.start[r] + 2)
    return 2 * rounding * size


@heavy_kernel(lambda rows, *_: 10 * len(rows.data))
def _propagate(
    rows: Rows, columns: Rows, sides: Sides, integer: Bools, lower: Floats, upper: Floats, budget: int
) -> int:
    m = len(sides.lower)
    waiting, turn, changed = np.ones(m, np.bool_), 0, True
    while changed and budget > 0:
        turn, changed = turn + 1, False
        for k in range(m):
            r = k if turn % 2 else m - 1 - k
            if not waiting[r]:
                continue
            waiting[r] = False
            budget -= rows.start[r + 1] - rows.start[r] + 1
            for sign, side in ((1.0, sides.upper[r]), (-1.0, -sides.lower[r])):
                total, size, entry, largest = _least(rows, r, sign, lower, upper)
                if side == np.inf or size == np.inf:
                    continue
                left, forgiven = side - total, sides.error[r] + sides.room[r]
                slack = (left - largest) + (forgiven + _rounding(rows, sides, r, size + abs(largest) + abs(side)))
                if slack < 0:
                    return r
                for e in range(rows.start[r], rows.start[r + 1]):
                    j, a = rows.column[e], sign * rows.data[e]
                    # Mirrored so that the coefficient is positive.
                    low, high = (lower[j], upper[j]) if a > 0 else (-upper[j], -lower[j])
                    if e == entry:
                        new = (left + (forgiven + _rounding(rows, sides, r, size + abs(side)))) / abs(a)
                    else:
                        new = (slack + abs(a) * low) / abs(a)
                    if not new < high or (low == -np.inf and high < np.inf and turn > _OPEN_PASSES):
                        continue
                    new = max(np.floor(new) if integer[j] else new, low)
                    if new < high and (integer[j] or low == -np.inf or new - low < _SHRUNK * (high - low)):
                        if a > 0:
                            upper[j] = new + 0.0
                        else:
                            lower[j] = 0.0 - new
                        for other in columns.column[columns.start[j] : columns.start[j + 1]]:
                            waiting[other] = changed = True
    return -1


@kernel
def _free_moves(rows: Rows, sides: Sides, integer: Bools, lower: Floats, upper: Floats) -> Floats:
    reach = np.zeros((2, len(lower)))
    reach[0], reach[1] = -np.inf, np.inf
    for r in range(len(sides.lower)):
        for sign, side in ((1.0, sides.lower[r]), (-1.0, -sides.upper[r])):
            if side == -np.inf:
                continue
            total, size, entry, largest = _least(rows, r, sign, lower, upper)
            for e in range(rows.start[r], rows.start[r + 1]):
                j, a = rows.column[e], sign * rows.data[e]
                others, sizes = total, size + abs(side)
                if e != entry:
                    others, sizes = total + largest - a * (lower[j] if a > 0 else upper[j]), sizes + abs(largest)
                # From here on the side holds whatever the others are.
                safe = (side - others + (sides.error[r] + _rounding(rows, sides, r, sizes))) / abs(a)
                safe = np.inf if not sizes < np.inf else np.ceil(safe) if integer[j] else safe
                if a > 0:
                    reach[0, j] = max(reach[0, j], safe)
                else:
                    reach[1, j] = min(reach[1, j], -safe)
    return reach
