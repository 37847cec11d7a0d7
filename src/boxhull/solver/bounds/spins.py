"""The spin form that the semidefinite and linear bounds work in."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from boxhull.core.model import Model
from boxhull.core.rounding import box_error
from boxhull.support.arrays import Bools, Floats, Ints, owners


class SpinForm(NamedTuple):
    """constant + Σ cost·y_first·y_second + Σ square·y², with x = centre + radius·y and y in [-1, 1].

    Node 0 is the apex, y_0 = 1, whose pairs come first and carry the linear terms; variable i is node i + 1.
    A node that is two-valued is at ±1 in some optimum, so its square is in the constant.
    """

    first: Ints
    second: Ints
    cost: Floats
    square: Floats
    multivalued: Bools
    constant: float
    """Lowered by the most that this change of variables can have rounded."""

    @staticmethod
    def of(model: Model) -> SpinForm:
        centre, radius, multivalued = model.centre, model.radius, model.multivalued
        i, j = owners(model.start), model.neighbour
        pairs, square = i < j, model.diagonal * radius**2
        rounding = 4 * box_error(model)
        return SpinForm(
            np.r_[np.zeros(model.n, np.int64), i[pairs] + 1],
            np.r_[np.arange(model.n), j[pairs]] + 1,
            np.r_[model.gradient(centre) * radius, (model.weight * radius[i] * radius[j])[pairs]],
            np.r_[0, square * multivalued],
            np.r_[False, multivalued],
            model.value(centre) + float(square[~multivalued].sum()) - rounding,
        )

    @property
    def n(self) -> int:
        return len(self.square)

    def by_node(self, values: Floats) -> Floats:
        """Values of pairs, added up at both ends."""
        return np.bincount(np.r_[self.first, self.second], np.tile(values, 2), self.n).astype(float)
