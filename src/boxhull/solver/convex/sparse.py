"""Points and Newton steps for convex models that are too large and sparse for a dense factor.

All are steps from the model's origin, which must lie in the box.
"""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from boxhull.core.control import Control, Stop
from boxhull.core.model import Model
from boxhull.result import Status
from boxhull.solver.convex.dense import Reduced, downhill
from boxhull.solver.heuristics.descent import polish
from boxhull.structure.curvature import flatness
from boxhull.structure.factor_order import factor_order
from boxhull.support.arrays import Bools, Floats

# Tuned on `cutest`.
_MOST_FLOPS = 2e10
"""Operations of a factorisation by SuperLU, which no limit can stop."""
_FIRST_STEPS, _MOST_STEPS = 400, 5000
"""Steps of conjugate gradients: before a factorisation, and in place of one."""


class SparseHessian:
    def __init__(self, model: Model, control: Control) -> None:
        self.control, self.flatness = control, flatness(model)
        self.diagonal = np.where(model.diagonal > 0, model.diagonal, 1)
        self.model, self._well_conditioned = model, True

    def descend(self, model: Model, start: Floats, rounds: int) -> Floats:
        """A trace of curvature keeps conjugate gradients from running off along flat directions."""
        return polish(model._replace(diagonal=model.diagonal * (1 + self.flatness)), start, self.control, rounds)

    def interior_point(self, model: Model) -> Floats:
        """Clarabel finds the face where descent is slow."""
        from boxhull.formulations.clarabel_limits import call_clarabel  # late, for start-up

        n, unit = model.n, sp.diags_array(self.diagonal**-0.5)
        slope = unit @ model.linear
        scale = float(abs(slope).max()) or 1.0
        with np.errstate(over="ignore"):
            room = np.r_[model.upper, -model.lower] * np.tile(self.diagonal**0.5, 2) / scale
        near = np.flatnonzero(room < 1e9)  # far bounds only spoil the scaling
        diagonal = 2 * model.diagonal * (1 + self.flatness)
        request = {
            "P": sp.triu(unit @ (model.couplings() + sp.diags_array(diagonal)) @ unit, format="csc"),
            "q": slope / scale,
            "A": sp.vstack([sp.eye_array(n), -sp.eye_array(n)], format="csr")[near].tocsc(),
            "b": room[near],
            "cones": [("NonnegativeConeT", (len(near),), 1)],
        }
        status, step, _ = call_clarabel(request, 1e-12, model.size, self.control)
        if isinstance(status, Status):
            raise Stop(status)
        return scale * (unit @ np.nan_to_num(step))

    def newton(self, model: Model) -> Floats:
        """On the variables that are inside their ranges, or that their slopes would take there."""
        face = ((model.lower < 0) | (model.linear < 0)) & ((model.upper > 0) | (model.linear > 0))
        return self.regularised(model.linear, self.flatness, face)

    def regularised(self, gradient: Floats, fraction: float, face: Bools | None = None) -> Floats:
        """The Newton step on a face, with this fraction of the diagonal added to it."""
        from scipy.sparse.linalg import cg, splu  # late, for start-up

        step = np.zeros(len(gradient))
        index = np.arange(len(step)) if face is None else np.flatnonzero(face)
        if not len(index):
            return step
        block, diagonal = self.model.restrict(index, step), 2 * (1 + fraction) * self.diagonal[index]
        matrix, right = block.couplings() + sp.diags_array(diagonal), -gradient[index]
        size = float(abs(right).max()) or 1.0

        def by_gradients(steps: int) -> bool:
            solution, unfinished = cg(
                matrix, right / size, rtol=1e-12, maxiter=steps, M=sp.diags_array(1 / diagonal),
                callback=lambda _: self.control.check("local search"),
            )  # fmt: skip
            step[index] = size * np.nan_to_num(solution)
            return not unfinished

        if self._well_conditioned and by_gradients(_FIRST_STEPS):
            return step
        self._well_conditioned = False
        if (ordering := factor_order(block, self.control)) and ordering.flops < _MOST_FLOPS:
            order = ordering.order
            factor = splu(matrix[order][:, order].tocsc(), "NATURAL", 0, options={"SymmetricMode": True})
            step[index[order]] = factor.solve(right[order])
        else:
            by_gradients(_MOST_STEPS)
        return step

    def reduced(self, model: Model, noise: Floats) -> Reduced:
        """As `DenseHessian.reduced`. The step y has a trace of curvature added, so slopes along flat directions are left over."""
        face = model.inside(0)
        for _ in range(5):
            y = self.regularised(model.linear, self.flatness, face)
            image = 2 * model.diagonal * y + model.neighbour_sum(y)
            slope = model.linear + image
            wrong = ~face & downhill(slope, 0, -model.lower, model.upper)
            if not wrong.any():
                break
            face = face | wrong
        error = 4 * self.flatness * (2 * model.diagonal * abs(y) + model.abs_neighbour_sum(abs(y)))
        unsolved = np.where(face, slope + 2 * self.flatness * self.diagonal * y, 0)
        gain = abs(float(y @ image)) / 2 + float((unsolved**2 / self.diagonal).sum()) / (4 * self.flatness)
        hidden = noise + np.minimum(
            error, 1e-10 * float((abs(model.linear) * face / self.diagonal**0.5).max()) * self.diagonal**0.5
        )
        singular = bool(abs(slope * face).max() > 1e-3 * abs(model.linear * face).max())
        real = abs(slope) > hidden
        return Reduced(gain, np.where(real, slope, 0.0), np.where(real, error, 2 * hidden), face, singular)
