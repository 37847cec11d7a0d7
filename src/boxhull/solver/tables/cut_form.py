"""A two-valued model as a cut: each edge has a weight that is paid if its ends are on different sides.

One more node, the apex, carries the linear terms. A variable is at its lower end if it is on the apex's side.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from boxhull.core.lattice import lattice_of
from boxhull.core.model import Model
from boxhull.core.rounding import box_error
from boxhull.evaluation.compensated import sum_down
from boxhull.support.arrays import ROUNDOFF, Floats, Ints, owners, starts

_GROWTH = 16
"""The most by which a sum of the cut's weights, or of what they are made of, exceeds the sizes of the model's terms."""


class Grid(NamedTuple):
    """Weights as whole multiples of a unit."""

    weights: Ints
    unit: float
    error: float
    """The most by which a cut's weight on the grid is off its true one."""


class CutForm(NamedTuple):
    model: Model
    graph: Model
    """With the apex last. Only its edges and their weights count."""
    constant: float
    """The objective with every variable at its lower end."""
    error: float
    """The most by which the constant and a cut's weight are off the objective."""
    unit: float
    """Up to that error, every weight is a whole multiple of it; 0 if none is known."""

    @staticmethod
    def of(model: Model) -> CutForm:
        """With x = lower + length·b, a product b_i·b_j is half of b_i + b_j - [b_i ≠ b_j]."""
        length, i, j, lattice = model.upper - model.lower, owners(model.start), model.neighbour, lattice_of(model)
        pair = -0.5 * model.weight * (length[i] * length[j])
        field = length * model.gradient(model.centre)
        unit, error = lattice.step / 2, _GROWTH * box_error(model)
        # On such a lattice every number here is a multiple of half a step, and too small to round.
        if lattice.exact and _GROWTH * model.magnitude(np.maximum(model.max_abs, 1)) < 2**50:
            error = 0.0
        # Mirror symmetry survives the rounding of decimals only if what that leaves of the fields is dropped.
        noise = abs(field) <= 8 * ROUNDOFF * (model.degree + 2) * model.box_magnitudes()
        if error:
            field, error = np.where(noise, 0, field), error + 2 * float(abs(field[noise]).sum())
        held = np.flatnonzero(field)
        ends, others = np.r_[i, held, np.full(len(held), model.n)], np.r_[j, np.full(len(held), model.n), held]
        order, start = ends.argsort(kind="stable"), starts(np.bincount(ends, minlength=model.n + 1))
        graph = Model.binary(start, others[order], np.r_[pair, field[held], field[held]][order], np.zeros(model.n + 1))
        return CutForm(model, graph, model.value(model.lower), error, unit)

    def weights(self, ends: Ints) -> Floats:
        """Of these edges."""
        return np.asarray(self.graph.couplings()[ends[:, 0], ends[:, 1]])

    def on_grid(self, weights: Floats, unit: float) -> Grid:
        """The unit must keep the weights' sum within 2^61 of it."""
        whole = np.rint(weights / unit)
        if not self.error and unit == self.unit:
            error = 0.0
        else:
            error = 1.01 * float(abs(weights - whole * unit).sum()) + 4 * ROUNDOFF * float(abs(weights).sum())
        divisor = max(int(np.gcd.reduce(whole.astype(np.int64))), 1) if unit == self.unit else 1
        return Grid(whole.astype(np.int64) // divisor, unit * divisor, error)

    def bound(self, grid: Grid, least: int) -> float:
        """On the model, given the least weight of a cut on the grid."""
        value = grid.unit * least
        rounding = 4 * ROUNDOFF * abs(value) if grid.error else 0.0
        return sum_down([self.constant, value, -self.error, -grid.error, -rounding])

    def point(self, side: Ints) -> Floats:
        return np.where(side[:-1] == side[-1], self.model.lower, self.model.upper)


def unit_for(size: float, bits: int) -> float:
    """The least power of two in which the size has no more bits than that."""
    return math.ldexp(1.0, max(math.frexp(size)[1] - bits, -1000))
