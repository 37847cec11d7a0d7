"""How many items fit into a knapsack. That is a whole number, which no product of the row with others knows."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from boxhull.core.model import Model
from boxhull.core.rows import LinearRows, Sides
from boxhull.support.arrays import ROUNDOFF, Ints

_LEAST_ITEMS, _MOST_KNAPSACKS = 5, 30
"""Items from which a knapsack is counted, and how many are at most. Not tuned."""


def with_counts(model: Model, rows: LinearRows) -> tuple[LinearRows, Ints]:
    """With a row, as yet without sides, for each inequality on binaries whose weights differ; and those inequalities."""
    (start, column, value), binary = rows.by_row, model.integer & (model.upper - model.lower == 1)
    varied = rows.total(abs(value) != abs(value[start[:-1]])[rows.owner]) > 0
    fits = varied & (rows.total(binary[column]) == rows.length) & (rows.length >= _LEAST_ITEMS)
    chosen = np.flatnonzero(fits & (rows.lower < rows.upper))[:_MOST_KNAPSACKS]
    endless, none = np.full(len(chosen), np.inf), np.zeros(len(chosen))
    added = Sides(-endless, endless, none, none, none, none == 0)
    sides = Sides._make(map(np.concatenate, zip(rows.sides, added, strict=True)))
    a = sp.vstack([rows.a, rows.a[chosen].sign()], format="csr")
    return LinearRows(a, sides, np.r_[rows.number, rows.number[chosen]]), chosen


def counted(rows: LinearRows, knapsacks: Ints, box: Model) -> LinearRows:
    """With the counts' sides for this box: no more fit than of the lightest items, and likewise for a lower side."""
    lower, upper, (start, column, value) = rows.lower.copy(), rows.upper.copy(), rows.by_row
    room = rows.sides.error + rows.room_at(box.max_abs) + 2 * ROUNDOFF * (rows.length + 4) * (rows.sizes @ box.max_abs)
    for count, row in enumerate(knapsacks.tolist(), rows.m - len(knapsacks)):
        j, a = column[start[row] : start[row + 1]], value[start[row] : start[row + 1]]
        weights = np.sort(abs(a[box.free[j]])).cumsum()
        for sign, side, sides in ((1, rows.upper[row], upper), (-1, rows.lower[row], lower)):
            if np.isfinite(side):
                empty = np.where(sign * a > 0, box.lower[j], box.upper[j])
                sides[count] = np.sign(a) @ empty + sign * (weights <= sign * (side - a @ empty) + room[row]).sum()
    return rows.with_sides(lower=lower, upper=np.maximum(upper, lower))
