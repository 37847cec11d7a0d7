"""A convex model under rows, scaled and handed to Clarabel."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from boxhull.core.control import Control, Stop
from boxhull.core.model import Model, start_point
from boxhull.core.rows import VAST, LinearRows
from boxhull.result import Status
from boxhull.support.arrays import Bools, Floats

_FAR = 1e9
"""In scaled units: bounds and sides past this only spoil the scaling. Not tuned."""


class InteriorPoint(NamedTuple):
    x: Floats
    y: Floats
    on_face: Floats
    """The point, on the bounds that seem to be tight."""
    tight: Bools
    """The rows that seem to be."""


def interior_point(box: Model, rows: LinearRows, control: Control) -> InteriorPoint | None:
    """`None` if Clarabel takes the model for infeasible or unbounded, or fails."""
    keep, at = np.flatnonzero(box.free), start_point(box)
    steps = box._replace(linear=box.gradient(at), lower=box.lower - at, upper=box.upper - at)
    if (found := _from_origin(steps.restrict(keep, 0 * at), rows.shifted(at).over(keep), control)) is None:
        return None
    x, on_face = at.copy(), at.copy()
    x[keep] += found.x
    on_face[keep] += found.on_face
    on_face = np.where(
        on_face - at <= steps.lower, box.lower, np.where(on_face - at >= steps.upper, box.upper, on_face)
    )
    return InteriorPoint(box.clip(x), rows.valid(found.y), box.clip(on_face), found.tight)


def _from_origin(model: Model, rows: LinearRows, control: Control) -> InteriorPoint | None:
    from boxhull.formulations.backend import call_clarabel  # late, for start-up

    n, m, span = model.n, rows.m, model.upper - model.lower
    unit = np.where(span < VAST, span, _typical_size(model, rows))
    a = sp.csr_array(rows.a @ (scale := sp.diags_array(unit)))
    norm = np.maximum(abs(a).max(axis=1).toarray().ravel(), 1e-200)
    # A row whose ranges are all of rounding size would only get a huge multiplier.
    live, equal, a = (
        norm > np.maximum(100 * rows.sides.room, 1e-200),
        rows.lower == rows.upper,
        sp.diags_array(1 / norm) @ a,
    )
    with np.errstate(over="ignore"):
        sides = np.r_[rows.upper / norm, -rows.lower / norm, model.upper / unit, -model.lower / unit]
    equations = np.flatnonzero(equal & live)
    others = np.flatnonzero(np.r_[np.tile(live & ~equal, 2), np.ones(2 * n, bool)] & (sides < _FAR))
    chosen, hessian = np.r_[equations, others], scale @ (model.couplings() + sp.diags_array(2 * model.diagonal)) @ scale
    size = float(max(abs(model.linear * unit).max(), abs(hessian).max())) or 1.0
    request = {
        "P": sp.triu(hessian / size, format="csc"),
        "q": model.linear * unit / size,
        "A": sp.vstack([a, -a, sp.eye_array(n), -sp.eye_array(n)], format="csr")[chosen].tocsc(),
        "b": sides[chosen],
        "cones": [("ZeroConeT", (len(equations),), 1), ("NonnegativeConeT", (len(others),), 1)],
    }
    status, point, found = call_clarabel(request, 1e-11, model.size + rows.a.nnz, control)
    if isinstance(status, Status):
        raise Stop(status)
    if "Infeasible" in status or not (abs(np.r_[point, found]) < 1e100).all():
        return None
    dual, slack = np.zeros(len(sides)), np.full(len(sides), np.inf)
    dual[chosen], slack[chosen] = found, request["b"] - request["A"] @ point
    above, below, at_upper, at_lower = np.split(dual > slack, [m, 2 * m, 2 * m + n])
    x, y = model.clip(point * unit), size * (dual[m : 2 * m] - dual[:m]) / norm
    return InteriorPoint(
        x, y, np.where(at_upper, model.upper, np.where(at_lower, model.lower, x)), above | below | equal
    )


def _typical_size(model: Model, rows: LinearRows) -> Floats:
    """For variables whose ranges say nothing of it: a step that changes the terms by as much as the slopes or rows ask."""
    asked = np.maximum(np.maximum(rows.lower, -rows.upper), 0)
    curved = model.diagonal > 0
    root = np.sqrt(np.where(curved, model.diagonal, 1))
    largest = np.maximum(rows.sizes.max(axis=0).toarray().ravel(), 1e-100)
    by_rows = (asked.max(initial=0) or 1.0) / np.where(rows.touched, largest, 1)
    level = float((abs(model.linear) / root)[curved].max(initial=0))
    return np.where(
        curved & (level > 0), np.minimum(level / root, 1e3 * by_rows) + 1e-3 * by_rows * (asked.any()), by_rows
    )
