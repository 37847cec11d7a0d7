"""Convex objectives under rows. Clarabel finds the face, an active-set method the last digits, and neither is trusted.

With d'Qd >= Σ μ_i d_i², any point p with gradient g, and any multipliers y, a feasible p + d has

    f(p + d) >= f(p) + y'Ad + Σ ((g - A'y)_i d_i + μ_i d_i²),

where the rows bound y'Ad and each last term is minimised over the box. On a huge range without proven curvature, the rule
for rounding in the data holds: curvature of rounding size counts as zero, and so does a reduced slope of rounding size.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from boxhull.core.control import Control
from boxhull.core.frame import Frame
from boxhull.core.model import Model, start_point
from boxhull.core.rounding import rounding_weights, value_error
from boxhull.core.rows import VAST, LinearRows
from boxhull.evaluation.compensated import negated, sum_down
from boxhull.evaluation.squares import Squares
from boxhull.solver.convex.convexity import Convexity, convexity, underestimator
from boxhull.solver.convex.dependence import residual
from boxhull.solver.convex.interior import interior_point
from boxhull.solver.convex.separable import separable_gaps
from boxhull.solver.heuristics.active_set import ActiveSet, Projection
from boxhull.solver.presolve.polyhedron import refutation
from boxhull.structure.curvature import flatness
from boxhull.support.arrays import ROUNDOFF, Floats

_RECENTRINGS = 3
"""Of the polishing, at most. Not tuned."""


class RelaxedUnderRows(NamedTuple):
    """Relative to the frame's origin."""

    x: Floats
    bound: float
    irreducible: float = 0.0
    flattened: bool = False


def convexity_under_rows(model: Model, control: Control, fit: Squares | None) -> Convexity | None:
    """Variables that the objective is linear in are common under rows, and have no curvature."""
    curved = np.flatnonzero((model.diagonal != 0) | (model.degree > 0))
    shift, curvature = np.zeros(model.n), np.zeros(model.n)
    if len(curved):
        if (found := convexity(model.restrict(curved, shift), control, fit)) is None:
            return None
        shift[curved], curvature[curved] = found.shift, found.curvature
    if fit is not None:  # which is convex as it was given
        curvature -= fit.gram_error * model.diagonal
        curvature *= (curvature[curved] > 0).all()
    return Convexity(shift, curvature, False)


def relax_under_rows(
    frame: Frame, rows: LinearRows, box: Model, known: Convexity, control: Control, *, polished: bool
) -> RelaxedUnderRows:
    """The continuous relaxation of a box of the frame's model, whose rows these are.

    With a shift the bound is on the model, whose box must be finite. Without one it is on the objective itself.
    """
    under, constant = underestimator(box, known.shift * box.free)
    found = _relax(Frame.of(under) if known.shift.any() else frame, rows, under, known.curvature, control, polished)
    return found._replace(bound=sum_down([found.bound, constant]))


def _relax(
    frame: Frame, rows: LinearRows, box: Model, curvature: Floats, control: Control, polished: bool
) -> RelaxedUnderRows:
    def unpolished(x: Floats, y: Floats) -> RelaxedUnderRows:
        return _Point(frame, rows, box, x).bound(curvature, np.zeros(box.n), y)

    at, none = start_point(box), np.zeros(rows.m)
    if not box.free.any():
        return unpolished(at, none)
    found = interior_point(box, rows, control)
    if (found is None or rows.broken(found.x, box, 1e-8).any()) and refutation(box, rows, control) is not None:
        return RelaxedUnderRows(at, math.inf)
    if found is None:
        return unpolished(at, none)
    best = unpolished(found.x, found.y)
    if not (polished or box.huge.any()):
        return best
    x, y = found.on_face, found.y * found.tight
    for _ in range(_RECENTRINGS):
        point = _Point(frame, rows, box, x)
        step, y = ActiveSet(point.model, point.rows, box.free, control).solve(point.model, np.zeros(box.n), y)
        new = point.bound(curvature, step, y)
        right_face = (
            new.bound >= best.bound - 1e-9 * abs(best.bound) - best.irreducible and not rows.broken(new.x, box).any()
        )
        best = max(new, best, key=lambda relaxed: relaxed.bound)._replace(x=new.x if right_face else best.x)
        if not right_face or abs(step).max() <= 8 * ROUNDOFF * abs(point.own.origin).max():
            break
        x = new.x
    if best.bound == -math.inf:  # the rows may have no part in the optimum's value, as where a singular form reaches 0
        best = unpolished(at, none)._replace(x=best.x)
    return best._replace(x=Projection(box, rows, control)(best.x))


