"""ADMM between the semidefinite matrices on the rows' null space and the polyhedron of the cuts. Nothing trusts it.

An eigendecomposition would take most of a step. So only some steps have one, and the others use the projection's
derivative at the last, which is four thin products.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from boxhull.core import cost
from boxhull.core.control import Control
from boxhull.solver.bounds.lifted._kernels import Iterates, step_on_polyhedron
from boxhull.solver.bounds.lifted.cuts import CutPool
from boxhull.support.arrays import Floats

# Tuned on `rows-dense`.
_LEAST_RATIO, _MOST_RATIO = 0.5, 50.0
"""Of the penalty to the size of S over that of Y."""
_BINARY_WEIGHT = 0.3
"""Of the primal residual against the dual, where all variables are two-valued."""
_DIVERGED = 1e12
"""A growth of the iterates or the penalty."""


class Admm:
    """It works on the nodes times the pool's `scale`. What goes in and comes out is on the nodes themselves."""

    def __init__(self, pool: CutPool, y: Floats, entries: Floats, multiplier: Floats, penalty: float) -> None:
        form, n = pool.form, pool.form.n
        self.pool, self.penalty, self.scale = pool, penalty, np.outer(pool.scale, pool.scale)
        self._first_penalty = penalty
        self.basis = np.linalg.qr((form.embedding @ form.equalities.basis) * pool.scale[:, None])[0]
        self.ceiling = np.full(self.scale.shape, np.inf)
        self.ceiling[1 : n + 1, 1 : n + 1][form.zero], self.ceiling[0, 0] = 0, self.scale[0, 0]
        self._upper = ~np.tri(len(y), k=-1, dtype=bool)
        entries = np.where(self.ceiling < np.inf, entries, np.maximum(entries, 0)) / (self.scale * penalty)
        multiplier = np.maximum(multiplier / penalty, pool.floor) * (pool.cuts.step > 0)
        y, u = y * self.scale, entries + self._pulls(multiplier) - form.cost / (self.scale * penalty)
        self.state = Iterates(y.ravel(), u.ravel(), (y + u).ravel(), entries.ravel(), multiplier)

    def _whole(self, flat: NDArray[Any]) -> Floats:
        matrix = flat.reshape(self.scale.shape)
        return np.where(self._upper, matrix, matrix.T)

    def _pulls(self, multiplier: Floats) -> Floats:
        cuts = self.pool.cuts
        return self._whole(np.bincount(cuts.place, multiplier.repeat(np.diff(cuts.start)) * cuts.move, self.scale.size))

    @property
    def y(self) -> Floats:
        return self._whole(self.state.y) / self.scale

    @property
    def entries(self) -> Floats:
        """The multipliers of Y >= 0; and where Y is fixed, of that."""
        return self._whole(self.state.entries) * (self.scale * self.penalty)

    @property
    def multiplier(self) -> Floats:
        return self.state.multiplier * self.penalty

    @property
    def pulls(self) -> Floats:
        """The cuts' matrices, times their multipliers."""
        return self._pulls(self.multiplier) * self.scale

    def steps(self, count: int, control: Control) -> float:
        """With one eigendecomposition. Returns the effort."""
        state, basis, cuts, floor = self.state, self.basis, self.pool.cuts, self.pool.floor
        w, ceiling = state.w.reshape(self.scale.shape), self.ceiling.ravel()
        values, vectors = np.linalg.eigh(basis.T @ w @ basis)
        first, rows = int(values.searchsorted(0, "right")), vectors.T @ basis.T
        kept, top, columns = rows[first:], values[first:, None], rows.T.copy()
        derivative = top / (top - np.minimum(values, 0))
        derivative[:, first:] = 0.5
        for number in range(count):
            control.check("lifted bound")
            half = kept.T @ ((kept @ w @ columns * derivative) @ rows if number else top / 2 * kept)
            if number == count - 1:
                self._last = half, state.y.copy()
            step_on_polyhedron(state, half.ravel(), ceiling, cuts, floor)
        each = cost.ADMM_STEP + w.size * (cost.ADMM_ENTRY + cost.ADMM_PRODUCT * len(top))
        return cost.eigenvectors(len(values)) + count * (each + cost.ADMM_CUT_ENTRY * len(cuts.place))

    def renew_cuts(self, y: Floats) -> None:
        self.state = self.state._replace(multiplier=self.pool.renew(y, self.state.multiplier))

    def set_corner(self, value: float) -> None:
        """Set the multiplier of Y_00 = 1."""
        change = value / (self.scale[0, 0] * self.penalty) - self.state.entries[0]
        for matrix in self.state[1:4]:
            matrix[0] += change

    @property
    def diverged(self) -> bool:
        """As it does where the node is only just infeasible."""
        return not (
            abs(self.state.w).max() < _DIVERGED and 1 / _DIVERGED < self.penalty / self._first_penalty < _DIVERGED
        )

    def balance(self) -> None:
        """Move the penalty towards one that evens out the last step's residuals, within limits set by the sizes of Y and S."""
        y, u, w, entries, multiplier = self.state
        whole_y, whole_u, (half, before) = self._whole(y), self._whole(u), self._last
        sizes = np.linalg.norm(self.basis.T @ whole_u @ self.basis) / np.linalg.norm(whole_y)
        residuals = np.linalg.norm(half + half.T - whole_y) / (np.linalg.norm(whole_y - self._whole(before)) + 1e-300)
        residuals *= _BINARY_WEIGHT if self.pool.form.two_valued.all() else 1
        factor = float(np.clip(np.sqrt(np.clip(residuals, _LEAST_RATIO * sizes, _MOST_RATIO * sizes)), 0.5, 2))
        self.penalty *= factor
        for part in (u, entries, multiplier):
            part /= factor
        w[:] = (whole_y + whole_u / factor).ravel()
