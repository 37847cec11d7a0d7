"""Branching under rows: on the labels of a one-of-k row, on the support of a budget, or else on a range."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from boxhull.core.model import Model
from boxhull.core.rows import LinearRows
from boxhull.solver.methods.branch.node import split_box
from boxhull.structure.exclusions import exclusions
from boxhull.structure.rows import Groups
from boxhull.support.arrays import Floats, Ints

Children = list[tuple[Floats, Floats]]

_LEAST_PORTION = 1e-3
"""The fraction of the largest portion below which one is taken for 0. Not tuned."""


class RowSplitter:
    """The children together hold an optimum of the whole, if their parent does."""

    def __init__(self, model: Model, rows: LinearRows, *, on_objective: bool = False) -> None:
        """Exclusions are the model's, whose rounding a search `on_objective` does not pay for."""
        self.rows, self.groups = rows, Groups.of(model, rows)
        self.exclusive = sp.csr_array((model.n, model.n), dtype=bool) if on_objective else exclusions(model, rows)
        self.unit = self.groups.units(model.n)

    def split(self, box: Model, scores: Floats, guide: Floats, at_guide: bool) -> Children:
        if self.exclusive.nnz and (children := self._by_support(box, guide)):
            return children
        if (group := self.unit[np.where(box.free, scores, -np.inf).argmax()]) < len(self.groups.row):
            members = self.groups.member[self.groups.start[group] : self.groups.start[group + 1]]
            if box.free[members].sum() > 2:
                return _by_labels(box, members[box.free[members]], guide)
        return split_box(self.rows.marking(box), scores, guide, at_guide)

    def _by_support(self, box: Model, guide: Floats) -> Children:
        """A portion is 0, or all that it excludes are. Each child has fewer such pairs, so this ends."""
        possible = box.upper > 0
        portion = np.maximum(guide, 0) * possible
        clash = portion * (self.exclusive @ portion)
        if clash[k := int(clash.argmax())] <= (_LEAST_PORTION * portion.max()) ** 2:
            return []
        others = self.exclusive.indices[self.exclusive.indptr[k] : self.exclusive.indptr[k + 1]]
        return [_without(box, zeros) for zeros in (np.array([k]), others) if not box.lower[zeros].any()]


def _by_labels(box: Model, labels: Ints, guide: Floats) -> Children:
    """Two sets of labels, which each have about half of the relaxation's weight."""
    order = labels[(-guide[labels]).argsort(kind="stable")]
    weights, side = [0.0, 0.0], []
    for weight in guide[order].tolist():
        side.append(int(weights[1] < weights[0]))
        weights[side[-1]] += max(weight, 0) + 1e-3
    return [_without(box, order[np.array(side) == k]) for k in (1, 0)]


def _without(box: Model, zeros: Ints) -> tuple[Floats, Floats]:
    upper = box.upper.copy()
    upper[zeros] = 0
    return box.lower, upper
