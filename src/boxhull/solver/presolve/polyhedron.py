"""What LPs prove of the points that meet the rows: that there are none, or that they lie in a finite box."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from boxhull.core.control import Control
from boxhull.core.model import Model, start_point
from boxhull.core.rows import VAST, LinearRows
from boxhull.evaluation.compensated import Rows, residuals
from boxhull.solver.simplex import Inequalities, Simplex, dual_bound
from boxhull.support.arrays import Bools, Floats, Ints

_MOST_LPS = 2000
"""Ends that get an LP of their own. Not tuned."""
_MOST_REFINED = 10**6
"""Entries of a matrix up to which `cancels` looks. Past that, cancellation to within rounding is taken as exact."""


def refutation(box: Model, rows: LinearRows, control: Control) -> Ints | None:
    """Rows that no point of the box meets together, by a checked Farkas ray; `None` if none was found."""
    g, h, row = rows.one_sided(box._replace(lower=(at := start_point(box)), upper=at))
    lp, scale = _lp(box, (g, h))
    lp.solve(control)
    if (dual := lp.refutation()) is None:
        return None
    # Checked again in the rows' own units. Rounding forgives more as the terms grow, which the ranges must cover too.
    dual, growth = dual * scale, np.where(box.max_abs < VAST, box.max_abs, abs(at))
    h = rows.one_sided(box._replace(lower=growth, upper=growth))[1]
    proven = _proven(np.zeros(box.n), (g, h), dual, box, bool(rows.sides.whole[row[dual > 0]].all())) > 0
    return np.unique(row[dual > 0]) if proven else None


def cancels(matrix: sp.csr_array, v: Floats) -> bool:
    """Whether a vector within rounding of v, with the same zeros, is exactly in the matrix's null space.

    One step of refinement takes the residual of such a vector to the square of the rounding, and that of no other.
    """
    used = sp.csr_array(matrix[:, np.flatnonzero(v)])
    used, v = used[np.diff(used.indptr) > 0], v[v != 0]
    if not 0 < used.shape[0] * len(v) <= _MOST_REFINED:
        return True
    sizes = abs(used) @ abs(v)
    missed = residuals(Rows.of(used.toarray().T.copy()), 0 * sizes, v)[0] / sizes
    scaled = used.toarray() * v / sizes[:, None]
    change = np.linalg.lstsq(scaled, -missed, rcond=1e-8)[0]
    return bool(abs(missed + scaled @ change).max() <= 1e-22)


def _proven(costs: Floats, given: Inequalities, dual: Floats, box: Model, whole: bool) -> float:
    """`dual_bound`. Whole numbers were not rounded, so in them what it counts as zero has to be zero indeed."""
    bound, reduced = dual_bound(costs, given, dual, box.lower, box.upper)
    if not whole:
        return bound
    terms = sp.csr_array(sp.vstack([given[0], sp.csr_array(-costs[None])]).T)
    zero = box.infinite & (abs(reduced) <= 1e-13 * (abs(terms) @ np.r_[dual, 1]))
    return bound if cancels(terms[zero], np.r_[dual, 1]) else -np.inf


def enclosed(box: Model, given: Inequalities, whole: bool, control: Control) -> Model:
    """The box with its vast ends moved in, as far as the inequalities are shown to keep the points in.

    LPs guess a box that is wider than they need, and their multipliers then prove that no point in it reaches a new end.
    The points are a convex set and one is in that box, so all are.
    """
    at = start_point(box)
    vast = np.array([at - box.lower, box.upper - at]) > VAST
    if not vast.any():
        return box
    lp, scale = _lp(box, given)
    z = lp.solve(control)[0]
    if lp.status != "kOptimal":
        return box
    reach, proofs = np.array([box.lower, box.upper]), list[tuple[Ints, Floats, Floats, Floats, Floats]]()
    pending = [_direction(vast & ~vast[::-1])] if (vast[0] != vast[1]).any() else []
    pending += _one_by_one(*_direction(vast & vast[::-1]))
    while pending and len(proofs) < _MOST_LPS:
        index, sign = pending.pop()
        lp.set_costs(costs := np.bincount(index, -sign, box.n).astype(float))
        far, dual, _ = lp.solve(control)
        if lp.status == "kOptimal":
            # A sum starts from the other ends, so that each of its terms is at most all of it.
            base = np.where(sign > 0, box.lower[index], box.upper[index]) if len(index) > 1 else z[index]
            length = max(float(sign @ (far[index] - base)), 0.0)
            margin = length + 1 + 1e-6 * abs(base)
            reach[(sign > 0) * 1, index] = base + sign * (length + margin)
            proofs.append((index, sign, base, costs, dual * scale))
        elif len(index) > 1:
            pending += _one_by_one(index, sign)
    wide = box._replace(lower=box.clip(reach[0]), upper=box.clip(reach[1]))
    lower, upper = box.lower.copy(), box.upper.copy()
    for index, sign, base, costs, dual in proofs:
        most = -_proven(costs, given, dual, wide, whole)
        length = most - float(sign @ base) + 1e-15 * len(index) * (abs(most) + float(abs(base).sum()))
        ends = base + sign * (length + 1e-15 * abs(base))
        if not (sign * ends < sign * reach[(sign > 0) * 1, index]).all():
            return box
        lower[index[sign < 0]], upper[index[sign > 0]] = ends[sign < 0], ends[sign > 0]
    lower, upper = np.where(box.integer, np.floor(lower), lower), np.where(box.integer, np.ceil(upper), upper)
    return box._replace(lower=np.minimum(box.clip(lower), z), upper=np.maximum(box.clip(upper), z)) if proofs else box


def _direction(ends: Bools) -> tuple[Ints, Floats]:
    side, index = np.nonzero(ends)
    return index, 2.0 * side - 1


def _one_by_one(index: Ints, sign: Floats) -> list[tuple[Ints, Floats]]:
    return [(index[k : k + 1], sign[k : k + 1]) for k in range(len(index))]


def _lp(box: Model, given: Inequalities) -> tuple[Simplex, Floats]:
    """With no costs, and the factor on each row."""
    g, h = given
    scale = np.ldexp(1.0, np.minimum(-np.frexp(abs(g).max(axis=1).toarray().ravel())[1], 900 - np.frexp(h)[1].clip(0)))
    lp = Simplex(np.zeros(box.n), box.lower, box.upper, precise=True)
    lp.add((sp.csr_array(sp.diags_array(scale) @ g), scale * h))
    return lp, scale
