"""Proofs that a quadratic form is at least a diagonal one, by a Cholesky factorisation along an elimination tree."""

from __future__ import annotations

import numpy as np

from boxhull.core.control import Control
from boxhull.core.model import Model
from boxhull.structure.tree import EliminationTree
from boxhull.support.arrays import ROUNDOFF, Bools, Floats, Ints
from boxhull.support.jit import heavy_kernel, kernel

_SLICE = 3e7
"""Operations between two looks at the limits. Tuned on `stopping`."""
NEARLY = 1e-2
"""A model is nearly convex if adding this fraction of its diagonal makes it convex. Tuned on `cutest`."""


def flatness(model: Model) -> float:
    """The curvature, relative to the diagonal, that the rounding of the entries can make or hide."""
    return 8 * ROUNDOFF * (float(model.degree.max(initial=0)) + 5)


def hides_whole_numbers(model: Model) -> bool:
    """Whether the entries are so large that a curvature of about 1, which whole numbers mean, is within the `flatness`."""
    return bool(model.diagonal.max() * flatness(model) >= 1e-3)


def maybe_convex(model: Model, fraction: float = 5e-7) -> Bools:
    """The variables with a positive diagonal and no 2×2 block that stays indefinite with this fraction of it added.

    It is a cheap test that rules out most problems.
    """
    return _definite_pairs(model, np.sqrt(np.maximum(model.diagonal, 0) * (2 + 2 * fraction)))


class Curvature:
    """For the form with the tree's couplings and a given diagonal. `component` numbers the graph's components."""

    def __init__(self, tree: EliminationTree, component: Ints, control: Control) -> None:
        self.tree, self.component, self.control = tree, component, control
        updates = np.zeros(len(tree.order))
        updates[tree.order] = np.bincount(tree.scope, minlength=len(tree.order))
        self.rounding = 1.01 * ROUNDOFF * (updates + 8) * (tree.scope_size.max(initial=0) + 1)
        """If the factorisation of A runs through, A + diag(rounding·A_ii) is semidefinite.

        The computed factor L has LL' = A + E, with |E_ij| at most ROUNDOFF·(updates + 8)·(|L||L'|)_ij for the
        updates of either i or j. Cauchy-Schwarz over each column of L moves that onto the diagonal.
        """

    def at_least(self, diagonal: Floats, wanted: Floats) -> Floats:
        """Numbers μ, just under `wanted`, with d'Qd >= Σ μ_i d_i² on each component; -inf on those where that fails."""
        tree, n = self.tree, len(diagonal)
        pivot, entries = (diagonal - wanted)[tree.order], tree.coupling / 2
        operations, first = np.square(tree.scope_size + 1.0).cumsum(), 0
        while first < n:
            self.control.check("factorisation")
            last = int(operations.searchsorted(operations[first] + _SLICE, "right"))
            _factor(tree, pivot, entries, first, last)
            first = last
        failed = np.bincount(self.component[tree.order], ~(pivot > 0)) > 0
        return np.where(failed[self.component], -np.inf, wanted - self.rounding * (abs(diagonal) + abs(wanted)))

    def semidefinite(self, diagonal: Floats) -> Floats:
        """μ that are negative only by rounding, where the form is convex."""
        return self.at_least(diagonal, -2 * self.rounding * abs(diagonal))

    def best(self, diagonal: Floats) -> Floats:
        """Positive μ where a few tries find them."""
        proven = self.semidefinite(diagonal)
        for fraction in (1e-2, 1e-5, 1e-8, 1e-11):
            if not (np.isfinite(proven) & (proven <= 0)).any():
                break
            proven = np.where(proven > 0, proven, np.maximum(proven, self._where_positive(diagonal, fraction)))
        return proven

    def _where_positive(self, diagonal: Floats, fraction: float) -> Floats:
        """All of a component's μ or none, since those of two proofs cannot be mixed."""
        proven = self.at_least(diagonal, fraction * diagonal)
        return np.where((np.bincount(self.component, proven <= 0) > 0)[self.component], -np.inf, proven)


@kernel
def _definite_pairs(model: Model, root: Floats) -> Bools:
    passed = np.zeros(len(root), np.bool_)
    for i in range(len(root)):
        e = model.start[i]
        while e < model.start[i + 1] and abs(model.weight[e]) <= root[i] * root[model.neighbour[e]]:
            e += 1
        passed[i] = root[i] > 0 and e == model.start[i + 1]
    return passed


@heavy_kernel(lambda tree, *_: np.square(tree.scope_size + 1.0).sum())
def _factor(tree: EliminationTree, pivot: Floats, entries: Floats, first: int, last: int) -> None:
    _, _, scope_start, scope, _ = tree
    for t in range(first, last):
        if not pivot[t] > 0:
            continue
        end = scope_start[t + 1]
        for a in range(scope_start[t], end):
            ratio, e = entries[a] / pivot[t], scope_start[scope[a]]
            pivot[scope[a]] -= ratio * entries[a]
            for b in range(a + 1, end):
                while scope[e] != scope[b]:
                    e += 1
                entries[e] -= ratio * entries[b]
                e += 1