class _Point:
    """The objective and the rows about a point of a frame's box, free of cancellation."""

    def __init__(self, frame: Frame, rows: LinearRows, box: Model, x: Floats) -> None:
        self.outer, self.box = frame, box
        self.own = frame.moved(frame.place(x))
        self.x = self.own.origin - frame.origin
        # That difference is off by less than an ulp, for which the rows pay and the ranges grow.
        self.miss = np.where(self.x + frame.origin == self.own.origin, 0, 2 * ROUNDOFF * abs(self.x))
        self.miss += np.where(self.own.origin - self.x == frame.origin, 0, 2 * ROUNDOFF * abs(self.x))
        shifted = rows.shifted(self.x)
        self.rows = shifted.with_sides(error=shifted.sides.error + rows.sizes @ self.miss)
        lower, upper = np.minimum(box.lower - self.x, 0), np.maximum(box.upper - self.x, 0)
        self.model = box._replace(linear=self.own.model.linear, lower=lower, upper=upper)

    def bound(self, curvature: Floats, step: Floats, y: Floats) -> RelaxedUnderRows:
        """From the point plus a step, which need not be a double."""
        model, own, rows, objective = self.model, self.own, self.rows, self.own.objective
        spread = math.sqrt(float(abs(model.diagonal) @ step**2))
        slope, error = rows.priced(model.gradient(step), y)
        error += own.slope_error + rounding_weights(model) * model.slope_sizes(step) * step.any()
        error += 2 * objective.gram_error * np.sqrt(abs(model.diagonal)) * spread
        below, above = (
            (end - step) * (1 + 4 * ROUNDOFF) + sign * (self.miss + 2 * ROUNDOFF * abs(step))
            for end, sign in ((model.lower, -1), (model.upper, 1))
        )
        gaps = separable_gaps(slope, error, curvature, below, above)
        vast = (above - below > VAST) & (curvature <= 0)
        if flattened := bool((gaps[vast] > 0).any()):
            zero = vast & (abs(slope) <= error + self._noise(y))
            loose = separable_gaps(slope * ~zero, error * ~zero, curvature * ~vast, below, above)
            gaps, flattened = loose, bool(curvature[vast].any())
        activity, sizes = y @ (rows.a @ step), abs(y) @ (rows.sizes @ abs(step))
        paid = value_error(model, step) + float(own.slope_error @ abs(step)) + objective.gram_error * spread**2
        paid += own.expansion.error + ROUNDOFF * (rows.m + model.n + 4) * sizes + float(gaps.sum()) * (1 + 1e-9)
        terms = [
            model.value(step),
            rows.worth(y),
            -activity,
            -paid,
            *own.expansion.value,
            *negated(self.outer.expansion.value),
        ]
        bound = sum_down(terms) if np.isfinite(terms).all() else -math.inf
        x = np.where(step <= model.lower, self.box.lower, np.where(step >= model.upper, self.box.upper, self.x + step))
        x = np.where((model.lower == 0) & (model.upper == 0), self.box.lower, self.box.clip(x))
        return RelaxedUnderRows(x, bound, float(abs(y) @ (rows.sides.error + rows.sides.room)), flattened)

    def _noise(self, y: Floats) -> Floats:
        """The reduced slopes that the rounding of the data could make. Far out along a flat direction any slope would
        look small beside the terms, so those count only up to what the linear terms make plausible."""
        own, whole = self.own, self.own.objective.model
        noise = 16 * ROUNDOFF * (abs(own.model.linear) + abs(y) @ self.rows.sizes)
        if own.objective.squares is not None:  # a column that is off by its rounding changes its slope by this much
            return noise + 16 * ROUNDOFF * np.sqrt(own.model.diagonal) * residual(own)
        terms = whole.slope_sizes(own.point)[own.index]
        if own.objective.whole_matrix:  # which was not rounded
            return noise + 16 * ROUNDOFF * abs(whole.linear[own.index]) + 1e-28 * terms
        plausible = 100 * float(abs(whole.linear[own.index]).max() + abs(own.model.linear).max())
        return noise + flatness(own.model) * np.minimum(terms, plausible) + 1e-28 * terms
