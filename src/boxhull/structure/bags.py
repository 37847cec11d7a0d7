"""The bags that the exact hull puts probabilities on, and the size that this gives it."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from boxhull.core import cost
from boxhull.core.model import Model
from boxhull.structure.tree import EliminationTree
from boxhull.support.arrays import Bools, Ints


class Size(NamedTuple):
    """The size of a formulation. Counts that are only predicted can be astronomic, and are floats."""

    variables: float
    """Auxiliary ones included."""
    rows: float
    """Linear equations and inequalities."""
    cones: float
    """Second-order, semidefinite, exponential and power cones."""
    nonzeros: float
    """The entries of the constraint matrix."""

    @property
    def memory(self) -> float:
        """About how many bytes it takes to build the formulation and hand it to a solver."""
        lines = self.variables + self.rows + 3 * self.cones
        return cost.FORMULATION_BYTES_NONZERO * self.nonzeros + cost.FORMULATION_BYTES_LINE * lines


def total_size(sizes: Iterable[Size]) -> Size:
    return Size(*map(sum, zip(Size(0, 0, 0, 0), *sizes, strict=True)))


STATE_SIZES = (Size(0, 1, 0, 1), Size(2, 2, 1, 10), Size(5, 6, 1, 21), Size(56, 37, 5, 344))
"""What a state adds to its probability, in a table for no, one, two and three plus nodes."""


def holders(tree: EliminationTree, plus: Bools) -> Ints:
    """For each step, the step whose table serves it.

    A bag that lies within a child's needs none of its own. A cluster has one, at its last step, whose scope is the
    cluster's neighbours.
    """
    size, holder, is_plus = tree.scope_size, np.arange(len(tree.order)), plus[tree.order]
    covering = np.flatnonzero((tree.parent >= 0) & ~is_plus & (size == size[tree.parent] + 1))
    holder[tree.parent[covering]] = covering
    early = np.flatnonzero((tree.parent >= 0) & is_plus[tree.parent])
    holder[early] = tree.parent[early]
    while (holder[holder] != holder).any():
        holder = holder[holder]
    return holder


def are_tops(tree: EliminationTree, holder: Ints) -> Bools:
    """The last step that each table serves. Its scope is the separator."""
    return (tree.parent < 0) | (holder != holder[tree.parent])


def hull_size(model: Model, tree: EliminationTree) -> Size:
    """The size of the exact hull: closely for rows and nonzeros, and otherwise exactly if it is quadratic."""
    plus = model.plus
    products = len(model.neighbour) // 2 + int(np.count_nonzero((model.diagonal != 0) | model.plus_loop))
    n, holder, is_plus = len(tree.order), holders(tree, plus), plus[tree.order]
    separator = 2.0 ** np.minimum(tree.scope_size, 900)
    table = np.where(is_plus, separator, 2 * separator)
    own, top = holder == np.arange(n), are_tops(tree, holder)
    added = Size(*table[own] @ np.array(STATE_SIZES)[np.bincount(holder[is_plus], minlength=n)[own]])
    agreement = table[holder[top]].sum() + table[holder[tree.parent[top & (tree.parent >= 0)]]].sum()
    edges = np.diff(np.r_[0, np.cumsum(tree.coupling != 0)][tree.scope_start])
    links = (table[holder] * (1 + edges / 2)).sum() / 2
    variables = n + products + table[own].sum() + added.variables
    rows = added.rows + separator[top].sum() + n + products + 2 * is_plus.sum()
    nonzeros = added.nonzeros + agreement + links + n + products
    return Size(*map(float, (variables, rows, added.cones, nonzeros)))
