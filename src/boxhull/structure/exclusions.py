"""Pairs of portions of a budget, of which the second-order conditions let only one be positive.

Take continuous x >= 0 whose only row is a'x = b with a > 0, and that no upper bound keeps from taking all of b. Moving the
budget between two of them is feasible until one is 0. If the objective is not strictly convex along that line, one of its ends
is no worse. So an optimum with the fewest positive portions has no such pair, which leaves a finite choice of supports.
"""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from boxhull.core.model import Model
from boxhull.core.rows import LinearRows
from boxhull.support.arrays import ROUNDOFF

_MOST_PAIRS = 4e6
"""That are looked at. Not tuned."""


def exclusions(model: Model, rows: LinearRows) -> sp.csr_array:
    """A symmetric matrix that is true for such pairs."""
    (_, column, value), row = rows.by_row, rows.owner
    value = value * np.sign(rows.lower)[row]
    budgets = (rows.lower == rows.upper) & (rows.sides.error == 0)
    budgets &= rows.total((value > 0) & (model.lower[column] == 0)) == rows.length
    portions = budgets[row] & ~model.integer[column] & (np.diff(rows.by_column.start)[column] == 1)
    exact = np.frexp(value)[0] == 0.5
    portions[portions] = model.upper[column[portions]] * value[portions] >= abs(rows.lower[row[portions]]) * np.where(
        exact[portions], 1, 1 + 4 * ROUNDOFF
    )
    if not 0 < (rows.total(portions) ** 2).sum() <= _MOST_PAIRS:
        return sp.csr_array((model.n, model.n), dtype=bool)
    members = sp.csr_array((np.ones(portions.sum()), (row[portions], column[portions])), rows.a.shape)
    i, j = sp.triu(members.T @ members, 1).nonzero()
    a = np.ones(model.n)
    a[column[portions]] = value[portions]
    weight, (p, q) = np.ravel(model.couplings()[i, j]) if len(i) else np.zeros(0), model.diagonal[[i, j]]
    # The curvature along the line, times a_i·a_j, is p·a_j/a_i + q·a_i/a_j - weight.
    p, q = p * (a[j] / a[i]), q * (a[i] / a[j])
    unrounded = (a[i] == a[j]) & (p + q - p == q) & (p + q - q == p)
    flat = p + q + 8 * ROUNDOFF * (abs(p) + abs(q)) * ~unrounded <= weight
    i, j = i[flat], j[flat]
    return sp.csr_array((np.ones(2 * len(i), bool), (np.r_[i, j], np.r_[j, i])), (model.n, model.n))
