"""Convex parts with integers, by enumerating the lattice points in an ellipsoid.

With d = U·w for a basis U, and a triangular factor r of U'QU, the model is ‖r·w + z‖² + λ'(d - end) plus a constant, for
any λ. With the slopes λ of the continuous relaxation at the bounds `end` that hold it, no term is negative on the box.
So the terms of the variables that are fixed first are a bound, which starts from the relaxation's and costs O(n) a
node (Buchheim, Caprara and Lodi). Continuous variables come last, and are minimised out as if they had no bounds.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import scipy.linalg as la

from boxhull.core import cost
from boxhull.core.control import Control
from boxhull.core.part import Part
from boxhull.solver.convex.convexity import Convexity
from boxhull.solver.convex.dense import DenseHessian
from boxhull.solver.methods.enumeration._kernels import fixing_order, reduce_basis
from boxhull.solver.methods.enumeration.factors import ByCholesky, ByQR
from boxhull.solver.methods.enumeration.schnorr_euchner import RangeTerms, SchnorrEuchner
from boxhull.solver.methods.protocol import Outcome
from boxhull.support.arrays import Floats, Ints
from boxhull.support.threads import single_threaded_blas

# Tuned on `convex-integers`.
_CONCLUSIVE = 1e-10
"""A relative gap that no other method would better."""
_LONGEST_FLAT = 1e3
"""The largest entry of a flat integer vector. A dependent column gives a short one; a long one is a chance of rounding."""
_TRACE = 1e-10
"""The fraction of its diagonal that makes a singular Q definite."""


class Enumeration:
    """`relaxed` is the continuous relaxation's minimiser. The part must keep its origin while this runs."""

    bound = None
    """It has none to show until it ends."""

    def __init__(self, part: Part, convexity: Convexity, relaxed: Floats, control: Control) -> None:
        self.part, self.control, model = part, control, part.model
        dense = DenseHessian(model, control)
        by_columns = dense.use_columns(part.frame)
        self.factors, self.flatness = ByQR(part, dense) if by_columns else ByCholesky(part), dense.flatness
        gradient, kept = model.gradient(relaxed), np.ones(model.n, bool)
        held = ((relaxed == model.lower) & (gradient > 0)) | ((relaxed == model.upper) & (gradient < 0))
        self.loose_bounds = not (model.integer & (held | ~model.multivalued)).any()
        """Whether the integers' bounds are likely not to bind."""
        singular = model.integer.copy()
        if not convexity.definite:  # continuous variables that add nothing to the others are left out
            dependent, vectors = dense.flat_vectors(~model.integer)
            if len(dependent) and self.factors.flat(vectors, self.flatness).all():
                kept[dependent], held = False, held & model.integer
            else:
                singular[dependent] = True
        self.continuous, self.integer = np.flatnonzero(kept & ~model.integer), np.flatnonzero(model.integer)
        self.definite = convexity.definite or dense.factor(kept).rank == kept.sum()
        self.trace = np.zeros(model.n) if self.definite else _TRACE * model.diagonal * singular
        self.slope, self.end = np.where(held, gradient, 0.0), np.where(held, relaxed, 0.0)
        self.in_box = self.definite or not model.huge.any()
        """Whether the ellipsoid and the box together leave a finite search."""
        self.promising = self.definite or self.loose_bounds
        self.spent, self.ended, self._steps = 0.0, False, self._enumerate()

    @property
    def conclusive(self) -> bool:
        """Whether nothing but rounding is left between the best point and the bound."""
        return self.part.absolute_gap <= _CONCLUSIVE * self.part.size

    def run(self, part: Part, control: Control, budget: float) -> Outcome:
        until = self.spent + budget
        with single_threaded_blas():
            while self.spent < until and not self.ended and not part.proven:
                if (nodes := next(self._steps, None)) is None:
                    self.ended = True
                else:
                    self.spent += cost.ENUMERATION_NODE * nodes + cost.ENUMERATION_CALL
        if part.proven or (self.ended and self.conclusive):
            return Outcome.SOLVED
        return Outcome.OPEN if self.ended else Outcome.PAUSED

    def _enumerate(self) -> Iterator[int]:
        order, count = np.r_[self.continuous, self.integer], len(self.continuous)
        if (factor := self.factors.factor(self._units(order), self.trace)) is None:
            return
        if self.loose_bounds and (search := self._reduced(order, factor.r)):
            yield from search.points(self.control, stay_inside=self.in_box)
        if self.conclusive or not self.in_box:
            return
        inverse = la.lapack.dtrtri(factor.r[count:, count:])[0]
        order[count:] = self.integer[fixing_order(inverse @ inverse.T, self.slope[self.integer])]
        if (factor := self.factors.factor(self._units(order), self.trace)) is None:
            return
        range_terms = RangeTerms(self.slope, self.end, self.trace)
        yield from SchnorrEuchner(self.part, self._units(order), factor, count, range_terms).points(self.control)

    def _units(self, order: Ints) -> Floats:
        return np.eye(self.part.model.n)[:, order]

    def _reduced(self, order: Ints, r: Floats) -> SchnorrEuchner | None:
        """Of all the lattice, in a reduced basis along which the continuous variables follow."""
        count, basis = len(self.continuous), self._units(order)
        basis[self.integer, count:] = whole = reduce_basis(r[count:, count:].T.copy()).T
        if count:
            basis[self.continuous, count:] = -la.solve_triangular(r[:count, :count], r[:count, count:]) @ whole
        flat = np.r_[np.zeros(count, bool), (abs(whole).max(axis=0) < _LONGEST_FLAT) & (not self.definite)]
        if flat.any():
            flat[flat] = self.factors.flat(basis[:, flat], self.flatness)
        factor = None if flat[count:].all() else self.factors.factor(basis[:, ~flat], 0 * self.trace)
        return factor and SchnorrEuchner(self.part, basis[:, ~flat], factor, count, flat=basis[:, flat])
