"""The spin form that the semidefinite and linear bounds work in."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from boxhull.core.model import Model
from boxhull.core.rounding import box_error
from boxhull.support.arrays import Bools, Floats, Ints, owners, with_narrow_indices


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


def signs_along_tree(n: int, first: Ints, second: Ints, products: Floats, rng: np.random.Generator) -> Floats:
    """The y that the surest products give along a spanning forest, with y_0 = 1. Each pair is listed once, ascending."""
    from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree  # late, for start-up

    alone = np.setdiff1d(np.arange(1, n), second[first == 0])
    pairs = np.r_[first, np.zeros_like(alone)], np.r_[second, alone]
    undecided = np.r_[1.01 - abs(products) + 0.01 * rng.random(len(products)), np.full(len(alone), 2.0)]
    tree = minimum_spanning_tree(with_narrow_indices(sp.csr_array((undecided, pairs), (n, n))))
    order, parent = breadth_first_order(tree, 0, directed=False)
    below, above, sign = order[1:], parent[order[1:]], [1.0] * n
    along = sp.csr_array((products, (first, second)), (n, n))[np.minimum(below, above), np.maximum(below, above)]
    for node, up, product in zip(below.tolist(), above.tolist(), along.tolist(), strict=True):
        sign[node] = sign[up] if product >= 0 else -sign[up]
    return np.array(sign)
