"""The patch bound. The split moves by supergradient steps, and larger patches are added where the copies still disagree."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from boxhull.core import cost
from boxhull.core.model import Model
from boxhull.solver.bounds.patches.cover import Cover
from boxhull.solver.bounds.patches.minima import Minima
from boxhull.solver.bounds.protocol import Bound, Iterate, Root
from boxhull.solver.bounds.spins import signs_along_tree
from boxhull.support.arrays import Floats

# Tuned on `chimera` and `tori`.
_FIRST_ENTRIES, _MORE_ENTRIES, _MOST_ENTRIES = 4e6, 6, 1e10
"""Of a patch: in the first cover, the factor from one stage to the next, and at most."""
_ROOT_STEPS, _NODE_STEPS = 300, 30
"""Steps in a stage."""
_PROVE_EVERY = 15
"""Steps between two tries of the mean split."""
_STEP, _HALVED_AFTER, _RESUMED_AT = 1.0, 10, 50
"""The first step, in mean weights; the steps after which it is half that; and the steps that a warm start counts for."""
_MOMENTUM = 0.85
"""The fraction of the last direction that is kept."""
_MEAN = 5
"""The running means are over about the last one in so many of the steps."""
_LEAST_SHARE = 1e-3
"""The depth that a copy on the rim counts for."""
_OUTLOOK = 0.003
"""The fraction of all weights that the first cover is expected to leave as a gap."""


class Warm(NamedTuple):
    split: Floats


class PatchBound(Bound):
    def __init__(self, root: Root, box: Model, warm: Warm | None) -> None:
        assert isinstance(root.prepared, Cover)
        self.cover, self.box, self.control, self.rng = root.prepared, box, root.control, root.rng
        self.at_root, self.split = warm is None, np.zeros(0) if warm is None else warm.split
        self.bound = -math.inf
        self.cut, self.disagreement = np.full(len(self.cover.weights), 0.5), np.zeros(len(self.cover.weights))
        """By edge, the mean and the variance of its copies, over the last steps."""

    @staticmethod
    def suits(root: Root) -> bool:
        return isinstance(root.prepared, Cover)

    @staticmethod
    def memory(model: Model) -> float:
        return cost.patches_memory(model)

    def iterates(self, cutoff: Callable[[], float]) -> Iterator[Iterate]:
        """A stage of many steps counts as one step of progress. At the root, each begins with new patches."""
        entries, need, minima = _FIRST_ENTRIES, np.ones(self.box.n), None
        likely_gap = _OUTLOOK * float(abs(self.cover.weights).sum())

        def pause(effort: float) -> Iterate:
            return Iterate(
                self.bound, self.bound if self.bound >= cutoff() else None, effort, outlook=cutoff() - likely_gap
            )

        while True:
            if self.at_root and entries <= min(_MOST_ENTRIES, self.control.memory / cost.PATCH_ENTRY_BYTES):
                most, minima = minima.effort if minima else math.inf, None
                yield from map(pause, self.cover.grow(need, entries, most, self.rng, self.control))
            if minima is None:
                minima = Minima(self.cover, self.box, self.control)
                yield pause(cost.PATCH_PLAN * len(self.cover.patches))
            yield from map(pause, self._ascend(minima, _ROOT_STEPS if self.at_root else _NODE_STEPS))
            yield Iterate(self.bound, self.bound, cost.PATCH_PASS)
            entries, need, likely_gap = _MORE_ENTRIES * entries, self._by_node(self.disagreement), math.inf

    def _ascend(self, minima: Minima, steps: int) -> Iterator[float]:
        """Each copy moves towards agreeing with the others, by its share of the edge, so their sum stays."""
        weights, edge = self.cover.weights, minima.edge
        share = np.concatenate([np.zeros(0), *(patch.depth for patch in self.cover.patches)]) + _LEAST_SHARE
        share /= np.bincount(edge, share)[edge]
        begun, split = _RESUMED_AT * bool(len(self.split)), np.r_[self.split, np.zeros(len(edge) - len(self.split))]
        split += share * (weights - np.bincount(edge, split, len(weights)))[edge]
        self.split, direction, effort = split.copy(), np.zeros(len(edge)), 0.0
        for step in range(1, steps + 1):
            cut = minima.at(split)[1]
            mean, rate = np.bincount(edge, share * cut, len(weights)), min(_MEAN / (step + 1), 1)
            direction += (1 - _MOMENTUM) * (share * (cut - mean[edge]) - direction)
            split += _STEP * abs(weights).mean() / (1 + (begun + step) / _HALVED_AFTER) * direction
            self.split += rate * (split - self.split)
            self.cut += rate * (mean - self.cut)
            self.disagreement += rate * (mean * (1 - mean) - self.disagreement)
            effort += minima.effort
            if step % _PROVE_EVERY == 0:
                self.bound = max(self.bound, minima.at(self.split)[0])
                yield effort + minima.effort
                effort = 0.0

    def _by_node(self, by_edge: Floats) -> Floats:
        weighted = (abs(self.cover.weights) * by_edge).repeat(2)
        return np.bincount(self.cover.ends.ravel(), weighted, self.box.n + 1)[:-1].astype(float)

    def conclude(self) -> float:
        return self.bound

    def points(self) -> list[Floats]:
        n = self.box.n
        first, second = ((self.cover.ends + 1) % (n + 1)).T
        sign = signs_along_tree(n + 1, np.minimum(first, second), np.maximum(first, second), 1 - 2 * self.cut, self.rng)
        model = self.cover.form.model
        return [np.where(sign[1:] > 0, model.lower, model.upper)]

    def scores(self) -> Floats:
        return self._by_node(self.disagreement + 1e-3) * self.box.free

    def warm(self) -> Warm:
        return Warm(self.split)
