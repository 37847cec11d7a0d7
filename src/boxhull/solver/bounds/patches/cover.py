"""Patches of a graph. Each grows by diffusion from a seed for as long as it stays narrow, and has the hubs and the apex."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import math
import numpy as np

from boxhull.core import cost
from boxhull.core.control import Control
from boxhull.core.model import Model
from boxhull.solver.tables.cut_form import CutForm
from boxhull.structure.annealing import annealed
from boxhull.structure.merges import MergeTree
from boxhull.structure.ordering import are_hubs, find_order, without_hubs
from boxhull.structure.tree import Ordering
from boxhull.support.arrays import Floats, Ints, owners
from tune import T

# Tuned on `chimera` and `wide-sparse`.
_LEAST_NODES, _MOST_NODES, _MOST_DEGREE = 200, 50_000, 8
"""Of a graph that gets patches. The degree is the mean, without the hubs."""
_DIFFUSION = T("dif", 30)
"""Steps of a lazy random walk."""
_DEEP = T("deep", 0.6)
"""The depth from which a node needs no other patch."""
_FIRST_NODES, _NODES_FACTOR = 64, 1.12
"""The nodes that are tried first, and the factor from one try to the next."""
_ENTRIES_PER_VISIT, _MOST_VISITS = T("epv", 200), 3e6
_ANNEALING = T("an", 1.0)
"""Effort that goes to a patch's tree, for each entry that its order may have."""


class Patch(NamedTuple):
    nodes: Ints
    """Of the cut form's graph, ascending, so that the apex is last."""
    tree: MergeTree
    edges: Ints
    depth: Floats
    """By leaf, its edge in the whole graph; and from 0 at the patch's rim to 1 at its seed, how deep that lies."""
    entries: float


class Cover:
    """Of a two-valued model. It has no patches at first."""

    def __init__(self, model: Model) -> None:
        self.form = CutForm.of(model)
        graph = self.form.graph
        i, j = owners(graph.start), graph.neighbour
        self.ends, self.weights = np.c_[i[i < j], j[i < j]], graph.weight[i < j]
        self.patches: list[Patch] = []
        self._inner = without_hubs(model)
        self._everywhere = np.r_[np.flatnonzero(are_hubs(model)), model.n]
        self._nodes = _FIRST_NODES

    @staticmethod
    def suits(model: Model) -> bool:
        if not _LEAST_NODES <= model.n <= _MOST_NODES or model.multivalued.any():
            return False
        return len(without_hubs(model).neighbour) <= _MOST_DEGREE * model.n

    def grow(self, need: Floats, entries: float, rng: np.random.Generator, control: Control) -> Iterator[float]:
        """Add patches of so many entries, seeded by the nodes' need, until all in need lie deep in one. Yields each effort."""
        need = need * (self._inner.degree > 0) * rng.uniform(0.999, 1, len(need))
        depth, walk, degree = np.zeros(len(need)), self._inner.adjacency(), np.maximum(self._inner.degree, 1)
        while (left := need * np.maximum(_DEEP - depth, 0)).any():
            heat = np.zeros(len(need))
            heat[left.argmax()] = depth[left.argmax()] = 1
            for _ in range(_DIFFUSION):
                heat = (heat + walk @ heat / degree) / 2
            ranked = np.flatnonzero(heat)
            ranked, nodes, graph, ordering = self._largest(ranked[(-heat[ranked]).argsort()], entries, control)
            own = np.ones(len(need) + 1)
            own[ranked] = 1 - np.arange(len(ranked)) / len(ranked)
            depth[ranked] = np.maximum(depth[ranked], own[ranked])
            if ordering and len(graph.neighbour) > 2:
                states, effort = np.full(graph.n, 2.0), min(_ANNEALING * entries, cost.PATCH_TREE)
                tree = annealed(graph, ordering, graph.plus, states, effort, rng, control) or MergeTree.of(
                    graph, ordering
                )
                ends, n = np.sort(nodes[tree.ends], axis=1), len(own)
                edges = (self.ends @ (n, 1)).searchsorted(ends @ (n, 1))
                self.patches.append(Patch(nodes, tree, edges, own[ends].min(axis=1), ordering.work))
            yield (
                cost.PATCH
                + 3 * cost.ORDERING_VISIT * min(entries / _ENTRIES_PER_VISIT, _MOST_VISITS)
                + min(_ANNEALING * entries, cost.PATCH_TREE)
                + _DIFFUSION * self._inner.size
            )

    def _largest(self, ranked: Ints, entries: float, control: Control) -> tuple[Ints, Ints, Model, Ordering | None]:
        """About the most of the first nodes that are narrow enough; with the hubs; and their graph and its order."""
        whole, count, best = self.form.graph, min(self._nodes, len(ranked)), None
        shrunk, visits = False, min(entries / _ENTRIES_PER_VISIT, _MOST_VISITS)
        while True:
            nodes = np.sort(np.r_[ranked[:count], self._everywhere])
            graph = whole.restrict(nodes, np.zeros(whole.n))
            ordering = find_order(
                graph, graph.plus, np.full(graph.n, 2.0), control, passes=math.inf, useful=entries, most_visits=visits
            )
            if ordering and ordering.work <= entries:
                best, self._nodes = (ranked[:count], nodes, graph, ordering), count
                if shrunk or count == len(ranked):
                    return best
                count = min(int(count * _NODES_FACTOR) + 1, len(ranked))
            elif best or count == 1:
                return best or (ranked[:1], nodes, graph, None)
            else:
                count, shrunk = max(int(count / _NODES_FACTOR), 1), True
