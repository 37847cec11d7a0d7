"""Convex parts with integers, by listing the lattice points in an ellipsoid.

With d = U·w for a basis U, and a triangular factor r of U'QU, the model is ‖r·w + z‖² + λ'(d - end) plus a constant, for
any λ. With the slopes λ of the continuous relaxation at the bounds `end` that hold it, no term is negative on the box.
So the terms of the variables that are fixed first are a bound, which starts from the relaxation's and costs O(n) a
node (Buchheim, Caprara and Lodi). Continuous variables come last, and are minimised out as if they had no bounds.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
import scipy.linalg as la

from boxhull._arrays import Floats, Ints
from boxhull._control import Control
from boxhull._machine import single_threaded_blas
from boxhull._model import ROUNDOFF
from boxhull.solver.convex._lattice_kernels import EXHAUSTED, FOUND, Path, Tree, next_point, reduce_basis
from boxhull.solver.convex.convexity import Convexity
from boxhull.solver.convex.dense import Dense
from boxhull.solver.convex.factors import ByCholesky, ByQR
from boxhull.solver.local import descend
from boxhull.solver.part import Part

MOST_ENUMERATED = 600
"""The variables up to which setting up takes under a second."""
_MOST_TIES = 2000
_CONCLUSIVE = 1e-10
"""A relative gap that no other method would better."""
_NODE_EFFORT, _SLICE, _SHORT = 25.0, 400_000, 2e7
_LONGEST_FLAT = 1e3
"""A dependent column gives a short integer vector that is flat. A long one that seems so is a chance of rounding."""
_TRACE = 1e-10
"""The share of its diagonal that makes a singular Q definite."""


class Enumeration:
    """`relaxed` is the continuous relaxation's minimiser. The part must keep its origin while this runs."""

    def __init__(self, part: Part, convexity: Convexity, relaxed: Floats, control: Control) -> None:
        self.part, self.control, model = part, control, part.model
        dense = Dense(model, control)
        by_columns = dense.use_columns(part.frame)
        self.factors, self.flatness = ByQR(part, dense) if by_columns else ByCholesky(part), dense.flatness
        gradient, kept = model.gradient(relaxed), np.ones(model.n, bool)
        held = ((relaxed == model.lower) & (gradient > 0)) | ((relaxed == model.upper) & (gradient < 0))
        self.roomy = not (model.integer & (held | ~model.inner)).any()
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
        self.in_box = self.definite or not model.wide.any()
        """Whether the ellipsoid and the box together leave a finite search."""
        self.promising = self.definite or self.roomy
        self.conclusive = False
        """Whether it has ended with nothing but rounding between the best point and the bound."""
        self.spent, self._steps = 0.0, self._run()

    def advance(self, budget: float) -> bool:
        """Go on for about this much more effort, and say whether that is the end. The gap may then still be open."""
        until = self.spent + budget
        with single_threaded_blas():
            while self.spent < until and not self.part.proven:
                if (nodes := next(self._steps, None)) is None:
                    return True
                self.spent += _NODE_EFFORT * nodes + 2e4
        return self.part.proven

    def _run(self) -> Iterator[int]:
        integer, count, units = self.integer, len(self.continuous), np.eye(self.part.model.n)
        order = np.r_[self.continuous, integer]
        if (factor := self.factors.factor(units[:, order], self.trace)) is None:
            return
        r = factor.r[count:, count:]
        if self.roomy:
            basis = units[:, order]
            basis[integer, count:] = reduce_basis(r.T.copy()).T
            followers = la.solve_triangular(factor.r[:count, :count], factor.r[:count, count:]) if count else r[:0]
            basis[self.continuous, count:] = -followers @ basis[integer, count:]
            yield from _Basis(self, basis, count, boxed=False).points()
        if self.in_box and not self.conclusive:
            order[count:] = integer[_fixing_order(r, self.slope[integer])]
            yield from _Basis(self, units[:, order], count, boxed=True).points()


