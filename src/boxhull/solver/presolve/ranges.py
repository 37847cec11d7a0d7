"""The true ranges of variables and rows in a finite box, by LP."""

from __future__ import annotations

import numpy as np

from boxhull.core import cost
from boxhull.core.control import Control
from boxhull.core.model import Model
from boxhull.core.rows import LinearRows
from boxhull.solver.simplex import Simplex, dual_bound
from boxhull.support.arrays import Bools, Floats

_MOST_EFFORT = 5e8
"""Of all the LPs. Not tuned."""


def true_ranges(box: Model, rows: LinearRows, wanted: Bools, control: Control) -> tuple[Model, Floats, float]:
    """The box with the same feasible points; limits on the activities of the `wanted` rows; and the effort.

    Two-valued variables and rows on them alone are left to propagation, which is also exact for a single row.
    """
    ranged = rows.marking(box).multivalued & rows.touched
    chosen = np.flatnonzero(np.r_[ranged, wanted & (rows.sizes @ ranged > 0)] & (rows.m > 1))
    limits = np.array([np.r_[box.lower, rows.lower], np.r_[box.upper, rows.upper]])
    if not len(chosen):
        return box, limits[:, box.n :], 0.0
    forms, effort = np.r_[np.eye(box.n), rows.a.toarray()][chosen], 0.0
    lp = Simplex(forms[0], box.lower, box.upper)
    lp.add(rows.one_sided(box)[:2])
    seen, near = np.zeros((2, len(chosen)), bool), 1e-3 * (abs(forms) @ box.radius)
    for k, side in np.ndindex(len(chosen), 2):
        if seen[side, k] or effort > _MOST_EFFORT:
            continue
        sign = 1 - 2 * side
        lp.set_costs(sign * forms[k])
        x, dual, spent = lp.solve(control)
        least = dual_bound(sign * forms[k], lp.rows, dual, box.lower, box.upper)[0]
        limits[side, chosen[k]] = sign * max(least, sign * limits[side, chosen[k]])
        seen |= abs(forms @ x - limits[:, chosen]) <= near
        effort += spent + cost.LP_CALL
    lower, upper = limits[:, : box.n]
    lower, upper = np.where(box.integer, np.ceil(lower) + 0.0, lower), np.where(box.integer, np.floor(upper), upper)
    # Where the ends cross there is no feasible point to keep, and the search will find that.
    lower = box.clip(lower)
    return box._replace(lower=lower, upper=np.maximum(upper, lower)), limits[:, box.n :], effort
