"""Lower bounds on y'Sy over [-1, 1]^n, for a slack matrix given by twice its entries over pairs, and its diagonal."""

from __future__ import annotations

import math

import numpy as np

from boxhull.core import cost
from boxhull.core.control import Control
from boxhull.core.model import Model
from boxhull.solver.bounds.spins import SpinForm
from boxhull.structure.curvature import Curvature
from boxhull.structure.factor_order import factor_order
from boxhull.support.arrays import ROUNDOFF, Bools, Floats, Ints, starts

_ROOM_FRACTION = 0.3
"""The fraction of the room that shifts the matrix before it is inverted. Tuned on `boxqp`."""
_FIRST_SHIFT, _MORE_SHIFT, _LESS_SHIFT = 0.03, 3, 0.3
"""The shift, as a fraction of Gershgorin's discs, and its factors after a failure and a success. Tuned on `anytime`."""


class DenseSlack:
    def __init__(self, n: int) -> None:
        self.n, self.effort = n, cost.EIGENVALUES_CUBIC * n**3 + cost.EIGENVALUES_SQUARE * n**2

    def least(self, first: Ints, second: Ints, slope: Floats, diagonal: Floats) -> float:
        """LAPACK's eigenvalues are exact for a matrix within a small multiple of n·ROUNDOFF·‖S‖ of this one."""
        upper = np.zeros((self.n, self.n))
        upper[first, second] = slope / 2
        self.matrix = upper + upper.T + np.diag(diagonal)
        values = np.linalg.eigvalsh(self.matrix)
        self.norm = float(abs(values).max())
        self.lowest = min(float(values[0]) - 4 * self.n * ROUNDOFF * self.norm, 0.0)
        return self.n * self.lowest

    def ranges(self, room: float) -> tuple[Floats, Floats]:
        """The range of each y_i, i >= 1, over y'Sy <= room with y_0 = 1, for the matrix last given to `least`.

        With M = S + shift·I that implies y'My <= room + n·shift, and the ranges are the ellipsoid's shadows.
        """
        shift = max(_ROOM_FRACTION * room / self.n, 0) - self.lowest + 1e-6 * self.norm + 1e-12
        return shadows(self.matrix + shift * np.eye(self.n), room + self.n * shift)


def shadows(matrix: Floats, room: float) -> tuple[Floats, Floats]:
    """The range of each y_i, i >= 1, over y'·matrix·y <= room with y_0 = 1. The matrix is definite.

    Its condition must be under 1e7, so that the inverse is good to far better than the margins.
    """
    inverse = np.linalg.inv(matrix)
    centre, own = inverse[0, 1:] / inverse[0, 0], inverse.diagonal()[1:]
    left = max(room * (1 + 1e-5) - (1 - 1e-5) / inverse[0, 0], 0)
    radius = np.sqrt(left * (own * (1 + 1e-5) - centre * inverse[0, 1:])) + 1e-5 * (1 + abs(centre))
    return centre - radius, centre + radius


def within_shadows(box: Model, keep: Ints, low: Floats, high: Floats, two_valued: Bools) -> Model:
    """The box with the variables `keep` cut to these ranges, or a little less. Its ends cross if nothing is left."""
    lower, upper, whole = box.lower[keep], box.upper[keep], box.integer[keep]
    margin = (1e-9 * box.radius + 1e-15 * box.max_abs)[keep]
    low, high = low - margin, high + margin
    low, high = np.where(whole, np.ceil(low) + 0.0, low), np.where(whole, np.floor(high), high)
    low = np.where(two_valued & (low > lower), upper, np.maximum(low, lower))
    return box.with_ranges(keep, low, np.where(two_valued & (high < upper), lower, np.minimum(high, upper)))


class SparseSlack:
    """Shifts the diagonal until the matrix factorises. The pairs must be those of the objective."""

    def __init__(self, spins: SpinForm, control: Control) -> None:
        n, ends = spins.n, np.r_[spins.first, spins.second]
        self.control, self.fraction = control, _FIRST_SHIFT
        self.entry = np.lexsort((np.r_[spins.second, spins.first], ends))
        neighbour = np.r_[spins.second, spins.first][self.entry]
        self.graph = Model.binary(starts(np.bincount(ends, minlength=n)), neighbour, np.zeros(len(ends)), np.zeros(n))
        self.ordering = factor_order(self.graph, control)
        self.effort = self.ordering.flops if self.ordering else 0.0

    def least(self, first: Ints, second: Ints, slope: Floats, diagonal: Floats) -> float:
        graph = self.graph._replace(weight=np.tile(slope, 2)[self.entry])
        discs = graph.abs_neighbour_sum(np.full(graph.n, 0.5 + 1e-9))
        best = float(np.minimum(diagonal - discs, 0).sum())  # Gershgorin's
        if self.ordering:
            curvature = Curvature(self.ordering.tree(graph), np.zeros(graph.n, np.int64), self.control)
            while self.fraction < 1:
                proven = float(np.minimum(curvature.at_least(diagonal, -self.fraction * discs), 0).sum())
                self.fraction *= _MORE_SHIFT if proven == -math.inf else _LESS_SHIFT
                if proven > -math.inf:
                    return max(best, proven) * (1 + 1e-12)
            self.fraction = _LESS_SHIFT
        return best * (1 + 1e-12)