class _Basis:
    """The search in one basis, whose first `count` vectors are the continuous variables.

    Unless it is `boxed` it covers all of the lattice, which gives a bound for any box, and the optimum of a roomy one.
    """

    def __init__(self, owner: Enumeration, basis: Floats, count: int, *, boxed: bool) -> None:
        self.owner, self.part, self.count, self.boxed = owner, owner.part, count, boxed
        self.trace: Floats = owner.trace * boxed
        self.slope: Floats = owner.slope * boxed
        self.end: Floats = owner.end * boxed
        flat = np.zeros(basis.shape[1], bool)
        if not boxed and not owner.definite:
            flat[count:] = abs(basis[:, count:]).max(axis=0) < _LONGEST_FLAT
            flat[flat] = owner.factors.flat(basis[:, flat], owner.flatness) if flat.any() else False
        self.least = math.inf
        """The least value of the points found in the box."""
        self.flat, self.basis = basis[:, flat], basis[:, ~flat]

    def points(self) -> Iterator[int]:
        """Offers them to the part, proves the bound at the end, and yields the nodes done now and then."""
        part, model, basis, count = self.part, self.part.model, self.basis, self.count
        if basis.shape[1] == count or (factor := self.owner.factors.factor(basis, self.trace)) is None:
            return
        r, self.error = factor
        z = la.solve_triangular(r, (model.linear - self.slope) @ basis / 2, trans="T")
        self.r, self.z, self.inverse = r, z, la.solve_triangular(r, np.eye(len(z)))
        constant = float(self.slope @ self.end - z @ z)
        ranges = (model.lower, model.upper) if self.boxed else (np.full(model.n, -np.inf), np.full(model.n, np.inf))
        variable = basis.argmax(axis=0)[count:]
        own = [values[variable] for values in (self.slope, self.end, *ranges)]
        tree, path = Tree(r[count:, count:].copy(), z[count:].copy(), *own), Path.start(len(z) - count)
        radius = bound = math.inf
        outcome, ties = FOUND, 0
        while outcome != EXHAUSTED:
            # While the search is short, the very best point costs next to nothing more than one within the gap.
            cutoff = part.lattice.enough(part.value - (0.9 if self.owner.spent > _SHORT else 1e-4) * part.share())
            wanted = max(cutoff + (2 * part.error if part.lattice.step else 0.0) - constant, 0.0)
            rounding, value_error = self._rounding(wanted)
            if rounding == math.inf:
                return
            radius = min(radius, wanted + 2 * rounding)
            least = min(self.least, part.value)
            lost = rounding if radius <= wanted else self._rounding(radius)[0]
            bound = min(bound, radius + constant - lost, least - value_error - 8 * ROUNDOFF * abs(least))
            self.owner.control.check("enumeration")
            outcome, nodes = next_point(tree, path, radius, _SLICE)
            if outcome == FOUND:
                before, inside = part.value, self._offer(path.w)
                if not inside and not self.boxed and self.owner.in_box:
                    return
                # A point whose own value has been computed needs no bound, so rounding hides none of those.
                ties += part.value >= before
                if count or not inside or ties > _MOST_TIES:
                    radius = float(path.cost[0])
            yield nodes
        part.prove_exactly(bound)
        part.lift()
        self.owner.conclusive = part.shortfall <= _CONCLUSIVE * part.size

    def _offer(self, w: Floats) -> bool:
        """Returns whether the point lies in the box."""
        model, r, count = self.part.model, self.r, self.count
        rest = la.solve_triangular(r[:count, :count], -(self.z[:count] + r[:count, count:] @ w)) if count else []
        step = self.basis @ np.r_[rest, w]
        if self.flat.size:  # of the equal points, one near the middle of a small box, and near 0 in a large one
            with np.errstate(invalid="ignore"):
                middle = np.where(model.wide, model.clip(-self.part.frame.origin), model.centre)
            step += self.flat @ np.rint(la.lstsq(self.flat, middle - step)[0])
        inside = bool((model.clip(step) == step).all())
        if inside:
            self.least = min(self.least, self.part.frame.value(step))
        self.part.offer(step if inside else descend(model, step))
        return inside

    def _rounding(self, radius: float) -> tuple[float, float]:
        """The most by which the cost of a point within the radius can overstate the objective, and its value can.

        It is taken over an ellipsoid twice as large. Beyond that the cost outgrows it, if it is under a quarter of that
        ellipsoid's own; otherwise the factor is too near to singular to prove anything.
        """
        model, frame, basis, n = self.part.model, self.part.frame, self.basis, len(self.basis) + 4
        size = 2 * (math.sqrt(radius) + float(np.linalg.norm(self.z)))
        w, d = (size * np.linalg.norm(rows, axis=1) for rows in (self.inverse, basis @ self.inverse))
        if self.boxed:
            d = model.reach if self.trace.any() else np.minimum(d, model.reach)
            w = d @ basis
        sums = size * (float(np.linalg.norm(self.r, axis=0) @ w) + size)
        sums += (abs(model.linear) + 2 * abs(self.slope)) @ (abs(basis) @ w) + abs(self.slope) @ abs(self.end)
        data = self.error(w, d, size) + frame.slope_error @ d + self.trace @ d**2
        total = float(4 * n * ROUNDOFF * sums + 1.01 * data)
        finite = self.boxed and (d == model.reach).all()
        trusted = (finite or total <= size**2 / 4) and w[self.count :].max() < 2.0**50
        return total if trusted else math.inf, 1.01 * float(frame.slope_error @ d)


def _fixing_order(r: Floats, slope: Floats) -> Ints:
    """Last, to be fixed first, the variable that is dearest to move when all others follow; and so on backwards."""
    inverse = la.solve_triangular(r, np.eye(len(r)))
    covariance, left, order = inverse @ inverse.T, np.ones(len(r), bool), []
    for _ in range(len(r)):
        own = np.maximum(covariance.diagonal(), 1e-300)
        k = int(np.where(left, 1 / own + abs(slope), -1).argmax())
        with np.errstate(all="ignore"):
            covariance = np.nan_to_num(covariance - np.outer(covariance[k], covariance[k] / own[k]))
        left[k] = False
        order.append(k)
    return np.array(order[::-1])
