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

_FAR = 1e5
"""In scaled units: bounds and sides past this only spoil the scaling. Not tuned."""
_TRACE = 1e-9
"""Of curvature, likewise."""
_LEAST_LEVEL = 1e-100
"""Slopes this small are what refinement has left of zero. Units that went by them would underflow."""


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
    model, own = steps.restrict(keep, 0 * at), rows.shifted(at).over(keep)
    # Propagation leaves a range as long as the rounding of all the terms, even of a big M whose binary is fixed.
    own = own.with_sides(room=np.maximum(own.sides.room, rows.room_at(abs(at))))
    span, unit = model.upper - model.lower, _typical_size(model, own)
    found = _in_units(model, own, unit, span >= VAST, control)
    if found is None and (unit != span).any():  # far bounds may matter after all
        found = _in_units(model, own, np.where(np.isinf(span), unit, span), np.zeros(model.n, bool), control)
    if found is None:
        return None
    x, on_face = at.copy(), at.copy()
    x[keep] += found.x
    on_face[keep] += found.on_face
    on_face = np.where(
        on_face - at <= steps.lower, box.lower, np.where(on_face - at >= steps.upper, box.upper, on_face)
    )
    return InteriorPoint(box.clip(x), rows.valid(found.y), box.clip(on_face), found.tight)


def _in_units(model: Model, rows: LinearRows, unit: Floats, held: Bools, control: Control) -> InteriorPoint | None:
    """Without the bounds and sides that are far in these units; `None` also if the point then passes one.

    The variables `held` get a trace of curvature, without which the point would run off along a flat ray.
    """
    from boxhull.formulations.clarabel_limits import call_clarabel  # late, for start-up

    n, m = model.n, rows.m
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
    chosen, hessian = np.r_[equations, others], scale @ model.sparse_hessian() @ scale
    size = float(max(abs(model.linear * unit).max(), abs(hessian).max())) or 1.0
    request = {
        "P": sp.triu(hessian / size + sp.diags_array(_TRACE * held), format="csc"),
        "q": model.linear * unit / size,
        "A": sp.vstack([a, -a, sp.eye_array(n), -sp.eye_array(n)], format="csr")[chosen].tocsc(),
        "b": sides[chosen],
        "cones": [("ZeroConeT", (len(equations),), 1), ("NonnegativeConeT", (len(others),), 1)],
    }
    status, point, found = call_clarabel(request, 1e-11, model.size + rows.a.nnz, control)
    if isinstance(status, Status):
        raise Stop(status)
    if "Infeasible" in status or not (abs(point) < _FAR**2).all() or not (abs(found) < 1e100).all():
        return None
    if (np.r_[a @ point, -(a @ point), point, -point] > sides)[sides >= _FAR].any() or (abs(point) * held > _FAR).any():
        return None
    dual, slack = np.zeros(len(sides)), np.full(len(sides), np.inf)
    dual[chosen], slack[chosen] = found, request["b"] - request["A"] @ point
    above, below, at_upper, at_lower = np.split(dual > slack, [m, 2 * m, 2 * m + n])
    x, y = model.clip(point * unit), size * (dual[m : 2 * m] - dual[:m]) / norm
    return InteriorPoint(
        x, y, np.where(at_upper, model.upper, np.where(at_lower, model.lower, x)), above | below | equal
    )


def _typical_size(model: Model, rows: LinearRows) -> Floats:
    """Steps that all change the objective alike, by about as much as its slopes or the rows ask for.

    A variable with no square is measured by the curved ones that it shares a row with, or else by the rows' sides.
    """
    (_, column, value), root, span = rows.by_row, np.sqrt(np.maximum(model.diagonal, 0)), model.upper - model.lower
    asked, weight, borrowed = (
        np.maximum(np.maximum(rows.lower, -rows.upper), 0),
        np.full(rows.m, np.inf),
        np.zeros(model.n),
    )
    asked *= asked > 1e3 * rows.sides.room
    np.minimum.at(weight, rows.owner, np.where(root[column] > 0, root[column] / abs(value), np.inf))
    weight[np.isinf(weight)] = 0
    np.maximum.at(borrowed, column, weight[rows.owner] * abs(value))
    measure = np.where(root > 0, root, borrowed)
    known = measure > 0
    with np.errstate(over="ignore"):
        steps = np.minimum(abs(model.linear[known]) / measure[known], span[known] * measure[known])
    level = max(float(steps.max(initial=0)), float((asked * weight).max(initial=0)))
    largest = np.where(rows.touched, rows.sizes.max(axis=0).toarray().ravel(), 1)
    plain = np.where(span < VAST, span, (asked.max(initial=0) or 1.0) / largest)
    measured = known & (level > _LEAST_LEVEL) & ((root > 0) | (span >= VAST))
    return np.minimum(np.where(measured, level / np.where(known, measure, 1), plain), span)
