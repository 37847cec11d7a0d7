"""The bound of a convex objective under rows, from any point and any multipliers.

With d'Qd >= Σ μ_i d_i², a point p with gradient g, and multipliers y, a feasible p + d has

    f(p + d) >= f(p) + y'Ad + Σ ((g - A'y)_i d_i + μ_i d_i²),

where the rows bound y'Ad and each last term is minimised over the box. On a vast range without proven curvature, the rule
for rounding in the data holds: curvature of rounding size counts as zero, and so does a reduced slope of rounding size.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from boxhull.core.frame import Frame
from boxhull.core.model import Model
from boxhull.core.rounding import rounding_weights, value_error
from boxhull.core.rows import VAST, LinearRows
from boxhull.evaluation.compensated import negated, sum_down
from boxhull.solver.convex.convexity import Convexity
from boxhull.solver.convex.dependence import residual
from boxhull.solver.convex.separable import separable_gaps
from boxhull.structure.curvature import flatness, hides_whole_numbers
from boxhull.support.arrays import ROUNDOFF, Bools, Floats


class RelaxedUnderRows(NamedTuple):
    """Relative to the frame's origin."""

    x: Floats
    bound: float
    irreducible: float = 0.0
    flattened: bool = False
    lost: Bools | None = None
    """The variables whose vast ranges cost the bound something."""


class Point:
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

    def bound(self, known: Convexity, step: Floats, y: Floats) -> RelaxedUnderRows:
        """From the point plus a step, which need not be a double."""
        model, own, rows, objective = self.model, self.own, self.rows, self.own.objective
        curvature, equal = known.curvature, rows.lower == rows.upper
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
        if objective.whole_matrix and hides_whole_numbers(model):
            vast &= curvature == 0
        if flattened := bool((gaps[vast] > 0).any()):
            zero = vast & (abs(slope) <= error + self._noise(y)) & (abs(slope) + error <= self._least_cost())
            loose = separable_gaps(slope * ~zero, error * ~zero, curvature * ~vast, below, above)
            gaps, flattened = loose, bool(curvature[vast].any())
        activity, sizes = y @ (rows.a @ step), abs(y) @ (rows.sizes @ abs(step))
        paid = value_error(model, step) + float(own.slope_error @ abs(step)) + objective.gram_error * spread**2
        paid += own.expansion.error + ROUNDOFF * (rows.m + model.n + 4) * sizes + float(gaps.sum()) * (1 + 1e-9)
        # Or huge multipliers would bound only the points that need no forgiving.
        paid += float(abs(y) @ rows.sides.room)
        if known.penalty:  # a step to a feasible point changes an equality by what this one misses it
            missed = abs(rows.lower - rows.a @ step) + rows.sides.error + rows.room_at(abs(step))
            paid += 2 * known.penalty * float(missed[equal] @ missed[equal])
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
        return RelaxedUnderRows(
            x, bound, float(abs(y) @ (rows.sides.error + rows.sides.room)), flattened, vast & (gaps > 0)
        )

    def _least_cost(self) -> float:
        """What the rule may hide of a slope. Beside a large penalty, a real cost would pass for its rounding."""
        objective = self.own.objective
        costs = abs(objective.model.linear[self.own.index])
        return 1e-6 * float(costs.min(initial=math.inf, where=costs > 0)) if objective.squares is None else math.inf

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
